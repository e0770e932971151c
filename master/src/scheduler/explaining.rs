//! Debug events: why a point went where it did, and what came of it.

use super::Scheduler;
use super::effects::Write;
use super::evaluation::Evaluation;
use super::run::Run;
use super::worker::Worker;
use crate::record::{AttemptId, EvaluationId, RunId, WorkerId};

const MOST_WORKERS_NAMED: usize = 8;

impl Scheduler {
    /// Comes before the assignment. `free` is the worker's slots.
    pub(super) fn explain_placement(&self, run: RunId, id: EvaluationId, chosen: &WorkerId, free: u32) {
        if !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        let (Some(run), Some(worker)) = (self.runs.get(&run), self.workers.get(chosen)) else { return };
        let Some(evaluation) = run.open.get(&id) else { return };
        let _span = run.attempt_span(run.attempt(id, evaluation.last_attempt.saturating_add(1))).entered();
        let others = self.workers.values().filter(|other| other.identity.id != *chosen);
        let unsuited = others
            .filter_map(|other| Some(format!("; {} {}", other.identity.name, self.objection(run, other)?)));
        tracing::debug!(
            "{} goes to {}, the suitable worker with the most free slots ({free}){}",
            purpose(evaluation),
            worker.identity.name,
            unsuited.take(MOST_WORKERS_NAMED).collect::<String>()
        );
    }

    fn objection(&self, run: &Run, worker: &Worker) -> Option<&'static str> {
        if run.can_use(worker, self.now) {
            None
        } else if !worker.is_connected() {
            Some("is unreachable")
        } else if worker.only_run.as_ref().is_some_and(|name| name != run.plan.true_name()) {
            Some("serves another run")
        } else if worker.capacity(&run.plan) == 0 {
            Some("lacks what the job asks for")
        } else if !worker.has_time_for(run.durations.needed(), self.now) {
            Some("has too little time left")
        } else {
            Some("has been failing")
        }
    }

    /// Every end of an attempt is written, so the writes tell them all.
    pub(super) fn explain_outcomes(&self) {
        if !tracing::enabled!(tracing::Level::DEBUG) {
            return;
        }
        for write in &self.effects.writes {
            let (attempt, text): (&AttemptId, _) = match write {
                Write::AttemptReported { attempt, outcome, failure, transcript, .. } => {
                    let cause =
                        failure.iter().filter_map(|it| it.message.lines().next()).map(|it| format!(": {it}"));
                    (
                        attempt,
                        format!("{outcome} after {:.1}s{}", transcript.seconds, cause.collect::<String>()),
                    )
                }
                Write::AttemptAbandoned { attempt, outcome, why } => (attempt, format!("{outcome}: {why}")),
                Write::DoubtSettled(attempt, outcome) => {
                    (attempt, format!("its failure now counts as {outcome}"))
                }
                _ => continue,
            };
            let _span = self.runs.get(&attempt.run).map(|run| run.attempt_span(*attempt).entered());
            tracing::debug!("{text}");
        }
    }
}

fn purpose(evaluation: &Evaluation) -> &'static str {
    if !evaluation.live.is_empty() {
        "the copy of a straggler"
    } else if !evaluation.doubts.is_empty() {
        "a second opinion on a failure"
    } else if !evaluation.lost.is_empty() {
        "the retry after a lost worker"
    } else if evaluation.failures > 0 {
        "the retry after a failure"
    } else if evaluation.last_attempt > 0 {
        "a point that was handed back, or could not be launched"
    } else {
        "the first try"
    }
}
