//! Local models of where a search may go: one for each constraint, and one for where simulations fail.
//!
//! Each constraint takes the kernel and the warp that give its values y the greatest likelihood, which is the
//! least ½ (n log(yᵀK⁻¹y / n) + log det K) − log Jacobian. Constraints with the same kernel share a process.

use super::classifier;
use super::kernel::Taylor;
use super::process::{Inputs, Process};
use crate::linalg::{Matrix, Symmetric, column, dot};
use crate::parameters::classifier::CAUTION;
use crate::parameters::constraints::{KERNELS, KNEES};
use crate::surrogate::transform::{Warp, median_size};

/// Outputs that must stay below zero, on one process.
pub(crate) struct ConstraintGroup {
    pub process: Process,
    pub constraints: Vec<ConstraintModel>,
}

pub(crate) struct ConstraintModel {
    pub weights: Vec<f64>,
    /// What the process's standard deviations are to be multiplied by.
    pub deviation: f64,
    /// The most by which a known point meets it. Infinite if none does.
    pub slack: f64,
}

impl ConstraintGroup {
    /// `values` has a column for each constraint. The first point is the centre.
    pub(crate) fn of_constraints(points: &[&[f64]], values: &Matrix, noisy: bool) -> Vec<Self> {
        let inputs = Inputs::standardized(points, &Symmetric::identity(points[0].len()));
        let group = |&(kernel, far_noise, even_noise): &([f64; 3], f64, f64)| {
            let noise: Vec<f64> =
                inputs.squares.iter().map(|it| even_noise + far_noise * it * (it + 0.1)).collect();
            Self {
                process: Process::new(inputs.clone(), Taylor::new(kernel), &noise),
                constraints: Vec::new(),
            }
        };
        let mut groups: Vec<Self> = KERNELS.iter().filter(|it| noisy || it.2 == 0.0).map(group).collect();
        let determinants: Vec<f64> = groups.iter().map(|it| it.process.factor.log_determinant()).collect();
        let count = points.len();
        for values in (0..values.ncols()).map(|index| column(values, index)) {
            let Some(median) = median_size(values) else { continue };
            let warps = KNEES.map(|knee| Warp { median, knee });
            let warped =
                Matrix::from_iterator(count, warps.len(), warps.iter().flat_map(|it| it.apply(values)));
            let penalties = warps.map(|warp| warp.negative_log_jacobian(values));
            let (mut best, mut least) = (None, f64::INFINITY);
            for (index, group) in groups.iter().enumerate() {
                let whitened = group.process.factor.whiten(warped.clone());
                for (warp, whitened) in whitened.column_iter().enumerate() {
                    let cost = 0.5
                        * (count as f64 * libm::log(whitened.norm_squared()) + determinants[index])
                        + penalties[warp];
                    if cost < least {
                        (best, least) = (Some((index, warp)), cost);
                    }
                }
            }
            if let Some((index, warp)) = best {
                groups[index].push(warped.columns(warp, 1) * KNEES[warp]);
            }
        }
        groups.into_iter().filter(|group| !group.constraints.is_empty()).collect()
    }

    fn push(&mut self, values: Matrix) {
        let slack = Some(-values.min()).filter(|&slack| slack > 0.0).unwrap_or(f64::INFINITY);
        let weights: Vec<f64> = self.process.factor.solve(values.clone()).data.into();
        let deviation = (dot(&weights, values.as_slice()).abs() / weights.len() as f64).sqrt();
        self.constraints.push(ConstraintModel { weights, deviation, slack });
    }

    /// Positive where the risk of failure is above the tolerance.
    pub(crate) fn of_failures(points: &[&[f64]], failed: &[bool], root: &Symmetric, tolerance: f64) -> Self {
        let labels = Matrix::from_fn(points.len(), 1, |row, _| if failed[row] { 1.0 } else { -1.0 });
        let (process, deviation) = classifier::fit(&Inputs::standardized(points, root), &labels);
        let weights = process.factor.solve(labels.add_scalar(1.0 - 2.0 * tolerance)).data.into();
        let model = ConstraintModel { weights, deviation: CAUTION * deviation, slack: f64::INFINITY };
        Self { process, constraints: vec![model] }
    }

    /// Zero if the point clears all these constraints by so many standard deviations.
    pub(crate) fn violation(&self, point: &[f64], deviations: f64) -> f64 {
        let posterior = self.process.at(point);
        let margin = if deviations > 0.0 { deviations * posterior.standard_deviation() } else { 0.0 };
        self.constraints.iter().map(|it| (posterior.mean(&it.weights) + margin * it.deviation).max(0.0)).sum()
    }
}
