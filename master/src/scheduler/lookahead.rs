//! Points that an asynchronous run keeps ready, so that a slot which comes free does not wait for a decision.
//!
//! A point that waits is chosen on older news. So there are only as many as come free while the strategy
//! thinks, which for a few slots and slow simulations is none.

use super::Time;

/// A reserve lasts through the decision that is being made, and the next.
const DECISIONS_COVERED: f64 = 2.0;
const LARGEST_SHARE_OF_SLOTS: f64 = 0.25;
/// How much of a slow decision is remembered after a quick one.
const MEMORY: f64 = 0.75;

#[derive(Default)]
pub(super) struct Lookahead {
    asked_at: Time,
    decision_seconds: f64,
}

impl Lookahead {
    pub(super) fn asked(&mut self, now: Time) {
        self.asked_at = now;
    }

    pub(super) fn answered(&mut self, now: Time) {
        self.decision_seconds = (now - self.asked_at).max(MEMORY * self.decision_seconds);
    }

    pub(super) fn reserve(&self, slots: u64, simulation_seconds: f64) -> u64 {
        let share_freed = DECISIONS_COVERED * self.decision_seconds / simulation_seconds.max(f64::EPSILON);
        (slots as f64 * share_freed.min(LARGEST_SHARE_OF_SLOTS)) as u64
    }
}
