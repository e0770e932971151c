//! Committing what the scheduler has decided and learned.

use std::collections::BTreeMap;

use orebody_shared::outcome::{Failure, OutputVector, Score};
use orebody_shared::space::Point;
use orebody_shared::spec::oriented;
use sqlx::query;

use super::bulk::Bulk;
use super::columns::{failure_kind, to_blob, to_json};
use super::{Database, Result, wall_clock};
use crate::front::Member;
use crate::record::{EvaluationId, Progress, RunId};
use crate::scheduler::{NewPoint, Write};

const ADD_POINT: Bulk = Bulk {
    statement: "INSERT OR IGNORE INTO evaluations (run, id, round, status, proposed_in, point, unit)
        VALUES {rows}",
    columns: 7,
};

const END_EVALUATION: Bulk = Bulk {
    statement: "UPDATE evaluations SET status = column3, attempt = column4, output_list = column5,
            output_values = column6, objective = column7, violation = column8, constraints = column9,
            failure_kind = column10, error = column11, objectives = column12
        FROM (VALUES {rows}) WHERE (run, id) = (column1, column2)",
    columns: 12,
};

/// How an evaluation ended.
pub(crate) struct Ending<'a> {
    pub id: EvaluationId,
    pub point: &'a Point,
    pub attempt: Option<u32>,
    pub outputs: Option<&'a OutputVector>,
    pub verdict: Result<&'a Score, &'a Failure>,
}

impl Database {
    /// Table by table, which lets rows share statements. Within a table the order is kept.
    pub(crate) async fn commit_writes(&mut self, writes: &[Write]) -> Result<()> {
        self.begin().await?;
        let mut endings: BTreeMap<RunId, Vec<Ending>> = BTreeMap::new();
        for write in writes {
            match write {
                Write::Progress(run, progress) => self.save_progress(*run, progress).await?,
                Write::Decision { run, number, told, points, state, seconds } => {
                    self.save_decision(*run, *number, told, state, *seconds).await?;
                    self.save_points(*run, Some(*number), points).await?;
                }
                Write::Findings(run, findings) => self.save_findings(*run, to_json(findings)?).await?,
                Write::Assessment(run, assessment) => self.save_findings(*run, to_json(assessment)?).await?,
                Write::EvaluationEnded { attempt, point, outputs, verdict } => {
                    endings.entry(attempt.run).or_default().push(Ending {
                        id: attempt.evaluation,
                        point,
                        attempt: Some(attempt.number),
                        outputs: outputs.as_ref(),
                        verdict: verdict.as_ref(),
                    });
                }
                Write::AttemptStarted(..)
                | Write::AttemptReported { .. }
                | Write::AttemptAbandoned { .. }
                | Write::DoubtSettled(..) => {}
            }
        }
        self.save_attempts(writes).await?;
        for (run, endings) in endings {
            self.save_endings(run, &endings).await?;
        }
        self.commit().await
    }

    async fn save_findings(&mut self, run: RunId, json: String) -> Result<()> {
        self.run(query("INSERT OR REPLACE INTO findings VALUES (?, ?)").bind(run as i64).bind(json)).await
    }

    pub(crate) async fn save_progress(&mut self, run: RunId, progress: &Progress) -> Result<()> {
        let update = query(
            "UPDATE runs SET state = ?, stop_reason = ?, error = ?, charged = ?, imported = ?, ok = ?,
                failed = ?, decisions = ?, round = ?, strategy_waits = ?, strategy_done = ?, best = ?,
                elapsed = ?, deciding = ?, simulating = ?
            WHERE id = ?",
        )
        .bind(<&str>::from(progress.state))
        .bind(progress.stop_reason.map(<&str>::from))
        .bind(&progress.error)
        .bind(progress.charged as i64)
        .bind(progress.imported as i64)
        .bind(progress.ok as i64)
        .bind(progress.failed as i64)
        .bind(progress.decisions as i64)
        .bind(progress.round as i64)
        .bind(progress.strategy_waits)
        .bind(progress.strategy_done.map(<&str>::from))
        .bind(progress.best.map(|best| best.evaluation as i64))
        .bind(progress.elapsed)
        .bind(progress.deciding)
        .bind(progress.simulating)
        .bind(run as i64);
        self.run(update).await
    }

    async fn save_decision(
        &mut self,
        run: RunId,
        number: u64,
        told: &[EvaluationId],
        state: &[u8],
        seconds: f64,
    ) -> Result<()> {
        let of_decision = |statement| query(statement).bind(run as i64).bind(number as i64);
        let made = of_decision("INSERT OR IGNORE INTO decisions VALUES (?, ?, ?, ?)");
        self.run(made.bind(wall_clock()).bind(seconds)).await?;
        self.run(of_decision("INSERT OR REPLACE INTO strategy_states VALUES (?1, ?3)").bind(state)).await?;
        let tell =
            "UPDATE evaluations SET told_in = ?2 WHERE run = ?1 AND id IN (SELECT value FROM json_each(?3))";
        self.run(of_decision(tell).bind(to_json(&told)?)).await
    }

    pub(super) async fn save_points(
        &mut self,
        run: RunId,
        decision: Option<u64>,
        points: &[NewPoint],
    ) -> Result<()> {
        self.run_bulk(ADD_POINT, points, |query, new| {
            Ok(query
                .bind(run as i64)
                .bind(new.id as i64)
                .bind(new.round as i64)
                .bind("pending")
                .bind(decision.map(|number| number as i64))
                .bind(to_json(&new.point)?)
                .bind(to_blob(&new.unit)))
        })
        .await
    }

    pub(crate) async fn save_endings(&mut self, run: RunId, endings: &[Ending<'_>]) -> Result<()> {
        let plan = self.plan(run).await?;
        let (goal, mut rows) = (plan.job.goal, Vec::new());
        for ending in endings {
            let losses = ending.outputs.and_then(|outputs| plan.losses(ending.point, outputs));
            let values = losses.as_ref().map(|losses| to_json(&oriented(&plan.job.objectives, losses)));
            rows.push((ending, self.pack(run, ending.outputs).await?, values.transpose()?));
            if let Some((front, losses)) = self.fronts.get_mut(&run).zip(losses)
                && ending.verdict.is_ok_and(Score::feasible)
            {
                front.add(Member { evaluation: ending.id, attempt: ending.attempt, losses });
            }
        }
        self.run_bulk(
            END_EVALUATION,
            &rows,
            |query, &(&Ending { id, attempt, verdict, .. }, ref outputs, ref values)| {
                Ok(query
                    .bind(run as i64)
                    .bind(id as i64)
                    .bind(if verdict.is_ok() { "ok" } else { "failed" })
                    .bind(attempt)
                    .bind(outputs.list)
                    .bind(&outputs.values)
                    .bind(verdict.ok().map(|score| goal.orient(score.loss)))
                    .bind(verdict.ok().map(Score::violation))
                    .bind(verdict.ok().map(|score| to_json(&score.constraints)).transpose()?)
                    .bind(verdict.err().and_then(failure_kind))
                    .bind(verdict.err().map(|failure| &failure.message))
                    .bind(values.as_ref().filter(|_| verdict.is_ok())))
            },
        )
        .await
    }
}
