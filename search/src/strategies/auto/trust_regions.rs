//! Starts and ends trust regions. There is one at a time, unless there are more slots than one can use.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::restart::{Restarts, is_in_known_basin};
use super::trust_region::TrustRegion;
use crate::parameters::restarts::{MOST_TRUST_REGIONS, SLOTS_PER_VARIABLE};
use crate::problem::{Batch, Context, Random};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct TrustRegions {
    running: Vec<TrustRegion>,
    restarts: Restarts,
    /// Counts points, to deal them out in turn.
    dealt: usize,
}

impl TrustRegions {
    /// Returns those of the trials that trust regions proposed.
    pub(super) fn tell(&mut self, context: &Context, ended: &[usize]) -> Vec<usize> {
        let (history, slots) = (context.history, context.slots / self.running.len().max(1));
        let steps: Vec<usize> =
            self.running.iter_mut().flat_map(|region| region.tell(context, ended)).collect();
        self.running.sort_by_key(|it| history.rank(it.best()));
        self.running.iter_mut().for_each(|region| region.update_radius(context, slots));
        let record = history.best().filter(|best| ended.contains(best));
        if let Some((leader, record)) = self.running.first_mut().zip(record) {
            leader.adopt(record);
        }
        for index in (0..self.running.len()).rev() {
            let (better, region) =
                (self.running[..index].iter().map(TrustRegion::best), &self.running[index]);
            let others = better.chain(self.restarts.minima().iter().copied());
            if region.has_stalled(context)
                || (region.has_had_a_round() && is_in_known_basin(history, region.best(), others))
            {
                self.restarts.ended_at(self.running.remove(index).best());
            }
        }
        steps
    }

    /// Whether the best point is one at which a trust region has ended.
    pub(super) fn trail(&self, context: &Context) -> bool {
        context.history.best().is_some_and(|best| self.restarts.minima().contains(&best))
    }

    /// In a noisy run, the trial that the model rates best. Later trust regions start behind, so theirs say nothing.
    pub(super) fn incumbent(&self, context: &Context) -> Option<usize> {
        self.running
            .first()
            .filter(|_| context.config.noisy && self.restarts.minima().is_empty())
            .map(TrustRegion::centre)
    }

    pub(super) fn propose(
        &mut self,
        context: &Context,
        best: usize,
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        while self.running.len() < affordable_regions(context) {
            let busy: Vec<usize> = self.running.iter().map(TrustRegion::best).collect();
            let start = self.restarts.next(context.history, best, &busy);
            self.running.push(TrustRegion::new(context, start));
        }
        let shares = deal(self.dealt..self.dealt + count, self.running.len());
        for (region, own) in self.running.iter_mut().zip(shares).filter(|(_, own)| *own > 0) {
            region.propose(context, own, batch, random);
        }
        self.dealt += count;
    }
}

/// Under noise, every further point at the same place helps.
pub(super) fn affordable_regions(context: &Context) -> usize {
    let affordable = context.slots / (SLOTS_PER_VARIABLE * (context.region.dimension() + 2));
    if context.config.noisy { 1 } else { affordable.clamp(1, MOST_TRUST_REGIONS) }
}

/// How many of these turns fall to each region.
pub(super) fn deal(turns: Range<usize>, regions: usize) -> impl Iterator<Item = usize> {
    (0..regions).map(move |index| turns.clone().filter(|turn| turn % regions == index).count())
}
