//! Works out the objective and the constraints from a point and its outputs.

mod formula;
mod operators;
#[cfg(test)]
mod tests;
mod tokens;
mod translate;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::Range;

pub(crate) use formula::Expression;
pub(crate) use tokens::is_plain_name;
pub(crate) use translate::Scope;

use crate::outcome::{DEFAULT_OUTPUT, Failure, FailureKind, Outputs, Score};
use crate::space::Point;
use crate::spec::{Goal, Job, Objective, Observed};
use crate::suggest;

/// What a precheck gives where a constraint is undefined, as `sqrt(x) <= 1` is below zero.
const UNDEFINED_VIOLATION: f64 = 1e100;

/// An expression of a stored job that cannot be read. Loading a job finds these in advance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("cannot read the expression \"{expression}\": {reason}")]
pub struct ScoringError {
    expression: String,
    reason: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExpressionError {
    pub(crate) message: String,
    /// The bytes of the expression that are at fault.
    pub(crate) at: Range<usize>,
    pub(crate) help: String,
}

impl ExpressionError {
    fn new(message: impl Into<String>, at: Range<usize>, help: impl Into<String>) -> Self {
        Self { message: message.into(), at, help: help.into() }
    }
}

#[derive(Clone, Debug)]
enum Measure {
    Expression(Box<Expression>),
    Residuals(Vec<Observed>),
}

#[derive(Clone, Debug)]
pub struct Scorer {
    goal: Goal,
    objective: Measure,
    constraints: Vec<Expression>,
}

impl Scorer {
    pub fn new(job: &Job) -> Result<Self, ScoringError> {
        let space = job.space();
        let scope = Scope::new(&space);
        let about = |text: &str, error: ExpressionError| ScoringError {
            expression: text.to_owned(),
            reason: error.message,
        };
        let objective = match &job.objective {
            Objective::Expression(text) => Measure::Expression(
                Expression::objective(text, &scope).map_err(|error| about(text, error))?.into(),
            ),
            Objective::Calibration(observed) => Measure::Residuals(
                observed.iter().filter(|observed| observed.weight != 0.0).cloned().collect(),
            ),
        };
        let constraint =
            |text: &String| Expression::constraint(text, &scope).map_err(|error| about(text, error));
        let constraints = job.constraints.iter().map(constraint).collect::<Result<_, _>>()?;
        Ok(Self { goal: job.goal, objective, constraints })
    }

    /// The outputs without which there is no score. A name may come more than once.
    pub fn needed_outputs(&self) -> impl Iterator<Item = &str> {
        let (expression, observed) = match &self.objective {
            Measure::Expression(expression) => (Some(&**expression), &[][..]),
            Measure::Residuals(observed) => (None, &observed[..]),
        };
        let named = expression.into_iter().chain(&self.constraints).flat_map(Expression::outputs);
        observed
            .iter()
            .map(|observed| observed.output.as_str())
            .chain(named.map(|output| output.name.as_str()))
    }

    pub fn score(&self, point: &Point, outputs: &Outputs) -> Result<Score, Failure> {
        let in_lower_case: OnceCell<HashMap<String, f64>> = OnceCell::new();
        let output = |name: &str| {
            outputs.get(name).copied().or_else(|| {
                let fold = || outputs.iter().map(|(name, &value)| (name.to_lowercase(), value)).collect();
                in_lower_case.get_or_init(fold).get(&name.to_lowercase()).copied()
            })
        };
        if let Some(name) = self.needed_outputs().find(|name| output(name).is_none()) {
            return Err(missing_output(name, outputs));
        }
        let value = |role: &str, expression: &Expression| {
            let value = expression.value(&point.0, &output);
            if value.is_finite() { Ok(value) } else { Err(not_finite(role, expression, &output)) }
        };
        let objective = match &self.objective {
            Measure::Expression(expression) => value("objective", expression)?,
            Measure::Residuals(observed) => sum_of_squares(observed, &output)?,
        };
        let constraints = self.constraints.iter().map(|constraint| value("constraint", constraint));
        Ok(Score { loss: self.goal.orient(objective), constraints: constraints.collect::<Result<_, _>>()? })
    }

    /// Whether some constraint is on variables alone.
    pub fn has_precheck(&self) -> bool {
        self.prechecks().next().is_some()
    }

    /// By how much the point exceeds the constraints on variables alone. Zero admits it. Always finite.
    pub fn precheck(&self, point: &Point) -> f64 {
        let violation = |constraint: &Expression| match constraint.value(&point.0, &|_| None) {
            excess if excess.is_nan() => UNDEFINED_VIOLATION,
            excess => excess.clamp(0.0, UNDEFINED_VIOLATION),
        };
        self.prechecks().fold(0.0, |sum, constraint| sum + violation(constraint))
    }

    fn prechecks(&self) -> impl Iterator<Item = &Expression> {
        self.constraints.iter().filter(|constraint| constraint.outputs().next().is_none())
    }
}

/// As in PEST, a weight multiplies its residual before that is squared.
fn sum_of_squares(observed: &[Observed], output: formula::OutputOf<'_>) -> Result<f64, Failure> {
    let mut sum = 0.0;
    for Observed { output: name, value, weight } in observed {
        let simulated = output(name).unwrap_or(f64::NAN);
        let residual = weight * (simulated - value);
        sum += residual * residual;
        if !sum.is_finite() {
            let message = format!("the sum of squared residuals is too large\n  `{name}` is {simulated:?}");
            return Err(Failure::new(FailureKind::Output, message));
        }
    }
    Ok(sum)
}

fn missing_output(name: &str, outputs: &Outputs) -> Failure {
    let given = || outputs.keys().map(String::as_str);
    let help = if given().eq([DEFAULT_OUTPUT]) {
        format!(
            "it gave one number, which is the output `{DEFAULT_OUTPUT}`; to name outputs, \
             give a JSON object such as {{\"{name}\": 1.5}}, or add [outputs] to the job"
        )
    } else if name == DEFAULT_OUTPUT {
        format!("say what to optimize with `objective = \"…\"` in the job: {}", suggest::help(name, given()))
    } else {
        suggest::help(name, given())
    };
    Failure::new(FailureKind::Output, format!("the simulation produced no `{name}`\n  {help}"))
}

fn not_finite(role: &str, expression: &Expression, output: formula::OutputOf<'_>) -> Failure {
    const MOST_SHOWN: usize = 8;
    let mut message =
        format!("the {role} \"{}\" has no finite value", orebody_formats::text::excerpt(&expression.text));
    let names: indexmap::IndexSet<&str> = expression.outputs().map(|output| output.name.as_str()).collect();
    for name in names.into_iter().take(MOST_SHOWN) {
        message += &format!("\n  `{name}` is {:?}", output(name).unwrap_or(f64::NAN));
    }
    Failure::new(FailureKind::Output, message)
}
