//! Reading a run back, for the scheduler and for its strategy.

use std::sync::Arc;

use orebody_search::driver::{Observation, Told, Trial};
use orebody_shared::outcome::{OutputVector, Rank, Score};
use orebody_shared::spec::Goal;
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, query, query_scalar};

use super::columns::{failure, from_blob, job, json};
use super::{Database, Result, StoreError, wall_clock};
use crate::incumbent::Incumbent;
use crate::record::{Best, EvaluationId, Plan, Progress, RunId, RunState};
use crate::scheduler::{Evaluated, Identity, StoredAttempt, StoredEvaluation, StoredRun};

/// Enough to learn which workers are sound and how long simulations take.
const RECENT_SUCCESSES: i64 = 20_000;

pub(crate) struct History {
    pub trials: Vec<Trial>,
    /// One for each trial: `Some` where it has been told a score, if outputs were asked for.
    pub outputs: Vec<Option<OutputVector>>,
    pub decisions: u64,
    pub state: Option<Vec<u8>>,
}

impl Database {
    /// Oldest first, and without cheap models.
    pub(crate) async fn run_ids(&mut self) -> Result<Vec<RunId>> {
        Ok(query_scalar("SELECT id FROM runs WHERE cheap_for IS NULL ORDER BY created")
            .fetch_all(self.connection()?)
            .await?)
    }

    pub(crate) async fn plan(&mut self, run: RunId) -> Result<Arc<Plan>> {
        if let Some(plan) = self.plans.get(&run) {
            return Ok(plan.clone());
        }
        let select = "SELECT name, jobs.revision, seed, job, cheap, cheap_for
            FROM runs JOIN jobs ON jobs.run = runs.id AND jobs.revision = runs.revision WHERE id = ?";
        let row = query(select).bind(run as i64).fetch_one(self.connection()?).await?;
        let (name, revision, seed) = (row.try_get("name")?, row.try_get("revision")?, row.try_get("seed")?);
        let plan = Plan::new(run, name, revision, seed, job(&row)?)
            .map_err(|cause| StoreError::Damaged(format!("a stored job cannot be used ({cause})")))?;
        let plan = Plan { cheap: row.try_get("cheap")?, cheap_for: row.try_get("cheap_for")?, ..plan };
        Ok(self.plans.entry(run).or_insert(Arc::new(plan)).clone())
    }

    pub(crate) async fn progress(&mut self, run: RunId) -> Result<Progress> {
        let goal = self.plan(run).await?.job.goal;
        let select = "SELECT runs.*, attempt, objective, violation
            FROM runs LEFT JOIN evaluations ON run = runs.id AND evaluations.id = best WHERE runs.id = ?";
        let row = query(select).bind(run as i64).fetch_one(self.connection()?).await?;
        let reason = |column| {
            Ok::<_, StoreError>(row.try_get::<Option<&str>, _>(column)?.map(str::parse).transpose()?)
        };
        let best = |evaluation| {
            let (loss, violation) = (goal.orient(row.try_get("objective")?), row.try_get("violation")?);
            Ok::<_, StoreError>(Best {
                evaluation,
                attempt: row.try_get("attempt")?,
                rank: Rank { violation, loss },
            })
        };
        Ok(Progress {
            state: row.try_get::<&str, _>("state")?.parse()?,
            stop_reason: reason("stop_reason")?,
            error: row.try_get("error")?,
            charged: row.try_get("charged")?,
            imported: row.try_get("imported")?,
            ok: row.try_get("ok")?,
            failed: row.try_get("failed")?,
            decisions: row.try_get("decisions")?,
            round: row.try_get("round")?,
            strategy_waits: row.try_get("strategy_waits")?,
            strategy_done: reason("strategy_done")?,
            best: row.try_get::<Option<EvaluationId>, _>("best")?.map(best).transpose()?,
            elapsed: row.try_get("elapsed")?,
            deciding: row.try_get("deciding")?,
            simulating: row.try_get("simulating")?,
        })
    }

    pub(crate) async fn load_run(&mut self, run: RunId) -> Result<StoredRun> {
        let mut stored = self.load_alone(run).await?;
        for cheap in self.cheap_models(run).await? {
            stored.cheap.push(self.load_alone(cheap).await?);
        }
        Ok(stored)
    }

    async fn load_alone(&mut self, run: RunId) -> Result<StoredRun> {
        let mut stored = StoredRun {
            plan: self.plan(run).await?,
            progress: self.progress(run).await?,
            open: Vec::new(),
            untold: Vec::new(),
            durations: Vec::new(),
            proven_workers: Vec::new(),
            incumbent: self.incumbent(run).await?,
            front: self.front(run).await?,
            cheap: Vec::new(),
        };
        // Any other run is loaded again before it decides.
        let may_decide = stored.progress.state == RunState::Running || stored.plan.is_cheap();
        let untold = "SELECT id, status, point, objective, constraints,
                iif(?2 AND status = 'ok', output_list, NULL) AS output_list, iif(?2, output_values, NULL) AS output_values
            FROM evaluations INDEXED BY untold_evaluations WHERE run = ?1 AND told_in IS NULL ORDER BY id";
        for row in query(untold).bind(run as i64).bind(may_decide).fetch_all(self.connection()?).await? {
            let id = row.try_get("id")?;
            if let Some(observation) = observation(&row, stored.plan.job.goal)? {
                stored.untold.push((id, Evaluated { observation, outputs: self.unpack(run, &row).await? }));
            } else {
                let attempts = self.attempts(run, id).await?;
                stored.open.push(StoredEvaluation { id, point: json(&row, "point")?, attempts });
            }
        }
        if may_decide {
            self.recall_successes(&mut stored).await?;
        }
        Ok(stored)
    }

    pub(crate) async fn incumbent(&mut self, run: RunId) -> Result<Incumbent> {
        let (plan, mut incumbent) = (self.plan(run).await?, Incumbent::default());
        if !plan.job.search.noisy {
            return Ok(incumbent);
        }
        let select =
            "SELECT id, attempt, status, point, objective, constraints FROM evaluations WHERE run = ?";
        for row in query(select).bind(run as i64).fetch_all(self.connection()?).await? {
            if let Some(Observation::Scored(score)) = observation(&row, plan.job.goal)? {
                incumbent.add(row.try_get("id")?, row.try_get("attempt")?, &json(&row, "point")?, score);
            }
        }
        Ok(incumbent)
    }

    async fn recall_successes(&mut self, stored: &mut StoredRun) -> Result<()> {
        let select = "SELECT worker_id, seconds FROM attempts WHERE run = ? AND outcome = 'ok'
            ORDER BY evaluation DESC LIMIT ?";
        let select = sqlx::query_as(select).bind(stored.plan.run as i64).bind(RECENT_SUCCESSES);
        let successes: Vec<(String, f64)> = select.fetch_all(self.connection()?).await?;
        for (worker, seconds) in successes.into_iter().rev() {
            stored.proven_workers.push(worker.into());
            stored.durations.push(seconds);
        }
        Ok(())
    }

    async fn attempts(&mut self, run: RunId, id: EvaluationId) -> Result<Vec<StoredAttempt>> {
        let select = "SELECT number, worker_id, worker, embedded, started, outcome, failure_kind, error
            FROM attempts WHERE run = ? AND evaluation = ? ORDER BY number";
        let rows = query(select).bind(run as i64).bind(id as i64).fetch_all(self.connection()?).await?;
        let attempt = |row: &SqliteRow| {
            Ok(StoredAttempt {
                number: row.try_get("number")?,
                worker: Identity {
                    id: row.try_get::<&str, _>("worker_id")?.into(),
                    name: row.try_get("worker")?,
                    embedded: row.try_get("embedded")?,
                },
                outcome: row.try_get::<&str, _>("outcome")?.parse()?,
                failure: failure(row)?,
                age: (wall_clock() - row.try_get::<f64, _>("started")?).max(0.0),
            })
        };
        rows.iter().map(attempt).collect()
    }

    /// What the strategy knew after its last decision. Outputs may be large, so they come only if they are wanted.
    pub(crate) async fn history(&mut self, run: RunId, with_outputs: bool) -> Result<History> {
        const LONGEST_PAGE: usize = 10_000;
        let goal = self.plan(run).await?.job.goal;
        let length =
            if with_outputs { self.page_length(run, LONGEST_PAGE, true).await? } else { LONGEST_PAGE };
        let select = "SELECT status, unit, proposed_in, told_in, objective, constraints,
                iif(?4 AND status = 'ok' AND told_in NOT NULL, output_list, NULL) AS output_list,
                iif(?4, output_values, NULL) AS output_values
            FROM evaluations WHERE run = ?1 AND id > ?2 ORDER BY id LIMIT ?3";
        let (mut trials, mut outputs) = (Vec::new(), Vec::new());
        loop {
            let page = query(select).bind(run as i64).bind(trials.len() as i64).bind(length as i64);
            let rows = page.bind(with_outputs).fetch_all(self.connection()?).await?;
            for row in &rows {
                let told = row.try_get::<Option<u64>, _>("told_in")?.zip(observation(row, goal)?);
                trials.push(Trial {
                    unit: from_blob(row.try_get("unit")?),
                    proposed_in: row.try_get("proposed_in")?,
                    told: told.map(|(decision, observation)| Told { decision, observation }),
                });
                outputs.push(self.unpack(run, row).await?);
            }
            if rows.len() < length {
                break;
            }
        }
        let state = query_scalar("SELECT state FROM strategy_states WHERE run = ?").bind(run as i64);
        let state = state.fetch_optional(self.connection()?).await?;
        Ok(History { trials, outputs, decisions: self.progress(run).await?.decisions, state })
    }
}

fn observation(row: &SqliteRow, goal: Goal) -> Result<Option<Observation>> {
    Ok(match row.try_get("status")? {
        "ok" => {
            let loss = goal.orient(row.try_get("objective")?);
            Some(Observation::Scored(Score { loss, constraints: json(row, "constraints")? }))
        }
        "failed" => Some(Observation::Failed),
        _ => None,
    })
}
