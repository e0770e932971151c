//! Ordinary kriging: a constant mean and a squared-exponential correlation R (Sremac 2015, ch. 2).
//!
//! The likeliest mean and variance are μ = 1ᵀR⁻¹y / 1ᵀR⁻¹1 and σ² = (y − μ)ᵀ R⁻¹ (y − μ) / n.

use serde::{Deserialize, Serialize};

use super::kernel::SquaredExponential;
use super::process::{Inputs, Process};
use crate::linalg::{Matrix, Symmetric, Vector, dot, squared_distance};

/// What the likelihood chooses.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LengthScales {
    /// One for each coordinate, or one for them all.
    pub length_scales: Vec<f64>,
    /// The noise's variance, as a share of the process's.
    pub nugget: f64,
}

pub(crate) struct Kriging {
    /// The believed points come last.
    process: Process<SquaredExponential>,
    nugget: f64,
    /// L⁻¹ (y − μ). Those of believed points are zero, and left out.
    whitened_residuals: Vec<f64>,
    pub mean: f64,
    variance: f64,
}

/// What the process says at one point.
#[derive(Clone)]
pub(crate) struct Site {
    input: Vec<f64>,
    /// Its correlations with the process's points, whitened.
    whitened: Vec<f64>,
    pub mean: f64,
}

impl Kriging {
    pub(crate) fn new(scales: &LengthScales, points: &[Vec<f64>], values: &[f64]) -> Self {
        let (count, nugget) = (points.len(), scales.nugget);
        let stretches = scales.length_scales.iter().cycle().take(points[0].len()).map(|length| 1.0 / length);
        let inputs =
            Inputs::new(points, Symmetric::Diagonal(Vector::from_iterator(points[0].len(), stretches)));
        let process = Process::new(inputs, SquaredExponential, &vec![nugget; count]);
        let whitened = process.factor.whiten(Matrix::from_fn(count, 2, |row, side| [1.0, values[row]][side]));
        let (ones, values) = (whitened.column(0), whitened.column(1));
        let mean = ones.dot(&values) / ones.norm_squared();
        let residuals = values - ones * mean;
        // Values are of order one. If they are all the same, the process must still be uncertain.
        let variance = (residuals.norm_squared() / count as f64).max(1e-20);
        Self { process, nugget, whitened_residuals: residuals.data.into(), mean, variance }
    }

    pub(crate) fn log_likelihood(&self) -> f64 {
        let count = self.whitened_residuals.len() as f64;
        let spread = count * (1.0 + libm::log(std::f64::consts::TAU * self.variance));
        -0.5 * (spread + self.process.factor.log_determinant())
    }

    /// Equation 2.5.
    pub(crate) fn site(&self, point: &[f64]) -> Site {
        let mut site = Site { input: self.process.inputs.input(point), whitened: Vec::new(), mean: 0.0 };
        self.refresh(&mut site);
        site.mean =
            self.mean + dot(&site.whitened[..self.whitened_residuals.len()], &self.whitened_residuals);
        site
    }

    /// Brings a site up to date with the points that were believed since it was made.
    pub(crate) fn refresh(&self, site: &mut Site) {
        self.process.whiten_covariances(&site.input, &mut site.whitened);
    }

    /// The kriging believer (Ginsbourger, Le Riche and Carraro 2010): a simulation at the site is taken to return
    /// its mean. That changes no mean, and lowers variances.
    pub(crate) fn believe(&mut self, site: &Site) {
        self.process.push(&site.input, self.nugget);
    }

    /// Equation 2.6. It is that of the function, without the noise.
    pub(crate) fn deviation(&self, site: &Site) -> f64 {
        (self.variance * (1.0 - dot(&site.whitened, &site.whitened)).max(1e-14)).sqrt()
    }

    pub(crate) fn covariance(&self, a: &Site, b: &Site) -> f64 {
        self.variance
            * (libm::exp(-0.5 * squared_distance(&a.input, &b.input)) - dot(&a.whitened, &b.whitened))
    }

    pub(crate) fn noise_variance(&self) -> f64 {
        self.variance * self.nugget
    }
}
