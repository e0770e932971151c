//! The methods that perturb the best point: Algorithm 3.2 of Krityakierne (2014), "Global optimization of
//! computationally expensive blackbox problems using radial basis functions".
//!
//! Each round picks candidates by a cycle of weights between a low estimate and distance from other points. The step
//! halves after rounds without a better point, and doubles after rounds with one.
//!
//! - `pads`: parallel dynamic coordinate search with surrogates (§3.2). Variant 1 draws truncated normal steps, which
//!   never grow beyond their first size. Variant 2 reflects normal steps at the bounds, and lets them grow.
//! - `dycors`: Regis and Shoemaker's dynamic coordinate search. By Remark 3.2 it is variant 2 with one point a round.
//! - `parlmsrbf`: their parallel local metric stochastic RBF method (§3.4.2.2 and §4.5.1.1), which perturbs every
//!   coordinate. A step that leaves the box is reflected, where the original moves it to the nearest face.
//!
//! Departures:
//! - Steps and distances are shares of each side of the box, not of its shortest side.
//! - Values are warped before they are interpolated, or in many dimensions capped at their median.
//! - The step halves after ⌈max(d, 5) / P⌉ failed rounds, not max(d, 5), unless `patience` says otherwise.
//! - In an asynchronous run, a round is as many results as there are slots, and points in flight count in
//!   the distance.
//! - Candidates within 1e-3 of a point that is known or in flight are passed over.
//! - A very large round takes a fresh set of candidates for every 256 points.
//! - With constraints, a round's first greedy point is the surrogate's own constrained optimum.

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use crate::design::InitialDesign;
use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy, axes_of};
use crate::solver::{MOST_PICKS_PER_SET, Neighbourhood, Perturbation, Shape, WEIGHTS, candidate_count};
use crate::surrogate::Surrogate;

// Table 3.2.
const FIRST_STEP: f64 = 0.2;
const SMALLEST_STEP: f64 = FIRST_STEP / 64.0;
const SUCCESSES_TO_GROW: usize = 3;

/// Reflected steps of this size are already uniform, so further doubling would only have to be undone.
const WHOLE_BOX_STEP: f64 = 8.0 * FIRST_STEP;

/// What tells one method from another.
struct Method {
    shape: Shape,
    largest_step: f64,
    /// Otherwise ever fewer coordinates are perturbed as the budget is spent.
    every_coordinate: bool,
}

const PADS1: Method =
    Method { shape: Shape::TruncatedNormal, largest_step: FIRST_STEP, every_coordinate: false };
const PADS2: Method = Method { shape: Shape::ReflectedNormal, largest_step: WHOLE_BOX_STEP, ..PADS1 };

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let about = "1 truncates steps at the bounds; 2 reflects them, and lets them grow";
    strategy(if options.count("variant", 1, 1..=2, about) == 2 { PADS2 } else { PADS1 }, config, options)
}

pub(super) fn build_dycors(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    strategy(PADS2, config, options)
}

pub(super) fn build_parlmsrbf(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    strategy(Method { every_coordinate: true, ..PADS2 }, config, options)
}

fn strategy(method: Method, config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let about = "the rounds without a better point after which the step halves";
    Box::new(StochasticRbf {
        method,
        candidates: candidate_count(config, options),
        patience: options.count_or("patience", "max(d, 5) / P, rounded up", 1..=1_000_000, about),
        surrogate: Surrogate::new(&axes_of(&config.space)),
        state: State::default(),
    })
}

struct StochasticRbf {
    method: Method,
    candidates: usize,
    patience: Option<usize>,
    surrogate: Surrogate,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    step: Step,
    /// Of the current round: how many have come in, and whether one was the best so far.
    results: usize,
    improved: bool,
    /// The place in the cycle of weights.
    picks: usize,
}

impl Strategy for StochasticRbf {
    fn tell(&mut self, context: &Context, ended: &[usize]) {
        let state = &mut self.state;
        for &trial in ended.iter().filter(|&&trial| state.design.precedes(trial)) {
            state.results += 1;
            state.improved |= context.history.best() == Some(trial);
        }
        if context.ends_round(state.results) {
            // The thesis's max(d, 5) failures were chosen for one point a round.
            let patience = self.patience.unwrap_or(context.region.dimension().max(5).div_ceil(context.slots));
            state.step.adjust(state.improved, patience, self.method.largest_step);
            (state.results, state.improved) = (0, false);
        }
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let Self { method, state, surrogate, candidates, .. } = self;
        let Some(best) = state.design.offer(context, batch, random) else { return };
        let probability =
            if method.every_coordinate { 1.0 } else { state.design.perturbation_probability(context, batch) };
        let perturbation = Perturbation { shape: method.shape, radius: state.step.size, probability };
        let centre = context.history.unit(best);
        let (fit, mut drawn) = rayon::join(
            || surrogate.fit(context.history, context.decision),
            || Some(perturbation.moves(context.region, centre, *candidates, random)),
        );
        let mut polish = context.is_constrained();
        while batch.room() > 0 {
            let mut around = Neighbourhood::new(context.region, &fit, centre, perturbation, *candidates);
            around.drawn = drawn.take();
            for _ in 0..batch.room().min(MOST_PICKS_PER_SET) {
                let weight = WEIGHTS[state.picks];
                state.picks = (state.picks + 1) % WEIGHTS.len();
                let greediest = state.picks == 0;
                let polished =
                    greediest && std::mem::take(&mut polish) && around.pick_polished(batch, random);
                if !polished && !around.pick(weight, batch, random) {
                    return;
                }
            }
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

#[derive(Serialize, Deserialize)]
struct Step {
    size: f64,
    successes: usize,
    failures: usize,
}

impl Default for Step {
    fn default() -> Self {
        Self { size: FIRST_STEP, successes: 0, failures: 0 }
    }
}

impl Step {
    /// Step 3f and Figure 3.5.
    fn adjust(&mut self, improved: bool, patience: usize, largest: f64) {
        (self.successes, self.failures) =
            if improved { (self.successes + 1, 0) } else { (0, self.failures + 1) };
        if self.failures >= patience {
            (self.size, self.failures) = ((self.size / 2.0).max(SMALLEST_STEP), 0);
        }
        if self.successes >= SUCCESSES_TO_GROW {
            (self.size, self.successes) = ((self.size * 2.0).min(largest), 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size_after(rounds: &str, largest: f64) -> f64 {
        let mut step = Step::default();
        rounds.chars().for_each(|round| step.adjust(round == '+', 2, largest));
        step.size
    }

    #[test]
    fn the_step_follows_unbroken_runs_of_successes_and_failures() {
        assert_eq!(size_after("-+-++-++", WHOLE_BOX_STEP), 0.2);
        assert_eq!(size_after("-----", WHOLE_BOX_STEP), 0.05);
        assert_eq!(size_after("----+++", WHOLE_BOX_STEP), 0.1);
        assert_eq!(size_after("+++", WHOLE_BOX_STEP), 0.4);
        assert_eq!(size_after("+++", FIRST_STEP), 0.2);
        assert_eq!(size_after(&"-".repeat(40), FIRST_STEP), 0.003125);
    }
}
