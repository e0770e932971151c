//! `orebody run`

use crate::context::Context;
use crate::error::CommandError;
use crate::hosting::{Host, HostArguments};
use crate::submission::JobArguments;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    job: JobArguments,
    #[command(flatten)]
    host: HostArguments,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    context.refuse_remote("to run a job on another machine's master, use `orebody submit --wait`")?;
    let submission = arguments.job.read()?;
    Host::carry_through(context, arguments.host, async |client| submission.send(client).await).await
}
