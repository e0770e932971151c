//! Changes a few variables of the best point at a time, by a model of the whole run, as DYCORS does (Regis and
//! Shoemaker 2013).
//!
//! This crosses the ridges between basins where variables act separately, changes choices, and makes
//! headway in many dimensions long before a local model has enough points.

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use crate::parameters::coordinates::{CHANGED, CHANGED_SHARE, EXPLORING_WEIGHT, STEP_SIZES};
use crate::problem::{Batch, Config, Context, Random, axes_of};
use crate::solver::{MOST_PICKS_PER_SET, Neighbourhood, Perturbation, Shape, WEIGHTS, candidates_or};
use crate::surrogate::Surrogate;

pub(super) struct Coordinates {
    surrogate: Surrogate,
    candidates: usize,
}

/// The size of the moves. It halves while they fail, and after the finest starts again at the widest.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct StepSize {
    halvings: usize,
    failures: usize,
}

impl StepSize {
    pub(super) fn tell(&mut self, context: &Context, moves: &[usize]) {
        self.failures += moves.len();
        if moves.iter().any(|&trial| context.history.best() == Some(trial)) {
            self.failures = 0;
        } else if self.failures >= context.region.dimension().max(5) {
            (self.halvings, self.failures) = ((self.halvings + 1) % STEP_SIZES.len(), 0);
        }
    }

    /// `remaining` falls from one to zero as the budget is spent.
    pub(super) fn perturbation(&self, dimension: usize, remaining: f64) -> Perturbation {
        let changed = (CHANGED_SHARE * dimension as f64).clamp(CHANGED.0, CHANGED.1);
        let probability = (changed / dimension as f64).min(1.0) * remaining;
        let radius = STEP_SIZES[self.halvings % STEP_SIZES.len()];
        Perturbation { shape: Shape::TruncatedNormal, radius, probability }
    }
}

impl Coordinates {
    pub(super) fn new(config: &Config, options: &mut Reader) -> Self {
        let usual = (150 * config.space.dimension()).min(5000);
        let candidates = candidates_or("150 d, at most 5000", options).unwrap_or(usual);
        Self { surrogate: Surrogate::new(&axes_of(&config.space)), candidates }
    }

    /// Fills the batch with moves from the centre.
    pub(super) fn propose(
        &mut self,
        context: &Context,
        centre: usize,
        perturbation: Perturbation,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        self.pick(context, centre, (perturbation, &WEIGHTS), batch, random);
    }

    /// Fills the batch with points in the largest gaps of the whole box, where unseen basins may lie.
    pub(super) fn explore(
        &mut self,
        context: &Context,
        centre: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let anywhere = Perturbation { shape: Shape::Uniform, radius: 1.0, probability: 1.0 };
        self.pick(context, centre, (anywhere, &[EXPLORING_WEIGHT]), batch, random);
    }

    fn pick(
        &mut self,
        context: &Context,
        centre: usize,
        (perturbation, weights): (Perturbation, &[f64]),
        batch: &mut Batch,
        random: &mut Random,
    ) {
        if batch.room() == 0 {
            return;
        }
        let (fit, centre) =
            (self.surrogate.fit(context.history, context.decision), context.history.unit(centre));
        let mut turn = random.below(weights.len());
        while batch.room() > 0 {
            let mut around = Neighbourhood::new(context.region, &fit, centre, perturbation, self.candidates);
            for _ in 0..batch.room().min(MOST_PICKS_PER_SET) {
                turn += 1;
                if !around.pick(weights[turn % weights.len()], batch, random) {
                    return;
                }
            }
        }
    }
}
