//! Creating runs, and changing them when their jobs change.

use orebody_shared::outcome::{OutputVector, Score};
use orebody_shared::space::Point;
use orebody_shared::spec::{Job, JobFile, JobSource};
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, query};

use super::columns::{job, json, to_blob, to_json};
use super::{Database, Ending, Result, wall_clock};
use crate::record::{EvaluationId, RunId};
use crate::scheduler::NewPoint;

const LONGEST_PAGE: usize = 1000;

/// All that tells one revision of a job from another.
#[derive(Clone, PartialEq)]
pub(crate) struct JobRecord {
    pub job: Job,
    pub seed: u64,
    pub sources: Vec<JobFile>,
    pub given_digest: String,
}

/// A run that a job of some name may stand for.
pub(crate) struct MatchingRun {
    pub run: RunId,
    pub name: String,
    pub record: JobRecord,
}

pub(crate) struct NewEvaluation {
    pub point: NewPoint,
    pub known: Option<(OutputVector, Score)>,
}

pub(crate) struct PastEvaluation {
    pub id: EvaluationId,
    pub point: Point,
    pub is_ok: bool,
    pub is_failed: bool,
    pub attempt: Option<u32>,
    pub outputs: Option<OutputVector>,
}

impl Database {
    /// Newest first.
    pub(crate) async fn runs_of_job(&mut self, job_name: &str) -> Result<Vec<MatchingRun>> {
        let select = "SELECT id, name, job, seed, sources, given_digest
            FROM runs JOIN jobs ON jobs.run = runs.id AND jobs.revision = runs.revision
            WHERE ?1 IN (name, job_name) AND cheap_for IS NULL ORDER BY created DESC";
        let matching = |row: SqliteRow| {
            let record = JobRecord {
                job: job(&row)?,
                seed: row.try_get("seed")?,
                sources: json(&row, "sources")?,
                given_digest: row.try_get("given_digest")?,
            };
            Ok(MatchingRun { run: row.try_get("id")?, name: row.try_get("name")?, record })
        };
        query(select).bind(job_name).fetch_all(self.connection()?).await?.into_iter().map(matching).collect()
    }

    pub(crate) async fn create_run(&mut self, run: RunId, name: &str, job_name: &str) -> Result<()> {
        // The clock may have been set back, and the order of runs must hold.
        let insert = "INSERT INTO runs (id, name, job_name, created)
            VALUES (?, ?, ?, max(?, (SELECT coalesce(max(created), 0) + 0.001 FROM runs)))";
        let insert = query(insert).bind(run as i64).bind(name).bind(job_name).bind(wall_clock());
        insert.execute(self.connection()?).await?;
        Ok(())
    }

    pub(crate) async fn add_revision(
        &mut self,
        run: RunId,
        record: &JobRecord,
        source: &JobSource,
    ) -> Result<()> {
        self.plans.remove(&run);
        self.fronts.remove(&run);
        let next = query("UPDATE runs SET revision = revision + 1 WHERE id = ?").bind(run as i64);
        next.execute(self.connection()?).await?;
        query("INSERT INTO jobs SELECT id, revision, ?, ?, ?, ?, ?, ?, ? FROM runs WHERE id = ?")
            .bind(wall_clock())
            .bind(record.seed as i64)
            .bind(to_json(&record.job)?)
            .bind(to_json(&record.sources)?)
            .bind(&record.given_digest)
            .bind(&source.text)
            .bind(to_json(&source.overrides)?)
            .bind(run as i64)
            .execute(self.connection()?)
            .await?;
        let hashes: Vec<&str> = record.sources.iter().map(|file| &*file.hash).collect();
        let keep = query("UPDATE files SET in_job = 1 WHERE hash IN (SELECT value FROM json_each(?))");
        keep.bind(to_json(&hashes)?).execute(self.connection()?).await?;
        Ok(())
    }

    pub(crate) async fn add_given(&mut self, run: RunId, given: &NewEvaluation) -> Result<()> {
        self.save_points(run, None, std::slice::from_ref(&given.point)).await?;
        let Some((outputs, score)) = &given.known else { return Ok(()) };
        let NewPoint { id, ref point, .. } = given.point;
        let ending = Ending { id, point, attempt: None, outputs: Some(outputs), verdict: Ok(score) };
        self.save_endings(run, &[ending]).await
    }

    /// Gives a result to an evaluation that has none, or has failed. Its attempts are no longer needed.
    pub(crate) async fn supply_result(
        &mut self,
        run: RunId,
        (id, point): (EvaluationId, &Point),
        result: &(OutputVector, Score),
    ) -> Result<()> {
        let stop = "UPDATE attempts SET outcome = iif(outcome = 'running', 'stopped', 'excused'),
                error = coalesce(error, 'the job brought its result')
            WHERE run = ? AND evaluation = ? AND outcome IN ('running', 'doubted')";
        self.run(query(stop).bind(run as i64).bind(id as i64)).await?;
        self.save_endings(
            run,
            &[Ending { id, point, attempt: None, outputs: Some(&result.0), verdict: Ok(&result.1) }],
        )
        .await
    }

    /// The next page of them. An empty one is the end.
    pub(crate) async fn past_evaluations(
        &mut self,
        run: RunId,
        after: EvaluationId,
    ) -> Result<Vec<PastEvaluation>> {
        let select = "SELECT id, point, status, attempt, output_list, output_values FROM evaluations
            WHERE run = ? AND id > ? ORDER BY id LIMIT ?";
        let length = self.page_length(run, LONGEST_PAGE, true).await?;
        let select = query(select).bind(run as i64).bind(after as i64).bind(length as i64);
        let mut page = Vec::new();
        for row in select.fetch_all(self.connection()?).await? {
            let status: &str = row.try_get("status")?;
            page.push(PastEvaluation {
                id: row.try_get("id")?,
                point: json(&row, "point")?,
                is_ok: status == "ok",
                is_failed: status == "failed",
                attempt: row.try_get("attempt")?,
                outputs: self.unpack(run, &row).await?,
            });
        }
        Ok(page)
    }

    pub(crate) async fn move_in_unit_cube(
        &mut self,
        run: RunId,
        id: EvaluationId,
        unit: &[f64],
    ) -> Result<()> {
        let update = query("UPDATE evaluations SET unit = ? WHERE run = ? AND id = ?");
        update.bind(to_blob(unit)).bind(run as i64).bind(id as i64).execute(self.connection()?).await?;
        Ok(())
    }

    /// Of a pending evaluation, unless it is being simulated. What befell the old point is forgiven.
    pub(crate) async fn replace_point(
        &mut self,
        run: RunId,
        id: EvaluationId,
        point: &Point,
        unit: &[f64],
    ) -> Result<()> {
        let replace = "UPDATE evaluations SET point = ?3, unit = ?4 WHERE run = ?1 AND id = ?2
            AND NOT EXISTS (SELECT 1 FROM attempts WHERE run = ?1 AND evaluation = ?2 AND outcome = 'running')";
        let replace =
            query(replace).bind(run as i64).bind(id as i64).bind(to_json(point)?).bind(to_blob(unit));
        if replace.execute(self.connection()?).await?.rows_affected() > 0 {
            let forgive = "UPDATE attempts SET outcome = iif(outcome = 'lost', 'returned', 'excused')
                WHERE run = ? AND evaluation = ? AND outcome IN ('failed', 'doubted', 'lost')";
            self.run(query(forgive).bind(run as i64).bind(id as i64)).await?;
        }
        Ok(())
    }

    pub(crate) async fn forget_strategy_state(&mut self, run: RunId) -> Result<()> {
        for delete in ["DELETE FROM strategy_states WHERE run = ?", "DELETE FROM findings WHERE run = ?"] {
            query(delete).bind(run as i64).execute(self.connection()?).await?;
        }
        Ok(())
    }

    /// Makes the failures that the strategy has not seen pending again, and answers how many there were.
    pub(crate) async fn reopen_failures(&mut self, run: RunId) -> Result<u64> {
        let forgive = "UPDATE attempts SET outcome = iif(outcome = 'lost', 'returned', 'excused')
            WHERE run = ?1 AND outcome IN ('failed', 'doubted', 'lost') AND evaluation IN
                (SELECT id FROM evaluations WHERE run = ?1 AND told_in IS NULL AND status != 'ok')";
        query(forgive).bind(run as i64).execute(self.connection()?).await?;
        let reopen = "UPDATE evaluations
            SET status = 'pending', attempt = NULL, output_list = NULL, output_values = NULL,
                failure_kind = NULL, error = NULL
            WHERE run = ? AND told_in IS NULL AND status = 'failed'";
        Ok(query(reopen).bind(run as i64).execute(self.connection()?).await?.rows_affected())
    }
}
