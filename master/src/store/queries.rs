//! Answers to users' questions.
//!
//! `live` says whether a master is alive. If none is, the slots that lived in it are running nothing.

use indexmap::IndexSet;
use orebody_proto::{named_numbers, v1};
use orebody_search::driver::Estimate;
use orebody_shared::outcome::{OutputVector, Outputs};
use orebody_shared::space::Point;
use orebody_shared::spec::Objective;
use sqlx::{Row, query, query_scalar};

use super::columns::{json, to_json};
use super::{Database, Result};
use crate::point::NamedPoint;
use crate::record::{EvaluationId, Plan, RunId};

const LONGEST_PAGE: usize = 1000;

impl Database {
    pub(crate) async fn find_run(&mut self, name: &str) -> Result<Option<RunId>> {
        let select = query_scalar("SELECT id FROM runs WHERE name = ? AND cheap_for IS NULL").bind(name);
        Ok(select.fetch_optional(self.connection()?).await?)
    }

    pub(crate) async fn run_names(&mut self) -> Result<Vec<String>> {
        Ok(query_scalar("SELECT name FROM runs WHERE cheap_for IS NULL ORDER BY created")
            .fetch_all(self.connection()?)
            .await?)
    }

    /// Leaves out what only a scheduler knows.
    pub(crate) async fn status(&mut self, run: RunId, live: bool) -> Result<v1::RunStatus> {
        let (plan, mut status) = (self.plan(run).await?, self.own_status(run, live).await?);
        if let Some(cheap) = plan.cheap {
            status.cheap = Some(Self::cheap_status(&plan, self.own_status(cheap, live).await?));
        }
        Ok(status)
    }

    async fn own_status(&mut self, run: RunId, live: bool) -> Result<v1::RunStatus> {
        let (plan, progress) = (self.plan(run).await?, self.progress(run).await?);
        let select = "SELECT
            (SELECT count(DISTINCT evaluation) FROM attempts INDEXED BY running_attempts
                WHERE run = ?1 AND outcome = 'running' AND (?2 OR NOT embedded)),
            (SELECT min(id) FROM evaluations INDEXED BY failed_evaluations WHERE run = ?1 AND status = 'failed')";
        let select = sqlx::query_as(select).bind(run as i64).bind(live);
        let (running, first_failure) = select.fetch_one(self.connection()?).await?;
        let estimate = self.estimate(&plan, progress.ok).await?;
        let mut best = match estimate.as_ref().map(|it| it.last).or(progress.best.map(|it| it.evaluation)) {
            Some(best) => self.evaluations(&plan, best - 1, 1, live).await?.pop(),
            None => None,
        };
        if let Some((best, estimate)) = best.as_mut().zip(estimate.as_ref()) {
            best.objective = Some(plan.job.goal.orient(estimate.mean.loss));
            best.feasible = Some(estimate.mean.feasible());
        }
        let findings = query_scalar("SELECT json FROM findings WHERE run = ?").bind(run as i64);
        let findings_json = findings.fetch_optional(self.connection()?).await?;
        let search = &plan.job.search;
        Ok(v1::RunStatus {
            run: plan.name.clone(),
            state: progress.state.to_string(),
            stop_reason: progress.stop_reason.map(|reason| reason.to_string()),
            error: progress.error,
            strategy: search.strategy.clone(),
            seed: plan.seed,
            budget: search.evaluations,
            time_limit_seconds: search.time.map(|time| time.as_secs_f64()),
            ok: progress.ok,
            failed: progress.failed,
            running,
            imported: progress.imported,
            best,
            estimate: search.noisy.then(|| v1::Estimate {
                repeats: estimate.as_ref().map_or(0, |it| it.repeats as u64),
                margin: estimate.and_then(|it| it.margin()),
            }),
            first_failure,
            findings_json,
            elapsed_seconds: progress.elapsed,
            deciding_seconds: progress.deciding,
            simulating_seconds: progress.simulating,
            collects: !plan.job.policy.collect.is_empty(),
            ..Default::default()
        })
    }

    /// It takes every result of a noisy run, and `watch` asks several times a second.
    async fn estimate(&mut self, plan: &Plan, results: u64) -> Result<Option<Estimate>> {
        let basis = (plan.revision, results);
        if let Some((_, estimate)) = self.estimates.get(&plan.run).filter(|(known, _)| *known == basis) {
            return Ok(estimate.clone());
        }
        let estimate = self.incumbent(plan.run).await?.estimate();
        self.estimates.insert(plan.run, (basis, estimate.clone()));
        Ok(estimate)
    }

    pub(crate) async fn page(
        &mut self,
        run: RunId,
        after: EvaluationId,
        live: bool,
    ) -> Result<v1::EvaluationPage> {
        let (plan, length) = (self.plan(run).await?, self.page_length(run, LONGEST_PAGE, live).await?);
        let evaluations = self.evaluations(&plan, after, length, live).await?;
        if after > 0 {
            return Ok(v1::EvaluationPage { evaluations, ..Default::default() });
        }
        let mut output_names = self.output_names(run).await?;
        let derived = IndexSet::<String>::from_iter(plan.scorer.derived_names(&output_names));
        output_names.retain(|name| !derived.contains(name));
        output_names.extend(derived);
        let objective_output = match &plan.job.objective {
            Objective::Expression(text) => output_names.iter().find(|name| *name == text.trim()).cloned(),
            Objective::Calibration(_) => None,
        };
        let variable_names = plan.space.elements().iter().map(|element| element.name.clone()).collect();
        Ok(v1::EvaluationPage { evaluations, variable_names, output_names, objective_output })
    }

    pub(super) async fn evaluations(
        &mut self,
        plan: &Plan,
        after: EvaluationId,
        length: usize,
        live: bool,
    ) -> Result<Vec<v1::Evaluation>> {
        let select = "SELECT id, round, point, e.output_list, e.output_values, objective, violation, e.error,
                worker, started, seconds,
                iif(status = 'pending' AND number IS NOT NULL, 'running', status) AS status,
                (SELECT count(*) FROM attempts WHERE run = ?1 AND evaluation = id) AS attempts
            FROM evaluations e LEFT JOIN attempts a ON a.run = ?1 AND a.evaluation = id AND number = coalesce(attempt,
                (SELECT min(number) FROM attempts
                    WHERE run = ?1 AND evaluation = id AND outcome = 'running' AND (?4 OR NOT embedded)))
            WHERE e.run = ?1 AND id > ?2 ORDER BY id LIMIT ?3";
        let after = i64::try_from(after).unwrap_or(i64::MAX);
        let select = query(select).bind(plan.run as i64).bind(after).bind(length as i64).bind(live);
        let mut evaluations = Vec::new();
        for row in select.fetch_all(self.connection()?).await? {
            let (point, outputs) = (json(&row, "point")?, self.unpack(plan.run, &row).await?);
            evaluations.push(v1::Evaluation {
                id: row.try_get("id")?,
                round: row.try_get("round")?,
                status: row.try_get("status")?,
                objective: row.try_get("objective")?,
                feasible: row.try_get::<Option<f64>, _>("violation")?.map(|violation| violation == 0.0),
                variables_json: to_json(&NamedPoint::new(&plan.space, &point))?,
                outputs: outputs.map(|outputs| with_derived(plan, &point, &outputs)).unwrap_or_default(),
                attempts: row.try_get("attempts")?,
                worker: row.try_get("worker")?,
                started: row.try_get("started")?,
                seconds: row.try_get("seconds")?,
                error: row.try_get("error")?,
                cheap: plan.is_cheap(),
            });
        }
        Ok(evaluations)
    }
}

/// Derived values are not stored, so they follow a job whose formulas have changed.
fn with_derived(plan: &Plan, point: &Point, outputs: &OutputVector) -> Vec<v1::NamedNumber> {
    if plan.job.derived.is_empty() {
        return outputs
            .iter()
            .map(|(name, value)| v1::NamedNumber { name: name.to_owned(), value })
            .collect();
    }
    let mut outputs = Outputs::from(outputs);
    outputs.extend(plan.scorer.derived(point, &outputs));
    named_numbers(outputs)
}
