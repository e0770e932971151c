//! `orebody cancel`

use orebody_proto::v1::steer_request::Action;

use super::RunName;
use crate::context::Context;
use crate::error::CommandError;
use crate::steering::{report_change, steer};

pub(crate) async fn execute(RunName { run }: RunName, context: &Context) -> Result<(), CommandError> {
    report_change(&steer(&mut context.client(), &run, Action::Cancel).await?, context)
}
