//! Sequential quadratic programming, with damped BFGS updates and a line search on an exact penalty
//! (Nocedal and Wright 2006, Algorithm 18.3 and Procedure 18.2).
//!
//! A step s minimizes gᵀs + ½ sᵀBs under the linearized constraints, and is searched on f + Σ μⱼ max(cⱼ, 0). With y the
//! change in the Lagrangian's gradient, B ← B + y yᵀ / sᵀy − B s sᵀB / sᵀBs.
//!
//! It stands in for the `fmincon` and Newton-CG of the papers. Simulations print few digits, so its finite
//! differences are long. It corrects one-sided ones by the curvature that it has learned, and near the end
//! takes central ones.

use super::differences::{Jacobian, Stencil};
use super::{Callback, Ending, Solver};
use crate::linalg::{Cholesky, Matrix, add_scaled, column, difference, dot, max_norm, norm, product, view};
use crate::solver::quadratic_program::{self, HalfSpace, Solution};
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
    multipliers: Vec<f64>,
    penalties: Vec<f64>,
    central: bool,
}

impl<'a> Sqp<'a> {
    pub(super) fn new(solver: Solver, oracle: &'a Oracle, free: &'a [usize]) -> Self {
        let (scales, multipliers, penalties) = Default::default();
        Self { solver, oracle, free, scales, hessian: None, multipliers, penalties, central: false }
    }

    pub(super) async fn run(mut self, mut here: Sample, callback: &mut Callback<'_>) -> Ending {
        let mut last: Option<(Vec<f64>, Jacobian)> = None;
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
            let step = self.free_part(&difference(&next.unit, &here.unit));
            self.central = self.is_short(&step);
            self.oracle.report(&next);
            if !callback(&here, &next) {
                return Ending { sample: next, converged: false };
            }
            (here, last) = (next, Some((step, jacobian)));
        }
        Ending { sample: here, converged: true }
    }

    fn is_short(&self, step: &[f64]) -> bool {
        norm(step) < self.solver.difference
    }

    /// Whether a constraint on outputs shaped the last step.
    fn is_bound(&self) -> bool {
        self.multipliers.iter().any(|&multiplier| multiplier > 0.0)
    }

    fn free_part(&self, vector: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&coordinate| vector[coordinate]).collect()
    }

    fn moved(&self, from: &Sample, direction: &[f64], share: f64) -> Vec<f64> {
        let mut unit = from.unit.clone();
        self.free.iter().zip(direction).for_each(|(&coordinate, step)| unit[coordinate] += share * step);
        self.oracle.region.snapped(&unit)
    }

    fn stencil(&self, centre: &[f64], central: bool) -> Stencil {
        Stencil::new(&self.oracle.region, centre, self.free, self.solver.difference, central)
    }

    /// Scaled. `None` where they are too large for any number.
    async fn jacobian(&mut self, here: &Sample) -> Option<Jacobian> {
        let stencil = self.stencil(&here.unit, self.central);
        let samples = self.oracle.sample_all(stencil.moves.clone(), None).await;
        let mut jacobian = stencil.jacobian(here.score.as_ref()?, &samples);
        if self.scales.is_empty() {
            let sizes = jacobian.gradients.column_iter().map(|gradient| gradient.amax());
            self.scales = sizes.map(|size| if size > 0.0 { size } else { 1.0 }).collect();
            self.penalties = vec![0.0; self.scales.len() - 1];
        }
        jacobian
            .gradients
            .column_iter_mut()
            .zip(&self.scales)
            .for_each(|(mut gradient, &scale)| gradient /= scale);
        jacobian.gradients.iter().all(|slope| slope.abs() < 1e100).then_some(jacobian)
    }

    /// The loss's slopes, brought back from the middle of each difference to the point itself.
    fn gradient(&self, jacobian: &Jacobian) -> Vec<f64> {
        let curvature = |index: usize| self.hessian.as_ref().map_or(0.0, |hessian| hessian[(index, index)]);
        (0..self.free.len())
            .map(|index| jacobian.gradients[(index, 0)] - curvature(index) * jacobian.midpoints[index])
            .collect()
    }

    /// Where the function bends down, it starts afresh. Along a constraint that is usual, and Powell's damping
    /// keeps the curvature positive.
    fn update_hessian(&mut self, step: &[f64], earlier: &Jacobian, later: &Jacobian) {
        let mut change = difference(&self.gradient(later), &self.gradient(earlier));
        for (index, &multiplier) in self.multipliers.iter().enumerate() {
            let of_constraint = later.gradients.column(index + 1) - earlier.gradients.column(index + 1);
            add_scaled(&mut change, multiplier, of_constraint.as_slice());
        }
        let curvature = dot(step, &change);
        if curvature <= 0.0 && !self.is_bound() {
            self.hessian = None;
        } else if curvature > 0.0 && self.hessian.is_none() {
            self.hessian =
                Some(Matrix::from_diagonal_element(step.len(), step.len(), norm(&change) / norm(step)));
        }
        let Some(hessian) = &mut self.hessian else { return };
        if curvature > 0.0 {
            // On a steep wall or in a narrow well, the curvature changes in all directions at once.
            let factor = (curvature / dot(step, &product(hessian, step))).sqrt().clamp(0.3, 3.0);
            *hessian *= factor;
        }
        let expected_change = product(hessian, step);
        let expected_curvature = dot(step, &expected_change);
        if curvature < 0.2 * expected_curvature {
            let damping = (0.2 * expected_curvature - curvature) / (expected_curvature - curvature);
            let gap = difference(&expected_change, &change);
            add_scaled(&mut change, damping, &gap);
        }
        hessian.ger(1.0 / dot(step, &change), &view(&change), &view(&change), 1.0);
        hessian.ger(-1.0 / expected_curvature, &view(&expected_change), &view(&expected_change), 1.0);
    }

    /// Scaled, and with a margin, so that a search that comes from outside ends inside.
    fn excesses(&self, sample: &Sample) -> Vec<f64> {
        let constraints = sample.score.iter().flat_map(|score| &score.constraints);
        constraints
            .zip(&self.scales[1..])
            .map(|(excess, scale)| excess / scale + self.solver.tolerance)
            .collect()
    }

    fn penalty(&self, excesses: impl IntoIterator<Item = f64>) -> f64 {
        self.penalties.iter().zip(excesses).map(|(penalty, excess)| penalty * excess.max(0.0)).sum()
    }

    /// How much worse the second is. Infinite if it failed.
    fn rise(&self, from: &Sample, to: &Sample) -> f64 {
        let loss = (to.rank().loss - from.rank().loss) / self.scales[0];
        let rise = loss + (self.penalty(self.excesses(to)) - self.penalty(self.excesses(from)));
        if rise.is_nan() { f64::INFINITY } else { rise }
    }

    /// The step to the optimum of the local model, and the rise that the slopes promise for it.
    fn direction(&mut self, here: &Sample, jacobian: &Jacobian) -> Option<(Vec<f64>, f64)> {
        let gradient = self.gradient(jacobian);
        let size = gradient.len();
        let learned = self.hessian.clone().and_then(Matrix::cholesky);
        let factor = learned.or_else(|| {
            self.hessian = None;
            let curvature =
                Some(norm(&gradient) / FIRST_STEP).filter(|curvature| curvature.is_normal()).unwrap_or(1.0);
            Matrix::from_diagonal_element(size, size, curvature).cholesky()
        })?;
        let excesses = self.excesses(here);
        let linearized = |(index, excess): (usize, &f64)| HalfSpace {
            normal: column(&jacobian.gradients, index + 1).to_vec(),
            limit: -excess,
        };
        let mut halves: Vec<HalfSpace> = excesses.iter().enumerate().map(linearized).collect();
        let Solution { mut step, multipliers } = self.admissible_step(here, &factor, &gradient, &mut halves);

        // Constraints that contradict each other have huge multipliers, which would swamp all else for good.
        self.multipliers =
            multipliers[..excesses.len()].iter().map(|multiplier| multiplier.min(1e6)).collect();
        for (penalty, multiplier) in self.penalties.iter_mut().zip(&self.multipliers) {
            *penalty = (1.5 * multiplier).max((*penalty + 1.5 * multiplier) / 2.0);
        }
        let shortening = (LONGEST_STEP / norm(&step)).min(1.0);
        step.iter_mut().for_each(|entry| *entry *= shortening);
        let after = halves.iter().map(|half| dot(&half.normal, &step) - half.limit);
        let rate = dot(&gradient, &step) + self.penalty(after) - self.penalty(excesses);
        let matters = max_norm(step.iter().copied()) >= self.solver.tolerance || here.rank().violation > 0.0;
        (matters && rate < 0.0).then_some((step, rate))
    }

    /// Where a step leaves the constraints on variables alone, the way back gives a plane that it must not cross.
    fn admissible_step(
        &self,
        here: &Sample,
        factor: &Cholesky,
        gradient: &[f64],
        halves: &mut Vec<HalfSpace>,
    ) -> Solution {
        let bounds: Vec<(f64, f64)> =
            self.free.iter().map(|&it| (-here.unit[it], 1.0 - here.unit[it])).collect();
        let mut solution = quadratic_program::solve(factor, gradient, &bounds, halves);
        for _ in 0..MOST_CUTS {
            let wanted = self.moved(here, &solution.step, 1.0);
            let allowed = self.oracle.region.nearest_admissible(&wanted);
            let Some(allowed) = allowed.filter(|allowed| *allowed != wanted) else { break };
            let normal = self.free_part(&difference(&wanted, &allowed));
            let limit = dot(&normal, &self.free_part(&difference(&allowed, &here.unit))).max(0.0);
            halves.push(HalfSpace { normal, limit });
            solution = quadratic_program::solve(factor, gradient, &bounds, halves);
        }
        solution
    }

    /// A try costs one simulation and a new direction many, so it goes on while a parabola promises much more.
    async fn search_line(&self, here: &Sample, direction: &[f64], rate: f64) -> Option<Sample> {
        let length = norm(direction);
        let shortest = if self.central { self.solver.tolerance } else { self.solver.difference / 4.0 };
        let (mut share, mut furthest) = (1.0, LONGEST_STEP / length);
        let mut best: Option<(f64, Sample)> = None;
        for attempt in 0..MOST_TRIES_ON_A_LINE {
            let unit = self.moved(here, direction, share);
            let guesses = (attempt == 0).then(|| self.stencil(&unit, self.is_short(direction)).moves);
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
