//! Writing the attempts' starts and ends.

use std::collections::BTreeSet;

use sqlx::query;

use super::bulk::{Bulk, Query};
use super::columns::failure_kind;
use super::{Database, Result, wall_clock};
use crate::record::AttemptId;
use crate::scheduler::Write;

const START: Bulk = Bulk {
    statement: "INSERT INTO attempts (run, evaluation, number, worker_id, worker, embedded, started, outcome)
        VALUES {rows}
        ON CONFLICT DO UPDATE SET outcome = 'running', error = NULL, worker_id = excluded.worker_id
        WHERE seconds IS NULL",
    columns: 8,
};

const REPORT: Bulk = Bulk {
    statement: "UPDATE attempts SET outcome = column4, failure_kind = column5, error = column6,
            output_list = column7, output_values = column8, seconds = column9, directory = column10,
            stdout = column11, stderr = column12
        FROM (VALUES {rows})
        WHERE (run, evaluation, number) = (column1, column2, column3) AND seconds IS NULL",
    columns: 12,
};

fn about(query: Query, attempt: &AttemptId) -> Query {
    query.bind(attempt.run as i64).bind(attempt.evaluation as i64).bind(attempt.number)
}

impl Database {
    /// Applies the writes that concern attempts, in their order. Neighbours of one kind share a statement.
    pub(super) async fn save_attempts(&mut self, writes: &[Write]) -> Result<()> {
        let concerns_attempt = |write: &&Write| {
            use Write::{AttemptAbandoned, AttemptReported, AttemptStarted, DoubtSettled};
            matches!(
                write,
                AttemptStarted(..) | AttemptReported { .. } | AttemptAbandoned { .. } | DoubtSettled(..)
            )
        };
        let writes: Vec<&Write> = writes.iter().filter(concerns_attempt).collect();
        let is_same_kind = |one: &&Write, next: &&Write| {
            std::mem::discriminant::<Write>(one) == std::mem::discriminant::<Write>(next)
        };
        for alike in writes.chunk_by(is_same_kind).collect::<Vec<_>>() {
            self.save_starts(alike).await?;
            self.save_reports(alike).await?;
            for write in alike {
                self.save_outcome(write).await?;
            }
        }
        Ok(())
    }

    async fn save_starts(&mut self, writes: &[&Write]) -> Result<()> {
        let mut starts = Vec::new();
        for write in writes {
            if let Write::AttemptStarted(attempt, worker) = write {
                starts.push((attempt, worker));
            }
        }
        let now = wall_clock();
        self.run_bulk(START, &starts, |query, (attempt, worker)| {
            let query = about(query, attempt).bind(&*worker.id).bind(&worker.name).bind(worker.embedded);
            Ok(query.bind(now).bind("running"))
        })
        .await
    }

    async fn save_reports(&mut self, writes: &[&Write]) -> Result<()> {
        // Of two rows for one attempt, SQLite would take either.
        let (mut reports, mut seen) = (Vec::new(), BTreeSet::new());
        for write in writes {
            if let Write::AttemptReported { attempt, outcome, failure, spare_outputs, transcript } = write
                && seen.insert(attempt)
            {
                let outputs = self.pack(attempt.run, spare_outputs.as_ref()).await?;
                reports.push((attempt, outcome, failure.as_ref(), outputs, transcript));
            }
        }
        self.run_bulk(REPORT, &reports, |query, &(attempt, outcome, failure, ref outputs, transcript)| {
            Ok(about(query, attempt)
                .bind(<&str>::from(outcome))
                .bind(failure.and_then(failure_kind))
                .bind(failure.map(|failure| &failure.message))
                .bind(outputs.list)
                .bind(&outputs.values)
                .bind(transcript.seconds)
                .bind(&transcript.directory)
                .bind(&transcript.stdout)
                .bind(&transcript.stderr))
        })
        .await
    }

    async fn save_outcome(&mut self, write: &Write) -> Result<()> {
        match write {
            Write::AttemptAbandoned { attempt, outcome, why } => {
                let statement = "UPDATE attempts SET outcome = ?4, error = ?5
                    WHERE (run, evaluation, number) = (?1, ?2, ?3) AND seconds IS NULL";
                self.run(about(query(statement), attempt).bind(<&str>::from(outcome)).bind(why)).await
            }
            Write::DoubtSettled(attempt, outcome) => {
                let statement =
                    "UPDATE attempts SET outcome = ?4 WHERE (run, evaluation, number) = (?1, ?2, ?3)";
                self.run(about(query(statement), attempt).bind(<&str>::from(outcome))).await
            }
            _ => Ok(()),
        }
    }
}
