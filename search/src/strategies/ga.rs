//! `ga`: a genetic algorithm on real numbers, with the settings of Sremac (2015, §3.1).
//!
//! The fittest 5% survive. A child is a random blend of two parents, and may have one variable drawn anew.
//!
//! Departures:
//! - Parents are chosen by rank, which also orders infeasible points.
//! - A generation turns over when enough children have a result. Those still in flight join the next one.
//! - A child that repeats a known point is bred again. A choice is inherited, not blended.

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use crate::design::HypercubeQueue;
use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy};

const MEMBERS_PER_SURVIVOR: usize = 20;
const ATTEMPTS_AT_A_CHILD: usize = 64;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Genetic { settings: Settings::read(config, options), state: State::default() })
}

pub(super) struct Settings {
    pub population: usize,
    pub crossover: f64,
    pub mutation: f64,
}

impl Settings {
    pub(super) fn read(config: &Config, options: &mut Reader) -> Self {
        let (rule, usual) =
            ("the square root of the budget, at least 10", (config.budget.isqrt() as usize).max(10));
        let about_crossover = "the probability that a child has two parents";
        let about_mutation = "the probability that one of a child's variables is drawn anew";
        Self {
            population: options
                .count_or("population", rule, 2..=100_000, "the members of a generation")
                .unwrap_or(usual),
            crossover: options.number("crossover", 0.8, 0.0..=1.0, about_crossover),
            mutation: options.number("mutation", 0.1, 0.0..=1.0, about_mutation),
        }
    }
}

struct Genetic {
    settings: Settings,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    hypercube: Option<HypercubeQueue>,
    /// The fittest first.
    parents: Vec<usize>,
    /// The history's scored trials from here on are the children.
    first_child: usize,
}

impl Strategy for Genetic {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        let (history, State { parents, first_child, .. }) = (context.history, &mut self.state);
        let children = history.scored().get(*first_child..).unwrap_or_default();
        let survivors = self.settings.population.div_ceil(MEMBERS_PER_SURVIVOR).min(parents.len());
        if survivors + children.len() >= self.settings.population {
            parents.truncate(survivors);
            parents.extend(children);
            parents.sort_by_key(|&trial| history.rank(trial));
            parents.truncate(self.settings.population);
            *first_child = history.scored().len();
        }
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let hypercube = self
            .state
            .hypercube
            .get_or_insert_with(|| HypercubeQueue::up_to(context, self.settings.population));
        hypercube.offer(context, batch, random);
        if !self.state.parents.is_empty() {
            breed(context, batch, || self.child(context, random));
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl Genetic {
    fn child(&self, context: &Context, random: &mut Random) -> Vec<f64> {
        let mut select = || context.history.unit(tournament(&self.state.parents, random));
        let (mut child, mate) = (select().to_vec(), select());
        if random.chance(self.settings.crossover) {
            for ((gene, other), axis) in child.iter_mut().zip(mate).zip(context.region.axes()) {
                let share = if matches!(axis, Axis::Unordered { .. }) {
                    random.uniform().round()
                } else {
                    random.uniform()
                };
                *gene += share * (other - *gene);
            }
        }
        if random.chance(self.settings.mutation) {
            child[random.below(mate.len())] = random.uniform();
        }
        child
    }
}

/// The parents are the fittest first. The better of two makes the chance of being chosen linear in the rank.
pub(super) fn tournament(parents: &[usize], random: &mut Random) -> usize {
    parents[random.below(parents.len()).min(random.below(parents.len()))]
}

/// Fills the batch with children that are admissible and new, as long as there are such.
pub(super) fn breed(context: &Context, batch: &mut Batch, mut child: impl FnMut() -> Vec<f64>) {
    let mut attempt =
        |batch: &mut Batch| context.region.nearest_admissible(&child()).is_some_and(|it| batch.offer(&it));
    while batch.room() > 0 && (0..ATTEMPTS_AT_A_CHILD).any(|_| attempt(batch)) {}
}
