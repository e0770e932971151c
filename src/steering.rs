//! What `pause`, `resume` and `cancel` share.

use orebody_master::Client;
use orebody_proto::v1::{RunStatus, SteerRequest, steer_request::Action};

use crate::context::Context;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::following::with_front;
use crate::output;

pub(crate) async fn steer(client: &mut Client, run: &str, action: Action) -> Result<RunStatus, CommandError> {
    Ok(client.steer(SteerRequest { run: run.to_owned(), action: action.into() }).await?)
}

pub(crate) async fn steer_and_report(
    client: &mut Client,
    run: &str,
    action: Action,
    context: &Context,
) -> Result<(), CommandError> {
    let status = &steer(client, run, action).await?;
    if context.json {
        return output::print_json(&json::status(&with_front(client, status).await?));
    }
    output::print(summary::headline(status))?;
    if status.state == "paused" && status.running > 0 {
        output::print(format_args!("  {} running simulation(s) will finish, and be stored", status.running))?;
    }
    Ok(())
}
