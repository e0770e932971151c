//! A trust-region search to the bottom of one basin, in a metric that its model learns on the way.
//!
//! The radius follows Conn, Scheinberg and Vicente (2009, ch. 10), by rounds in place of single steps:
//! Δ ← clamp(γ‖s‖, shrinkage · Δ, growth · Δ), where s is the round's move of the centre.

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::smoothing::Smoothing;
use super::steps::Steps;
use crate::linalg::{Symmetric, difference, norm};
use crate::parameters::race::{
    self, LONG_WINDOWS, LONGEST_WINDOW, SETTLED_MOVE, SETTLED_RADIUS, SETTLED_SPREAD,
};
use crate::parameters::restarts::FIRST_RADIUS;
use crate::parameters::smoothing;
use crate::parameters::trust_region::*;
use crate::problem::{Batch, Context, Random};
use crate::surrogate::gp::{Hyperparameters, LocalModels};

#[derive(Serialize, Deserialize)]
pub(super) struct TrustRegion {
    /// The best trial that it has found or adopted.
    best: usize,
    /// That of the trust region: the best trial, or while smoothing the best by the model.
    centre: usize,
    smoothing: Smoothing,
    /// How many points had been proposed when it began.
    born: usize,
    /// Its results since the last that was its best.
    idle: usize,
    /// Its best trial before each of its latest results, the latest first.
    earlier_bests: VecDeque<usize>,
    /// The centres at which the latest rounds began, the current round's last.
    anchors: [usize; 4],
    radius: f64,
    hyperparameters: Hyperparameters,
    /// How many results the history had when the hyperparameters last improved.
    learned_at: usize,
    /// The latest trial at the model's own optimum.
    optimum: Option<usize>,
    pending: BTreeSet<usize>,
    /// Of the current round: its trials that have ended, and the points for which no new place was found.
    results: Vec<usize>,
    misses: usize,
    /// How far the last round's results typically lay from the centre's.
    spread: Option<f64>,
    lost_in_noise: bool,
}

impl TrustRegion {
    /// One in a race has no time for smoothing.
    pub(super) fn new(context: &Context, centre: usize, is_racing: bool) -> Self {
        let (dimension, noisy) = (context.region.dimension(), context.config.noisy);
        let (smoothing, radius) = match (noisy, is_racing) {
            (true, _) => (Smoothing::Always, smoothing::LEAST_RADIUS),
            (false, true) => (Smoothing::Over, race::FIRST_RADIUS),
            (false, false) => (Smoothing::NotYet, FIRST_RADIUS),
        };
        Self {
            best: centre,
            born: context.history.proposed(),
            idle: 0,
            earlier_bests: VecDeque::new(),
            centre,
            smoothing,
            anchors: [centre; 4],
            radius: radius * (dimension as f64).sqrt(),
            hyperparameters: Hyperparameters::new(dimension, noisy),
            learned_at: 0,
            optimum: None,
            pending: BTreeSet::new(),
            results: Vec::new(),
            misses: 0,
            spread: None,
            lost_in_noise: false,
        }
    }

    pub(super) fn centre(&self) -> usize {
        self.centre
    }

    pub(super) fn best(&self) -> usize {
        self.best
    }

    /// Returns those of the trials that were its own.
    pub(super) fn tell(&mut self, context: &Context, ended: &[usize]) -> Vec<usize> {
        let own: Vec<usize> = ended.iter().copied().filter(|trial| self.pending.remove(trial)).collect();
        for &trial in &own {
            self.idle += 1;
            self.earlier_bests.push_front(self.best);
            self.earlier_bests.truncate(LONG_WINDOWS * window(context, context.slots));
            if context.history.rank(trial) < context.history.rank(self.best) {
                (self.best, self.idle) = (trial, 0);
            }
        }
        if !self.smoothing.is_on() {
            self.centre = self.best;
        }
        self.results.extend(&own);
        own
    }

    /// Moves to a new best point. While smoothing, the next model says whether to stay there.
    pub(super) fn adopt(&mut self, record: usize) {
        if record != self.best && !self.smoothing.is_on() {
            self.anchors = [record; 4];
        }
        (self.best, self.centre, self.idle) = (record, record, 0);
    }

    /// Adjusts the radius, if a round is complete.
    pub(super) fn update_radius(&mut self, context: &Context, slots: usize) {
        let (history, dimension) = (context.history, context.region.dimension() as f64);
        let count = self.results.len() + self.misses;
        if count < (slots / 2).max(SHORTEST_ROUND) {
            return;
        }
        let [_, older, old, anchor] = self.anchors;
        let moved = norm(&self.root().apply(&difference(history.unit(self.centre), history.unit(anchor))));
        let confident = self.optimum == Some(self.centre) && self.centre != anchor && !self.smoothing.is_on();
        // A round says less against the radius when it has few points for the dimension.
        let evidence = (count as f64 / dimension).min(1.5);
        let least = libm::pow(if confident { CONFIDENT_SHRINKAGE } else { SHRINKAGE }, evidence);
        let factor = (STEP_MULTIPLE * moved / self.radius).clamp(least, MOST_GROWTH);
        if !self.lost_in_noise {
            self.radius = (factor * self.radius).min(MOST_RADIUS * dimension.sqrt());
        }

        let gap = |&trial: &usize| (history.rank(trial).loss - history.rank(self.centre).loss).abs();
        let mut gaps: Vec<f64> = self.results.iter().chain([&anchor]).map(gap).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        self.spread = Some(gaps[gaps.len() * 2 / 3]);
        (self.anchors, self.results, self.misses) = ([older, old, anchor, self.centre], Vec::new(), 0);
        self.update_smoothing(context, if self.lost_in_noise { count } else { 0 });
    }

    fn update_smoothing(&mut self, context: &Context, lost: usize) {
        let (was_on, diagonal) = (self.smoothing.is_on(), (context.region.dimension() as f64).sqrt());
        self.smoothing = self.smoothing.next(context, &self.hyperparameters, lost, self.born);
        if self.smoothing.is_on() != was_on {
            self.hyperparameters.set_smooth(!was_on);
            if !was_on {
                self.radius = self.radius.max(smoothing::LEAST_RADIUS * diagonal);
            }
            (self.centre, self.anchors, self.lost_in_noise) = (self.best, [self.best; 4], false);
        }
    }

    pub(super) fn has_had_a_round(&self) -> bool {
        self.spread.is_some()
    }

    /// Whether it has gained no more than this, and hardly moved, in so many of its latest results.
    pub(super) fn has_settled(&self, context: &Context, results: usize, gain: f64) -> bool {
        let (history, dimension) = (context.history, context.region.dimension());
        let Some(&earlier) = self.earlier_bests.get(results - 1) else { return false };
        let (before, diagonal) = (history.rank(earlier), (dimension as f64).sqrt());
        !self.smoothing.is_on()
            && before.violation == 0.0
            && before.loss - history.rank(self.best).loss <= gain
            && self.spread.is_some_and(|spread| spread <= SETTLED_SPREAD * gain)
            && self.radius < SETTLED_RADIUS * diagonal
            && norm(&difference(history.unit(earlier), history.unit(self.best))) < SETTLED_MOVE * diagonal
    }

    /// Whether it has converged, or cannot catch up with the best point.
    pub(super) fn has_stalled(&self, context: &Context) -> bool {
        let history = context.history;
        let (Some(spread), Some(best)) = (self.spread, history.best()) else { return false };
        let (own, best) = (history.rank(self.best), history.rank(best));
        let dimension = context.region.dimension();
        let hopeless = !self.smoothing.is_on()
            && self.radius < HOPELESS_RADIUS * (dimension as f64).sqrt()
            && HOPELESS * spread < own.loss - best.loss;
        let is_stuck = self.radius < STUCK_RADIUS && self.idle > PATIENCE * (dimension + 2);
        self.radius < LEAST_RADIUS
            || is_stuck
            || (own.violation == 0.0 && (spread <= FLAT * own.loss.abs() || hopeless))
    }

    pub(super) fn propose(
        &mut self,
        context: &Context,
        rivals: &[usize],
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let (history, first) = (context.history, batch.next_trial());
        let fresh = history.told().len().saturating_sub(self.learned_at) as f64;
        let learning_steps = ((LEARNING_STEPS * fresh / context.region.dimension().max(5) as f64) as usize)
            .min(MOST_LEARNING_STEPS);
        if learning_steps > 0 {
            self.learned_at = history.told().len();
        }
        let models =
            LocalModels::fit(context, self.centre, rivals, &mut self.hyperparameters, learning_steps);
        if self.smoothing.is_on() {
            self.centre = models.incumbent(history).unwrap_or(self.centre);
            self.lost_in_noise = models.is_lost_in_noise(history.unit(self.centre), self.radius);
        }

        let centre = history.unit(self.centre);
        let path = difference(centre, history.unit(self.anchors[0]));
        let mut steps = Steps::new(context, &models, (centre, self.radius), path, batch);
        // Optima alone would line up, and leave the model blind across their line.
        let is_due = |last: usize| !self.pending.contains(&last) && last + 1 < history.len();
        if self.optimum.is_none_or(is_due) && steps.offer_optimum(batch, random) {
            self.optimum = Some(first);
        }
        while batch.next_trial() < first + count && steps.offer_sample(batch, random) {}
        self.misses += first + count - batch.next_trial();
        self.pending.extend(first..batch.next_trial());
    }

    /// The square root of its metric.
    pub(super) fn root(&self) -> Symmetric {
        self.hyperparameters.metric.power(0.5)
    }
}

/// The results over which the progress of a trust region with so many slots is judged.
pub(super) fn window(context: &Context, slots: usize) -> usize {
    slots.max(context.region.dimension() + 1).min(LONGEST_WINDOW)
}
