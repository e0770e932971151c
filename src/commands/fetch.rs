//! `orebody fetch`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use orebody_master::Client;
use orebody_proto::v1::{self, Collected};
use orebody_shared::spec::is_contained;
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::following::status_of;
use crate::output;

/// The files follow their result, so they may still be on their way when a run has just ended.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Arguments {
    /// The run's name
    run: String,

    /// Where to put the files [default: RUN-best]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub async fn execute(Arguments { run, output }: Arguments, context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    let Collected { evaluation, files } = latest(&mut client, &run).await?;
    let dir = output.unwrap_or_else(|| format!("{run}-best").into());
    let mut paths = Vec::new();
    for file in files.iter().filter(|file| is_contained(&file.path)) {
        let path = dir.join(&file.path);
        client.download(&file.hash, &path).await?;
        paths.push(path.display().to_string());
    }
    if context.json {
        return output::print_json(&json!({ "id": evaluation, "files": paths }));
    }
    output::note(format_args!("the files of evaluation {evaluation}:"));
    paths.iter().try_for_each(output::print)
}

async fn latest(client: &mut Client, run: &str) -> Result<Collected, CommandError> {
    let began = Instant::now();
    loop {
        let status = status_of(client, run).await?;
        let collected = client.list_collected(v1::RunName { run: run.to_owned() }).await?;
        let missing = status.best.map(|best| best.id).filter(|&best| best != collected.evaluation);
        if missing.is_some() && status.collects && client.has_master() && began.elapsed() < PATIENCE {
            tokio::time::sleep(PATIENCE / 100).await;
            continue;
        }
        if collected.files.is_empty() {
            let why = match status.collects {
                true => "its best evaluation, if it has one, wrote none of the files in `collect`",
                false => "name them in the job, as in `collect = [\"heads.out\"]` under [simulation]",
            };
            return Err(CommandError::Failed(format!("run {run} has collected no files\n  {why}")));
        }
        missing.inspect(|best| {
            tracing::warn!("the best evaluation is {best}, but the master does not have its files")
        });
        return Ok(collected);
    }
}
