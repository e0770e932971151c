//! `ego` and `kgcp`: Jones, Schonlau and Welch's efficient global optimization, and Scott, Frazier and Powell's
//! knowledge gradient for continuous parameters (Sremac 2015, §3.4 and §3.5).
//!
//! After a design, each point maximizes a criterion on a Gaussian process: the expected improvement, or the
//! knowledge gradient. KGCP also fits the noise, and spends its last evaluation on the process's minimum.
//!
//! Departures:
//! - The design has at most half the budget.
//! - A point in flight is believed to return the process's mean, so a batch spreads out.
//! - A criterion is multiplied by the probabilities of being feasible and of not failing.
//! - It is maximized over random candidates and then by the local solver, not by branch and bound.
//! - The knowledge gradient looks at the 16 lowest sampled points, not at all of them.

mod acquisition;
mod likelihood;
mod posterior;
#[cfg(test)]
mod tests;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use self::posterior::{Candidate, Criterion, Kernels, Posterior};
use crate::design::HypercubeQueue;
use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy};
use crate::solver::{ABOUT_CANDIDATES, CANDIDATES, minimize};

/// Bounds the candidates times the dimension, and times the points in the process.
const MOST_POOLED_NUMBERS: usize = 1_000_000;
const MOST_CANDIDATES: usize = 50_000;
/// Beyond this many points in flight, the rest are random.
const MOST_BELIEVED: usize = 256;
const MOST_POLISHED_PICKS: usize = 8;
const MOST_POLISHED_DIMENSIONS: usize = 20;
const POLISHING_STEPS: usize = 15;

pub(super) fn build<const KGCP: bool>(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let dimension = config.space.dimension().max(1);
    let rule = "10 d, at most 200 and half the budget";
    let usual_design = (10 * dimension).min(200).min((config.budget / 2) as usize).max(2);
    let most_candidates = MOST_CANDIDATES.min(MOST_POOLED_NUMBERS / dimension);
    Box::new(Bayesian {
        criterion: if KGCP { Criterion::KnowledgeGradient } else { Criterion::ExpectedImprovement },
        design: options
            .count_or("design", rule, 2..=10_000, "the points of the initial Latin hypercube")
            .unwrap_or(usual_design),
        candidates: options.count("candidates", 1000, CANDIDATES, ABOUT_CANDIDATES).min(most_candidates),
        state: State::default(),
    })
}

struct Bayesian {
    criterion: Criterion,
    design: usize,
    candidates: usize,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    hypercube: Option<HypercubeQueue>,
    kernels: Kernels,
}

impl Bayesian {
    /// Half are uniform. The others lie around the best point, at every scale.
    fn pool(
        &self,
        posterior: &Posterior,
        best: &[f64],
        context: &Context,
        random: &mut Random,
    ) -> Vec<Candidate> {
        let draw = |index: usize| {
            let radius = libm::pow(10.0, random.between(-3.0, -0.5));
            let place = |(home, axis): (&f64, &Axis)| match axis {
                _ if index.is_multiple_of(2) => random.uniform(),
                Axis::Continuous => home + radius * random.normal(),
                _ if random.chance(1.0 / best.len() as f64) => home + 0.3 * random.normal(),
                _ => home + radius * random.normal(),
            };
            let unit: Vec<f64> = best.iter().zip(context.region.axes()).map(place).collect();
            context.region.nearest_admissible(&unit).map(|unit| posterior.candidate(unit))
        };
        (0..self.candidates).filter_map(draw).collect()
    }
}

impl Strategy for Bayesian {
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let history = context.history;
        self.state
            .hypercube
            .get_or_insert_with(|| HypercubeQueue::up_to(context, self.design))
            .offer(context, batch, random);
        let has_room = |batch: &Batch| batch.room() > 0 && batch.in_flight().count() < MOST_BELIEVED;
        let is_ready = history.scored().len() >= (self.design / 2).max(2) && has_room(batch);
        let Some(best) = history.best().filter(|_| is_ready) else { return };
        let Some(mut posterior) = Posterior::new(context, self.criterion, &mut self.state.kernels) else {
            return;
        };
        batch.in_flight().for_each(|unit| posterior.believe(unit));
        let mut pool = self.pool(&posterior, history.unit(best), context, random);
        pool.retain(|candidate| batch.is_new(&candidate.unit));
        for pick in 0.. {
            if !has_room(batch) {
                return;
            }
            let is_last = self.criterion == Criterion::KnowledgeGradient
                && batch.proposed() as u64 + 1 == context.config.budget;
            let criterion = if is_last { Criterion::LowestMean } else { self.criterion };
            let values =
                pool.iter_mut().map(|candidate| posterior.acquisition(candidate, criterion)).enumerate();
            let Some((index, _)) = values.max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
            let chosen = pool.swap_remove(index).unit;
            let polished = (pick < MOST_POLISHED_PICKS)
                .then(|| polish(&chosen, &posterior, criterion, context))
                .flatten();
            let mut choices = polished.into_iter().chain([chosen]);
            if let Some(taken) = choices.find(|unit| posterior.is_clear(unit) && batch.offer(unit)) {
                posterior.believe(&taken);
            }
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

/// Moves the continuous coordinates uphill.
fn polish(unit: &[f64], posterior: &Posterior, criterion: Criterion, context: &Context) -> Option<Vec<f64>> {
    let free = context.region.coordinates(|axis| axis == Axis::Continuous);
    if !(1..=MOST_POLISHED_DIMENSIONS).contains(&free.len()) {
        return None;
    }
    let cost = |unit: &[f64]| {
        let candidate = context.region.nearest_admissible(unit).map(|it| posterior.candidate(it));
        candidate.map_or(f64::INFINITY, |mut it| -posterior.acquisition(&mut it, criterion))
    };
    context.region.nearest_admissible(&minimize(unit, free, POLISHING_STEPS, 1e-4, cost))
}
