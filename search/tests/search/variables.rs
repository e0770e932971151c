//! Steps, ordered choices, conditions and equalities, through `Study`.

use std::collections::HashSet;

use orebody_search::study::{Builder, Outcome, Trial};
use orebody_search::{Study, strategy_names};

fn finished<O: Into<Outcome>>(builder: Builder, batch: usize, function: impl Fn(&Trial) -> O) -> Study {
    let mut study = builder.batch(batch as u32).build().unwrap();
    while !study.is_finished() {
        study.ask(batch).iter().for_each(|trial| study.tell(trial.id(), function(trial)).unwrap());
    }
    study
}

/// With no replications.
fn of_each_strategy(builder: &Builder) -> impl Iterator<Item = (&'static str, Builder)> {
    strategy_names().into_iter().map(|name| match builder.clone().strategy(name) {
        builder if name == "pbnb" => (name, builder.option("simulation", "deterministic")),
        builder => (name, builder),
    })
}

fn best(study: &Study) -> f64 {
    study.best().filter(|best| best.is_feasible()).and_then(Trial::objective).unwrap()
}

fn median(value: impl Fn(u64) -> f64) -> f64 {
    let mut values = [1, 2, 3, 4, 5].map(value);
    values.sort_by(f64::total_cmp);
    values[2]
}

fn distance(values: &[f64], target: &[f64]) -> f64 {
    values.iter().zip(target).map(|(value, target)| (value - target).powi(2)).sum()
}

fn assert_distinct(study: &Study, name: &str) {
    let points: HashSet<String> = study.trials().iter().map(|it| format!("{:?}", it.numbers())).collect();
    assert_eq!(points.len(), study.trials().len(), "{name}");
}

const PIPES: [&str; 5] = ["a", "b", "c", "d", "e"];

/// Thirty sizes, each 10% above the last, listed out of order.
fn catalogue() -> Builder {
    let sizes = || (0..30).map(|index| (50.0 * 1.1_f64.powi(index * 7 % 30)).round());
    PIPES.iter().fold(Study::builder(), |builder, name| builder.choice(name, sizes()))
}

fn misfit(trial: &Trial) -> f64 {
    distance(
        &PIPES.map(|name| trial.real(name).unwrap().ln()),
        &[67.0, 130.0, 209.0, 407.0, 655.0].map(f64::ln),
    )
}

#[test]
fn the_best_of_thirty_catalogue_sizes_is_found_as_whole_numbers_would_be() {
    assert_eq!(median(|seed| best(&finished(catalogue().seed(seed).evaluations(45), 1, misfit))), 0.0);
    let unordered = PIPES.iter().fold(catalogue(), |builder, name| builder.ordered(name, false));
    assert!(best(&finished(unordered.evaluations(45), 1, misfit)) > 0.0);
}

#[test]
fn every_strategy_tries_each_effective_design_once() {
    let builder = Study::builder()
        .real("radius", 0.1, 0.3)
        .step("radius", 0.1)
        .when("radius", "tip == \"round\"")
        .choice("kind", ["plain", "ribbed"])
        .integer("ribs", 1, 4)
        .when("ribs", "kind == \"ribbed\"")
        .choice("tip", ["round", "flat"])
        .when("tip", "ribs != 2");
    for (name, builder) in of_each_strategy(&builder) {
        let study = finished(builder, 4, |trial| trial.numbers().iter().sum::<f64>());
        assert_distinct(&study, name);
        // Plain; two ribs; and for each other number, a flat tip or three radii.
        assert!(study.trials().len() == 1 + 1 + 3 * 4 || name == "pbnb", "{name}");
        assert!(study.trials().iter().all(|it| [0.1, 0.2, 0.3].contains(&it.numbers()[0])), "{name}");
    }
}

fn panel() -> Builder {
    let builder = Study::builder().choice("kind", ["plain", "ribbed"]).integer("ribs", 1, 8);
    builder.real("wall", 1.0, 6.0).step("wall", 0.5).when("ribs", "kind == \"ribbed\"").evaluations(40)
}

fn panel_cost(trial: &Trial) -> f64 {
    let &[kind, ribs, wall] = trial.numbers() else { unreachable!() };
    if kind == 0.0 { 1.0 + (wall - 4.0).powi(2) } else { distance(&[ribs / 2.0, wall], &[2.5, 2.0]) }
}

#[test]
fn a_resting_variable_costs_no_simulation() {
    for (name, builder) in of_each_strategy(&panel()) {
        let study = finished(builder, 4, panel_cost);
        assert_distinct(&study, name);
        assert!(study.trials().iter().all(|it| matches!(it.numbers(), [1.0, ..] | [0.0, 1.0, _])), "{name}");
    }
    assert_eq!(median(|seed| best(&finished(panel().seed(seed), 1, panel_cost))), 0.0);
}

fn fractions(count: usize) -> Builder {
    Study::builder().reals("x", 0.0, 1.0, count).constraint("sum(x) == 1")
}

#[test]
fn every_strategy_meets_linear_equalities_to_rounding() {
    let mixed = Study::builder()
        .real("a", 0.0, 1e6)
        .log_real("b", 1e-3, 10.0)
        .integer("n", 0, 9)
        .real("s", 0.0, 2.0)
        .step("s", 0.1)
        .real("c", -1.0, 1.0)
        .constraint("a + b / 3 + 0.1 * n == 2 - s")
        .constraint("a == 7 * c")
        .constraint("14 * c == 2 * a");
    let stepped = Study::builder().reals("x", 0.0, 1.0, 4).step("x", 0.05).constraint("sum(x) == 1");
    type Residual = fn(&[f64]) -> f64;
    let sum: Residual = |x| x.iter().sum::<f64>() - 1.0;
    let both: Residual = |x| (x[0] + x[1] / 3.0 + 0.1 * x[2] + x[3] - 2.0).abs() + (x[0] - 7.0 * x[4]).abs();
    for (builder, residual) in [(fractions(3), sum), (fractions(10), sum), (stepped, sum), (mixed, both)] {
        for (name, builder) in of_each_strategy(&builder.evaluations(32)) {
            let study = finished(builder, 4, |trial| distance(trial.numbers(), &[0.2, 0.9, 0.1]));
            let holds = |trial: &Trial| residual(trial.numbers()).abs() < 5e-14 && trial.is_feasible();
            assert!(study.trials().len() == 32 && study.trials().iter().all(holds), "{name}");
            assert_distinct(&study, name);
        }
    }
}

#[test]
fn auto_finds_the_best_mixture_inside_and_on_an_edge() {
    // The second target's nearest mixture is (0.55, 0.35, 0.1, 0, 0).
    for (target, least) in [([0.1, 0.3, 0.05, 0.35, 0.2], 0.0), ([0.65, 0.45, 0.2, -0.2, -0.1], 0.08)] {
        let run =
            |seed| finished(fractions(5).seed(seed).evaluations(60), 1, |it| distance(it.numbers(), &target));
        assert!(median(|seed| best(&run(seed))) < least + 1e-5, "{target:?}");
    }
}

#[test]
fn given_points_are_checked_and_a_saved_study_keeps_its_rules() {
    let mut study = panel().build().unwrap();
    let point = |wall: f64| [("kind", serde_json::json!("plain")), ("wall", wall.into())];
    assert!(study.enqueue(point(1.2)).unwrap_err().to_string().contains("1.2 is not among"));
    study.add(point(1.5 + 1e-15), 3.0).unwrap();
    let mut file = Vec::new();
    study.save(&mut file).unwrap();
    let mut later = Study::load(&file[..]).unwrap();
    assert_eq!(later.trials()[0].numbers(), [0.0, 1.0, 1.5]);
    assert!(study.ask(8).iter().map(Trial::numbers).eq(later.ask(8).iter().map(Trial::numbers)));
    assert!(fractions(2).build().unwrap().enqueue([("x", vec![0.5, 0.51])]).is_err());
    assert!(panel().step("wal", 1.0).build().is_err_and(|error| error.to_string().contains("`wall`")));
}
