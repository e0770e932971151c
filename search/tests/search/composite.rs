//! `auto` on a model of the outputs.

use orebody_search::Study;
use orebody_search::study::{Builder, Outcome, Trial};

const TIMES: usize = 20;

/// Two decays, whose rates are hard to tell apart.
fn decay(x: &[f64], time: usize) -> f64 {
    let time = time as f64 / 4.0;
    x[0] * (-x[1] * time).exp() + x[2] * (-x[3] * time).exp()
}

fn calibration(model: fn(&[f64], usize) -> f64, truth: &[f64], builder: Builder) -> Builder {
    (0..TIMES)
        .fold(builder.seed(1), |it, time| it.observation(&format!("y{}", time + 1), model(truth, time), 1.0))
}

fn decays() -> Builder {
    let builder = Study::builder()
        .real("a", 0.0, 9.0)
        .log_real("k", 0.01, 1.0)
        .real("b", 0.0, 9.0)
        .log_real("m", 1.0, 20.0);
    calibration(decay, &[2.0, 0.3, 6.5, 2.5], builder)
}

fn series(model: fn(&[f64], usize) -> f64, trial: &Trial) -> Outcome {
    (0..TIMES).map(|time| (format!("y{}", time + 1), model(trial.numbers(), time))).collect()
}

/// With `slots` out at a time, of which `back` return between two decisions.
fn run(
    builder: Builder,
    (slots, back): (usize, usize),
    reloads: bool,
    simulate: impl Fn(&Trial) -> Outcome,
) -> Study {
    let (mut study, mut out) = (builder.build().unwrap(), Vec::new());
    while !study.is_finished() {
        out.extend(study.ask(slots - out.len()));
        for trial in out.drain(..back.min(out.len())) {
            study.tell(trial.id(), simulate(&trial)).unwrap();
        }
        if reloads {
            let mut file = Vec::new();
            study.save(&mut file).unwrap();
            study = Study::load(&file[..]).unwrap();
        }
    }
    study
}

fn best(study: &Study) -> f64 {
    study.best().filter(|best| best.is_feasible()).and_then(Trial::objective).unwrap()
}

#[test]
fn a_calibration_converges_one_at_a_time_in_rounds_and_asynchronously() {
    for (pace, budget) in [((1, 1), 40), ((4, 4), 80), ((6, 1), 100), ((40, 40), 480)] {
        let study = run(decays().evaluations(budget), pace, false, |trial| series(decay, trial));
        assert!(best(&study) < 1e-8, "{pace:?}: {}", best(&study));
    }
}

#[test]
fn it_resumes_exactly() {
    let failing = |trial: &Trial| {
        Outcome::from(
            (!trial.id().is_multiple_of(9))
                .then(|| series(|x, time| decay(x, time) + (time % 2) as f64, trial)),
        )
    };
    let [plain, resumed] =
        [false, true].map(|reloads| run(decays().evaluations(120), (5, 2), reloads, failing));
    assert!(plain.trials().iter().map(Trial::numbers).eq(resumed.trials().iter().map(Trial::numbers)));
}

#[test]
fn failures_and_stand_ins_around_the_start_do_not_stop_it() {
    for stands_in in [false, true] {
        let study = run(decays().evaluations(140), (4, 4), false, |trial| match trial.numbers() {
            x if x[0] < 4.0 => series(decay, trial),
            _ => stands_in.then(|| series(|_, _| 1e30, trial)).into(),
        });
        assert!(best(&study) < 1e-6, "{stands_in}: {}", best(&study));
    }
}

#[test]
fn whole_numbers_and_choices_are_fitted_too() {
    let model: fn(&[f64], usize) -> f64 =
        |x, time| decay(&[x[0], x[1], [1.0, 7.0, 3.0][x[2] as usize], 2.5], time);
    let builder =
        Study::builder().integer("a", 0, 20).log_real("k", 0.01, 1.0).choice("b", ["low", "high", "middle"]);
    let study = run(calibration(model, &[3.0, 0.3, 2.0], builder).evaluations(120), (4, 4), false, |it| {
        series(model, it)
    });
    assert!(best(&study) < 1e-8, "{:?}", study.best().unwrap().values());
}

#[test]
fn choices_alone_are_fitted_in_spite_of_failures() {
    let model: fn(&[f64], usize) -> f64 = |x, time| decay(&[x[0], 0.3, x[1], 2.5], time);
    let builder = calibration(model, &[3.0, 5.0], Study::builder().choice("a", 0..8).choice("b", 0..8));
    let failing = |trial: &Trial| (trial.numbers()[0] != 4.0).then(|| series(model, trial)).into();
    assert_eq!(best(&run(builder.evaluations(64), (4, 4), false, failing)), 0.0);
}

#[test]
fn a_noisy_calibration_ends_near_the_truth() {
    let noise =
        |trial: &Trial, time: usize| 0.05 * ((trial.id() as usize * TIMES + time).pow(2) as f64).sin();
    let noisy = |trial: &Trial| {
        (0..TIMES).map(|it| (format!("y{}", it + 1), decay(trial.numbers(), it) + noise(trial, it))).collect()
    };
    let study = run(decays().evaluations(120).noisy(true), (4, 4), false, noisy);
    let found = study.best().unwrap().numbers();
    let squares: f64 =
        (0..TIMES).map(|it| (decay(found, it) - decay(&[2.0, 0.3, 6.5, 2.5], it)).powi(2)).sum();
    // The noise itself has 0.025.
    assert!(squares < 0.01, "{squares} at {found:?}");
}

#[test]
fn a_converged_fit_restarts_and_finds_a_frequency() {
    let wave: fn(&[f64], usize) -> f64 = |x, time| x[0] * (x[1] * time as f64 / 4.0).sin();
    let builder = calibration(wave, &[2.0, 1.3], Study::builder().real("a", 0.5, 3.0).real("w", 0.5, 10.0));
    for pace in [(1, 1), (4, 4)] {
        assert!(
            best(&run(builder.clone().evaluations(160), pace, false, |it| series(wave, it))) < 1e-8,
            "{pace:?}"
        );
    }
}

#[test]
fn a_maximum_and_a_penalty_are_as_good_as_separate_limits() {
    // The least sum with every load at most 1 is 21, where each size is its own number.
    let loads = |trial: &Trial| {
        (1..).zip(trial.numbers()).map(|(at, size)| (format!("load{at}"), f64::from(at) / size)).collect()
    };
    let sizes = || Study::builder().reals("size", 0.5, 9.0, 6).evaluations(100).seed(1);
    let jobs = [
        sizes().minimize("sum(size)").constraint("max(load) <= 1"),
        sizes().minimize("sum(size) + 50 * sum(max(load - 1, 0))"),
        sizes().derived("over", "max(load) - 1").minimize("sum(size) + 50 * max(over, 0)"),
    ];
    for (number, job) in jobs.into_iter().enumerate() {
        let found = best(&run(job, (4, 4), false, loads));
        assert!((21.0..21.02).contains(&found), "{number}: {found}");
    }
}

#[test]
fn outputs_of_any_size_and_arrays_of_any_length_are_borne() {
    let wild: [fn(&[f64], usize) -> f64; 3] =
        [|_, _| 7.0, |x, _| 1e-300 * x[0], |x, time| (x[3] * time as f64 - 40.0).exp().min(1e150)];
    for model in wild {
        assert_eq!(
            run(decays().evaluations(60), (4, 4), false, |trial| series(model, trial)).trials().len(),
            60
        );
    }
    let ragged = |trial: &Trial| {
        (0..=trial.id() % 3).map(|at| (format!("y{}", at + 1), trial.numbers()[0].powi(2))).collect()
    };
    assert!(
        best(&run(
            Study::builder().real("x", -1.0, 3.0).minimize("max(y)").evaluations(40),
            (1, 1),
            false,
            ragged
        )) < 1e-6
    );
}
