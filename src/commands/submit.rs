//! `orebody submit`

use crate::context::Context;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::following::{follow_to_end, with_front};
use crate::output;
use crate::submission::JobArguments;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    job: JobArguments,

    /// Follow the run until it ends
    #[arg(long)]
    wait: bool,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let submission = arguments.job.read()?;
    let mut client = context.client();
    let status = submission.send(&mut client).await?;
    if arguments.wait {
        return follow_to_end(&mut client, status, context).await;
    }
    if context.json {
        return output::print_json(&json::status(&with_front(&mut client, &status).await?));
    }
    if status.state == "finished" {
        return output::print(summary::run(&with_front(&mut client, &status).await?));
    }
    output::print(summary::headline(&status))?;
    output::note(format_args!("  follow it with: {}", context.command(&["watch", &status.run])));
    Ok(())
}
