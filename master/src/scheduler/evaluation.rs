//! An evaluation that has no result yet, and the attempts at it.

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::space::Point;

use super::Time;
use super::event::Identity;
use crate::record::{AttemptOutcome, EvaluationId, WorkerId};

/// After a restart, the workers that could give a second opinion need this long to come back.
const DOUBT_GRACE_AFTER_LOAD: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct StoredEvaluation {
    pub id: EvaluationId,
    pub point: Point,
    pub attempts: Vec<StoredAttempt>,
}

#[derive(Clone)]
pub(crate) struct StoredAttempt {
    pub number: u32,
    pub worker: Identity,
    pub outcome: AttemptOutcome,
    pub failure: Option<Failure>,
    /// Seconds since it started.
    pub age: f64,
}

pub(super) struct Evaluation {
    pub point: Point,
    pub last_attempt: u32,
    pub live: Vec<Live>,
    /// Attempts whose results have been taken, and must not be taken twice.
    pub reported: Vec<u32>,
    /// Attempts whose workers vanished.
    pub lost: Vec<u32>,
    pub failures: u32,
    pub doubts: Vec<Doubt>,
    pub launches: LaunchFailures,
}

/// Tells a point that cannot be launched from workers that can launch nothing.
#[derive(Default)]
pub(super) struct LaunchFailures {
    /// How many successes the run had at the last of them.
    successes: u64,
    in_a_row: u32,
    /// How often it has been deferred. Each time but the first, another point had succeeded in between.
    deferrals: u32,
}

impl LaunchFailures {
    const BEFORE_DEFERRAL: u32 = 2;
    const MOST_DEFERRALS: u32 = 4;

    /// Only a worker that `has_just_succeeded` shows anything about the point.
    pub(super) fn add(&mut self, successes: u64, has_just_succeeded: bool) {
        if self.successes != successes {
            (self.successes, self.in_a_row) = (successes, 0);
        }
        self.in_a_row = self.in_a_row.saturating_add(1);
        self.deferrals += u32::from(self.in_a_row == Self::BEFORE_DEFERRAL && has_just_succeeded);
    }

    /// Whether other points should be tried before this one is tried again.
    pub(super) fn is_deferred(&self, successes: u64) -> bool {
        self.successes == successes && self.in_a_row >= Self::BEFORE_DEFERRAL
    }

    pub(super) fn are_the_points_fault(&self) -> bool {
        self.deferrals >= Self::MOST_DEFERRALS
    }
}

pub(super) struct Live {
    pub number: u32,
    pub worker: WorkerId,
    pub started: Time,
}

/// A failure for which the worker may be to blame.
pub(super) struct Doubt {
    pub number: u32,
    pub worker: WorkerId,
    pub failure: Failure,
    pub seconds: f64,
    /// Until then, another worker may be about to join.
    pub stands_until: Time,
}

impl Doubt {
    pub(super) fn never_started(&self) -> bool {
        self.failure.kind == FailureKind::Launch
    }
}

impl Evaluation {
    pub(super) fn new(point: Point) -> Self {
        Self {
            point,
            last_attempt: 0,
            live: Vec::new(),
            reported: Vec::new(),
            lost: Vec::new(),
            failures: 0,
            doubts: Vec::new(),
            launches: LaunchFailures::default(),
        }
    }

    pub(super) fn restore(stored: StoredEvaluation, now: Time) -> Self {
        let mut evaluation = Self::new(stored.point);
        for StoredAttempt { number, worker, outcome, failure, age } in stored.attempts {
            evaluation.last_attempt = evaluation.last_attempt.max(number);
            if outcome.has_result() {
                evaluation.reported.push(number);
            }
            let worker = worker.id;
            match (outcome, failure) {
                (AttemptOutcome::Running, _) => {
                    evaluation.live.push(Live { number, worker, started: now - age })
                }
                (AttemptOutcome::Lost, _) => evaluation.lost.push(number),
                (AttemptOutcome::Failed, _) => evaluation.failures += 1,
                (AttemptOutcome::Doubted, Some(failure)) => {
                    let stands_until = now + DOUBT_GRACE_AFTER_LOAD;
                    evaluation.doubts.push(Doubt { number, worker, failure, seconds: 0.0, stands_until });
                }
                _ => {}
            }
        }
        evaluation
    }

    pub(super) fn take_live(&mut self, number: u32) -> Option<Live> {
        let index = self.live.iter().position(|live| live.number == number)?;
        Some(self.live.remove(index))
    }

    pub(super) fn is_doubted_on(&self, worker: &WorkerId) -> bool {
        self.doubts.iter().any(|doubt| doubt.worker == *worker)
    }
}
