//! The page with every answer that it would ask for, as one file.

use std::collections::{BTreeMap, BTreeSet};

use orebody_master::Client;
use orebody_shared::space::Point;
use serde::Serialize;
use serde_json::{Value, json};

use crate::insight::Snapshot;
use crate::mirror::Mirror;
use crate::page::page;
use crate::reader::Reader;
use crate::row::Row;
use crate::{Error, compute, documents, growth, pictures};

/// A longer run keeps the logs of this many of its best evaluations, and of its first failures.
const ALL_LOGS_UP_TO: usize = 2000;
const LOGS_OF_A_KIND: usize = 100;
/// For all the logs of one stream, shared evenly within these bounds.
const LOG_BYTES: usize = 2 << 20;
const LOG_BYTES_EACH: (usize, usize) = (1 << 10, 64 << 10);
/// Beyond this, only the best evaluation has the outputs that the table lacks.
const MOST_NUMBERS: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Logs {
    Included,
    LeftOut,
}

pub async fn report(client: Client, run: &str, logs: Logs) -> Result<String, Error> {
    #[derive(Serialize)]
    struct Data<Run> {
        run: Run,
        insight: Value,
        growth: Value,
        pictures: BTreeMap<u64, Value>,
        evaluations: BTreeMap<u64, Value>,
    }
    let reader = Reader::new(client);
    let mut mirror = Mirror::new(&reader, run).await?;
    mirror.refresh(&reader, None).await?;
    let snapshot = Snapshot::of(&mirror);
    let (insight, growth, pictures, evaluations) = tokio::try_join!(
        compute(move || snapshot.insight()),
        compute(growth::work(&mirror)),
        pictures::draw(&reader, mirror.problem.clone(), worth_pictures(&mirror)),
        details(&reader, &mirror, logs),
    )?;
    if logs == Logs::LeftOut {
        mirror.forget_last_words();
    }
    let data = Data { run: documents::run(&mirror, None), insight, growth, pictures, evaluations };
    let json = serde_json::to_string(&data).map_err(|cause| Error::Drawing(cause.to_string()))?;
    Ok(page(Some(&json)).html)
}

/// The best, and then the front, in an order that covers all of it wherever it is cut off.
fn worth_pictures(mirror: &Mirror) -> Vec<(u64, Point)> {
    let best = mirror.status.best.as_ref().map(|best| best.id);
    let mut front: Vec<(usize, u64)> = mirror.front_ids().into_iter().enumerate().collect();
    front.sort_by_key(|(place, _)| place.reverse_bits());
    let ids = best.into_iter().chain(front.into_iter().map(|(_, id)| id).filter(|&id| Some(id) != best));
    ids.filter_map(|id| Some((id, mirror.row(id)?.point.clone()))).collect()
}

fn worth_details(mirror: &Mirror) -> BTreeSet<u64> {
    let id = |row: &Row| row.head.id;
    if mirror.rows().len() <= ALL_LOGS_UP_TO {
        return mirror.rows().map(id).collect();
    }
    let failures = mirror.rows().filter(|row| row.head.status == "failed").take(LOGS_OF_A_KIND);
    let best = mirror.ranked().into_iter().take(LOGS_OF_A_KIND).map(|(row, _)| row);
    best.chain(failures).map(id).collect()
}

async fn details(reader: &Reader, mirror: &Mirror, logs: Logs) -> Result<BTreeMap<u64, Value>, Error> {
    let mut details = BTreeMap::new();
    if logs == Logs::LeftOut {
        return Ok(details);
    }
    let (wanted, mut reached) = (worth_details(mirror), 0);
    let log_bytes = (LOG_BYTES / wanted.len().max(1)).clamp(LOG_BYTES_EACH.0, LOG_BYTES_EACH.1) as u32;
    while wanted.last().is_some_and(|&last| last > reached) {
        let history =
            reader.excerpt(&mirror.status.run, wanted.range(reached + 1..).copied(), log_bytes).await?;
        reached = history.evaluations.last().map_or(u64::MAX, |last| last.id);
        for evaluation in history.evaluations.iter().filter(|evaluation| wanted.contains(&evaluation.id)) {
            let attempts = history.attempts.iter().filter(|attempt| attempt.evaluation == evaluation.id);
            let attempts: Vec<Value> = attempts.map(|it| documents::attempt(it, Some(log_bytes))).collect();
            let fits = (evaluation.outputs.len() + mirror.problem.space.elements().len()) * wanted.len()
                <= MOST_NUMBERS;
            let whole = (fits || evaluation.error.is_some())
                .then(|| documents::evaluation(evaluation, &mirror.problem));
            details.insert(evaluation.id, json!({ "evaluation": whole, "attempts": attempts }));
        }
    }
    Ok(details)
}
