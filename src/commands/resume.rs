//! `orebody resume`

use orebody_proto::v1::steer_request::Action;

use crate::context::Context;
use crate::error::CommandError;
use crate::following::status_of;
use crate::hosting::{Host, HostArguments};
use crate::steering::{steer, steer_and_report};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name
    run: String,
    #[command(flatten, next_help_heading = "With no master alive")]
    host: HostArguments,
}

pub(crate) async fn execute(
    Arguments { run, host }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    let mut client = context.client();
    status_of(&mut client, &run).await?;
    if client.has_master() {
        return steer_and_report(&mut client, &run, Action::Resume, context).await;
    }
    Host::carry_through(context, host, async |client| steer(client, &run, Action::Resume).await).await
}
