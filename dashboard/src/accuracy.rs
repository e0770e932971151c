//! How well predictions match results.

/// The share of the results' variance that the predictions explain. It is negative if their mean does better.
pub(crate) fn explained(results: &[f64], predictions: &[f64]) -> f64 {
    let mean = results.iter().sum::<f64>() / results.len() as f64;
    let missed: f64 = results.iter().zip(predictions).map(|(result, it)| (result - it).powi(2)).sum();
    1.0 - missed / results.iter().map(|result| (result - mean).powi(2)).sum::<f64>()
}

/// Spearman's.
pub(crate) fn rank_correlation(results: &[f64], predictions: &[f64]) -> f64 {
    let (a, b) = (centred_ranks(results), centred_ranks(predictions));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt().max(f64::MIN_POSITIVE)
}

pub(crate) fn median_error(results: &[f64], predictions: &[f64]) -> f64 {
    let mut errors: Vec<f64> =
        results.iter().zip(predictions).map(|(result, it)| (result - it).abs()).collect();
    errors.sort_unstable_by(f64::total_cmp);
    errors.get(errors.len() / 2).copied().unwrap_or(0.0)
}

/// Equal values share the mean of their ranks.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let balance = |value: &f64| {
        values.iter().map(|other| f64::from(other < value) - f64::from(other > value)).sum::<f64>()
    };
    values.iter().map(|value| balance(value) / 2.0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_measures_match_a_worked_example_with_a_tie() {
        let (results, predictions) = ([1.0, 2.0, 3.0, 4.0, 5.0], [1.0, 3.0, 3.0, 6.0, 4.5]);
        assert!((explained(&results, &predictions) - 0.475).abs() < 1e-12);
        assert!((rank_correlation(&results, &predictions) - 8.5 / 95.0_f64.sqrt()).abs() < 1e-12);
        assert_eq!(median_error(&results, &predictions), 0.5);
    }
}
