//! Points scattered over the whole box, and what they say of the landscape.
//!
//! The trend is the fitness-distance correlation of Jones and Forrest (1995), by ranks: ρ = 1 − 6 Σ δ² / (n³ − n),
//! where δ is a point's place by its loss less its place by its distance from the bottom of a basin.

use serde::{Deserialize, Serialize};

use super::restart::remember;
use crate::linalg::{Symmetric, squared_distance};
use crate::parameters::restarts::MOST_REMEMBERED;
use crate::parameters::survey::{CANDIDATES, FEWEST_FOR_TREND, MARGIN};
use crate::problem::{Batch, Context, History, Random};
use crate::surrogate::gp::by_distance;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Survey {
    trials: Vec<usize>,
    /// How many more are wanted.
    pub due: usize,
}

impl Survey {
    /// Begins with the trials of the initial design, which are those below `end`.
    pub(super) fn begin(&mut self, end: impl FnOnce() -> usize) {
        if self.trials.is_empty() {
            let end = end().max(1);
            self.trials.extend((0..end).step_by(end.div_ceil(MOST_REMEMBERED)));
        }
    }

    /// How far a typical loss lies from the best trial's.
    pub(super) fn range(&self, history: &History, best: usize) -> f64 {
        let ranked = self.ranked(history, |trial| history.score(trial).is_some());
        let median = ranked.get(ranked.len() / 2).copied().unwrap_or(best);
        (history.rank(median).loss - history.rank(best).loss).abs()
    }

    /// One if the loss rises steadily with the distance from `bottom`, in the basin's metric or else in the
    /// cube's own. Zero if that distance says nothing. `None` if too few points are feasible to tell,
    /// or if a constraint is what ends the descent at `bottom`.
    pub(super) fn trend(&self, history: &History, bottom: usize, root: Symmetric) -> Option<f64> {
        let ranked = self.ranked(history, |trial| trial != bottom && history.rank(trial).violation == 0.0);
        let correlation = |root: Symmetric| {
            let nearest = by_distance(history, bottom, ranked.iter().copied(), &root);
            let square = |(place, trial): (usize, &usize)| {
                ranked.iter().position(|it| it == trial).map_or(0, |rank| rank.abs_diff(place).pow(2))
            };
            let squares: usize = nearest[1..].iter().enumerate().map(square).sum();
            1.0 - 6.0 * squares as f64 / (ranked.len().pow(3) - ranked.len()) as f64
        };
        let euclidean = Symmetric::identity(history.unit(bottom).len());
        let is_held = history.scored().iter().any(|&it| history.rank(it).loss < history.rank(bottom).loss);
        (ranked.len() >= FEWEST_FOR_TREND && !is_held).then(|| correlation(root).max(correlation(euclidean)))
    }

    /// Offers so many points, each far from the others and from the known minima.
    pub(super) fn offer(
        &mut self,
        context: &Context,
        minima: &[usize],
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        self.due = self.due.saturating_sub(count);
        for _ in 0..count {
            let (trial, others) = (batch.next_trial(), [&self.trials, minima].concat());
            let candidates = far_from(context, &others, (CANDIDATES, MARGIN), batch, random);
            if candidates.first().is_some_and(|unit| batch.offer(unit)) {
                remember(&mut self.trials, trial);
            }
        }
    }

    fn ranked(&self, history: &History, is_wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let is_known = |trial: usize| trial < history.len() && !history.is_outside(trial);
        let mut trials: Vec<usize> =
            self.trials.iter().copied().filter(|&it| is_known(it) && is_wanted(it)).collect();
        trials.sort_by_key(|&trial| history.rank(trial));
        trials
    }
}

/// Up to `count` random new points, the farthest from these trials first. They keep `margin` from the bounds,
/// since an optimum there is a trust region's to find.
pub(super) fn far_from(
    context: &Context,
    trials: &[usize],
    (count, margin): (usize, f64),
    batch: &Batch,
    random: &mut Random,
) -> Vec<Vec<f64>> {
    let candidate = |_| {
        let point: Vec<f64> =
            (0..context.region.dimension()).map(|_| random.between(margin, 1.0 - margin)).collect();
        let unit = context.region.admissible_from(&point, random).filter(|unit| batch.is_new(unit))?;
        let squares = trials.iter().map(|&it| squared_distance(batch.unit(it), &unit));
        Some((squares.fold(f64::MAX, f64::min), unit))
    };
    let mut candidates: Vec<(f64, Vec<f64>)> = (0..count).filter_map(candidate).collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    candidates.into_iter().map(|(_, unit)| unit).collect()
}
