//! The edge of a region that fails, or of a constraint that says only yes or no.
//!
//! A regression on the labels yᵢ = ±1 would bend to keep far points at those values. A support vector machine asks only
//! for yᵢ f(xᵢ) ≥ 1, so its edge is as straight as the points allow, and can be followed beyond them. It minimizes
//!
//! ‖f‖² + Σ max(0, 1 − yᵢ f(xᵢ))² / softness,
//!
//! by Newton's method (Chapelle 2007). Each step is a regression on the points within the margin, with the softness
//! as their noise.

use super::kernel::Taylor;
use super::process::{Inputs, Process};
use crate::linalg::Matrix;
use crate::parameters::classifier::{FIRST_SOFTNESS, HARDENING, KERNEL, LEAST_SOFTNESS, MOST_STEPS};

/// The noise of a point outside the margin, which takes it out of the regression.
const IGNORED: f64 = 1e12;

/// The process whose regression on the labels is f, and the standard deviation of f that they show.
pub(super) fn fit(inputs: &Inputs, labels: &Matrix) -> (Process, f64) {
    let kernel = Taylor { isotropic: KERNEL[0], ..Taylor::new(KERNEL) };
    let (mut supports, mut softness, mut steps) = (vec![true; labels.len()], FIRST_SOFTNESS, 0);
    loop {
        let noise: Vec<f64> = supports.iter().map(|&it| if it { softness } else { IGNORED }).collect();
        let process = Process::new(inputs.clone(), kernel, &noise);
        // A weight is its point's residual over its noise, so it has the label's sign within the margin.
        let pulls = process.factor.solve(labels.clone()).component_mul(labels);
        let within: Vec<bool> = pulls.iter().map(|&pull| pull > 0.0).collect();
        if (within == supports && softness == LEAST_SOFTNESS) || steps == MOST_STEPS {
            let count = supports.iter().filter(|&&it| it).count().max(1);
            return (process, (pulls.sum().abs() / count as f64).sqrt());
        }
        (supports, softness, steps) = (within, (HARDENING * softness).max(LEAST_SOFTNESS), steps + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Symmetric;

    #[test]
    fn a_straight_edge_is_followed_beyond_the_points_near_it() {
        // The edge is x = y. Two pairs of points lie close to it, and the rest far inside.
        let points = [[0.0, 0.02], [0.02, 0.0], [0.2, 0.22], [0.22, 0.2], [0.0, 0.5], [0.3, 0.9], [0.1, 0.7]];
        let labels = Matrix::from_fn(7, 1, |row, _| f64::signum(points[row][0] - points[row][1]));
        let (process, _) = fit(&Inputs::standardized(&points, &Symmetric::identity(2)), &labels);
        let weights = process.factor.solve(labels);
        let at = |point: [f64; 2]| process.at(&point).mean(weights.as_slice());
        assert!(at([0.5, 0.56]) < 0.0 && at([0.56, 0.5]) > 0.0);
    }
}
