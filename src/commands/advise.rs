//! `orebody advise`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use orebody_analysis::advice::{Advice, Conditions, Kind};
use orebody_analysis::figures::time;
use orebody_master::Registry;
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Axis;
use orebody_shared::spec::limits::LARGEST_BATCH;
use orebody_shared::spec::{self, Folder, Job, JobSource, LoadedJob};
use orebody_worker::simulation::WorkItem;

use super::check;
use crate::context::Context;
use crate::display::{self, printable};
use crate::error::CommandError;
use crate::{output, process};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The job file
    job: PathBuf,

    /// The time available [default: the job's search.time, or else its evaluations are kept]
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    time: Option<Duration>,

    /// The slots of all workers together [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=LARGEST_BATCH))]
    slots: Option<u32>,

    /// How long one evaluation takes [default: one is run, and timed]
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    evaluation_time: Option<Duration>,

    /// Override a key of the job file, as in --set search.noisy=true
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let source = JobSource::read(&arguments.job, &arguments.set).map_err(CommandError::usage)?;
    let folder = Folder::beside(&arguments.job);
    let loaded = spec::load(&source, &folder, &Registry).map_err(CommandError::usage)?;
    let (job, slots) = (&loaded.job, arguments.slots.unwrap_or_else(process::cores));
    if !job.objectives.is_empty() {
        return Err(CommandError::usage(
            "the advice rests on trials with one objective, and this job has several\n  \
             keep `auto`, or try others on a cheap stand-in with `orebody bench`",
        ));
    }
    if slots < job.policy.slots {
        return Err(CommandError::Usage(format!(
            "one evaluation takes {} slots, but there are only {slots}\n  give more with --slots",
            job.policy.slots
        )));
    }
    let evaluation_seconds = match arguments.evaluation_time {
        Some(given) => given.as_secs_f64(),
        None => time_one_evaluation(&loaded, &folder, &arguments.command("check", &[], context)).await?,
    };
    let available = arguments.time.or(job.search.time);
    let conditions = Conditions {
        kind: kind(job),
        variables: job.space().dimension(),
        points: count_points(job).filter(|_| !job.search.noisy),
        slots: u64::from(slots / job.policy.slots.max(1)),
        evaluation_seconds,
        seconds: available.map(|time| time.as_secs_f64()),
        budget: job.search.evaluations,
    };
    let advice = conditions.advise().ok_or_else(|| {
        CommandError::Usage(format!(
            "{} is too short for one round, since an evaluation takes {}\n  allow more with --time",
            time(conditions.seconds.unwrap_or_default()),
            time(evaluation_seconds)
        ))
    })?;
    let printed = if context.json {
        output::print_json(&advice)
    } else {
        let keys = search_keys(&advice, job, available);
        let slots = slots.to_string();
        let changes = keys.iter().map(|(key, value)| format!("search.{key}={}", value.trim_matches('"')));
        let changes: Vec<String> = changes.collect();
        let mut words = vec!["--slots", &slots];
        words.extend(changes.iter().flat_map(|change| ["--set", change]));
        output::print(display::advice::text(&advice, &keys, &arguments.command("run", &words, context)))
    };
    advice.warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
    printed
}

impl Arguments {
    /// Another command on the same job.
    fn command(&self, name: &str, more: &[&str], context: &Context) -> String {
        let job = self.job.to_string_lossy();
        let changes = self.set.iter().flat_map(|change| ["--set", change]);
        context.command(&Vec::from_iter([name, &job].into_iter().chain(changes).chain(more.iter().copied())))
    }
}

fn kind(job: &Job) -> Kind {
    match (job.search.noisy, job.constraints.is_empty()) {
        (true, _) => Kind::Noisy,
        (false, false) => Kind::Constrained,
        (false, true) => Kind::Plain,
    }
}

fn count_points(job: &Job) -> Option<u64> {
    let space = job.space();
    (0..space.dimension()).try_fold(1_u64, |points, coordinate| match space.axis(coordinate) {
        Axis::Continuous => None,
        Axis::Ordered { levels } | Axis::Unordered { levels } => points.checked_mul(levels),
    })
}

/// With their values in TOML.
fn search_keys(advice: &Advice, job: &Job, time: Option<Duration>) -> Vec<(&'static str, String)> {
    let choice = &advice.choice;
    let mut keys = vec![
        ("strategy", format!("\"{}\"", choice.strategy)),
        ("batch", choice.batch.to_string()),
        ("evaluations", choice.evaluations.to_string()),
    ];
    keys.extend(time.map(|time| ("time", format!("\"{}\"", humantime::format_duration(time)))));
    // The job's options are those of its own strategy.
    if choice.strategy != job.search.strategy && !job.search.options.is_empty() {
        keys.push(("options", "{}".to_owned()));
    }
    keys
}

/// `check_command` would show more of a failure.
async fn time_one_evaluation(
    loaded: &LoadedJob,
    folder: &Folder,
    check_command: &str,
) -> Result<f64, CommandError> {
    output::note("timing one evaluation, whose result is not stored; --evaluation-time skips this");
    let scorer = Scorer::for_job(&loaded.job).map_err(CommandError::usage)?;
    let (stop, work) = (check::stop_on_signals()?, check::make_work_directory(None)?);
    let task = WorkItem {
        job: Arc::new(loaded.job.clone()),
        id: 1,
        seed: loaded.job.search.seed.unwrap_or(1),
        point: check::choose_point(loaded, &scorer).0,
        directory: work.path().join("evaluation"),
    };
    let mut runner = check::Originals::new(folder, &loaded.sources).runner(&task.job, work.path(), &stop)?;
    let report = runner.simulate(&task, &stop).await;
    runner.shut_down().await;
    let report = report.ok_or(CommandError::Interrupted)?;
    match report.result.and_then(|outputs| scorer.score(&task.point, &outputs)) {
        Ok(_) => Ok(report.seconds.max(1e-6)),
        Err(failure) => Err(CommandError::Failed(format!(
            "the evaluation failed, so its time says nothing: {}\n  see why with: {check_command}",
            printable(failure.message.lines().next().unwrap_or_default())
        ))),
    }
}
