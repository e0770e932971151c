//! A local model of every output that the job's formulas use, on one factorization.
//!
//! With the outputs Y in rows and the covariances k, the prediction is Y K⁻¹k. Taken in that order, each further output
//! costs only a product. Each output has its own warp. The hyperparameters are learned from a few random mixtures of
//! the formulas' terms (a sketch: Woodruff 2014), so that an output counts by what it does to the job.

use orebody_shared::outcome::Rank;

use super::constraints::ConstraintGroup;
use super::local::{failures, units};
use super::regression::{Hyperparameters, Regression, TrainingSet};
use crate::linalg::{Matrix, Symmetric, Vector, column, view};
use crate::parameters::composite::{KNEES, MIXTURES, MOST_POINTS, POINTS_PER_VARIABLE};
use crate::problem::{Context, Formulas, Random};
use crate::surrogate::transform::{Warp, largest_ordinary, median_size};

/// Limit: the outputs times the square of the points, beyond which outputs are not warped.
const MOST_WARPING: usize = 30_000_000;

pub(crate) struct OutputModel<'a> {
    pub formulas: &'a Formulas<'a>,
    pub regression: Regression,
    /// Those that it was fitted to. The first is the centre.
    pub trials: Vec<usize>,
    pub failures: Option<ConstraintGroup>,
    warps: Vec<Warp>,
    /// The warped outputs at the centre, and a column for each trial with its differences from those.
    level: Vector,
    differences: Matrix,
    /// What the outputs alone do to the terms, with a column for each trial.
    changes: Matrix,
    /// The standard deviation of each term that has a limit or a kink, in units of the process's own.
    pub deviations: Vector,
}

impl<'a> OutputModel<'a> {
    /// Fits the first of the `ended` trials, and improves the hyperparameters by `steps` Newton steps. The very first is
    /// the centre. `None` if that has no outputs.
    pub(crate) fn fit(
        context: &Context,
        formulas: &'a Formulas,
        ended: &[usize],
        hyperparameters: &mut Hyperparameters,
        steps: usize,
    ) -> Option<Self> {
        let (history, dimension) = (context.history, context.region.dimension());
        let size = if hyperparameters.smooth {
            MOST_POINTS
        } else {
            MOST_POINTS.min(POINTS_PER_VARIABLE * (dimension + 2))
        };
        let packed =
            ended.iter().filter_map(|&it| Some((it, formulas.composite.pack(history.outputs(it)?)?)));
        let known: Vec<(usize, Vec<f64>)> = packed.take(size.max(2 * dimension)).collect();
        let at_centre = known.first().filter(|first| first.0 == ended[0])?.1.clone();
        let distance = |it: &(usize, Vec<f64>)| (view(&it.1) - view(&at_centre)).amax();
        // Near convergence there are wide gaps between distances, so a stand-in must also dwarf the outputs themselves.
        let ceiling = largest_ordinary(&known.iter().map(distance).collect::<Vec<_>>())
            .unwrap_or(f64::MAX)
            .max(1e4 * view(&at_centre).amax());
        let (known, stand_ins): (Vec<_>, Vec<_>) = known.into_iter().partition(|it| distance(it) <= ceiling);
        let trials: Vec<usize> = known.iter().map(|it| it.0).collect();
        let outputs =
            Matrix::from_iterator(at_centre.len(), trials.len(), known.into_iter().flat_map(|it| it.1));

        let (points, unit) = (units(history, &trials), history.unit(ended[0]));
        let mut random = Random::for_item(context.config.seed, context.decision);
        let mut training_set = |outputs: &Matrix| {
            let changes = changes(formulas, unit, outputs);
            (TrainingSet::of_outputs(points.clone(), sketch(formulas, &changes, &mut random)), changes)
        };
        let is_affordable = outputs.len() * trials.len() <= MOST_WARPING;
        let unwarped =
            is_affordable.then(|| Regression::new(&training_set(&outputs).0, hyperparameters.clone()));
        let likeliest =
            |output: usize| likeliest_warp(unwarped.as_ref(), outputs.row(output).transpose().as_slice());
        let warps: Vec<Warp> = (0..at_centre.len()).map(likeliest).collect();
        let mut differences = outputs.map_with_location(|output, _, value| warps[output].one(value));
        let level: Vector = differences.column(0).into();
        differences.column_iter_mut().for_each(|mut column| column -= &level);
        let slopes: Vec<f64> = warps.iter().zip(&level).map(|(warp, &level)| warp.inverse(level).1).collect();
        let straightened =
            differences.map_with_location(|output, _, it| at_centre[output] + slopes[output] * it);
        let (set, changes) = training_set(&straightened);
        let regression =
            (0..steps).fold(Regression::new(&set, hyperparameters.clone()), |it, _| it.improved(&set));
        *hyperparameters = regression.hyperparameters.clone();

        let mut deviations = Vector::zeros(changes.nrows());
        let limited: Vec<usize> =
            formulas.hinges.clone().chain(formulas.losses.start..formulas.constraints.end).collect();
        let whitened = regression.process.factor.whiten(changes.select_rows(&limited).transpose());
        for (&term, whitened) in limited.iter().zip(whitened.column_iter()) {
            deviations[term] = whitened.norm() / (trials.len() as f64).sqrt();
        }
        let has_failed =
            |trial: usize| history.score(trial).is_none() || stand_ins.iter().any(|it| it.0 == trial);
        let failures = failures(context, ended, has_failed, &Symmetric::identity(dimension));
        let mut model =
            Self { formulas, regression, trials, failures, warps, level, differences, changes, deviations };
        if !context.config.noisy {
            // It may pass over a far point, but not over the centre.
            model.level = &model.level * 2.0 - model.warped(unit);
        }
        Some(model)
    }

    fn warped(&self, unit: &[f64]) -> Vector {
        &self.level + &self.differences * self.regression.process.at(unit).cardinal_weights().column(0)
    }

    /// The formulas, applied to the predicted outputs.
    pub(crate) fn terms(&self, unit: &[f64]) -> Vector {
        let outputs = self.warped(unit).map_with_location(|output, _, it| self.warps[output].inverse(it).0);
        self.formulas.terms(unit, outputs.as_slice())
    }

    pub(crate) fn terms_and_deviations(&self, unit: &[f64]) -> (Vector, Vector) {
        (self.terms(unit), &self.deviations * self.regression.process.at(unit).standard_deviation())
    }

    /// Lowers the variances as a result there will, and changes no prediction.
    pub(crate) fn believe(&mut self, unit: &[f64]) {
        let (difference, count) = (self.warped(unit) - &self.level, self.differences.ncols());
        self.regression.believe(unit);
        self.differences.resize_horizontally_mut(count + 1, 0.0);
        self.differences.set_column(count, &difference);
    }

    pub(crate) fn rank(&self, unit: &[f64]) -> Rank {
        self.formulas.rank(&self.terms(unit))
    }

    /// A column for each term, with its derivatives along the axes. Each axis comes with a short step along it.
    pub(crate) fn gradients(&self, unit: &[f64], axes: &[(usize, f64)]) -> Matrix {
        let (outputs, slopes): (Vec<f64>, Vec<f64>) =
            self.warps.iter().zip(&self.warped(unit)).map(|(warp, &it)| warp.inverse(it)).unzip();
        let jacobian = &self.differences * self.regression.process.at(unit).cardinal_gradients();
        let here = self.formulas.terms(unit, &outputs);
        let mut gradients = Matrix::zeros(here.len(), axes.len());
        for (index, &(axis, step)) in axes.iter().enumerate() {
            let mut beside = unit.to_vec();
            beside[axis] += step;
            let moved = view(&outputs) + jacobian.column(axis).component_mul(&view(&slopes)) * step;
            gradients.set_column(index, &((self.formulas.terms(&beside, moved.as_slice()) - &here) / step));
        }
        gradients.apply(|it| *it = if it.is_finite() { *it } else { 0.0 });
        gradients.transpose()
    }

    /// The standard deviation of this mixture of the terms, in units of the process's own.
    pub(crate) fn deviation_of(&self, weights: &Vector) -> f64 {
        let mut mixture = self.changes.tr_mul(&weights.rows(0, self.changes.nrows()));
        self.regression.process.factor.whiten_from(0, mixture.as_mut_slice());
        mixture.norm() / (mixture.len() as f64).sqrt()
    }
}

/// The first column of the outputs is that of `unit`.
fn changes(formulas: &Formulas, unit: &[f64], outputs: &Matrix) -> Matrix {
    let terms: Vec<Vector> =
        (0..outputs.ncols()).map(|trial| formulas.terms(unit, column(outputs, trial))).collect();
    let changes =
        Matrix::from_fn(terms[0].len(), terms.len(), |term, trial| terms[trial][term] - terms[0][term]);
    changes.map(|it| if it.is_nan() { 0.0 } else { it.clamp(-1e100, 1e100) })
}

/// A row for each trial. Constraints, like several objectives, have units of their own. So each counts alike, and all
/// as much as a single loss.
fn sketch(formulas: &Formulas, changes: &Matrix, random: &mut Random) -> Matrix {
    let (first, count) = (formulas.losses.start, (formulas.losses.len() + formulas.constraints.len()) as f64);
    let of_loss = changes.rows(0, first).norm();
    let size = |term: usize| if term < first { of_loss } else { changes.row(term).norm() * count.sqrt() };
    let scales = Vector::from_fn(changes.nrows(), |term, _| 1.0 / size(term).max(1e-150));
    // More mixtures than terms would count the same evidence twice. Many points are evidence enough.
    let varying = changes.row_iter().filter(|row| row.iter().any(|&it| it != 0.0));
    let columns = varying.take(if changes.ncols() > MOST_POINTS { 1 } else { MIXTURES }).count().max(1);
    (Matrix::from_fn(columns, changes.nrows(), |_, term| scales[term] * random.normal()) * changes)
        .transpose()
}

/// Without a regression to judge by, it is the linear one.
fn likeliest_warp(regression: Option<&Regression>, values: &[f64]) -> Warp {
    let median = median_size(values).unwrap_or(1.0);
    let warps = KNEES.map(|knee| Warp { median, knee });
    let Some(regression) = regression else { return warps[0] };
    let cost = |warp: Warp| {
        let mut warped: Vec<f64> = values.iter().map(|&it| warp.one(it) - warp.one(values[0])).collect();
        regression.process.factor.whiten_from(0, &mut warped);
        // As by Akaike's criterion, a knee has to earn its keep.
        let penalty = warp.negative_log_jacobian(values) + f64::from(warp.knee < KNEES[0]);
        (values.len() as f64 * libm::log(view(&warped).norm()) + penalty, warp)
    };
    warps.map(cost).into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(warps[0], |it| it.1)
}
