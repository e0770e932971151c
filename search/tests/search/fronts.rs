//! Several objectives, through `Study`.

use orebody_search::driver::{finds_fronts, strategy_names};
use orebody_search::study::{Builder, Goal, Outcome, Study, Trial};
use orebody_shared::pareto::hypervolume;

type Simulator = fn(&[f64]) -> Outcome;

fn with_objectives(count: usize) -> Builder {
    (1..=count).fold(Study::builder(), |it, number| it.objective(&format!("f{number}"), Goal::Minimize, None))
}

fn named(values: impl IntoIterator<Item = f64>) -> Outcome {
    (1..).map(|number| format!("f{number}")).zip(values).collect()
}

fn in_rounds(builder: Builder, budget: u64, simulate: impl Fn(&[f64]) -> Outcome) -> Study {
    let mut study = builder.evaluations(budget).batch(4).build().unwrap();
    while !study.is_finished() {
        for trial in study.ask(4) {
            study.tell(trial.id(), simulate(trial.numbers())).unwrap();
        }
    }
    study
}

fn volume(study: &Study, reference: &[f64]) -> f64 {
    hypervolume(&study.front().into_iter().map(Trial::objectives).collect::<Vec<_>>(), reference)
}

/// The front is f2 = 1 − f1², and leaves a third of the unit square.
fn concave(x: &[f64]) -> [f64; 2] {
    [x[0], 1.0 - x[0] * x[0] + x[1..].iter().map(|it| 3.0 * (it - 0.3).powi(2)).sum::<f64>()]
}

#[test]
fn auto_finds_a_concave_front_whatever_the_units_and_goals() {
    for (scale, offset) in [(1.0, 0.0), (-1e-9, 0.0), (1e12, -3e15)] {
        let goal = if scale > 0.0 { Goal::Minimize } else { Goal::Maximize };
        let builder = with_objectives(1).objective("f2", goal, None).reals("x", 0.0, 1.0, 4);
        let study = in_rounds(builder, 60, |x| named([x[0], offset + scale * concave(x)[1]]));
        let front: Vec<[f64; 2]> = study.front().iter().map(|it| concave(it.numbers())).collect();
        assert!(hypervolume(&front, &[1.0, 1.0]) > 0.31, "{scale}: {front:?}");
        // The compromise has equal regrets: f1 = 1 − f1².
        assert!((study.best().unwrap().objectives()[0] - 0.618).abs() < 0.03);
    }
}

#[test]
fn nsga2_beats_random_points() {
    let [ga, random] = ["ga", "random"].map(|strategy| {
        let builder = with_objectives(2).reals("x", 0.0, 1.0, 8).strategy(strategy);
        volume(&in_rounds(builder, 600, |x| named(concave(x))), &[1.0, 1.0])
    });
    assert!(ga > 0.27 && random < 0.2, "{ga}, {random}");
}

#[test]
fn it_follows_a_constraint_and_keeps_out_of_a_region_that_fails() {
    let builder = with_objectives(2).reals("x", 0.0, 1.0, 3).constraint("f3 >= 1");
    let study = in_rounds(builder, 80, |x| {
        if x[0] < 0.3 { Outcome::Failed } else { named([x[0], x[1], x[0] + x[1] - (x[2] - 0.4).powi(2)]) }
    });
    let failures = study.trials().iter().filter(|it| it.outputs().is_none()).count();
    assert!(study.front().iter().all(|it| it.is_feasible()));
    // The most is 0.455.
    assert!(
        volume(&study, &[1.0, 1.0]) > 0.43 && failures < 20,
        "{}, {failures}",
        volume(&study, &[1.0, 1.0])
    );
}

#[test]
fn it_keeps_to_the_part_of_interest() {
    let builder = Study::builder().reals("x", 0.0, 1.0, 4).objective("f1", Goal::Minimize, Some(0.8));
    let study = in_rounds(builder.objective("f2", Goal::Minimize, Some(0.5)), 60, |x| named(concave(x)));
    let is_of_interest = |it: &&Trial| it.objectives()[0] <= 0.8 && it.objectives()[1] <= 0.5;
    // They are a tenth of the front.
    assert!(study.trials().iter().filter(is_of_interest).count() > 30);
    assert!(study.best().filter(is_of_interest).is_some());
}

#[test]
fn equalities_steps_and_conditions_hold_on_the_front() {
    let builder = with_objectives(2).reals("x", 0.0, 1.0, 3).constraint("x1 + x2 + x3 == 1");
    let builder = builder.integer("n", 0, 3).real("gap", 0.0, 1.0).step("gap", 0.25).when("gap", "n >= 1");
    let study = in_rounds(builder, 48, |x| named([1.0 - x[0], 1.0 - x[1] + (x[4] - 0.5).powi(2)]));
    // The front is f1 + f2 = 1.
    assert!(volume(&study, &[1.0, 1.0]) > 0.45, "{}", volume(&study, &[1.0, 1.0]));
}

#[test]
fn six_objectives_are_searched_too() {
    let [auto, random] = ["auto", "random"].map(|strategy| {
        let builder = with_objectives(6).reals("x", -2.0, 2.0, 6).strategy(strategy);
        let from_corner =
            |x: &[f64], axis: usize| x.iter().map(|it| it * it).sum::<f64>() - 2.0 * x[axis] + 1.0;
        volume(&in_rounds(builder, 60, |x| named((0..6).map(|axis| from_corner(x, axis)))), &[2.5; 6])
    });
    assert!(auto > 15.0 && random < 5.0, "{auto}, {random}");
}

#[test]
fn formulas_of_many_outputs_are_applied_to_their_predictions() {
    let builder = with_objectives(2).reals("x", -1.0, 2.0, 3);
    let builder = builder.derived("f1", "mean(y^2)").derived("f2", "mean((y - 1)^2)");
    let study = in_rounds(builder, 48, |x| {
        (0..40)
            .map(|step| {
                (format!("y{}", step + 1), x[0] + x[1] * f64::from(step).sin() + x[2] * f64::from(step % 3))
            })
            .collect()
    });
    // The front is √f1 + √f2 = 1, and leaves 5/6.
    assert!(volume(&study, &[1.0, 1.0]) > 0.81, "{}", volume(&study, &[1.0, 1.0]));
}

#[test]
fn loading_before_every_ask_changes_no_point() {
    for strategy in ["auto", "ga"] {
        let points = |reloads: bool| {
            let builder =
                with_objectives(3).reals("x", 0.0, 1.0, 2).log_real("rate", 1e-3, 1.0).integer("n", 1, 9);
            let builder =
                builder.choice("kind", ["a", "b", "c"]).constraint("x1 + x2 <= 1.5").constraint("f4 <= 4");
            let mut study = builder.strategy(strategy).evaluations(40).build().unwrap();
            let mut out = study.ask(3);
            while !out.is_empty() {
                let trial = out.remove(study.trials().len() % out.len());
                let x = trial.numbers();
                assert!(x[0] + x[1] <= 1.5);
                let outputs = [x[0] + x[4], x[1] / x[2], x[3] - x[0] - x[1], x[3] * x[0]];
                study.tell(trial.id(), (x[1] < 0.8).then(|| named(outputs))).unwrap();
                if reloads {
                    let mut file = Vec::new();
                    study.save(&mut file).unwrap();
                    study = Study::load(&file[..]).unwrap();
                }
                out.extend(study.ask_one());
            }
            study.trials().iter().map(|it| it.numbers().to_vec()).collect::<Vec<_>>()
        };
        let unbroken = points(false);
        assert!(unbroken.len() == 40 && unbroken == points(true), "{strategy}");
    }
}

#[test]
fn it_takes_over_a_long_history_of_one_objective() {
    let one = Study::builder().reals("x", 0.0, 1.0, 3).minimize("f2").strategy("de");
    let mut study = with_objectives(2).reals("x", 0.0, 1.0, 3).evaluations(24).build().unwrap();
    for trial in in_rounds(one, 240, |x| named(concave(x))).trials() {
        let values = ["x1", "x2", "x3"].into_iter().zip(trial.numbers().to_vec());
        study.add(values, named(concave(trial.numbers()))).unwrap();
    }
    let before = volume(&study, &[1.0, 1.0]);
    while let Some(trial) = study.ask_one() {
        study.tell(trial.id(), named(concave(trial.numbers()))).unwrap();
    }
    assert!(before < 0.3 && volume(&study, &[1.0, 1.0]) > 0.31, "{before}, {}", volume(&study, &[1.0, 1.0]));
}

#[test]
fn a_stand_in_is_on_no_front_and_is_avoided() {
    let simulate = |x: &[f64]| named([x[0], if x[0] < 0.3 { 1e30 } else { concave(x)[1] }]);
    let study = in_rounds(with_objectives(2).reals("x", 0.0, 1.0, 2), 40, simulate);
    let stand_ins = study.trials().iter().filter(|it| it.objectives()[1] == 1e30).count();
    assert!(study.front().iter().all(|it| it.objectives()[1] < 3.0) && stand_ins < 14, "{stand_ins}");
}

#[test]
fn hostile_results_stop_nothing() {
    let simulators: [Simulator; 8] = [
        |_| Outcome::Failed,
        |_| named([7.0, 7.0, 0.0]),
        |x| named([x[0], x[0], 1.0]),
        |x| named([x[0], if x[0] < 0.3 { 1e30 } else { -x[0] }, 0.0]),
        |x| named([x[0], x[1], x[0] + x[1] - 0.5].map(|it| f64::MAX.copysign(it - 0.5))),
        |x| named([x[0] * 1e-320, -x[0] * 1e-320, (x[1] - 0.5) * 1e-320]),
        |x| named([x[0], 1.0 - x[0], x[1]].map(|it| 10f64.powf(600.0 * it - 300.0) - 2.0)),
        |x| named([x[0], -x[0], -1.0, 5.0].into_iter().take(3 + (x[0] * 1e6) as usize % 2)),
    ];
    for (strategy, simulate) in ["auto", "ga"].into_iter().flat_map(|name| simulators.map(|it| (name, it))) {
        let builder = with_objectives(2).reals("x", 0.0, 1.0, 2).constraint("f3 <= 0").strategy(strategy);
        assert_eq!(in_rounds(builder, 24, simulate).trials().len(), 24);
    }
    let few = in_rounds(with_objectives(2).integer("n", 1, 5).choice("kind", [1, 2, 3]), 40, |x| {
        named([x[0], x[1] - x[0]])
    });
    assert_eq!((few.trials().len(), few.front().len()), (15, 5));
}

#[test]
fn what_cannot_find_a_front_is_refused() {
    let refusal = |builder: Builder| {
        builder.real("x", 0.0, 1.0).build().err().map(|it| it.to_string()).unwrap_or_default()
    };
    for name in strategy_names() {
        let message = refusal(with_objectives(2).strategy(name));
        assert_eq!(
            message.contains("needs a single objective\n  these take several: auto,"),
            !finds_fronts(name)
        );
    }
    let cases = [
        (with_objectives(2).noisy(true), "`noisy` needs a single objective"),
        (with_objectives(2).cheap_model(true), "a cheap model needs a single objective"),
        (with_objectives(1), "two objectives or more"),
        (with_objectives(2).minimize("f1"), "has no `minimize`"),
        (with_objectives(2).objective("f1", Goal::Maximize, None), "`f1` is an objective twice"),
        (with_objectives(2).objective("f3", Goal::Maximize, Some(f64::NAN)), "finite"),
    ];
    for (builder, expected) in cases {
        assert!(refusal(builder).contains(expected), "{expected}");
    }
}
