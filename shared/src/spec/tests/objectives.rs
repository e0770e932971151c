//! `[objectives]`, and what the scorer makes of them.

use super::*;
use crate::outcome::OutputVector;
use crate::scoring::{Scorer, Terms};

fn job(top: &str, objectives: &str, rest: &str) -> String {
    let outputs = "[outputs]\nmass.regex = 'a'\n\"v(out)\".regex = 'b'\nu1.regex = 'c'\nu2.regex = 'd'\n";
    let derived = "[derived]\nstiffness = \"rate / max(u)\"\n";
    format!("{top}\n{VARIABLES}{SIMULATION}{outputs}{derived}[objectives]\n{objectives}\n{rest}")
}

const TWO: &str = "mass = \"minimize\"\nstiffness = { goal = \"maximize\", worst = 3 }";

#[test]
fn objectives_are_scored_alike_on_results_and_on_predictions() {
    let all = format!("\"v(out)\" = \"maximize\"\n{TWO}\nrate = \"minimize\"");
    let job = Project::new().load(&job("constraints = \"mass <= 5\"", &all, "")).job;
    let worst: Vec<f64> = job.objectives.iter().map(Criterion::worst_loss).collect();
    assert_eq!(worst, [f64::INFINITY, f64::INFINITY, -3.0, f64::INFINITY]);

    let (scorer, point) = (Scorer::for_job(&job).unwrap(), Point(vec![8.0]));
    let names = ["mass", "v(out)", "u1", "u2"].map(str::to_owned);
    let mut outputs: Outputs = names.iter().cloned().zip([7.0, 1.5, 2.0, 4.0]).collect();
    let losses = scorer.losses(&point, &outputs).unwrap();
    assert_eq!(losses, [-1.5, 7.0, -2.0, 8.0]);
    assert_eq!(scorer.score(&point, &outputs).unwrap().loss, -1.5);
    assert!(scorer.uses("u2"));

    let (composite, mut terms) = (scorer.composite(&names).unwrap(), Terms::default());
    composite.terms(&point.0, &composite.pack(&OutputVector::from(&outputs)).unwrap(), &mut terms);
    assert_eq!((terms.losses, terms.constraints), (losses, vec![2.0]));

    (outputs["u1"], outputs["u2"]) = (0.0, 0.0);
    let failure = scorer.score(&point, &outputs).unwrap_err();
    assert!(failure.message.starts_with("the objective \"stiffness\" has no finite value"));
}

#[test]
fn what_cannot_go_with_several_objectives_is_refused() {
    let nine: String = (1..=9).map(|number| format!("f{number} = \"minimize\"\n")).collect();
    let with = |line: &str| job("", &format!("{TWO}\n{line}"), "");
    for (text, at, words) in [
        (job("", "mass = \"minimize\"", ""), "objectives", "two or more"),
        (job("", &nine, ""), "objectives", "may have 8"),
        (job("objective = \"mass\"", TWO, ""), "objectives", "exclude each other"),
        (job("goal = \"maximize\"", TWO, ""), "goal", "each has its own"),
        (with("mas = \"minimize\""), "mas", "did you mean `mass`?"),
        (with("\"2 * mass\" = \"minimize\""), "\"2 * mass\"", "[derived]"),
        (with("u = \"minimize\""), "u", "array of 2"),
        (with("u1 = { worst = 1 }"), "u1", "which way is better"),
        (with("constraints = [\"mass < 1\"]"), "constraints", "at the top of the file"),
        (with("[search]\ntarget = 1"), "target", "is for one objective"),
        (with("[search]\nnoisy = true"), "noisy", "is for one objective"),
        (with("[search]\nstrategy = \"sop\""), "strategy", "use one of `auto`"),
        (with("[cheap_simulation]\ncommand = [\"echo\"]"), "cheap_simulation", "is for one objective"),
    ] {
        assert_says(&Project::new().error(&text), at, words);
    }
}
