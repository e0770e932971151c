//! Telling a bad node from a bad point.
//!
//! A failure on a worker that has never run the job well, or that keeps failing, is doubted. If that
//! worker then succeeds with another point, the failure stands and nothing is repeated. Otherwise
//! the point gets a second opinion elsewhere, and success there is the first worker's fault.
//!
//! A fault that is surely the worker's, such as a full disk, needs no second opinion.

use orebody_shared::outcome::{Failure, FailureKind};

use super::effects::Write;
use super::evaluation::{Doubt, Evaluation};
use super::health::Health;
use super::run::Run;
use super::worker::Worker;
use super::{Scheduler, Time};
use crate::record::{AttemptId, AttemptOutcome, RunId, WorkerId};

/// Workers that start together join within this many seconds, and a broken one may be first.
const JOINING_TIME: f64 = 3.0;

/// While no worker has run the job well, a point is tried on this many at most.
const MOST_OPINIONS: usize = 3;

/// A point that cannot be launched this often, while others can, is to blame after all.
const MOST_LAUNCHES: usize = 12;

/// The workers that a run would ask for second opinions.
pub(super) struct RetryCandidates<'a> {
    trusted: Vec<&'a WorkerId>,
    untried: Vec<&'a WorkerId>,
}

impl<'a> RetryCandidates<'a> {
    pub(super) fn of(run: &Run, workers: impl Iterator<Item = &'a Worker>, now: Time) -> Self {
        let mut candidates = Self { trusted: Vec::new(), untried: Vec::new() };
        for id in workers.filter(|worker| run.can_use(worker, now)).map(|worker| &worker.identity.id) {
            let health = run.health.get(id);
            if health.is_some_and(Health::is_trusted) {
                candidates.trusted.push(id);
            } else if health.is_none_or(Health::has_clean_record) {
                candidates.untried.push(id);
            }
        }
        candidates
    }

    pub(super) fn for_evaluation(&self, evaluation: &Evaluation) -> impl Iterator<Item = &'a WorkerId> {
        let is_new = |id: &&'a WorkerId| !evaluation.is_doubted_on(id);
        let pool: &[&WorkerId] = if self.trusted.iter().any(is_new) {
            &self.trusted
        } else if evaluation.doubts.len() < MOST_OPINIONS {
            &self.untried
        } else {
            &[]
        };
        pool.iter().copied().filter(is_new)
    }
}

impl Scheduler {
    /// Whose fault a failure is, as far as can be told now: `Excused`, `Doubted` or `Failed`.
    pub(super) fn judge_failure(
        &mut self,
        worker: &WorkerId,
        attempt: AttemptId,
        failure: &Failure,
        seconds: f64,
    ) -> AttemptOutcome {
        let Some(run) = self.runs.get_mut(&attempt.run) else { return AttemptOutcome::Failed };
        let health = run.health.entry(worker.clone()).or_default();
        health.failed(&failure.message);
        if let Some(evaluation) =
            run.open.get_mut(&attempt.evaluation).filter(|_| failure.kind == FailureKind::Launch)
        {
            evaluation.launches.add(run.progress.ok, health.has_succeeded_within(2));
            if evaluation.launches.are_the_points_fault() {
                return AttemptOutcome::Failed;
            }
        }
        if failure.is_workers_fault() {
            self.throttle(worker, attempt.run, failure, seconds);
            AttemptOutcome::Excused
        } else if self.doubt_if_suspect(worker, attempt, failure, seconds) {
            AttemptOutcome::Doubted
        } else {
            AttemptOutcome::Failed
        }
    }

    /// Fewer simulations at a time may cure the fault. A worker that fails with only one is itself faulty.
    fn throttle(&mut self, id: &WorkerId, run_id: RunId, failure: &Failure, seconds: f64) {
        let (Some(run), Some(worker)) = (self.runs.get_mut(&run_id), self.workers.get(id)) else { return };
        let others = worker.busy_with(run_id) / run.slots_each();
        let throttle = &mut run.health_mut(id).throttle;
        let is_first = throttle.limit() == u32::MAX;
        throttle.on_fault(others);
        let (limit, name, cause) = (throttle.limit(), &worker.identity.name, first_line(failure));
        tracing::debug!(worker = %name, run = run.plan.name, limit, "a point goes back to the queue: {cause}");
        if is_first {
            tracing::warn!(
                worker = %name,
                run = run.plan.name,
                "worker {name} gets fewer points of run {} at a time: {cause}\n  its faults cost no budget",
                run.plan.name
            );
        }
        if others == 0 {
            self.count_fault(id, run_id, failure, seconds);
        }
    }

    fn count_fault(&mut self, id: &WorkerId, run: RunId, failure: &Failure, seconds: f64) {
        let Some(run) = self.runs.get_mut(&run) else { return };
        if run.health_mut(id).blame(seconds, self.now) {
            let name = self.workers.get(id).map_or("", |worker| &worker.identity.name);
            let error = first_line(failure);
            tracing::warn!(worker = %name, run = run.plan.name, "worker {name} is set aside for run {}: {error}", run.plan.name);
        }
    }

    fn doubt_if_suspect(
        &mut self,
        worker_id: &WorkerId,
        attempt: AttemptId,
        failure: &Failure,
        seconds: f64,
    ) -> bool {
        let (Some(run), Some(worker)) = (self.runs.get_mut(&attempt.run), self.workers.get(worker_id)) else {
            return false;
        };
        let health = run.health.entry(worker_id.clone()).or_default();
        let is_suspect = match failure.kind {
            FailureKind::Launch => true,
            // These are the dearest to repeat.
            FailureKind::Timeout => health.keeps_failing(),
            _ => !health.is_trusted(),
        };
        let Some(evaluation) = run.open.get_mut(&attempt.evaluation).filter(|_| is_suspect) else {
            return false;
        };
        health.doubts.insert(attempt.evaluation);
        evaluation.doubts.push(Doubt {
            number: attempt.number,
            worker: worker_id.clone(),
            failure: failure.clone(),
            seconds,
            stands_until: if worker.only_run.is_some() { self.now } else { worker.joined + JOINING_TIME },
        });
        run.refile(attempt.evaluation);
        true
    }

    /// Takes the chosen doubts off the attempt's evaluation.
    pub(super) fn settle_doubts(
        &mut self,
        of: AttemptId,
        outcome: AttemptOutcome,
        chosen: impl Fn(&Doubt) -> bool,
    ) -> Vec<Doubt> {
        let Some(run) = self.runs.get_mut(&of.run) else { return Vec::new() };
        let Some(evaluation) = run.open.get_mut(&of.evaluation) else { return Vec::new() };
        let settled: Vec<Doubt> = evaluation.doubts.extract_if(.., |doubt| chosen(doubt)).collect();
        for doubt in &settled {
            run.health_mut(&doubt.worker).doubts.remove(&of.evaluation);
            self.effects.writes.push(Write::DoubtSettled(AttemptId { number: doubt.number, ..of }, outcome));
        }
        run.refile(of.evaluation);
        settled
    }

    /// The attempt has shown that its point can be simulated.
    pub(super) fn blame_doubted_workers(&mut self, attempt: AttemptId) {
        self.blame(attempt, |_| true);
    }

    fn blame(&mut self, of: AttemptId, chosen: impl Fn(&Doubt) -> bool) {
        for doubt in self.settle_doubts(of, AttemptOutcome::Excused, chosen) {
            self.count_fault(&doubt.worker, of.run, &doubt.failure, doubt.seconds);
        }
    }

    fn confirm(&mut self, of: AttemptId, chosen: impl Fn(&Doubt) -> bool) {
        let mut confirmed = self.settle_doubts(of, AttemptOutcome::Failed, chosen);
        let count = confirmed.len() as u32;
        if let Some(Doubt { number, failure, .. }) = confirmed.pop() {
            self.count_failures(AttemptId { number, ..of }, count, failure);
        }
    }

    /// The worker has run the job well, so the points that failed on it were to blame.
    pub(super) fn clear_worker(&mut self, id: RunId, worker: &WorkerId) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        let health = run.health_mut(worker);
        // A node that has been found faulty before may just have recovered.
        let was_faulty = health.has_faults();
        health.succeeded();
        let doubts = health.doubts.clone();
        // A second opinion that is under way is left to decide.
        let waiting: Vec<_> = doubts.intersection(&run.doubted).map(|&it| run.attempt(it, 0)).collect();
        for of in waiting {
            let may_relaunch = self.may_relaunch(of);
            let is_excused = |doubt: &Doubt| was_faulty || (doubt.never_started() && may_relaunch);
            self.blame(of, |doubt| doubt.worker == *worker && is_excused(doubt));
            self.confirm(of, |doubt| doubt.worker == *worker);
        }
    }

    fn may_relaunch(&self, of: AttemptId) -> bool {
        self.runs.get(&of.run).is_some_and(|run| {
            let launches = run.open.get(&of.evaluation).map_or(0, |evaluation| evaluation.reported.len());
            run.progress.ok > 0 && launches < MOST_LAUNCHES
        })
    }

    /// Ends the doubts that no other worker can resolve, now or once it has proven itself.
    pub(super) fn settle_hopeless_doubts(&mut self, id: RunId) {
        let Some(run) = self.runs.get(&id).filter(|run| !run.doubted.is_empty()) else { return };
        let candidates = RetryCandidates::of(run, self.workers.values(), self.now);
        let at_work: Vec<&WorkerId> =
            self.workers.iter().filter(|(_, worker)| worker.busy_with(id) > 0).map(|(id, _)| id).collect();
        let is_hopeless = |evaluation: &Evaluation| {
            evaluation.doubts.iter().all(|doubt| doubt.stands_until <= self.now)
                && candidates.for_evaluation(evaluation).next().is_none()
                && at_work.iter().all(|worker| evaluation.is_doubted_on(worker))
                // The first success would excuse it, and may be hours away.
                && (run.progress.ok > 0 || at_work.is_empty() || !evaluation.doubts.iter().any(Doubt::never_started))
        };
        let hopeless = run.doubted.iter().filter(|id| run.open.get(id).is_some_and(is_hopeless));
        for of in hopeless.map(|&id| run.attempt(id, 0)).collect::<Vec<_>>() {
            if self.may_relaunch(of) {
                // A program that has gone from the only worker must not use up the budget.
                self.blame(of, Doubt::never_started);
            }
            self.confirm(of, |_| true);
        }
    }

    /// A second opinion may be a wasted simulation, so it waits while the doubted worker may yet succeed.
    pub(super) fn wants_second_opinion(&self, run: &Run, evaluation: &Evaluation) -> bool {
        let may_yet_succeed = |doubt: &Doubt| {
            let worker = self.workers.get(&doubt.worker).filter(|_| !doubt.never_started());
            worker.is_some_and(|worker| worker.busy_with(run.plan.run) > 0 && run.can_use(worker, self.now))
        };
        !evaluation.doubts.iter().any(may_yet_succeed)
    }
}

fn first_line(failure: &Failure) -> &str {
    failure.message.lines().next().unwrap_or_default()
}
