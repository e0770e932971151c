//! Random points that are new and admissible, however few of those are left.

use orebody_shared::space::Axis;

use super::Region;
use crate::problem::{Batch, History, Random};

/// A discrete space up to this size is gone through in full before it is called exhausted.
const MOST_ENUMERATED: usize = 1 << 20;
/// The attempts at one point in a space that can be enumerated instead.
const QUICK_ATTEMPTS: usize = 3;
const DRAWS_PER_ATTEMPT: usize = 64;

/// Fills the batch. Room is left only when no further point can be found.
pub(crate) fn fill(region: &Region, history: &History, batch: &mut Batch, random: &mut Random) {
    if batch.room() == 0 {
        return;
    }
    let size = discrete_size(region).filter(|&size| size <= MOST_ENUMERATED);
    // A repair takes time in proportion to the square of the dimension.
    let attempts = if size.is_some() { QUICK_ATTEMPTS } else { (4000 / region.dimension()).clamp(4, 400) };
    while batch.room() > 0 && (0..attempts).any(|_| attempt(region, history, batch, random)) {}
    if let Some(size) = size.filter(|_| batch.room() > 0) {
        enumerate(region, size, batch, random);
    }
}

fn attempt(region: &Region, history: &History, batch: &mut Batch, random: &mut Random) -> bool {
    if (0..DRAWS_PER_ATTEMPT).any(|_| batch.offer(&region.uniform(random))) {
        return true;
    }
    if !region.has_precheck() {
        return false;
    }
    let repaired = region.repair(&region.uniform(random), random);
    // A `start` may lie in a region that no repair finds.
    let known = || (history.len() > 0).then(|| region.snapped(history.unit(random.below(history.len()))));
    let start = repaired.or_else(known).filter(|unit| region.admits(unit));
    start.is_some_and(|unit| batch.offer(&region.slice_sample(unit, random)))
}

fn discrete_size(region: &Region) -> Option<usize> {
    region.axes().iter().try_fold(1, |size: usize, axis| match *axis {
        Axis::Continuous => None,
        Axis::Ordered { levels } | Axis::Unordered { levels } => size.checked_mul(levels.try_into().ok()?),
    })
}

fn enumerate(region: &Region, size: usize, batch: &mut Batch, random: &mut Random) {
    let places_along = |coordinate| -> Vec<f64> {
        let first = region.snap(coordinate, 0.0);
        std::iter::successors(Some(first), |&place| region.neighbour(coordinate, place, 1.0)).collect()
    };
    let places: Vec<Vec<f64>> = (0..region.dimension()).map(places_along).collect();
    let mut order: Vec<usize> = (0..size).collect();
    random.shuffle(&mut order);
    for mut number in order {
        let next_digit = |levels: &Vec<f64>| {
            let place = levels[number % levels.len()];
            number /= levels.len();
            place
        };
        let unit: Vec<f64> = places.iter().map(next_digit).collect();
        if batch.offer(&unit) && batch.room() == 0 {
            return;
        }
    }
}
