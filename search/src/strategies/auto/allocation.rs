//! Divides the slots between trust regions and coordinate moves, by probability matching (Thierens 2005).
//!
//! Each has the share q / (q + q′), where q is its discounted reward for each simulation.

use serde::{Deserialize, Serialize};

use crate::parameters::allocation::*;
use crate::problem::{Context, gain};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Allocation {
    /// The best trial when the current round began.
    baseline: Option<usize>,
    results: usize,
    steps: Arm,
    moves: Arm,
    /// The fraction of a slot that is due to the coordinate moves.
    owed: f64,
}

#[derive(Default, Serialize, Deserialize)]
struct Arm {
    /// The most by which a result of this round beat the baseline.
    gain: f64,
    /// Of each round's whole gain.
    shares: Rate,
    sizes: Rate,
}

#[derive(Default, Serialize, Deserialize)]
struct Rate {
    reward: f64,
    count: f64,
}

impl Rate {
    fn end_round(&mut self, reward: f64) {
        (self.reward, self.count) = (DISCOUNT * self.reward + reward, DISCOUNT * self.count);
    }

    fn with_prior(&self, reward: f64) -> f64 {
        (self.reward + reward) / (self.count + PRIOR_COUNT)
    }
}

impl Allocation {
    pub(super) fn tell(&mut self, context: &Context, steps: &[usize], moves: &[usize]) {
        let history = context.history;
        if let Some(baseline) = self.baseline.map(|trial| history.rank(trial)) {
            for (arm, trials) in [(&mut self.steps, steps), (&mut self.moves, moves)] {
                // They must be small enough to be summed.
                let gains = trials.iter().map(|&trial| gain(baseline, history.rank(trial)).min(1e300));
                arm.gain = gains.fold(arm.gain, f64::max);
                arm.shares.count += trials.len() as f64;
                arm.sizes.count += trials.len() as f64;
                self.results += trials.len();
            }
        }
        if self.results >= context.slots.max(SHORTEST_ROUND) {
            // Gains shrink by orders of magnitude, so each round's count as shares of its whole.
            let whole = (self.steps.gain + self.moves.gain).max(f64::MIN_POSITIVE);
            for arm in [&mut self.steps, &mut self.moves] {
                let gain = std::mem::take(&mut arm.gain);
                arm.shares.end_round(gain / whole);
                arm.sizes.end_round(gain);
            }
            self.results = 0;
        }
        if self.results == 0 {
            self.baseline = history.best();
        }
    }

    /// How many of `room` points the trust regions get. In a race, `stakes` is what they hope to gain.
    pub(super) fn for_trust_regions(&mut self, room: usize, trailing: bool, stakes: Option<f64>) -> usize {
        let (steps, moves) = (&self.steps, &self.moves);
        let part = |moves: f64, steps: f64| moves / (moves + steps + f64::MIN_POSITIVE);
        let by_shares = part(moves.shares.with_prior(0.0), steps.shares.with_prior(PRIOR_STEP_REWARD));
        // A trust region that polishes a poor basin wins most rounds, by far less than a move to a better one.
        let by_sizes = part(moves.sizes.with_prior(0.0), steps.sizes.with_prior(stakes.unwrap_or(0.0)));
        let share = match stakes {
            Some(_) => by_sizes.max(LEAST_SHARE_IN_RACE),
            None => by_sizes.max(LEAST_SHARE).max(if trailing { TRAILING_SHARE } else { by_shares }),
        };
        self.owed += room as f64 * share.min(MOST_SHARE);
        let taken = (self.owed as usize).min(room);
        self.owed -= taken as f64;
        room - taken
    }
}
