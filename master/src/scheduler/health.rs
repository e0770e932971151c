//! How far a run trusts a worker. A node that lacks one job's program may be fine for another.

use std::collections::BTreeSet;

use super::Time;
use super::throttle::Throttle;
use crate::record::EvaluationId;

/// This many failures in a row make a worker suspect, and this many proven faults set it aside.
const TOLERATED: u32 = 3;
const SHORTEST_REST: f64 = 30.0;
const MOST_DOUBLINGS: u32 = 5;

#[derive(Default)]
pub(super) struct Health {
    /// It has run the job with success.
    pub proven: bool,
    /// Evaluations whose failure here is not yet explained.
    pub doubts: BTreeSet<EvaluationId>,
    pub throttle: Throttle,
    failures_in_a_row: u32,
    /// Failures since its last success that were its own fault.
    faults: u32,
    rests: u32,
    rests_until: Time,
    last_error: String,
}

impl Health {
    pub(super) fn succeeded(&mut self) {
        let Self { doubts, mut throttle, .. } = std::mem::take(self);
        throttle.on_success();
        *self = Self { proven: true, doubts, throttle, ..Self::default() };
    }

    pub(super) fn failed(&mut self, message: &str) {
        self.failures_in_a_row = self.failures_in_a_row.saturating_add(1);
        message.lines().next().unwrap_or_default().clone_into(&mut self.last_error);
    }

    /// `seconds` is how long the failure took. Answers whether this fault is the one that sets the worker aside.
    pub(super) fn blame(&mut self, seconds: f64, now: Time) -> bool {
        if self.failures_in_a_row == 0 {
            // It has succeeded since, so the fault has passed.
            return false;
        }
        self.faults = self.faults.saturating_add(1);
        if self.is_set_aside() && self.rests_until <= now {
            // A trial on a node that fails slowly holds a point up, so such trials are rarer.
            let rest = SHORTEST_REST.max(10.0 * seconds);
            self.rests_until = now + rest * f64::from(1 << self.rests.min(MOST_DOUBLINGS));
            self.rests += 1;
        }
        self.faults == TOLERATED
    }

    pub(super) fn is_set_aside(&self) -> bool {
        self.faults >= TOLERATED
    }

    /// Whether a worker that has been set aside may try one point again.
    pub(super) fn is_due_a_trial(&self, now: Time) -> bool {
        self.rests_until <= now && self.doubts.is_empty()
    }

    /// Whether a whole load of points has failed here, with no explanation yet.
    pub(super) fn is_suspended(&self, capacity: u32) -> bool {
        self.doubts.len() >= TOLERATED.max(capacity) as usize
    }

    pub(super) fn has_faults(&self) -> bool {
        self.faults > 0
    }

    pub(super) fn keeps_failing(&self) -> bool {
        self.failures_in_a_row >= TOLERATED || self.has_faults()
    }

    pub(super) fn is_trusted(&self) -> bool {
        self.proven && !self.keeps_failing()
    }

    /// Whether no more than `failures` have followed its last success.
    pub(super) fn has_succeeded_within(&self, failures: u32) -> bool {
        self.proven && self.failures_in_a_row <= failures
    }

    pub(super) fn has_clean_record(&self) -> bool {
        self.failures_in_a_row == 0
    }

    pub(super) fn last_error(&self) -> &str {
        &self.last_error
    }
}
