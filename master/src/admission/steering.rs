//! Pausing, resuming and cancelling.

use orebody_proto::v1::steer_request::Action;

use super::AdmissionError;
use crate::record::{Progress, RunId, RunState, StopReason};
use crate::store::{Database, StoreError};

/// Asking for the state that a run has already is no error, so a script may repeat itself.
pub(crate) async fn steer(database: &mut Database, run: RunId, action: Action) -> Result<(), AdmissionError> {
    let mut progress = database.progress(run).await?;
    match (action, progress.state) {
        (Action::Unspecified, _) | (Action::Resume, RunState::Finished) => return Ok(()),
        (Action::Resume, state) => {
            let retry_failures = state == RunState::Failed && progress.ok == 0;
            return Ok(carry_on(database, run, progress, retry_failures).await?);
        }
        (Action::Pause, RunState::Running | RunState::Paused) => progress.state = RunState::Paused,
        (Action::Cancel, RunState::Running | RunState::Paused | RunState::Cancelled) => {
            progress.end(RunState::Cancelled, StopReason::Cancelled, None);
        }
        (_, state) => {
            let state = if state == RunState::Cancelled { "been cancelled" } else { state.into() };
            let wanted = if action == Action::Pause { "paused" } else { "cancelled" };
            return Err(AdmissionError::Ended { run: database.plan(run).await?.name.clone(), state, wanted });
        }
    }
    Ok(database.save_progress(run, &progress).await?)
}

pub(super) async fn carry_on(
    database: &mut Database,
    run: RunId,
    mut progress: Progress,
    retry_failures: bool,
) -> Result<(), StoreError> {
    if retry_failures {
        progress.failed = progress.failed.saturating_sub(database.reopen_failures(run).await?);
    }
    (progress.state, progress.stop_reason, progress.error) = (RunState::Running, None, None);
    database.save_progress(run, &progress).await
}
