//! The frame that DMSS, MADS and Nelder–Mead share: whenever a slot is free, another local search begins.

use crate::problem::findings::Findings;
use crate::problem::{Batch, Context, History, Persistent, Random, Strategy};
use crate::solver::{LocalSearches, Method, offer_start};

pub(super) trait Restarts: Method {
    /// The very first search begins at the best point so far, or the job's first, or else, if this is set, the centre.
    const BEGINS_AT_CENTRE: bool = true;

    fn draw_start(_: &mut Self::Memory, context: &Context, random: &mut Random) -> Vec<f64> {
        context.region.uniform(random)
    }

    fn launch(memory: &Self::Memory, is_first: bool, context: &Context, random: &mut Random) -> Self::Launch;

    fn is_done(self, _: &Self::Memory) -> bool {
        false
    }

    fn findings(self, _: &mut Self::Memory, _: &History) -> Option<Findings> {
        None
    }

    fn into_strategy(self) -> Box<dyn Strategy> {
        Box::new(Multistart { method: self, state: Default::default() })
    }
}

struct Multistart<M: Method> {
    method: M,
    /// Whether any search has begun, and those that run.
    state: (bool, LocalSearches<M>),
}

impl<M: Restarts> Strategy for Multistart<M> {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        self.state.1.catch_up(self.method, context);
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let (history, (has_begun, searches)) = (context.history, &mut self.state);
        searches.offer(context, batch);
        while batch.room() > 0 && !self.method.is_done(&searches.memory) {
            let is_first = !std::mem::replace(has_begun, true);
            let mut start = history.best().or(history.pending().first().copied()).filter(|_| is_first);
            if start.is_none() && is_first && M::BEGINS_AT_CENTRE {
                start = offer_start(context, batch, random, |_| vec![0.5; context.region.dimension()]);
            }
            let draw = |random: &mut Random| M::draw_start(&mut searches.memory, context, random);
            let Some(start) = start.or_else(|| offer_start(context, batch, random, draw)) else { return };
            let launch = M::launch(&searches.memory, is_first, context, random);
            searches.launch(self.method, start, launch, context, batch);
        }
    }

    fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        self.state.1.awaited_estimates()
    }

    fn holds_back(&self) -> bool {
        self.method.is_done(&self.state.1.memory)
    }

    fn findings(&mut self, history: &History) -> Option<Findings> {
        self.method.findings(&mut self.state.1.memory, history)
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}
