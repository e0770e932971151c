//! Quadratic models of the loss and the constraints around a poll's centre.
//!
//! One regression covers too few points and too many. It changes the last model's curvature as little as the
//! points allow, and trusts a point less by the cube of its distance, as Taylor's theorem suggests.
//!
//! That is Powell's least change in the Frobenius norm (2004) as a ridge regression: for steps sᵢ and the values r that
//! the last Hessian leaves, (a sᵢᵀsⱼ + (sᵢᵀsⱼ)² + δᵢⱼ b ‖sᵢ‖⁶) w = r gives g = a Σ wᵢsᵢ and H ← H + 2 Σ wᵢsᵢsᵢᵀ.

use orebody_shared::outcome::Rank;

use crate::linalg::{Affine, Matrix, Vector, gram};
use crate::problem::outputs;
use crate::solver::Sample;
use crate::solver::quadratic_program::{self, Solution};

const MOST_POINTS: usize = 150;
const MOST_CONSTRAINTS: usize = 32;
/// Slopes are all but free, compared with curvatures.
const GRADIENT_VARIANCE: f64 = 1e4;
/// What a quadratic leaves unexplained at a typical point's distance.
const REMAINDER_VARIANCE: f64 = 0.01;
/// How far inside a modelled boundary a step aims, for each unit of its radius.
const CAUTION: f64 = 0.01;

#[derive(Clone)]
struct Quadratic {
    value: f64,
    gradient: Vector,
    hessian: Matrix,
}

impl Quadratic {
    fn at(&self, step: &Vector) -> f64 {
        self.value + self.gradient.dot(step) + step.dot(&(&self.hessian * step)) / 2.0
    }
}

/// Functions of a step from the centre, along the ordered coordinates.
pub(super) struct Models {
    /// Zero at the centre.
    loss: Quadratic,
    constraints: Vec<Quadratic>,
}

impl Models {
    /// `others` are steps with their samples.
    pub(super) fn fit(
        centre: &Sample,
        mut others: Vec<(Vector, &Sample)>,
        last: Option<&Self>,
    ) -> Option<Self> {
        let dimension = others.first()?.0.len();
        if others.len() < dimension {
            return None;
        }
        others.sort_by_cached_key(|(step, _)| step.dot(step).to_bits());
        others.truncate((3 * (dimension + 1) * (dimension + 2) / 4).min(MOST_POINTS));
        let scale = others[(2 * dimension).min(others.len() - 1)].0.norm();
        let scaled = Matrix::from_fn(dimension, others.len(), |axis, other| others[other].0[axis] / scale);
        let covariance = gram(&scaled).map_with_location(|row, column, inner| {
            let shared = GRADIENT_VARIANCE * inner + inner * inner;
            if row == column { shared * (1.0 + 1e-13) + REMAINDER_VARIANCE * inner.powi(3) } else { shared }
        });
        let factor = covariance.cholesky()?;

        let at_centre: Vec<f64> = outputs(centre.score.as_ref()?).collect();
        let results = others.iter().flat_map(|(_, it)| it.score.iter().flat_map(outputs));
        let results = Matrix::from_iterator(at_centre.len(), others.len(), results);
        let model = |output: usize, value: f64, mut hessian: Matrix| {
            let unexplained = |other: usize, _| {
                let step = &others[other].0;
                results[(output, other)] - at_centre[output] - step.dot(&(&hessian * step)) / 2.0
            };
            let weights = factor.solve(&Vector::from_fn(others.len(), unexplained));
            let gradient = &scaled * &weights * (GRADIENT_VARIANCE / scale);
            for (step, weight) in scaled.column_iter().zip(&weights) {
                hessian.ger(2.0 * weight / scale / scale, &step, &step, 1.0);
            }
            let is_finite = gradient.iter().chain(&hessian).all(|entry| entry.abs() < 1e150);
            is_finite.then_some(Quadratic { value, gradient, hessian })
        };
        let flat = || Matrix::zeros(dimension, dimension);
        let is_violated = |&output: &usize| at_centre[output] > 0.0 || results.row(output).max() > 0.0;
        let violated = (1..at_centre.len()).filter(is_violated).take(MOST_CONSTRAINTS);
        let constraints = violated.filter_map(|output| model(output, at_centre[output], flat())).collect();
        Some(Self { loss: model(0, 0.0, last.map_or_else(flat, |it| it.loss.hessian.clone()))?, constraints })
    }

    pub(super) fn predict(&self, step: &Vector) -> Rank {
        let violation = self.constraints.iter().map(|constraint| constraint.at(step).max(0.0)).sum();
        Rank { violation, loss: self.loss.at(step) }
    }

    /// The best step within the radius and the bounds. Each pass makes the constraints linear at the last one's step.
    pub(super) fn optimum(&self, radius: f64, origin: &Vector) -> Option<Vector> {
        let (dimension, count) = (origin.len(), self.constraints.len());
        let mut solution = Solution { step: Vector::zeros(dimension), multipliers: Vector::zeros(count) };
        let mut planes = Affine { values: Vector::zeros(count), gradients: Matrix::zeros(dimension, count) };
        for _ in 0..if count == 0 { 1 } else { 4 } {
            let (Solution { step, multipliers }, mut lagrangian) = (&solution, self.loss.clone());
            for (index, constraint) in self.constraints.iter().enumerate() {
                let bend = &constraint.hessian * step;
                lagrangian.gradient -= &bend * multipliers[index];
                lagrangian.hessian += &constraint.hessian * multipliers[index];
                let normal = bend + &constraint.gradient;
                planes.values[index] =
                    constraint.at(step) - normal.dot(step) + CAUTION * radius * normal.norm();
                planes.gradients.set_column(index, &normal);
            }
            solution = within_radius(&lagrangian, radius, origin, &planes)?;
        }
        Some(solution.step)
    }
}

/// Adds as little to the curvature as makes the model convex and keeps its optimum within the radius.
fn within_radius(model: &Quadratic, radius: f64, origin: &Vector, planes: &Affine) -> Option<Solution> {
    let solve = |shift: f64| {
        let shifted = &model.hessian + Matrix::from_diagonal_element(origin.len(), origin.len(), shift);
        Some(quadratic_program::solve(&shifted.cholesky()?, &model.gradient, origin, planes))
    };
    let enough = model.gradient.norm() / radius + model.hessian.abs().column_sum().amax();
    let mut high = if enough.is_normal() { 1.01 * enough } else { 1.0 };
    let (mut best, mut low) = (solve(high)?, 1e-12 * high);
    if best.step.norm() > radius {
        // The constraints cannot be met within the radius, so this goes towards them.
        return Some(Solution {
            step: best.step.cap_magnitude(radius),
            multipliers: Vector::zeros(planes.values.len()),
        });
    }
    for _ in 0..10 {
        let middle = low.sqrt() * high.sqrt();
        match solve(middle).filter(|solution| solution.step.norm() <= radius) {
            Some(solution) => (best, high) = (solution, middle),
            None => low = middle,
        }
    }
    Some(best)
}
