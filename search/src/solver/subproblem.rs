//! The trust-region subproblem (Conn, Gould and Toint 2000), on local models m and cⱼ in their metric M:
//!
//! minimize m(x) such that ‖x − centre‖_M ≤ Δ, 0 ≤ x ≤ 1, and cⱼ(x) + caution · sdⱼ ≤ 0.

use super::augmented_lagrangian::{Penalty, minimize};
use crate::linalg::{
    Matrix, Symmetric, add_scaled, difference, dot, gram, jittered_cholesky, norm, product,
    transposed_product,
};
use crate::parameters::subproblem::{MOST_MARGIN, SIDE_GRADIENT};
use crate::problem::Random;
use crate::surrogate::gp::LocalModels;

/// In radii, and a little more than the solver's tolerance. Points are aimed this far inside a constraint, and
/// this far beyond a bound, so that clamping puts them on it.
const OVERSHOOT: f64 = 3e-6;

/// Some of the axes, with a basis for them that is orthonormal in the metric.
pub(crate) struct Subspace {
    /// A vector in each column.
    basis: Matrix,
    /// How far each coordinate can move in a step of length one.
    reaches: Vec<f64>,
}

/// How one point is to differ from the models' own optimum.
pub(crate) struct Variation {
    pub radius: f64,
    /// Added to the loss's gradient.
    pub gradient: Vec<f64>,
    /// Moves the loss and the trust region, but not the bounds and the constraints.
    pub shift: Vec<f64>,
    /// How many standard deviations inside its constraints the point is to lie.
    pub caution: f64,
}

struct Subproblem<'a> {
    space: &'a Subspace,
    models: &'a LocalModels,
    variation: &'a Variation,
    origin: Vec<f64>,
}

/// What a constraint's model is raised by, and then multiplied by.
struct Scaling {
    margin: f64,
    scale: f64,
}

impl Subspace {
    pub(crate) fn new(root: &Symmetric, axes: &[usize]) -> Self {
        let root = root.dense();
        let mut basis = Matrix::identity(root.nrows(), root.nrows()).select_rows(axes);
        if let Some(factor) =
            (!axes.is_empty()).then(|| jittered_cholesky(gram(&root.select_columns(axes)))).flatten()
        {
            factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut basis);
        }
        Self { reaches: basis.column_iter().map(|it| it.norm()).collect(), basis: basis.transpose() }
    }

    /// A random offset of about this length.
    pub(crate) fn draw(&self, length: f64, random: &mut Random) -> Vec<f64> {
        let scale = length / (self.basis.ncols() as f64).sqrt();
        product(&self.basis, &(0..self.basis.ncols()).map(|_| scale * random.normal()).collect::<Vec<f64>>())
    }

    /// The direction that changes one coordinate by the shortest step. The others follow, as along a valley.
    pub(crate) fn along(&self, axis: usize) -> Vec<f64> {
        (&self.basis * self.basis.row(axis).transpose()).data.into()
    }

    /// The trust region lies around `origin`, and the solver sets out from `start`.
    pub(crate) fn solve(
        &self,
        models: &LocalModels,
        variation: &Variation,
        origin: &[f64],
        start: &[f64],
    ) -> Vec<f64> {
        if self.basis.ncols() == 0 {
            return start.to_vec();
        }
        let origin = origin.iter().zip(&variation.shift).map(|(place, shift)| place + shift).collect();
        Subproblem { space: self, models, variation, origin }.solve(start)
    }
}

impl Subproblem<'_> {
    /// The solver's steps are in radii, and each function is scaled to change by about one in one.
    fn solve(&self, start: &[f64]) -> Vec<f64> {
        let (root, free) = (&self.models.root, self.space.basis.ncols());
        let aside = self.place(&vec![0.5 / (free as f64).sqrt(); free]);
        let steepness = [start, &aside].map(|unit| norm(&self.by_step(&self.loss(unit).1)));
        let (per_loss, scalings) =
            (1.0 / (steepness[0] + steepness[1]).max(1e-100), self.scalings(start, &aside));

        let first =
            transposed_product(&self.space.basis, &root.apply(&root.apply(&difference(start, &self.origin))));
        let mut step =
            minimize(first.iter().map(|entry| entry / self.variation.radius).collect(), |step, penalty| {
                let unit = self.place(step);
                let (loss, mut gradient) = self.loss(&unit);
                gradient.iter_mut().for_each(|entry| *entry *= per_loss);
                self.charge_bounds(&unit, penalty, &mut gradient);
                self.charge_constraints(&unit, &scalings, penalty, &mut gradient);
                let mut gradient = self.by_step(&gradient);
                add_scaled(&mut gradient, penalty.charge(0.5 * (dot(step, step) - 1.0)), step);
                (per_loss * loss, gradient)
            });
        let length = norm(&step).max(1.0);
        step.iter_mut().for_each(|entry| *entry /= length);
        self.place(&step)
    }

    fn place(&self, step: &[f64]) -> Vec<f64> {
        let mut unit = self.origin.clone();
        add_scaled(&mut unit, self.variation.radius, &product(&self.space.basis, step));
        unit
    }

    /// Turns a gradient in the unit cube into one by the solver's step.
    fn by_step(&self, gradient: &[f64]) -> Vec<f64> {
        let mut gradient = transposed_product(&self.space.basis, gradient);
        gradient.iter_mut().for_each(|entry| *entry *= self.variation.radius);
        gradient
    }

    fn loss(&self, unit: &[f64]) -> (f64, Vec<f64>) {
        let offset = difference(unit, &self.origin);
        let Some(loss) = &self.models.loss else {
            // On a plateau, the optimum is the shifted origin itself.
            return (0.5 * dot(&offset, &offset), offset);
        };
        let posterior = loss.process.at(&difference(unit, &self.variation.shift));
        let mut gradient = posterior.gradient(loss.weights.as_slice());
        add_scaled(&mut gradient, 1.0, &self.variation.gradient);
        (posterior.mean(loss.weights.as_slice()) + dot(&self.variation.gradient, &offset), gradient)
    }

    fn scalings(&self, start: &[f64], aside: &[f64]) -> Vec<Scaling> {
        let mut scalings = Vec::new();
        for group in &self.models.constraints {
            let [posterior, aside] = [start, aside].map(|unit| group.process.at(unit));
            let deviation = self.variation.caution * posterior.standard_deviation();
            for constraint in &group.constraints {
                let [here, there] =
                    [&posterior, &aside].map(|it| norm(&self.by_step(&it.gradient(&constraint.weights))));
                let size =
                    here.max(SIDE_GRADIENT * there).max(0.1 * posterior.mean(&constraint.weights).abs());
                scalings.push(Scaling {
                    margin: (deviation * constraint.deviation + OVERSHOOT * size)
                        .min(MOST_MARGIN * constraint.slack),
                    scale: 1.0 / size.max(1e-100),
                });
            }
        }
        scalings
    }

    fn charge_bounds(&self, unit: &[f64], penalty: &mut Penalty, gradient: &mut [f64]) {
        for (axis, &reach) in self.space.reaches.iter().enumerate().filter(|(_, reach)| **reach > 0.0) {
            let (scale, side) = (1.0 / (self.variation.radius * reach), unit[axis] - 0.5);
            gradient[axis] += penalty.charge(scale * (side.abs() - 0.5) - OVERSHOOT) * scale.copysign(side);
        }
    }

    fn charge_constraints(
        &self,
        unit: &[f64],
        scalings: &[Scaling],
        penalty: &mut Penalty,
        gradient: &mut [f64],
    ) {
        let mut scalings = scalings.iter();
        for group in &self.models.constraints {
            let (posterior, mut weights) = (group.process.at(unit), Vec::new());
            for (constraint, Scaling { margin, scale }) in group.constraints.iter().zip(&mut scalings) {
                let multiplier = penalty.charge(scale * (posterior.mean(&constraint.weights) + margin));
                if multiplier > 0.0 {
                    weights.resize(constraint.weights.len(), 0.0);
                    add_scaled(&mut weights, multiplier * scale, &constraint.weights);
                }
            }
            if !weights.is_empty() {
                add_scaled(gradient, 1.0, &posterior.gradient(&weights));
            }
        }
    }
}
