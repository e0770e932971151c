//! `orebody watch`

use super::RunName;
use crate::context::Context;
use crate::error::CommandError;
use crate::following::{follow_to_end, has_ended, status_of};

pub(crate) async fn execute(RunName { run }: RunName, context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    let status = status_of(&mut client, &run).await?;
    // A master that is only just starting is waited for.
    if !has_ended(&status) && client.connect().await.is_err() {
        let resume = context.command(&["resume", &run]);
        return Err(CommandError::Failed(format!(
            "no master is carrying {run} on\n  start `orebody master`, or: {resume}"
        )));
    }
    follow_to_end(&mut client, status, context).await
}
