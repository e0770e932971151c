//! `orebody bench`

use std::path::PathBuf;
use std::time::Duration;

use orebody_analysis::figures::counted;
use serde_json::json;

use crate::bench::{Plan, PlanArguments, Pool, ResultsFile};
use crate::context::Context;
use crate::error::CommandError;
use crate::hosting::{Host, HostArguments};
use crate::output;
use crate::process::Signals;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    plan: PlanArguments,

    /// The CSV to write, for `orebody compare`
    #[arg(long, value_name = "CSV")]
    output: PathBuf,

    /// Charge each evaluation this long in the CSV, as if the simulation were an expensive one
    #[arg(long, value_name = "TIME", value_parser = super::positive_duration)]
    evaluation_time: Option<Duration>,

    /// Trials at a time [default: one for each slot here, or 8 if there are none]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    parallel: Option<u32>,

    /// Start a trial afresh if its job has changed. The others are kept
    #[arg(long)]
    new: bool,

    #[command(flatten)]
    host: HostArguments,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let plan = Plan::new(&arguments.plan)?;
    let mut results = ResultsFile::new(&arguments.output, &plan, arguments.evaluation_time)?;
    let mut signals = Signals::listen()?;
    let mut pool = Pool::new(Host::new(context, arguments.host), &plan, arguments.parallel, arguments.new);
    let ended = signals.unless_stopped(pool.run(&mut results, context)).await;
    let saved = results.save();
    let failures = signals.unless_stopped(pool.shut_down()).await?;
    saved?;

    let (csv, planned) = (arguments.output.to_string_lossy(), counted(plan.trials().len(), "trial"));
    let (done, written) = (results.trials(), format!("{} of {planned} are in {csv}", results.trials()));
    let references = results.references();
    for (problem, reference) in references.as_object().into_iter().flatten() {
        output::note(format_args!("the `objective` of {problem} is its hypervolume, up to {reference}"));
    }
    if context.json && matches!(ended, Ok(()) | Err(CommandError::Interrupted)) {
        output::print_json(
            &json!({ "output": csv, "planned": plan.trials().len(), "trials": results.json(), "references": references }),
        )?;
    }
    match ended {
        Ok(()) if failures.is_empty() => {
            let compare = context.command(&["compare", &csv, "--output", "comparison.html"]);
            output::note(format_args!(
                "wrote {} to {csv}\n  compare them with: {compare}",
                counted(done, "trial")
            ));
            Ok(())
        }
        Ok(()) => Err(CommandError::Failed(format!(
            "{}\n{written}; the other seeds of a trial that failed were not started",
            failures.join("\n")
        ))),
        Err(CommandError::Interrupted) => {
            output::note(format_args!("interrupted: {written}\n  the same command resumes the others"));
            Err(CommandError::Interrupted)
        }
        Err(error) => Err(error),
    }
}
