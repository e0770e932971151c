//! What the scheduler and the store both speak of. The names of the variants are stored.

use std::sync::Arc;

use orebody_shared::outcome::{OutputVector, Rank, Score};
use orebody_shared::scoring::Scorer;
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::Job;
use strum::{Display, EnumString, IntoStaticStr};

/// Random, so that a worker never takes a run of another database for this one.
pub(crate) type RunId = u64;

/// Counts from 1 within a run.
pub(crate) type EvaluationId = u64;

pub(crate) type WorkerId = Arc<str>;

/// Follows a run's name in that of its cheap model. No run's own name has a slash.
pub(crate) const CHEAP_NAME: &str = "/cheap";

/// One launch of an evaluation's simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AttemptId {
    pub run: RunId,
    pub evaluation: EvaluationId,
    pub number: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Display, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum RunState {
    #[default]
    Running,
    Paused,
    Finished,
    Cancelled,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum StopReason {
    Evaluations,
    Time,
    Target,
    Exhausted,
    NoAdmissiblePoint,
    Converged,
    Cancelled,
    Failures,
    Strategy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum AttemptOutcome {
    Running,
    Ok,
    Failed,
    /// It failed, but the worker may be to blame and not the point.
    Doubted,
    /// It failed, and the point was not to blame.
    Excused,
    /// Its worker vanished, which the point may have caused.
    Lost,
    /// It ended without a result, through no fault of the point.
    Returned,
    /// The master no longer needed it.
    Stopped,
    /// Its result came after another attempt's.
    Duplicate,
}

impl AttemptOutcome {
    pub fn has_result(self) -> bool {
        !matches!(self, Self::Running | Self::Lost | Self::Returned | Self::Stopped)
    }
}

/// A run's job in its current revision, ready for use.
pub(crate) struct Plan {
    pub run: RunId,
    pub name: String,
    pub revision: u32,
    pub seed: u64,
    pub job: Job,
    pub space: Space,
    pub scorer: Scorer,
    /// The run that holds the evaluations of this one's cheap model.
    pub cheap: Option<RunId>,
    /// The run whose cheap model this one is, or was.
    pub cheap_for: Option<RunId>,
}

impl Plan {
    pub(crate) fn new(
        run: RunId,
        name: String,
        revision: u32,
        seed: u64,
        job: Job,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let (space, scorer) = (job.checked_space()?, Scorer::for_job(&job)?);
        Ok(Self { run, name, revision, seed, job, space, scorer, cheap: None, cheap_for: None })
    }

    pub(crate) fn is_cheap(&self) -> bool {
        self.cheap_for.is_some()
    }

    /// `None` unless the job has several objectives, and the result a value for each.
    pub(crate) fn losses(&self, point: &Point, outputs: &OutputVector) -> Option<Vec<f64>> {
        (!self.job.objectives.is_empty()).then(|| self.scorer.losses(point, &outputs.into()).ok())?
    }

    /// Its own name, or that of the run whose cheap model it is.
    pub(crate) fn true_name(&self) -> &str {
        self.name.split_once(CHEAP_NAME).map_or(&self.name, |(name, _)| name)
    }

    /// The `{seed}` of an evaluation. It is positive and fits the 32-bit integers of older simulators.
    pub(crate) fn evaluation_seed(&self, evaluation: EvaluationId) -> u64 {
        let hash = blake3::hash([self.seed.to_le_bytes(), evaluation.to_le_bytes()].as_flattened());
        let [a, b, c, d, ..] = *hash.as_bytes();
        u64::from(u32::from_le_bytes([a, b, c, d]) >> 1).max(1)
    }
}

/// A run's state and totals. It is always written whole, so that writing it twice does no harm.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub state: RunState,
    pub stop_reason: Option<StopReason>,
    pub error: Option<String>,
    /// Evaluations that count against the budget, finished or not.
    pub charged: u64,
    /// Known results that the job brought.
    pub imported: u64,
    pub ok: u64,
    pub failed: u64,
    pub decisions: u64,
    pub round: u64,
    /// The strategy's last answer was to wait for results.
    pub strategy_waits: bool,
    /// The strategy has no more points.
    pub strategy_done: Option<StopReason>,
    pub best: Option<Best>,
    pub elapsed: f64,
    pub deciding: f64,
    pub simulating: f64,
}

impl Progress {
    pub(crate) fn last_id(&self) -> EvaluationId {
        self.charged + self.imported
    }

    pub(crate) fn end(&mut self, state: RunState, reason: StopReason, error: Option<String>) {
        (self.state, self.stop_reason, self.error) = (state, Some(reason), error);
    }

    /// Feasible points rank first. Of equals the earliest id wins, whichever result came first.
    /// A stand-in is never the best.
    pub(crate) fn consider(&mut self, evaluation: EvaluationId, attempt: Option<u32>, score: &Score) {
        if score.is_stand_in(self.best.map(|best| best.rank)) {
            return;
        }
        let new = Best { evaluation, attempt, rank: score.rank() };
        if self.best.is_none_or(|old| (new.rank, evaluation) < (old.rank, old.evaluation)) {
            self.best = Some(new);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Best {
    pub evaluation: EvaluationId,
    /// `None` for an imported result.
    pub attempt: Option<u32>,
    pub rank: Rank,
}
