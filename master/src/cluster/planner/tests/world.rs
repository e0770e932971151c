//! A batch system, its workers and one run, in virtual time.

use std::cell::Cell;

use crate::cluster::batch::System;
use crate::cluster::planner::{Action, ListedJob, Outcome, Phase, Planner, Record, Time, Workload};
use crate::cluster::settings::Settings;
use crate::scheduler::{Demand, WorkerView};

pub(super) struct Job {
    pub name: String,
    pub phase: Phase,
    pub since: Time,
    pub submitted: Time,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Submitting {
    Works,
    Refuses,
    /// It says that it failed, but the job is queued.
    LosesTheAnswer,
    /// The job is queued, and the master dies before it stores the id.
    KillsTheMaster,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Workers {
    Join,
    DieAtOnce,
    JoinAndDie,
    NeverArrive,
}

pub(super) struct World {
    pub now: Time,
    pub planner: Planner,
    /// A job's id is its index.
    pub jobs: Vec<Job>,
    /// Points that are not finished. `None` when there is no run.
    pub points: Option<u64>,
    pub seconds_needed: f64,
    pub tags: Vec<String>,
    /// How many jobs can run at a time.
    pub nodes: usize,
    pub submitting: Submitting,
    pub workers: Workers,
    /// The job whose worker cannot reach the master.
    pub cut_off: Option<usize>,
    pub is_down: bool,
    pub submissions: Vec<Time>,
    pub polls: usize,
    settings: Settings,
    stored: Vec<Record>,
    names: Cell<u32>,
}

impl World {
    /// Workers have four slots, and an hour.
    pub(super) fn new(max_workers: u32, points: u64) -> Self {
        let (settings, mut planner) = (Settings::example(System::Slurm, 4, max_workers), Planner::default());
        planner.add("test", settings.clone());
        Self {
            now: 0.0,
            stored: planner.records().cloned().collect(),
            planner,
            jobs: Vec::new(),
            points: Some(points),
            seconds_needed: 0.0,
            tags: Vec::new(),
            nodes: usize::MAX,
            submitting: Submitting::Works,
            workers: Workers::Join,
            cut_off: None,
            is_down: false,
            submissions: Vec::new(),
            polls: 0,
            settings,
            names: Cell::new(0),
        }
    }

    pub(super) fn count(&self, phase: Phase) -> usize {
        self.jobs.iter().filter(|job| job.phase == phase).count()
    }

    pub(super) fn alive(&self) -> usize {
        self.jobs.iter().filter(|job| !job.phase.is_over()).count()
    }

    pub(super) fn set(&mut self, job: usize, phase: Phase) {
        (self.jobs[job].phase, self.jobs[job].since) = (phase, self.now);
    }

    pub(super) fn queue(&mut self, name: &str) -> String {
        self.jobs.push(Job {
            name: name.to_owned(),
            phase: Phase::Queued,
            since: self.now,
            submitted: self.now,
        });
        (self.jobs.len() - 1).to_string()
    }

    pub(super) fn restart_master(&mut self) {
        self.planner = Planner::restore(self.stored.clone());
    }

    pub(super) fn pass(&mut self, seconds: u32) {
        for _ in 0..seconds {
            self.now += 1.0;
            self.move_jobs();
            self.serve();
        }
    }

    fn move_jobs(&mut self) {
        for index in 0..self.jobs.len() {
            let (phase, age) = (self.jobs[index].phase, self.now - self.jobs[index].since);
            let next = match (phase, self.workers) {
                (Phase::Queued, _) if age >= 3.0 && self.count(Phase::Running) < self.nodes => Phase::Running,
                (Phase::Running, Workers::DieAtOnce) => Phase::Failed,
                (Phase::Running, Workers::JoinAndDie) if age >= 3.0 => Phase::Failed,
                (Phase::Running, _) if age >= self.settings.time_limit as f64 => Phase::Ended,
                _ => continue,
            };
            self.set(index, next);
        }
    }

    fn workload(&self) -> Workload {
        let mut waiting = self.points.unwrap_or(0);
        let has_worker = matches!(self.workers, Workers::Join | Workers::JoinAndDie);
        let worker = |job: &Job| {
            let left = self.settings.worker_seconds() as f64 - (self.now - job.since);
            let busy = if left > self.seconds_needed { waiting.min(4) } else { 0 };
            waiting -= busy;
            WorkerView {
                name: job.name.clone(),
                connected: true,
                slots: 4,
                busy: busy as u32,
                tags: Vec::new(),
                ok: 0,
                failed: 0,
                seconds_left: Some(left),
                fault: None,
            }
        };
        let reachable =
            self.jobs.iter().enumerate().filter(|&(id, _)| has_worker && self.cut_off != Some(id));
        let workers =
            reachable.map(|(_, job)| job).filter(|job| job.phase == Phase::Running).map(worker).collect();
        let run = |_| Demand {
            waiting,
            slots_each: 1,
            tags: self.tags.clone(),
            seconds_needed: self.seconds_needed,
        };
        Workload { runs: self.points.map(run).into_iter().collect(), workers }
    }

    fn serve(&mut self) {
        loop {
            let workload = self.workload();
            let new_name = || format!("worker-{}", self.names.replace(self.names.get() + 1));
            let step = self.planner.next_step(&workload, self.now, new_name);
            self.stored = self.planner.records().cloned().collect();
            let Some(step) = step else { return };
            match self.perform(step.action) {
                Some(outcome) => self.planner.report(&step.cluster, outcome, self.now),
                None => return self.restart_master(),
            }
        }
    }

    fn perform(&mut self, action: Action) -> Option<Outcome> {
        let down = || "the controller is down".to_owned();
        Some(match action {
            Action::Poll(_) => {
                self.polls += 1;
                Outcome::Polled(if self.is_down { Err(down()) } else { Ok(self.listing()) })
            }
            Action::Cancel { .. } if self.is_down => Outcome::Cancelled(Err(down())),
            Action::Cancel { jobs } => {
                jobs.iter().for_each(|job| self.set(job.parse().unwrap(), Phase::Ended));
                Outcome::Cancelled(Ok(()))
            }
            Action::Submit { allocation } => {
                self.submissions.push(self.now);
                let is_taken = !self.is_down && self.submitting != Submitting::Refuses;
                let job = is_taken.then(|| self.queue(&allocation));
                if self.submitting == Submitting::KillsTheMaster {
                    return None;
                }
                let job = job
                    .filter(|_| self.submitting == Submitting::Works)
                    .ok_or("no such partition".to_owned());
                Outcome::Submitted { allocation, job }
            }
        })
    }

    /// Jobs that are over stay listed for five minutes, as in Slurm.
    fn listing(&self) -> Vec<ListedJob> {
        let listed = self
            .jobs
            .iter()
            .enumerate()
            .filter(|(_, job)| !job.phase.is_over() || self.now - job.since < 300.0);
        let entry = |(id, job): (usize, &Job)| ListedJob {
            job: id.to_string(),
            name: job.name.clone(),
            phase: job.phase,
            detail: job.phase.to_string(),
        };
        listed.map(entry).collect()
    }
}
