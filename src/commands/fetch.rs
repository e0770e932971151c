//! `orebody fetch`

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use orebody_master::Client;
use orebody_proto::v1::{self, Collected, RunStatus};
use orebody_shared::spec::is_contained;
use serde_json::json;

use crate::context::Context;
use crate::display::printable;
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
    let (status, Collected { mut evaluation, files }) = latest(&mut client, &run).await?;
    let dir = output.unwrap_or_else(|| format!("{run}-best").into());
    let mut paths = Vec::new();
    for file in files.iter().filter(|file| is_contained(&file.path)) {
        let path = dir.join(&file.path);
        client.download(&file.hash, &path).await?;
        paths.push(path);
    }
    if files.is_empty() {
        (evaluation, paths) = copy_kept(&mut client, &status, &dir).await?;
    } else if let Some(best) = status.best.filter(|best| best.id != evaluation) {
        tracing::warn!("the best evaluation is {}, but the master does not have its files", best.id);
    }
    let paths: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    if context.json {
        return output::print_json(&json!({ "id": evaluation, "files": paths }));
    }
    output::note(format_args!("the files of evaluation {evaluation}:"));
    paths.iter().try_for_each(output::print)
}

async fn latest(client: &mut Client, run: &str) -> Result<(RunStatus, Collected), CommandError> {
    let began = Instant::now();
    loop {
        let status = status_of(client, run).await?;
        let collected = client.list_collected(v1::RunName { run: run.to_owned() }).await?;
        let is_missing = status.best.as_ref().is_some_and(|best| best.id != collected.evaluation);
        if !(is_missing && status.collects && client.has_master() && began.elapsed() < PATIENCE) {
            return Ok((status, collected));
        }
        tokio::time::sleep(PATIENCE / 100).await;
    }
}

/// With nothing collected, the best evaluation's files may still be where its worker kept them.
async fn copy_kept(
    client: &mut Client,
    status: &RunStatus,
    to: &Path,
) -> Result<(u64, Vec<PathBuf>), CommandError> {
    let run = &status.run;
    let failed = |why: &str| CommandError::Failed(format!("run {run} has collected no files\n  {why}"));
    let id = status.best.as_ref().ok_or_else(|| failed("it has no best evaluation yet"))?.id;
    let attempts = client.get_logs(v1::LogsRequest { run: run.clone(), id }).await?.attempts;
    let kept =
        attempts.into_iter().filter(|it| it.outcome == "ok").find_map(|it| Some((it.directory?, it.worker)));
    let advice = match status.collects {
        true => "it wrote none of the files in `collect`, or ran before the job had that key",
        false => {
            "to have those of later evaluations sent, write `collect = [\"heads.out\"]` under [simulation]"
        }
    };
    let Some((directory, worker)) = kept else {
        return Err(failed(&format!("the directory of its best evaluation, {id}, was not kept\n  {advice}")));
    };
    let from = Path::new(&directory);
    // The path is a worker's word, so only a kept directory's will do.
    if !from.is_dir() || !from.ancestors().nth(2).is_some_and(|kept| kept.ends_with("kept")) {
        let (directory, worker) = (printable(&directory), printable(&worker));
        return Err(failed(&format!(
            "worker {worker} kept those of its best evaluation in {directory}, which is not on this machine\n  {advice}"
        )));
    }
    output::note(format_args!("nothing was collected, so this copies all of {}", printable(&directory)));
    let mut copied = Vec::new();
    copy_tree(from, to, &mut copied).map_err(|cause| {
        CommandError::Failed(format!("cannot copy {} to {}: {cause}", printable(&directory), to.display()))
    })?;
    copied.sort();
    Ok((id, copied))
}

/// Links to folders are not followed, since they may loop.
fn copy_tree(from: &Path, to: &Path, copied: &mut Vec<PathBuf>) -> io::Result<()> {
    let entries = fs::read_dir(from)?.collect::<io::Result<Vec<_>>>()?;
    fs::create_dir_all(to)?;
    if to.canonicalize()?.starts_with(from.canonicalize()?) {
        return Err(io::Error::other("one is inside the other"));
    }
    for entry in entries {
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_tree(&entry.path(), &target, copied)?;
        } else if entry.path().is_file() {
            fs::copy(entry.path(), &target)?;
            copied.push(target);
        }
    }
    Ok(())
}
