//! Student's t distribution with ν degrees of freedom, from the regularized incomplete beta function:
//!
//! P(|T| > t) = I(ν / (ν + t²); ν/2, 1/2) (Abramowitz and Stegun, 26.7.1).

use special::Beta;

/// The chance that T lies beyond `t`, on its side.
pub fn tail(t: f64, freedom: f64) -> f64 {
    (freedom / (freedom + t * t)).inc_beta(freedom / 2.0, 0.5, (freedom / 2.0).ln_beta(0.5)) / 2.0
}

/// The standard errors in half the width of a 95% confidence interval.
pub fn critical_value(freedom: f64) -> f64 {
    let share = 0.05_f64.inv_inc_beta(freedom / 2.0, 0.5, (freedom / 2.0).ln_beta(0.5));
    (freedom / share - freedom).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_are_those_of_the_tables() {
        for (freedom, value) in [(1.0, 12.7062), (2.0, 4.3027), (5.0, 2.5706), (30.0, 2.0423), (1e5, 1.96)] {
            assert!((critical_value(freedom) - value).abs() < 1e-4, "{freedom}");
            assert!((tail(value, freedom) - 0.025).abs() < 1e-5, "{freedom}");
        }
    }
}
