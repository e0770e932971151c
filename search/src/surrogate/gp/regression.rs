//! A Gaussian process on the points near a centre, with hyperparameters θ that it learns as the search goes.
//!
//! Losses v above the least are first transformed as by Box and Cox, to y = ((1 + v / knee)^power − 1) / power. With
//! the covariance σ² K, where K holds the noise e + r yᵢ² and σ² = yᵀK⁻¹y / n, the hyperparameters minimize
//!
//! −log p(θ | y) = ½ (n log σ² + yᵀK⁻¹y / σ² + log det K) − Σ log y′(vᵢ) − log p(θ).

use serde::{Deserialize, Serialize};

use super::kernel::Taylor;
use super::metric::Metric;
use super::process::{Inputs, Process};
use crate::linalg::{Matrix, Symmetric};
use crate::parameters::regression::{BUMPY_NOISE, BUMPY_ROUGHNESS, LEAST_VARIANCE, PRIORS, Prior};
use crate::parameters::{composite, front};
use crate::surrogate::transform::median_size;

// Places in `Hyperparameters::scalars`. All but the power are logarithms.
pub(super) const QUADRATIC: usize = 0;
pub(super) const REMAINDER: usize = 1;
pub(super) const ROUGHNESS: usize = 2;
pub(super) const EVEN_NOISE: usize = 3;
/// It lets a rough or steep function be fitted closely where it is low.
pub(super) const RELATIVE_NOISE: usize = 4;
pub(super) const POWER: usize = 5;
pub(super) const KNEE: usize = 6;
pub(super) const SCALARS: usize = 7;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Hyperparameters {
    pub scalars: [f64; SCALARS],
    pub metric: Metric,
    /// Short bumps are to be explained as noise.
    pub smooth: bool,
    /// Whether they belong to a model of outputs, which has other priors. Fitting one sets it.
    #[serde(skip)]
    pub(super) of_outputs: bool,
    /// Whether they belong to a model of the whole box, which is held more tightly. Fitting one sets it.
    #[serde(skip)]
    pub(super) is_global: bool,
}

impl Hyperparameters {
    pub(crate) fn new(dimension: usize, smooth: bool) -> Self {
        let mut new = Self {
            scalars: PRIORS.map(|it| it.mean),
            metric: Metric::euclidean(dimension),
            smooth,
            of_outputs: false,
            is_global: false,
        };
        new.set_smooth(smooth);
        new
    }

    pub(crate) fn for_outputs(dimension: usize, smooth: bool) -> Self {
        let mut new = Self { of_outputs: true, ..Self::new(dimension, false) };
        new.scalars = new.priors().map(|it| it.mean);
        new.set_smooth(smooth);
        new
    }

    /// Whether the data vary much over distances that are short beside their own spread.
    pub(crate) fn are_bumpy(&self) -> bool {
        self.scalars[ROUGHNESS] > BUMPY_ROUGHNESS || self.scalars[EVEN_NOISE] > BUMPY_NOISE
    }

    pub(crate) fn set_smooth(&mut self, smooth: bool) {
        self.smooth = smooth;
        if smooth {
            // A variance that starts too low has too little effect to be learned quickly.
            self.scalars[EVEN_NOISE] = BUMPY_NOISE;
            self.scalars[ROUGHNESS] = PRIORS[ROUGHNESS].mean;
        }
    }

    /// What the metric's prior is multiplied by.
    pub(super) fn stiffness(&self) -> f64 {
        if self.is_global { front::STIFFNESS } else { 1.0 }
    }

    pub(crate) fn priors(&self) -> [Prior; SCALARS] {
        let mut priors = if self.of_outputs { composite::PRIORS } else { PRIORS };
        if self.is_global {
            (priors[EVEN_NOISE].most, priors[RELATIVE_NOISE].most) = (front::MOST_NOISE, front::MOST_NOISE);
        }
        if self.smooth {
            priors[ROUGHNESS].most = priors[ROUGHNESS].mean;
        }
        priors
    }
}

/// What a model is fitted to. The first point is the centre.
pub(crate) struct TrainingSet<'a> {
    pub points: Vec<&'a [f64]>,
    values: Values,
}

enum Values {
    /// Each less the least, in units of their median.
    Losses(Vec<f64>),
    /// They need no transform.
    Outputs(Matrix),
}

/// A training set's values as the process sees them.
pub(crate) struct Targets {
    /// A column for each output. They are zero at the centre, with a mean square of one.
    pub values: Matrix,
    /// What they were divided by.
    pub size: f64,
    pub log_jacobian: f64,
}

impl<'a> TrainingSet<'a> {
    /// `None` if the losses are all the same.
    pub(crate) fn of_losses(points: Vec<&'a [f64]>, losses: &[f64]) -> Option<Self> {
        let least = losses.iter().copied().fold(f64::INFINITY, f64::min);
        // Halving keeps differences finite.
        let excesses: Vec<f64> = losses.iter().map(|loss| loss / 2.0 - least / 2.0).collect();
        let median = median_size(&excesses)?;
        let excesses = excesses.iter().map(|excess| (excess / median).min(1e30));
        Some(Self { points, values: Values::Losses(excesses.collect()) })
    }

    /// A column for each output, with its differences from the centre's.
    pub(crate) fn of_outputs(points: Vec<&'a [f64]>, differences: Matrix) -> Self {
        let size = (differences.norm_squared() / differences.len() as f64).sqrt().max(1e-150);
        Self { points, values: Values::Outputs(differences / size) }
    }

    pub(crate) fn targets(&self, scalars: &[f64; SCALARS]) -> Targets {
        let excesses = match &self.values {
            Values::Losses(excesses) => excesses,
            Values::Outputs(values) => {
                return Targets { values: values.clone(), size: 1.0, log_jacobian: 0.0 };
            }
        };
        let (power, knee, count) = (scalars[POWER], libm::exp(scalars[KNEE]), self.points.len());
        let logs = Matrix::from_fn(count, 1, |row, _| libm::log1p(excesses[row] / knee));
        let values = logs.map(|log| if power.abs() < 1e-9 { log } else { libm::expm1(power * log) / power });
        let values = values.add_scalar(-values[0]);
        let size = (values.norm_squared() / count as f64).sqrt();
        let log_jacobian = (power - 1.0) * logs.sum() - count as f64 * libm::log(knee * size);
        Targets { values: values / size, size, log_jacobian }
    }
}

pub(crate) struct Regression {
    pub hyperparameters: Hyperparameters,
    /// The metric's square root.
    pub root: Symmetric,
    pub process: Process,
    pub targets: Targets,
    /// K⁻¹ y.
    pub weights: Matrix,
    /// σ².
    pub variance: f64,
}

impl Regression {
    pub(crate) fn new(set: &TrainingSet, mut hyperparameters: Hyperparameters) -> Self {
        hyperparameters.of_outputs = matches!(set.values, Values::Outputs(_));
        let (root, targets) = (hyperparameters.metric.power(0.5), set.targets(&hyperparameters.scalars));
        let [quadratic, remainder, roughness, even, relative, ..] = hyperparameters.scalars.map(libm::exp);
        let squares = targets.values.component_mul(&targets.values).column_mean();
        let noise = squares.map(|square| even + relative * square);
        // A loss curves upwards near its minimum. An output has no such habit.
        let isotropic = f64::from(!hyperparameters.of_outputs);
        let kernel = Taylor { isotropic, quadratic, remainder, roughness };
        let process = Process::new(Inputs::standardized(&set.points, &root), kernel, noise.as_slice());
        let weights = process.factor.solve(targets.values.clone());
        let variance = (weights.dot(&targets.values) / weights.len() as f64).max(LEAST_VARIANCE);
        Self { hyperparameters, root, process, targets, weights, variance }
    }

    /// Of the first output.
    pub(crate) fn mean(&self, point: &[f64]) -> f64 {
        self.process.at(point).mean(self.weights.as_slice())
    }

    /// The kriging believer: it lowers the variances as a result at the point will, and changes no mean.
    pub(crate) fn believe(&mut self, point: &[f64]) {
        self.process
            .push(&self.process.inputs.input(point), libm::exp(self.hyperparameters.scalars[EVEN_NOISE]));
        self.weights.resize_vertically_mut(self.weights.nrows() + 1, 0.0);
    }

    /// The standard deviation of a result near the centre.
    pub(crate) fn noise(&self) -> f64 {
        (self.variance * libm::exp(self.hyperparameters.scalars[EVEN_NOISE])).sqrt()
    }

    /// Up to a constant.
    pub(crate) fn negative_log_posterior(&self) -> f64 {
        let Hyperparameters { scalars, metric, .. } = &self.hyperparameters;
        let square = |(prior, scalar): (Prior, &f64)| ((scalar - prior.mean) / prior.deviation).powi(2);
        let of_scalars: f64 = self.hyperparameters.priors().into_iter().zip(scalars).map(square).sum();
        let of_data = self.weights.len() as f64 * libm::log(self.variance)
            + self.weights.dot(&self.targets.values).abs() / self.variance
            + self.weights.ncols() as f64 * self.process.factor.log_determinant();
        0.5 * (of_data + of_scalars) - self.targets.log_jacobian
            + self.hyperparameters.stiffness() * metric.negative_log_prior(&self.root).0
    }
}
