//! Decides which batch jobs to submit and to cancel. It does no I/O: the workload, the time and the batch
//! system's answers go in, and actions come out.
//!
//! A job gets its name, and is stored, before it is submitted. So whatever happens to the submission, a
//! listing shows whether the job exists, and only then is it submitted again.

mod allocation;
mod backoff;
mod cluster;
#[cfg(test)]
mod tests;
mod workload;

pub(super) use self::allocation::{Allocation, ListedJob, Phase};
pub(super) use self::backoff::Backoff;
pub(super) use self::cluster::{Cluster, Record};
pub(super) use self::workload::{Offer, Workload};
use super::settings::Settings;

/// Seconds since 1970.
pub(super) type Time = f64;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    Poll(Query),
    /// Store the clusters first.
    Submit {
        allocation: String,
    },
    Cancel {
        jobs: Vec<String>,
    },
}

/// The jobs to look for.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    pub jobs: Vec<String>,
    /// The names of those whose ids are not known.
    pub unconfirmed: Vec<String>,
}

/// What came of an action. Errors are messages for the user.
pub(super) enum Outcome {
    Polled(Result<Vec<ListedJob>, String>),
    Submitted { allocation: String, job: Result<String, String> },
    Cancelled(Result<(), String>),
}

/// An action for one cluster. The caller reports its outcome before it asks for the next.
pub(super) struct Step {
    pub cluster: String,
    pub settings: Settings,
    pub action: Action,
}

#[derive(Clone, Default)]
pub(super) struct Planner {
    pub clusters: Vec<Cluster>,
}

impl Planner {
    pub(super) fn restore(records: Vec<Record>) -> Self {
        Self { clusters: records.into_iter().map(Cluster::new).collect() }
    }

    pub(super) fn records(&self) -> impl Iterator<Item = &Record> {
        self.clusters.iter().map(|cluster| &**cluster)
    }

    pub(super) fn find(&mut self, name: &str) -> Option<&mut Cluster> {
        self.clusters.iter_mut().find(|cluster| cluster.name == name)
    }

    /// The name of the cluster that has these settings already, or else a free one.
    pub(super) fn name_for(&self, settings: &Settings) -> String {
        if let Some(same) = self.records().find(|record| record.settings == *settings) {
            return same.name.clone();
        }
        let system = settings.system;
        let mut names = (1..).map(|n| if n == 1 { system.to_string() } else { format!("{system}-{n}") });
        let is_taken = |name: &str, record: &Record| {
            record.name == name && (!record.removed || record.settings.system != system)
        };
        names.find(|name| !self.records().any(|record| is_taken(name, record))).unwrap_or_default()
    }

    pub(super) fn add(&mut self, name: &str, settings: Settings) {
        match self.find(name) {
            Some(cluster) => cluster.renew(settings),
            None => self.clusters.push(Cluster::new(Record::new(name, settings))),
        }
    }

    /// `new_name` makes a name that no job has had.
    pub(super) fn next_step(
        &mut self,
        workload: &Workload,
        now: Time,
        new_name: impl Fn() -> String,
    ) -> Option<Step> {
        self.clusters.iter_mut().for_each(|cluster| cluster.review(workload, now));
        self.clusters.retain(|cluster| !cluster.is_finished());
        let short = workload.short_of_workers(&self.clusters, now);
        self.step(|cluster| cluster.upkeep(now)).or_else(|| {
            self.step(|cluster| {
                let is_needed = short.iter().any(|run| Offer::of_new_job(&cluster.settings).suits(run));
                if is_needed { cluster.grow(now, &new_name) } else { None }
            })
        })
    }

    /// Cancels what is unwanted, and submits nothing. It ends even if the batch system is slow.
    pub(super) fn next_cancellation(&mut self, workload: Option<&Workload>, now: Time) -> Option<Step> {
        self.step(|cluster| {
            workload.inspect(|workload| cluster.review(workload, now));
            cluster.cancel()
        })
    }

    fn step(&mut self, mut action: impl FnMut(&mut Cluster) -> Option<Action>) -> Option<Step> {
        self.clusters.iter_mut().find_map(|cluster| {
            let action = action(cluster)?;
            Some(Step { cluster: cluster.name.clone(), settings: cluster.settings.clone(), action })
        })
    }

    pub(super) fn report(&mut self, cluster: &str, outcome: Outcome, now: Time) {
        if let Some(cluster) = self.find(cluster) {
            cluster.report(outcome, now);
        }
    }
}
