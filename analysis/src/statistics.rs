//! Means, quantiles, bisection and Welch's t-test.

use orebody_shared::student;
use serde::Serialize;

/// Never rises when a value falls, and does not overflow.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().map(|value| value / values.len() as f64).sum()
}

/// The sample's standard deviation. It is not finite for one value.
pub fn deviation(values: &[f64]) -> f64 {
    // Measured from the first value, so that equal values have none at all.
    let offsets: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
    let centre = mean(&offsets);
    offsets.iter().fold(0.0, |norm: f64, offset| norm.hypot(offset - centre))
        / (values.len() as f64 - 1.0).sqrt()
}

/// Interpolates between the two nearest values. There must be one.
pub fn quantile(values: &[f64], probability: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    if below == above { below } else { below * (1.0 - place.fract()) + above * place.fract() }
}

/// Half the width of the mean's 95% confidence interval.
pub fn margin(values: &[f64]) -> Option<f64> {
    let freedom = values.len().checked_sub(1).filter(|&freedom| freedom > 0)? as f64;
    Some(student::critical_value(freedom) * deviation(values) / (freedom + 1.0).sqrt())
}

/// The largest count up to `most` that fits, given that all smaller ones do. Zero always fits.
pub(crate) fn most_that_fit(most: u64, fits: impl Fn(u64) -> bool) -> u64 {
    let (mut enough, mut too_many) = (0, most + 1);
    while too_many - enough > 1 {
        let middle = enough.midpoint(too_many);
        *if fits(middle) { &mut enough } else { &mut too_many } = middle;
    }
    enough
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Better,
    Same,
    Worse,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct TTest {
    pub verdict: Verdict,
    /// Negative where the first sample is the better.
    pub t: f64,
    pub degrees_of_freedom: f64,
    /// One-tailed, in the direction of the difference.
    pub p: f64,
}

/// Welch's test of two samples of losses. It takes two finite values in each.
pub fn t_test(first: &[f64], second: &[f64], significance: f64) -> Option<TTest> {
    let error = |sample: &[f64]| deviation(sample) / (sample.len() as f64).sqrt();
    let (errors, difference) = ([error(first), error(second)], mean(first) - mean(second));
    let joint = errors[0].hypot(errors[1]);
    if !(joint.is_finite() && difference.is_finite()) {
        return None;
    }
    let (t, degrees_of_freedom) = if joint > 0.0 {
        let share = |error: f64, sample: &[f64]| (error / joint).powi(4) / (sample.len() - 1) as f64;
        (difference / joint, 1.0 / (share(errors[0], first) + share(errors[1], second)))
    } else if first[0] == second[0] {
        (0.0, 1.0)
    } else {
        (f64::INFINITY.copysign(first[0] - second[0]), 1.0)
    };
    let p = student::tail(t, degrees_of_freedom);
    let verdict = match (p < significance, t < 0.0) {
        (false, _) => Verdict::Same,
        (true, true) => Verdict::Better,
        (true, false) => Verdict::Worse,
    };
    Some(TTest { verdict, t, degrees_of_freedom, p })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are SciPy 1.17's: `ttest_ind(first, second, equal_var=False)`, with half of its p.
    #[test]
    fn the_t_test_agrees_with_scipy() {
        let cases: [(&[f64], &[f64], _, _); 5] = [
            (
                &[1.2, 0.8, 1.9, 1.4, 1.1],
                &[2.3, 1.7, 2.9, 3.8, 2.0, 2.6, 3.1],
                [-4.14905976160e+00, 9.71540965033e+00, 1.05481907517e-03],
                Verdict::Better,
            ),
            (
                &[-254.1, -250.3, -257.9],
                &[-255.0, -251.2, -253.7, -256.4],
                [-1.01760418479e-02, 3.01510546502e+00, 4.96258366176e-01],
                Verdict::Same,
            ),
            (
                &[10.0, 14.0],
                &[1.0, 1.5, 0.5],
                [5.44358825236e+00, 1.04187459319e+00, 5.42821762425e-02],
                Verdict::Same,
            ),
            (
                &[5.0, 5.1, 5.2],
                &[4.1, 4.9, 4.4, 5.2, 4.6],
                [2.30191906583e+00, 4.68407087444e+00, 3.65706818329e-02],
                Verdict::Worse,
            ),
            (
                &[1.0, 1.1, 0.9, 1.05, 0.95, 1.0],
                &[9.0, 9.1, 8.9, 9.2, 8.8, 9.0],
                [-1.23935467079e+02, 7.35294117647e+00, 8.84402895314e-14],
                Verdict::Better,
            ),
        ];
        for (first, second, expected, verdict) in cases {
            let test = t_test(first, second, 0.05).unwrap();
            for (found, expected) in [test.t, test.degrees_of_freedom, test.p].into_iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 1e-9, "{test:?} against {expected}");
            }
            assert_eq!(test.verdict, verdict);
        }
    }

    #[test]
    fn samples_without_spread_or_without_results_are_judged_soundly() {
        let verdict = |first: &[f64], second: &[f64]| t_test(first, second, 0.05).map(|test| test.verdict);
        assert_eq!(verdict(&[0.1; 3], &[0.1; 7]), Some(Verdict::Same));
        assert_eq!(verdict(&[0.1; 3], &[0.2; 7]), Some(Verdict::Better));
        assert_eq!(verdict(&[3e200, 3.1e200], &[1e200, 1.1e200]), Some(Verdict::Worse));
        assert_eq!(verdict(&[1.0], &[2.0, 3.0]), None);
        assert_eq!(verdict(&[1.0, f64::INFINITY], &[2.0, 3.0]), None);
    }

    #[test]
    fn the_margin_is_students() {
        assert!((margin(&[1.0, 3.0, 1.0, 3.0, 1.0, 3.0]).unwrap() - 2.570_582 * 0.2_f64.sqrt()).abs() < 1e-5);
    }
}
