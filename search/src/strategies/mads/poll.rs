//! The mesh, and the orthogonal directions of a poll (Abramson, Audet, Dennis and Le Digabel's OrthoMADS).
//!
//! The directions are the columns of the Householder reflection I − 2 v vᵀ / vᵀv, for a random v.

use crate::linalg::{dot, max_norm};
use crate::problem::Random;

/// Makes even the first mesh fine enough for the directions to stay nearly orthogonal on it.
const MESH_REFINEMENT: f64 = 64.0;

/// The mesh shrinks faster than the frame, so the directions on it grow dense.
pub(super) fn on_mesh(step: f64, frame: f64, first_frame: f64) -> f64 {
    let mesh = frame * (frame / first_frame).min(1.0) / MESH_REFINEMENT;
    (step / mesh).round() * mesh
}

/// A reflection in a random plane. It keeps only that plane's normal, since the basis may be huge.
pub(super) struct Basis {
    normal: Vec<f64>,
}

impl Basis {
    pub(super) fn new(dimension: usize, random: &mut Random) -> Self {
        Self { normal: (0..dimension).map(|_| random.normal()).collect() }
    }

    /// A weighted sum of the basis, stretched to the edge of a frame of size one.
    pub(super) fn direction(&self, mut weights: Vec<f64>) -> Vec<f64> {
        let along = 2.0 * dot(&self.normal, &weights) / dot(&self.normal, &self.normal);
        weights.iter_mut().zip(&self.normal).for_each(|(weight, normal)| *weight -= along * normal);
        let size = max_norm(weights.iter().copied());
        weights.iter().map(|weight| weight / size).collect()
    }

    pub(super) fn axis(&self, index: usize, sign: f64) -> Vec<f64> {
        self.direction((0..self.normal.len()).map(|other| if other == index { sign } else { 0.0 }).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directions_are_orthogonal_and_reach_the_frame() {
        let basis = Basis::new(7, &mut Random::new(1, 0));
        for index in 0..7 {
            let direction = basis.axis(index, 1.0);
            assert_eq!(max_norm(direction.iter().copied()), 1.0);
            assert!((0..index).all(|other| dot(&direction, &basis.axis(other, -1.0)).abs() < 1e-12));
        }
    }
}
