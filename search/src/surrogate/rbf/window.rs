//! Which trials a model is fitted on: all of them up to a limit, and a chosen subset beyond it.
//!
//! A full window is cut to half, and then grows again. The cuts fall at fixed counts of results and look
//! only at the results before them, so a resumed run finds the same window without replaying the run.

use std::collections::BTreeSet;

use super::cubic::Rbf;
use crate::linalg::squared_distance;
use crate::problem::History;
use crate::surrogate::Embedding;

pub(super) struct Window {
    capacity: usize,
    pub rbf: Rbf,
    /// The trial behind each of the RBF's points.
    pub members: Vec<usize>,
    /// How much of the sequence has been looked at.
    consumed: usize,
}

impl Window {
    pub(super) fn new(embedding: &Embedding, capacity: usize) -> Self {
        let rbf = Rbf::new(embedding.dimension(), embedding.radius());
        Self { capacity, rbf, members: Vec::new(), consumed: 0 }
    }

    /// Catches up with a sequence of trials, which may only ever grow.
    pub(super) fn follow(&mut self, sequence: &[usize], history: &History, embedding: &Embedding) {
        let half = self.capacity / 2;
        if sequence.len() > self.capacity {
            let cut = (sequence.len() - 1) / half * half;
            if self.consumed <= cut {
                *self = Self { consumed: cut, ..Self::new(embedding, self.capacity) };
                self.add(&subset(&sequence[..cut], half, history), history, embedding);
            }
        }
        self.add(&sequence[self.consumed..], history, embedding);
        self.consumed = sequence.len();
    }

    fn add(&mut self, trials: &[usize], history: &History, embedding: &Embedding) {
        let points: Vec<Vec<f64>> =
            trials.iter().map(|&trial| embedding.point(history.unit(trial))).collect();
        self.rbf.extend(&points);
        self.members.extend(trials);
    }
}

/// A quarter are the best trials and about as many the best one's neighbours, for detail where the search
/// works. The rest are spread evenly through the run, for the shape of the whole.
pub(crate) fn subset(trials: &[usize], size: usize, history: &History) -> Vec<usize> {
    if trials.len() <= size {
        return trials.to_vec();
    }
    let mut by_rank = trials.to_vec();
    by_rank.sort_by_cached_key(|&trial| history.rank(trial));
    let best = history.unit(by_rank[0]);
    let mut by_distance = trials.to_vec();
    by_distance.sort_by_cached_key(|&trial| squared_distance(history.unit(trial), best).to_bits());

    let mut chosen: BTreeSet<usize> =
        by_rank[..size / 4].iter().chain(&by_distance[..size / 4]).copied().collect();
    let others: Vec<usize> = trials.iter().copied().filter(|trial| !chosen.contains(trial)).collect();
    let room = size - chosen.len();
    chosen.extend((0..room).map(|place| others[place * others.len() / room]));
    chosen.into_iter().collect()
}
