//! Everything between "a worker has a point" and "here are its outputs".

mod answer;
mod cache;
mod command;
mod diagnosis;
mod excerpt;
mod faults;
mod leftovers;
mod line_ends;
mod log;
mod one_shot;
mod outputs;
mod plan;
mod process;
mod quarantine;
mod stage;
mod step;
mod stream;
mod success;
mod supervisor;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use cache::{CacheWriter, FileCache};
pub use command::command_lines;
pub(crate) use faults::is_full_disk;
use log::Logs;
use orebody_proto::Boxed;
use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Point;
use orebody_shared::spec::{Job, Program, limits};
use outputs::Reading;
use plan::Plan;
use process::{End, Launcher};
use quarantine::Quarantine;
use stream::Session;
pub use supervisor::supervise_if_asked;
use tokio_util::sync::CancellationToken;

use crate::clock;
pub use crate::released::{Task, command_line};

/// One attempt at one point.
#[derive(Clone, Debug)]
pub struct WorkItem {
    pub job: Arc<Job>,
    pub id: u64,
    pub seed: u64,
    pub point: Point,
    /// The runner makes it afresh if the evaluation has files of its own. The caller keeps or removes it.
    pub directory: PathBuf,
}

#[derive(Clone, Debug)]
pub struct Report {
    pub result: Result<Outputs, Failure>,
    pub seconds: f64,
    /// The head and the tail of what the simulation printed.
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Runs one slot's simulations. Dropping it, or a running `simulate`, ends their processes.
pub struct Runner {
    launcher: Launcher,
    cache: FileCache,
    scratch: PathBuf,
    plan: Option<Arc<Plan>>,
    /// A long-lived process of `plan`'s simulation, between two points.
    session: Option<Session>,
    quarantine: Quarantine,
    /// Made when a job first has an output without a value.
    scorer: Option<(Arc<Job>, Scorer)>,
    warnings: Vec<String>,
    has_left_files: bool,
}

/// Why an evaluation has no outputs.
#[derive(Debug)]
enum Halt {
    Stopped,
    Failed(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// What every step of one evaluation needs.
#[derive(Clone)]
struct Evaluation {
    task: WorkItem,
    plan: Arc<Plan>,
    stop: CancellationToken,
}

impl Runner {
    /// `program` is the orebody binary. `scratch` is a directory for this runner alone.
    pub fn new(program: PathBuf, cache: FileCache, scratch: PathBuf) -> Self {
        let scratch = absolute(&scratch);
        Self {
            launcher: Launcher::new(program, scratch.clone()),
            cache,
            scratch,
            plan: None,
            session: None,
            quarantine: Quarantine::default(),
            scorer: None,
            warnings: Vec::new(),
            has_left_files: false,
        }
    }

    /// Gives `None` if `stop` ended the simulation. Every file of the job must be in the cache.
    pub fn simulate<'a>(
        &'a mut self,
        task: &'a WorkItem,
        stop: &'a CancellationToken,
    ) -> Boxed<'a, Option<Report>> {
        Box::pin(self.run_and_report(task, stop))
    }

    async fn run_and_report(&mut self, task: &WorkItem, stop: &CancellationToken) -> Option<Report> {
        let (started, mut logs) = (clock::now(), Logs::default());
        let read = self.run(task, stop, &mut logs).await;
        let seconds = (clock::now() - started).as_secs_f64();
        let result = match read.and_then(|reading| Ok(self.usable(reading, &task.job)?)) {
            Ok(outputs) => Ok(outputs),
            Err(Halt::Failed(failure)) => Err(self.explain(failure, task, &logs).await),
            Err(Halt::Stopped) => return None,
        };
        let result = match self.hold_back(task, &result, seconds, stop).await {
            Ok(()) => result,
            Err(Halt::Failed(failure)) => Err(failure),
            Err(Halt::Stopped) => return None,
        };
        if result.as_ref().is_err_and(|failure| failure.kind == FailureKind::Launch) {
            // A long-lived process may hold what the machine has run out of.
            self.shut_down().await;
        }
        for warning in &logs.warnings {
            logs.stderr.push(format!("[orebody: {warning}]\n").as_bytes());
        }
        (self.warnings, self.has_left_files) = (logs.warnings, logs.has_left_files);
        Some(Report { result, seconds, stdout: logs.stdout.to_bytes(), stderr: logs.stderr.to_bytes() })
    }

    /// What the last evaluation did that may spoil results.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Whether the next evaluation will find files of the last, although the job does not say that it should.
    pub fn has_left_files(&self) -> bool {
        self.has_left_files
    }

    /// Where a task's simulation runs: in the task's directory, or in that of a long-lived process.
    pub fn directory_for(&self, task: &WorkItem) -> PathBuf {
        if command::is_long_lived(&task.job) {
            self.scratch.join("process")
        } else {
            absolute(&task.directory)
        }
    }

    /// Ends the long-lived process, if there is one, and waits until it is gone.
    pub async fn shut_down(&mut self) {
        if let Some(session) = self.session.take() {
            session.close(&mut self.launcher, &mut Logs::default()).await;
        }
    }

    async fn run(
        &mut self,
        task: &WorkItem,
        stop: &CancellationToken,
        logs: &mut Logs,
    ) -> Result<Reading, Halt> {
        if stop.is_cancelled() {
            return Err(Halt::Stopped);
        }
        let plan = self.plan_for(&task.job).await?;
        self.launcher.is_between_steps = false;
        let directory = self.directory_for(task);
        let evaluation = Evaluation { task: task.clone(), plan, stop: stop.clone() };
        if command::is_long_lived(&task.job) {
            stream::evaluate(&evaluation, &directory, &mut self.session, &mut self.launcher, logs).await
        } else {
            one_shot::evaluate(&evaluation, &directory, &mut self.launcher, logs).await
        }
    }

    fn usable(&mut self, reading: Reading, job: &Arc<Job>) -> Result<Outputs, Failure> {
        let is_known = self.scorer.as_ref().is_some_and(|(known, _)| Arc::ptr_eq(known, job));
        if !reading.undefined.is_empty() && !is_known {
            self.scorer = Scorer::for_job(job).ok().map(|scorer| (job.clone(), scorer));
        }
        let outputs =
            reading.finish(|name| self.scorer.as_ref().is_none_or(|(_, scorer)| scorer.uses(name)))?;
        limits::check_outputs(outputs.keys().map(String::as_str))?;
        Ok(outputs)
    }

    /// Looks for a cause that the failure itself does not show.
    async fn explain(&self, failure: Failure, task: &WorkItem, logs: &Logs) -> Failure {
        let failure = faults::attribute(failure, &self.directory_for(task), logs);
        let Some(plan) = self.plan.clone() else { return failure };
        let (job, mut explained) = (task.job.clone(), failure.clone());
        let explain = move || {
            line_ends::explain(&mut explained, &job.simulation, &plan);
            Ok(explained)
        };
        off_thread(explain).await.unwrap_or(failure)
    }

    /// Fails if a signal turns out to have been on its way when the simulation ended.
    async fn hold_back(
        &mut self,
        task: &WorkItem,
        result: &Result<Outputs, Failure>,
        seconds: f64,
        stop: &CancellationToken,
    ) -> Result<(), Halt> {
        // A built-in dies of a signal, and never answers it with a result.
        let is_builtin = matches!(task.job.simulation.program, Program::Builtin { .. });
        match result.as_ref().map_err(|failure| failure.kind) {
            Ok(_) if is_builtin => return Ok(()),
            Err(FailureKind::Launch | FailureKind::Timeout) => return Ok(()),
            _ => {}
        }
        let period = self.quarantine.period(seconds, result.is_ok());
        let interruption = async {
            match &mut self.session {
                Some(session) => session.interruption().await,
                None => self.launcher.interruption().await,
            }
        };
        let wait = async {
            if let Some(period) = period {
                tokio::time::sleep(period).await;
            }
        };
        let signal = tokio::select! {
            biased;
            () = stop.cancelled() => return Err(Halt::Stopped),
            signal = interruption => signal,
            () = wait => return Ok(()),
        };
        tracing::debug!(signal, "a signal followed the simulation's end, so its result is not believed");
        self.shut_down().await;
        Err(diagnosis::ended(End::Interrupted(signal), "", &Logs::default(), stop).await)
    }

    async fn plan_for(&mut self, job: &Arc<Job>) -> Result<Arc<Plan>, Halt> {
        if let Some(plan) = self.plan.as_ref().filter(|plan| plan.serves(job)) {
            return Ok(plan.clone());
        }
        self.shut_down().await;
        (self.plan, self.quarantine) = (None, Quarantine::default());
        let (job, cache) = (job.clone(), self.cache.clone());
        let plan = off_thread(move || Ok(Plan::new(job, cache)?)).await?;
        Ok(self.plan.insert(Arc::new(plan)).clone())
    }
}

/// Keeps work on files, which may be gigabytes on a slow disk, from delaying heartbeats.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Halt> + Send + 'static,
) -> Result<T, Halt> {
    match tokio::task::spawn_blocking(work).await {
        Ok(result) => result,
        Err(error) if error.is_cancelled() => Err(Halt::Stopped),
        Err(error) => Err(Failure::new(FailureKind::Crash, format!("a fault in orebody: {error}")).into()),
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// Settings that make a property test the same on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..Config::default() }
}
