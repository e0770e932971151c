//! A cheap model's evaluations are a run of their own, which follows the true run.
//!
//! So they are retried, adopted and stored like any others, while their failures count against no worker's
//! standing with the true simulation. That run never decides or ends by itself: the true run's decisions
//! give it points and take its results.

use orebody_search::driver::Cost;
use orebody_shared::outcome::{Failure, FailureKind};

use super::effects::{CheapNews, NewPoint, Write};
use super::event::CheapDecided;
use super::run::Run;
use super::{Scheduler, Time};
use crate::record::{AttemptId, EvaluationId, RunId};

/// A cheap evaluation is given up once it has taken this many times as long as a slow true one.
const PATIENCE: f64 = 3.0;

/// Seconds of each cheap evaluation that are put down to the jitter of starting a process.
const JITTER: f64 = 0.02;

/// What a run needs to know of its cheap model, as of the last poll.
#[derive(Clone, Copy, Default)]
pub(super) struct CheapWork {
    pub open: usize,
    pub running: usize,
    pub has_news: bool,
}

impl Scheduler {
    pub(super) fn cheap_of(&self, run: &Run) -> Option<&Run> {
        self.runs.get(&run.plan.cheap?)
    }

    pub(super) fn take_stock_of_cheap(&mut self, id: RunId) {
        let work = |cheap: &Run| CheapWork {
            open: cheap.open.len(),
            running: cheap.running.len(),
            has_news: !cheap.untold.is_empty(),
        };
        let work = self.runs.get(&id).and_then(|run| self.cheap_of(run)).map(work).unwrap_or_default();
        if let Some(run) = self.runs.get_mut(&id) {
            run.cheap = work;
        }
    }

    /// The news counts as told once the decision that is given it has been made.
    pub(super) fn cheap_news(&mut self, id: RunId) -> Option<CheapNews> {
        let run = self.runs.get(&id)?;
        let cost = cost(self.cheap_of(run)?, run);
        let cheap = run.plan.cheap?;
        let cheap = self.runs.get_mut(&cheap)?;
        let told: Vec<_> = cheap.untold.clone().into_iter().collect();
        cheap.deciding = Some(told.iter().map(|&(id, _)| id).collect());
        Some(CheapNews { told, cost })
    }

    /// `round` is that of the true points which they go with.
    pub(super) fn on_cheap_decided(
        &mut self,
        id: RunId,
        round: u64,
        CheapDecided { units, assessment }: CheapDecided,
    ) {
        let Some(cheap) = self.runs.get_mut(&id) else { return };
        let told = cheap.deciding.take().unwrap_or_default();
        self.effects.writes.extend(assessment.map(|it| Write::Assessment(id, it)));
        if told.is_empty() && units.is_empty() {
            return;
        }
        for id in &told {
            cheap.untold.remove(id);
        }
        cheap.progress.round = round;
        let points: Vec<NewPoint> = units.into_iter().map(|unit| cheap.add_point(unit)).collect();
        let number = cheap.progress.decisions;
        cheap.progress.decisions += 1;
        self.effects.writes.push(Write::Decision {
            run: id,
            number,
            told,
            points,
            state: Vec::new(),
            seconds: 0.0,
        });
    }

    /// A cheap model that hangs must not hold the run up, even if it has a long timeout or none.
    pub(super) fn give_up_slow_cheap(&mut self, id: RunId) {
        for (attempt, seconds) in self.overdue_cheap(id).unwrap_or_default() {
            let message = format!(
                "it was ended after {seconds:.0}s, by when a true evaluation would long have finished"
            );
            self.stop(attempt, &message);
            if let Some(cheap) = self.runs.get_mut(&attempt.run) {
                cheap.progress.simulating += seconds;
                cheap.durations.record(seconds);
            }
            self.end_evaluation(attempt, None, Err(Failure::new(FailureKind::Timeout, message)));
        }
    }

    /// Only time in which a result could have come counts, or a fault of the network would change the points.
    fn overdue_cheap(&self, id: RunId) -> Option<Vec<(AttemptId, Time)>> {
        let run = self.runs.get(&id)?;
        let cheap = self.cheap_of(run)?;
        let patience = PATIENCE * run.durations.slow()? + self.heartbeat_limit;
        let overdue = |&id: &EvaluationId| {
            let live = cheap.open.get(&id)?.live.first()?;
            let worker = self.workers.get(&live.worker).filter(|worker| worker.is_connected())?;
            let seconds = self.now - live.started.max(worker.joined).max(self.awake_since);
            (seconds > patience).then_some((cheap.attempt(id, live.number), seconds))
        };
        Some(cheap.running.iter().filter_map(overdue).collect())
    }
}

fn cost(cheap: &Run, run: &Run) -> Option<Cost> {
    let true_one = run.durations.median(1)? * f64::from(run.slots_each());
    let share = |seconds: f64| {
        (seconds - JITTER).max(0.0) * f64::from(cheap.slots_each()) / true_one.max(f64::EPSILON)
    };
    let (timings, least, typical) = cheap.durations.least_and_typical()?;
    Some(Cost { timings, least: share(least), typical: share(typical) })
}
