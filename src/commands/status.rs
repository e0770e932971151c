//! `orebody status`

use orebody_proto::v1::{Empty, RunStatus};

use crate::context::Context;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::following::{explain_failure, status_of};
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name [default: list all runs]
    run: Option<String>,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    let Some(run) = arguments.run else { return list(&client.list_runs(Empty {}).await?.runs, context) };
    let status = status_of(&mut client, &run).await?;
    if context.json {
        return output::print_json(&json::status(&status));
    }
    output::print(summary::run(&status))?;
    if status.state == "failed" {
        return output::print(format_args!("\n{}", explain_failure(&mut client, &status, context).await));
    }
    output::note(summary::next_steps(&status, context));
    Ok(())
}

fn list(runs: &[RunStatus], context: &Context) -> Result<(), CommandError> {
    match runs {
        _ if context.json => output::print_json(&runs.iter().map(json::status).collect::<Vec<_>>()),
        [] => output::print("there are no runs yet"),
        _ => output::print(summary::list(runs)),
    }
}
