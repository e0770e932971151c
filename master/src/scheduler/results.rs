//! Taking a result. The first for an evaluation counts, once, however often it is delivered.

use orebody_search::driver::Observation;
use orebody_shared::outcome::{Failure, OutputVector, Score};
use orebody_shared::stand_in;

use super::Scheduler;
use super::effects::{Evaluated, Message, Write};
use super::event::{Report, Session, Transcript};
use super::run::Run;
use crate::front::Member;
use crate::record::{AttemptId, AttemptOutcome, WorkerId};

impl Scheduler {
    pub(super) fn on_report(&mut self, session: Session, report: Report) {
        // What comes on a connection that has been replaced is sent again on the new one.
        let Some(worker) = self.sessions.get(&session).cloned() else { return };
        let attempt = report.attempt;
        let run = self.runs.get(&attempt.run).filter(|run| recognizes(run, &report));
        let answer = if let Some(run) = run {
            let scored = report.result.as_ref().ok().map(|outputs| {
                run.plan
                    .scorer
                    .score(&report.point, &outputs.into())
                    .map(|score| run.plan.space.confine(&report.point, score))
            });
            let unusable = matches!(scored, Some(Err(_)));
            self.take(&worker, report, scored);
            Message::Receipt {
                attempt,
                leaders: self
                    .runs
                    .get(&attempt.run)
                    .map(|run| run.leaders(Some(attempt)))
                    .unwrap_or_default(),
                unusable,
            }
        } else {
            self.on_stopped(session, attempt);
            Message::Unknown(attempt)
        };
        self.effects.messages.push((session, answer));
        if let Some(worker) = self.workers.get_mut(&worker) {
            worker.attempts.remove(&attempt);
        }
    }

    fn take(&mut self, worker: &WorkerId, report: Report, scored: Option<Result<Score, Failure>>) {
        let Report { attempt, result, transcript, .. } = report;
        if !self.adopt(worker, attempt, 0) {
            let (spare_outputs, failure) = (result.clone().ok(), result.err());
            let outcome = AttemptOutcome::Duplicate;
            let write = Write::AttemptReported { attempt, outcome, failure, spare_outputs, transcript };
            return self.effects.writes.push(write);
        }
        self.retire(worker, attempt, transcript.seconds, result.is_ok());
        match (result, scored) {
            (Ok(outputs), Some(verdict)) => self.take_outputs(worker, attempt, outputs, verdict, transcript),
            (Err(failure), _) => self.take_failure(worker, attempt, failure, transcript),
            (Ok(_), None) => {}
        }
    }

    fn retire(&mut self, worker: &WorkerId, attempt: AttemptId, seconds: f64, ended_well: bool) {
        if let Some(worker) = self.workers.get_mut(worker) {
            *(if ended_well { &mut worker.ok } else { &mut worker.failed }) += 1;
        }
        let Some(run) = self.runs.get_mut(&attempt.run) else { return };
        run.progress.simulating += seconds;
        if run.plan.is_cheap() && !ended_well {
            // What a cheap model costs includes the time that it hangs.
            run.durations.record(seconds);
        }
        if let Some(evaluation) = run.open.get_mut(&attempt.evaluation) {
            evaluation.take_live(attempt.number);
            evaluation.reported.push(attempt.number);
        }
        run.refile(attempt.evaluation);
    }

    /// Outputs that give no objective would give none on a second try either.
    fn take_outputs(
        &mut self,
        worker: &WorkerId,
        attempt: AttemptId,
        outputs: OutputVector,
        verdict: Result<Score, Failure>,
        transcript: Transcript,
    ) {
        let Some(run) = self.runs.get_mut(&attempt.run) else { return };
        run.durations.record(transcript.seconds);
        let failure = verdict.clone().err();
        let outcome = if failure.is_none() { AttemptOutcome::Ok } else { AttemptOutcome::Failed };
        self.effects.writes.push(Write::AttemptReported {
            attempt,
            outcome,
            failure,
            spare_outputs: None,
            transcript,
        });
        self.blame_doubted_workers(attempt);
        self.end_evaluation(attempt, Some(outputs), verdict);
        self.clear_worker(attempt.run, worker);
    }

    fn take_failure(
        &mut self,
        worker: &WorkerId,
        attempt: AttemptId,
        failure: Failure,
        transcript: Transcript,
    ) {
        let outcome = self.judge_failure(worker, attempt, &failure, transcript.seconds);
        self.effects.writes.push(Write::AttemptReported {
            attempt,
            outcome,
            failure: Some(failure.clone()),
            spare_outputs: None,
            transcript,
        });
        if outcome == AttemptOutcome::Failed {
            let confirmed = self.settle_doubts(attempt, AttemptOutcome::Failed, |_| true);
            self.count_failures(attempt, 1 + confirmed.len() as u32, failure);
        }
    }

    /// The point is to blame, so it is tried again only as often as the job's `retries` says.
    pub(super) fn count_failures(&mut self, attempt: AttemptId, count: u32, failure: Failure) {
        let Some(run) = self.runs.get_mut(&attempt.run) else { return };
        let Some(evaluation) = run.open.get_mut(&attempt.evaluation) else { return };
        evaluation.failures = evaluation.failures.saturating_add(count);
        if evaluation.failures > run.plan.job.policy.retries {
            self.end_evaluation(attempt, None, Err(failure));
        }
    }

    pub(super) fn end_evaluation(
        &mut self,
        attempt: AttemptId,
        outputs: Option<OutputVector>,
        verdict: Result<Score, Failure>,
    ) {
        self.settle_doubts(attempt, AttemptOutcome::Failed, |_| true);
        let evaluation = self.runs.get(&attempt.run).and_then(|run| run.open.get(&attempt.evaluation));
        let Some(evaluation) = evaluation else { return };
        let rivals: Vec<u32> = evaluation.live.iter().map(|live| live.number).collect();
        for number in rivals {
            self.stop(AttemptId { number, ..attempt }, "another attempt ended first");
        }
        let Some(run) = self.runs.get_mut(&attempt.run) else { return };
        let Some(point) = run.open.remove(&attempt.evaluation).map(|ended| ended.point) else { return };
        run.refile(attempt.evaluation);
        let observation = if let Ok(score) = &verdict {
            run.progress.ok += 1;
            let losses = outputs.as_ref().and_then(|outputs| run.plan.losses(&point, outputs));
            if run.front.members().is_empty() && !losses.as_deref().is_some_and(stand_in::is_among) {
                run.progress.consider(attempt.evaluation, Some(attempt.number), score);
            }
            if let Some(losses) = losses
                && score.feasible()
                && run.front.add(Member {
                    evaluation: attempt.evaluation,
                    attempt: Some(attempt.number),
                    losses,
                })
            {
                run.progress.best = run.front.best();
            }
            if run.plan.job.search.noisy {
                run.incumbent.add(attempt.evaluation, Some(attempt.number), &point, score.clone());
                run.progress.best = run.incumbent.best().or(run.progress.best);
            }
            Observation::Scored(score.clone())
        } else {
            run.progress.failed += 1;
            Observation::Failed
        };
        let scored_outputs = outputs.clone().filter(|_| verdict.is_ok());
        run.untold.insert(attempt.evaluation, Evaluated { observation, outputs: scored_outputs });
        self.effects.writes.push(Write::EvaluationEnded { attempt, point, outputs, verdict });
    }
}

/// A database that was restored from a backup may lack the point, or have another under its id.
fn recognizes(run: &Run, report: &Report) -> bool {
    let id = report.attempt.evaluation;
    match run.open.get(&id) {
        Some(evaluation) => evaluation.point == report.point,
        None => (1..=run.progress.last_id()).contains(&id) && run.plan.space.contains(&report.point),
    }
}
