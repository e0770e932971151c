//! Minimizes the surrogate under its constraints, by differential evolution from the best candidates.
//!
//! A child is x + F (leader − x + a − b), for members a and b: DE/current-to-pbest/1 (Zhang and Sanderson 2009).
//!
//! A constrained optimum usually lies where several boundaries meet, and a random move rarely stays in the
//! wedge that leads there. Differences between members of a population line up with that wedge.

use orebody_shared::space::Axis;

use crate::linalg::Moves;
use crate::problem::{Random, Region};
use crate::surrogate::{Fit, Prediction};

const POPULATION: usize = 40;
const GENERATIONS: usize = 80;
/// Each member is drawn towards one of this many best.
const LEADERS: usize = 8;
/// How far from the centre the surrogate is trusted along each axis, in radii.
const REACH: f64 = 2.0;
/// Radii shrink after points that were barely infeasible, which says little against the surrogate.
const LEAST_REACH: f64 = 0.05;

struct Member {
    unit: Vec<f64>,
    estimate: Prediction,
}

pub(super) fn optimum(
    region: &Region,
    fit: &Fit,
    candidates: &Moves,
    estimates: &[Prediction],
    radius: f64,
    random: &mut Random,
) -> Option<Vec<f64>> {
    let mut order: Vec<usize> = (0..candidates.len()).collect();
    order.sort_by_key(|&index| estimates[index].rank());
    // The best candidates alone are too much alike to span the space.
    let others = order.len().min(POPULATION / 2);
    random.shuffle(&mut order[others..]);
    let member = |&index: &usize| Member { unit: candidates.point(index), estimate: estimates[index] };
    let mut population: Vec<Member> = order.iter().take(POPULATION).map(member).collect();

    let mutation = Mutation { region, centre: candidates.centre(), reach: (REACH * radius).max(LEAST_REACH) };
    for _ in 0..GENERATIONS {
        population.sort_by_key(|member| member.estimate.rank());
        let (mut parents, mut children) = (Vec::new(), Moves::around(mutation.centre));
        for parent in 0..population.len() {
            let child = mutation.child(&population, parent, random);
            if region.admits(&child) {
                parents.push(parent);
                children.push_point(&child);
            }
        }
        let estimates = fit.estimate(&fit.embedding().moves(&children), std::iter::empty());
        for (child, (parent, estimate)) in parents.into_iter().zip(estimates).enumerate() {
            if estimate.rank() < population[parent].estimate.rank() {
                population[parent] = Member { unit: children.point(child), estimate };
            }
        }
    }
    population.into_iter().min_by_key(|member| member.estimate.rank()).map(|best| best.unit)
}

struct Mutation<'a> {
    region: &'a Region,
    centre: &'a [f64],
    reach: f64,
}

impl Mutation<'_> {
    /// `population` is sorted, the best first.
    fn child(&self, population: &[Member], parent: usize, random: &mut Random) -> Vec<f64> {
        let mut any_of = |count: usize| &population[random.below(count.min(population.len()))].unit;
        let (leader, from, to) = (any_of(LEADERS), any_of(POPULATION), any_of(POPULATION));
        let scale = random.between(0.5, 1.0);
        let place = |(coordinate, &own): (usize, &f64)| {
            let pull = leader[coordinate] - own + to[coordinate] - from[coordinate];
            let home = self.centre[coordinate];
            let place = match self.region.axes()[coordinate] {
                Axis::Unordered { .. } if random.chance(0.5) => leader[coordinate],
                Axis::Unordered { .. } => own,
                _ => (own + scale * pull).clamp(own.min(home - self.reach), own.max(home + self.reach)),
            };
            self.region.snap(coordinate, place)
        };
        population[parent].unit.iter().enumerate().map(place).collect()
    }
}
