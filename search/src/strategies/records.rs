//! The statistics of record values by which DMSS stops (Rele 2021, §2.2). A search with the parameter ζ expects
//! ζ (ψ(n + ζ) − ψ(ζ)) records in n iterates, where ψ is the digamma function.

use serde::{Deserialize, Serialize};
use special::Gamma;

use crate::solver::bisect;

/// The ζ that is assumed until a run has ended: that of uniform sampling.
const FIRST_ZETA: f64 = 1.0;
/// Runs beyond these are too many to fit one by one, and change the fit by little.
const MOST_RUNS_FITTED: usize = 256;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Records {
    /// The records and the iterates of the first runs.
    fitted: Vec<(u32, f64)>,
    zeta: Option<f64>,
    /// How many runs had each number of records.
    runs_by_records: Vec<u64>,
}

impl Records {
    pub(super) fn zeta(&self) -> f64 {
        self.zeta.unwrap_or(FIRST_ZETA)
    }

    pub(super) fn runs(&self) -> u64 {
        self.runs_by_records.iter().sum()
    }

    /// A run that never improved on its start, as on a plateau, says nothing of the level that it reached.
    pub(super) fn add_run(&mut self, records: u32) {
        if records < 2 {
            return;
        }
        self.runs_by_records.resize(self.runs_by_records.len().max(records as usize + 1), 0);
        self.runs_by_records[records as usize] += 1;
        if self.fitted.len() < MOST_RUNS_FITTED {
            self.fitted.push((records, iterates_until_restart(records, self.zeta())));
            self.zeta = Some(likeliest_zeta(&self.fitted));
        }
    }

    /// Equation 2.1. `log_target` is the logarithm of the share of the space that counts as the optimum.
    pub(super) fn miss_probability(&self, alpha: f64, log_target: f64) -> f64 {
        let needed_records = -alpha * self.zeta() * log_target;
        let (mut log_term, mut enough, mut probability) = (-needed_records, 0.0, 1.0);
        for (records, &runs) in self.runs_by_records.iter().enumerate() {
            probability *= libm::pow(f64::max(1.0 - enough, 0.0), runs as f64);
            enough += libm::exp(log_term);
            log_term += libm::log(needed_records / (records + 1) as f64);
        }
        probability
    }
}

/// Equation 2.3.
fn expected_records(iterates: f64, zeta: f64) -> f64 {
    zeta * ((iterates + zeta).digamma() - zeta.digamma())
}

/// The iterate by which one more record should have come.
fn iterates_until_restart(records: u32, zeta: f64) -> f64 {
    bisect(1.0, 1e300, |iterates| expected_records(iterates, zeta) >= f64::from(records + 1)).ceil()
}

/// Equation 2.2, which says that as many records are expected as were seen.
fn likeliest_zeta(runs: &[(u32, f64)]) -> f64 {
    let surplus =
        |zeta| runs.iter().map(move |&(seen, iterates)| expected_records(iterates, zeta) - f64::from(seen));
    bisect(1e-3, 1e3, |zeta| surplus(zeta).sum::<f64>() >= 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_sampling_has_a_harmonic_number_of_records() {
        assert!((expected_records(4.0, 1.0) - 25.0 / 12.0).abs() < 1e-8);
        // The harmonic numbers first pass 3 at 11, and 4 at 31.
        assert_eq!([2, 3].map(|records| iterates_until_restart(records, 1.0)), [11.0, 31.0]);
    }

    #[test]
    fn the_fitted_zeta_solves_equation_2_2() {
        let zeta = likeliest_zeta(&[(4, 20.0), (7, 55.0)]);
        let digammas = 2.0 * (1.0 + zeta).digamma() - (20.0 + zeta).digamma() - (55.0 + zeta).digamma();
        assert!((3.0 + 6.0 + zeta * digammas).abs() < 1e-8);
    }

    #[test]
    fn the_miss_probability_is_a_product_of_poisson_tails() {
        let records = Records { fitted: Vec::new(), zeta: Some(2.0), runs_by_records: vec![0, 0, 2, 1] };
        let (two, three) = (1.0 - 4.0 * (-3f64).exp(), 1.0 - 8.5 * (-3f64).exp());
        assert!((records.miss_probability(0.5, -3.0) - two * two * three).abs() < 1e-12);
    }
}
