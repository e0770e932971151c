//! A run, as the scheduler sees it. Finished evaluations are left to the store.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tracing::Span;

use super::Time;
use super::cheap::CheapWork;
use super::durations::Durations;
use super::effects::{Evaluated, Leaders};
use super::evaluation::{Evaluation, StoredEvaluation};
use super::health::Health;
use super::lookahead::Lookahead;
use super::worker::Worker;
use crate::front::Front;
use crate::incumbent::Incumbent;
use crate::record::{AttemptId, EvaluationId, Plan, Progress, RunState, WorkerId};

/// While nothing else changes, the run's clock is saved this often, in seconds.
const CLOCK_SAVE_INTERVAL: f64 = 30.0;
/// A larger front is told to workers less often. They drop outdone directories that much later.
const FRONT_IDS_PER_RESULT: u64 = 256;

pub(crate) struct StoredRun {
    pub plan: Arc<Plan>,
    pub progress: Progress,
    pub open: Vec<StoredEvaluation>,
    /// Results that the strategy has not seen.
    pub untold: Vec<(EvaluationId, Evaluated)>,
    /// Of recent successes, oldest first.
    pub durations: Vec<f64>,
    pub proven_workers: Vec<WorkerId>,
    pub incumbent: Incumbent,
    pub front: Front,
    /// Its cheap models, past and present.
    pub cheap: Vec<StoredRun>,
}

pub(super) struct Run {
    pub plan: Arc<Plan>,
    pub progress: Progress,
    saved: Progress,
    pub epoch: u64,
    pub served: bool,
    pub open: BTreeMap<EvaluationId, Evaluation>,
    /// Each open evaluation is in one of these three.
    pub queued: BTreeSet<EvaluationId>,
    pub running: BTreeSet<EvaluationId>,
    pub doubted: BTreeSet<EvaluationId>,
    pub untold: BTreeMap<EvaluationId, Evaluated>,
    /// While a decision is being made: the results that it was told.
    pub deciding: Option<Vec<EvaluationId>>,
    pub lookahead: Lookahead,
    pub durations: Durations,
    pub health: BTreeMap<WorkerId, Health>,
    pub incumbent: Incumbent,
    pub front: Front,
    pub last_assignment: u64,
    pub cheap: CheapWork,
}

impl Run {
    pub(super) fn new(stored: StoredRun, epoch: u64, served: bool, now: Time) -> Self {
        let mut run = Self {
            plan: stored.plan,
            saved: stored.progress.clone(),
            progress: stored.progress,
            epoch,
            served,
            open: BTreeMap::new(),
            queued: BTreeSet::new(),
            running: BTreeSet::new(),
            doubted: BTreeSet::new(),
            untold: stored.untold.into_iter().collect(),
            deciding: None,
            lookahead: Lookahead::default(),
            durations: Durations::of(&stored.durations),
            health: BTreeMap::new(),
            incumbent: stored.incumbent,
            front: stored.front,
            last_assignment: 0,
            cheap: CheapWork::default(),
        };
        run.progress.best = run.incumbent.best().or(run.progress.best);
        stored.proven_workers.iter().for_each(|worker| run.health_mut(worker).proven = true);
        for stored in stored.open {
            let (id, evaluation) = (stored.id, Evaluation::restore(stored, now));
            for doubt in &evaluation.doubts {
                let health = run.health_mut(&doubt.worker);
                health.doubts.insert(id);
                health.failed(&doubt.failure.message);
            }
            run.open.insert(id, evaluation);
            run.refile(id);
        }
        run
    }

    /// Keeps what the store does not have. Workers get a fresh chance, as the user may have mended them.
    pub(super) fn inherit(&mut self, earlier: Self) {
        self.progress.elapsed = self.progress.elapsed.max(earlier.progress.elapsed);
        self.last_assignment = earlier.last_assignment;
    }

    pub(super) fn span(&self) -> Span {
        tracing::debug_span!("run", run = self.plan.name)
    }

    pub(super) fn attempt_span(&self, attempt: AttemptId) -> Span {
        tracing::debug_span!(parent: &self.span(), "attempt", evaluation = attempt.evaluation, attempt = attempt.number)
    }

    pub(super) fn is_active(&self) -> bool {
        self.served && self.progress.state == RunState::Running
    }

    pub(super) fn is_simulating(&self) -> bool {
        !self.running.is_empty() || self.cheap.running > 0
    }

    /// The run's clock stands still while it waits for workers, so a batch queue does not use up `time`.
    pub(super) fn pass_time(&mut self, seconds: f64) {
        if self.served && (self.deciding.is_some() || self.is_simulating()) {
            self.progress.elapsed += seconds;
        }
    }

    pub(super) fn unsaved_progress(&mut self) -> Option<Progress> {
        let saved_clock = std::mem::replace(&mut self.saved.elapsed, self.progress.elapsed);
        if self.saved == self.progress && self.progress.elapsed - saved_clock < CLOCK_SAVE_INTERVAL {
            self.saved.elapsed = saved_clock;
            return None;
        }
        self.saved.clone_from(&self.progress);
        Some(self.progress.clone())
    }

    /// Puts an evaluation in the set that matches its attempts. Call it after every change to them.
    pub(super) fn refile(&mut self, id: EvaluationId) {
        for set in [&mut self.queued, &mut self.running, &mut self.doubted] {
            set.remove(&id);
        }
        match self.open.get(&id) {
            Some(evaluation) if !evaluation.live.is_empty() => self.running.insert(id),
            Some(evaluation) if !evaluation.doubts.is_empty() => self.doubted.insert(id),
            Some(_) => self.queued.insert(id),
            None => false,
        };
    }

    pub(super) fn attempt(&self, evaluation: EvaluationId, number: u32) -> AttemptId {
        AttemptId { run: self.plan.run, evaluation, number }
    }

    /// What a worker should keep, now that this attempt, or the run, has ended.
    pub(super) fn leaders(&self, ended: Option<AttemptId>) -> Leaders {
        let is_member = |it: &AttemptId| {
            self.front.find(it.evaluation).is_some_and(|member| member.attempt == Some(it.number))
        };
        let joined = ended.filter(is_member);
        let interval = 1 + self.front.members().len() as u64 / FRONT_IDS_PER_RESULT;
        let is_due = joined == ended && joined.is_none_or(|it| it.evaluation.is_multiple_of(interval));
        let news = || if is_due { self.front.ids() } else { Vec::new() };
        Leaders { best: joined.or(self.best_attempt()), front: (!self.front.members().is_empty()).then(news) }
    }

    fn best_attempt(&self) -> Option<AttemptId> {
        let best = self.progress.best.filter(|_| !self.plan.is_cheap())?;
        Some(self.attempt(best.evaluation, best.attempt?))
    }

    pub(super) fn live_attempts(&self) -> impl Iterator<Item = AttemptId> {
        self.open
            .iter()
            .flat_map(|(&id, open)| open.live.iter().map(move |live| (id, live.number)))
            .map(|(id, number)| self.attempt(id, number))
    }

    pub(super) fn slots_each(&self) -> u32 {
        self.plan.job.policy.slots.max(1)
    }

    pub(super) fn health_mut(&mut self, worker: &WorkerId) -> &mut Health {
        self.health.entry(worker.clone()).or_default()
    }

    /// Whether the worker may be given one of this run's points once it has room.
    pub(super) fn can_use(&self, worker: &Worker, now: Time) -> bool {
        let capacity = worker.capacity(&self.plan);
        let is_fit = |health: &Health| {
            if health.is_set_aside() {
                health.is_due_a_trial(now) && worker.busy_with(self.plan.run) == 0
            } else {
                !health.is_suspended(capacity)
                    && worker.busy_with(self.plan.run) / self.slots_each() < health.throttle.limit()
            }
        };
        worker.is_connected()
            && capacity > 0
            && worker.has_time_for(self.durations.needed(), now)
            && self.health.get(&worker.identity.id).is_none_or(is_fit)
    }
}
