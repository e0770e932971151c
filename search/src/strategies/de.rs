//! `de`: Storn and Price's differential evolution, as Krityakierne (2014, §3.4.2.3) runs it.
//!
//! A child takes each variable with the probability CR from the mutant base + F (a − b), and otherwise from its parent.
//!
//! Departures:
//! - A child takes its parent's place as soon as its result is there, so no slot waits for a generation.
//! - The population is at most a quarter of the budget, and starts from a Latin hypercube.
//! - A coordinate that leaves the box goes halfway to the bound. A choice is inherited, not computed.
//! - A population that has collapsed is replaced by a new one.

use std::collections::BTreeMap;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use crate::design::HypercubeQueue;
use crate::linalg::{difference, max_norm};
use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy};

const FEWEST_MEMBERS: usize = 4;
const ATTEMPTS_AT_A_CHILD: usize = 16;
const COLLAPSED_WIDTH: f64 = 1e-9;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let usual =
        (10 * config.space.dimension()).min(512).min((config.budget / 4) as usize).max(FEWEST_MEMBERS);
    let rule = "10 d, at most 512 and a quarter of the budget";
    let about_base = "the member to which a difference is added: DE/best/1 or DE/rand/1";
    Box::new(Evolution {
        population: options
            .count_or("population", rule, FEWEST_MEMBERS..=100_000, "the members of the population")
            .unwrap_or(usual),
        from_best: options.word("base", &[("best", true), ("random", false)], about_base),
        weight: options.number(
            "weight",
            0.5,
            0.01..=2.0,
            "the factor F on the difference between two members",
        ),
        crossover: options.number(
            "crossover",
            0.9,
            0.0..=1.0,
            "the probability CR that a variable comes from the mutant",
        ),
        state: State::default(),
    })
}

struct Evolution {
    population: usize,
    from_best: bool,
    weight: f64,
    crossover: f64,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    hypercube: Option<HypercubeQueue>,
    /// Earlier trials belong to a population that has collapsed.
    first_trial: usize,
    members: Vec<usize>,
    /// The children in flight, each with its parent's place among the members.
    children: BTreeMap<usize, usize>,
    next_parent: usize,
    /// How many of the history's results it has taken in.
    seen: usize,
}

impl Strategy for Evolution {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        let (history, state) = (context.history, &mut self.state);
        for &trial in history.told().iter().skip(state.seen).filter(|&&trial| trial >= state.first_trial) {
            let parent = state.children.remove(&trial);
            if history.score(trial).is_none() {
                continue;
            }
            if parent.is_none() && state.members.len() < self.population {
                state.members.push(trial);
                continue;
            }
            let worst = || (0..state.members.len()).max_by_key(|&place| history.rank(state.members[place]));
            if let Some(place) =
                parent.or_else(worst).filter(|&it| history.rank(trial) <= history.rank(state.members[it]))
            {
                state.members[place] = trial;
            }
        }
        state.seen = history.told().len();
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let hypercube =
            self.state.hypercube.get_or_insert_with(|| HypercubeQueue::up_to(context, self.population));
        hypercube.offer(context, batch, random);
        let (history, members) = (context.history, &self.state.members);
        let best = members.iter().copied().min_by_key(|&member| history.rank(member));
        let Some(best) = best.filter(|_| members.len() >= FEWEST_MEMBERS && batch.room() > 0) else { return };
        let is_at_best =
            |&other: &usize| max_norm(difference(history.unit(other), history.unit(best))) < COLLAPSED_WIDTH;
        let is_spent = members.iter().all(is_at_best) || !self.breed(best, context, batch, random);
        if is_spent && self.state.children.is_empty() {
            let mut hypercube = HypercubeQueue::new(context, self.population);
            let (first_trial, seen) = (batch.next_trial(), self.state.seen);
            hypercube.offer(context, batch, random);
            self.state = State { hypercube: Some(hypercube), first_trial, seen, ..State::default() };
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl Evolution {
    /// False if the population has no new child left.
    fn breed(&mut self, best: usize, context: &Context, batch: &mut Batch, random: &mut Random) -> bool {
        let mut misses = 0;
        while batch.room() > 0 && misses < ATTEMPTS_AT_A_CHILD + self.state.members.len() {
            let (trial, parent) = (batch.next_trial(), self.state.next_parent % self.state.members.len());
            self.state.next_parent = parent + 1;
            let child = context.region.nearest_admissible(&self.child(parent, best, context, random));
            misses += 1;
            if child.is_some_and(|child| batch.offer(&child)) {
                self.state.children.insert(trial, parent);
                misses = 0;
            }
        }
        misses == 0
    }

    fn child(&self, parent: usize, best: usize, context: &Context, random: &mut Random) -> Vec<f64> {
        let members = &self.state.members;
        let mut drawn = vec![parent];
        while drawn.len() < FEWEST_MEMBERS {
            drawn.extend(Some(random.below(members.len())).filter(|other| !drawn.contains(other)));
        }
        let [own, from, to, other] = std::array::from_fn(|index| context.history.unit(members[drawn[index]]));
        let base = if self.from_best { context.history.unit(best) } else { other };
        let certain = random.below(own.len());
        let place = |(index, axis): (usize, &Axis)| {
            let mutant = base[index] + self.weight * (to[index] - from[index]);
            match axis {
                _ if index != certain && !random.chance(self.crossover) => own[index],
                Axis::Unordered { .. } if random.chance(self.weight.min(0.9)) => to[index],
                Axis::Unordered { .. } => base[index],
                _ if (0.0..=1.0).contains(&mutant) => mutant,
                _ => (base[index] + mutant.clamp(0.0, 1.0)) / 2.0,
            }
        };
        context.region.axes().iter().enumerate().map(place).collect()
    }
}
