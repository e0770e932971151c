//! Everything between "a worker has a point" and "here are its outputs".

mod answer;
mod cache;
mod command;
mod diagnosis;
mod log;
mod one_shot;
mod outputs;
mod plan;
mod process;
mod stage;
mod stream;
mod supervisor;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use cache::{CacheWriter, FileCache};
pub use command::{command_line, command_lines};
use log::Logs;
use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use orebody_shared::space::Point;
use orebody_shared::spec::Job;
use plan::Plan;
use process::Launcher;
use stream::Session;
pub use supervisor::supervise_if_asked;
use tokio_util::sync::CancellationToken;

/// One attempt at one point.
#[derive(Clone, Debug)]
pub struct Task {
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

/// Runs one slot's simulations. Dropping it, or a running `evaluate`, ends their processes.
pub struct Runner {
    launcher: Launcher,
    cache: FileCache,
    scratch: PathBuf,
    plan: Option<Arc<Plan>>,
    /// A long-lived process of `plan`'s simulation, between two points.
    session: Option<Session>,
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
    task: Task,
    plan: Arc<Plan>,
    stop: CancellationToken,
}

impl Runner {
    /// `program` is the orebody binary. `scratch` is a directory for this runner alone.
    pub fn new(program: PathBuf, cache: FileCache, scratch: PathBuf) -> Self {
        let (launcher, scratch) = (Launcher::new(program), absolute(&scratch));
        Self { launcher, cache, scratch, plan: None, session: None }
    }

    /// Gives `None` if `stop` ended the simulation. Every file of the job must be in the cache.
    pub async fn evaluate(&mut self, task: &Task, stop: &CancellationToken) -> Option<Report> {
        let started = Instant::now();
        let mut logs = Logs::default();
        let result = match self.run(task, stop, &mut logs).await {
            Ok(outputs) => Ok(outputs),
            Err(Halt::Failed(failure)) => Err(failure),
            Err(Halt::Stopped) => return None,
        };
        let seconds = started.elapsed().as_secs_f64();
        Some(Report { result, seconds, stdout: logs.stdout.to_bytes(), stderr: logs.stderr.to_bytes() })
    }

    /// Where a task's simulation runs: in the task's directory, or in that of a long-lived process.
    pub fn working_directory(&self, task: &Task) -> PathBuf {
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

    async fn run(&mut self, task: &Task, stop: &CancellationToken, logs: &mut Logs) -> Result<Outputs, Halt> {
        if stop.is_cancelled() {
            return Err(Halt::Stopped);
        }
        let plan = self.plan_for(&task.job).await?;
        let directory = self.working_directory(task);
        let evaluation = Evaluation { task: task.clone(), plan, stop: stop.clone() };
        if command::is_long_lived(&task.job) {
            stream::evaluate(&evaluation, &directory, &mut self.session, &mut self.launcher, logs).await
        } else {
            one_shot::evaluate(&evaluation, &directory, &mut self.launcher, logs).await
        }
    }

    async fn plan_for(&mut self, job: &Arc<Job>) -> Result<Arc<Plan>, Halt> {
        if let Some(plan) = self.plan.as_ref().filter(|plan| plan.serves(job)) {
            return Ok(plan.clone());
        }
        self.shut_down().await;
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
