//! `ga` with several objectives: NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).
//!
//! Parents and children survive by their front, and within a front by crowding distance. The infeasible come last, by
//! their violation. Children come from binary tournaments, simulated binary crossover and polynomial mutation.
//!
//! Departures: each result competes at once, with no wait for a generation. A choice is inherited or drawn anew.

use orebody_shared::options::Reader;
use orebody_shared::pareto;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use super::ga::{Settings, breed, tournament};
use crate::design::HypercubeQueue;
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy};

/// η of both distributions, as in the paper.
const DISTRIBUTION_INDEX: f64 = 20.0;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Nsga2 { settings: Settings::read(config, options), state: State::default() })
}

struct Nsga2 {
    settings: Settings,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    hypercube: Option<HypercubeQueue>,
    /// The fittest first.
    parents: Vec<usize>,
    /// How many of the history's scored trials have competed.
    competed: usize,
}

impl Strategy for Nsga2 {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        let (history, State { parents, competed, .. }) = (context.history, &mut self.state);
        parents.extend(history.scored().get(*competed..).unwrap_or_default());
        *competed = history.scored().len();
        *parents = by_fitness(history, parents);
        parents.truncate(self.settings.population);
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let (size, state) = (self.settings.population, &mut self.state);
        let hypercube = state.hypercube.get_or_insert_with(|| HypercubeQueue::up_to(context, size));
        hypercube.offer(context, batch, random);
        if !state.parents.is_empty() {
            breed(context, batch, || self.child(context, random));
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl Nsga2 {
    fn child(&self, context: &Context, random: &mut Random) -> Vec<f64> {
        let [parent, mate] = [(); 2].map(|()| context.history.unit(tournament(&self.state.parents, random)));
        let (mut child, crosses) = (parent.to_vec(), random.chance(self.settings.crossover));
        for ((gene, &other), axis) in child.iter_mut().zip(mate).zip(context.region.axes()) {
            let is_choice = matches!(axis, Axis::Unordered { .. });
            if crosses && random.chance(0.5) {
                let (side, spread) = signed_power(random);
                let spread =
                    if is_choice { 1.0 } else { spread.powi(if random.chance(0.5) { 1 } else { -1 }) };
                *gene = 0.5 * (*gene + other + side * spread * (*gene - other));
            }
            if random.chance(1.0 / mate.len() as f64) {
                let (side, near) = signed_power(random);
                *gene = if is_choice { random.uniform() } else { *gene + side * (1.0 - near) };
            }
            *gene = gene.clamp(0.0, 1.0);
        }
        if random.chance(self.settings.mutation) {
            child[random.below(mate.len())] = random.uniform();
        }
        child
    }
}

/// A sign, and a number in (0, 1] whose density rises as its η-th power.
fn signed_power(random: &mut Random) -> (f64, f64) {
    let side = if random.chance(0.5) { 1.0 } else { -1.0 };
    (side, libm::pow(1.0 - random.uniform(), 1.0 / (DISTRIBUTION_INDEX + 1.0)))
}

fn by_fitness(history: &History, trials: &[usize]) -> Vec<usize> {
    let (feasible, losses): (Vec<usize>, Vec<&[f64]>) = history.feasible_losses(trials).unzip();
    let mut order = Vec::new();
    for front in pareto::fronts(&losses) {
        let distances = crowding_distances(&front.iter().map(|&it| losses[it]).collect::<Vec<_>>());
        let mut members: Vec<(usize, f64)> = front.into_iter().zip(distances).collect();
        members.sort_by(|a, b| b.1.total_cmp(&a.1));
        order.extend(members.into_iter().map(|it| feasible[it.0]));
    }
    order.extend(trials.iter().filter(|&&trial| history.rank(trial).violation > 0.0));
    order[feasible.len()..].sort_by_key(|&trial| history.rank(trial));
    order
}

/// The sum of the gaps between each point's neighbours, as shares of the front's ranges. Infinite at the ends.
fn crowding_distances(front: &[&[f64]]) -> Vec<f64> {
    let (mut distances, mut order) = (vec![0.0; front.len()], (0..front.len()).collect::<Vec<_>>());
    for (objective, _) in front[0].iter().enumerate() {
        // Halving keeps differences finite.
        let loss = |member: usize| front[member][objective] / 2.0;
        order.sort_by(|&a, &b| loss(a).total_cmp(&loss(b)));
        let (first, last) = (order[0], order[order.len() - 1]);
        let range = (loss(last) - loss(first)).max(f64::MIN_POSITIVE);
        order.windows(3).for_each(|three| distances[three[1]] += (loss(three[2]) - loss(three[0])) / range);
        (distances[first], distances[last]) = (f64::INFINITY, f64::INFINITY);
    }
    distances
}

#[cfg(test)]
mod tests {
    #[test]
    fn crowding_distance_is_the_gap_between_neighbours() {
        let distances = super::crowding_distances(&[&[1.0, 20.0], &[0.0, 40.0], &[4.0, 0.0], &[2.0, 10.0]]);
        assert_eq!(distances, [0.5 + 0.75, f64::INFINITY, f64::INFINITY, 0.75 + 0.5]);
    }
}
