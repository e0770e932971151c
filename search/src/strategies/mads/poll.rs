//! The mesh, and the directions of a poll in their order (Abramson, Audet, Dennis and Le Digabel's OrthoMADS).
//!
//! The directions are the columns of the Householder reflection I − 2 v vᵀ / vᵀv, for a random v.

use orebody_shared::outcome::Rank;

use crate::linalg::Vector;
use crate::problem::Random;

/// Makes even the first mesh fine enough for the directions to stay nearly orthogonal on it.
const MESH_REFINEMENT: f64 = 64.0;

/// The mesh shrinks faster than the frame, so the directions on it grow dense.
pub(super) fn on_mesh(step: f64, frame: f64, first_frame: f64) -> f64 {
    let mesh = frame * (frame / first_frame).min(1.0) / MESH_REFINEMENT;
    (step / mesh).round() * mesh
}

/// Some of a poll's axes, each with its weight.
pub(super) type Direction = Vec<(usize, f64)>;

/// A reflection in a random plane. It keeps only that plane's normal, since the basis may be huge.
pub(super) struct Poll {
    normal: Vector,
    frame: f64,
}

impl Poll {
    pub(super) fn new(dimension: usize, frame: f64, random: &mut Random) -> Self {
        Self { normal: Vector::from_fn(dimension, |_, _| random.normal()), frame }
    }

    /// It reaches the edge of the frame.
    pub(super) fn step(&self, direction: &[(usize, f64)]) -> Vector {
        let mut step = Vector::zeros(self.normal.len());
        direction.iter().for_each(|&(axis, weight)| step[axis] = weight);
        step -= &self.normal * (2.0 * self.normal.dot(&step) / self.normal.dot(&self.normal));
        &step / step.amax() * self.frame
    }

    /// Each axis forwards and then backwards.
    pub(super) fn sides(&self) -> impl Iterator<Item = Vector> {
        (0..self.normal.len()).flat_map(|axis| [1.0, -1.0].map(|sign| self.step(&[(axis, sign)])))
    }
}

/// Each axis on its more promising side, and then what makes them span the space. For each of [`Poll::sides`],
/// `outlooks` has the cheap result, and to settle ties the modelled one.
pub(super) fn ranked(outlooks: &[[Rank; 2]], width: usize) -> Vec<Direction> {
    let better = |axis: usize| outlooks[2 * axis].min(outlooks[2 * axis + 1]);
    let side = |axis: usize| (axis, if better(axis) == outlooks[2 * axis] { 1.0 } else { -1.0 });
    let mut axes: Vec<usize> = (0..outlooks.len() / 2).collect();
    let opposites: Direction = axes.iter().map(|&axis| (axis, -side(axis).1)).collect();
    axes.sort_by_cached_key(|&axis| better(axis));
    let rest = opposites.chunks(if width >= outlooks.len() { 1 } else { axes.len() });
    axes.into_iter().map(|axis| vec![side(axis)]).chain(rest.map(Vec::from)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn directions_are_orthogonal_and_reach_the_frame() {
        let steps: Vec<Vector> = Poll::new(7, 1.0, &mut Random::new(1, 0)).sides().step_by(2).collect();
        for (index, step) in steps.iter().enumerate() {
            assert_eq!(step.amax(), 1.0);
            assert!(steps[..index].iter().all(|other| step.dot(other).abs() < 1e-12));
        }
    }

    #[test]
    fn the_cheap_model_orders_a_poll_and_the_quadratics_settle_ties() {
        let outlooks = [[5.0, 0.0], [4.0, 9.0], [1.0, 7.0], [8.0, 0.0], [1.0, 3.0], [1.0, 2.0]]
            .map(|losses| losses.map(|loss| Rank { violation: 0.0, loss }));
        let spanning = vec![(0, 1.0), (1, -1.0), (2, 1.0)];
        assert_eq!(ranked(&outlooks, 1), [vec![(2, -1.0)], vec![(1, 1.0)], vec![(0, -1.0)], spanning]);
    }
}
