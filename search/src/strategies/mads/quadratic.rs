//! Quadratic models of the loss and the constraints around a poll's centre.
//!
//! One regression covers too few points and too many. It changes the last model's curvature as little as the
//! points allow, and trusts a point less by the cube of its distance, as Taylor's theorem suggests.
//!
//! That is Powell's least change in the Frobenius norm (2004) as a ridge regression: for steps sᵢ and the values r that
//! the last Hessian leaves, (a sᵢᵀsⱼ + (sᵢᵀsⱼ)² + δᵢⱼ b ‖sᵢ‖⁶) w = r gives g = a Σ wᵢsᵢ and H ← H + 2 Σ wᵢsᵢsᵢᵀ.

use crate::linalg::{Matrix, Vector, add_scaled, difference, dot, gram, norm, product};
use crate::problem::outputs;
use crate::solver::Sample;
use crate::solver::quadratic_program::{self, HalfSpace, Solution};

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
    gradient: Vec<f64>,
    hessian: Matrix,
}

impl Quadratic {
    fn at(&self, step: &[f64]) -> f64 {
        self.value + dot(&self.gradient, step) + quadratic_term(&self.hessian, step)
    }

    fn gradient_at(&self, step: &[f64]) -> Vec<f64> {
        let mut gradient = product(&self.hessian, step);
        add_scaled(&mut gradient, 1.0, &self.gradient);
        gradient
    }
}

fn quadratic_term(hessian: &Matrix, step: &[f64]) -> f64 {
    dot(step, &product(hessian, step)) / 2.0
}

/// Functions of a step from the centre, along the ordered coordinates.
#[derive(Clone)]
pub(super) struct Models {
    loss: Quadratic,
    constraints: Vec<Quadratic>,
}

impl Models {
    /// `others` are steps with their samples.
    pub(super) fn fit(
        centre: &Sample,
        mut others: Vec<(Vec<f64>, &Sample)>,
        last: Option<&Self>,
    ) -> Option<Self> {
        let dimension = others.first()?.0.len();
        if others.len() < dimension {
            return None;
        }
        others.sort_by_cached_key(|(step, _)| dot(step, step).to_bits());
        others.truncate((3 * (dimension + 1) * (dimension + 2) / 4).min(MOST_POINTS));
        let scale = norm(&others[(2 * dimension).min(others.len() - 1)].0);
        let scaled = Matrix::from_fn(dimension, others.len(), |axis, other| others[other].0[axis] / scale);
        let covariance = gram(&scaled).map_with_location(|row, column, inner| {
            let shared = GRADIENT_VARIANCE * inner + inner * inner;
            if row == column { shared * (1.0 + 1e-13) + REMAINDER_VARIANCE * inner.powi(3) } else { shared }
        });
        let factor = covariance.cholesky()?;

        let at_centre: Vec<f64> = outputs(centre.score.as_ref()?).collect();
        let results = others.iter().flat_map(|(_, it)| it.score.iter().flat_map(outputs));
        let results = Matrix::from_iterator(at_centre.len(), others.len(), results);
        let model = |output: usize, prior: Option<&Quadratic>| {
            let mut hessian =
                prior.map_or_else(|| Matrix::zeros(dimension, dimension), |it| it.hessian.clone());
            let unexplained = |other: usize, _| {
                results[(output, other)] - at_centre[output] - quadratic_term(&hessian, &others[other].0)
            };
            let weights = factor.solve(&Vector::from_fn(others.len(), unexplained));
            let gradient: Vec<f64> = (&scaled * &weights * (GRADIENT_VARIANCE / scale)).data.into();
            for (step, weight) in scaled.column_iter().zip(&weights) {
                hessian.ger(2.0 * weight / scale / scale, &step, &step, 1.0);
            }
            let is_finite = gradient.iter().chain(&hessian).all(|entry| entry.abs() < 1e150);
            is_finite.then_some(Quadratic { value: at_centre[output], gradient, hessian })
        };
        let is_violated = |&output: &usize| at_centre[output] > 0.0 || results.row(output).max() > 0.0;
        let violated = (1..at_centre.len()).filter(is_violated).take(MOST_CONSTRAINTS);
        let constraints = violated.filter_map(|output| model(output, None)).collect();
        Some(Self { loss: model(0, last.map(|last| &last.loss))?, constraints })
    }

    /// The violation, and the change in the loss.
    pub(super) fn predict(&self, step: &[f64]) -> (f64, f64) {
        let violation = self.constraints.iter().map(|constraint| constraint.at(step).max(0.0)).sum();
        (violation, dot(&self.loss.gradient, step) + quadratic_term(&self.loss.hessian, step))
    }

    /// The best step within the radius and the bounds. Each pass makes the constraints linear at the last one's step.
    pub(super) fn optimum(&self, radius: f64, bounds: &[(f64, f64)]) -> Option<Vec<f64>> {
        let mut solution = Solution { step: vec![0.0; bounds.len()], multipliers: Vec::new() };
        for _ in 0..if self.constraints.is_empty() { 1 } else { 4 } {
            let Solution { step, multipliers } = &solution;
            let mut lagrangian = self.loss.clone();
            for (constraint, &multiplier) in self.constraints.iter().zip(multipliers) {
                add_scaled(&mut lagrangian.gradient, -multiplier, &product(&constraint.hessian, step));
                lagrangian.hessian += &constraint.hessian * multiplier;
            }
            let linearized = |constraint: &Quadratic| {
                let normal = constraint.gradient_at(step);
                HalfSpace {
                    limit: dot(&normal, step) - constraint.at(step) - CAUTION * radius * norm(&normal),
                    normal,
                }
            };
            let halves: Vec<HalfSpace> = self.constraints.iter().map(linearized).collect();
            solution = within_radius(&lagrangian, radius, bounds, &halves)?;
        }
        Some(solution.step)
    }
}

/// Adds as little to the curvature as makes the model convex and keeps its optimum within the radius.
fn within_radius(
    model: &Quadratic,
    radius: f64,
    bounds: &[(f64, f64)],
    halves: &[HalfSpace],
) -> Option<Solution> {
    let solve = |shift: f64| {
        let shifted = &model.hessian + Matrix::from_diagonal_element(bounds.len(), bounds.len(), shift);
        Some(quadratic_program::solve(&shifted.cholesky()?, &model.gradient, bounds, halves))
    };
    let enough = norm(&model.gradient) / radius + model.hessian.abs().column_sum().amax();
    let mut high = if enough.is_normal() { 1.01 * enough } else { 1.0 };
    let (mut best, mut low) = (solve(high)?, 1e-12 * high);
    if norm(&best.step) > radius {
        // The constraints cannot be met within the radius, so this goes towards them.
        let shortening = radius / norm(&best.step);
        return Some(Solution {
            step: best.step.iter().map(|it| it * shortening).collect(),
            multipliers: Vec::new(),
        });
    }
    for _ in 0..10 {
        let middle = low.sqrt() * high.sqrt();
        match solve(middle).filter(|solution| norm(&solution.step) <= radius) {
            Some(solution) => (best, high) = (solution, middle),
            None => low = middle,
        }
    }
    Some(best)
}

/// The step between two points, along these coordinates.
pub(super) fn step_along(free: &[usize], from: &[f64], to: &[f64]) -> Vec<f64> {
    let whole = difference(to, from);
    free.iter().map(|&coordinate| whole[coordinate]).collect()
}
