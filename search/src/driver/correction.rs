//! Predicts true results from cheap ones, by what the two gave at the nearest points.
//!
//! Each output is kriged as a multiple of its cheap value plus a smooth difference, as in Kennedy and O'Hagan's
//! autoregressive model (2000): y(x) = ρ y_cheap(x) + δ(x). So a model that is offset, scaled or tilted still ranks well
//! where the search is.

use orebody_shared::outcome::Score;

use crate::linalg::{Matrix, Vector, difference, dot, max_norm, squared_distance};
use crate::problem::{Pair, output};

const POINTS_PER_VARIABLE: usize = 5;
const EXTRA_POINTS: usize = 10;
const MOST_POINTS: usize = 100;
/// The variances of the difference's parts, beside a rough part of one. The multiple is all but free.
const MULTIPLE: f64 = 1e4;
const LINEAR: f64 = 10.0;
const QUADRATIC: f64 = 1.0;
const NUGGET: f64 = 1e-6;
const NOISY_NUGGET: f64 = 0.3;

pub(super) struct Correction<'a> {
    centre: &'a [f64],
    /// The root mean square distance of the pairs from the centre.
    reach: f64,
    sites: Vec<Vec<f64>>,
    /// For each output. `None` leaves its cheap value as it is.
    fits: Vec<Option<Fit>>,
}

struct Fit {
    cheap: Scale,
    truth: Scale,
    estimates: Vec<f64>,
    weights: Vec<f64>,
}

/// Takes values to within ±1 of the first.
struct Scale {
    origin: f64,
    size: f64,
}

impl Scale {
    fn of(values: &[f64]) -> Option<Self> {
        let origin = *values.first()?;
        let size = max_norm(values.iter().map(|value| value - origin));
        size.is_normal().then_some(Self { origin, size })
    }

    fn reduced(&self, value: f64) -> f64 {
        (value - self.origin) / self.size
    }
}

impl<'a> Correction<'a> {
    pub(super) fn near(centre: &'a [f64], pairs: &[Pair], noisy: bool) -> Self {
        let measured = |pair: &Pair<'_>| squared_distance(pair.unit, centre);
        let mut near: Vec<_> = pairs.iter().filter_map(|it| Some((measured(it), it, it.estimate?))).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate((POINTS_PER_VARIABLE * centre.len() + EXTRA_POINTS).min(MOST_POINTS));
        let reach = (near.iter().map(|it| it.0).sum::<f64>() / near.len() as f64).sqrt().max(1e-100);
        let mut correction = Self { centre, reach, sites: Vec::new(), fits: Vec::new() };
        correction.sites = near.iter().map(|(_, pair, _)| correction.site(pair.unit)).collect();

        let covariances = correction.sites.iter().flat_map(|it| correction.covariances(it));
        let covariances = Matrix::from_iterator(near.len(), near.len(), covariances);
        let nugget = if noisy { NOISY_NUGGET } else { NUGGET };
        let fit = |index: usize| {
            let (truths, estimates): (Vec<f64>, Vec<f64>) = near
                .iter()
                .map(|(_, pair, estimate)| (output(pair.truth, index), output(estimate, index)))
                .unzip();
            let (truth, cheap) = (Scale::of(&truths)?, Scale::of(&estimates)?);
            let estimates: Vec<f64> = estimates.iter().map(|&it| cheap.reduced(it)).collect();
            let covariance = Matrix::from_fn(estimates.len(), estimates.len(), |row, column| {
                let shared = MULTIPLE * (1.0 + estimates[row] * estimates[column]);
                covariances[(row, column)] + shared + f64::from(row == column) * nugget
            });
            let truths = Vector::from_vec(truths).map(|it| truth.reduced(it));
            let weights = covariance.cholesky()?.solve(&truths).data.into();
            Some(Fit { cheap, truth, estimates, weights })
        };
        let outputs = near.first().map_or(0, |(_, pair, _)| 1 + pair.truth.constraints.len());
        correction.fits = (0..outputs).map(fit).collect();
        correction
    }

    pub(super) fn predict(&self, unit: &[f64], estimate: &Score) -> Score {
        let covariances = self.covariances(&self.site(unit));
        let corrected = |index: usize| {
            let raw = output(estimate, index);
            let Some(Some(fit)) = self.fits.get(index) else { return raw };
            let by_cheap =
                fit.weights.iter().sum::<f64>() + fit.cheap.reduced(raw) * dot(&fit.estimates, &fit.weights);
            let value =
                fit.truth.origin + fit.truth.size * (MULTIPLE * by_cheap + dot(&covariances, &fit.weights));
            if value.is_finite() { value } else { raw }
        };
        Score { loss: corrected(0), constraints: (1..=estimate.constraints.len()).map(corrected).collect() }
    }

    fn site(&self, unit: &[f64]) -> Vec<f64> {
        difference(unit, self.centre).iter().map(|offset| offset / self.reach).collect()
    }

    /// Of the difference: a quadratic, and a Matérn 3/2 process.
    fn covariances(&self, site: &[f64]) -> Vec<f64> {
        let between = |other: &Vec<f64>| {
            let (product, distance) = (dot(site, other), squared_distance(site, other).sqrt());
            LINEAR * product + QUADRATIC * product * product + (1.0 + distance) * libm::exp(-distance)
        };
        self.sites.iter().map(between).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Random;

    #[test]
    fn an_offset_a_scale_and_a_tilt_are_taken_out_of_a_rough_model() {
        let truth = |x: &[f64]| libm::sin(90.0 * x[0]) + libm::cos(70.0 * x[1]);
        let score = |loss: f64| Score { loss, constraints: vec![-loss] };
        let both = |x: Vec<f64>| (score(truth(&x)), score(500.0 + 3.0 * truth(&x) + 8.0 * x[0]), x);
        let mut random = Random::new(1, 0);
        let points: Vec<_> = (0..40).map(|_| both(vec![random.uniform(), random.uniform()])).collect();
        let pairs: Vec<Pair> = points[..30]
            .iter()
            .map(|(truth, cheap, unit)| Pair { unit, truth, estimate: Some(cheap) })
            .collect();
        for (truth, cheap, unit) in &points[30..] {
            let predicted = Correction::near(unit, &pairs, false).predict(unit, cheap);
            assert!((predicted.loss - truth.loss).abs() < 0.05, "{predicted:?} for {truth:?}");
            assert!((predicted.constraints[0] - truth.constraints[0]).abs() < 0.05);
        }
    }
}
