//! When a run asks its strategy for points, and when it ends.
//!
//! For a run in rounds, everything here but the time limit depends only on whole rounds' results.

use orebody_search::driver::{Estimate, Observation};

use super::effects::{DecisionRequest, Evaluated, Message, NewPoint, Write};
use super::evaluation::Evaluation;
use super::event::{Decided, Proposed};
use super::run::Run;
use super::{Scheduler, Time};
use crate::record::{EvaluationId, RunId, RunState, StopReason};

/// The most points in one asynchronous decision, so that the first of many idle slots need not wait for the last.
fn largest_request(slots: u64) -> u64 {
    (slots / 16).max(64)
}

impl Run {
    pub(super) fn batch(&self) -> Option<u64> {
        self.plan.job.search.batch.map(|batch| u64::from(batch.max(1)))
    }

    pub(super) fn budget_left(&self) -> u64 {
        self.plan.job.search.evaluations.saturating_sub(self.progress.charged)
    }

    /// How many points the strategy could be asked for now.
    pub(super) fn room_for_points(&self) -> u64 {
        let has_nothing_to_say =
            self.progress.strategy_waits && self.news().next().is_none() && !self.cheap.has_news;
        if self.progress.strategy_done.is_some()
            || has_nothing_to_say
            || self.reason_to_wind_down().is_some()
            || self.has_only_failed()
        {
            return 0;
        }
        self.budget_left().min(match self.batch() {
            None => u64::MAX,
            Some(batch) if self.open.is_empty() && self.cheap.open == 0 => batch,
            Some(_) => self.gap_in_first_round(),
        })
    }

    /// The job's own starting points may leave room in the first round, which the strategy fills.
    fn gap_in_first_round(&self) -> u64 {
        let charged = self.progress.charged;
        match self.batch() {
            Some(batch) if self.progress.decisions == 0 => charged.next_multiple_of(batch) - charged,
            _ => 0,
        }
    }

    pub(super) fn may_start_simulations(&self) -> bool {
        // A result that came before the first round was complete could change the rest of it.
        let round_is_incomplete = self.gap_in_first_round() > 0 && self.room_for_points() > 0;
        self.is_active() && self.reason_to_wind_down().is_none() && !round_is_incomplete
    }

    /// Failures before the first success are probably the set-up's, and will be run again after the fix.
    /// The strategy learns of them only if it cannot go on otherwise.
    fn news(&self) -> impl Iterator<Item = (EvaluationId, &Evaluated)> {
        let tell_failures = self.progress.ok > 0 || (self.progress.strategy_waits && self.open.is_empty());
        let untold = self.untold.iter().map(|(&id, evaluated)| (id, evaluated));
        untold.filter(move |(_, evaluated)| tell_failures || evaluated.observation != Observation::Failed)
    }

    /// Whether the first several evaluations have all failed. Going by id, and not by arrival,
    /// keeps quick failures from outvoting slow successes.
    fn has_only_failed(&self) -> bool {
        let several = u64::from(self.plan.job.search.give_up_after);
        let last = self.progress.imported + several;
        self.progress.ok == 0
            && several > 0
            && self.progress.charged >= several
            && [&self.queued, &self.running].iter().all(|set| set.first().is_none_or(|&id| id > last))
    }

    /// A stop that has been met, after which running simulations finish and no others start.
    pub(super) fn reason_to_wind_down(&self) -> Option<StopReason> {
        let (job, progress) = (&self.plan.job, &self.progress);
        let on_target = job.search.target.zip(progress.best).is_some_and(|(target, best)| {
            best.rank.violation == 0.0 && best.rank.loss <= job.goal.orient(target)
        });
        // A single noisy result may be luck, so the whole interval must be on target.
        let is_sure = |it: Estimate| {
            it.margin()
                .zip(job.search.target)
                .is_some_and(|(margin, target)| it.mean.loss + margin <= job.goal.orient(target))
        };
        let on_target = on_target && (!job.search.noisy || self.incumbent.estimate().is_some_and(is_sure));
        if on_target && (self.batch().is_none() || self.open.is_empty()) {
            return Some(StopReason::Target);
        }
        job.search.time.filter(|limit| progress.elapsed >= limit.as_secs_f64()).map(|_| StopReason::Time)
    }

    fn ending(&self) -> Option<(RunState, StopReason, Option<String>)> {
        let progress = &self.progress;
        if self.deciding.is_some() || self.is_simulating() {
            return None;
        }
        let wound_down = self.reason_to_wind_down();
        if wound_down == Some(StopReason::Target) || !self.open.is_empty() {
            return wound_down.map(|reason| (RunState::Finished, reason, None));
        }
        let spent = (self.budget_left() == 0).then_some(StopReason::Evaluations);
        let reason = spent.or(progress.strategy_done).or(wound_down);
        let gives_up = progress.ok == 0 && progress.failed > 0 && self.plan.job.search.give_up_after > 0;
        if gives_up && (reason.is_some() || self.has_only_failed()) {
            let error = match progress.failed {
                1 => "the only evaluation failed".to_owned(),
                count => format!("the first {count} evaluations all failed"),
            };
            return Some((RunState::Failed, StopReason::Failures, Some(error)));
        }
        match reason {
            Some(reason @ StopReason::NoAdmissiblePoint) if progress.last_id() == 0 => {
                let error = "no point was found that meets the constraints on the variables\n  \
                             check that they agree with each other and with the bounds";
                Some((RunState::Failed, reason, Some(error.to_owned())))
            }
            Some(reason) => Some((RunState::Finished, reason, None)),
            None if self.room_for_points() == 0 && self.cheap.open == 0 => {
                let error = "the strategy waits for results, but has them all".to_owned();
                Some((RunState::Failed, StopReason::Strategy, Some(error)))
            }
            None => None,
        }
    }

    /// `free` is the places that wait for a point.
    pub(super) fn request_decision(&mut self, free: u64, now: Time) -> Option<DecisionRequest> {
        let slots = self.batch().unwrap_or((self.running.len() + self.cheap.running) as u64 + free);
        let wanted = match self.batch() {
            Some(_) => self.room_for_points(),
            None => self
                .room_for_points()
                .min(free + self.missing_from_reserve(slots))
                .min(largest_request(slots)),
        };
        if wanted == 0 {
            return None;
        }
        self.lookahead.asked(now);
        let told: Vec<_> = self.news().map(|(id, evaluated)| (id, evaluated.clone())).collect();
        self.deciding = Some(told.iter().map(|&(id, _)| id).collect());
        Some(DecisionRequest {
            plan: self.plan.clone(),
            epoch: self.epoch,
            number: self.progress.decisions,
            told,
            cheap: None,
            wanted: wanted as usize,
            slots: slots as usize,
        })
    }

    fn missing_from_reserve(&self, slots: u64) -> u64 {
        let reserve = self.durations.median(1).map_or(0, |seconds| self.lookahead.reserve(slots, seconds));
        reserve.saturating_sub((self.queued.len() + self.cheap.open - self.cheap.running) as u64)
    }

    fn add_points(&mut self, units: Vec<Vec<f64>>) -> Vec<NewPoint> {
        if self.gap_in_first_round() == 0 {
            self.progress.round += 1;
        }
        units.into_iter().map(|unit| self.add_point(unit)).collect()
    }

    pub(super) fn add_point(&mut self, unit: Vec<f64>) -> NewPoint {
        self.progress.charged += 1;
        let (id, point) = (self.progress.last_id(), self.plan.space.point(&unit));
        self.open.insert(id, Evaluation::new(point.clone()));
        self.refile(id);
        NewPoint { id, round: self.progress.round, unit, point }
    }
}

impl Scheduler {
    pub(super) fn on_decided(&mut self, decided: Decided) {
        let Decided { run: id, epoch, proposed, state, findings, cheap, seconds } = decided;
        let Some(run) = self.runs.get_mut(&id).filter(|run| run.epoch == epoch) else { return };
        let Some(told) = run.deciding.take() else { return };
        run.lookahead.answered(self.now);
        let mut points = Vec::new();
        match proposed {
            Proposed::Broken(error) => {
                return self.end(id, RunState::Failed, StopReason::Strategy, Some(error));
            }
            Proposed::Points(units) if !units.is_empty() => points = run.add_points(units),
            Proposed::Points(_) | Proposed::Wait => {}
            Proposed::Done(reason) => run.progress.strategy_done = Some(reason),
        }
        for id in &told {
            run.untold.remove(id);
        }
        let number = run.progress.decisions;
        run.progress.decisions += 1;
        run.progress.deciding += seconds;
        run.progress.strategy_waits = points.is_empty() && cheap.units.is_empty();
        let _span = run.span().entered();
        match (&points[..], run.progress.strategy_done) {
            ([first, ..], _) => tracing::debug!(
                "decision {number} gives evaluations {} to {}",
                first.id,
                run.progress.last_id()
            ),
            (_, Some(reason)) => {
                tracing::debug!("decision {number} gives no point: the strategy is done ({reason})")
            }
            _ => tracing::debug!("decision {number} gives no point: the strategy waits for results"),
        }
        let (cheap_run, round) = (run.plan.cheap, run.progress.round + u64::from(points.is_empty()));
        self.effects.writes.push(Write::Decision { run: id, number, told, points, state, seconds });
        self.effects.writes.extend(findings.map(|found| Write::Findings(id, found)));
        if let Some(cheap_run) = cheap_run {
            self.on_cheap_decided(cheap_run, round, cheap);
        }
    }

    pub(super) fn conclude(&mut self, id: RunId) {
        if let Some((state, reason, error)) = self.runs.get(&id).and_then(Run::ending) {
            self.end(id, state, reason, error);
        }
    }

    fn end(&mut self, id: RunId, state: RunState, reason: StopReason, error: Option<String>) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        tracing::info!(run = run.plan.name, %state, %reason, "run {} has {state} ({reason})", run.plan.name);
        run.progress.end(state, reason, error);
        // A run that goes on is loaded again.
        run.untold.values_mut().for_each(|evaluated| evaluated.outputs = None);
        if let Some(cheap) = run.plan.cheap {
            self.runs.entry(cheap).and_modify(|cheap| cheap.progress.state = state);
            self.announce_end(cheap);
        }
        self.announce_end(id);
    }

    pub(super) fn announce_end(&mut self, id: RunId) {
        let leaders = self.runs.get(&id).map(|run| run.leaders(None)).unwrap_or_default();
        self.effects.ended.push(id);
        for worker in self.workers.values_mut().filter(|worker| worker.is_connected()) {
            worker.jobs.remove(&id);
            self.effects
                .messages
                .push((worker.session, Message::RunEnded { run: id, leaders: leaders.clone() }));
        }
    }
}
