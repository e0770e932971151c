//! Chooses the points near a trust region's centre, and fits its models to them.

use orebody_shared::outcome::Rank;

use super::constraints::ConstraintGroup;
use super::process::Inputs;
use super::regression::{Hyperparameters, Regression, TrainingSet};
use crate::linalg::{Matrix, Symmetric, add_scaled, column, squared_distance, view};
use crate::parameters::constraints::SURE;
use crate::parameters::failure_tolerance;
use crate::parameters::window::*;
use crate::problem::{Context, Formulas, History};
use crate::surrogate::transform::{excesses, largest_ordinary};

pub(crate) struct LocalModels {
    /// The square root of the metric.
    pub root: Symmetric,
    /// `None` on a plateau.
    pub loss: Option<Regression>,
    pub constraints: Vec<ConstraintGroup>,
    /// Those in the model of the loss.
    trials: Vec<usize>,
}

impl LocalModels {
    /// Improves the hyperparameters by `steps` Newton steps. `rivals` are the bottoms of the basins in a race, and
    /// the points that are nearer to one of those are left out.
    pub(crate) fn fit(
        context: &Context,
        centre: usize,
        rivals: &[usize],
        hyperparameters: &mut Hyperparameters,
        steps: usize,
    ) -> Self {
        let (history, dimension, smooth) =
            (context.history, context.region.dimension(), hyperparameters.smooth);
        let (size, mut root) = (window_size(dimension, smooth), hyperparameters.metric.power(0.5));
        // Better points belong to other basins, and would draw the search there.
        let is_behind = |&trial: &usize| smooth || history.rank(trial) >= history.rank(centre);
        let ended = by_distance(history, centre, history.evidence().filter(is_behind), &root);
        let square = |a: usize, b: usize| squared_distance(history.unit(a), history.unit(b));
        let is_own = |&trial: &usize| {
            let reach = square(trial, centre);
            history.score(trial).is_some() && rivals.iter().all(|&rival| square(trial, rival) >= reach)
        };
        let size =
            if rivals.is_empty() { size } else { size.min(RACE_POINTS_PER_VARIABLE * (dimension + 1)) };
        let mut trials: Vec<usize> = ended.iter().copied().filter(is_own).take(size).collect();
        let losses =
            |trials: &[usize]| -> Vec<f64> { trials.iter().map(|&it| history.rank(it).loss).collect() };
        let level = history.rank(centre).loss;
        let above: Vec<f64> = excesses(&losses(&trials), level).into_iter().filter(|&it| it > 0.0).collect();
        // What lies above a cliff is as good as failed. Excesses are halved.
        let cliff = cliff(&above, dimension).filter(|_| !smooth).map(|height| level + 1.4 * height);
        let stand_in = largest_ordinary(&above).map(|excess| level + 4.0 * excess);
        let ceiling = cliff.into_iter().chain(stand_in).fold(f64::MAX, f64::min);
        let has_failed = |trial: usize| history.rank(trial).loss > ceiling;
        trials.retain(|&trial| !has_failed(trial));

        let loss = TrainingSet::of_losses(units(history, &trials), &losses(&trials))
            .map(|set| {
                (0..steps).fold(Regression::new(&set, hyperparameters.clone()), |it, _| it.improved(&set))
            })
            .filter(|model| model.weights.sum().is_finite());
        if let Some(model) = &loss {
            (*hyperparameters, root) = (model.hyperparameters.clone(), model.root.clone());
        }
        let mut constraints = constraints(context, centre, size * 2 / 3);
        constraints.extend(failures(context, &ended, has_failed, &root));
        Self { root, loss, constraints, trials }
    }

    /// Zero on a plateau.
    pub(crate) fn loss_at(&self, unit: &[f64]) -> f64 {
        self.loss.as_ref().map_or(0.0, |loss| loss.mean(unit))
    }

    /// The trial with the least modelled loss, of those that are surest to be feasible.
    pub(crate) fn incumbent(&self, history: &History) -> Option<usize> {
        self.trials.iter().copied().min_by_key(|&trial| self.rank(history.unit(trial), SURE))
    }

    /// With each constraint raised by so many standard deviations.
    pub(crate) fn rank(&self, unit: &[f64], deviations: f64) -> Rank {
        let violation = self.constraints.iter().map(|it| it.violation(unit, deviations)).sum();
        Rank { violation, loss: self.loss_at(unit) }
    }

    /// Whether points within this radius differ too little to tell anything.
    pub(crate) fn is_lost_in_noise(&self, centre: &[f64], radius: f64) -> bool {
        let Some(loss) = &self.loss else { return false };
        let (axes, level) = (loss.hyperparameters.metric.power(-0.5).dense(), self.loss_at(centre));
        let rise = |side: usize| {
            let mut unit = centre.to_vec();
            add_scaled(
                &mut unit,
                if side.is_multiple_of(2) { radius } else { -radius },
                column(&axes, side / 2),
            );
            (self.loss_at(&unit) - level).abs()
        };
        let sides = 2 * centre.len();
        (0..sides).map(rise).sum::<f64>() / (sides as f64) < LEAST_SIGNAL * loss.noise()
    }
}

/// The height of a jump close to the centre, if there is one. `excesses` are positive, and the nearest come first.
fn cliff(excesses: &[f64], dimension: usize) -> Option<f64> {
    let nearest = &excesses[..excesses.len().min(CLIFF_POINTS_PER_VARIABLE * (dimension + 1))];
    let mut sorted = nearest.to_vec();
    sorted.sort_by(f64::total_cmp);
    let is_jump = |&place: &usize| {
        let (below, top) = (sorted[place - 1], &sorted[place..]);
        let level = top.partition_point(|&it| it < CLIFF_TOP * top[0]);
        top[0] > CLIFF_GAP * below && level >= FEWEST_ON_CLIFF.max(top.len() / 2)
    };
    let height = sorted[(dimension + 1..sorted.len()).find(is_jump)?];
    // On a mere slope, the points beyond a high one are high too.
    let beyond = nearest.iter().skip_while(|&&it| it < height);
    (beyond.filter(|&&it| it < height).count() > dimension).then_some(height)
}

/// Smoothing gains from every point that it can afford. Many dimensions need more than the limit.
fn window_size(dimension: usize, smooth: bool) -> usize {
    let coefficients = (dimension + 1) * (dimension + 2) / 2;
    let enough = (POINTS_PER_COEFFICIENT * coefficients as f64) as usize + EXTRA_POINTS;
    (if smooth { MOST_POINTS } else { enough.min(MOST_POINTS) }).max(dimension * 5 / 2)
}

/// The loss's metric says nothing about the constraints, so they have the cube's own.
fn constraints(context: &Context, centre: usize, size: usize) -> Vec<ConstraintGroup> {
    let history = context.history;
    if context.config.constraints == 0 {
        return Vec::new();
    }
    let euclidean = Symmetric::identity(context.region.dimension());
    let nearest = by_distance(history, centre, history.examples().iter().copied(), &euclidean);
    // The formulas tell the separate limits that a constraint such as `max(stress) <= 9` stands for.
    let formulas = Formulas::of(context);
    let of_trial = |&trial: &usize| {
        let values = match &formulas {
            Some(formulas) => {
                formulas.of_trial(history, trial)?.as_slice()[formulas.constraints.clone()].to_vec()
            }
            None => history.score(trial)?.constraints.clone(),
        };
        Some((trial, values))
    };
    let (trials, values): (Vec<usize>, Vec<Vec<f64>>) =
        nearest.iter().filter_map(of_trial).take(size).unzip();
    let Some(first) = values.first() else { return Vec::new() };
    let values = Matrix::from_fn(trials.len(), first.len(), |row, index| values[row][index]);
    let (binary, graded): (Vec<usize>, Vec<usize>) =
        (0..values.ncols()).partition(|&index| says_yes_or_no(column(&values, index)));
    let (points, noisy) = (units(history, &trials), context.config.noisy);
    let mut groups = ConstraintGroup::of_constraints(&points, &values.select_columns(&graded), noisy);
    for index in binary {
        let is_broken = |trial: usize| of_trial(&trial).is_some_and(|(_, values)| values[index] > 0.0);
        groups.extend(failures(context, &nearest, is_broken, &euclidean));
    }
    groups
}

/// Whether a constraint has had one value where it holds, and one where it does not.
fn says_yes_or_no(values: &[f64]) -> bool {
    let (least, most) = (view(values).min(), view(values).max());
    values.len() > 2 && least <= 0.0 && most > 0.0 && values.iter().all(|&it| it == least || it == most)
}

/// `ended` are the nearest first. `None` if no trial nearby has failed.
pub(super) fn failures(
    context: &Context,
    ended: &[usize],
    has_failed: impl Fn(usize) -> bool,
    root: &Symmetric,
) -> Option<ConstraintGroup> {
    let ended = &ended[..(FAILURE_POINTS_PER_VARIABLE * (context.region.dimension() + 1)).min(ended.len())];
    let failed: Vec<bool> = ended.iter().map(|&trial| has_failed(trial)).collect();
    // A failed simulation gives no value at all. So the more there are nearby, the further the search backs away.
    let share =
        ended.iter().filter(|&&it| context.history.score(it).is_none()).count() as f64 / ended.len() as f64;
    let tolerance = failure_tolerance(context.decision) - share;
    failed
        .contains(&true)
        .then(|| ConstraintGroup::of_failures(&units(context.history, ended), &failed, root, tolerance))
}

/// The centre comes first.
pub(crate) fn by_distance(
    history: &History,
    centre: usize,
    trials: impl Iterator<Item = usize>,
    root: &Symmetric,
) -> Vec<usize> {
    let trials: Vec<usize> = std::iter::once(centre).chain(trials.filter(|&trial| trial != centre)).collect();
    let mut measured: Vec<(f64, usize)> =
        Inputs::new(&units(history, &trials), root.clone()).squares.into_iter().zip(trials).collect();
    measured.sort_by(|a, b| a.0.total_cmp(&b.0));
    measured.into_iter().map(|(_, trial)| trial).collect()
}

pub(super) fn units<'a>(history: &'a History, trials: &[usize]) -> Vec<&'a [f64]> {
    trials.iter().map(|&trial| history.unit(trial)).collect()
}
