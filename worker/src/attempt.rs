//! One assignment, from fetching its files to a result on the disk.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use orebody_proto::named_numbers;
use orebody_proto::v1::{self, AttemptId};
use orebody_shared::access::AccessSource;
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::space::Point;
use orebody_shared::spec::{Job, Keep, Policy};
use tokio_util::sync::CancellationToken;

use crate::held::Held;
use crate::home::Home;
use crate::simulation::{FileCache, Report, Runner, WorkItem, is_full_disk};
use crate::{discard, disk, on_disk, transfer};

/// Measuring a quicker simulation's directory would take a noticeable share of its time.
const WORTH_MEASURING: f64 = 1.0;

pub(crate) struct Definition {
    pub run_name: String,
    pub is_cheap: bool,
    job: Result<Arc<Job>, String>,
    has_files: tokio::sync::Mutex<bool>,
    has_warned: AtomicBool,
    /// The least room on the disk with which a simulation has succeeded.
    enough_room: AtomicU64,
}

impl From<v1::JobDefinition> for Definition {
    fn from(sent: v1::JobDefinition) -> Self {
        let job = Job::from_json(&sent.job_json).map(Arc::new).map_err(|cause| {
            format!(
                "this worker cannot read the job: {cause}\n  install the master's version of orebody on it"
            )
        });
        Self {
            run_name: sent.name,
            is_cheap: sent.cheap,
            job,
            has_files: false.into(),
            has_warned: false.into(),
            enough_room: u64::MAX.into(),
        }
    }
}

/// What all attempts of a worker share.
pub(crate) struct Resources {
    pub home: Home,
    pub cache: FileCache,
    pub access: AccessSource,
}

pub(crate) struct Attempt {
    pub id: AttemptId,
    pub seed: u64,
    pub point: Vec<f64>,
    pub definition: Arc<Definition>,
    pub resources: Arc<Resources>,
    pub stop: CancellationToken,
}

impl Attempt {
    /// `None` if it was stopped.
    pub(crate) async fn run(self, runner: &mut Runner) -> Option<Held> {
        let directory = self.resources.home.active(self.id);
        tracing::debug!("starting in {}", directory.display());
        let Some(report) = self.simulate(runner, &directory).await else {
            tracing::debug!("stopped, and handed back");
            discard(directory).await;
            return None;
        };
        match &report.result {
            Ok(outputs) => tracing::debug!(seconds = report.seconds, outputs = outputs.len(), "succeeded"),
            Err(failure) => {
                tracing::debug!(seconds = report.seconds, kind = ?failure.kind, "failed: {}", failure.message);
            }
        }
        let (held, resources) = (self.describe(report, &directory), self.resources);
        let saved = held.clone();
        if let Err(cause) = on_disk(move || saved.save(&resources.home)).await {
            tracing::warn!("a result is held in memory only, since it cannot be written: {cause}");
        }
        Some(held)
    }

    async fn simulate(&self, runner: &mut Runner, directory: &Path) -> Option<Report> {
        let job = match self.stop.run_until_cancelled(self.prepare()).await? {
            Ok(job) => job,
            Err(failure) => {
                return Some(Report {
                    result: Err(failure),
                    seconds: 0.0,
                    stdout: Vec::new(),
                    stderr: Vec::new(),
                });
            }
        };
        let (id, point) = (self.id.evaluation, Point(self.point.clone()));
        let task = WorkItem { job, id, seed: self.seed, point, directory: directory.to_owned() };
        let mut report = runner.simulate(&task, &self.stop).await?;
        if let Some(failure) = report.result.as_mut().err().filter(|failure| failure.is_workers_fault()) {
            self.free_room(failure, &runner.directory_for(&task)).await;
        }
        for warning in runner.take_warnings() {
            // Each evaluation's log has it too.
            if !self.definition.has_warned.swap(true, Ordering::Relaxed) {
                tracing::warn!("in evaluation {id} of {}, {warning}", self.definition.run_name);
            }
        }
        match report.result.as_ref().map_err(|failure| failure.kind) {
            Ok(_) => {
                self.note_room(&runner.directory_for(&task), report.seconds).await;
                set_collected_aside(runner.directory_for(&task), task).await;
            }
            // Perhaps the cache has been cleaned out.
            Err(FailureKind::Launch) => *self.definition.has_files.lock().await = false,
            Err(_) => {}
        }
        Some(report)
    }

    async fn note_room(&self, directory: &Path, seconds: f64) {
        let enough = &self.definition.enough_room;
        if seconds >= WORTH_MEASURING || enough.load(Ordering::Relaxed) == u64::MAX {
            let directory = directory.to_owned();
            let measure =
                move || Ok(disk::free_bytes(&directory).map(|free| free + disk::tree_bytes(&directory)));
            // One short of the limit, so that a disk which does not tell is not asked again.
            let room = on_disk(measure).await.ok().flatten().unwrap_or(u64::MAX - 1);
            enough.fetch_min(room, Ordering::Relaxed);
        }
    }

    /// The directory shows nothing about the point, and others need its room.
    async fn free_room(&self, failure: &mut Failure, directory: &Path) {
        let place = directory.to_owned();
        let size = on_disk(move || Ok(disk::tree_bytes(&place))).await.unwrap_or(0);
        // A solver that runs away fills any disk, and must not hold up its run for ever.
        if is_full_disk(&failure.message)
            && size / 9 > self.definition.enough_room.load(Ordering::Relaxed) / 10
        {
            let cause = format!("the simulation filled the disk by itself, with {} MiB", size >> 20);
            failure.message = format!("{cause}\n  {}", failure.message);
        }
        discard(directory.to_owned()).await;
    }

    async fn prepare(&self) -> Result<Arc<Job>, Failure> {
        let job =
            self.definition.job.clone().map_err(|message| Failure::new(FailureKind::Launch, message))?;
        let mut has_files = self.definition.has_files.lock().await;
        if !*has_files {
            transfer::fetch_missing(&self.resources.access, &self.resources.cache, &job.simulation.files)
                .await
                .map_err(|cause| Failure::of_worker(format!("cannot fetch the job's files: {cause}")))?;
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
            .then(|| self.resources.home.kept(&self.definition.run_name, self.id));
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
async fn set_collected_aside(working_directory: PathBuf, task: WorkItem) {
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
