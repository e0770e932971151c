//! The best point of a noisy run, which is chosen by its repeats and not by one lucky result.

use std::collections::HashMap;

use orebody_search::driver::{Estimate, Tally};
use orebody_shared::outcome::Score;
use orebody_shared::space::Point;

use crate::record::{Best, EvaluationId};

/// Stays empty in a run that is not noisy.
#[derive(Clone, Default)]
pub(crate) struct Incumbent {
    tally: Tally,
    /// Those that gave the results. An imported result has none.
    attempts: HashMap<EvaluationId, u32>,
}

impl Incumbent {
    pub(crate) fn add(
        &mut self,
        evaluation: EvaluationId,
        attempt: Option<u32>,
        point: &Point,
        score: Score,
    ) {
        self.tally.add(evaluation, &point.0, score);
        self.attempts.extend(attempt.map(|attempt| (evaluation, attempt)));
    }

    /// `None` until a point has been repeated.
    pub(crate) fn estimate(&self) -> Option<Estimate> {
        self.tally.leader()
    }

    /// The incumbent's last evaluation stands for it, since a worker keeps files only if they are the
    /// best's when it reports them.
    pub(crate) fn best(&self) -> Option<Best> {
        self.estimate().map(|Estimate { last, mean, .. }| Best {
            evaluation: last,
            attempt: self.attempts.get(&last).copied(),
            rank: mean.rank(),
        })
    }
}
