//! `esgrbf`: an evolution strategy whose offspring a surrogate screens (Krityakierne 2014, §3.4.2.3 and §4.5.1.2).
//!
//! Of each generation's offspring, only those with the best estimates are simulated, and the best of those
//! are the next parents. Each individual carries a step size, which mutates with it.
//!
//! Departures:
//! - An individual has one step size, not one for each variable, which keeps the stored state small.
//! - With fewer slots than a generation, each decision screens its own share of the offspring. A generation
//!   turns over when enough have a result, and those still in flight join the next one.
//! - When the steps have shrunk to nothing they start again at their first size.

use std::collections::BTreeMap;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use crate::design::InitialDesign;
use crate::linalg::Moves;
use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy, axes_of};
use crate::surrogate::Surrogate;

const FIRST_STEP: f64 = 0.15;
const SMALLEST_STEP: f64 = 1e-7;
const LARGEST_STEP: f64 = 0.5;

/// The rules give the thesis's values for 8, 32 and 64 slots.
pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let mut count = |name, rule, about| options.count_or(name, rule, 1..=100_000, about);
    Box::new(Screened {
        simulated: count(
            "simulated",
            "P, at least 8",
            "the offspring of a generation that are simulated (ν)",
        ),
        offspring: count(
            "offspring",
            "2.5 ν",
            "the offspring of a generation that the surrogate screens (λ)",
        ),
        parents: count("parents", "(2 ν + 6) / 5", "the parents of a generation (μ)"),
        surrogate: Surrogate::new(&axes_of(&config.space)),
        state: State::default(),
    })
}

struct Screened {
    simulated: Option<usize>,
    offspring: Option<usize>,
    parents: Option<usize>,
    surrogate: Surrogate,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    /// Trials with their step sizes.
    parents: Vec<(usize, f64)>,
    steps: BTreeMap<usize, f64>,
    /// The history's ended trials from here on are the offspring.
    first_child: usize,
}

impl State {
    fn select(&mut self, context: &Context, simulated: usize, parents: usize) {
        let history = context.history;
        let ended = history.told().get(self.first_child..).unwrap_or_default();
        if ended.len() < simulated && !self.parents.is_empty() {
            return;
        }
        let with_step = |&trial: &usize| (trial, self.steps.remove(&trial).unwrap_or(FIRST_STEP));
        let mut fittest: Vec<(usize, f64)> = ended.iter().map(with_step).collect();
        fittest.retain(|child| history.score(child.0).is_some());
        fittest.sort_by_cached_key(|it| history.rank(it.0));
        // Parents only stand in for children that failed.
        fittest.append(&mut self.parents);
        fittest.truncate(parents);
        (self.parents, self.first_child) = (fittest, history.told().len());
    }

    fn child(&self, context: &Context, random: &mut Random) -> (Vec<f64>, f64) {
        let mates = [(); 2].map(|()| self.parents[random.below(self.parents.len())]);
        let learning_rate = 1.0 / (context.region.dimension() as f64).sqrt();
        let step = (mates[0].1 * mates[1].1).sqrt() * libm::exp(learning_rate * random.normal());
        let step = if step < SMALLEST_STEP { FIRST_STEP } else { step.min(LARGEST_STEP) };
        let place = |(index, axis): (usize, &Axis)| {
            let [own, other] = mates.map(|mate| context.history.unit(mate.0)[index]);
            match axis {
                Axis::Unordered { .. } if random.chance(step) => random.uniform(),
                Axis::Unordered { .. } => [own, other][random.below(2)],
                // Mirrored at the bounds.
                _ => 1.0 - (1.0 - ((own + other) / 2.0 + step * random.normal()).abs()).abs(),
            }
        };
        (context.region.axes().iter().enumerate().map(place).collect(), step)
    }
}

impl Strategy for Screened {
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let state = &mut self.state;
        let Some(best) = state.design.offer(context, batch, random) else { return };
        let simulated = self.simulated.unwrap_or(context.slots.max(8));
        state.select(context, simulated, self.parents.unwrap_or((2 * simulated + 6) / 5));
        if state.parents.is_empty() {
            state.parents.push((best, FIRST_STEP));
        }
        let offspring = self.offspring.map_or(2.5, |it| it as f64 / simulated as f64);
        let wanted = (offspring.max(1.0) * batch.room() as f64).ceil() as usize;
        let (mut children, mut steps) = (Moves::around(context.history.unit(best)), Vec::new());
        for _ in 0..8 * wanted {
            let (child, step) = state.child(context, random);
            if let Some(child) = context.region.nearest_admissible(&child).filter(|it| batch.is_new(it)) {
                children.push_point(&child);
                steps.push(step);
            }
            if steps.len() == wanted {
                break;
            }
        }
        for index in self.surrogate.fit(context.history, context.decision).ranked(&children) {
            let trial = batch.next_trial();
            if batch.offer(&children.point(index)) {
                state.steps.insert(trial, steps[index]);
            }
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}
