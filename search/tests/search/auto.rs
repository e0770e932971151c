//! What `auto` must manage beyond the other strategies, on the median of three seeds.

use orebody_search::{Observation, Tally, strategy_names};

use crate::driver::{Function, Run, choices, integers, reals, sphere};

fn assert_reaches(level: f64, run: impl Fn() -> Run) {
    let mut bests = [1, 2, 3].map(|seed| run().with(|setup| setup.seed = seed).finish().best());
    bests.sort_by(f64::total_cmp);
    assert!(bests[1] <= level, "{bests:?}");
}

/// A draw of standard deviation one that depends on the point and on how often it has been simulated.
fn noise(x: &[f64]) -> f64 {
    use std::hash::{DefaultHasher, Hasher};
    thread_local!(static CALLS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
    let mut hasher = DefaultHasher::new();
    hasher.write_u64(x[0].to_bits() ^ CALLS.replace(CALLS.get() + 1));
    (hasher.finish() as f64 / u64::MAX as f64 - 0.5) * 12f64.sqrt()
}

#[test]
fn a_turned_bowl_a_million_times_steeper_across_than_along() {
    let bowl = |x: &[f64]| {
        let sums = x.iter().scan(0.0, |sum, x| Some(std::mem::replace(sum, *sum + x - 0.3) + x - 0.3));
        vec![sums.zip([1.0, 1e2, 1e4, 1e6]).map(|(sum, weight)| weight * sum * sum).sum()]
    };
    for batch in [Some(1), Some(8), None] {
        assert_reaches(1e-8, || {
            Run::new("auto", &[reals(4, -3.0, 7.0)], 160, bowl).with(|setup| setup.batch = batch)
        });
    }
}

#[test]
fn the_curved_valley_of_a_least_squares_fit() {
    let misfit = |x: &[f64]| {
        let residual = |time: f64| x[0] * (-x[1] * time).exp() + x[2] - 3.0 * (-0.4 * time).exp() - 1.0;
        vec![(0..12).map(|step| residual(0.25 * f64::from(step)).powi(2)).sum()]
    };
    assert_reaches(1e-7, || Run::new("auto", &[reals(3, 0.0, 5.0)], 200, misfit));
}

#[test]
fn a_sliver_where_five_constraints_meet() {
    // The variables may differ from their neighbours by a thousandth, and the optimum is 4 - 0.006.
    let chain = |x: &[f64]| {
        let links = x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2) - 1e-6);
        [x.iter().sum(), 1.0 - x[0].powi(3), x[3] - 1.5].into_iter().chain(links).collect()
    };
    assert_reaches(3.9941, || {
        Run::new("auto", &[reals(4, 0.0, 5.0)], 160, chain).with(|setup| setup.constraints = 5)
    });
}

#[test]
fn whole_numbers_that_real_variables_must_follow() {
    let coupled = |x: &[f64]| {
        vec![(0..2).map(|at| 50.0 * (x[at + 2] - x[at] / 4.0).powi(2) + (x[at] - 13.0).abs()).sum()]
    };
    assert_reaches(1e-6, || Run::new("auto", &[integers(2, 0, 40), reals(2, 0.0, 10.0)], 200, coupled));
}

#[test]
fn it_leaves_a_wide_basin_for_a_narrow_deeper_one() {
    let wells = |x: &[f64]| {
        let square = |centre: f64| x.iter().map(|x| (x - centre).powi(2)).sum::<f64>();
        vec![(1.0 + square(0.45)).min(400.0 * square(0.85))]
    };
    for slots in [4, 48] {
        assert_reaches(1e-3, || {
            Run::new("auto", &[reals(2, 0.0, 1.0)], 720, wells).with(|setup| setup.batch = Some(slots))
        });
    }
}

/// Eight cones in four variables, with no trend. The deepest reaches -1, and the next -0.86.
fn cones(x: &[f64]) -> Vec<f64> {
    let cone = |number: u32| {
        let centre =
            [2f64, 3.0, 5.0, 7.0].map(|prime| 0.1 + 0.8 * (f64::from(number + 1) * prime.sqrt()).fract());
        let distance = x.iter().zip(centre).map(|(x, centre)| (x - centre).powi(2)).sum::<f64>().sqrt();
        let depth = if number == 0 { 1.0 } else { 0.72 + 0.02 * f64::from(number) };
        -depth * (-4.0 * distance).exp()
    };
    vec![(0..8).map(cone).fold(0.0, f64::min)]
}

#[test]
fn the_deepest_of_many_basins_is_found_and_then_polished() {
    for batch in [Some(1), Some(4), None] {
        assert_reaches(-0.99, || {
            Run::new("auto", &[reals(4, 0.0, 1.0)], 280, cones).with(|setup| setup.batch = batch)
        });
    }
}

#[test]
fn a_race_resumes_exactly() {
    for batch in [Some(4), None] {
        let run = || Run::new("auto", &[reals(4, 0.0, 1.0)], 200, cones).with(|setup| setup.batch = batch);
        let (unbroken, broken) = (run().finish(), Run { forgetful: true, ..run() }.finish());
        assert!(unbroken.trials == broken.trials && broken.notices == 0, "{broken}");
    }
}

/// A bowl, and whether the point is beyond a slanted wall. The least loss before the wall is 0.3.
fn walled(x: &[f64]) -> (f64, bool) {
    let height: f64 = x.iter().zip([1.0, 2.0, 3.0, 4.0]).map(|(x, weight)| weight * (x - 0.8)).sum();
    (x.iter().map(|x| (x - 0.8).powi(2)).sum(), height > -3.0)
}

#[test]
fn a_wall_is_followed_whether_it_fails_jumps_or_says_no() {
    let run = |function: Function| Run::new("auto", &[reals(4, 0.0, 1.0)], 240, function);
    assert_reaches(0.302, || run(|x| if walled(x).1 { Vec::new() } else { vec![walled(x).0] }));
    assert_reaches(0.302, || run(|x| vec![walled(x).0 + f64::from(walled(x).1)]));
    assert_reaches(0.302, || {
        run(|x| vec![walled(x).0, f64::from(walled(x).1)]).with(|setup| setup.constraints = 1)
    });
}

#[test]
fn whole_numbers_use_up_the_room_that_a_limit_leaves() {
    let sizes = |x: &[f64]| {
        let weighted = |weights: [f64; 5], power: i32| {
            x.iter().zip(weights).map(|(x, weight)| weight * x.powi(power)).sum::<f64>()
        };
        vec![weighted([7.0, 3.0, 11.0, 5.0, 2.0], 1), weighted([9.0, 4.0, 2.0, 8.0, 6.0], -1) - 5.0]
    };
    let every = (0..12u32.pow(5))
        .map(|it| sizes(&[0, 1, 2, 3, 4].map(|place| f64::from(1 + it / 12u32.pow(place) % 12))));
    let least = every.filter(|it| it[1] <= 0.0).map(|it| it[0]).fold(f64::MAX, f64::min);
    assert_reaches(least, || {
        Run::new("auto", &[integers(5, 1, 12)], 120, sizes).with(|setup| setup.constraints = 1)
    });
}

#[test]
fn choices_are_left_to_the_moves_that_can_change_them() {
    let costs =
        |x: &[f64]| vec![x.iter().zip(1..).map(|(x, place)| (5.0 * x + f64::from(place)) % 8.0).sum()];
    assert_reaches(0.0, || Run::new("auto", &[choices(5, 8)], 200, costs));
}

#[test]
fn terraces_are_descended() {
    let terraces = |x: &[f64]| vec![x.iter().map(|x| (x - 1.7).round().powi(2)).sum()];
    assert_reaches(0.0, || Run::new("auto", &[reals(4, -10.0, 10.0)], 160, terraces));
}

#[test]
fn the_state_stays_small_with_many_variables_or_slots() {
    for (dimension, slots) in [(32, 8), (200, 8), (3, 1000)] {
        let run = Run::new("auto", &[reals(dimension, 0.0, 1.0)], 3000, sphere)
            .with(|setup| setup.batch = Some(slots));
        let run = run.until(2 * (dimension + slots as usize));
        assert!(run.state.unwrap().len() < 8192);
    }
}

/// The true loss of the point that a noisy run reports, and the estimate of it.
fn reported(strategy: &str, seed: u64, batch: Option<u32>) -> (f64, f64) {
    let run = Run::new(strategy, &[reals(3, -2.0, 4.0)], 200, |x| vec![sphere(x)[0] + 0.5 * noise(x)]);
    let run = run.with(|setup| (setup.noisy, setup.seed, setup.batch) = (true, seed, batch)).finish();
    let (mut tally, points) = (Tally::default(), run.points().collect::<Vec<_>>());
    for (id, trial) in run.trials.iter().enumerate() {
        if let Some(Observation::Scored(score)) = trial.told.as_ref().map(|told| &told.observation) {
            tally.add(id as u64, &trial.unit, score.clone());
        }
    }
    let leader = tally.leader().unwrap();
    (sphere(&points[leader.first as usize])[0], leader.mean.loss)
}

#[test]
fn noise_is_smoothed_and_the_estimate_is_no_lucky_draw() {
    let batches = [Some(4), Some(4), None, None, Some(1)].into_iter().cycle();
    let results: Vec<_> = (1..=20).zip(batches).map(|(seed, batch)| reported("auto", seed, batch)).collect();
    let mean = |part: fn(&(f64, f64)) -> f64| results.iter().map(part).sum::<f64>() / 20.0;
    // The luckiest draw would lie 0.8 below its truth.
    assert!(mean(|it| it.0) < 0.08 && mean(|it| it.1 - it.0).abs() < 0.15, "{results:?}");
}

#[test]
fn every_strategy_repeats_points_in_a_noisy_run_and_resumes_exactly() {
    for strategy in strategy_names() {
        let run = || Run::new(strategy, &[reals(2, -1.0, 1.0)], 60, sphere).with(|setup| setup.noisy = true);
        let (unbroken, broken) = (run().finish(), Run { forgetful: true, ..run() }.finish());
        assert!(unbroken.trials == broken.trials, "{broken}");
        let (last, earlier) = broken.trials.split_last().unwrap();
        assert!(earlier.iter().filter(|trial| trial.unit == last.unit).count() >= 2, "{broken}");
    }
}
