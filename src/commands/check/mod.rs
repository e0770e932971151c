//! `orebody check`: validates a job, and tries one evaluation of it, and one of its cheap model.

mod trial;
mod view;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use orebody_master::Registry;
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Point;
use orebody_shared::spec::{self, Folder, Job, JobSource, LoadedJob};
use orebody_worker::simulation::{Runner, WorkItem};
use tokio_util::sync::CancellationToken;
pub(super) use trial::Originals;
use view::{Document, Findings, Preview};

use crate::context::Context;
use crate::error::CommandError;
use crate::output;
use crate::process::Signals;

/// A simulation that takes more seconds than this is not run a second time.
const LONGEST_REPEATED: f64 = 600.0;

#[derive(clap::Args)]
pub(crate) struct Arguments {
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

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let source = JobSource::read(&arguments.job, &arguments.set).map_err(CommandError::usage)?;
    let folder = Folder::beside(&arguments.job);
    let loaded = spec::load(&source, &folder, &Registry).map_err(CommandError::usage)?;
    for warning in &loaded.warnings {
        output::note(format_args!("warning: {}", warning.trim_end()));
    }
    let scorer = Scorer::for_job(&loaded.job).map_err(CommandError::usage)?;
    let (point, origin) = choose_point(&loaded, &scorer);
    let LoadedJob { job, warnings, sources, .. } = loaded;
    let originals = Originals::new(&folder, &sources);

    let (stop, seed) = (stop_on_signals()?, job.search.seed.unwrap_or(1));
    let checker = Checker { arguments: &arguments, context, originals, scorer: &scorer, stop, seed, point };
    let cheap_job = job.cheap_job();
    let mut document = checker.try_out(job, |task| Preview::new(task, origin, &folder, warnings)).await?;
    if let Some(job) = cheap_job.filter(|_| document.findings.error.is_none()) {
        let cheap = checker.try_out(job, |task| Preview::of_cheap(task, &folder)).await?;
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
struct Checker<'a> {
    arguments: &'a Arguments,
    context: &'a Context,
    originals: Originals<'a>,
    scorer: &'a Scorer,
    stop: CancellationToken,
    seed: u64,
    point: Point,
}

impl Checker<'_> {
    async fn try_out(
        &self,
        job: Job,
        preview: impl FnOnce(&WorkItem) -> Result<Preview, CommandError>,
    ) -> Result<Document, CommandError> {
        let work = make_work_directory(self.arguments.work_dir.as_deref())?;
        let (point, directory) = (self.point.clone(), work.path().join("evaluation"));
        let task = WorkItem { job: Arc::new(job), id: 1, seed: self.seed, point, directory };
        let mut preview = preview(&task)?;
        if !self.context.json {
            output::print(&preview)?;
        }
        let mut runner = self.originals.runner(&task.job, work.path(), &self.stop)?;
        let findings = self.evaluate(&task, &mut runner, &mut preview.warnings).await;
        runner.shut_down().await;
        let mut findings = findings?;
        // A clean directory has been emptied into the evaluation's own.
        let is_moved = task.job.simulation.clean_directory == Some(true) && task.directory.is_dir();
        let directory = if is_moved { task.directory.clone() } else { runner.directory_for(&task) };
        if findings.error.is_some() || self.arguments.keep {
            findings.directory = Some(directory);
            let _ = std::fs::remove_dir_all(work.keep().join("cache"));
        }
        if !self.context.json {
            output::print(&findings)?;
        }
        Ok(Document { preview, findings, cheap: None })
    }

    /// A long-lived process that has left files gets the point again, to show what they do to the next one.
    async fn evaluate(
        &self,
        task: &WorkItem,
        runner: &mut Runner,
        warnings: &mut Vec<String>,
    ) -> Result<Findings, CommandError> {
        let report = runner.simulate(task, &self.stop).await.ok_or(CommandError::Interrupted)?;
        let is_repeatable = report.seconds <= LONGEST_REPEATED;
        let mut findings = Findings::new(task, self.scorer, report);
        let mut raised = runner.take_warnings();
        let is_written = |file: &&String| {
            [runner.directory_for(task), task.directory.clone()].iter().any(|place| place.join(file).exists())
        };
        let rejected = task.job.simulation.success.reject.iter().filter_map(|rule| rule.file.as_ref());
        let unwritten = rejected.filter(|file| findings.error.is_none() && !is_written(file));
        raised.extend(
            unwritten.map(|file| format!("`reject` looks in {file}, which the simulation did not write")),
        );
        raised.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
        warnings.extend(raised);

        if findings.error.is_none() && runner.has_left_files() && is_repeatable {
            output::note("trying a second point among those files");
            let again = WorkItem { id: 2, ..task.clone() };
            let report = runner.simulate(&again, &self.stop).await.ok_or(CommandError::Interrupted)?;
            let mut second = Findings::new(&again, self.scorer, report);
            if let Some(error) = &mut second.error {
                *error = format!(
                    "a second point fails among the files that the first one left\n  \
                     write clean_directory = true under [simulation]\n  {error}"
                );
                return Ok(second);
            }
        }
        let said = findings.error.iter().chain([&findings.stderr, &findings.stdout]);
        let missed = said
            .filter(|_| findings.error.is_some())
            .find_map(|text| self.originals.missed_by(&task.job, text));
        let advice = missed.map(|path| {
            format!("\n  {path} lies beside the job, but is not sent to the workers: add it to `files`")
        });
        if let Some((error, advice)) = findings.error.as_mut().zip(advice) {
            *error += &advice;
        }
        Ok(findings)
    }
}

/// The first point that the job would have simulated, or else one that its constraints admit.
pub(super) fn choose_point(loaded: &LoadedJob, scorer: &Scorer) -> (Point, &'static str) {
    const TRIES: usize = 10_000;
    if let Some(given) = loaded.given.iter().find(|given| given.outputs.is_none()) {
        return (given.point.clone(), "the start point");
    }
    let space = loaded.job.space();
    let centre = space.centre();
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

fn run_command(arguments: &Arguments, context: &Context) -> String {
    let job = arguments.job.to_string_lossy();
    let changes = arguments.set.iter().flat_map(|change| ["--set", change]);
    context.command(&["run", &job].into_iter().chain(changes).collect::<Vec<&str>>())
}
