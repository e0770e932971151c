//! Starts and ends trust regions. There is one at a time, unless there are more slots than one can use.

use serde::{Deserialize, Serialize};

use super::restart::Restarts;
use super::trust_region::TrustRegion;
use crate::linalg::squared_distance;
use crate::parameters::restarts::{
    FIRST_RADIUS, LATER_RADIUS, MOST_TRUST_REGIONS, SAME_BASIN, SLOTS_PER_VARIABLE,
};
use crate::problem::{Batch, Context, Random};

#[derive(Default, Serialize, Deserialize)]
pub struct TrustRegions {
    running: Vec<TrustRegion>,
    restarts: Restarts,
    /// Counts points, to deal them out in turn.
    dealt: usize,
}

impl TrustRegions {
    /// Returns those of the trials that trust regions proposed.
    pub fn tell(&mut self, context: &Context, ended: &[usize]) -> Vec<usize> {
        let (history, slots) = (context.history, context.slots / self.running.len().max(1));
        let steps: Vec<usize> =
            self.running.iter_mut().flat_map(|region| region.tell(context, ended)).collect();
        self.running.sort_by_key(|it| history.rank(it.best()));
        self.running.iter_mut().for_each(|region| region.update_radius(context, slots));
        let record = history.best().filter(|best| ended.contains(best));
        if let Some((leader, record)) = self.running.first_mut().zip(record) {
            leader.adopt(context, record);
        }
        for index in (0..self.running.len()).rev() {
            if self.running[index].has_stalled(context) || self.is_second_in_its_basin(context, index) {
                self.restarts.ended_at(self.running.remove(index).best());
            }
        }
        steps
    }

    fn is_second_in_its_basin(&self, context: &Context, index: usize) -> bool {
        let (history, region) = (context.history, &self.running[index]);
        let (centre, reach) = (region.best(), SAME_BASIN * SAME_BASIN * context.region.dimension() as f64);
        let mut others =
            self.running[..index].iter().map(TrustRegion::best).chain(self.restarts.minima().iter().copied());
        region.has_had_a_round()
            && others.any(|other| {
                history.rank(other) <= history.rank(centre)
                    && squared_distance(history.unit(other), history.unit(centre)) < reach
            })
    }

    /// Whether the best point is one at which a trust region has ended.
    pub fn trail(&self, context: &Context) -> bool {
        context.history.best().is_some_and(|best| self.restarts.minima().contains(&best))
    }

    /// In a noisy run, the trial that the model rates best. Later trust regions start behind, so theirs say nothing.
    pub fn incumbent(&self, context: &Context) -> Option<usize> {
        self.running
            .first()
            .filter(|_| context.config.noisy && self.restarts.minima().is_empty())
            .map(TrustRegion::centre)
    }

    pub fn propose(
        &mut self,
        context: &Context,
        best: usize,
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let affordable = context.slots / (SLOTS_PER_VARIABLE * (context.region.dimension() + 2));
        // Under noise, every further point at the same place helps.
        let wanted = if context.config.noisy { 1 } else { affordable.clamp(1, MOST_TRUST_REGIONS) };
        while self.running.len() < wanted {
            let busy: Vec<usize> = self.running.iter().map(TrustRegion::best).collect();
            let start = self.restarts.next(context.history, best, &busy);
            let first = busy.is_empty() && self.restarts.minima().is_empty();
            self.running.push(TrustRegion::new(
                context,
                start,
                if first { FIRST_RADIUS } else { LATER_RADIUS },
            ));
        }
        let (turns, regions) = (self.dealt..self.dealt + count, self.running.len());
        for (index, region) in self.running.iter_mut().enumerate() {
            let own = turns.clone().filter(|turn| turn % regions == index).count();
            if own > 0 {
                region.propose(context, own, batch, random);
            }
        }
        self.dealt = turns.end;
    }
}
