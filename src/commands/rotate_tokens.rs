//! `orebody rotate-tokens`

use orebody_proto::v1::RotateRequest;
use orebody_shared::access::{CLIENT_FILE, WORKER_FILE};
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Replace the client's token [default: both]
    #[arg(long)]
    client: bool,

    /// Replace the workers' token [default: both]
    #[arg(long)]
    worker: bool,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let (client, worker) = (arguments.client || !arguments.worker, arguments.worker || !arguments.client);
    context.client().rotate_tokens(RotateRequest { client, worker }).await?;
    let files: Vec<&str> =
        [client.then_some(CLIENT_FILE), worker.then_some(WORKER_FILE)].into_iter().flatten().collect();
    if context.json {
        return output::print_json(&json!({ "rewritten": files }));
    }
    let files = files.join(" and ");
    output::print(format_args!(
        "rewrote {files} in the master's directory; copies elsewhere must be made again"
    ))
}
