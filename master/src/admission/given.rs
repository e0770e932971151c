//! The points that a job brings with `start` and `start_from`.

use std::collections::{BTreeMap, HashMap};

use orebody_shared::space::Point;
use orebody_shared::spec::GivenPoint;

use crate::record::{EvaluationId, Plan, Progress, RunId};
use crate::scheduler::NewPoint;
use crate::store::{Database, NewEvaluation, PastEvaluation, StoreError};

/// In the unit cube. A spreadsheet that saves an export rounds its points by less.
const ROUNDING: f64 = 1e-8;

pub(super) fn digest(given: &[GivenPoint]) -> String {
    let mut hasher = blake3::Hasher::new();
    for GivenPoint { point, outputs } in given {
        hasher.update(serde_json::json!([point, outputs]).to_string().as_bytes());
    }
    hasher.finalize().to_hex().to_string()
}

/// Adds those that the run lacks: first the known results, then as many others as the budget allows.
///
/// A result for a point that is pending, or has failed, becomes that evaluation's.
pub(super) async fn add(
    database: &mut Database,
    run: RunId,
    given: &[GivenPoint],
    progress: &mut Progress,
) -> Result<(), StoreError> {
    if given.is_empty() {
        return Ok(());
    }
    let plan = database.plan(run).await?;
    let mut present = Present::read(database, &plan, given).await?;
    let score_given = |given: &GivenPoint| {
        let outputs = given.outputs.as_ref()?;
        let score = plan.space.confine(&given.point, plan.scorer.score(&given.point, outputs).ok()?);
        Some((database.interner().pack(outputs.clone()), score))
    };
    let mut scored: Vec<_> = given.iter().map(|given| (&given.point, score_given(given))).collect();
    scored.sort_by_key(|(_, known)| known.is_none());

    let (batch, mut unknown) = (plan.job.search.batch.map_or(u64::MAX, u64::from), 0_u64);
    for (point, known) in scored {
        if let Some(state) = present.0.get_mut(&identity(point)) {
            if let (Some(result), State::Wanting { id, has_failed }) = (&known, *state) {
                database.supply_result(run, (id, point), result).await?;
                if has_failed {
                    // The strategy may have been told of the failure.
                    database.forget_strategy_state(run).await?;
                    progress.failed = progress.failed.saturating_sub(1);
                }
                progress.ok += 1;
                progress.consider(id, None, &result.1);
                *state = State::Known;
            }
            continue;
        }
        let id = progress.last_id() + 1;
        let round = if let Some((_, score)) = &known {
            progress.imported += 1;
            progress.consider(id, None, score);
            0
        } else if progress.charged < plan.job.search.evaluations {
            progress.charged += 1;
            progress.round += u64::from(unknown.is_multiple_of(batch));
            unknown += 1;
            progress.round
        } else {
            break;
        };
        present.0.insert(identity(point), State::Known);
        let point = NewPoint { id, round, unit: plan.space.locate(point), point: point.clone() };
        database.add_given(run, &NewEvaluation { point, known }).await?;
    }
    Ok(())
}

pub(super) fn identity(point: &Point) -> Vec<u64> {
    point.0.iter().map(|value| (value + 0.0).to_bits()).collect()
}

#[derive(Clone, Copy)]
enum State {
    Known,
    Wanting { id: EvaluationId, has_failed: bool },
}

/// The run's points, each also as the job has it if that is rounded.
struct Present(HashMap<Vec<u64>, State>);

impl Present {
    async fn read(database: &mut Database, plan: &Plan, given: &[GivenPoint]) -> Result<Self, StoreError> {
        let (mut states, mut after) = (HashMap::new(), 0);
        let mut unsimulated = Vec::new();
        while let page @ [.., last] = &*database.past_evaluations(plan.run, after).await? {
            for PastEvaluation { id, point, is_ok, is_failed, attempt, .. } in page {
                // A noisy run's pending repeat must not get the result that its point has already.
                let state = states.entry(identity(point));
                let state = state.or_insert(State::Wanting { id: *id, has_failed: *is_failed });
                if *is_ok {
                    *state = State::Known;
                }
                if !is_ok || attempt.is_none() {
                    unsimulated.push(point.clone());
                }
            }
            after = last.id;
        }
        let mut present = Self(states);
        present.recognize_rounded(plan, &unsimulated, given);
        Ok(present)
    }

    /// A point is matched only if one given point alone is so near it, and the other way round.
    fn recognize_rounded(&mut self, plan: &Plan, stored: &[Point], given: &[GivenPoint]) {
        let sum = |unit: &[f64]| unit.iter().sum::<f64>();
        let mut stored: Vec<_> = stored.iter().map(|point| (plan.space.unit(point), point)).collect();
        stored.sort_by(|one, other| sum(&one.0).total_cmp(&sum(&other.0)));
        let mut matches: BTreeMap<Vec<u64>, Vec<Vec<u64>>> = BTreeMap::new();
        for GivenPoint { point, .. } in given {
            let unit = plan.space.unit(point);
            let reach = ROUNDING * unit.len() as f64;
            let first = stored.partition_point(|(other, _)| sum(other) < sum(&unit) - reach);
            let band = stored[first..].iter().take_while(|(other, _)| sum(other) <= sum(&unit) + reach);
            let mut near =
                band.filter(|(other, _)| other.iter().zip(&unit).all(|(a, b)| (a - b).abs() <= ROUNDING));
            if let (Some((_, only)), None) = (near.next(), near.next()) {
                matches.entry(identity(only)).or_default().push(identity(point));
            }
        }
        for (exact, rounded) in matches {
            if let (Ok([rounded]), Some(&state)) = (<[_; 1]>::try_from(rounded), self.0.get(&exact)) {
                self.0.entry(rounded).or_insert(state);
            }
        }
    }
}
