//! Dominance, fronts, hypervolume and the compromise, for any number of objectives.
//!
//! A point here is a list of losses: each is finite, and lower is better. One point dominates another if it is no
//! worse in any loss and better in some. Fronts are sorted by ENS-BS (Zhang, Tian, Cheng and Jin 2015).

#[doc(hidden)]
pub mod bounded;
mod hypervolume;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

pub use self::hypervolume::{hypervolume, improvement};

pub fn dominates(a: &[f64], b: &[f64]) -> bool {
    covers(a, b) && a != b
}

/// Weak dominance.
fn covers(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// Indexes, front by front, and within a front in lexicographic order. Equal points share a front.
pub fn fronts<P: AsRef<[f64]>>(points: &[P]) -> Vec<Vec<usize>> {
    let mut fronts: Vec<Vec<usize>> = Vec::new();
    for index in lexicographic_order(points) {
        // A front that dominates the point has only such fronts before it.
        let level = fronts.partition_point(|front| is_dominated(index, front, points));
        match fronts.get_mut(level) {
            Some(front) => front.push(index),
            None => fronts.push(vec![index]),
        }
    }
    fronts
}

/// The first of the [`fronts`].
pub fn non_dominated<P: AsRef<[f64]>>(points: &[P]) -> Vec<usize> {
    let mut front = Vec::new();
    for index in lexicographic_order(points) {
        if !is_dominated(index, &front, points) {
            front.push(index);
        }
    }
    front
}

/// The point whose greatest regret is least: the Chebyshev compromise (Zeleny 1973). A regret is how far a loss is
/// from the front's best, as a share of the front's range. Ties go by the sum of regrets, and then to the first.
///
/// If some points are no worse than `worst` in any loss, only those count.
pub fn compromise<P: AsRef<[f64]>>(front: &[P], worst: &[f64]) -> Option<usize> {
    let all = || front.iter().map(AsRef::as_ref).enumerate();
    let any_of_interest = all().any(|(_, point)| covers(point, worst));
    let eligible = || all().filter(|(_, point)| !any_of_interest || covers(point, worst));
    // Halving keeps differences finite.
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); front.first()?.as_ref().len()];
    for (_, point) in eligible() {
        for ((low, high), loss) in ranges.iter_mut().zip(point) {
            (*low, *high) = (low.min(loss / 2.0), high.max(loss / 2.0));
        }
    }
    let regrets = |point: &[f64]| {
        point.iter().zip(&ranges).fold([0.0_f64; 2], |[greatest, sum], (loss, &(low, high))| {
            let regret = if high > low { (loss / 2.0 - low) / (high - low) } else { 0.0 };
            [greatest.max(regret), sum + regret]
        })
    };
    let rated = eligible().map(|(index, point)| (index, regrets(point)));
    rated.min_by(|a, b| lexicographic(&a.1, &b.1)).map(|(index, _)| index)
}

/// The front is in lexicographic order, and before the point. With two losses its last member then decides.
fn is_dominated<P: AsRef<[f64]>>(index: usize, front: &[usize], points: &[P]) -> bool {
    let point = points[index].as_ref();
    let deciding = if point.len() == 2 { 1 } else { front.len() };
    front.iter().rev().take(deciding).any(|&member| dominates(points[member].as_ref(), point))
}

fn lexicographic_order<P: AsRef<[f64]>>(points: &[P]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| lexicographic(points[a].as_ref(), points[b].as_ref()));
    order
}

fn lexicographic(a: &[f64], b: &[f64]) -> Ordering {
    // Adding zero turns -0 into 0.
    let mut orders = a.iter().zip(b).map(|(a, b)| (a + 0.0).total_cmp(&(b + 0.0)));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}
