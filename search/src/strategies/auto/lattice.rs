//! Where every variable is a whole number, rounding a model's optimum breaks a limit or wastes room inside it.
//! So a random local search on the models follows, which moves up to three variables by one level each.

use orebody_shared::outcome::Rank;
use orebody_shared::space::Axis;

use crate::parameters::steps::{LATTICE_CHANGES, LATTICE_TRIES};
use crate::problem::{Batch, Random, Region};
use crate::surrogate::gp::LocalModels;

/// The best new point that it finds from `start`. One that is not `is_near` differs from that in only a few variables.
pub(super) fn improved(
    start: Vec<f64>,
    region: &Region,
    models: &LocalModels,
    is_near: impl Fn(&[f64]) -> bool,
    batch: &Batch,
    random: &mut Random,
) -> Vec<f64> {
    let whole = region.coordinates(|axis| matches!(axis, Axis::Ordered { .. }));
    if whole.is_empty() || region.axes().contains(&Axis::Continuous) || models.loss.is_none() {
        return start;
    }
    let rank = |unit: &[f64]| {
        if batch.is_new(unit) && region.admits(unit) { models.rank(unit, 0.0) } else { Rank::FAILED }
    };
    let mut best = (rank(&start), start.clone());
    for _ in 0..LATTICE_TRIES {
        let mut next = best.1.clone();
        for _ in 0..=random.below(LATTICE_CHANGES) {
            let (axis, way) = (whole[random.below(whole.len())], if random.chance(0.5) { 1.0 } else { -1.0 });
            next[axis] = region.neighbour(axis, next[axis], way).unwrap_or(next[axis]);
        }
        if is_near(&next) || next.iter().zip(&start).filter(|(a, b)| a != b).count() <= LATTICE_CHANGES {
            best = std::cmp::min_by_key(best, (rank(&next), next), |it| it.0);
        }
    }
    best.1
}
