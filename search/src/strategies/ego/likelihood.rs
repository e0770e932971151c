//! Chooses length scales by maximum likelihood: the least n log σ² + log det R (Sremac 2015, ch. 2).

use crate::solver::minimize;
use crate::surrogate::gp::{Kriging, LengthScales};

/// In more dimensions, a few hundred points cannot tell one length scale from another.
const MOST_LENGTH_SCALES: usize = 20;
/// For each unit of the cube's diagonal.
const LENGTH_SCALES: (f64, f64) = (0.01, 10.0);
const FIRST_LENGTH_SCALES: [f64; 4] = [0.04, 0.12, 0.35, 1.0];
/// The least keeps the matrix positive definite in spite of rounding.
const NUGGETS: (f64, f64) = (1e-8, 10.0);
const FIRST_NUGGETS: [f64; 3] = [NUGGETS.0, 1e-4, 0.1];
/// Bounds the steps times the cube of the number of points.
const EFFORT: usize = 200_000_000;

/// Climbs from the likeliest of a few plain kernels and the last one. Only with `noisy` is the nugget fitted.
/// The kernel comes with its log-likelihood.
pub(super) fn fit(
    points: &[Vec<f64>],
    values: &[f64],
    noisy: bool,
    last: Option<&LengthScales>,
) -> (LengthScales, f64) {
    let dimension = points[0].len();
    let scales = if dimension <= MOST_LENGTH_SCALES { dimension } else { 1 };
    let diagonal = (dimension as f64).sqrt();
    let lengths = (LENGTH_SCALES.0 * diagonal, LENGTH_SCALES.1 * diagonal);
    let kernel_at = |unit: &[f64]| LengthScales {
        length_scales: unit[..scales].iter().map(|&place| value_at(place, lengths)).collect(),
        nugget: unit.get(scales).map_or(NUGGETS.0, |&place| value_at(place, NUGGETS)),
    };
    let place_of_kernel = |kernel: &LengthScales| -> Vec<f64> {
        let places =
            kernel.length_scales.iter().cycle().take(scales).map(|&length| place_of(length, lengths));
        places.chain(noisy.then(|| place_of(kernel.nugget, NUGGETS))).collect()
    };
    let negative_log_likelihood =
        |unit: &[f64]| -Kriging::new(&kernel_at(unit), points, values).log_likelihood();

    let nuggets = &FIRST_NUGGETS[..if noisy { FIRST_NUGGETS.len() } else { 1 }];
    let plain = FIRST_LENGTH_SCALES.iter().flat_map(|length| {
        nuggets.iter().map(move |&nugget| LengthScales { length_scales: vec![length * diagonal], nugget })
    });
    let starts = plain
        .chain(last.cloned())
        .map(|kernel| place_of_kernel(&kernel))
        .map(|unit| (negative_log_likelihood(&unit), unit));
    let start = starts.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, unit)| unit).unwrap_or_default();
    let steps = (EFFORT / (start.len() * points.len().pow(2) * points.len().max(dimension))).clamp(3, 30);
    let found = minimize(&start, (0..start.len()).collect(), steps, 2e-3, negative_log_likelihood);
    (kernel_at(&found), -negative_log_likelihood(&found))
}

fn value_at(place: f64, (low, high): (f64, f64)) -> f64 {
    low * libm::pow(high / low, place)
}

fn place_of(value: f64, (low, high): (f64, f64)) -> f64 {
    (libm::log(value / low) / libm::log(high / low)).clamp(0.0, 1.0)
}
