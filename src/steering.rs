//! What `pause`, `resume` and `cancel` share.

use orebody_master::Client;
use orebody_proto::v1::{RunStatus, SteerRequest, steer_request::Action};

use crate::context::Context;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::output;

pub(crate) async fn steer(client: &mut Client, run: &str, action: Action) -> Result<RunStatus, CommandError> {
    Ok(client.steer(SteerRequest { run: run.to_owned(), action: action.into() }).await?)
}

pub(crate) fn report_change(status: &RunStatus, context: &Context) -> Result<(), CommandError> {
    if context.json {
        return output::print_json(&json::status(status));
    }
    output::print(summary::headline(status))?;
    if status.state == "paused" && status.running > 0 {
        output::print(format_args!("  {} running simulation(s) will finish, and be stored", status.running))?;
    }
    Ok(())
}
