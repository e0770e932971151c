//! Starts and ends trust regions: a multistart whose descents are cut short, as in racing (Maron and Moore 1994).
//!
//! The first descent runs until the depth of its basin is known. If that basin's slopes account for the whole box,
//! it goes on to the bottom. Otherwise it is paused, and short descents from other starts race to find a deeper
//! basin. The last digits of the deepest are left to the end of the budget.

use std::ops::Range;

use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use super::restart::{Restarts, is_in_known_basin};
use super::survey::Survey;
use super::trust_region::{TrustRegion, window};
use crate::parameters::race::*;
use crate::parameters::restarts::{MOST_TRUST_REGIONS, SAME_BASIN, SLOTS_PER_VARIABLE};
use crate::problem::{Batch, Context, Random};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct TrustRegions {
    running: Vec<TrustRegion>,
    /// The one at the best point, while it waits for the end of the race.
    paused: Option<TrustRegion>,
    is_racing: bool,
    /// That of the first basin, when its depth was first known.
    trend: Option<f64>,
    /// How many descents in a row have led into known basins.
    repeats: usize,
    pub survey: Survey,
    restarts: Restarts,
    /// Counts points, to deal them out in turn.
    dealt: usize,
}

/// Why a trust region is taken out of the running.
#[derive(Debug, PartialEq)]
enum End {
    /// Its basin's depth is known, but not to the last digit.
    Settled,
    InKnownBasin,
    Stalled,
}

impl TrustRegions {
    /// Returns those of the trials that trust regions proposed.
    pub(super) fn tell(&mut self, context: &Context, ended: &[usize]) -> Vec<usize> {
        let (history, slots) = (context.history, context.slots / self.running.len().max(1));
        let regions = self.running.iter_mut().chain(&mut self.paused);
        let steps: Vec<usize> = regions.flat_map(|region| region.tell(context, ended)).collect();
        self.running.sort_by_key(|it| history.rank(it.best()));
        self.running.iter_mut().for_each(|region| region.update_radius(context, slots));
        let Some(best) = history.best() else { return steps };
        if ended.contains(&best) {
            self.hand_over(context, best);
        }
        let scale = self.scale(context, best);
        for index in (0..self.running.len()).rev() {
            if let Some(end) = self.end_of(context, index, best, scale) {
                self.end(context, index, end);
            }
        }
        if self.is_racing && affordable_descents(context) < 1.0 {
            self.finish_race(context, best);
        }
        steps
    }

    /// The paused trust region goes on. Those that may yet overtake it share the first half of the reserve.
    fn finish_race(&mut self, context: &Context, best: usize) {
        self.running.splice(..0, self.paused.take());
        self.survey.due = 0;
        if self.running.iter().all(|it| it.best() == best) || left(context) <= reserve(context) / 2.0 {
            self.running.retain(|it| it.best() == best);
            self.is_racing = false;
        }
    }

    /// Gives a new best point to the trust region that is to follow it up.
    fn hand_over(&mut self, context: &Context, best: usize) {
        let is_taken = self.running.first().is_some_and(|it| it.best() == best);
        let was_refined = |paused: &TrustRegion| {
            !is_taken && is_in_known_basin(context.history, paused.best(), [best], SAME_BASIN)
        };
        self.paused = self.paused.take().filter(was_refined);
        if let Some(region) = self.paused.as_mut().or(self.running.first_mut()) {
            region.adopt(best);
        }
        if self.paused.is_some() {
            self.restarts.ended_at(best);
        }
    }

    /// What gains are measured by. A misfit may span many orders of magnitude, and then its own size is the measure.
    fn scale(&self, context: &Context, best: usize) -> f64 {
        self.survey.range(context.history, best).min(context.history.rank(best).loss.abs())
    }

    fn window(&self, context: &Context) -> usize {
        window(context, context.slots / self.running.len().max(1))
    }

    fn end_of(&mut self, context: &Context, index: usize, best: usize, scale: f64) -> Option<End> {
        let (history, region) = (context.history, &self.running[index]);
        if region.has_stalled(context) {
            return Some(End::Stalled);
        }
        if region.best() == best {
            return self.may_pause(context, index, scale).then_some(End::Settled);
        }
        let better = self.running[..index].iter().map(TrustRegion::best);
        let others = better.chain(self.restarts.minima().iter().copied()).filter(|&it| it != region.best());
        let reach = if self.is_racing { SAME_BASIN_IN_RACE } else { SAME_BASIN };
        if region.has_had_a_round() && is_in_known_basin(history, region.best(), others, reach) {
            return Some(End::InKnownBasin);
        }
        let gap = history.rank(region.best()).loss - history.rank(best).loss;
        let gain = (TOLERANCE * scale).max(CATCHING_UP * gap);
        (self.is_racing && region.has_settled(context, self.window(context), gain)).then_some(End::Settled)
    }

    /// Whether the trust region at the best point can leave its last digits for later.
    fn may_pause(&mut self, context: &Context, index: usize, scale: f64) -> bool {
        let region = &self.running[index];
        let has_time = has_time_for(context, if self.is_racing { 1.0 } else { DESCENTS_TO_PAUSE });
        // A loss that has fallen by orders of magnitude is mostly in a narrow valley, where progress comes in bursts.
        let is_steep = self.survey.range(context.history, region.best()) > STEEP * scale;
        let (short, long) = (self.window(context), LONG_WINDOWS * self.window(context));
        if !has_time || !region.has_settled(context, if is_steep { long } else { short }, TOLERANCE * scale) {
            return false;
        }
        self.trend = self.trend.or_else(|| self.survey.trend(context.history, region.best(), region.root()));
        match self.trend {
            Some(trend) => self.is_racing || trend < FUNNEL,
            None => region.has_settled(context, long, FINE_TOLERANCE * scale),
        }
    }

    fn end(&mut self, context: &Context, index: usize, end: End) {
        let region = self.running.remove(index);
        tracing::debug!(best = region.best() + 1, why = ?end, "a trust region ends");
        if end != End::InKnownBasin || !self.is_racing {
            self.restarts.ended_at(region.best());
        }
        self.repeats = if end == End::InKnownBasin { self.repeats + 1 } else { 0 };
        if context.history.best() == Some(region.best()) {
            self.is_racing |= has_time_for(context, FEWEST_DESCENTS);
            self.paused = (end == End::Settled).then_some(region);
        }
        if can_race(context) {
            // After repeats, the basins that are left are small, and a point finds one for less than a descent does.
            let gradient = context.region.dimension() + 1;
            self.survey.due += gradient.max(gradient * (self.repeats + 1) / 2);
        }
    }

    /// Whether the best point is one at which a trust region has ended.
    pub(super) fn trail(&self, context: &Context) -> bool {
        context.history.best().is_some_and(|best| self.restarts.minima().contains(&best))
    }

    /// What a race hopes to gain. `None` also with whole numbers, for which coordinate moves must keep their share.
    pub(super) fn stakes(&self, context: &Context, best: usize) -> Option<f64> {
        let is_real = context.region.axes().iter().all(|&axis| axis == Axis::Continuous);
        (self.is_racing && is_real).then(|| STAKES * self.scale(context, best))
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
        // A descent learns most from one point a round, so a race has one for each slot, if they can all finish.
        let racers = affordable_descents(context).min(context.slots.min(MOST_TRUST_REGIONS) as f64) as usize;
        let wanted = affordable_regions(context).max(if self.is_racing { racers } else { 1 });
        let is_best_taken = self.trail(context) || self.running.iter().any(|it| it.best() == best);
        let mut turns = self.dealt..self.dealt + count;
        if self.survey.due > 0 && is_best_taken {
            // The turns of those that have ended go to the survey, from which their successors may start.
            let vacant = turns.clone().filter(|turn| turn % wanted >= self.running.len()).count();
            self.survey.offer(context, self.restarts.minima(), vacant, batch, random);
            batch.trace("a survey of the box");
            turns.end -= vacant;
        } else {
            while self.running.len() < wanted {
                let busy: Vec<usize> = self.running.iter().map(TrustRegion::best).collect();
                let start = self.restarts.next(context.history, best, &busy);
                self.running.push(TrustRegion::new(context, start, self.is_racing));
            }
        }
        let bottoms =
            self.restarts.minima().iter().copied().chain(self.running.iter().map(TrustRegion::best));
        let rivals: Vec<usize> = bottoms.filter(|_| self.is_racing).collect();
        let shares = deal(turns, self.running.len());
        for (region, own) in self.running.iter_mut().zip(shares).filter(|(_, own)| *own > 0) {
            region.propose(context, &rivals, own, batch, random);
        }
        self.dealt += count;
    }
}

fn left(context: &Context) -> f64 {
    context.config.budget as f64 - context.history.proposed() as f64
}

/// The end of the budget, which is for the last digits.
fn reserve(context: &Context) -> f64 {
    let [least, most] = RESERVE.map(|it| it * (context.region.dimension() + 1) as f64);
    (RESERVE_SHARE * context.config.budget as f64)
        .clamp(least, most)
        .max((RESERVE_ROUNDS * context.slots) as f64)
}

fn affordable_descents(context: &Context) -> f64 {
    (left(context) - reserve(context)) / (DESCENT_COST * (context.region.dimension() + 1) as f64)
}

/// Under noise, the depths of two basins cannot be told apart so quickly. And no descent changes a choice.
fn can_race(context: &Context) -> bool {
    !context.config.noisy && !context.region.axes().iter().any(|axis| matches!(axis, Axis::Unordered { .. }))
}

fn has_time_for(context: &Context, descents: f64) -> bool {
    can_race(context) && affordable_descents(context) >= descents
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
