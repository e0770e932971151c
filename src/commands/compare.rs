//! `orebody compare`

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use orebody_analysis::compare::tables::{self, ABOUT_COUNTS, ABOUT_INDEX, ABOUT_LEVELS, ABOUT_SPEED};
use orebody_analysis::compare::{Comparison, Settings};
use orebody_analysis::progress::Levels;
use orebody_analysis::restarts::Quantile;
use orebody_analysis::study::{Reader, Study};
use orebody_shared::spec::Goal;

use crate::context::Context;
use crate::display::{printable, table};
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Files with the columns algorithm, problem, trial, seconds and objective, and optionally evaluations,
    /// batch and goal
    #[arg(required = true, value_name = "CSV")]
    files: Vec<PathBuf>,

    /// The algorithm that the others are measured against; NAME@P picks one batch [default: the first]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    baseline: Option<String>,

    /// Also write a page of tables and plots
    #[arg(long, value_name = "HTML", visible_alias = "html")]
    output: Option<PathBuf>,

    /// Higher objectives are better, where the column goal does not say
    #[arg(long)]
    maximize: bool,

    /// How long the algorithms are restarted for [default: as long as the baseline's trials can tell]
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    horizon: Option<Duration>,

    /// The outcomes that the speed matches: 0.5 is the median, and 0.95 a bad day. Each may have a :WEIGHT
    #[arg(long, value_name = "P,…", default_value = "0.5", value_delimiter = ',', value_parser = quantile)]
    quantiles: Vec<Quantile>,

    /// The values to which the speed-up is measured: even, relative, or a list of them
    #[arg(long, default_value = "even", allow_hyphen_values = true, value_parser = levels)]
    levels: Levels,

    /// Of the one-tailed t-tests
    #[arg(long, value_name = "P", default_value = "0.05", value_parser = significance)]
    significance: f64,

    /// Simulated series of restarts, for each algorithm and problem
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(100..=10_000_000))]
    resamples: u32,
}

fn number_between(text: &str, low: f64, high: f64) -> Option<f64> {
    text.trim().parse().ok().filter(|&number| low < number && number < high)
}

fn quantile(text: &str) -> Result<Quantile, &'static str> {
    let (probability, weight) = text.split_once(':').unwrap_or((text, "1"));
    Ok(Quantile {
        probability: number_between(probability, 0.0, 1.0)
            .ok_or("a quantile lies between 0 and 1, as 0.95 does")?,
        weight: number_between(weight, 0.0, 1e9).ok_or("a weight is a positive number, as in 0.95:2")?,
    })
}

fn levels(text: &str) -> Result<Levels, &'static str> {
    let values = || text.split(',').map(|it| number_between(it, f64::MIN, f64::MAX)).collect::<Option<_>>();
    match &*text.to_lowercase() {
        "even" => Ok(Levels::Even),
        "relative" => Ok(Levels::Relative),
        _ => values()
            .map(Levels::Given)
            .ok_or("write even, relative, or values of the objective, as in 10,1,0.1"),
    }
}

fn significance(text: &str) -> Result<f64, &'static str> {
    number_between(text, 0.0, 0.5).ok_or("it lies between 0 and 0.5, as 0.05 does")
}

pub(crate) fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let study = read(&arguments.files, if arguments.maximize { Goal::Maximize } else { Goal::Minimize })?;
    if let Some(page) = arguments.output.as_deref().filter(|page| is_among(page, &arguments.files)) {
        return Err(CommandError::Usage(format!(
            "--output would overwrite {}\n  it names the page to write, as in --output comparison.html",
            page.display()
        )));
    }
    let settings = Settings {
        baseline: arguments.baseline,
        resamples: arguments.resamples as usize,
        quantiles: arguments.quantiles,
        horizon: arguments.horizon.map(|horizon| horizon.as_secs_f64()),
        levels: arguments.levels,
        significance: arguments.significance,
    };
    let comparison =
        study.compare(settings).map_err(|error| CommandError::Usage(printable(&error.to_string())))?;
    // The page and the warnings must not depend on whether stdout is read to its end.
    let page = arguments
        .output
        .map(|path| (std::fs::write(&path, orebody_analysis::page::html(&study, &comparison)), path));
    let printed =
        if context.json { output::print_json(&comparison) } else { output::print(text(&comparison)) };
    for warning in &comparison.warnings {
        output::note(format_args!("warning: {}", printable(warning)));
    }
    match page {
        Some((Ok(()), path)) => output::note(format_args!("wrote {}", path.display())),
        Some((Err(cause), path)) => {
            return Err(CommandError::Failed(format!("cannot write {}: {cause}", path.display())));
        }
        None => {}
    }
    printed
}

fn is_among(path: &Path, others: &[PathBuf]) -> bool {
    path.canonicalize()
        .is_ok_and(|path| others.iter().any(|other| other.canonicalize().is_ok_and(|it| it == path)))
}

fn read(files: &[PathBuf], goal: Goal) -> Result<Study, CommandError> {
    let mut reader = Reader::default();
    for path in files {
        let shown = path.display();
        let file = File::open(path).map_err(|cause| {
            CommandError::Usage(format!("cannot read {shown}: {cause}\n  `orebody bench` writes such a file"))
        })?;
        reader.add(file).map_err(|error| CommandError::Usage(printable(&format!("{shown}: {error}"))))?;
    }
    Ok(reader.finish(goal))
}

/// The verdict comes last, where a terminal leaves it in sight.
fn text(comparison: &Comparison) -> String {
    let mut parts = Vec::new();
    for problem in &comparison.problems {
        let goal = if problem.goal == Goal::Maximize { "higher" } else { "lower" };
        parts.push(printable(&format!("== {} ({goal} is better)", problem.problem)));
        let results = Some(tables::results(problem, &comparison.baseline));
        let all = [results, tables::levels(problem, &comparison.baseline), tables::restarts(problem)];
        parts.extend(all.iter().flatten().map(|rows| table(rows)));
    }
    let has_levels = comparison.problems.iter().any(|problem| !problem.levels.is_empty());
    let notes =
        has_levels.then_some(ABOUT_LEVELS).into_iter().chain([ABOUT_SPEED, ABOUT_COUNTS, ABOUT_INDEX]);
    parts.extend([
        "== Overall".to_owned(),
        table(&tables::standings(comparison)),
        Vec::from_iter(notes).join("\n"),
    ]);
    parts.join("\n\n")
}
