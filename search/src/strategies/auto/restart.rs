//! Where a new trust region starts: at a good point from which every better one is far away.
//!
//! As in nearest-better clustering (Preuss 2010), each point has the distance δ to the nearest better one, or to an
//! earlier start or end. The start maximizes δ / (Σ δ of it and all better points)^RANK_EXPONENT.

use serde::{Deserialize, Serialize};

use crate::linalg::squared_distance;
use crate::parameters::restarts::{MOST_CONSIDERED, MOST_REMEMBERED, RANK_EXPONENT};
use crate::problem::History;

/// The trials at which the latest trust regions began and ended.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Restarts {
    starts: Vec<usize>,
    minima: Vec<usize>,
}

impl Restarts {
    pub(super) fn minima(&self) -> &[usize] {
        &self.minima
    }

    pub(super) fn ended_at(&mut self, minimum: usize) {
        remember(&mut self.minima, minimum);
    }

    /// The best trial, unless a trust region has ended there or is `busy` there.
    pub(super) fn next(&mut self, history: &History, best: usize, busy: &[usize]) -> usize {
        let taken = self.minima.contains(&best) || busy.contains(&best);
        let start = if taken { self.elsewhere(history).unwrap_or(best) } else { best };
        remember(&mut self.starts, start);
        start
    }

    fn elsewhere(&self, history: &History) -> Option<usize> {
        let scored = history.scored();
        let mut trials: Vec<usize> =
            scored.iter().copied().step_by(scored.len().div_ceil(MOST_CONSIDERED)).collect();
        trials.sort_by_key(|&trial| history.rank(trial));
        let (mut chosen, mut most, mut rank) = (None, 0.0, 0.0);
        for (place, &trial) in trials.iter().enumerate().skip(1) {
            let others = trials[..place].iter().chain(&self.minima).chain(&self.starts);
            let squares = others.map(|&other| squared_distance(history.unit(trial), history.unit(other)));
            let nearest_better = squares.fold(f64::INFINITY, f64::min).sqrt();
            // So a crowd at the bottom of a basin adds little to the rank of those behind it.
            rank += nearest_better;
            let merit = nearest_better / libm::pow(rank, RANK_EXPONENT);
            if merit > most {
                (chosen, most) = (Some(trial), merit);
            }
        }
        chosen
    }
}

pub(super) fn remember(trials: &mut Vec<usize>, trial: usize) {
    if trials.len() == MOST_REMEMBERED {
        trials.remove(0);
    }
    trials.push(trial);
}

/// Whether one of the others is within this radius of the trial, and no worse.
pub(super) fn is_in_known_basin(
    history: &History,
    trial: usize,
    others: impl IntoIterator<Item = usize>,
    radius: f64,
) -> bool {
    let (unit, rank) = (history.unit(trial), history.rank(trial));
    let reach = radius * radius * unit.len() as f64;
    others
        .into_iter()
        .any(|other| history.rank(other) <= rank && squared_distance(history.unit(other), unit) < reach)
}
