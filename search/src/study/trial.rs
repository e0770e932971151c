//! A point that was handed out, and what came of it.

use std::sync::Arc;

use orebody_shared::outcome::{DEFAULT_OUTPUT, Outputs, Score};
use orebody_shared::scoring::Scorer;
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::Goal;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Error;
use crate::driver::Observation;

/// What an evaluation gave. A number, an array of named numbers, and an `Option` of either all turn into one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// If the objective or a constraint needs one that is not finite, the trial has failed.
    Outputs(Outputs),
    Failed,
}

impl From<f64> for Outcome {
    fn from(objective: f64) -> Self {
        [(DEFAULT_OUTPUT, objective)].into()
    }
}

impl<const N: usize> From<[(&str, f64); N]> for Outcome {
    fn from(outputs: [(&str, f64); N]) -> Self {
        outputs.into_iter().collect()
    }
}

impl<N: Into<String>> FromIterator<(N, f64)> for Outcome {
    fn from_iter<I: IntoIterator<Item = (N, f64)>>(outputs: I) -> Self {
        Self::Outputs(outputs.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}

impl<T: Into<Self>> From<Option<T>> for Outcome {
    fn from(outcome: Option<T>) -> Self {
        outcome.map_or(Self::Failed, Into::into)
    }
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub(super) id: u64,
    /// Its index among the function's trials, or among the cheap model's.
    pub(super) number: usize,
    pub(super) record: Record,
    pub(super) space: Arc<Space>,
    pub(super) goal: Goal,
}

/// What is saved of a trial.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) point: Point,
    pub(super) unit: Vec<f64>,
    pub(super) is_cheap: bool,
    pub(super) proposed_in: Option<u64>,
    pub(super) ending: Option<Ending>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ending {
    /// The first that knows of it.
    pub(super) decision: u64,
    pub(super) outputs: Option<Outputs>,
    #[serde(skip)]
    score: Option<Score>,
    /// Empty unless there are several.
    #[serde(skip)]
    objectives: Vec<f64>,
}

impl Ending {
    pub(super) fn observation(&self) -> Observation {
        self.score.clone().map_or(Observation::Failed, Observation::Scored)
    }

    pub(super) fn of(outcome: Outcome, point: &Point, scorer: &Scorer, decision: u64) -> Result<Self, Error> {
        let outputs = match outcome {
            Outcome::Outputs(mut outputs)
                if outputs.iter().all(|(name, it)| it.is_finite() || !scorer.uses(name)) =>
            {
                outputs.retain(|_, value| value.is_finite());
                Some(outputs)
            }
            _ => None,
        };
        let score = outputs.as_ref().map(|outputs| scorer.score(point, outputs)).transpose();
        let score = score.map_err(|failure| Error::Unscored(failure.message))?;
        let losses = outputs.iter().flat_map(|outputs| scorer.losses(point, outputs).unwrap_or_default());
        let objectives = losses.zip(scorer.objectives()).map(|(loss, it)| it.goal.orient(loss)).collect();
        Ok(Self { decision, outputs, score, objectives })
    }
}

impl Trial {
    /// Counts from 1.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The value of a variable, or of an array's element.
    pub fn value(&self, name: &str) -> Option<Value> {
        self.space.flat(&self.record.point).find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// The same, for one that is a number of any kind.
    pub fn real(&self, name: &str) -> Result<f64, Error> {
        let value = self.value(name).ok_or_else(|| Error::Invalid(self.space.unknown(name)))?;
        value
            .as_f64()
            .ok_or_else(|| Error::Invalid(format!("`{name}` is {value}, which is no number\n  use `value`")))
    }

    /// All the variables by their names, with arrays as arrays.
    pub fn values(&self) -> Map<String, Value> {
        self.space.to_json(&self.record.point)
    }

    /// A number for each variable and element, in the order in which they were added. A choice is its index.
    pub fn numbers(&self) -> &[f64] {
        &self.record.point.0
    }

    /// Whether it is for the cheap model. Such a trial costs no budget, and is never the best.
    pub fn is_cheap(&self) -> bool {
        self.record.is_cheap
    }

    pub fn is_pending(&self) -> bool {
        self.record.ending.is_none()
    }

    /// `None` if it is pending or has failed.
    pub fn outputs(&self) -> Option<&Outputs> {
        self.record.ending.as_ref()?.outputs.as_ref()
    }

    /// With several objectives, their values in the order in which they were added. Empty if it has no result.
    pub fn objectives(&self) -> &[f64] {
        self.record.ending.as_ref().map_or(&[], |it| &it.objectives)
    }

    /// `None` if it is pending or has failed. Of several, it is the first.
    pub fn objective(&self) -> Option<f64> {
        self.score().map(|score| self.goal.orient(score.loss))
    }

    /// Whether it has a result that meets every constraint.
    pub fn is_feasible(&self) -> bool {
        self.score().is_some_and(Score::feasible)
    }

    pub(super) fn score(&self) -> Option<&Score> {
        self.record.ending.as_ref()?.score.as_ref()
    }
}
