//! Judging a cheap model: by its failures, by how it ranks the latest points, and by its time.

use serde::{Deserialize, Serialize};

use super::{Pair, output};
use crate::linalg::dot;

/// How many of the latest points the model is judged on.
pub(super) const WINDOW: usize = 40;
pub(super) const FEWEST_FAILURES: usize = 3;
/// With this many pairs, a rank correlation is heeded if it is clearly good or bad.
const FEW_PAIRS: usize = 8;
const CLEARLY_GOOD: f64 = 0.7;
const CLEARLY_BAD: f64 = 0.0;
/// With this many, it has to reach the least that is of use.
const ENOUGH_PAIRS: usize = 24;
const USEFUL: f64 = 0.3;

/// As a share of a true evaluation's time. Screening takes five cheap ones for each, and saves about half of them.
const AFFORDABLE: f64 = 0.2;
/// While nothing passes it, it takes two and saves none. A later find is worth a tenth more time.
const AFFORDABLE_WHEN_IDLE: f64 = 0.05;
const FEW_TIMINGS: usize = 8;
const MOST_TIMINGS: usize = 64;
/// Few timings count only if even the least is this many times too high.
const CLEAR_EXCESS: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guidance {
    pub verdict: Verdict,
    /// Spearman's, between cheap and true results: the mean over the objective and the constraints.
    pub correlation: Option<f64>,
    /// The points that it was worked out from.
    pub pairs: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    /// It runs on points whose true results are known, and guides nothing yet.
    Testing,
    Trusted,
    Dismissed(Dismissal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dismissal {
    Fails,
    Disagrees,
    TooSlow,
}

/// The latest cheap evaluations' times, as shares of a true one's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cost {
    pub timings: usize,
    pub least: f64,
    /// Their mean, without the slowest eighth.
    pub typical: f64,
}

impl Cost {
    /// Each slot's first timing may include loading the model, so there must be more than those.
    pub(super) fn is_too_high(self, slots: usize, is_idle: bool) -> bool {
        let limit = if is_idle { AFFORDABLE_WHEN_IDLE } else { AFFORDABLE };
        let has = |timings: usize| self.timings >= timings.clamp(FEW_TIMINGS, MOST_TIMINGS);
        (has(slots + 1) && self.least > CLEAR_EXCESS * limit)
            || (has(8 * slots.max(4)) && self.typical > limit)
    }
}

impl Guidance {
    pub(super) fn reviewed(self, pairs: &[Pair], is_too_slow: bool) -> Self {
        let latest = &pairs[pairs.len().saturating_sub(WINDOW)..];
        let failures = latest.iter().filter(|pair| pair.estimate.is_none()).count();
        let (count, correlation) = (latest.len() - failures, correlation(latest));
        let keeps_failing =
            if count == 0 { failures >= FEWEST_FAILURES } else { failures > count.max(FEW_PAIRS) };
        let verdict = match correlation.filter(|_| count >= FEW_PAIRS) {
            _ if keeps_failing => Verdict::Dismissed(Dismissal::Fails),
            Some(it) if it <= CLEARLY_BAD || (count >= ENOUGH_PAIRS && it < USEFUL) => {
                Verdict::Dismissed(Dismissal::Disagrees)
            }
            _ if is_too_slow => Verdict::Dismissed(Dismissal::TooSlow),
            Some(it) if it >= CLEARLY_GOOD || count >= ENOUGH_PAIRS => Verdict::Trusted,
            _ => self.verdict,
        };
        Self { verdict, correlation, pairs: count }
    }
}

/// `None` while the true results are all alike.
fn correlation(pairs: &[Pair]) -> Option<f64> {
    let of_output = |index: usize| {
        let both = |pair: &Pair| Some((output(pair.truth, index), output(pair.estimate?, index)));
        let (truths, estimates): (Vec<f64>, Vec<f64>) = pairs.iter().filter_map(both).unzip();
        spearman(&truths, &estimates)
    };
    let each: Vec<f64> = (0..=pairs.first()?.truth.constraints.len()).filter_map(of_output).collect();
    (!each.is_empty()).then(|| each.iter().sum::<f64>() / each.len() as f64)
}

/// Estimates that are all alike say nothing, which is a correlation of zero.
fn spearman(truths: &[f64], estimates: &[f64]) -> Option<f64> {
    let (truths, estimates) = (centred_ranks(truths), centred_ranks(estimates));
    let spread = dot(&truths, &truths);
    (spread > 0.0).then(|| dot(&truths, &estimates) / (spread * dot(&estimates, &estimates)).sqrt().max(1.0))
}

/// Twice each rank's distance from the middle one. Equal values share a rank.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let lead =
        |value: &f64| values.iter().map(|other| f64::from(value > other) - f64::from(value < other)).sum();
    values.iter().map(lead).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_correlation_is_spearmans_with_shared_ranks() {
        let truths = [1.0, 2.0, 3.0, 4.0, 5.0];
        assert_eq!(spearman(&truths, &[-9.0, 0.0, 1e3, 1e9, 1e300]), Some(1.0));
        assert_eq!(spearman(&truths, &[2.0, 1.0, 4.0, 3.0, 5.0]), Some(0.8));
        assert!((spearman(&truths, &[5.0, 6.0, 7.0, 8.0, 7.0]).unwrap() - 8.0 / 95f64.sqrt()).abs() < 1e-15);
        assert_eq!((spearman(&truths, &[7.0; 5]), spearman(&[7.0; 5], &truths)), (Some(0.0), None));
    }

    #[test]
    fn few_timings_count_only_if_all_are_far_too_high() {
        let is_too_high = |timings, least, typical| Cost { timings, least, typical }.is_too_high(8, false);
        assert!(!is_too_high(8, 5.0, 5.0), "each slot may have been loading the model");
        assert!(is_too_high(9, 1.0, 1.0) && !is_too_high(63, 0.01, 5.0));
        assert!(is_too_high(64, 0.01, 0.3) && !is_too_high(64, 0.01, 0.1));
        assert!(Cost { timings: 64, least: 0.01, typical: 0.1 }.is_too_high(8, true));
    }
}
