//! A trust-region search on a model of the outputs, after DFO-LS (Cartis, Fiala, Marteau and Roberts 2019).
//!
//! With ρ the ratio of a step's actual gain to the predicted one, the radius becomes
//!
//! ```text
//! max(2‖s‖, Δ/2) if ρ > 0.7,    max(‖s‖, Δ/2) if ρ > 0.1,    and otherwise max(‖s‖/2, Δ/5).
//! ```

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::steps::Steps;
use crate::linalg::squared_distance;
use crate::parameters::composite::*;
use crate::parameters::trust_region::{LEAST_RADIUS, MOST_LEARNING_STEPS};
use crate::problem::{Batch, Context, Formulas, Random, gain};
use crate::surrogate::gp::{Hyperparameters, OutputModel, by_distance};

#[derive(Serialize, Deserialize)]
pub(super) struct CompositeRegion {
    pub best: usize,
    /// The best trial, or under noise the best by the model.
    pub centre: usize,
    radius: f64,
    hyperparameters: Hyperparameters,
    /// How many results the history had when those last improved.
    learned_at: usize,
    /// Its trials in flight. The model's own optima have what was expected of them.
    pending: BTreeMap<usize, Option<Expectation>>,
    /// Where it began, and its latest gain that mattered, with the number of its results since.
    first: usize,
    milestone: usize,
    idle: usize,
    /// Whether the model saw next to nothing left to gain.
    is_flat: bool,
    /// The share of the merit below which a gain does not matter.
    tolerance: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Expectation {
    from: usize,
    gain: f64,
    /// The step's length, and the radius at that time.
    length: f64,
    radius: f64,
}

impl CompositeRegion {
    pub(super) fn new(context: &Context, centre: usize, radius: f64, tolerance: f64) -> Self {
        Self {
            best: centre,
            centre,
            radius,
            hyperparameters: Hyperparameters::for_outputs(context.region.dimension(), context.config.noisy),
            learned_at: 0,
            pending: BTreeMap::new(),
            first: centre,
            milestone: centre,
            idle: 0,
            is_flat: false,
            tolerance,
        }
    }

    pub(super) fn tell(&mut self, context: &Context, formulas: &Formulas) {
        let (history, before) = (context.history, self.best);
        let rank = |trial: usize| formulas.rank_of_trial(history, trial);
        let own: Vec<_> = self.pending.extract_if(.., |&trial, _| history.has_ended(trial)).collect();
        self.best =
            own.iter().fold(before, |best, it| std::cmp::min_by_key(best, it.0, |&it| history.rank(it)));
        self.idle += own.len();
        if gain(rank(self.milestone), rank(self.best)) > self.least_gain(context, formulas) {
            (self.milestone, self.idle) = (self.best, 0);
        }
        if !context.config.noisy {
            self.centre = self.best;
        }
        let optima = own.iter().filter_map(|&(trial, expected)| Some((trial, expected?)));
        let Some((trial, expected)) = optima.clone().min_by_key(|it| history.rank(it.0)) else { return };
        let Expectation { length, radius, .. } = expected;
        self.radius = match gain(rank(expected.from), rank(trial)) / expected.gain.max(f64::MIN_POSITIVE) {
            0.7.. => (2.0 * length).max(radius / 2.0),
            0.1.. => length.max(radius / 2.0),
            _ => (optima.fold(radius, |shortest, it| shortest.min(it.1.length)) / 2.0).max(radius / 5.0),
        };
        if self.best != before && self.best != trial {
            self.widen_for_jump(context, before, RADIUS_AFTER_OWN_JUMP);
        }
        self.radius = self.radius.min(MOST_RADIUS * (context.region.dimension() as f64).sqrt());
    }

    /// Moves to a new best point.
    pub(super) fn adopt(&mut self, context: &Context, record: usize) {
        if record != self.best {
            let before = std::mem::replace(&mut self.best, record);
            self.centre = record;
            self.widen_for_jump(context, before, RADIUS_AFTER_JUMP);
        }
    }

    fn widen_for_jump(&mut self, context: &Context, from: usize, share: f64) {
        let jump = squared_distance(context.history.unit(from), context.history.unit(self.best)).sqrt();
        self.radius = self.radius.max(share * jump);
    }

    /// A share of its merit, or of the way to the best point. A merit may have any offset, so it counts only
    /// up to what the region has gained.
    fn least_gain(&self, context: &Context, formulas: &Formulas) -> f64 {
        let rank = |trial: usize| formulas.rank_of_trial(context.history, trial);
        let (own, record) = (rank(self.best), rank(context.history.best().unwrap_or(self.best)));
        let size = if own.violation > 0.0 {
            own.violation
        } else {
            own.loss.abs().min((rank(self.first).loss - own.loss).abs())
        };
        (self.tolerance * size).max(CATCHING_UP * gain(own, record))
    }

    /// Under noise, every further point at the same place helps.
    pub(super) fn has_stalled(&self, context: &Context) -> bool {
        let jacobian = context.region.dimension() + 1;
        let patience = if self.is_flat { jacobian } else { PATIENCE * jacobian }
            + PATIENCE * context.slots.min(jacobian).isqrt();
        !context.config.noisy && (self.radius < LEAST_RADIUS || self.idle > patience)
    }

    pub(super) fn propose(
        &mut self,
        context: &Context,
        formulas: &Formulas,
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let (history, end) = (context.history, batch.next_trial() + count);
        let Some(model) = self.fit(context, formulas) else {
            self.radius = 0.0;
            return;
        };
        if context.config.noisy {
            self.centre = model
                .trials
                .iter()
                .copied()
                .filter(|&it| !history.is_outside(it))
                .min_by_key(|&it| model.rank(history.unit(it)))
                .unwrap_or(self.centre);
            self.radius = self.radius.max(NOISY_RADIUS);
        }
        let (from, at_centre) = (self.centre, model.rank(history.unit(self.centre)));
        let mut steps = Steps::new(context, &model, history.unit(from), self.radius, batch);
        self.is_flat = steps.is_inside()
            && gain(at_centre, model.rank(steps.optimum())) < self.least_gain(context, formulas);

        // Optima stay in the span of the points, so until those span the space every other point is a new direction.
        let must_explore =
            count == 1 && model.trials.len() <= context.region.dimension() && history.len() % 2 == 1;
        let is_due = !must_explore && self.pending.values().flatten().all(|expected| expected.from != from);
        for &share in RADII.iter().take(if is_due { 1 + count / 2 } else { 0 }) {
            let trial = batch.next_trial();
            if steps.offer_optimum(share, batch, random) {
                let (gain, length) =
                    (gain(at_centre, model.rank(batch.unit(trial))), steps.length(batch.unit(trial)));
                self.pending.insert(trial, Some(Expectation { from, gain, length, radius: self.radius }));
            } else if share == 1.0 {
                self.radius /= 2.0;
            }
        }
        while batch.next_trial() < end && steps.offer_for_model(batch, random) {
            self.pending.insert(batch.next_trial() - 1, None);
        }
        self.idle += end - batch.next_trial();
    }

    fn fit<'a>(&mut self, context: &Context, formulas: &'a Formulas) -> Option<OutputModel<'a>> {
        let (history, dimension) = (context.history, context.region.dimension());
        let fresh = history.told().len().saturating_sub(self.learned_at);
        let most = if dimension > MOST_DIMENSIONS_TO_PROBE { 1 } else { MOST_LEARNING_STEPS };
        let learning_steps = (LEARNING_STEPS * fresh / dimension.max(5)).min(most);
        if learning_steps > 0 {
            self.learned_at = history.told().len();
        }
        let root = self.hyperparameters.metric.power(0.5);
        let nearest = by_distance(history, self.centre, history.evidence(), &root);
        OutputModel::fit(context, formulas, &nearest, &mut self.hyperparameters, learning_steps)
    }
}
