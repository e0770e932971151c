//! Bringing a run's results in line with its new job.

use super::changes::{Change, Impact};
use crate::record::{Progress, RunId};
use crate::store::{Database, Ending, StoreError};

/// The inner error says why the old results cannot stay.
pub(super) async fn revise(
    database: &mut Database,
    run: RunId,
    changes: &[Change],
    progress: &mut Progress,
) -> Result<Result<(), String>, StoreError> {
    let has = |impact| changes.iter().any(|change| change.impact == impact);
    if !changes.is_empty() {
        (progress.strategy_waits, progress.strategy_done) = (false, None);
    }
    if has(Impact::Search) || has(Impact::Scoring) || has(Impact::Bounds) || has(Impact::Cheap) {
        database.forget_strategy_state(run).await?;
    }
    if has(Impact::Bounds) {
        relocate(database, run).await?;
    }
    if has(Impact::Scoring) {
        return rescore(database, run, !has(Impact::Simulation), progress).await;
    }
    Ok(Ok(()))
}

async fn relocate(database: &mut Database, run: RunId) -> Result<(), StoreError> {
    let plan = database.plan(run).await?;
    let mut after = 0;
    while let page @ [_, ..] = &*database.past_evaluations(run, after).await? {
        for past in page {
            database.move_in_unit_cube(run, past.id, &plan.space.unit(&past.point)).await?;
            after = past.id;
        }
    }
    Ok(())
}

/// With `redeem`, outputs that gave no objective before, as when its name was misspelt, become results.
async fn rescore(
    database: &mut Database,
    run: RunId,
    redeem: bool,
    progress: &mut Progress,
) -> Result<Result<(), String>, StoreError> {
    let plan = database.plan(run).await?;
    progress.best = None;
    let mut after = 0;
    while let page @ [_, ..] = &*database.past_evaluations(run, after).await? {
        for past in page {
            after = past.id;
            let Some(outputs) = past.outputs.as_ref().filter(|_| past.is_ok || redeem) else { continue };
            let score = match plan.scorer.score(&past.point, &outputs.into()) {
                Ok(score) => score,
                Err(failure) if past.is_ok => {
                    let reason = failure.message.lines().next().unwrap_or_default();
                    return Ok(Err(format!(
                        "evaluation {} cannot be judged by the new job: {reason}",
                        past.id
                    )));
                }
                Err(_) => continue,
            };
            if !past.is_ok {
                progress.failed = progress.failed.saturating_sub(1);
                progress.ok += 1;
            }
            progress.consider(past.id, past.attempt, &score);
            let ending = Ending {
                id: past.id,
                point: &past.point,
                attempt: past.attempt,
                outputs: Some(outputs),
                verdict: Ok(&score),
            };
            database.save_endings(run, &[ending]).await?;
        }
    }
    Ok(Ok(()))
}
