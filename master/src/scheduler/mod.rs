//! Decides what runs where. It does no I/O: events and the time go in, and effects come out.
//!
//! The caller commits a poll's writes before it acts on anything else of that poll.

mod cheap;
mod deciding;
mod dispatch;
mod doubts;
mod durations;
mod effects;
mod evaluation;
mod event;
mod explaining;
mod health;
mod lookahead;
mod membership;
mod results;
mod run;
#[cfg(test)]
mod simulation;
mod throttle;
mod view;
mod worker;

use std::collections::BTreeMap;

pub(crate) use effects::{DecisionRequest, Effects, Evaluated, Message, NewPoint, Write};
pub(crate) use evaluation::{StoredAttempt, StoredEvaluation};
pub(crate) use event::{
    CheapDecided, Decided, Event, Hello, Identity, Proposed, Report, Session, Transcript,
};
pub(crate) use run::StoredRun;
pub(crate) use view::{Demand, WorkerView};

use crate::record::{RunId, RunState, WorkerId};
use run::Run;
use worker::Worker;

/// Seconds on a clock that never jumps.
pub(crate) type Time = f64;

/// The caller polls at least this often, in seconds.
pub(crate) const POLL_INTERVAL: f64 = 0.25;

/// A longer gap between polls means that the master itself stood still.
const STALL: f64 = 2.0;

pub(crate) struct Scheduler {
    heartbeat_limit: f64,
    now: Time,
    /// When the master last stood still.
    awake_since: Time,
    runs: BTreeMap<RunId, Run>,
    workers: BTreeMap<WorkerId, Worker>,
    sessions: BTreeMap<Session, WorkerId>,
    /// Orders loads and assignments.
    sequence: u64,
    effects: Effects,
}

impl Scheduler {
    pub(crate) fn new(heartbeat_limit: f64, now: Time) -> Self {
        Self {
            heartbeat_limit,
            now,
            awake_since: now,
            runs: BTreeMap::new(),
            workers: BTreeMap::new(),
            sessions: BTreeMap::new(),
            sequence: 0,
            effects: Effects::default(),
        }
    }

    /// Takes a run as the store has it, in place of what was known. Every earlier write must be committed.
    ///
    /// A run that is not `served` gets no new simulations, but its results are still taken.
    pub(crate) fn load(&mut self, mut stored: StoredRun, served: bool, now: Time) {
        self.advance(now);
        for mut cheap in std::mem::take(&mut stored.cheap) {
            let is_present = stored.plan.cheap == Some(cheap.plan.run);
            cheap.progress.state = if is_present { stored.progress.state } else { RunState::Cancelled };
            self.load(cheap, served, now);
        }
        self.sequence += 1;
        let id = stored.plan.run;
        self.await_workers_of(&stored);
        let mut run = Run::new(stored, self.sequence, served, now);
        if let Some(earlier) = self.runs.remove(&id) {
            // The job may have brought the results of points that are running.
            let needless =
                earlier.live_attempts().filter(|attempt| !run.open.contains_key(&attempt.evaluation));
            for attempt in needless {
                let busy = self
                    .workers
                    .values()
                    .filter(|it| it.is_connected() && it.attempts.contains_key(&attempt));
                self.effects.messages.extend(busy.map(|worker| (worker.session, Message::Stop(attempt))));
            }
            run.inherit(earlier);
        }
        let cancelled = run.progress.state == RunState::Cancelled;
        let live: Vec<_> = run.live_attempts().collect();
        self.runs.insert(id, run);
        if cancelled {
            live.into_iter().for_each(|attempt| self.stop(attempt, "the run was cancelled"));
            self.announce_end(id);
        }
    }

    pub(crate) fn handle(&mut self, event: Event, now: Time) {
        self.advance(now);
        match event {
            Event::Joined(session, hello) => self.on_joined(session, *hello),
            Event::Disconnected { session, silent_for } => self.on_disconnected(session, silent_for),
            Event::Goodbye(session) => self.on_goodbye(session),
            Event::Stopped(session, attempt) => self.on_stopped(session, attempt),
            Event::Reported(session, report) => self.on_report(session, *report),
            Event::Decided(decided) => self.on_decided(decided),
        }
    }

    pub(crate) fn poll(&mut self, now: Time) -> Effects {
        self.advance(now);
        self.expire_workers();
        let mut active: Vec<RunId> =
            self.runs.iter().filter(|(_, run)| run.is_active()).map(|(&id, _)| id).collect();
        active.iter().for_each(|&run| self.settle_hopeless_doubts(run));
        active.retain(|id| self.runs.get(id).is_some_and(|run| !run.plan.is_cheap()));
        for &run in &active {
            self.give_up_slow_cheap(run);
            self.take_stock_of_cheap(run);
            self.conclude(run);
        }
        self.explain_outcomes();
        self.dispatch(&active);
        for (&id, run) in &mut self.runs {
            if let Some(progress) = run.unsaved_progress() {
                self.effects.writes.push(Write::Progress(id, progress));
            }
        }
        // A paused run's clock also depends on it.
        let guided = self.runs.iter().filter(|(_, run)| run.plan.cheap.is_some()).map(|(&id, _)| id);
        guided.collect::<Vec<_>>().into_iter().for_each(|run| self.take_stock_of_cheap(run));
        std::mem::take(&mut self.effects)
    }

    /// The last poll of a master that is stopping. It starts nothing.
    pub(crate) fn wind_down(&mut self, now: Time) -> Effects {
        self.advance(now);
        for (&id, run) in self.runs.iter_mut().filter(|(_, run)| run.is_active()) {
            run.served = false;
            self.effects.writes.push(Write::Progress(id, run.progress.clone()));
        }
        self.poll(now)
    }

    pub(crate) fn is_served(&self, run: RunId) -> bool {
        self.runs.get(&run).is_some_and(|run| run.served)
    }

    fn advance(&mut self, now: Time) {
        let gap = now - self.now;
        if gap <= 0.0 {
            return;
        }
        self.now = now;
        self.runs.values_mut().for_each(|run| run.pass_time(gap));
        if gap > STALL {
            self.awake_since = now;
            // Nobody could have reached a master that stood still.
            self.workers.values_mut().for_each(|worker| worker.extend_grace(gap));
        }
    }
}
