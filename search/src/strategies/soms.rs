//! `soms`: surrogate multistart (Krityakierne 2014, Algorithm 2.2).
//!
//! Each iteration draws many uniform points, simulates the few of all so far that the surrogate likes best
//! and one more at random, and applies the rule in `linkage` to those.
//!
//! Departures, beside those in `linkage`:
//! - An iteration simulates at most its own share of new points. As printed, a change in the surrogate can
//!   bring in as many as all earlier iterations together.
//! - The surrogate ranks only the latest 20,000 drawn points, or fewer in many dimensions.
//! - Every point that was simulated outside a search can be a start, those of the initial design too. A
//!   surrogate through a few steep values often likes worse points than the design already has.

use std::collections::VecDeque;

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use super::linkage::{Linkage, Rules};
use crate::design::InitialDesign;
use crate::linalg::Moves;
use crate::problem::findings::Findings;
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy, axes_of};
use crate::solver::{Neighbourhood, Perturbation, Shape};
use crate::surrogate::Surrogate;

const MOST_RANKED: usize = 20_000;
const MOST_RANKED_NUMBERS: usize = 2_000_000;
/// Of a low estimate against distance from other points, by turns.
const REFINING_WEIGHTS: [f64; 2] = [0.5, 0.95];

/// The defaults are those that Table 2.1 uses most.
pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let dimension = config.space.dimension().max(1);
    let most_ranked = MOST_RANKED.min(MOST_RANKED_NUMBERS / dimension);
    let about = "the uniform points that each iteration adds for the surrogate to rank";
    let samples = options.count_or("samples", "200 d, at most 20000", 1..=MOST_RANKED, about);
    let about = "the points of surrogate search that follow the initial design";
    Box::new(Soms {
        samples: samples.unwrap_or(200 * dimension).min(most_ranked),
        most_ranked,
        fraction: options.number(
            "fraction",
            0.005,
            1e-6..=1.0,
            "the best share of those points, which is simulated",
        ),
        refinements: options.count("refinements", 2, 0..=1_000_000, about),
        rules: Rules::new(options),
        surrogate: Surrogate::new(&axes_of(&config.space)),
        state: State::default(),
    })
}

struct Soms {
    rules: Rules,
    samples: usize,
    most_ranked: usize,
    fraction: f64,
    refinements: usize,
    surrogate: Surrogate,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    refined: usize,
    iterations: usize,
    /// What is left to simulate of the latest iteration: drawn points by their number, and `None` for the
    /// random one.
    chosen: VecDeque<Option<usize>>,
    /// How many that iteration had.
    iteration_size: usize,
    linkage: Linkage,
}

impl Strategy for Soms {
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let State { linkage, iterations, iteration_size, design, chosen, .. } = &mut self.state;
        linkage.carry_on(self.rules, context, batch);
        if *iterations > 0
            && linkage.has_results_of(*iteration_size)
            && (context.slots > 1 || chosen.is_empty())
        {
            linkage.choose_starts(self.rules, context, usize::MAX, *iterations * self.samples);
        }
        linkage.launch(self.rules, context, batch);
        let first = batch.next_trial();
        let best = design.offer(context, batch, random);
        if let Some(best) = best {
            self.refine(best, context, batch, random);
        }
        self.state.linkage.awaited.extend(first..batch.next_trial());
        while best.is_some() && batch.room() > 0 {
            if self.state.chosen.is_empty() {
                self.begin_iteration(context, batch);
            }
            let trial = batch.next_trial();
            if let Some(number) = self.state.chosen.pop_front().flatten() {
                let is_taken = simulated_form(context, number).is_some_and(|unit| batch.offer(&unit));
                self.state.linkage.awaited.extend(is_taken.then_some(trial));
            } else if !self.state.linkage.sample(context, batch, random) {
                return;
            }
        }
    }

    fn findings(&mut self, history: &History) -> Option<Findings> {
        self.state.linkage.findings(history)
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl Soms {
    /// Step 2.
    fn refine(&mut self, best: usize, context: &Context, batch: &mut Batch, random: &mut Random) {
        if self.state.refined >= self.refinements {
            return;
        }
        let fit = self.surrogate.fit(context.history, context.decision);
        let perturbation = Perturbation { shape: Shape::TruncatedNormal, radius: 0.2, probability: 1.0 };
        let (centre, count) = (context.history.unit(best), (500 * context.region.dimension()).min(5000));
        let mut around = Neighbourhood::new(context.region, &fit, centre, perturbation, count);
        while self.state.refined < self.refinements && batch.room() > 0 {
            around.pick(REFINING_WEIGHTS[self.state.refined % REFINING_WEIGHTS.len()], batch, random);
            self.state.refined += 1;
        }
    }

    /// Steps 3a to 3d. With many free slots, one ranking serves as many iterations as fill them.
    fn begin_iteration(&mut self, context: &Context, batch: &Batch) {
        let share = |points: usize| ((self.fraction * points as f64).round() as usize).max(1);
        let own_share = share(self.samples);
        let iterations = batch.room().div_ceil(own_share + 1);
        self.state.iterations += iterations;
        let end = self.state.iterations * self.samples;
        let numbers = end.saturating_sub(self.most_ranked)..end;

        let centre = vec![0.5; context.region.dimension()];
        let points = Moves::to(&centre, numbers.clone().map(|number| drawn(context, number)));
        let ranked = self.surrogate.fit(context.history, context.decision).ranked(&points);
        let reduced = ranked
            .iter()
            .map(|index| numbers.start + index)
            .take(share(ranked.len()).max(own_share * iterations));
        let untried =
            reduced.filter(|&number| simulated_form(context, number).is_some_and(|unit| batch.is_new(&unit)));
        let chosen = untried.take(own_share * iterations).map(Some);
        self.state.chosen = chosen.chain(std::iter::repeat_n(None, iterations)).collect();
        self.state.iteration_size = self.state.chosen.len().div_ceil(iterations);
    }
}

/// The uniform point of this number. Drawing it again costs less than storing it.
fn drawn(context: &Context, number: usize) -> Vec<f64> {
    context.region.uniform(&mut Random::for_item(context.config.seed, number as u64))
}

fn simulated_form(context: &Context, number: usize) -> Option<Vec<f64>> {
    context.region.nearest_admissible(&drawn(context, number))
}
