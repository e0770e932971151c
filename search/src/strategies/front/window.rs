//! The results that a model is fitted to, when there are too many for one.

use super::results::Results;
use crate::linalg::squared_distance;
use crate::problem::History;

pub(super) struct Window<'a> {
    /// The centre comes first.
    pub trials: Vec<usize>,
    pub failed: Vec<usize>,
    /// The centre, and the squared radius within which the model knows all results.
    pub ball: (&'a [f64], f64),
}

impl<'a> Window<'a> {
    /// The nearest to a trial.
    pub(super) fn around(history: &'a History, results: &Results, centre: usize, size: usize) -> Self {
        let mut ended = distances(history, centre);
        ended.sort_by(|a, b| a.1.total_cmp(&b.1).then((a.0 != centre).cmp(&(b.0 != centre))));
        let square = ended.get(size).map_or(f64::INFINITY, |it| it.1);
        Self::of(history, results, ended.into_iter().take(size).map(|it| it.0), (centre, square))
    }

    /// From all over: each is the farthest from those before it.
    pub(super) fn spread(history: &'a History, results: &Results, centre: usize, size: usize) -> Self {
        let (mut left, mut chosen) = (distances(history, centre), vec![centre]);
        left.retain(|it| it.0 != centre);
        while chosen.len() < size
            && let Some(farthest) = (0..left.len()).max_by(|&a, &b| left[a].1.total_cmp(&left[b].1))
        {
            let trial = left.swap_remove(farthest).0;
            left.iter_mut()
                .for_each(|it| it.1 = it.1.min(squared_distance(history.unit(it.0), history.unit(trial))));
            chosen.push(trial);
        }
        Self::of(history, results, chosen.into_iter(), (centre, f64::INFINITY))
    }

    fn of(
        history: &'a History,
        results: &Results,
        ended: impl Iterator<Item = usize>,
        ball: (usize, f64),
    ) -> Self {
        let (trials, failed) = ended.partition(|trial| results.usable.binary_search(trial).is_ok());
        Self { trials, failed, ball: (history.unit(ball.0), ball.1) }
    }
}

fn distances(history: &History, centre: usize) -> Vec<(usize, f64)> {
    history.told().iter().map(|&it| (it, squared_distance(history.unit(it), history.unit(centre)))).collect()
}
