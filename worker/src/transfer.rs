//! Files to and from the master. They have connections of their own, so they never delay a heartbeat.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use orebody_proto::v1::{self, work_client::WorkClient};
use orebody_proto::{Connection, describe_status, dial, is_broken_connection, read_chunks, several_at_once};
use orebody_shared::access::AccessSource;
use orebody_shared::spec::JobFile;
use tonic::{Code, Status};

use crate::backoff::Backoff;
use crate::on_disk;
use crate::simulation::FileCache;

enum TransferError {
    /// The master is away, or its token is changing.
    Transient,
    Permanent(String),
}

impl From<Status> for TransferError {
    fn from(status: Status) -> Self {
        let passing = is_broken_connection(&status) || status.code() == Code::Unauthenticated;
        if passing { Self::Transient } else { Self::Permanent(describe_status(&status)) }
    }
}

impl From<io::Error> for TransferError {
    fn from(cause: io::Error) -> Self {
        Self::Permanent(cause.to_string())
    }
}

/// Waits for as long as the master is away.
async fn retry<F: Future<Output = Result<(), TransferError>>>(
    access: &AccessSource,
    transfer: impl Fn(WorkClient<Connection>) -> F,
) -> Result<(), String> {
    let mut backoff = Backoff::default();
    loop {
        if let Ok(access) = access.read()
            && let Ok(connection) = dial(&access).await
        {
            match transfer(WorkClient::new(connection)).await {
                Ok(()) => return Ok(()),
                Err(TransferError::Permanent(cause)) => return Err(cause),
                Err(TransferError::Transient) => {}
            }
        }
        tokio::time::sleep(backoff.pause()).await;
    }
}

async fn missing(cache: &FileCache, files: &[JobFile]) -> Vec<JobFile> {
    let (cache, mut missing) = (cache.clone(), files.to_vec());
    missing.sort_by(|one, other| one.hash.cmp(&other.hash));
    missing.dedup_by(|one, other| one.hash == other.hash);
    let check = move || Ok(missing.into_iter().filter(|file| !cache.contains(file)).collect());
    on_disk(check).await.unwrap_or_default()
}

pub(crate) async fn fetch_missing(
    access: &AccessSource,
    cache: &FileCache,
    files: &[JobFile],
) -> Result<(), String> {
    if missing(cache, files).await.is_empty() {
        return Ok(());
    }
    let fetch_all = |master: WorkClient<Connection>| async move {
        several_at_once(missing(cache, files).await, |file| fetch(master.clone(), cache.clone(), file)).await
    };
    retry(access, fetch_all).await
}

async fn fetch(
    mut master: WorkClient<Connection>,
    cache: FileCache,
    file: JobFile,
) -> Result<(), TransferError> {
    let mut chunks = master.fetch_file(v1::FileId { hash: file.hash.clone() }).await?.into_inner();
    let mut writer = on_disk(move || cache.writer(&file)).await?;
    while let Some(chunk) = chunks.message().await? {
        writer = on_disk(move || writer.write_all(&chunk.data).map(|()| writer)).await?;
    }
    Ok(on_disk(move || writer.finish()).await?)
}

/// Sends the files, and the files under the folders, that `names` names in `dir`.
pub(crate) async fn send_collected(
    access: &AccessSource,
    id: v1::AttemptId,
    dir: &Path,
    names: &[String],
) -> Result<(), String> {
    let (root, names) = (dir.to_owned(), names.to_vec());
    let paths = &on_disk(move || Ok(files_under(&root, &names))).await.unwrap_or_default();
    let send_all = |mut master: WorkClient<Connection>| async move {
        let mut files = Vec::new();
        for path in paths {
            let (chunks, reading) = read_chunks(dir.join(path));
            let (stored, read) = tokio::join!(master.upload_output(chunks), reading);
            read?;
            let (path, hash) = (path.to_string_lossy().into_owned(), stored?.into_inner().hash);
            files.push(v1::File { path, hash, ..Default::default() });
        }
        master.collect(v1::CollectRequest { id: Some(id), files }).await?;
        Ok(())
    };
    retry(access, send_all).await
}

/// Relative to `root`. Links to folders are not followed, since they may loop.
pub(crate) fn files_under(root: &Path, names: &[String]) -> Vec<PathBuf> {
    let mut unseen: Vec<PathBuf> = names.iter().map(|name| Path::new(name).components().collect()).collect();
    let mut files = Vec::new();
    while let Some(relative) = unseen.pop() {
        let path = root.join(&relative);
        if path.is_file() {
            files.push(relative);
        } else if !path.is_symlink() {
            let entries = std::fs::read_dir(path).into_iter().flatten().flatten();
            unseen.extend(entries.map(|entry| relative.join(entry.file_name())));
        }
    }
    files
}
