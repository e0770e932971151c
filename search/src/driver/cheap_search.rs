//! A second copy of the strategy, which makes several times as many proposals and has the cheap model try them.
//!
//! The true simulation gets only those that promise to beat the best true result. The first copy takes them as
//! it would points that the job gave. It learns from true results alone, so no cheap one can mislead it.

use orebody_shared::catalog::OptionError;
use serde::{Deserialize, Serialize};

use crate::problem::state::{self, Unreadable};
use crate::problem::{Batch, Cheap, Config, Context, History, Random, Strategy, fill};
use crate::strategies;

/// Cheap proposals for each true evaluation, and the same while none of them passes the screening.
const PACE: usize = 4;
const IDLE_PACE: usize = 1;
/// It is idle after this many true evaluations without one of its points, and at least so many rounds.
const IDLE_AFTER: usize = 80;
const IDLE_AFTER_ROUNDS: usize = 4;
/// It makes up for at most this many true evaluations at once, or for a round.
const MOST_ARREARS: usize = 64;

pub(super) struct CheapSearch {
    config: Config,
    strategy: Box<dyn Strategy>,
    /// How many cheap results the strategy has been told.
    passed_on: usize,
    pacing: Pacing,
}

#[derive(Default, Serialize, Deserialize)]
struct Pacing {
    /// The true trials that have been made up for.
    counted: usize,
    /// Cheap proposals that are due.
    owed: usize,
    /// The true trial before which none of its points is taken. At first, that at which it set out.
    next_turn: Option<usize>,
}

impl CheapSearch {
    pub(super) fn new(of: &Config, cheap: &History) -> Result<Self, OptionError> {
        let config = Config {
            budget: of.budget.saturating_mul(PACE as u64),
            seed: !of.seed,
            scorer: None,
            ..of.clone()
        };
        let (strategy, passed_on) = (strategies::build(&config)?, cheap.told().len());
        Ok(Self { config, strategy, passed_on, pacing: Pacing::default() })
    }

    pub(super) fn is_idle(&self, true_trials: usize, slots: usize) -> bool {
        self.pacing
            .next_turn
            .is_some_and(|turn| true_trials > turn + IDLE_AFTER.max(IDLE_AFTER_ROUNDS * slots))
    }

    /// Learns the cheap results, and gives up to `room` of the points that are due. `of` is the true search's.
    pub(super) fn advance(&mut self, of: &Context, cheap: &Cheap, room: usize) -> Vec<Vec<f64>> {
        let Context { region, decision, slots, .. } = *of;
        let count = if cheap.is_trusted() { self.due(of.history.len(), slots).min(room) } else { 0 };
        let context =
            Context { config: &self.config, region, history: &cheap.history, cheap: None, decision, slots };
        self.strategy.tell(&context, &cheap.history.told()[self.passed_on..]);
        self.passed_on = cheap.history.told().len();
        if count == 0 {
            return Vec::new();
        }
        self.pacing.owed -= count;
        propose(&mut *self.strategy, &context, count)
    }

    fn due(&mut self, true_trials: usize, slots: usize) -> usize {
        let pace = if self.is_idle(true_trials, slots) { IDLE_PACE } else { PACE };
        let Pacing { counted, owed, next_turn } = &mut self.pacing;
        *owed = (*owed + pace * true_trials.saturating_sub(*counted)).min(pace * MOST_ARREARS.max(slots));
        *counted = true_trials;
        next_turn.get_or_insert(true_trials);
        *owed
    }

    /// Gives at most every second place to a point that has passed the screening.
    pub(super) fn offer(&mut self, context: &Context, cheap: &Cheap, batch: &mut Batch) {
        let first = batch.next_trial();
        if cheap.is_trusted() && self.pacing.next_turn.is_some_and(|turn| turn <= first) {
            super::screening::offer(context, cheap, batch.room().div_ceil(2), batch);
            if batch.next_trial() > first {
                self.pacing.next_turn = Some(first + 2 * (batch.next_trial() - first));
            }
        }
    }

    pub(super) fn save(&mut self) -> Vec<u8> {
        state::encode(&(&self.pacing, self.strategy.save()))
    }

    pub(super) fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        let (pacing, strategy): (Pacing, Vec<u8>) = state::decode(bytes)?;
        self.strategy.load(&strategy).map(|()| self.pacing = pacing)
    }
}

fn propose(strategy: &mut dyn Strategy, context: &Context, count: usize) -> Vec<Vec<f64>> {
    let mut batch = Batch::new(context.region, context.history, count);
    let mut random = Random::new(context.config.seed, context.decision);
    strategy.ask(context, &mut batch, &mut random);
    fill(context.region, context.history, &mut batch, &mut random);
    batch.into_units()
}
