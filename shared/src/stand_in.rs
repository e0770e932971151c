//! Stand-ins: the 1e20 or 1e30 that a simulator puts out in place of a result when it gives up.
//!
//! A stand-in is far larger than the ordinary values. That is enough for a model to cap it. To be counted as a
//! failure it must also be a number that only a programmer would pick, since true results can be huge too.

use crate::outcome::{Rank, Score};

/// A stand-in is more than this many times as large as the ordinary values.
pub const GAP: f64 = 1e4;

/// Below this, round numbers are often true.
const SMALLEST_SENTINEL: f64 = 9e19;

impl Score {
    /// Whether the objective, or a constraint's excess, is a stand-in. `best` is the best result before it.
    /// The mark of a point [outside the space](crate::space::OUTSIDE) is one.
    #[doc(hidden)]
    pub fn is_stand_in(&self, best: Option<Rank>) -> bool {
        let stands_in = |value: f64, ordinary: fn(Rank) -> f64| {
            is_sentinel(value) && best.is_none_or(|best| value / GAP > ordinary(best).abs())
        };
        stands_in(self.loss.abs(), |best| best.loss)
            || self.constraints.iter().any(|&excess| stands_in(excess, |best| best.violation))
    }
}

/// Whether one of several objectives is a stand-in. No other result has a say, so that a front is the same in
/// whichever order they come.
#[doc(hidden)]
pub fn is_among(losses: &[f64]) -> bool {
    losses.iter().any(|loss| is_sentinel(loss.abs()))
}

/// A huge power of ten, a row of nines, or the largest float, in single precision too.
fn is_sentinel(value: f64) -> bool {
    value >= SMALLEST_SENTINEL && {
        let text = format!("{value:.6e}");
        let digits = text.split('e').next().unwrap_or_default().trim_end_matches('0');
        matches!(digits, "1." | "3.402823" | "1.797693")
            || (digits.starts_with("9.9") && digits[2..].bytes().all(|digit| digit == b'9'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_stand_in(loss: f64, excess: f64, best: Option<f64>) -> bool {
        Score { loss, constraints: vec![excess] }.is_stand_in(best.map(|loss| Rank { violation: 0.0, loss }))
    }

    #[test]
    fn only_huge_round_numbers_far_from_the_other_results_stand_in() {
        for value in [1e20, 1e20 - 25.0, 1e30_f32.into(), 9.99e99, f32::MAX.into(), f64::MAX] {
            assert!(is_stand_in(value, 0.0, None) && is_stand_in(-value, 0.0, Some(3.0)), "{value}");
            assert!(is_stand_in(3.0, value, Some(3.0)) && !is_stand_in(3.0, -value, None), "{value}");
        }
        assert!([1e10, 1.3e20, 2e20, 9.91e25].iter().all(|&value| !is_stand_in(value, value, None)));
        assert!(!is_stand_in(-1e20, 0.0, Some(-3.7e19)));
    }
}
