mod arrays;
mod composite;
mod expressions;
mod measures;

use super::*;
use crate::spec::{Measure, Observed, Prior, Side};
use crate::variable::Domain;

const POINT: [f64; 10] = [3.0, 2.0, 1.0, 1.0, 1.0, 2.0, 6.0, 4.0, 5.0, 9.8];

fn variables() -> [Variable; 7] {
    [
        Variable::real("rate", 0.0, 9.0, None),
        Variable::new("wells", Domain::Integer { min: 1, max: 8, log: false }, None),
        Variable::new("pump", Domain::Choice { choices: vec!["small".into(), "large".into()] }, None),
        Variable::new("size", Domain::Choice { choices: vec![10.into(), 25.5.into()] }, None),
        Variable::real("x", 0.0, 9.0, Some(3)),
        Variable::real("y", 0.0, 9.0, Some(2)),
        Variable::real("g", 9.8, 9.8, None),
    ]
}

fn formulas(objective: &str, constraints: &[&str], derived: &[(&str, &str)]) -> Formulas {
    Formulas {
        constraints: constraints.iter().map(|&text| text.into()).collect(),
        derived: derived
            .iter()
            .map(|&(name, text)| (name.into(), Definition::Expression(text.into())))
            .collect(),
        ..Formulas::new(Objective::Expression(objective.into()))
    }
}

fn calibration(measure: Measure, observed: Vec<Observed>) -> Formulas {
    let mut formulas = Formulas::new(Objective::Calibration(observed));
    (formulas.goal, formulas.calibration.measure) = (measure.goal(), measure);
    formulas
}

fn scorer(formulas: &Formulas) -> Scorer {
    Scorer::of(&variables(), formulas).unwrap()
}

fn refusal(formulas: &Formulas) -> String {
    Scorer::of(&variables(), formulas).map(drop).unwrap_err().to_string()
}

fn score(formulas: &Formulas, outputs: &Outputs) -> Result<Score, Failure> {
    scorer(formulas).score(&Point(POINT.into()), outputs)
}

fn outputs<'a>(pairs: impl IntoIterator<Item = (&'a str, f64)>) -> Outputs {
    pairs.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

fn array(name: &str, values: &[f64]) -> Outputs {
    (1..).zip(values).map(|(number, &value)| (format!("{name}{number}"), value)).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-12 * (1.0 + expected.abs()), "{found} is not {expected}");
}
