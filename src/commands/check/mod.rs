//! `orebody check`: validates a job, and tries one evaluation of it, and one of its cheap model.

mod view;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use orebody_master::Registry;
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Point;
use orebody_shared::spec::{self, Folder, Job, JobSource, LoadedJob};
use orebody_worker::simulation::{FileCache, Report, Runner, Task};
use tokio_util::sync::CancellationToken;
use view::{Document, Findings, Preview};

use crate::context::Context;
use crate::error::CommandError;
use crate::output;
use crate::process::{self, Signals};

#[derive(clap::Args)]
pub struct Arguments {
    /// The job file
    job: PathBuf,

    /// Override a key of the job file, as in --set simulation.timeout=10m
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Keep the evaluation's directory even if all goes well
    #[arg(long)]
    keep: bool,

    /// Where to make the evaluation's directory [default: the system's temporary directory]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
}

pub async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let source = JobSource::read(&arguments.job, &arguments.set).map_err(CommandError::usage)?;
    let folder = Folder::beside(&arguments.job);
    let loaded = spec::load(&source, &folder, &Registry).map_err(CommandError::usage)?;
    for warning in &loaded.warnings {
        output::note(format_args!("warning: {}", warning.trim_end()));
    }
    let scorer = Scorer::new(&loaded.job).map_err(CommandError::usage)?;
    let (point, origin) = choose_point(&loaded, &scorer);
    let LoadedJob { job, warnings, .. } = loaded;

    let (stop, seed) = (stop_on_signals()?, job.search.seed.unwrap_or(1));
    let bench = Bench { arguments: &arguments, context, folder: &folder, scorer: &scorer, stop, seed, point };
    let cheap_job = job.cheap_job();
    let mut document = bench.try_out(job, |task| Preview::new(task, origin, &folder, warnings)).await?;
    if let Some(job) = cheap_job.filter(|_| document.findings.error.is_none()) {
        let cheap = bench.try_out(job, |task| Preview::of_cheap(task, &folder)).await?;
        document.cheap = Some(Box::new(cheap));
    }
    if context.json {
        output::print_json(&document)?;
    }
    if let Some(explanation) = document.explain_failure() {
        return Err(CommandError::Failed(explanation));
    }
    output::note(format_args!("\nThe job works. Start it with: {}", run_command(&arguments, context)));
    Ok(())
}

/// What the true simulation and the cheap one are both tried with.
struct Bench<'a> {
    arguments: &'a Arguments,
    context: &'a Context,
    folder: &'a Folder,
    scorer: &'a Scorer,
    stop: CancellationToken,
    seed: u64,
    point: Point,
}

impl Bench<'_> {
    async fn try_out(
        &self,
        job: Job,
        preview: impl FnOnce(&Task) -> Result<Preview, CommandError>,
    ) -> Result<Document, CommandError> {
        let work = make_work_directory(self.arguments.work_dir.as_deref())?;
        let (point, directory) = (self.point.clone(), work.path().join("evaluation"));
        let task = Task { job: Arc::new(job), id: 1, seed: self.seed, point, directory };
        let preview = preview(&task)?;
        if !self.context.json {
            output::print(&preview)?;
        }
        let (report, directory) = evaluate(&task, self.folder, work.path(), &self.stop).await?;
        let mut findings = Findings::new(&task, self.scorer, report);
        if findings.error.is_some() || self.arguments.keep {
            findings.directory = Some(directory);
            let _ = std::fs::remove_dir_all(work.keep().join("cache"));
        }
        if !self.context.json {
            output::print(&findings)?;
        }
        Ok(Document { preview, findings, cheap: None })
    }
}

/// The first point that the job would have simulated, or else one that its constraints admit.
pub(super) fn choose_point(loaded: &LoadedJob, scorer: &Scorer) -> (Point, &'static str) {
    const TRIES: usize = 10_000;
    if let Some(given) = loaded.given.iter().find(|given| given.outputs.is_none()) {
        return (given.point.clone(), "the start point");
    }
    let space = loaded.job.space();
    let centre = space.point(&vec![0.5; space.dimension()]);
    if scorer.precheck(&centre) == 0.0 {
        return (centre, "the centre");
    }
    // Steps of unrelated irrational lengths spread points evenly through the box.
    let step = |axis: usize| (axis as f64 + std::f64::consts::PI).sqrt();
    let spread =
        |index: usize| (0..space.dimension()).map(|axis| (index as f64 * step(axis)).fract()).collect();
    let mut points = (0..TRIES).map(spread).map(|unit: Vec<f64>| space.point(&unit));
    match points.find(|point| scorer.precheck(point) == 0.0) {
        Some(point) => (point, "an admissible point, since the centre breaks a constraint"),
        None => (centre, "the centre, although it breaks a constraint"),
    }
}

pub(super) fn stop_on_signals() -> Result<CancellationToken, CommandError> {
    let (mut signals, stop) = (Signals::listen()?, CancellationToken::new());
    let signalled = stop.clone();
    tokio::spawn(async move {
        signals.stop().await;
        signalled.cancel();
    });
    Ok(stop)
}

pub(super) fn make_work_directory(parent: Option<&Path>) -> Result<tempfile::TempDir, CommandError> {
    let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
    let made = std::fs::create_dir_all(&parent)
        .and_then(|()| tempfile::Builder::new().prefix("orebody-check-").tempdir_in(&parent));
    made.map_err(|cause| {
        let parent = parent.display();
        CommandError::Failed(format!(
            "cannot make a directory in {parent}: {cause}\n  name another with --work-dir"
        ))
    })
}

/// Runs the task as a worker would. Gives the directory in which it ran.
pub(super) async fn evaluate(
    task: &Task,
    folder: &Folder,
    work: &Path,
    stop: &CancellationToken,
) -> Result<(Report, PathBuf), CommandError> {
    let cache = fill_cache(&task.job, folder, &work.join("cache"), stop)?;
    let mut runner = Runner::new(process::program()?, cache, work.to_owned());
    let report = runner.evaluate(task, stop).await;
    runner.shut_down().await;
    Ok((report.ok_or(CommandError::Interrupted)?, runner.working_directory(task)))
}

fn fill_cache(
    job: &Job,
    folder: &Folder,
    place: &Path,
    stop: &CancellationToken,
) -> Result<FileCache, CommandError> {
    let cache = FileCache::open(place).map_err(CommandError::failed)?;
    for file in job.simulation.files.iter().take_while(|_| !stop.is_cancelled()) {
        let copy = || {
            let mut writer = cache.writer(file)?;
            io::copy(
                &mut io::BufReader::with_capacity(1 << 20, File::open(folder.locate(&file.path))?),
                &mut writer,
            )?;
            writer.finish()
        };
        copy().map_err(|cause| {
            let (path, place) = (&file.path, place.display());
            CommandError::Failed(format!(
                "cannot copy {path} to {place}: {cause}\n  name another place with --work-dir"
            ))
        })?;
    }
    Ok(cache)
}

fn run_command(arguments: &Arguments, context: &Context) -> String {
    let job = arguments.job.to_string_lossy();
    let changes = arguments.set.iter().flat_map(|change| ["--set", change]);
    context.command(&["run", &job].into_iter().chain(changes).collect::<Vec<&str>>())
}
