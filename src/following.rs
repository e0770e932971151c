//! Following a run to its end, through restarts of its master.

use std::time::{Duration, Instant};

use orebody_master::{Client, ClientError, Overview};
use orebody_proto::v1::{self, RunStatus};

use crate::context::Context;
use crate::display::progress::Progress;
use crate::display::{json, summary};
use crate::error::CommandError;
use crate::output;

const QUICKEST_POLL: Duration = Duration::from_millis(10);
const SLOWEST_POLL: Duration = Duration::from_millis(200);
const LONGEST_REST: Duration = Duration::from_secs(3);

pub(crate) fn has_ended(status: &RunStatus) -> bool {
    !matches!(&*status.state, "running" | "paused")
}

pub(crate) struct Follower {
    pub status: RunStatus,
    front: Option<v1::Front>,
    progress: Progress,
    began: Instant,
    /// A status that has a million outputs takes the master's time.
    last_answer_took: Duration,
}

impl Follower {
    pub(crate) fn new(status: RunStatus) -> Self {
        Self {
            progress: Progress::new(&status),
            status,
            front: None,
            began: Instant::now(),
            last_answer_took: Duration::ZERO,
        }
    }

    /// Shows the status, waits a moment, and gets the next one.
    pub(crate) async fn step(&mut self, client: &mut Client) -> Result<(), CommandError> {
        // Only an answer tells whether the run has a front.
        if !self.last_answer_took.is_zero() {
            self.progress.show(&self.status, self.front.as_ref());
        }
        let pause = (self.began.elapsed() / 20).clamp(QUICKEST_POLL, SLOWEST_POLL);
        tokio::time::sleep(pause.max(LONGEST_REST.min(4 * self.last_answer_took))).await;
        let asked = Instant::now();
        let answer = client.overview(&self.status.run, false).await;
        self.last_answer_took = asked.elapsed();
        match answer {
            Ok(Overview { status, front }) => (self.status, self.front) = (status, front),
            Err(error) if error.is_passing() => self.status.served = false,
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

pub(crate) async fn status_of(client: &mut Client, run: &str) -> Result<RunStatus, ClientError> {
    client.get_status(v1::RunName { run: run.to_owned() }).await
}

/// With its points.
pub(crate) async fn front_of(client: &mut Client, run: &str) -> Result<(RunStatus, v1::Front), CommandError> {
    let Overview { status, front } = client.overview(run, true).await?;
    let help = "give its job [objectives], and run that with --accept-changes: the results so far are used";
    let lacking = || CommandError::Failed(format!("run {run} has one objective, and so no front\n  {help}"));
    Ok((status, front.ok_or_else(lacking)?))
}

/// A run that has a front is shown as it is now, so that the two agree.
pub(crate) async fn with_front(client: &mut Client, status: &RunStatus) -> Result<Overview, ClientError> {
    let latest = client.overview(&status.run, true).await?;
    Ok(if latest.front.is_some() { latest } else { status.clone().into() })
}

pub(crate) async fn follow_to_end(
    client: &mut Client,
    status: RunStatus,
    context: &Context,
) -> Result<(), CommandError> {
    let run = status.run.clone();
    let follow = async {
        let mut follower = Follower::new(status);
        while !has_ended(&follower.status) {
            follower.step(client).await?;
        }
        Ok(follower.status)
    };
    match crate::process::Signals::listen()?.unless_stopped(follow).await {
        Ok(status) => conclude(client, &status, context).await,
        Err(CommandError::Interrupted) => {
            output::note(format_args!(
                "{run} goes on; follow it again with: {}",
                context.command(&["watch", &run])
            ));
            Err(CommandError::Interrupted)
        }
        Err(error) => Err(error),
    }
}

/// Shows the result of a run that has ended. It is an error unless the run finished.
pub(crate) async fn conclude(
    client: &mut Client,
    status: &RunStatus,
    context: &Context,
) -> Result<(), CommandError> {
    let overview = &with_front(client, status).await?;
    if context.json {
        output::print_json(&json::status(overview))?;
    } else if status.best.is_some() || status.state == "finished" {
        output::print(summary::run(overview))?;
    }
    match &*status.state {
        "finished" => {
            output::note(summary::next_steps(overview, context));
            Ok(())
        }
        "cancelled" => {
            let resume = context.command(&["resume", &status.run]);
            Err(CommandError::Failed(format!(
                "run {} was cancelled\n  carry it on with: {resume}",
                status.run
            )))
        }
        _ => Err(CommandError::Failed(explain_failure(client, status, context).await)),
    }
}

pub(crate) async fn explain_failure(client: &mut Client, status: &RunStatus, context: &Context) -> String {
    let mut attempt = None;
    let first = status.first_failure.filter(|_| status.stop_reason.as_deref() == Some("failures"));
    if let Some(id) = first {
        let logs = client.get_logs(v1::LogsRequest { run: status.run.clone(), id }).await;
        let attempts = logs.map(|logs| logs.attempts).unwrap_or_default();
        attempt = attempts.into_iter().max_by_key(|attempt| attempt.outcome == "failed");
    }
    summary::failure(status, first.zip(attempt), context)
}
