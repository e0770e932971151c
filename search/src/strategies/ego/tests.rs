use super::acquisition::{log_expected_improvement, log_knowledge_gradient};
use super::likelihood::fit;
use crate::linalg::{Matrix, column, dot, squared_distance};
use crate::problem::Random;
use crate::surrogate::gp::{Kriging, LengthScales, Site};

// From scikit-learn 1.9.1: GaussianProcessRegressor(ConstantKernel() * RBF([1, 1]) + WhiteKernel(), alpha=0),
// fitted to the values less their generalized least-squares mean until that mean no longer changed.
const LENGTH_SCALES: [f64; 2] = [0.3084424804064845, 0.8675197514327968];
const NUGGET: f64 = 0.0009337926815022167;
const LOG_LIKELIHOOD: f64 = 4.0707495616705245;
const PREDICTIONS: [([f64; 2], f64, f64); 3] = [
    ([0.2, 0.9], -0.27485318171943013, 0.16658370938670253),
    ([0.5, 0.5], -0.21870074191927208, 0.1045697580312502),
    ([1.0, 0.0], 1.7983559249773495, 0.11740218507965396),
];

fn data(count: u32) -> (Vec<Vec<f64>>, Vec<f64>) {
    let datum = |number: f64| {
        let point = vec![number * 0.618 % 1.0, number * 0.755 % 1.0];
        let value = (7.0 * point[0]).sin() + (3.0 * point[1]).cos() + 0.1 * (1000.0 * number).sin();
        (point, value)
    };
    (1..=count).map(f64::from).map(datum).unzip()
}

fn process() -> Kriging {
    let (points, values) = data(20);
    Kriging::new(&LengthScales { length_scales: LENGTH_SCALES.into(), nugget: NUGGET }, &points, &values)
}

#[test]
fn predictions_and_the_likelihood_are_scikit_learns() {
    let process = process();
    assert!((process.log_likelihood() - LOG_LIKELIHOOD).abs() < 1e-6);
    for (point, mean, deviation) in PREDICTIONS {
        let site = process.site(&point);
        assert!((site.mean - mean).abs() < 1e-6 && (process.deviation(&site) - deviation).abs() < 1e-5);
    }
}

#[test]
fn the_fitted_kernel_is_scikit_learns() {
    // Made in the same way. With fewer points the likelihood has a second peak.
    let (length_scales, nugget) = ([0.16887852646213536, 0.6513862372939847], 0.0005520461430063093);
    let (points, values) = data(40);
    let kernel = fit(&points, &values, true, None).0;
    let lengths_agree =
        kernel.length_scales.iter().zip(length_scales).all(|(own, theirs)| (own / theirs - 1.0).abs() < 0.02);
    assert!(lengths_agree && (kernel.nugget / nugget - 1.0).abs() < 0.1, "{kernel:?}");
}

/// Each draw simulates a result at the site, and refits the means with it by a new factorization.
#[test]
fn both_criteria_agree_with_monte_carlo() {
    const DRAWS: usize = 200_000;
    let (process, (points, values)) = (process(), data(20));
    let alternatives: Vec<Site> = points.iter().map(|point| process.site(point)).collect();
    let best = alternatives.iter().map(|rival| rival.mean).fold(f64::INFINITY, f64::min);
    let mut random = Random::new(1, 0);
    for point in [vec![0.65, 1.0], vec![0.7, 0.9]] {
        let site = process.site(&point);
        let stretched = |it: &Vec<f64>| [it[0] / LENGTH_SCALES[0], it[1] / LENGTH_SCALES[1]];
        let all: Vec<[f64; 2]> = points.iter().chain([&point]).map(stretched).collect();
        let correlations = Matrix::from_fn(21, 21, |a, b| (-0.5 * squared_distance(&all[a], &all[b])).exp());
        let weights =
            (&correlations + Matrix::identity(21, 21) * NUGGET).cholesky().unwrap().solve(&correlations);
        let mut centred: Vec<f64> = values.iter().chain([&0.0]).map(|value| value - process.mean).collect();
        let (mut improvement, mut gain) = (0.0, 0.0);
        for _ in 0..DRAWS / 2 {
            let draws = (
                process.deviation(&site) * random.normal(),
                process.noise_variance().sqrt() * random.normal(),
            );
            // Mirrored pairs cancel the part of the gain that is linear in the draw.
            for sign in [1.0, -1.0] {
                let truth = site.mean + sign * draws.0;
                centred[points.len()] = truth + sign * draws.1 - process.mean;
                let least = (0..21)
                    .map(|it| process.mean + dot(column(&weights, it), &centred))
                    .fold(f64::INFINITY, f64::min);
                improvement += (best - truth).max(0.0) / DRAWS as f64;
                gain += (best.min(site.mean) - least) / DRAWS as f64;
            }
        }
        let ratios = [
            log_expected_improvement(&process, &site, best).exp() / improvement,
            log_knowledge_gradient(&process, &site, &alternatives).exp() / gain,
        ];
        assert!(
            ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.05),
            "{point:?}: {ratios:?} of {improvement}, {gain}"
        );
    }
}

#[test]
fn a_believed_point_changes_no_mean_and_lowers_the_deviation_near_it() {
    let mut process = process();
    let mut near = process.site(&[0.98, 0.0]);
    let before = process.deviation(&near);
    process.believe(&process.site(&[1.0, 0.0]));
    process.refresh(&mut near);
    assert!(process.deviation(&near) < before / 2.0 && process.site(&[0.98, 0.0]).mean == near.mean);
}
