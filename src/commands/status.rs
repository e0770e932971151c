//! `orebody status`

use orebody_master::Overview;

use crate::context::Context;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::following::explain_failure;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name [default: list all runs]
    run: Option<String>,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    let Some(run) = arguments.run else { return list(&client.overviews(context.json).await?, context) };
    let overview = client.overview(&run, true).await?;
    if context.json {
        return output::print_json(&json::status(&overview));
    }
    output::print(summary::run(&overview))?;
    if overview.status.state == "failed" {
        return output::print(format_args!(
            "\n{}",
            explain_failure(&mut client, &overview.status, context).await
        ));
    }
    output::note(summary::next_steps(&overview, context));
    Ok(())
}

fn list(runs: &[Overview], context: &Context) -> Result<(), CommandError> {
    match runs {
        _ if context.json => output::print_json(&runs.iter().map(json::status).collect::<Vec<_>>()),
        [] => output::print("there are no runs yet"),
        _ => output::print(summary::list(runs)),
    }
}
