//! Gradients of the loss and the constraints, by finite differences whose points run side by side.
//!
//! ∂f/∂x ≈ (f(x + a) − f(x + b)) / (a − b), where b is 0, or about −a for central differences.

use orebody_shared::outcome::Score;

use crate::linalg::{Change, Matrix, Moves};
use crate::problem::{Region, outputs};
use crate::solver::Sample;

pub(super) struct Stencil {
    pub moves: Moves,
    /// For each move: which of the free coordinates it changes, and by how much.
    offsets: Vec<(usize, f64)>,
    free: usize,
}

impl Stencil {
    /// One point along each free coordinate, or with `central` one on each side. The one-sided stencil is a
    /// part of the central one, so changing to that wastes nothing.
    pub(super) fn new(region: &Region, centre: &[f64], free: &[usize], step: f64, central: bool) -> Self {
        let mut stencil = Self { moves: Moves::around(centre), offsets: Vec::new(), free: free.len() };
        let mut probe = centre.to_vec();
        for (index, &coordinate) in free.iter().enumerate() {
            let home = centre[coordinate];
            let beside = |direction: f64| {
                let place = region.snap(coordinate, home + direction * step);
                if (place - home).abs() > step / 2.0 {
                    Some(place)
                } else {
                    region.neighbour(coordinate, home, direction)
                }
            };
            let mut admits = |place: &f64| {
                probe[coordinate] = *place;
                let admitted = !region.has_precheck() || region.admits(&probe);
                probe[coordinate] = home;
                admitted
            };
            let sides = [1.0, -1.0].map(beside).into_iter().flatten();
            let sides: Vec<f64> = sides.filter(|place| (place - home).abs() > step / 2.0).collect();
            // In a thin region both sides are moved back into it, which gives the slope along the region.
            let admitted: Vec<f64> = sides.iter().copied().filter(&mut admits).collect();
            let sides = if admitted.is_empty() { sides } else { admitted };
            for place in sides.into_iter().take(1 + usize::from(central)) {
                stencil.moves.push([Change { coordinate, place }]);
                stencil.offsets.push((index, place - home));
            }
        }
        stencil
    }

    /// A coordinate whose points all failed has no slope.
    pub(super) fn jacobian(&self, centre: &Score, samples: &[Sample]) -> Jacobian {
        let mut sides: Vec<Vec<(f64, &Score)>> = vec![Vec::new(); self.free];
        for (&(index, offset), sample) in self.offsets.iter().zip(samples) {
            sides[index].extend(sample.score.as_ref().map(|score| (offset, score)));
        }
        let gradients = Matrix::zeros(self.free, 1 + centre.constraints.len());
        let mut jacobian = Jacobian { gradients, midpoints: vec![0.0; self.free] };
        for (index, sides) in sides.iter().enumerate() {
            let Some(&(offset, score)) = sides.first() else { continue };
            let (other_offset, other) = sides.get(1).copied().unwrap_or((0.0, centre));
            for (output, (value, other)) in outputs(score).zip(outputs(other)).enumerate() {
                jacobian.gradients[(index, output)] = (value - other) / (offset - other_offset);
            }
            jacobian.midpoints[index] = (offset + other_offset) / 2.0;
        }
        jacobian
    }
}

pub(super) struct Jacobian {
    /// A column for the loss, and then for each constraint.
    pub gradients: Matrix,
    /// A difference gives the slope halfway between its points, which is this far from the centre.
    pub midpoints: Vec<f64>,
}
