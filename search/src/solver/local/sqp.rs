//! Sequential quadratic programming, with damped BFGS updates and a line search on an exact penalty
//! (Nocedal and Wright 2006, Algorithm 18.3 and Procedure 18.2).
//!
//! A step s minimizes gᵀs + ½ sᵀBs under the linearized constraints, and is searched on f + Σ μⱼ max(cⱼ, 0). With y the
//! change in the Lagrangian's gradient, B ← B + y yᵀ / sᵀy − B s sᵀB / sᵀBs.
//!
//! It stands in for the `fmincon` and Newton-CG of the papers. Simulations print few digits, so its finite
//! differences are long. It corrects one-sided ones by the curvature that it has learned, and near the end
//! takes central ones.

use super::differences::{Jacobian, stencil};
use super::{Callback, Ending, Solver};
use crate::linalg::{Affine, Cholesky, Matrix, Moves, Vector, moved_along, step_along, view};
use crate::solver::quadratic_program::{self, Solution};
use crate::solver::{Oracle, Sample};

/// As shares of a side.
const FIRST_STEP: f64 = 0.1;
const LONGEST_STEP: f64 = 0.4;
const MOST_TRIES_ON_A_LINE: usize = 12;
/// Planes that stand for the constraints on variables alone, in one step.
const MOST_CUTS: usize = 8;

pub(super) struct Sqp<'a> {
    solver: Solver,
    oracle: &'a Oracle,
    /// The coordinates that it moves. Its vectors have an entry for each.
    free: &'a [usize],
    /// What brings the loss and each constraint to a slope of about one.
    scales: Vec<f64>,
    /// Of the Lagrangian. `None` until a step has shown it to be positive.
    hessian: Option<Matrix>,
    multipliers: Vector,
    penalties: Vector,
    central: bool,
}

impl<'a> Sqp<'a> {
    pub(super) fn new(solver: Solver, oracle: &'a Oracle, free: &'a [usize]) -> Self {
        let (scales, multipliers, penalties) = Default::default();
        Self { solver, oracle, free, scales, hessian: None, multipliers, penalties, central: false }
    }

    pub(super) async fn run(mut self, mut here: Sample, callback: &mut Callback<'_>) -> Ending {
        let mut last: Option<(Vector, Jacobian)> = None;
        // Far more than a smooth function needs. It ends a search that would circle among known points.
        for _ in 0..200 + 50 * self.free.len() {
            let Some(jacobian) = self.jacobian(&here).await else { break };
            if let Some((step, earlier)) = last.take() {
                self.update_hessian(&step, &earlier, &jacobian);
            }
            let next = match self.direction(&here, &jacobian) {
                Some((direction, rate)) => self.search_line(&here, &direction, rate).await,
                None => None,
            };
            let Some(next) = next else {
                if std::mem::replace(&mut self.central, true) {
                    break;
                }
                continue;
            };
            let step = step_along(self.free, &here.unit, &next.unit);
            self.central = step.norm() < self.solver.difference;
            self.oracle.report(&next);
            if !callback(&here, &next) {
                return Ending { sample: next, converged: false };
            }
            (here, last) = (next, Some((step, jacobian)));
        }
        Ending { sample: here, converged: true }
    }

    /// Whether a constraint on outputs shaped the last step.
    fn is_bound(&self) -> bool {
        self.multipliers.iter().any(|&multiplier| multiplier > 0.0)
    }

    fn moved(&self, from: &Sample, step: &Vector) -> Vec<f64> {
        self.oracle.region.snapped(&moved_along(self.free, &from.unit, step))
    }

    fn stencil(&self, centre: &[f64], central: bool) -> Moves {
        stencil(&self.oracle.region, centre, self.free, self.solver.difference, central)
    }

    /// Scaled. `None` where they are too large for any number.
    async fn jacobian(&mut self, here: &Sample) -> Option<Jacobian> {
        let stencil = self.stencil(&here.unit, self.central);
        let samples = self.oracle.sample_all(stencil.clone()).await;
        let mut jacobian = Jacobian::new(&stencil, self.free, here.score.as_ref()?, &samples);
        if self.scales.is_empty() {
            let sizes = jacobian.gradients.column_iter().map(|gradient| gradient.amax());
            self.scales = sizes.map(|size| if size > 0.0 { size } else { 1.0 }).collect();
            self.penalties = Vector::zeros(self.scales.len() - 1);
        }
        jacobian.gradients = jacobian.gradients.map_with_location(|_, output, it| it / self.scales[output]);
        jacobian.gradients.iter().all(|slope| slope.abs() < 1e100).then_some(jacobian)
    }

    /// The loss's slopes, brought back from the middle of each difference to the point itself.
    fn gradient(&self, jacobian: &Jacobian) -> Vector {
        let curvature = |index: usize| self.hessian.as_ref().map_or(0.0, |hessian| hessian[(index, index)]);
        jacobian
            .midpoints
            .map_with_location(|index, _, it| jacobian.gradients[(index, 0)] - curvature(index) * it)
    }

    /// Where the function bends down, it starts afresh. Along a constraint that is usual, and Powell's damping
    /// keeps the curvature positive.
    fn update_hessian(&mut self, step: &Vector, earlier: &Jacobian, later: &Jacobian) {
        let of_constraints = (&later.gradients - &earlier.gradients).remove_column(0) * &self.multipliers;
        let mut change = self.gradient(later) - self.gradient(earlier) + of_constraints;
        let curvature = step.dot(&change);
        if curvature <= 0.0 && !self.is_bound() {
            self.hessian = None;
        } else if curvature > 0.0 && self.hessian.is_none() {
            self.hessian = Some(Matrix::identity(step.len(), step.len()) * (change.norm() / step.norm()));
        }
        let Some(hessian) = &mut self.hessian else { return };
        if curvature > 0.0 {
            // On a steep wall or in a narrow well, the curvature changes in all directions at once.
            *hessian *= (curvature / step.dot(&(&*hessian * step))).sqrt().clamp(0.3, 3.0);
        }
        let expected_change = &*hessian * step;
        let expected_curvature = step.dot(&expected_change);
        if curvature < 0.2 * expected_curvature {
            let damping = (0.2 * expected_curvature - curvature) / (expected_curvature - curvature);
            change += (&expected_change - &change) * damping;
        }
        hessian.ger(1.0 / step.dot(&change), &change, &change, 1.0);
        hessian.ger(-1.0 / expected_curvature, &expected_change, &expected_change, 1.0);
    }

    /// Scaled, and with a margin, so that a search that comes from outside ends inside.
    fn excesses(&self, sample: &Sample) -> Vector {
        let constraints = sample.score.iter().flat_map(|score| &score.constraints).zip(&self.scales[1..]);
        Vector::from_vec(constraints.map(|(excess, scale)| excess / scale + self.solver.tolerance).collect())
    }

    fn penalty(&self, excesses: &Vector) -> f64 {
        self.penalties.iter().zip(excesses).map(|(penalty, excess)| penalty * excess.max(0.0)).sum()
    }

    /// How much worse the second is. Infinite if it failed.
    fn rise(&self, from: &Sample, to: &Sample) -> f64 {
        let loss = (to.rank().loss - from.rank().loss) / self.scales[0];
        let rise = loss + (self.penalty(&self.excesses(to)) - self.penalty(&self.excesses(from)));
        if rise.is_nan() { f64::INFINITY } else { rise }
    }

    /// The step to the optimum of the local model, and the rise that the slopes promise for it.
    fn direction(&mut self, here: &Sample, jacobian: &Jacobian) -> Option<(Vector, f64)> {
        let gradient = self.gradient(jacobian);
        let factor = self.hessian.clone().and_then(Matrix::cholesky).or_else(|| {
            self.hessian = None;
            let curvature = Some(gradient.norm() / FIRST_STEP).filter(|it| it.is_normal()).unwrap_or(1.0);
            Matrix::from_diagonal_element(gradient.len(), gradient.len(), curvature).cholesky()
        })?;
        let mut planes =
            Affine { values: self.excesses(here), gradients: jacobian.gradients.clone().remove_column(0) };
        let Solution { mut step, multipliers } = self.admissible_step(here, &factor, &gradient, &mut planes);

        // Constraints that contradict each other have huge multipliers, which would swamp all else for good.
        self.multipliers = multipliers.rows(0, self.penalties.len()).map(|multiplier| multiplier.min(1e6));
        self.penalties
            .zip_apply(&self.multipliers, |old, new| *old = (1.5 * new).max((*old + 1.5 * new) / 2.0));
        step *= (LONGEST_STEP / step.norm()).min(1.0);
        let rate = gradient.dot(&step) + self.penalty(&planes.at(&step)) - self.penalty(&planes.values);
        let matters = step.amax() >= self.solver.tolerance || here.rank().violation > 0.0;
        (matters && rate < 0.0).then_some((step, rate))
    }

    /// Where a step leaves the constraints on variables alone, the way back gives a plane that it must not cross.
    fn admissible_step(
        &self,
        here: &Sample,
        factor: &Cholesky,
        gradient: &Vector,
        planes: &mut Affine,
    ) -> Solution {
        let origin = view(&here.unit).select_rows(self.free);
        let mut solution = quadratic_program::solve(factor, gradient, &origin, planes);
        for _ in 0..MOST_CUTS {
            let wanted = self.moved(here, &solution.step);
            let allowed = self.oracle.region.nearest_admissible(&wanted);
            let Some(allowed) = allowed.filter(|allowed| *allowed != wanted) else { break };
            let normal = step_along(self.free, &allowed, &wanted);
            planes.values.extend([normal.dot(&step_along(self.free, &allowed, &here.unit)).min(0.0)]);
            planes.gradients.extend([normal]);
            solution = quadratic_program::solve(factor, gradient, &origin, planes);
        }
        solution
    }

    /// A try costs one simulation and a new direction many, so it goes on while a parabola promises much more.
    async fn search_line(&self, here: &Sample, direction: &Vector, rate: f64) -> Option<Sample> {
        let length = direction.norm();
        let shortest = if self.central { self.solver.tolerance } else { self.solver.difference / 4.0 };
        let (mut share, mut furthest) = (1.0, LONGEST_STEP / length);
        let mut best: Option<(f64, Sample)> = None;
        for attempt in 0..MOST_TRIES_ON_A_LINE {
            let unit = self.moved(here, &(direction * share));
            let guesses = (attempt == 0).then(|| self.stencil(&unit, length < self.solver.difference));
            let sample = self.oracle.sample(&unit, guesses).await;
            let rise = self.rise(here, &sample);
            let curvature = rise - share * rate;
            let lowest = if curvature > 0.0 { -0.5 * rate * share / curvature } else { f64::INFINITY };
            if rise < best.as_ref().map_or(1e-4 * share * rate, |best| best.0) {
                best = Some((rise, sample));
                // A longer step would cross the constraints that this one was made to meet.
                if lowest < 2.0 || 1.5 * share > furthest || self.is_bound() {
                    break;
                }
                share = (share * lowest.min(3.0)).min(furthest);
            } else {
                furthest = share;
                share *= lowest.clamp(0.1, 0.5);
                if best.is_some() || share * length < shortest {
                    break;
                }
            }
        }
        best.map(|(_, sample)| sample)
    }
}
