//! One cluster's jobs, from submission to their end.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;

use super::allocation::{Allocation, ListedJob, Phase};
use super::backoff::Backoffs;
use super::workload::{Offer, Workload};
use super::{Action, Outcome, Query, Time};
use crate::cluster::settings::Settings;

/// Polls come quickly after a change, and slow down while nothing happens: the controller is shared.
const QUICKEST_POLL: f64 = 1.0;
const SLOWEST_POLL: f64 = 30.0;
/// A running job whose worker has not joined by then never will.
const JOIN_WITHIN: f64 = 900.0;
/// A job that fails sooner after its start causes a backoff, even if its worker joined.
const PROVEN_AFTER: f64 = 60.0;
/// A submission that the batch system does not list by then never reached it.
const CONFIRM_WITHIN: f64 = 300.0;
const ENDED_KEPT: usize = 10;

/// What is stored of a cluster.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    pub name: String,
    pub settings: Settings,
    pub removed: bool,
    pub backoffs: Backoffs,
    pub allocations: Vec<Allocation>,
}

impl Record {
    pub(crate) fn new(name: &str, settings: Settings) -> Self {
        let name = name.to_owned();
        Self { name, settings, removed: false, backoffs: Backoffs::default(), allocations: Vec::new() }
    }
}

#[derive(Clone)]
pub(crate) struct Cluster {
    record: Record,
    pub poll_error: Option<String>,
    pub cancel_error: Option<String>,
    polled: Option<Time>,
    changed: Option<Time>,
    /// Whether a listing has been read since the last submission whose fate is unknown.
    is_informed: bool,
    /// Cancelling is tried once after each poll.
    cancelled: BTreeSet<String>,
    /// Jobs from a submission that was given up, and then arrived after all.
    twins: Vec<String>,
    /// Since when each running job's worker has been away.
    away: BTreeMap<String, Time>,
    /// Connected workers and unwanted jobs. When either number moves, a job is about to.
    tally: (usize, usize),
}

impl Deref for Cluster {
    type Target = Record;

    fn deref(&self) -> &Record {
        &self.record
    }
}

impl Cluster {
    pub(crate) fn new(record: Record) -> Self {
        Self {
            record,
            poll_error: None,
            cancel_error: None,
            polled: None,
            changed: None,
            is_informed: false,
            cancelled: BTreeSet::new(),
            twins: Vec::new(),
            away: BTreeMap::new(),
            tally: (0, 0),
        }
    }

    /// Takes new settings, and tries again at once.
    pub(crate) fn renew(&mut self, settings: Settings) {
        // Waiting jobs keep their place in the queue if only the limit has risen.
        let raised = Settings {
            max_workers: settings.max_workers.max(self.settings.max_workers),
            ..self.settings.clone()
        };
        if settings != raised {
            self.give_up(|allocation| allocation.phase.is_waiting());
        }
        self.record.settings = settings;
        self.record.removed = false;
        self.record.backoffs = Backoffs::default();
    }

    pub(crate) fn remove(&mut self, cancel_running: bool) {
        self.record.removed = true;
        self.record.backoffs = Backoffs::default();
        self.give_up(|allocation| cancel_running || allocation.phase.is_waiting());
        self.cancelled.clear();
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.removed && self.open().next().is_none()
    }

    /// To the user, a removed cluster is gone once its jobs have been cancelled.
    pub(crate) fn is_listed(&self) -> bool {
        let is_in_trouble = self.cancel_error.is_some() || self.poll_error.is_some();
        let lingers = |it: &Allocation| it.job.is_some() && (!it.unwanted || is_in_trouble);
        !self.removed || self.open().any(lingers)
    }

    pub(crate) fn open(&self) -> impl Iterator<Item = &Allocation> {
        self.allocations.iter().filter(|allocation| !allocation.phase.is_over())
    }

    /// Jobs whose workers are on their way. One that has long been away is left to run, since it may still
    /// be simulating, but nothing waits for it.
    pub(crate) fn expected(&self, workload: &Workload, now: Time) -> usize {
        let is_lost = |name: &String| self.away.get(name).is_some_and(|since| now - since > JOIN_WITHIN);
        let promising = self.allocations.iter().filter(|allocation| allocation.is_promising());
        promising.filter(|it| workload.connected(&it.name).is_none() && !is_lost(&it.name)).count()
    }

    fn give_up(&mut self, condition: impl Fn(&Allocation) -> bool) {
        for allocation in self.record.allocations.iter_mut().filter(|it| !it.phase.is_over()) {
            allocation.unwanted |= condition(allocation);
        }
    }

    /// Notes which workers have joined, and which jobs are of no more use.
    pub(crate) fn review(&mut self, workload: &Workload, now: Time) {
        let Record { settings, removed, backoffs, allocations, .. } = &mut self.record;
        let offer = Offer::of_new_job(settings);
        // Between rounds nothing waits, but a job that is cancelled then loses its place in the queue.
        let runs: Vec<_> = workload.runs.iter().filter(|run| !*removed && offer.suits(run)).collect();
        let (mut connected, was_away) = (0, std::mem::take(&mut self.away));
        for allocation in allocations.iter_mut().filter(|allocation| !allocation.phase.is_over()) {
            if let Some(worker) = workload.connected(&allocation.name) {
                connected += 1;
                allocation.joined = true;
                if matches!(allocation.phase, Phase::Queued | Phase::Held) {
                    allocation.enter(Phase::Running, now);
                }
                if now - allocation.since >= PROVEN_AFTER {
                    backoffs.succeeded(allocation.submitted);
                }
                let is_spent =
                    !runs.is_empty() && !runs.iter().any(|run| Offer::of_worker(worker).has_time_for(run));
                allocation.unwanted |= worker.busy == 0 && is_spent;
            } else if allocation.phase.is_waiting() {
                allocation.unwanted |= runs.is_empty();
            } else {
                self.away.insert(allocation.name.clone(), *was_away.get(&allocation.name).unwrap_or(&now));
            }
        }
        let tally = (connected, self.open().filter(|allocation| allocation.unwanted).count());
        if self.changed.is_none() || tally != self.tally {
            (self.changed, self.tally) = (Some(now), tally);
        }
    }

    /// Polls when it is time to, and cancels what is unwanted.
    pub(crate) fn upkeep(&mut self, now: Time) -> Option<Action> {
        let interval = ((now - self.changed.unwrap_or(now)) / 4.0).clamp(QUICKEST_POLL, SLOWEST_POLL);
        let is_due = self.polled.is_none_or(|polled| (now - polled).abs() >= interval);
        if is_due && self.open().next().is_some() {
            let jobs = self.open().filter_map(|allocation| allocation.job.clone()).collect();
            let unconfirmed = self.open().filter(|it| it.job.is_none()).map(|it| it.name.clone()).collect();
            return Some(Action::Poll(Query { jobs, unconfirmed }));
        }
        self.cancel()
    }

    pub(crate) fn cancel(&mut self) -> Option<Action> {
        let unwanted = self.open().filter(|it| it.unwanted && it.phase != Phase::Ending);
        let jobs = unwanted.filter_map(|allocation| allocation.job.as_ref()).chain(&self.twins);
        let jobs: Vec<String> = jobs.filter(|&job| !self.cancelled.contains(job)).cloned().collect();
        self.cancelled.extend(jobs.iter().cloned());
        (!jobs.is_empty()).then_some(Action::Cancel { jobs })
    }

    /// Submits a job, if it may.
    pub(crate) fn grow(&mut self, now: Time, new_name: impl Fn() -> String) -> Option<Action> {
        let room_taken = self.allocations.iter().filter(|allocation| allocation.takes_room(now)).count();
        // After a failure, one job at a time finds out whether the cause is gone.
        let is_probing = self.backoffs.failure.as_ref().is_some_and(|failure| {
            self.open().any(|it| it.takes_room(now) && (!it.joined || it.submitted > failure.at))
        });
        let is_in_doubt = !self.is_informed && self.open().next().is_some();
        let must_wait = is_probing || is_in_doubt || self.backoffs.remaining(now).is_some();
        if self.removed || must_wait || room_taken + self.twins.len() >= self.settings.max_workers as usize {
            return None;
        }
        let allocations = &mut self.record.allocations;
        let unsent = allocations.iter().position(|allocation| allocation.phase == Phase::Unconfirmed);
        let name = unsent.map_or_else(new_name, |index| allocations.remove(index).name);
        allocations.push(Allocation::new(name.clone(), now));
        self.is_informed = false;
        Some(Action::Submit { allocation: name })
    }

    pub(crate) fn report(&mut self, outcome: Outcome, now: Time) {
        match outcome {
            Outcome::Submitted { allocation: name, job: Ok(job) } => {
                if let Some(allocation) = self.record.allocations.iter_mut().find(|it| it.name == name) {
                    allocation.job = Some(job);
                    allocation.enter(Phase::Queued, now);
                }
                self.record.backoffs.refusal = None;
                (self.is_informed, self.changed, self.polled) = (true, Some(now), self.polled.or(Some(now)));
            }
            Outcome::Submitted { job: Err(message), .. } => self.record.backoffs.refused(message, now),
            Outcome::Polled(listing) => {
                self.polled = Some(now);
                self.is_informed = listing.is_ok();
                self.poll_error = listing.map(|listing| self.observe(&listing, now)).err();
            }
            Outcome::Cancelled(result) => self.cancel_error = result.err(),
        }
    }

    fn observe(&mut self, listing: &[ListedJob], now: Time) {
        let Record { backoffs, allocations, .. } = &mut self.record;
        for allocation in allocations.iter_mut() {
            let before = allocation.phase;
            follow(allocation, allocation.find(listing), backoffs, now);
            if allocation.phase != before {
                self.changed = Some(now);
            }
        }
        let is_twin = |listed: &&ListedJob| {
            let is_first = |it: &Allocation| it.name == listed.name && it.job.as_ref() != Some(&listed.job);
            !listed.phase.is_over() && allocations.iter().any(is_first)
        };
        self.twins = listing.iter().filter(is_twin).map(|listed| listed.job.clone()).collect();

        let mut surplus =
            allocations.iter().filter(|it| it.phase.is_over()).count().saturating_sub(ENDED_KEPT);
        allocations.retain(|allocation| {
            let is_old = allocation.phase.is_over() && surplus > 0;
            surplus -= usize::from(is_old);
            let never_arrived =
                allocation.phase == Phase::Unconfirmed && now - allocation.submitted > CONFIRM_WITHIN;
            !is_old && !never_arrived
        });
        self.cancelled.clear();
        if !self.open().any(|allocation| allocation.unwanted) {
            self.cancel_error = None;
        }
    }
}

/// Brings an allocation up to date with its entry in a listing.
fn follow(allocation: &mut Allocation, listed: Option<&ListedJob>, backoffs: &mut Backoffs, now: Time) {
    let (before, lasted) = (allocation.phase, now - allocation.since);
    match listed {
        // Ids are used again in time, so only its name can bring back a job that has ended.
        Some(listed) if before.is_over() && listed.name != allocation.name => return,
        Some(listed) => {
            allocation.job = Some(listed.job.clone());
            allocation.detail.clone_from(&listed.detail);
            allocation.enter(listed.phase, now);
        }
        None if before.is_over() || before == Phase::Unconfirmed => return,
        None => {
            allocation.detail = "no longer listed".to_owned();
            allocation.enter(Phase::Ended, now);
        }
    }
    if allocation.unwanted || before.is_over() {
        return;
    }
    let problem = match allocation.phase {
        Phase::Running if !allocation.joined && now - allocation.since > JOIN_WITHIN => {
            allocation.unwanted = true;
            format!("ran for {} minutes, and its worker did not reach the master", JOIN_WITHIN / 60.0)
        }
        Phase::Ended | Phase::Failed if !allocation.joined => {
            "ended before its worker reached the master".into()
        }
        Phase::Failed if lasted < PROVEN_AFTER => "failed".into(),
        Phase::Ended => return backoffs.succeeded(allocation.submitted),
        _ => return,
    };
    let job = allocation.job.as_deref().unwrap_or(&allocation.name);
    let message = format!("job {job} {problem}: {}", allocation.detail);
    backoffs.failed(message, &allocation.name, allocation.submitted, now);
}
