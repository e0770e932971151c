//! What the scheduler knows and the store does not, for those who ask what is going on.

use std::time::Duration;

use super::Scheduler;
use super::run::Run;
use super::worker::Worker;
use crate::record::RunId;

pub(crate) struct LiveRun {
    pub served: bool,
    pub elapsed: f64,
    /// Evaluations that the connected workers could run at a time.
    pub capacity: u64,
    pub obstacle: Option<String>,
}

pub struct WorkerView {
    pub name: String,
    pub connected: bool,
    pub slots: u32,
    pub busy: u32,
    pub tags: Vec<String>,
    pub ok: u64,
    pub failed: u64,
    pub seconds_left: Option<f64>,
    /// Why it has been set aside.
    pub fault: Option<String>,
}

/// The work that a running run has for workers.
pub(crate) struct Demand {
    /// Evaluations that could start now, beyond those that are running.
    pub waiting: u64,
    pub slots_each: u32,
    pub tags: Vec<String>,
    /// The time that a worker must have left to be given one.
    pub seconds_needed: f64,
}

impl Scheduler {
    pub(crate) fn live_run(&self, id: RunId) -> Option<LiveRun> {
        let run = self.runs.get(&id)?;
        let connected: Vec<&Worker> = self.workers.values().filter(|worker| worker.is_connected()).collect();
        let usable = connected.iter().filter(|worker| fault(run, worker).is_none());
        Some(LiveRun {
            served: run.served,
            elapsed: run.progress.elapsed,
            capacity: usable.map(|worker| u64::from(worker.capacity(&run.plan))).sum(),
            obstacle: self.obstacle(run, &connected).or_else(|| self.cheap_obstacle(run, &connected)),
        })
    }

    fn cheap_obstacle(&self, run: &Run, connected: &[&Worker]) -> Option<String> {
        let is_awaited =
            |cheap: &&Run| !cheap.open.is_empty() && run.open.is_empty() && run.may_start_simulations();
        let obstacle = self.obstacle(self.cheap_of(run).filter(is_awaited)?, connected)?;
        Some(format!("{obstacle}, for the cheap simulation"))
    }

    fn obstacle(&self, run: &Run, connected: &[&Worker]) -> Option<String> {
        if !run.may_start_simulations() {
            return None;
        }
        let is_away = |worker: &&Worker| !worker.is_connected() && worker.busy_with(run.plan.run) > 0;
        if let Some(worker) = self.workers.values().find(is_away).filter(|worker| !worker.identity.embedded) {
            return Some(format!(
                "waiting for worker {}, which may still be simulating",
                worker.identity.name
            ));
        }
        if run.is_simulating() || connected.iter().any(|worker| run.can_use(worker, self.now)) {
            return None;
        }
        let suitable: Vec<&Worker> =
            connected.iter().copied().filter(|it| it.capacity(&run.plan) > 0).collect();
        let policy = &run.plan.job.policy;
        Some(if let Some(fault) = suitable.iter().find_map(|worker| fault(run, worker)) {
            format!("the workers have been set aside: {fault}")
        } else if !suitable.is_empty() {
            let needed = Duration::from_secs(run.durations.needed().ceil() as u64);
            format!("no worker has the {} left that a simulation needs", humantime::format_duration(needed))
        } else if !policy.tags.is_empty() {
            format!(
                "waiting for a worker with {} slot(s) and the tags {}",
                policy.slots,
                policy.tags.join(", ")
            )
        } else if policy.slots > 1 {
            format!("waiting for a worker with {} slots", policy.slots)
        } else {
            "waiting for workers".to_owned()
        })
    }

    pub(crate) fn workers(&self) -> Vec<WorkerView> {
        let view = |worker: &Worker| WorkerView {
            name: worker.identity.name.clone(),
            connected: worker.is_connected(),
            slots: worker.slots,
            busy: worker.busy(),
            tags: worker.tags.clone(),
            ok: worker.ok,
            failed: worker.failed,
            seconds_left: worker.leaves.map(|leaves| (leaves - self.now).max(0.0)),
            fault: self.runs.values().filter(|run| !run.plan.is_cheap()).find_map(|run| {
                let error = fault(run, worker)?;
                Some(format!("the simulations of {} keep failing on it: {error}", run.plan.name))
            }),
        };
        self.workers.values().map(view).collect()
    }

    /// An entry for each run that is being carried on, and for each cheap model that has work.
    pub(crate) fn demand(&self) -> Vec<Demand> {
        let demand = |run: &Run| {
            let unstarted = (run.queued.len() + run.doubted.len()) as u64;
            let winding_down = run.reason_to_wind_down().is_some();
            Demand {
                waiting: if winding_down { 0 } else { unstarted.saturating_add(run.room_for_points()) },
                slots_each: run.slots_each(),
                tags: run.plan.job.policy.tags.clone(),
                seconds_needed: run.durations.needed(),
            }
        };
        let has_work = |run: &&Run| run.is_active() && !(run.plan.is_cheap() && run.open.is_empty());
        self.runs.values().filter(has_work).map(demand).collect()
    }
}

fn fault<'a>(run: &'a Run, worker: &Worker) -> Option<&'a str> {
    let health = run.health.get(&worker.identity.id)?;
    (health.is_set_aside() || health.is_suspended(worker.capacity(&run.plan))).then(|| health.last_error())
}
