//! Fronts are not stored. Each is gathered from its run's results once, and kept up to date as they are saved.

use std::collections::HashMap;

use orebody_proto::v1;
use orebody_shared::spec::oriented;
use sqlx::{Row, query, query_scalar};

use super::columns::{json, to_json};
use super::{Database, Result};
use crate::front::{Front, Member};
use crate::point::NamedPoint;
use crate::record::{EvaluationId, RunId};

impl Database {
    pub(crate) async fn front(&mut self, run: RunId) -> Result<Front> {
        if let Some(front) = self.fronts.get(&run) {
            return Ok(front.clone());
        }
        let objectives = &self.plan(run).await?.job.objectives.clone();
        let mut results = Vec::new();
        if !objectives.is_empty() {
            let select = "SELECT id, attempt, objectives FROM evaluations
                WHERE run = ? AND status = 'ok' AND violation = 0 AND objectives NOT NULL";
            for row in query(select).bind(run as i64).fetch_all(self.connection()?).await? {
                let losses = oriented(objectives, &json::<Vec<f64>>(&row, "objectives")?);
                results.push(Member {
                    evaluation: row.try_get("id")?,
                    attempt: row.try_get("attempt")?,
                    losses,
                });
            }
        }
        Ok(self.fronts.entry(run).or_insert(Front::new(objectives, results)).clone())
    }

    /// For after a job has brought results, or has had its results scored anew.
    pub(crate) async fn settle_compromise(&mut self, run: RunId) -> Result<()> {
        let Some(best) = self.front(run).await?.best() else { return Ok(()) };
        self.run(query("UPDATE runs SET best = ? WHERE id = ?").bind(best.evaluation as i64).bind(run as i64))
            .await
    }

    pub(crate) async fn objective_values(&mut self, run: RunId, id: EvaluationId) -> Result<Vec<f64>> {
        let select =
            query_scalar("SELECT coalesce(objectives, '[]') FROM evaluations WHERE run = ? AND id = ?");
        let values: String = select.bind(run as i64).bind(id as i64).fetch_one(self.connection()?).await?;
        Ok(serde_json::from_str(&values)?)
    }

    pub(crate) async fn front_points(&mut self, run: RunId, front: &Front) -> Result<Vec<v1::FrontPoint>> {
        let (plan, mut files) = (self.plan(run).await?, self.all_collected(run).await?);
        let select =
            "SELECT id, point FROM evaluations WHERE run = ? AND id IN (SELECT value FROM json_each(?))";
        let mut variables = HashMap::new();
        for row in
            query(select).bind(run as i64).bind(to_json(&front.ids())?).fetch_all(self.connection()?).await?
        {
            let point = NamedPoint::new(&plan.space, &json(&row, "point")?);
            variables.insert(row.try_get::<EvaluationId, _>("id")?, to_json(&point)?);
        }
        let mut members: Vec<&Member> = front.members().iter().collect();
        members.sort_by(|a, b| a.losses[0].total_cmp(&b.losses[0]));
        let point = |member: &Member| v1::FrontPoint {
            id: member.evaluation,
            objectives: oriented(&plan.job.objectives, &member.losses),
            variables_json: variables.remove(&member.evaluation).unwrap_or_default(),
            files: files.remove(&member.evaluation).unwrap_or_default(),
        };
        Ok(members.into_iter().map(point).collect())
    }
}
