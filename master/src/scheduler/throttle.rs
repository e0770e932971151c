//! How many of a run's simulations a worker can bear at a time, such as for the room on its disk.
//!
//! As in congestion control, a fault lowers the limit to what was running beside it, and successes raise it
//! again. A probe that fails may cost simulations, so each such probe doubles the wait for the next.

const MOST_ROUNDS_BETWEEN_PROBES: u32 = 16;

pub(super) struct Throttle {
    limit: u32,
    successes: u32,
    /// Rounds of `limit` successes before the limit rises.
    rounds: u32,
    /// By how much it then rises. This doubles while all goes well, so that a passing fault costs little.
    step: u32,
}

impl Default for Throttle {
    fn default() -> Self {
        Self { limit: u32::MAX, successes: 0, rounds: 1, step: 1 }
    }
}

impl Throttle {
    pub(super) fn limit(&self) -> u32 {
        self.limit
    }

    pub(super) fn on_fault(&mut self, others_running: u32) {
        let was_probing = self.step > 1;
        let rounds = if was_probing { MOST_ROUNDS_BETWEEN_PROBES.min(2 * self.rounds) } else { self.rounds };
        *self = Self { limit: self.limit.min(others_running).max(1), successes: 0, rounds, step: 1 };
    }

    pub(super) fn on_success(&mut self) {
        self.successes = self.successes.saturating_add(1);
        let rounds = if self.step > 1 { 1 } else { self.rounds };
        if self.successes >= self.limit.saturating_mul(rounds) {
            (self.limit, self.step) = (self.limit.saturating_add(self.step), self.step.saturating_mul(2));
            self.successes = 0;
        }
    }
}
