//! `orebody cancel`

use orebody_proto::v1::steer_request::Action;

use super::RunName;
use crate::context::Context;
use crate::error::CommandError;
use crate::steering::steer_and_report;

pub(crate) async fn execute(RunName { run }: RunName, context: &Context) -> Result<(), CommandError> {
    steer_and_report(&mut context.client(), &run, Action::Cancel, context).await
}
