//! The points that a job brings with `start` and `start_from`.

use std::collections::HashSet;

use indexmap::IndexSet;
use orebody_shared::space::Point;
use orebody_shared::spec::GivenPoint;

use crate::record::{Progress, RunId};
use crate::scheduler::NewPoint;
use crate::store::{Database, NewEvaluation, StoreError};

pub fn digest(given: &[GivenPoint]) -> String {
    let mut hasher = blake3::Hasher::new();
    for GivenPoint { point, outputs } in given {
        hasher.update(serde_json::json!([point, outputs]).to_string().as_bytes());
    }
    hasher.finalize().to_hex().to_string()
}

fn identity(point: &Point) -> Vec<u64> {
    point.0.iter().map(|value| (value + 0.0).to_bits()).collect()
}

/// Adds those that the run lacks: first the known results, then as many others as the budget allows.
pub async fn add(
    database: &mut Database,
    run: RunId,
    given: &[GivenPoint],
    progress: &mut Progress,
) -> Result<(), StoreError> {
    if given.is_empty() {
        return Ok(());
    }
    let plan = database.plan(run).await?;
    let mut present = present_points(database, run).await?;
    let mut output_names: IndexSet<String> = database.output_names(run).await?.into_iter().collect();
    let judge = |given: &GivenPoint| {
        let outputs = given.outputs.clone()?;
        plan.scorer.score(&given.point, &outputs).ok().map(|score| (outputs, score))
    };
    let mut judged: Vec<_> = given.iter().map(|given| (&given.point, judge(given))).collect();
    judged.sort_by_key(|(_, known)| known.is_none());

    let (batch, mut unknown) = (plan.job.search.batch.map_or(u64::MAX, u64::from), 0_u64);
    for (point, known) in judged.into_iter().filter(|(point, _)| present.insert(identity(point))) {
        let id = progress.last_id() + 1;
        let round = if let Some((outputs, score)) = &known {
            progress.imported += 1;
            progress.consider(id, None, score);
            output_names.extend(outputs.keys().cloned());
            0
        } else if progress.charged < plan.job.search.evaluations {
            progress.charged += 1;
            progress.round += u64::from(unknown.is_multiple_of(batch));
            unknown += 1;
            progress.round
        } else {
            break;
        };
        let point = NewPoint { id, round, unit: plan.space.unit(point), point: point.clone() };
        database.add_given(run, &NewEvaluation { point, known }).await?;
    }
    database.set_output_names(run, &output_names.iter().collect::<Vec<_>>()).await
}

async fn present_points(database: &mut Database, run: RunId) -> Result<HashSet<Vec<u64>>, StoreError> {
    let (mut present, mut after) = (HashSet::new(), 0);
    while let page @ [.., last] = &*database.past_evaluations(run, after).await? {
        present.extend(page.iter().map(|past| identity(&past.point)));
        after = last.id;
    }
    Ok(present)
}
