//! How long a run's simulations take.

use std::collections::VecDeque;

const REMEMBERED: usize = 64;

#[derive(Default)]
pub(super) struct Durations {
    recent: VecDeque<f64>,
    median: f64,
    ninth_decile: f64,
    longest_unfinished: f64,
}

impl Durations {
    pub(super) fn of(oldest_first: &[f64]) -> Self {
        let mut durations = Self::default();
        let recent = &oldest_first[oldest_first.len().saturating_sub(REMEMBERED)..];
        recent.iter().for_each(|&seconds| durations.record(seconds));
        durations
    }

    pub(super) fn record(&mut self, seconds: f64) {
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(seconds);
        let mut sorted = Vec::from(self.recent.clone());
        sorted.sort_by(f64::total_cmp);
        self.median = sorted[sorted.len() / 2];
        self.ninth_decile = sorted[sorted.len() * 9 / 10];
    }

    pub(super) fn record_unfinished(&mut self, seconds: f64) {
        self.longest_unfinished = self.longest_unfinished.max(seconds);
    }

    pub(super) fn median(&self, fewest_samples: usize) -> Option<f64> {
        (self.recent.len() >= fewest_samples.max(1)).then_some(self.median)
    }

    pub(super) fn slow(&self) -> Option<f64> {
        (!self.recent.is_empty()).then_some(self.ninth_decile)
    }

    /// How many there are, the least, and the mean without the slowest eighth.
    pub(super) fn least_and_typical(&self) -> Option<(usize, f64, f64)> {
        let mut sorted = Vec::from(self.recent.clone());
        sorted.sort_by(f64::total_cmp);
        let usual = &sorted[..sorted.len() - sorted.len() / 8];
        Some((sorted.len(), *usual.first()?, usual.iter().sum::<f64>() / usual.len() as f64))
    }

    /// The time that a worker should have left before it takes a point.
    pub(super) fn needed(&self) -> f64 {
        const MARGIN: f64 = 1.1;
        MARGIN * if self.recent.is_empty() { self.longest_unfinished } else { self.ninth_decile }
    }
}
