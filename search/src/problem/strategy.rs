//! What a strategy is, and what it may look at.

use super::findings::Findings;
use super::state::Unreadable;
use super::{Batch, Cheap, Config, History, Persistent, Random, Region};

/// What a strategy may look at during a decision. The region has at least one dimension.
pub(crate) struct Context<'a> {
    pub config: &'a Config,
    pub region: &'a Region,
    pub history: &'a History,
    pub cheap: Option<&'a Cheap>,
    pub decision: u64,
    /// How many points run at a time: the papers' P.
    pub slots: usize,
}

impl Context<'_> {
    /// Whether this many results since the last round make another.
    pub(crate) fn ends_round(&self, results: usize) -> bool {
        results >= self.slots || (results > 0 && self.history.pending().is_empty())
    }

    pub(crate) fn is_constrained(&self) -> bool {
        self.config.constraints > 0 || self.region.has_precheck()
    }
}

/// Each decision is one `tell` and one `ask`.
///
/// For a run to resume exactly, all that a strategy remembers must either be in `state`, or be a function
/// of the history that does not depend on when it was worked out. A strategy that was not loaded must be
/// able to take over any history.
pub(crate) trait Strategy: Send {
    /// `ended` are the trials, failed ones too, that the history has learned since the last decision.
    fn tell(&mut self, _context: &Context, _ended: &[usize]) {}

    /// Offers points to the batch. Room that is left over is filled with random points.
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random);

    /// In a noisy run, the trial that the strategy believes to be the best, if it knows better than the results.
    fn incumbent(&self, _context: &Context) -> Option<usize> {
        None
    }

    /// The snapped, admissible points whose cheap results it waits for.
    fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// Whether the room that it left is to stay empty. With no point and none in flight, it has converged.
    fn holds_back(&self) -> bool {
        false
    }

    /// What it has found beyond a best point, if that has changed since the last call.
    fn findings(&mut self, _: &History) -> Option<Findings> {
        None
    }

    /// What is stored with each decision.
    fn state(&mut self) -> Option<&mut dyn Persistent> {
        None
    }

    fn save(&mut self) -> Vec<u8> {
        self.state().map(|state| state.save()).unwrap_or_default()
    }

    fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        self.state().map_or(Ok(()), |state| state.load(bytes))
    }
}
