//! Attempts and their logs, and the excerpts by which a reader keeps its copy of a run up to date.

use orebody_proto::v1;
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, query, query_scalar};

use super::columns::to_json;
use super::{Database, Result};
use crate::record::{EvaluationId, Plan, RunId};

const LONGEST_EXCERPT: usize = 5000;
/// For one attempt at each evaluation. It leaves room in a message for retries.
const LOG_BYTES_IN_EXCERPT: usize = 4 << 20;

fn version(plan: &Plan) -> Option<v1::JobVersion> {
    Some(v1::JobVersion { run_id: plan.run, revision: plan.revision })
}

impl Database {
    pub(crate) async fn job(&mut self, run: RunId) -> Result<v1::RunJob> {
        let plan = self.plan(run).await?;
        Ok(v1::RunJob { version: version(&plan), job_json: to_json(&plan.job)? })
    }

    pub(crate) async fn excerpt(
        &mut self,
        run: RunId,
        request: &v1::HistoryRequest,
        live: bool,
    ) -> Result<v1::History> {
        let plan = self.plan(run).await?;
        let with_logs = LOG_BYTES_IN_EXCERPT / (1 + 2 * request.log_bytes as usize);
        let length =
            self.page_length(run, with_logs.min(LONGEST_EXCERPT), live).await?.min(request.count as usize);
        let evaluations = self.evaluations(&plan, request.after_id, length, live).await?;
        let [first, last] =
            [evaluations.first(), evaluations.last()].map(|it| it.map_or(0, |it| it.id as i64));

        let select = "SELECT id FROM evaluations INDEXED BY untold_evaluations
            WHERE run = ? AND id BETWEEN ? AND ? AND told_in IS NULL AND status != 'ok' ORDER BY id";
        let select = query_scalar(select).bind(run as i64).bind(first).bind(last);
        let open_ids = select.fetch_all(self.connection()?).await?;

        let select = "SELECT evaluation, number, worker, a.error, directory, started, seconds,
                iif(outcome = 'running' AND embedded AND NOT ?5, 'returned', outcome) AS outcome,
                iif(?4, substr(stdout, -?4), NULL) AS stdout, iif(?4, substr(stderr, -?4), NULL) AS stderr
            FROM attempts a JOIN evaluations e ON e.run = a.run AND id = evaluation
            WHERE a.run = ?1 AND evaluation BETWEEN ?2 AND ?3 AND (?4 OR attempt IS NOT number)
            ORDER BY evaluation, number";
        let select = query(select).bind(run as i64).bind(first).bind(last).bind(request.log_bytes).bind(live);
        let attempts =
            select.fetch_all(self.connection()?).await?.iter().map(attempt).collect::<Result<_>>()?;
        let last_id = self.progress(run).await?.last_id();
        Ok(v1::History { version: version(&plan), evaluations, attempts, open_ids, last_id })
    }

    /// The latest attempts, oldest first.
    pub(crate) async fn logs(&mut self, run: RunId, id: EvaluationId) -> Result<Vec<v1::AttemptLog>> {
        let select = "SELECT * FROM attempts WHERE run = ? AND evaluation = ? ORDER BY number DESC LIMIT 32";
        let rows = query(select).bind(run as i64).bind(id as i64).fetch_all(self.connection()?).await?;
        rows.iter().rev().map(attempt).collect()
    }
}

fn attempt(row: &SqliteRow) -> Result<v1::AttemptLog> {
    Ok(v1::AttemptLog {
        evaluation: row.try_get("evaluation")?,
        attempt: row.try_get("number")?,
        worker: row.try_get("worker")?,
        outcome: row.try_get("outcome")?,
        error: row.try_get("error")?,
        stdout: row.try_get::<Option<_>, _>("stdout")?.unwrap_or_default(),
        stderr: row.try_get::<Option<_>, _>("stderr")?.unwrap_or_default(),
        directory: row.try_get("directory")?,
        started: row.try_get("started")?,
        seconds: row.try_get("seconds")?,
    })
}
