use orebody_shared::spec::Goal;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::study::Reader;

/// The loss is `trial / 100 + 1000 / (evaluations × skill)`, and each round takes `seconds`.
fn rows(algorithm: &str, problem: &str, trials: u32, batch: u32, skill: f64, seconds: f64) -> String {
    let row = |(trial, evaluations): (u32, u32)| {
        let objective = f64::from(trial) / 100.0 + 1000.0 / (f64::from(evaluations) * skill);
        let seconds = seconds * f64::from(evaluations.div_ceil(batch));
        format!("{algorithm},{problem},{trial},{seconds},{objective},{evaluations},{batch}\n")
    };
    (1..=trials).flat_map(|trial| (1..=160).map(move |count| (trial, count))).map(row).collect()
}

fn study(rows: &[String], goal: Goal) -> Study {
    let mut reader = Reader::default();
    let csv = format!("algorithm,problem,trial,seconds,objective,evaluations,batch\n{}", rows.concat());
    reader.add(csv.as_bytes()).unwrap();
    reader.finish(goal)
}

fn quick() -> Settings {
    Settings { resamples: 2000, ..Settings::default() }
}

fn compare(rows: &[String]) -> Comparison {
    study(rows, Goal::Minimize).compare(quick()).unwrap()
}

#[test]
fn speeds_over_problems_give_their_harmonic_mean() {
    let on = |problem, pace: f64| {
        [rows("a", problem, 30, 1, 1.0, 1.0), rows("b", problem, 30, 1, 1.0, 1.0 / pace)]
    };
    let comparison = compare(&[on("p", 2.0), on("q", 6.0)].concat());
    assert!((comparison.speed["b"].unwrap() - 3.0).abs() < 1e-6, "{:?}", comparison.speed);
    assert_eq!((comparison.warnings.len(), comparison.algorithms[1].same), (0, 2));
    let restarted = comparison.problems[0].algorithms[1].restarted.as_ref().unwrap();
    assert!(!restarted.reliable && restarted.pp_reliable, "b restarts twice as often in the baseline's time");
}

#[test]
fn a_batch_of_eight_that_needs_twice_the_evaluations_is_four_times_as_fast() {
    let both = [rows("a", "p", 5, 1, 1.0, 1.0), rows("a", "p", 5, 8, 0.5, 1.0)];
    let comparison = compare(&both);
    assert_eq!(comparison.baseline, "a@1");
    let levels = &comparison.problems[0].levels;
    let expected = [100.03, 82.53, 65.03, 47.53, 30.03, 12.53];
    assert!(
        levels.len() == 6 && levels.iter().zip(expected).all(|(it, value)| (it.level - value).abs() < 1e-9)
    );
    let last = &levels[5].algorithms[1];
    assert_eq!((last.evaluations, last.rounds), (Some(160), Some(20)));
    assert_eq!((last.speed_up, last.work_ratio), (Some(4.0), Some(2.0)));

    let comparison =
        study(&both, Goal::Minimize).compare(Settings { levels: Levels::Relative, ..quick() }).unwrap();
    assert!((comparison.problems[0].levels[0].level - 12.53 * 1.05).abs() < 1e-9);
}

#[test]
fn the_index_and_the_counts_follow_the_means() {
    let skills = [
        ("a", "p", 0.5),
        ("b", "p", 1.0),
        ("c", "p", 0.25),
        ("a", "q", 1.0),
        ("b", "q", 1.0),
        ("c", "q", 2.0),
    ];
    let comparison = compare(&skills.map(|(name, problem, skill)| rows(name, problem, 5, 1, skill, 1.0)));
    let found = |it: &Standing| (it.index.unwrap().round(), it.better, it.same, it.worse);
    let standings: Vec<_> = comparison.algorithms.iter().map(found).collect();
    assert_eq!(standings, [(67.0, 0, 0, 0), (50.0, 1, 1, 0), (50.0, 1, 0, 1)]);
}

#[test]
fn maximizing_mirrors_minimizing() {
    let results = |sign: f64| {
        let row = |trial: u32| {
            format!("{},p,{trial},1,{},,\n", ["a", "b"][trial as usize / 10], sign * f64::from(trial % 13))
        };
        (0..20).map(row).collect::<Vec<_>>()
    };
    let (low, high) =
        (compare(&results(1.0)), study(&results(-1.0), Goal::Maximize).compare(quick()).unwrap());
    assert_eq!(low.speed, high.speed);
    let means = [low, high].map(|it| it.problems[0].algorithms[0].mean.unwrap());
    assert!((means[0] - 4.5).abs() < 1e-12 && means[1] == -means[0]);
}

#[test]
fn weak_evidence_gives_warnings_and_no_speed() {
    let lopsided = [
        rows("a", "p", 6, 1, 1.0, 1.0),
        rows("few", "p", 2, 1, 1.0, 1.0),
        rows("rough", "p", 6, 1, 1.0, 1.0),
        rows("instant", "p", 6, 1, 1.0, 0.0),
        rows("apart", "q", 6, 1, 1.0, 1.0),
    ];
    let comparison = compare(&lopsided);
    assert_eq!(Vec::from_iter(comparison.speed.values().map(Option::is_some)), [false, true, false, false]);
    assert!(comparison.algorithms.iter().all(|standing| standing.index.is_none()));
    for part in
        ["luck: `few` on `p`", "(~): `rough` on `p`", "no speed: `instant`", "`a` has no trials on `q`"]
    {
        assert!(comparison.warnings.iter().any(|it| it.contains(part)), "{:?}", comparison.warnings);
    }
    let missing = Settings { baseline: Some("fwe".to_owned()), ..quick() };
    let error = study(&lopsided, Goal::Minimize).compare(missing).unwrap_err().to_string();
    assert!(error.contains("did you mean `few`?"), "{error}");
}

#[test]
fn extreme_numbers_give_a_page_with_finite_figures() {
    let mut random = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..60 {
        let mut pick = |all: &[&'static str]| {
            let count = random.random_range(1..=3);
            Vec::from_iter((0..count).map(|_| *all.choose(&mut random).unwrap()))
        };
        let seconds = pick(&["0", "5e-324", "1e-9", "1", "1e15"]);
        let objectives = pick(&["", "0", "1", "1.0000000000000002", "-1.7e308", "1.7e308", "5e-324"]);
        let counts = pick(&["", "0", "1", "1e15"]);
        let row = |row: u32| {
            let [seconds, objective, count] =
                [&seconds, &objectives, &counts].map(|it| *it.choose(&mut random).unwrap());
            format!("{},p,{},{seconds},{objective},{count},1\n", row % 2, row / 4)
        };
        let rows: Vec<String> = (0..24).map(row).collect();
        let comparison = compare(&rows);
        assert!(comparison.speed["1"].is_none_or(|speed| speed.is_finite() && speed > 0.0), "{rows:?}");
        let page = crate::page::html(&study(&rows, Goal::Minimize), &comparison);
        assert!(!page.contains("NaN") && !page.contains("inf "), "{rows:?}");
    }
}
