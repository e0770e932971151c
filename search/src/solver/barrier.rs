//! Minimizes a convex model within an ellipsoid and a box, by the barrier method (Boyd and Vandenberghe 2004, §11.3).
//!
//! The model is gᵀs + ½ sᵀHs + Σ max(rᵢ(s), 0)² + Σⱼ maxᵢ aᵢⱼ(s), with affine r and a. Newton's method follows its
//! minimum as τ falls, with −τ log of the distance to each limit added, and with each maximum smoothed to
//!
//! min over t of t − τ Σᵢ log(t − aᵢ).

use std::ops::Range;

use crate::linalg::{Affine, Matrix, Vector, jittered_cholesky};

const MOST_STAGES: usize = 14;
const MOST_NEWTON_STEPS: usize = 12;
/// The share of its gain by which a solution may miss the optimum.
const TOLERANCE: f64 = 1e-4;

pub(super) struct ConvexModel<'a> {
    pub gradient: Vector,
    pub hessian: &'a Matrix,
    pub one_sided: Affine,
    /// The members of all maxima, and those of each.
    pub pieces: Affine,
    pub maxima: &'a [Range<usize>],
}

/// The steps s with (origin + s)ᵀ metric (origin + s) ≤ 1 and lower ≤ origin + s ≤ upper. The box holds zero.
pub(super) struct Limits {
    pub origin: Vector,
    pub metric: Matrix,
    pub lower: Vector,
    pub upper: Vector,
}

impl ConvexModel<'_> {
    /// The step, and each piece's share in its maximum there.
    pub(super) fn minimize(&self, limits: &Limits) -> (Vector, Vector) {
        let reach = 0.1 / limits.metric.abs().sum().sqrt();
        let inside =
            limits.lower.zip_map(&limits.upper, |low, high| (low.max(-reach) + high.min(reach)) / 2.0);
        let mut step = inside - &limits.origin;
        let slopes = self.pieces.gradients.column_iter().map(|it| it.norm()).fold(0.0, f64::max);
        let one_sided =
            2.0 * (&self.one_sided.gradients * self.one_sided.values.map(|it| it.max(0.0))).norm();
        let logarithms = (2 * step.len() + 1 + self.pieces.values.len()) as f64;
        let mut tau = (self.gradient.norm() + slopes + one_sided).max(1e-200) / logarithms;
        let at_origin = self.value(&(&step * 0.0));
        for stage in 1..=MOST_STAGES {
            (0..MOST_NEWTON_STEPS)
                .try_for_each(|_| self.newton_step(limits, tau, &step).map(|next| step = next));
            if stage == MOST_STAGES || tau * logarithms < TOLERANCE * (at_origin - self.value(&step)).abs() {
                break;
            }
            tau /= 10.0;
        }
        let shares = self.smoothed_maxima(tau, &step).1;
        (step, shares)
    }

    fn value(&self, step: &Vector) -> f64 {
        let pieces = self.pieces.at(step);
        self.smooth_part(step) + self.maxima.iter().map(|it| pieces.rows_range(it.clone()).max()).sum::<f64>()
    }

    fn smooth_part(&self, step: &Vector) -> f64 {
        let one_sided = self.one_sided.at(step).map(|it| it.max(0.0)).norm_squared();
        self.gradient.dot(step) + 0.5 * step.dot(&(self.hessian * step)) + one_sided
    }

    /// Their sum, and each piece's share τ / (t − aᵢ). Those of a maximum sum to one.
    fn smoothed_maxima(&self, tau: f64, step: &Vector) -> (f64, Vector) {
        let (mut sum, mut pieces) = (0.0, self.pieces.at(step));
        for members in self.maxima {
            let members = &mut pieces.as_mut_slice()[members.clone()];
            let greatest = members.iter().copied().fold(f64::MIN, f64::max);
            members.iter_mut().for_each(|it| *it = (greatest - *it) / tau);
            // Newton's method on the reciprocal of the shares' sum, which is nearly linear in t.
            let mut height = 1.0;
            for _ in 0..8 {
                let shares = members.iter().map(|depth| 1.0 / (height + depth));
                let (total, squares) = shares.fold((0.0, 0.0), |sums, it| (sums.0 + it, sums.1 + it * it));
                height += total * (total - 1.0) / squares;
                if total < 1.0 + 1e-9 {
                    break;
                }
            }
            members.iter_mut().for_each(|it| *it = 1.0 / (height + *it));
            sum += greatest + tau * (height + members.iter().map(|&share| libm::log(share)).sum::<f64>());
        }
        (sum, pieces)
    }

    /// NaN or infinite outside the limits.
    fn barrier(&self, limits: &Limits, tau: f64, step: &Vector) -> f64 {
        let point = &limits.origin + step;
        let rooms = (&point - &limits.lower).component_mul(&(&limits.upper - &point));
        let logs = libm::log(1.0 - point.dot(&(&limits.metric * &point))) + rooms.map(libm::log).sum();
        self.smooth_part(step) + self.smoothed_maxima(tau, step).0 - tau * logs
    }

    /// `None` if the step is as good as central.
    fn newton_step(&self, limits: &Limits, tau: f64, step: &Vector) -> Option<Vector> {
        let point = &limits.origin + step;
        let (below, above) =
            ((&point - &limits.lower).map(f64::recip), (&limits.upper - &point).map(f64::recip));
        let outward = &limits.metric * &point;
        let weight = 2.0 / (1.0 - point.dot(&outward));
        let (shares, one_sided) =
            (self.smoothed_maxima(tau, step).1, self.one_sided.at(step).map(|it| it.max(0.0)));
        let gradient = &self.gradient
            + self.hessian * step
            + &self.one_sided.gradients * &one_sided * 2.0
            + &self.pieces.gradients * &shares
            + (&outward * weight + &above - &below) * tau;

        let mut hessian = self.hessian + &limits.metric * (tau * weight);
        hessian.ger(tau * weight * weight, &outward, &outward, 1.0);
        hessian.set_diagonal(&(hessian.diagonal() + below.zip_map(&above, |a, b| tau * (a * a + b * b))));
        let active: Vec<usize> = (0..one_sided.len()).filter(|&index| one_sided[index] > 0.0).collect();
        let active = self.one_sided.gradients.select_columns(&active);
        hessian.gemm(2.0, &active, &active.transpose(), 1.0);
        // A maximum curves by the scatter of its members' gradients, weighted by the squares of their shares.
        let mut scatter = self.pieces.gradients.clone();
        for members in self.maxima {
            let (mut columns, shares) =
                (scatter.columns_range_mut(members.clone()), shares.rows_range(members.clone()));
            let mean = &columns * shares.component_mul(&shares) / shares.norm_squared();
            for (mut column, &share) in columns.column_iter_mut().zip(&shares) {
                column.axpy(-share, &mean, share);
            }
        }
        hessian.gemm(1.0 / tau, &scatter, &scatter.transpose(), 1.0);

        let direction = -jittered_cholesky(hessian)?.solve(&gradient);
        let (slope, before) = (gradient.dot(&direction), self.barrier(limits, tau, step));
        let lengths = std::iter::successors(Some(1.0), |length| Some(0.4 * length))
            .take(if slope < -0.05 * tau { 20 } else { 0 });
        lengths.map(|length| (length, step + &direction * length)).find_map(|(length, next)| {
            (self.barrier(limits, tau, &next) < before + 0.01 * length * slope).then_some(next)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Random;

    #[test]
    fn no_random_step_within_the_limits_is_better() {
        let mut random = Random::new(1, 0);
        for case in 0..60 {
            let mut normal = |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.normal());
            let mut affine =
                |count| Affine { values: normal(count, 1).column(0).into(), gradients: normal(2, count) };
            let (one_sided, pieces, root) = (affine(case % 3), affine(5), affine(2));
            let hessian = root.gradients.tr_mul(&root.gradients) * (case % 2) as f64;
            let model = ConvexModel {
                gradient: root.values,
                hessian: &hessian,
                one_sided,
                pieces,
                maxima: &[0..2, 2..5],
            };
            let [origin, lower, upper] =
                [[0.1, 0.0], [-9.0, 0.0], [0.3, 9.0]].map(|it| Vector::from_row_slice(&it));
            let limits = Limits { origin, metric: Matrix::identity(2, 2), lower, upper };
            let holds = |point: &Vector| point.norm() <= 1.0 && point[0] <= 0.3 && point[1] >= 0.0;
            let step = model.minimize(&limits).0;
            assert!(holds(&(&limits.origin + &step)));
            let others =
                (0..2000).map(|_| Vector::from_fn(2, |_, _| random.between(-1.0, 1.0))).filter(holds);
            let least = others.map(|point| model.value(&(point - &limits.origin))).fold(f64::MAX, f64::min);
            assert!(model.value(&step) < least + 1e-3, "{case}: {} for {least}", model.value(&step));
        }
    }
}
