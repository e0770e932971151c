//! How much of the waiting work no worker, present or on its way, will take.

use std::time::Duration;

use super::{Cluster, Time};
use crate::cluster::settings::Settings;
use crate::scheduler::{Demand, WorkerView};

#[derive(Default)]
pub(crate) struct Workload {
    /// One for each run that is being carried on.
    pub runs: Vec<Demand>,
    pub workers: Vec<WorkerView>,
}

/// What one worker has to spare.
pub(crate) struct Offer<'a> {
    slots: u32,
    tags: &'a [String],
    seconds: f64,
}

impl<'a> Offer<'a> {
    pub(crate) fn of_new_job(settings: &'a Settings) -> Self {
        Self { slots: settings.slots, tags: &settings.tags, seconds: settings.worker_seconds() as f64 }
    }

    pub(crate) fn of_worker(worker: &'a WorkerView) -> Self {
        let slots = if worker.fault.is_some() { 0 } else { worker.slots.saturating_sub(worker.busy) };
        Self { slots, tags: &worker.tags, seconds: worker.seconds_left.unwrap_or(f64::INFINITY) }
    }

    pub(crate) fn suits(&self, run: &Demand) -> bool {
        self.slots >= run.slots_each && self.missing_tag(run).is_none() && self.has_time_for(run)
    }

    pub(crate) fn has_time_for(&self, run: &Demand) -> bool {
        run.seconds_needed < self.seconds
    }

    /// Why the run cannot use it.
    pub(crate) fn mismatch(&self, run: &Demand) -> Option<String> {
        if let Some(tag) = self.missing_tag(run) {
            return Some(format!("a run needs workers with --tag {tag}"));
        }
        if self.slots < run.slots_each {
            return Some(format!("a run needs workers with --slots {} or more", run.slots_each));
        }
        let needed = humantime::format_duration(Duration::from_secs(run.seconds_needed.ceil() as u64));
        (!self.has_time_for(run)).then(|| format!("a run's simulations need a --time-limit above {needed}"))
    }

    fn missing_tag<'r>(&self, run: &'r Demand) -> Option<&'r String> {
        run.tags.iter().find(|tag| !self.tags.contains(tag))
    }
}

impl Workload {
    pub(crate) fn connected(&self, name: &str) -> Option<&WorkerView> {
        self.workers.iter().find(|worker| worker.connected && worker.name == name)
    }

    /// The runs with points left over once every free and every expected slot has one.
    pub(crate) fn short_of_workers(&self, clusters: &[Cluster], now: Time) -> Vec<&Demand> {
        let mut offers: Vec<Offer> =
            self.workers.iter().filter(|worker| worker.connected).map(Offer::of_worker).collect();
        for cluster in clusters {
            offers.extend((0..cluster.expected(self, now)).map(|_| Offer::of_new_job(&cluster.settings)));
        }
        // Choosy runs go first, or others would take the only slots that suit them.
        let mut runs: Vec<&Demand> = self.runs.iter().collect();
        runs.sort_by_key(|run| std::cmp::Reverse((run.tags.len(), run.slots_each)));
        runs.retain(|run| {
            let (mut waiting, each) = (run.waiting, run.slots_each.max(1));
            for offer in offers.iter_mut().filter(|offer| offer.suits(run)) {
                let taken = waiting.min(u64::from(offer.slots / each));
                offer.slots -= taken as u32 * each;
                waiting -= taken;
            }
            waiting > 0
        });
        runs
    }
}
