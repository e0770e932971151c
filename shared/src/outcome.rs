//! What comes back from a simulation, and what it means for the search.

use std::cmp::Ordering;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// A simulation's named results. All are finite.
pub type Outputs = IndexMap<String, f64>;

/// The same, packed: results that have the same outputs share one list of names.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct OutputVector {
    names: Arc<[String]>,
    values: Arc<[f64]>,
}

impl OutputVector {
    /// `None` unless there is a value for each name.
    pub fn new(names: Arc<[String]>, values: Arc<[f64]>) -> Option<Self> {
        (names.len() == values.len()).then_some(Self { names, values })
    }

    pub fn names(&self) -> &Arc<[String]> {
        &self.names
    }

    pub fn values(&self) -> &Arc<[f64]> {
        &self.values
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.names.iter().map(String::as_str).zip(self.values.iter().copied())
    }
}

impl From<&OutputVector> for Outputs {
    fn from(outputs: &OutputVector) -> Self {
        outputs.iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}

impl From<&Outputs> for OutputVector {
    fn from(outputs: &Outputs) -> Self {
        Self { names: outputs.keys().cloned().collect(), values: outputs.values().copied().collect() }
    }
}

/// The name of the output that a bare number stands for.
pub const DEFAULT_OUTPUT: &str = "objective";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    /// The first line stands alone as the reason. Further lines give detail.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureKind {
    /// The simulation never started, for a reason that any point would meet on this worker:
    /// a missing program, a full disk.
    Launch,
    /// It exited with an error, was killed, or reported an error.
    Crash,
    Timeout,
    /// It ended well, but an output is missing or unusable.
    Output,
    /// Too many workers were lost while they ran it.
    LostWorkers,
}

/// The kinds are fixed by the protocol, so workers of every release mark their own faults by these first words.
const WORKER: &str = "the worker";

impl Failure {
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// A fault that is surely the machine's. `what` completes "the worker …".
    #[doc(hidden)]
    pub fn of_worker(what: impl std::fmt::Display) -> Self {
        Self::new(FailureKind::Launch, format!("{WORKER} {what}"))
    }

    /// Whether neither the job nor the point can be the cause, as with a full disk. A missing program
    /// may be the job's mistake.
    #[doc(hidden)]
    pub fn is_workers_fault(&self) -> bool {
        self.kind == FailureKind::Launch && self.message.starts_with(WORKER)
    }
}

/// The job's objective and constraints, worked out from a point and its outputs. All are finite.
#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    /// Lower is better: the objective, negated when the job maximizes.
    pub loss: f64,
    /// One for each of the job's constraints, which holds where its number is at most zero.
    pub constraints: Vec<f64>,
}

impl Score {
    pub fn violation(&self) -> f64 {
        self.constraints.iter().fold(0.0, |sum, excess| sum + excess.max(0.0)).min(f64::MAX)
    }

    pub fn feasible(&self) -> bool {
        self.violation() == 0.0
    }

    pub fn rank(&self) -> Rank {
        Rank { violation: self.violation(), loss: self.loss }
    }
}

/// The order of results, by Deb's feasibility rules: lower is better, a feasible result comes before any
/// infeasible one, and infeasible ones go by their violation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Rank {
    pub violation: f64,
    pub loss: f64,
}

impl Rank {
    /// Behind every result.
    pub const FAILED: Self = Self { violation: f64::INFINITY, loss: f64::INFINITY };
}

impl Ord for Rank {
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding zero turns -0 into 0.
        let order = |a: f64, b: f64| (a + 0.0).total_cmp(&(b + 0.0));
        order(self.violation, other.violation).then_with(|| order(self.loss, other.loss))
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rank {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rank {}
