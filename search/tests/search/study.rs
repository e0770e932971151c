//! `Study`, as a program uses it.

use orebody_search::Study;
use orebody_search::study::{Builder, Error, Outcome, Trial};
use serde_json::json;

use crate::driver::{Run, reals, sphere};

fn bowl() -> Builder {
    Study::builder().reals("x", -1.0, 1.0, 3).evaluations(48).seed(1)
}

fn reloaded(study: &Study) -> Study {
    let mut file = Vec::new();
    study.save(&mut file).unwrap();
    Study::load(&file[..]).unwrap()
}

fn points(study: &Study) -> Vec<&[f64]> {
    study.trials().iter().map(Trial::numbers).collect()
}

#[test]
fn its_points_are_those_of_the_released_search() {
    for strategy in ["auto", "sop"] {
        let mut study = bowl().strategy(strategy).option("candidates", 300).batch(4).build().unwrap();
        while !study.is_finished() {
            for trial in study.ask(4) {
                study.tell(trial.id(), sphere(trial.numbers())[0]).unwrap();
            }
        }
        let run = Run::new(strategy, &[reals(3, -1.0, 1.0)], 48, sphere).finish();
        let expected: Vec<_> = run.trials.iter().map(|trial| run.setup.space.point(&trial.unit).0).collect();
        assert_eq!(points(&study), expected);
    }
}

#[test]
fn saving_and_loading_at_every_step_changes_no_point() {
    let run = |builder: Builder, between: fn(Study) -> Study| {
        let (mut study, mut out) = (builder.build().unwrap(), Vec::new());
        study.enqueue([("x", json!([0.1, 0.2, 0.3]))]).unwrap();
        for turn in 0.. {
            out.extend(study.ask(3_usize.saturating_sub(out.len())));
            study = between(study);
            if turn == 9 {
                study.add([("x1", 0.25), ("x2", 0.25), ("x3", 0.5)], 0.045).unwrap();
            }
            for _ in 0..out.len().min(2) {
                let trial = out.remove(turn % out.len());
                study.tell(trial.id(), (trial.id() % 7 != 0).then(|| sphere(trial.numbers())[0])).unwrap();
                study = between(study);
            }
            if study.is_finished() {
                break;
            }
        }
        study
    };
    for builder in [bowl(), bowl().noisy(true), bowl().cheap_model(true), bowl().strategy("mads")] {
        let (plain, resumed) = (run(builder.clone(), |study| study), run(builder, |study| reloaded(&study)));
        assert_eq!(points(&plain), points(&resumed));
        assert_eq!(plain.trials().iter().filter(|trial| !trial.is_cheap()).count(), 49);
        assert_eq!(plain.trials()[0].numbers(), [0.1, 0.2, 0.3]);
    }
}

#[test]
fn the_best_is_feasible_and_in_the_objectives_own_sign() {
    let mut study =
        Study::builder().real("x", 0.0, 9.0).maximize("gain - x").constraint("heat <= 5").build().unwrap();
    for (x, gain, heat) in [(1.0, 9.0, 6.0), (2.0, 7.0, 5.0), (3.0, 7.5, 1.0)] {
        study.add([("x", x)], [("gain", gain), ("heat", heat), ("unused", f64::NAN)]).unwrap();
    }
    study.add([("x", 4.0)], [("gain", f64::INFINITY), ("heat", 0.0)]).unwrap();
    let best = study.best().unwrap();
    assert_eq!((best.id(), best.objective(), best.is_feasible()), (2, Some(5.0), true));
    assert_eq!((study.trials()[3].objective(), study.trials()[3].is_pending()), (None, false));
}

#[test]
fn a_known_result_for_a_pending_point_ends_that_trial() {
    let mut study = bowl().evaluations(1).build().unwrap();
    let trial = study.ask_one().unwrap();
    assert_eq!(study.add(trial.values(), 2.0).unwrap(), trial.id());
    assert!(study.is_finished() && study.ask_one().is_none());
    assert!(matches!(study.add(trial.values(), 3.0), Err(Error::AlreadyTold(1))));
}

#[test]
fn a_refused_result_changes_nothing() {
    let mut study = bowl().minimize("cost").build().unwrap();
    let id = study.ask_one().unwrap().id();
    assert!(study.tell(id, [("cots", 1.0)]).unwrap_err().to_string().contains("no `cost`"));
    for wrong in [0, 2, u64::MAX] {
        assert!(matches!(study.tell(wrong, Outcome::Failed), Err(Error::UnknownTrial(_))));
    }
    let mut complaint = |values| study.add::<&str, f64>(values, [("cost", 1.0)]).unwrap_err().to_string();
    assert_eq!(complaint(vec![("x1", 0.0), ("x2", 0.0)]), "the point has no value for `x3`");
    assert_eq!(complaint(vec![("x1", 0.0), ("x2", 7.0)]), "7.0 is not among the values of `x2`");
    assert!(complaint(vec![("x9", 0.0)]).starts_with("there is no variable `x9`"));
    study.tell(id, [("cost", 1.0)]).unwrap();
    assert!(matches!(study.tell(id, [("cost", 0.0)]), Err(Error::AlreadyTold(1))));
    assert_eq!((study.trials().len(), study.best().unwrap().objective()), (1, Some(1.0)));
}

#[test]
fn bad_settings_and_files_are_named() {
    let cases = [
        (Study::builder(), "no variables"),
        (bowl().real("x2", 0.0, 1.0), "two variables are named `x2`"),
        (bowl().real("y", 1.0, f64::NAN), "`y` needs finite bounds"),
        (bowl().log_real("y", 0.0, 1.0), "above zero"),
        (bowl().choice("y", [0; 0]), "at least one choice"),
        (bowl().constraint("x1 +"), "cannot read"),
        (bowl().strategy("spo"), "did you mean `sop`?"),
        (bowl().option("candidates", 0), "`candidates` must be"),
        (bowl().minimize("a").observation("b", 1.0, 1.0), "not both"),
    ];
    for (builder, expected) in cases {
        let message = builder.build().err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
    assert!(matches!(Study::load(&b"{\"format\": 1"[..]), Err(Error::Storage(_))));
}
