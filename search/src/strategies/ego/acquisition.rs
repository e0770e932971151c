//! Acquisition functions. With z = (best − mean) / sd, the expected improvement is sd (z Φ(z) + φ(z)).
//!
//! All are logarithms, since the values themselves underflow far from the best points, where they must still be
//! ranked (Ament and others 2023).

use std::f64::consts::{SQRT_2, TAU};

use crate::surrogate::gp::{Kriging, Site};

/// Below this many deviations the tail's own formulas lose their digits, and series take over.
const FAR: f64 = -15.0;

/// Equation 3.4 of Sremac (2015).
pub(super) fn log_expected_improvement(process: &Kriging, site: &Site, best: f64) -> f64 {
    let deviation = process.deviation(site);
    libm::log(deviation) + log_expected_excess((best - site.mean) / deviation)
}

pub(super) fn log_probability_below_zero(process: &Kriging, site: &Site) -> f64 {
    let z = -site.mean / process.deviation(site);
    if z > FAR { libm::log(distribution(z)) } else { log_density(z) - libm::log(-z) }
}

/// Equation 3.8: by how much the least mean among the alternatives and the site is expected to fall.
///
/// After a simulation at the site each mean is a line in one standard normal variable, and the expectation
/// is a sum over the corners of those lines' lower envelope.
pub(super) fn log_knowledge_gradient(process: &Kriging, site: &Site, alternatives: &[Site]) -> f64 {
    let variance = process.deviation(site).powi(2);
    let spread = (variance + process.noise_variance()).sqrt();
    // Slopes and heights, turned over so that the envelope is the upper one.
    let mut lines: Vec<(f64, f64)> =
        alternatives.iter().map(|it| (process.covariance(it, site) / spread, -it.mean)).collect();
    lines.push((variance / spread, -site.mean));
    lines.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    lines.dedup_by_key(|line| line.0);

    let crossing = |a: (f64, f64), b: (f64, f64)| (a.1 - b.1) / (b.0 - a.0);
    let mut envelope: Vec<(f64, f64)> = Vec::new();
    for line in lines {
        while let [.., before, last] = envelope[..]
            && crossing(last, line) <= crossing(before, last)
        {
            envelope.pop();
        }
        envelope.push(line);
    }
    let corner = |pair: &[(f64, f64)]| {
        libm::log(pair[1].0 - pair[0].0) + log_expected_excess(-crossing(pair[0], pair[1]).abs())
    };
    let corners: Vec<f64> = envelope.windows(2).map(corner).filter(|corner| corner.is_finite()).collect();
    let largest = corners.iter().copied().fold(f64::MIN, f64::max);
    largest + libm::log(corners.iter().map(|corner| libm::exp(corner - largest)).sum())
}

/// Of `max(z + Z, 0)` for a standard normal Z.
fn log_expected_excess(z: f64) -> f64 {
    if z > FAR {
        libm::log(z * distribution(z) + libm::exp(log_density(z)))
    } else {
        log_density(z) - libm::log(z * z + 3.0)
    }
}

fn distribution(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

fn log_density(z: f64) -> f64 {
    -0.5 * (z * z + libm::log(TAU))
}
