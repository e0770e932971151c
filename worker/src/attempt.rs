//! One assignment, from fetching its files to a result on the disk.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use orebody_proto::named_numbers;
use orebody_proto::v1::{self, AttemptId};
use orebody_shared::access::AccessSource;
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::space::Point;
use orebody_shared::spec::{Job, Keep, Policy};
use tokio_util::sync::CancellationToken;

use crate::held::Held;
use crate::home::Home;
use crate::simulation::{FileCache, Report, Runner, Task};
use crate::{discard, on_disk, transfer};

/// A batch system signals every process of a job, and the simulation may die before the worker hears.
const SIGNAL_DELAY: f64 = 0.25;

pub struct Definition {
    run_name: String,
    pub is_cheap: bool,
    job: Result<Arc<Job>, String>,
    has_files: tokio::sync::Mutex<bool>,
}

impl From<v1::JobDefinition> for Definition {
    fn from(sent: v1::JobDefinition) -> Self {
        let job = serde_json::from_str(&sent.job_json).map_err(|cause| {
            format!(
                "this worker cannot read the job: {cause}\n  install the master's version of orebody on it"
            )
        });
        Self { run_name: sent.name, is_cheap: sent.cheap, job, has_files: false.into() }
    }
}

/// What all attempts of a worker share.
pub struct Site {
    pub home: Home,
    pub cache: FileCache,
    pub access: AccessSource,
}

pub struct Attempt {
    pub id: AttemptId,
    pub seed: u64,
    pub point: Vec<f64>,
    pub definition: Arc<Definition>,
    pub site: Arc<Site>,
    pub stop: CancellationToken,
}

impl Attempt {
    /// `None` if it was stopped.
    pub async fn run(self, runner: &mut Runner) -> Option<Held> {
        let directory = self.site.home.active(self.id);
        let Some(report) = self.simulate(runner, &directory).await else {
            discard(directory).await;
            return None;
        };
        let (held, site) = (self.describe(report, &directory), self.site);
        let saved = held.clone();
        if let Err(cause) = on_disk(move || saved.save(&site.home)).await {
            tracing::warn!("a result is held in memory only, since it cannot be written: {cause}");
        }
        Some(held)
    }

    async fn simulate(&self, runner: &mut Runner, directory: &Path) -> Option<Report> {
        let job = match self.stop.run_until_cancelled(self.prepare()).await? {
            Ok(job) => job,
            Err(message) => {
                let result = Err(Failure::new(FailureKind::Launch, message));
                return Some(Report { result, seconds: 0.0, stdout: Vec::new(), stderr: Vec::new() });
            }
        };
        let (id, point) = (self.id.evaluation, Point(self.point.clone()));
        let task = Task { job, id, seed: self.seed, point, directory: directory.to_owned() };
        let report = runner.evaluate(&task, &self.stop).await?;
        match report.result.as_ref().map_err(|failure| failure.kind) {
            Ok(_) => set_collected_aside(runner.working_directory(&task), task).await,
            // Perhaps the cache has been cleaned out.
            Err(FailureKind::Launch) => *self.definition.has_files.lock().await = false,
            Err(_) => {
                let doubt = Duration::from_secs_f64(report.seconds.min(SIGNAL_DELAY));
                self.stop.run_until_cancelled(tokio::time::sleep(doubt)).await?;
            }
        }
        Some(report)
    }

    async fn prepare(&self) -> Result<Arc<Job>, String> {
        let job = self.definition.job.clone()?;
        let mut has_files = self.definition.has_files.lock().await;
        if !*has_files {
            transfer::fetch_missing(&self.site.access, &self.site.cache, &job.simulation.files)
                .await
                .map_err(|cause| format!("cannot fetch the job's files: {cause}"))?;
            *has_files = true;
        }
        Ok(job)
    }

    fn describe(&self, report: Report, directory: &Path) -> Held {
        let Policy { keep, collect, .. } =
            self.definition.job.as_ref().map(|job| job.policy.clone()).unwrap_or_default();
        let keep_if_failed = matches!(keep, Keep::BestAndFailed | Keep::Failed);
        let keep_if_best = matches!(keep, Keep::BestAndFailed | Keep::Best);
        let may_be_kept = keep == Keep::All || keep_if_failed || (keep_if_best && report.result.is_ok());
        let kept = (may_be_kept && directory.is_dir())
            .then(|| self.site.home.kept(&self.definition.run_name, self.id));
        let (outputs, failure) = match report.result {
            Ok(outputs) => (named_numbers(outputs), None),
            Err(failure) => (Vec::new(), Some(failure.into())),
        };
        let result = v1::AttemptResult {
            id: Some(self.id),
            point: self.point.clone(),
            failure,
            outputs,
            seconds: report.seconds,
            stdout: report.stdout,
            stderr: report.stderr,
            directory: kept.unwrap_or_default().to_string_lossy().into_owned(),
        };
        let directory = directory.to_string_lossy().into_owned();
        Held { result, directory, keep_if_failed, keep_if_best, keep_anyway: keep == Keep::All, collect }
    }
}

/// A long-lived process writes each point's files over the last one's.
async fn set_collected_aside(working_directory: PathBuf, task: Task) {
    if working_directory == task.directory || task.job.policy.collect.is_empty() {
        return;
    }
    let copy = move || -> io::Result<()> {
        for path in transfer::files_under(&working_directory, &task.job.policy.collect) {
            let destination = task.directory.join(&path);
            destination.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            std::fs::copy(working_directory.join(path), destination)?;
        }
        Ok(())
    };
    if let Err(cause) = on_disk(copy).await {
        tracing::warn!("the files to collect cannot be set aside: {cause}");
    }
}
