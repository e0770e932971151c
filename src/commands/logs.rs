//! `orebody logs`

use std::path::Path;

use orebody_proto::v1::{AttemptLog, LogsRequest};

use crate::context::Context;
use crate::display::{json, printable};
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name
    run: String,
    /// The evaluation's id
    id: u64,

    /// The id is one of the cheap model's evaluations, which are counted apart
    #[arg(long)]
    cheap: bool,
}

pub(crate) async fn execute(
    Arguments { run, id, cheap }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    let (mut client, request) = (context.client(), LogsRequest { run, id });
    let logs = if cheap { client.get_cheap_logs(request).await? } else { client.get_logs(request).await? };
    if context.json {
        return output::print_json(&json::logs(&logs));
    }
    if logs.attempts.is_empty() {
        output::note(format_args!(
            "evaluation {id} has not been simulated: it is pending, or its result was known"
        ));
    }
    logs.attempts.iter().try_for_each(|attempt| output::print(printable(&describe(attempt))))
}

fn describe(attempt: &AttemptLog) -> String {
    let outcome = match &*attempt.outcome {
        "running" => "running; its output comes when it ends",
        "doubted" => "failed, perhaps through the worker's fault",
        "excused" => "failed, which does not count against the point",
        "duplicate" => "ended after another attempt",
        outcome => outcome,
    };
    let mut lines = vec![format!("== attempt {} on {}: {outcome}", attempt.attempt, attempt.worker)];
    lines.extend(attempt.error.clone());
    lines.extend(attempt.directory.iter().map(|directory| {
        // On another machine, the folder above it is missing too.
        let path = Path::new(directory);
        let is_dropped = !path.exists() && path.parent().is_some_and(Path::exists);
        let state = if is_dropped { "which is no longer kept" } else { "while it is kept" };
        format!("its directory, {state}: {directory}")
    }));
    for (name, log) in [("stdout", &attempt.stdout), ("stderr", &attempt.stderr)] {
        if !log.is_empty() {
            lines.push(format!(
                "-- {name}\n{}",
                String::from_utf8_lossy(log).replace("\r\n", "\n").trim_end()
            ));
        }
    }
    lines.join("\n")
}
