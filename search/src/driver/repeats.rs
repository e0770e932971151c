//! In a noisy run, whatever its strategy, some simulations repeat the leading point to find its true value.
//!
//! A few do so all along, so that a run that is stopped early has an estimate too. The last ones all do.

use super::Tally;
use crate::problem::{Batch, Context};

/// After the first fifth of the budget, one simulation in this many is a repeat.
const EVERY: u64 = 12;
/// The share of the budget that the closing repeats take is one in this many.
const CLOSING: u64 = 10;
const FEWEST_CLOSING: u64 = 3;
/// The standard errors by which the leader must beat a strategy's incumbent to be repeated in its place.
const CLEAR_LEAD: f64 = 2.0;

/// Takes the batch's share of repeats. `incumbent` is the trial that the strategy believes to be the best.
pub(super) fn offer(context: &Context, incumbent: Option<usize>, batch: &mut Batch) {
    let (history, budget) = (context.history, context.config.budget);
    let closing = (budget / CLOSING).max(FEWEST_CLOSING).min(budget / 3);
    let turns = (batch.proposed() as u64..).take(batch.room());
    let due: Vec<u64> =
        turns.filter(|turn| turn + closing >= budget || (turn % EVERY == 0 && 5 * turn >= budget)).collect();
    if due.is_empty() {
        return;
    }
    let mut tally = Tally::default();
    for &trial in history.scored() {
        history
            .score(trial)
            .into_iter()
            .for_each(|score| tally.add(trial as u64, history.unit(trial), score.clone()));
    }
    let (leader, luckiest) =
        (tally.leader().map(|it| it.first as usize), tally.luckiest().map(|id| id as usize));
    let trusted = incumbent
        .map(|incumbent| if is_beaten(context, &tally, incumbent) { leader } else { Some(incumbent) });
    for turn in due {
        // Without a incumbent, lucky points are tried again until it is time to settle on one.
        let settled = leader.filter(|_| turn + closing * 2 / 3 >= budget);
        if let Some(trial) = trusted.flatten().or(settled).or(luckiest) {
            batch.repeat(trial);
        }
    }
}

fn is_beaten(context: &Context, tally: &Tally, incumbent: usize) -> bool {
    let unit = |trial: u64| context.history.unit(trial as usize);
    let own = tally.estimates().into_iter().find(|it| unit(it.first) == unit(incumbent as u64));
    own.zip(tally.leader()).is_some_and(|(own, leader)| {
        let error = tally.deviation() * (1.0 / own.repeats as f64 + 1.0 / leader.repeats as f64).sqrt();
        let infeasible = own.repeats > 2 && own.mean.violation() > leader.mean.violation();
        infeasible || own.mean.loss - leader.mean.loss > CLEAR_LEAD * error
    })
}
