//! What every strategy must do, in rounds and asynchronously, and with a cheap model if it uses one.
//! The driver itself checks that each point is
//! within bounds, snapped, admissible and new.

use orebody_search::{Answer, Observation, StopReason, strategy_names, uses_cheap_model};
use orebody_shared::rounding::Rounding;
use orebody_shared::space::Space;
use orebody_shared::variable::{Domain, Variable};

use crate::driver::{Function, Run, choices, integers, reals, sphere};

fn runs(variables: &[Variable], budget: u64, function: Function) -> Vec<Run> {
    let both_ways = |strategy| {
        [Some(4), None]
            .map(|batch| Run::new(strategy, variables, budget, function).with(|setup| setup.batch = batch))
    };
    let guided = strategy_names().into_iter().filter(|name| uses_cheap_model(name)).flat_map(both_ways);
    let guided = guided.map(|run| Run { cheap: Some(function), ..run });
    strategy_names().into_iter().flat_map(both_ways).chain(guided).collect()
}

fn assert_spends_its_budget(run: Run) {
    let run = run.finish();
    assert_eq!((run.proposed() as u64, run.stop), (run.setup.budget, None), "{run}");
}

fn assert_exhausted_after(run: Run, points: usize) {
    let run = run.finish();
    // PBnB prunes what it has not tried, and so comes to its own end first.
    if run.setup.strategy == "pbnb" && run.stop == Some(StopReason::Converged) {
        return assert!(run.trials.len() <= points, "{run}");
    }
    assert_eq!((run.trials.len(), run.stop), (points, Some(StopReason::Exhausted)), "{run}");
}

fn mixed() -> Vec<Variable> {
    vec![
        reals(2, -1.0, 2.0),
        Variable::real("fixed", 3.0, 3.0, None),
        Variable::new("log", Domain::Real { min: 1e-6, max: 10.0, log: true }, None),
        Variable::new("whole_log", Domain::Integer { min: 1, max: 1000, log: true }, None),
        integers(1, -2, 2),
        choices(1, 3),
    ]
}

fn constrained_and_failing(x: &[f64]) -> Vec<f64> {
    if x[0] > 1.2 { vec![] } else { vec![sphere(x)[0], 0.8 - x[1]] }
}

#[test]
fn every_kind_of_variable_stays_within_its_bounds() {
    let extreme = [
        reals(1, -1e308, 1e308),
        Variable::real("narrow", 1.0, 1.0 + 1e-15, None),
        integers(1, -(1 << 53), 1 << 53),
        choices(1, 500),
    ];
    let sum: Function = |x| vec![x.iter().sum()];
    runs(&mixed(), 60, sum).into_iter().chain(runs(&extreme, 60, sum)).for_each(assert_spends_its_budget);
}

#[test]
fn a_small_space_is_tried_in_full_and_then_exhausted() {
    let log_integer = Variable::new("n", Domain::Integer { min: 1, max: 90, log: true }, None);
    let mut rounded = reals(1, 0.0, 1.0);
    rounded.roundings.insert(0, Rounding::Decimals(1));
    let spaces = [
        (vec![integers(2, 1, 4), choices(1, 3)], 48),
        (vec![choices(1, 2)], 2),
        (vec![log_integer], 90),
        (vec![rounded], 11),
        (vec![reals(3, 2.0, 2.0)], 1),
    ];
    for (variables, size) in spaces {
        runs(&variables, 100, sphere).into_iter().for_each(|run| assert_exhausted_after(run, size));
    }
}

#[test]
fn given_points_are_not_proposed_again() {
    for run in runs(&[integers(1, 1, 5)], 20, sphere) {
        assert_exhausted_after(run.give(&[2.0]).give(&[2.0]).give(&[5.0]), 6);
    }
}

#[test]
fn only_admissible_points_count_towards_exhaustion() {
    for run in runs(&[integers(3, 0, 9)], 100, sphere) {
        // The ways to split 4 into three parts.
        assert_exhausted_after(run.precheck(|n| (n.iter().sum::<f64>() - 4.0).abs()), 15);
    }
}

#[test]
fn thin_regions_are_found() {
    type Excess = fn(&[f64]) -> f64;
    let regions: [(Vec<Variable>, Excess); 6] = [
        (vec![reals(3, 0.0, 1.0)], |x| (x[0] + 2.0 * x[1] - 1.0).abs() - 1e-7),
        (vec![reals(12, 0.0, 1.0)], |x| x.iter().sum::<f64>() - 1.0),
        (vec![reals(6, -5.0, 5.0)], |x| sphere(x)[0] - 1e-3),
        (vec![reals(6, 0.0, 1.0)], |x| x.windows(2).map(|pair| (pair[0] + 0.15 - pair[1]).max(0.0)).sum()),
        (vec![integers(5, 0, 1000)], |n| (n.iter().sum::<f64>() - 100.0).abs()),
        (vec![integers(1, 0, 9), reals(1, 0.0, 1.0)], |x| (x[0] + x[1] - 3.5).abs() - 1e-5),
    ];
    for (variables, excess) in regions {
        let in_rounds = runs(&variables, 32, sphere).into_iter().step_by(2);
        in_rounds.for_each(|run| assert_spends_its_budget(run.precheck(excess)));
    }
}

#[test]
fn constraints_that_nothing_meets_end_the_run_before_it_starts() {
    for variable in [reals(2, 0.0, 1.0), integers(2, 0, 3), reals(1, 1.0, 1.0)] {
        for excess in [|x: &[f64]| x[0] + 1.0, |_: &[f64]| f64::NAN] {
            for run in runs(std::slice::from_ref(&variable), 10, sphere).into_iter().step_by(2) {
                let run = run.precheck(excess).finish();
                assert_eq!((run.proposed(), run.stop), (0, Some(StopReason::NoAdmissiblePoint)), "{run}");
            }
        }
    }
}

#[test]
fn any_budget_goes_with_any_batch() {
    let cases =
        [(1, 1, 3), (1, 8, 3), (5, 1, 10), (7, 3, 10), (40, 1, 1), (23, 7, 2), (30, 4, 300), (1100, 500, 2)];
    for (budget, slots, dimension) in cases {
        for mut run in runs(&[reals(dimension, 0.0, 1.0)], budget, sphere) {
            run.slots = slots.min(50);
            run.setup.batch = run.setup.batch.map(|_| slots as u32);
            run.setup.budget = if run.setup.batch.is_some() { budget } else { budget.min(120) };
            assert_spends_its_budget(run);
        }
    }
}

#[test]
fn hostile_results_stop_nothing() {
    let functions: [Function; 8] = [
        |_| vec![],
        |x| if x[0] > 0.1 { vec![] } else { vec![x[1], 0.0] },
        |_| vec![7.0, 0.0],
        |_| vec![0.0, f64::MAX],
        |x| vec![f64::MAX.copysign(x[0] - 0.5), f64::MAX.copysign(x[1] - 0.5)],
        |x| vec![x[0] * 1e-320, (x[1] - 0.5) * 1e-320],
        |x| vec![10f64.powf(600.0 * x[0] - 300.0), 10f64.powf(300.0 * x[1]) - 2.0],
        |x| {
            [vec![f64::NAN, 0.0], vec![0.0, f64::INFINITY], vec![1.0], vec![x[0], -1.0]]
                [(x[0] * 1e6) as usize % 4]
                .clone()
        },
    ];
    for function in functions {
        for run in runs(&[reals(2, 0.0, 1.0)], 24, function) {
            assert_spends_its_budget(run.with(|setup| setup.constraints = 1));
        }
    }
}

#[test]
fn results_for_unknown_trials_and_second_results_are_ignored() {
    for run in runs(&[reals(2, 0.0, 1.0)], 40, sphere) {
        let mut run = run.until(16);
        run.trials.iter_mut().for_each(|trial| trial.unit.push(f64::NAN));
        let told = run.trials.iter().position(|trial| trial.told.is_some()).unwrap();
        let answers = [vec![], vec![(told, Observation::Failed), (99, Observation::Failed)]].map(|told| {
            let decision = run.restored().0.decide(told, 2, 4);
            (decision.answer, decision.cheap)
        });
        let has_points = matches!(answers[0].0, Answer::Points(_)) || !answers[0].1.is_empty();
        assert!(has_points && answers[0] == answers[1], "{run}");
    }
}

#[test]
fn restoring_before_every_decision_changes_no_point() {
    let all = || {
        let hard = runs(&mixed(), 48, constrained_and_failing).into_iter().map(|run| {
            let run = run.with(|setup| setup.constraints = 1).precheck(|x| x[0] + x[1] - 2.5);
            run.give(&[0.0, 0.0, 3.0, 1.0, 5.0, 0.0, 1.0])
        });
        hard.chain(runs(&[reals(3, -1.0, 1.0)], 100, sphere))
    };
    for (unbroken, broken) in all().zip(all()) {
        let (unbroken, broken) = (unbroken.finish(), Run { forgetful: true, ..broken }.finish());
        assert!(unbroken.trials == broken.trials && unbroken.state == broken.state, "{broken}");
        assert!(unbroken.cheap_trials == broken.cheap_trials && broken.notices == 0, "{broken}");
    }
}

#[test]
fn the_seed_decides_the_points_and_the_number_of_threads_does_not() {
    for strategy in strategy_names() {
        let trials = |threads: usize, seed: u64| {
            let run = Run::new(strategy, &[reals(4, 0.0, 1.0)], 60, sphere).with(|setup| {
                (setup.seed, setup.batch) = (seed, Some(20));
                setup.options.clear();
            });
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| run.finish().trials)
        };
        assert!(trials(1, 1) == trials(3, 1) && trials(1, 1) != trials(1, 2), "{strategy}");
    }
}

#[test]
fn a_finished_run_goes_on_with_a_larger_budget_or_wider_bounds() {
    for run in runs(&[reals(3, 0.0, 1.0)], 6, sphere) {
        let mut run = run.finish().with(|setup| setup.budget = 40).finish();
        let wider = Space::new(&[reals(3, -1.0, 2.0)]);
        for trial in run.trials.iter_mut().chain(&mut run.cheap_trials) {
            trial.unit = wider.unit(&run.setup.space.point(&trial.unit));
        }
        let run = Run { state: None, ..run }.with(|setup| (setup.space, setup.budget) = (wider, 60));
        let run = run.give(&[-0.5, 0.0, 1.5]).finish();
        assert_eq!((run.proposed(), run.notices), (60, 0), "{run}");
    }
}

#[test]
fn a_run_goes_on_within_narrower_bounds_and_resumes_exactly() {
    let narrowed = |run: Run, max: f64| {
        let (mut run, narrower) = (run.until(20), Space::new(&[reals(3, 0.4, max)]));
        for trial in run.trials.iter_mut().chain(&mut run.cheap_trials) {
            trial.unit = narrower.locate(&run.setup.space.point(&trial.unit));
        }
        Run { state: None, ..run }.with(|setup| setup.space = narrower)
    };
    for max in [0.9, 0.401] {
        let all = || runs(&[reals(3, 0.0, 1.0)], 44, sphere).into_iter().map(|run| narrowed(run, max));
        for (unbroken, broken) in all().zip(all()) {
            let (unbroken, broken) = (unbroken.finish(), Run { forgetful: true, ..broken }.finish());
            assert!(unbroken.proposed() == 44 && unbroken.trials == broken.trials, "{broken}");
        }
    }
}

#[test]
fn a_state_that_cannot_be_used_gives_a_notice_and_the_run_goes_on() {
    let damages: [fn(&mut Run); 5] = [
        |run| run.state = Some(Vec::new()),
        |run| run.state.as_mut().unwrap().truncate(9),
        |run| *run.state.as_mut().unwrap().iter_mut().nth_back(5).unwrap() ^= 1,
        |run| run.trials.truncate(3),
        |run| {
            run.setup.strategy = if run.setup.strategy == "sop" { "pads" } else { "sop" }.to_owned();
            run.setup.options.retain(|key, _| key == "candidates");
        },
    ];
    for damage in damages {
        for run in runs(&[reals(2, 0.0, 1.0)], 24, sphere) {
            let mut run = run.until(16);
            damage(&mut run);
            let run = run.finish();
            assert_eq!((run.proposed(), run.notices), (24, 1), "{run}");
        }
    }
}

#[test]
fn points_in_flight_are_kept_apart_even_if_no_result_comes() {
    for run in runs(&[reals(2, 0.0, 1.0)], 200, sphere).into_iter().skip(1).step_by(2) {
        let run = run.until(30);
        let (mut search, mut units) = (run.restored().0, Vec::<Vec<f64>>::new());
        while units.len() < 40 {
            let decision = search.decide(Vec::new(), 1, 50);
            let points = match decision.answer {
                Answer::Points(points) => points,
                _ if decision.cheap.is_empty() => break,
                _ => continue,
            };
            let unit = &points[0].unit;
            assert!(
                units.iter().all(|other| (other[0] - unit[0]).hypot(other[1] - unit[1]) >= 1e-4),
                "{run}"
            );
            units.push(unit.clone());
        }
        assert_eq!(units.len(), 40, "{run} leaves slots idle");
    }
}
