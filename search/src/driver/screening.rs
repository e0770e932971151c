//! Which of the points that the cheap model has tried deserve a true simulation.

use super::correction::Correction;
use crate::linalg::squared_distance;
use crate::problem::{Batch, Cheap, Context, History};

/// The candidates: the best cheap results of all, and the best of the latest, which may be from another basin.
const BEST_OF_ALL: usize = 12;
const BEST_OF_LATEST: usize = 6;
const LATEST: usize = 64;
/// A candidate keeps this share of its distance from the best point away from every point in flight.
const GAP: f64 = 0.5;
/// And at least this share of a side, or a cheap search that has converged would fill slots with one point.
const LEAST_GAP: f64 = 1e-4;

/// Offers up to `count` whose corrected results beat the best true one, the most promising first.
pub(super) fn offer(context: &Context, cheap: &Cheap, count: usize, batch: &mut Batch) {
    let history = context.history;
    let Some(best) = history.best().filter(|_| count > 0) else { return };
    let pairs = cheap.pairs(context.region, history);
    let outlook = |trial: usize| {
        let (unit, estimate) = (cheap.history.unit(trial), cheap.history.score(trial)?);
        let predicted = Correction::near(unit, &pairs, context.config.noisy).predict(unit, estimate).rank();
        (predicted < history.rank(best)).then_some((predicted, unit))
    };
    let mut promising: Vec<_> = candidates(&cheap.history, batch).into_iter().filter_map(outlook).collect();
    promising.sort_by_key(|it| it.0);
    let end = batch.next_trial() + count;
    for (_, unit) in promising {
        let gap = (GAP * GAP * squared_distance(unit, history.unit(best))).max(LEAST_GAP * LEAST_GAP);
        if batch.next_trial() < end && batch.in_flight().all(|other| squared_distance(unit, other) >= gap) {
            batch.offer(unit);
        }
    }
}

fn candidates(cheap: &History, batch: &Batch) -> Vec<usize> {
    let best_of = |trials: &[usize], count: usize| {
        let mut trials = trials.to_vec();
        trials.sort_by_key(|&trial| cheap.rank(trial));
        trials.into_iter().filter(|&trial| batch.is_new(cheap.unit(trial))).take(count)
    };
    let scored = cheap.scored();
    let latest = &scored[scored.len().saturating_sub(LATEST)..];
    let mut candidates: Vec<usize> =
        best_of(scored, BEST_OF_ALL).chain(best_of(latest, BEST_OF_LATEST)).collect();
    candidates.sort_unstable();
    candidates.dedup();
    candidates
}
