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
pub(crate) struct Arguments {
    /// The run's name
    run: String,

    /// Where to put the files [default: RUN-best]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,

    /// Copy the whole directory that a worker kept of the best evaluation, in place of the files in `collect`
    #[arg(long)]
    kept: bool,
}

pub(crate) async fn execute(
    Arguments { run, output, kept }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    let mut client = context.client();
    let dir = output.unwrap_or_else(|| format!("{run}-best").into());
    let (evaluation, paths) = if kept {
        copy_kept(&mut client, &run, &dir).await?
    } else {
        download(&mut client, &run, &dir, context).await?
    };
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

async fn download(
    client: &mut Client,
    run: &str,
    to: &Path,
    context: &Context,
) -> Result<(u64, Vec<PathBuf>), CommandError> {
    let (status, Collected { evaluation, files }) = latest(client, run).await?;
    if files.is_empty() {
        let kept = match find_kept(client, &status).await? {
            Ok((id, directory)) => format!(
                "those of its best evaluation, {id}, are in {}\n  copy them with: {}",
                printable(&directory),
                context.command(&["fetch", run, "--kept"])
            ),
            Err(why) => why,
        };
        let advice = match status.collects {
            true => "the best wrote none of the files in `collect`, or ran before the job had that key",
            false => {
                "to have those of later evaluations sent, write `collect = [\"heads.out\"]` under [simulation]"
            }
        };
        return Err(CommandError::Failed(format!("run {run} has collected no files\n  {kept}\n  {advice}")));
    }
    if let Some(best) = status.best.filter(|best| best.id != evaluation) {
        tracing::warn!("the best evaluation is {}, but the master does not have its files", best.id);
    }
    let mut paths = Vec::new();
    for file in files.iter().filter(|file| is_contained(&file.path)) {
        let path = to.join(&file.path);
        client.download(&file.hash, &path).await?;
        paths.push(path);
    }
    Ok((evaluation, paths))
}

/// The best evaluation and its directory, or why that is out of reach.
async fn find_kept(
    client: &mut Client,
    status: &RunStatus,
) -> Result<Result<(u64, String), String>, CommandError> {
    let Some(id) = status.best.as_ref().map(|best| best.id) else {
        return Ok(Err("it has no best evaluation yet".to_owned()));
    };
    let attempts = client.get_logs(v1::LogsRequest { run: status.run.clone(), id }).await?.attempts;
    let kept =
        attempts.into_iter().filter(|it| it.outcome == "ok").find_map(|it| Some((it.directory?, it.worker)));
    // The path is a worker's word, so only a kept directory's will do.
    let is_here =
        |path: &Path| path.is_dir() && path.ancestors().nth(2).is_some_and(|kept| kept.ends_with("kept"));
    Ok(match kept {
        Some((directory, _)) if is_here(directory.as_ref()) => Ok((id, directory)),
        Some((directory, worker)) => Err(printable(&format!(
            "worker {worker} kept those of its best evaluation in {directory}, which is not on this machine"
        ))),
        None => Err(format!("the directory of its best evaluation, {id}, was not kept")),
    })
}

async fn copy_kept(client: &mut Client, run: &str, to: &Path) -> Result<(u64, Vec<PathBuf>), CommandError> {
    let status = status_of(client, run).await?;
    let (id, directory) = find_kept(client, &status)
        .await?
        .map_err(|why| CommandError::Failed(format!("run {run} has no files to copy\n  {why}")))?;
    let mut copied = Vec::new();
    copy_tree(directory.as_ref(), to, &mut copied).map_err(|cause| {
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
