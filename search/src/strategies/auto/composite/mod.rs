//! `auto` for a job whose formulas use several outputs. It models the outputs, and applies the formulas to them.
//!
//! One trust region runs at a time, or more if there are many slots. Beside it, a model of the whole run picks points
//! to probe, and when a region has converged the best of those starts the next. The end of the budget polishes the
//! best point.

mod probes;
mod region;
mod steps;

use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use self::probes::Probes;
use self::region::CompositeRegion;
use super::restart::{is_in_known_basin, remember};
use super::trust_regions::{affordable_regions, deal};
use crate::parameters::composite::*;
use crate::parameters::restarts::SAME_BASIN;
use crate::problem::{Batch, Context, Formulas, Random};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct CompositeSearch {
    running: Vec<CompositeRegion>,
    /// The trials at which the latest trust regions ended.
    minima: Vec<usize>,
    probes: Probes,
    /// The budget whose end has been given to the best point.
    polished_for: u64,
    /// Counts points, to deal them out in turn.
    dealt: usize,
}

impl CompositeSearch {
    /// Whether it is the better search from here on. A loss without squares or kinks gains from a model of the
    /// outputs only at first: a model of the loss itself gives more digits, and is better at bumps and noise.
    pub(super) fn leads(&self, context: &Context, formulas: &Formulas) -> bool {
        let can_step = context.region.axes().iter().any(|axis| !matches!(axis, Axis::Unordered { .. }));
        can_step && (!formulas.is_smooth() || (self.minima.is_empty() && !context.config.noisy))
    }

    pub(super) fn incumbent(&self) -> Option<usize> {
        self.running.first().map(|region| region.centre)
    }

    pub(super) fn tell(&mut self, context: &Context, formulas: &Formulas, ended: &[usize]) {
        let history = context.history;
        self.running.iter_mut().for_each(|region| region.tell(context, formulas));
        self.running.sort_by_key(|region| history.rank(region.best));
        let record = history.best().filter(|best| ended.contains(best));
        if let Some((leader, record)) = self.running.first_mut().zip(record) {
            leader.adopt(context, record);
        }
        for index in (0..self.running.len()).rev() {
            let own = self.running[index].best;
            let others = self.running[..index].iter().map(|it| it.best).chain(self.minima.iter().copied());
            let is_known = Some(own) != history.best() && is_in_known_basin(history, own, others, SAME_BASIN);
            if is_known || self.running[index].has_stalled(context) {
                remember(&mut self.minima, self.running.remove(index).best);
            }
        }
    }

    pub(super) fn propose(
        &mut self,
        context: &Context,
        formulas: &Formulas,
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let Some(best) = context.history.best() else { return };
        self.start_regions(context, best);
        let turns = self.dealt..self.dealt + count;
        let (slots, dimension) = (context.slots, context.region.dimension());
        // A round of about d points can give a whole Jacobian, which the first region needs more than it needs probes.
        let is_for_jacobian = self.minima.is_empty() && (PROBE_EVERY + 1..=2 * dimension).contains(&slots);
        let probes = match self.running.len() {
            0 => count,
            _ if slots < PROBE_EVERY || is_for_jacobian || dimension > MOST_DIMENSIONS_TO_PROBE => 0,
            _ => turns.end / PROBE_EVERY - turns.start / PROBE_EVERY,
        };
        let shares = deal(turns.start..turns.end - probes, self.running.len());
        for (region, own) in self.running.iter_mut().zip(shares).filter(|(_, own)| *own > 0) {
            region.propose(context, formulas, own, batch, random);
        }
        batch.trace("a trust region on the outputs");
        self.probes.offer(context, formulas, &self.minima, probes, batch, random);
        batch.trace("a probe for another basin");
        self.dealt = turns.end;
    }

    fn start_regions(&mut self, context: &Context, best: usize) {
        let (budget, dimension) = (context.config.budget, context.region.dimension());
        let radius = FIRST_RADIUS * (dimension as f64).sqrt().sqrt();
        let reserve = (budget / 10).min((POLISHING * (dimension + 1 + context.slots)) as u64);
        if self.minima.contains(&best)
            && self.polished_for != budget
            && context.history.len() as u64 + reserve > budget
        {
            (self.running, self.polished_for) =
                (vec![CompositeRegion::new(context, best, radius / 100.0, 0.0)], budget);
        }
        while self.running.len() < affordable_regions(context) {
            let is_free = !self.minima.contains(&best) && self.running.iter().all(|it| it.best != best);
            let Some(start) = is_free.then_some(best).or_else(|| self.probes.take_best(context)) else {
                return;
            };
            self.running.push(CompositeRegion::new(context, start, radius, TOLERANCE));
        }
    }
}
