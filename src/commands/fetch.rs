//! `orebody fetch`

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use orebody_master::Client;
use orebody_proto::v1::{self, Collected, FrontPoint, RunStatus};
use orebody_shared::spec::is_contained;
use serde_json::json;

use crate::context::Context;
use crate::display::printable;
use crate::error::CommandError;
use crate::following::{front_of, status_of};
use crate::output;

/// The files follow their result, so they may still be on their way when a run has just ended.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name
    run: String,

    /// A point on the run's front [default: the best]
    id: Option<u64>,

    /// Fetch every point on the front, each into a folder named for its id
    #[arg(long, conflicts_with = "id")]
    front: bool,

    /// Where to put the files [default: RUN-best, RUN-ID or RUN-front]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,

    /// Copy the whole directory that a worker kept, in place of the files in `collect`
    #[arg(long)]
    kept: bool,
}

pub(crate) async fn execute(
    Arguments { run, id, front, output, kept }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    let mut client = context.client();
    let which = id.map_or(if front { "front" } else { "best" }.to_owned(), |id| id.to_string());
    let dir = output.unwrap_or_else(|| format!("{run}-{which}").into());
    let fetched = if front || id.is_some() {
        from_front(&mut client, &run, id, kept, &dir).await?
    } else if kept {
        vec![copy_kept(&mut client, &run, &dir).await?]
    } else {
        vec![download(&mut client, &run, &dir, context).await?]
    };
    let shown = |paths: &[PathBuf]| Vec::from_iter(paths.iter().map(|path| path.display().to_string()));
    if context.json {
        let mut documents = fetched.iter().map(|(id, paths)| json!({ "id": id, "files": shown(paths) }));
        return output::print_json(&if front {
            documents.collect()
        } else {
            documents.next().unwrap_or_default()
        });
    }
    for (evaluation, paths) in fetched {
        output::note(format_args!("the files of evaluation {evaluation}:"));
        shown(&paths).iter().try_for_each(output::print)?;
    }
    Ok(())
}

/// Waits for as long as files keep coming.
async fn latest_front(client: &mut Client, run: &str) -> Result<(RunStatus, Vec<FrontPoint>), CommandError> {
    let (mut fewest_missing, mut since) = (usize::MAX, Instant::now());
    loop {
        let (status, front) = front_of(client, run).await?;
        let missing = front.points.iter().filter(|point| point.files.is_empty()).count();
        if missing < fewest_missing {
            (fewest_missing, since) = (missing, Instant::now());
        }
        if !(missing > 0 && status.collects && client.has_master() && since.elapsed() < PATIENCE / 4) {
            return Ok((status, front.points));
        }
        tokio::time::sleep(PATIENCE / 100).await;
    }
}

/// All of its points, or `only` one. Those without files are named in a warning, unless none has any.
async fn from_front(
    client: &mut Client,
    run: &str,
    only: Option<u64>,
    kept: bool,
    to: &Path,
) -> Result<Vec<(u64, Vec<PathBuf>)>, CommandError> {
    let (status, mut points) = latest_front(client, run).await?;
    points.retain(|point| only.is_none_or(|id| id == point.id));
    if points.is_empty() {
        return Err(CommandError::Failed(match only {
            Some(id) => {
                format!("evaluation {id} is not on the front of run {run}\n  only the front's files are kept")
            }
            None => format!("run {run} has no feasible point yet"),
        }));
    }
    let (mut fetched, mut lacking) = (Vec::new(), Vec::new());
    for FrontPoint { id, files, .. } in points {
        let dir = if only.is_some() { to.to_owned() } else { to.join(id.to_string()) };
        if kept {
            match find_kept(client, run, Some(id)).await? {
                Ok((_, directory)) => fetched.push((id, copy_directory(&directory, &dir)?)),
                Err(why) => lacking.push(why),
            }
        } else if !files.is_empty() {
            fetched.push((id, download_all(client, &files, &dir).await?));
        } else if status.collects {
            lacking.push(format!(
                "evaluation {id} wrote none of the files in `collect`, or was outdone when it ran"
            ));
        } else {
            lacking.push(
                "the job has no `collect`; --kept copies the directories that workers have kept".to_owned(),
            );
        }
    }
    match lacking.first() {
        Some(why) if fetched.is_empty() => {
            return Err(CommandError::Failed(format!("run {run} has no such files\n  {why}")));
        }
        Some(why) => tracing::warn!("{} of the front's points have no files; {why}", lacking.len()),
        None => {}
    }
    Ok(fetched)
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
        let kept = match find_kept(client, run, status.best.as_ref().map(|best| best.id)).await? {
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
    Ok((evaluation, download_all(client, &files, to).await?))
}

async fn download_all(
    client: &mut Client,
    files: &[v1::File],
    to: &Path,
) -> Result<Vec<PathBuf>, CommandError> {
    let mut paths = Vec::new();
    for file in files.iter().filter(|file| is_contained(&file.path)) {
        let path = to.join(&file.path);
        client.download(&file.hash, &path).await?;
        paths.push(path);
    }
    Ok(paths)
}

/// The evaluation and its directory, or why that is out of reach.
async fn find_kept(
    client: &mut Client,
    run: &str,
    id: Option<u64>,
) -> Result<Result<(u64, String), String>, CommandError> {
    let Some(id) = id else {
        return Ok(Err("it has no best evaluation yet".to_owned()));
    };
    let attempts = client.get_logs(v1::LogsRequest { run: run.to_owned(), id }).await?.attempts;
    let kept =
        attempts.into_iter().filter(|it| it.outcome == "ok").find_map(|it| Some((it.directory?, it.worker)));
    // The path is a worker's word, so only a kept directory's will do.
    let is_here =
        |path: &Path| path.is_dir() && path.ancestors().nth(2).is_some_and(|kept| kept.ends_with("kept"));
    Ok(match kept {
        Some((directory, _)) if is_here(directory.as_ref()) => Ok((id, directory)),
        Some((directory, worker)) => Err(printable(&format!(
            "worker {worker} kept those of evaluation {id} in {directory}, which is not on this machine"
        ))),
        None => Err(format!("the directory of evaluation {id} was not kept")),
    })
}

async fn copy_kept(client: &mut Client, run: &str, to: &Path) -> Result<(u64, Vec<PathBuf>), CommandError> {
    let status = status_of(client, run).await?;
    let (id, directory) = find_kept(client, run, status.best.map(|best| best.id))
        .await?
        .map_err(|why| CommandError::Failed(format!("run {run} has no files to copy\n  {why}")))?;
    Ok((id, copy_directory(&directory, to)?))
}

fn copy_directory(directory: &str, to: &Path) -> Result<Vec<PathBuf>, CommandError> {
    let mut copied = Vec::new();
    copy_tree(directory.as_ref(), to, &mut copied).map_err(|cause| {
        CommandError::Failed(format!("cannot copy {} to {}: {cause}", printable(directory), to.display()))
    })?;
    copied.sort();
    Ok(copied)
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
