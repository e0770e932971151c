//! A [`Regression`] of one output over the whole box. It answers in the output's own units, by undoing its transform:
//!
//! v = best + knee · ((1 + power · y)^(1 / power) − 1).

use super::regression::{Hyperparameters, KNEE, POWER, Regression, TrainingSet};
use crate::linalg::Matrix;
use crate::parameters::front::TIES;
use crate::surrogate::transform::median_size;

pub(crate) struct Marginal {
    /// `None` if the output is constant.
    regression: Option<Regression>,
    best: f64,
    /// In the output's units, with the sign of the way to worse values.
    knee: f64,
    /// `None` if the values were only scaled.
    power: Option<f64>,
}

impl Marginal {
    /// `sign` is 1 if low values are the good ones, and -1 if high. It takes `steps` Newton steps on the hyperparameters.
    pub(crate) fn fit(
        points: &[Vec<f64>],
        values: &[f64],
        sign: f64,
        learned: &mut Hyperparameters,
        steps: usize,
    ) -> Self {
        let mut points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        let mut losses: Vec<f64> = values.iter().map(|value| sign * value).collect();
        let centre = (0..losses.len()).min_by(|&a, &b| losses[a].total_cmp(&losses[b])).unwrap_or(0);
        points.swap(0, centre);
        losses.swap(0, centre);
        // Halving keeps differences finite.
        let excesses = Matrix::from_fn(losses.len(), 1, |row, _| losses[row] / 2.0 - losses[0] / 2.0);
        let (median, most) = (median_size(excesses.as_slice()).unwrap_or(0.0), excesses.max());
        // Where many values share the best, the likeliest transform is one that blows up their rounding errors.
        let is_tied = excesses.iter().filter(|&&it| it <= 1e-9 * median.max(1e-4 * most)).count() >= TIES;
        let set = if is_tied {
            (most > 0.0).then(|| TrainingSet::of_outputs(points, excesses / most))
        } else {
            TrainingSet::of_losses(points, &losses)
        };
        learned.is_global = true;
        let fit = |set| (0..steps).fold(Regression::new(&set, learned.clone()), |it, _| it.improved(&set));
        let regression = set.map(fit).filter(|it| it.weights.sum().is_finite());
        regression.iter().for_each(|it| *learned = it.hyperparameters.clone());
        let knee = match &regression {
            Some(it) if is_tied => most / it.targets.values.max(),
            _ => median * libm::exp(learned.scalars[KNEE]),
        };
        let power = (!is_tied).then_some(learned.scalars[POWER]);
        Self { regression, best: values[centre], knee: 2.0 * sign * knee, power }
    }

    /// The median, and the value that is so many standard deviations better.
    pub(crate) fn at(&self, point: &[f64], deviations: f64) -> (f64, f64) {
        let Some(regression) = &self.regression else { return (self.best, self.best) };
        let value = |target: f64| {
            let (Some(power), y) = (self.power, regression.targets.size * target) else {
                return self.best + self.knee * target;
            };
            let log = if power.abs() < 1e-9 { y } else { libm::log1p((power * y).max(-0.999)) / power };
            self.best + self.knee * libm::expm1(log.min(70.0))
        };
        let posterior = regression.process.at(point);
        let mean = posterior.mean(regression.weights.as_slice());
        (value(mean), value(mean - deviations * regression.variance.sqrt() * posterior.standard_deviation()))
    }

    pub(crate) fn believe(&mut self, point: &[f64]) {
        self.regression.iter_mut().for_each(|it| it.believe(point));
    }
}
