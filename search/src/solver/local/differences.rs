//! Gradients of the loss and the constraints, by finite differences whose points run side by side.
//!
//! ∂f/∂x ≈ (f(x + a) − f(x + b)) / (a − b), where b is 0, or about −a for central differences.

use orebody_shared::outcome::Score;

use crate::linalg::{Change, Matrix, Moves, Vector};
use crate::problem::{Region, outputs};
use crate::solver::Sample;

/// One point along each free coordinate, or with `central` one on each side. The one-sided stencil is a
/// part of the central one, so changing to that wastes nothing.
pub(super) fn stencil(region: &Region, centre: &[f64], free: &[usize], step: f64, central: bool) -> Moves {
    let mut moves = Moves::around(centre);
    for &coordinate in free {
        let home = centre[coordinate];
        let is_apart = |place: &f64| (place - home).abs() > step / 2.0;
        let beside = |direction: f64| {
            let stepped = Some(region.snap(coordinate, home + direction * step)).filter(is_apart);
            stepped.or_else(|| region.neighbour(coordinate, home, direction).filter(is_apart))
        };
        let admits = |&place: &f64| {
            region.admits(&[&centre[..coordinate], &[place], &centre[coordinate + 1..]].concat())
        };
        let mut sides: Vec<f64> = [1.0, -1.0].into_iter().filter_map(beside).collect();
        // In a thin region both sides are moved back into it, which gives the slope along the region.
        if region.has_precheck() && sides.iter().any(admits) {
            sides.retain(admits);
        }
        sides
            .iter()
            .take(1 + usize::from(central))
            .for_each(|&place| moves.push([Change { coordinate, place }]));
    }
    moves
}

pub(super) struct Jacobian {
    /// A column for the loss, and then for each constraint.
    pub gradients: Matrix,
    /// A difference gives the slope halfway between its points, which is this far from the centre.
    pub midpoints: Vector,
}

impl Jacobian {
    /// A coordinate whose points all failed has no slope.
    pub(super) fn new(stencil: &Moves, free: &[usize], centre: &Score, samples: &[Sample]) -> Self {
        let mut sides: Vec<Vec<(f64, &Score)>> = vec![Vec::new(); stencil.centre().len()];
        for (index, sample) in samples.iter().enumerate() {
            let Change { coordinate, place } = stencil.changes(index)[0];
            sides[coordinate]
                .extend(sample.score.iter().map(|it| (place - stencil.centre()[coordinate], it)));
        }
        let mut gradients = Matrix::zeros(free.len(), 1 + centre.constraints.len());
        let mut midpoints = Vector::zeros(free.len());
        for (index, &coordinate) in free.iter().enumerate() {
            let Some(&(offset, score)) = sides[coordinate].first() else { continue };
            let (other_offset, other) = sides[coordinate].get(1).copied().unwrap_or((0.0, centre));
            for (output, (value, other)) in outputs(score).zip(outputs(other)).enumerate() {
                gradients[(index, output)] = (value - other) / (offset - other_offset);
            }
            midpoints[index] = (offset + other_offset) / 2.0;
        }
        Self { gradients, midpoints }
    }
}
