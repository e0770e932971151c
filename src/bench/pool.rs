//! Running several trials at a time.
//!
//! Each has local slots of its own. Shared ones would load another run's model at every turn.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use orebody_master::{ClientError, SubmitOptions};
use orebody_proto::v1::{Evaluation, EvaluationsRequest, RunStatus};
use tokio_util::sync::DropGuard;

use super::plan::{Case, Plan, Trial};
use super::progress::Progress;
use super::results::ResultsFile;
use crate::context::Context;
use crate::error::CommandError;
use crate::following::{explain_failure, has_ended, status_of, with_front};
use crate::hosting::Host;

const PARALLEL_WITHOUT_SLOTS: u32 = 8;
const POLLS: (Duration, Duration) = (Duration::from_millis(15), Duration::from_millis(500));

pub(crate) struct Pool<'a> {
    host: Host<'a>,
    plan: &'a Plan,
    waiting: VecDeque<Trial>,
    running: Vec<Running>,
    parallel: usize,
    renews_changed: bool,
    failures: Vec<String>,
}

struct Running {
    trial: Trial,
    status: RunStatus,
    began: Instant,
    slots: u32,
    /// Its slots leave when these are dropped.
    holds: Vec<DropGuard>,
}

/// Those of one evaluation, and of a whole round.
fn slots_wanted(case: &Case) -> (u32, u32) {
    let each = case.loaded.job.policy.slots.max(1);
    (each, each.saturating_mul(case.batch))
}

impl<'a> Pool<'a> {
    pub(crate) fn new(host: Host<'a>, plan: &'a Plan, parallel: Option<u32>, renews_changed: bool) -> Self {
        let usual = Some(host.local_slots()).filter(|&slots| slots > 0).unwrap_or(PARALLEL_WITHOUT_SLOTS);
        let (waiting, parallel) = (plan.trials().into(), parallel.unwrap_or(usual) as usize);
        Self { host, plan, waiting, running: Vec::new(), parallel, renews_changed, failures: Vec::new() }
    }

    pub(crate) async fn run(
        &mut self,
        results: &mut ResultsFile<'_>,
        context: &Context,
    ) -> Result<(), CommandError> {
        self.host.become_master_if_none().await?;
        let mut progress = Progress::new(self.plan);
        while !(self.waiting.is_empty() && self.running.is_empty()) {
            self.start_trials(&mut progress).await?;
            self.share_free_slots()?;
            if !self.running.iter().any(|running| has_ended(&running.status)) {
                progress.show(self.running.iter().map(|running| &running.status));
                self.poll().await?;
            }
            for running in Vec::from_iter(self.running.extract_if(.., |running| has_ended(&running.status))) {
                let Running { trial, status, .. } = running;
                drop(running.holds);
                progress.end_trial(&status);
                if status.state == "finished" {
                    let mut evaluations = self.evaluations(&status.run, false).await?;
                    if status.cheap.is_some() {
                        evaluations.extend(self.evaluations(&status.run, true).await?);
                    }
                    results.add(trial, &with_front(&mut self.host.client, &status).await?, &evaluations)?;
                } else {
                    self.give_up(trial, &status, context).await;
                }
            }
        }
        Ok(())
    }

    /// Gives what went wrong with the trials that did not finish.
    pub(crate) async fn shut_down(mut self) -> Result<Vec<String>, CommandError> {
        self.host.shut_down().await?;
        Ok(self.failures)
    }

    fn free_slots(&self) -> u32 {
        self.host.local_slots() - self.running.iter().map(|running| running.slots).sum::<u32>()
    }

    async fn start_trials(&mut self, progress: &mut Progress) -> Result<(), CommandError> {
        while let Some(&trial) = self.waiting.front().filter(|_| self.running.len() < self.parallel) {
            let ((each, round), free) = (slots_wanted(&self.plan.cases[trial.case]), self.free_slots());
            if free < each && each <= self.host.local_slots() {
                break;
            }
            let openings = (self.parallel - self.running.len()).min(self.waiting.len()) as u32;
            let share = (free / openings / each * each).clamp(each, round);
            let status = self.submit(trial).await?;
            self.waiting.pop_front();
            progress.begin_trial(&status);
            self.running.push(Running { trial, status, began: Instant::now(), slots: 0, holds: Vec::new() });
            if share <= free {
                self.add_slots(self.running.len() - 1, share)?;
            }
        }
        Ok(())
    }

    /// Once nothing waits, the last trials take over the slots of those that have ended.
    fn share_free_slots(&mut self) -> Result<(), CommandError> {
        for place in (0..self.running.len()).rev() {
            let running = &self.running[place];
            let (each, round) = slots_wanted(&self.plan.cases[running.trial.case]);
            let share = self.free_slots().div_ceil(place as u32 + 1).max(each).min(self.free_slots());
            let extra = share.min(round - running.slots) / each * each;
            if self.waiting.is_empty() && extra > 0 {
                self.add_slots(place, extra)?;
            }
        }
        Ok(())
    }

    fn add_slots(&mut self, place: usize, slots: u32) -> Result<(), CommandError> {
        let running = &mut self.running[place];
        if !has_ended(&running.status) {
            running.holds.push(self.host.start_slots(&running.status.run, slots)?.drop_guard());
        }
        running.slots += slots;
        Ok(())
    }

    async fn submit(&mut self, trial: Trial) -> Result<RunStatus, CommandError> {
        let case = &self.plan.cases[trial.case];
        let (source, mut options) = (case.source(trial.seed), SubmitOptions::default());
        loop {
            match self.host.client.submit(&source, &case.folder, &case.loaded.sources, options).await {
                Ok(reply) => return Ok(reply.status.unwrap_or_default()),
                Err(ClientError::Refused(refusal)) if refusal.code() == tonic::Code::AlreadyExists => {
                    if !self.renews_changed || options.new_run {
                        let changes = refusal.message().lines().filter(|line| !line.trim().starts_with("--"));
                        return Err(CommandError::Usage(format!(
                            "{}\n  --new starts the changed trials afresh, and keeps the others",
                            Vec::from_iter(changes).join("\n")
                        )));
                    }
                    options.new_run = true;
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    async fn poll(&mut self) -> Result<(), CommandError> {
        let youngest = self.running.iter().map(|running| running.began.elapsed()).min().unwrap_or_default();
        tokio::time::sleep((youngest / 8).clamp(POLLS.0, POLLS.1)).await;
        for Running { status, .. } in &mut self.running {
            match status_of(&mut self.host.client, &status.run).await {
                Ok(latest) => *status = latest,
                Err(error) if error.is_passing() => status.served = false,
                Err(error) => return Err(error.into()),
            }
            self.host.keep_going(status).await?;
        }
        // The master may have gone just as the last of them ended, and the next trial needs one.
        if !self.host.client.has_master() {
            self.host.become_master_if_none().await?;
        }
        Ok(())
    }

    async fn evaluations(&mut self, run: &str, cheap: bool) -> Result<Vec<Evaluation>, CommandError> {
        let mut all: Vec<Evaluation> = Vec::new();
        loop {
            let request =
                EvaluationsRequest { run: run.to_owned(), after_id: all.last().map_or(0, |it| it.id) };
            let client = &mut self.host.client;
            let page = if cheap {
                client.list_cheap_evaluations(request).await
            } else {
                client.list_evaluations(request).await
            };
            match page?.evaluations {
                page if page.is_empty() => return Ok(all),
                page => all.extend(page),
            }
        }
    }

    /// What fails with one seed is not worth paying for with the others.
    async fn give_up(&mut self, trial: Trial, status: &RunStatus, context: &Context) {
        let is_first = self.failures.is_empty();
        self.failures.push(match &*status.state {
            "failed" if is_first => explain_failure(&mut self.host.client, status, context).await,
            "failed" => format!("run {} failed too", status.run),
            _ => format!("run {} was cancelled", status.run),
        });
        if status.state == "failed" {
            self.waiting.retain(|waiting| waiting.case != trial.case);
        }
    }
}
