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
    order.sort_by_cached_key(|&index| estimates[index].rank());
    // The best candidates alone are too much alike to span the space.
    let others = order.len().min(POPULATION / 2);
    random.shuffle(&mut order[others..]);
    let member = |&index: &usize| Member { unit: candidates.point(index), estimate: estimates[index] };
    let mut population: Vec<Member> = order.iter().take(POPULATION).map(member).collect();

    let (centre, reach) = (candidates.centre(), (REACH * radius).max(LEAST_REACH));
    for _ in 0..GENERATIONS {
        population.sort_by_cached_key(|member| member.estimate.rank());
        let mut child = |own: &[f64]| -> Vec<f64> {
            let mut any_of = |count: usize| &population[random.below(count.min(population.len()))].unit;
            let (leader, from, to) = (any_of(LEADERS), any_of(POPULATION), any_of(POPULATION));
            let scale = random.between(0.5, 1.0);
            let place = |(coordinate, (&own, home)): (usize, (&f64, &f64))| {
                let pull = leader[coordinate] - own + to[coordinate] - from[coordinate];
                let place = match region.axes()[coordinate] {
                    Axis::Unordered { .. } if random.chance(0.5) => leader[coordinate],
                    Axis::Unordered { .. } => own,
                    _ => (own + scale * pull).clamp(own.min(home - reach), own.max(home + reach)),
                };
                region.snap(coordinate, place)
            };
            own.iter().zip(centre).enumerate().map(place).collect()
        };
        let children = population.iter().map(|parent| child(&parent.unit)).enumerate();
        let children: Vec<_> = children.filter(|(_, unit)| region.admits(unit)).collect();
        let moves = Moves::to(centre, children.iter().map(|(_, unit)| unit));
        let estimates = fit.estimate(&fit.embedding().moves(&moves), std::iter::empty());
        for ((parent, unit), estimate) in children.into_iter().zip(estimates) {
            if estimate.rank() < population[parent].estimate.rank() {
                population[parent] = Member { unit, estimate };
            }
        }
    }
    population.into_iter().min_by_key(|member| member.estimate.rank()).map(|best| best.unit)
}
