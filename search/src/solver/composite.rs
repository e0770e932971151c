//! The trust-region subproblem on a model of the outputs, by the prox-linear method (Fletcher 1987, ch. 14).
//!
//! Each iteration makes the formulas' terms linear, and keeps their squares, hinges and maxima. For a sum of squares
//! that is a Gauss–Newton step. A constraint c becomes the exact penalty ρ max(c, 0). Where there are no squares,
//! BFGS supplies the curvature. A step that fails on the model gets a second-order correction, and is then shortened.

use std::ops::Range;

use orebody_shared::space::Axis;

use super::barrier::{ConvexModel, Limits};
use crate::linalg::{Affine, Matrix, Vector, moved_along, step_along, view};
use crate::problem::Region;
use crate::surrogate::gp::OutputModel;

/// ρ, for a constraint whose gradient is as long as the loss's.
const PENALTY: f64 = 100.0;
/// Iterations end when one adds less than this share of their gain.
const TOLERANCE: f64 = 1e-3;
/// Of a side.
const DIFFERENCE: f64 = 1e-6;

/// Only `axes` move.
pub(crate) struct CompositeProblem<'a> {
    model: &'a OutputModel<'a>,
    region: &'a Region,
    axes: Vec<usize>,
    centre: Vec<f64>,
    metric: Matrix,
    at_centre: Linearization,
    /// For each member of a maximum: its term, and what that is multiplied by. A hinge is the greater of one and zero.
    pieces: Vec<(usize, f64)>,
    maxima: Vec<Range<usize>>,
}

/// How one point is to differ from the model's own optimum.
pub(crate) struct Target {
    pub radius: f64,
    /// How many standard deviations inside its constraints and hinges it is to lie.
    pub caution: f64,
    /// Added to the merit's gradient.
    pub gradient: Vec<f64>,
}

#[derive(Clone)]
struct Linearization {
    unit: Vec<f64>,
    /// The risk of failure comes last.
    terms: Vector,
    gradients: Matrix,
    /// Of the squares, by Gauss and Newton.
    hessian: Matrix,
}

impl<'a> CompositeProblem<'a> {
    pub(crate) fn new(
        model: &'a OutputModel,
        region: &'a Region,
        centre: &[f64],
        axes: Vec<usize>,
        metric: &Matrix,
    ) -> Self {
        let (formulas, metric) = (model.formulas, metric.select_rows(&axes).select_columns(&axes));
        let at_centre = linearize(model, region, &axes, centre);
        let length = |term: usize| at_centre.gradients.column(term).norm();
        let of_squares = 2.0
            * (at_centre.gradients.columns_range(formulas.squares.clone())
                * at_centre.terms.rows_range(formulas.squares.clone()))
            .norm();
        let of_others = (formulas.squares.end..formulas.constraints.start).map(length).fold(0.0, f64::max);
        let steepness = (length(0) + of_squares + of_others).max(1e-100);
        let penalty = |term: usize| {
            PENALTY * steepness / length(term).max(1e-3 * at_centre.terms[term].abs()).max(1e-100)
        };
        let limited = (formulas.constraints.start..at_centre.terms.len()).map(|term| (term, penalty(term)));
        let hinges =
            formulas.hinges.clone().map(|term| (term, 1.0)).chain(limited).map(|it| vec![(0, 0.0), it]);
        let others = formulas.maxima.iter().map(|members| members.clone().map(|term| (term, 1.0)).collect());
        let (mut pieces, mut maxima) = (Vec::new(), Vec::new());
        for members in hinges.chain(others) {
            maxima.push(pieces.len()..pieces.len() + members.len());
            pieces.extend(members);
        }
        Self { model, region, axes, centre: centre.to_vec(), metric, at_centre, pieces, maxima }
    }

    /// The optimum, and each term's weight in the merit there.
    pub(crate) fn solve(&self, target: &Target, iterations: usize) -> (Vec<f64>, Vector) {
        let (formulas, size) = (self.model.formulas, self.axes.len());
        let (mut here, mut curvature) = (self.at_centre.clone(), Matrix::zeros(size, size));
        let (mut weights, mut gained) = (self.weights(&here.terms, &Vector::zeros(self.pieces.len())), 0.0);
        for iteration in 1..=if size == 0 { 0 } else { iterations } {
            let hessian = (&here.hessian + &curvature) * target.radius.powi(2);
            let before = self.cost(&here.unit, &here.terms, target);
            let (step, shares) = self.convex_step(&here, &here.terms, &hessian, target);
            let attempt = |step: &Vector| {
                let unit = moved_along(&self.axes, &here.unit, step);
                let terms = terms(self.model, &unit);
                (self.cost(&unit, &terms, target), unit, terms)
            };
            let mut next = attempt(&step);
            if next.0 >= before && next.0.is_finite() && here.terms.len() > 1 {
                let corrected = &next.2 - here.gradients.tr_mul(&step);
                next = attempt(&self.convex_step(&here, &corrected, &hessian, target).0);
            }
            let shortened = [0.4, 0.15, 0.05, 0.01].into_iter().map(|share| attempt(&(&step * share)));
            let Some((cost, unit, terms)) = [next].into_iter().chain(shortened).find(|it| it.0 < before)
            else {
                break;
            };
            (weights, gained) = (self.weights(&terms, &shares), gained + before - cost);
            if iteration == iterations
                || before - cost < TOLERANCE * gained
                    && here.terms.rows_range(formulas.constraints.clone()).iter().all(|&it| it <= 0.0)
            {
                return (unit, weights);
            }
            let next = linearize(self.model, self.region, &self.axes, &unit);
            if formulas.squares.is_empty() {
                update_bfgs(
                    &mut curvature,
                    &step_along(&self.axes, &here.unit, &unit),
                    &((&next.gradients - &here.gradients) * &weights),
                );
            }
            here = next;
        }
        (here.unit, weights)
    }

    /// The barrier method works in radii.
    fn convex_step(
        &self,
        here: &Linearization,
        terms: &Vector,
        hessian: &Matrix,
        target: &Target,
    ) -> (Vector, Vector) {
        let (formulas, radius, terms) =
            (self.model.formulas, target.radius, self.with_margins(&here.unit, terms, target));
        let affine = |members: &[(usize, f64)]| Affine {
            values: Vector::from_iterator(
                members.len(),
                members.iter().map(|&(term, factor)| factor * terms[term]),
            ),
            gradients: Matrix::from_fn(self.axes.len(), members.len(), |axis, member| {
                radius * members[member].1 * here.gradients[(axis, members[member].0)]
            }),
        };
        let of_squares = here.gradients.columns_range(formulas.squares.clone())
            * terms.rows_range(formulas.squares.clone());
        let model = ConvexModel {
            gradient: (of_squares * 2.0
                + here.gradients.column(0)
                + view(&target.gradient).select_rows(&self.axes))
                * radius,
            hessian,
            one_sided: affine(&formulas.one_sided.clone().map(|term| (term, 1.0)).collect::<Vec<_>>()),
            pieces: affine(&self.pieces),
            maxima: &self.maxima,
        };
        let corner =
            |place: f64| step_along(&self.axes, &self.centre, &vec![place; self.centre.len()]) / radius;
        let origin = step_along(&self.axes, &self.centre, &here.unit) / radius;
        let limits = Limits { origin, metric: self.metric.clone(), lower: corner(0.0), upper: corner(1.0) };
        let (step, shares) = model.minimize(&limits);
        (step * radius, shares)
    }

    fn with_margins(&self, unit: &[f64], terms: &Vector, target: &Target) -> Vector {
        let mut terms = terms.clone();
        if self.model.deviations.amax() > 0.0 {
            let margin = target.caution * self.model.regression.process.at(unit).standard_deviation();
            terms.rows_mut(0, self.model.deviations.len()).axpy(margin, &self.model.deviations, 1.0);
        }
        terms
    }

    /// The merit with its penalties.
    fn cost(&self, unit: &[f64], terms: &Vector, target: &Target) -> f64 {
        let (formulas, terms) = (self.model.formulas, self.with_margins(unit, terms, target));
        let limited = self.pieces.iter().filter(|piece| piece.0 >= formulas.constraints.start);
        let penalties: f64 = limited.map(|&(term, factor)| factor * terms[term].max(0.0)).sum();
        formulas.merit(&terms) + penalties + view(&target.gradient).dot(&(view(unit) - view(&self.centre)))
    }

    fn weights(&self, terms: &Vector, shares: &Vector) -> Vector {
        let (formulas, mut weights) = (self.model.formulas, Vector::zeros(terms.len()));
        weights[0] = 1.0;
        formulas.squares.clone().for_each(|term| weights[term] = 2.0 * terms[term]);
        formulas.one_sided.clone().for_each(|term| weights[term] = 2.0 * terms[term].max(0.0));
        self.pieces.iter().zip(shares).for_each(|(&(term, factor), share)| weights[term] += factor * share);
        weights
    }
}

fn terms(model: &OutputModel, unit: &[f64]) -> Vector {
    let mut terms = model.terms(unit);
    terms.extend(model.failures.iter().map(|it| it.process.at(unit).mean(&it.constraints[0].weights)));
    terms
}

fn linearize(model: &OutputModel, region: &Region, axes: &[usize], unit: &[f64]) -> Linearization {
    // The formulas see whole numbers and rounded values, which a tiny step would not change.
    let difference = |&axis: &usize| {
        let way = if unit[axis] < 0.5 { 1.0 } else { -1.0 };
        let home = region.snap(axis, unit[axis]);
        let is_fine = region.axes()[axis] == Axis::Continuous
            && region.snap(axis, home + way * DIFFERENCE) == home + way * DIFFERENCE;
        (
            axis,
            region
                .neighbour(axis, home, way)
                .filter(|_| !is_fine)
                .map_or(way * DIFFERENCE, |next| next - home),
        )
    };
    let mut gradients = model.gradients(unit, &axes.iter().map(difference).collect::<Vec<_>>());
    if let Some(failures) = &model.failures {
        let gradient = failures.process.at(unit).gradient(&failures.constraints[0].weights);
        gradients.extend([view(&gradient).select_rows(axes)]);
    }
    let of_squares = gradients.columns_range(model.formulas.squares.clone());
    let hessian = of_squares * of_squares.transpose() * 2.0;
    Linearization { unit: unit.to_vec(), terms: terms(model, unit), gradients, hessian }
}

/// A step along which the gradient does not rise is passed over.
fn update_bfgs(hessian: &mut Matrix, step: &Vector, change: &Vector) {
    let curvature = step.dot(change);
    if curvature > 1e-8 * step.norm() * change.norm() {
        if hessian.trace() == 0.0 {
            hessian.fill_diagonal(curvature / step.norm_squared());
        }
        let expected = &*hessian * step;
        hessian.ger(-1.0 / step.dot(&expected), &expected, &expected, 1.0);
        hessian.ger(1.0 / curvature, change, change, 1.0);
    }
}
