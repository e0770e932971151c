//! Bringing a run's results in line with its new job.

use std::collections::HashSet;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::changes::{Change, Impact};
use super::given::identity;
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
    if has(Impact::Scoring) || has(Impact::Bounds) {
        return rescore(database, run, !has(Impact::Simulation), progress).await;
    }
    Ok(Ok(()))
}

async fn relocate(database: &mut Database, run: RunId) -> Result<(), StoreError> {
    let plan = database.plan(run).await?;
    let mut after = 0;
    while let page @ [_, ..] = &*database.past_evaluations(run, after).await? {
        for past in page {
            database.move_in_unit_cube(run, past.id, &plan.space.locate(&past.point)).await?;
            after = past.id;
        }
    }
    Ok(())
}

/// Gives each evaluation that waits for a worker, at a point outside the space, a random new point inside.
pub(super) async fn replace_outside(database: &mut Database, run: RunId) -> Result<(), StoreError> {
    const MOST_DRAWS: usize = 10_000;
    let plan = database.plan(run).await?;
    let (space, mut random) = (&plan.space, ChaCha8Rng::seed_from_u64(plan.seed ^ u64::from(plan.revision)));
    let (mut taken, mut waiting, mut after) = (HashSet::new(), Vec::new(), 0);
    while let page @ [.., last] = &*database.past_evaluations(run, after).await? {
        taken.extend(page.iter().map(|past| identity(&past.point)));
        let open = page.iter().filter(|past| !past.is_ok && !past.is_failed);
        waiting.extend(open.filter(|past| !space.includes(&past.point)).map(|past| past.id));
        after = last.id;
    }
    for id in waiting {
        let draw = |_| space.point(&(0..space.dimension()).map(|_| random.random()).collect::<Vec<f64>>());
        let mut points = (0..MOST_DRAWS).map(draw).filter(|point| plan.scorer.precheck(point) == 0.0);
        let Some(point) = points.find(|point| taken.insert(identity(point))) else { break };
        database.replace_point(run, id, &point, &space.unit(&point)).await?;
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
                Ok(score) => plan.space.confine(&past.point, score),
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
