//! Sending a job and those of its files that the master lacks.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;

use orebody_proto::v1::{self, control_client::ControlClient};
use orebody_proto::{Connection, MAX_MESSAGE_BYTES, read_chunks, several_at_once};
use orebody_shared::spec::{Folder, JobFile, JobSource};
use tonic::{Code, Status};

use super::route::remote;
use super::{Client, ClientError};

#[derive(Clone, Copy, Default)]
pub struct SubmitOptions {
    pub new_run: bool,
    pub accept_changes: bool,
}

impl Client {
    pub async fn submit(
        &mut self,
        source: &JobSource,
        folder: &Folder,
        files: &[JobFile],
        options: SubmitOptions,
    ) -> Result<v1::SubmitReply, ClientError> {
        let mut master = remote(self.connect().await?);
        let hashes = files.iter().map(|file| file.hash.clone()).collect();
        let missing = self.settle(master.find_missing_files(v1::FileIds { hashes }).await)?;
        let mut missing: HashSet<String> = missing.hashes.into_iter().collect();
        let missing = files.iter().filter(|file| missing.remove(&file.hash));
        let missing: Vec<_> = missing.map(|file| (file.clone(), folder.locate(&file.path))).collect();
        several_at_once(missing, |(file, path)| upload(master.clone(), file, path))
            .await
            .inspect_err(|_| self.connection = None)?;
        let JobSource { text, file_name, default_name, overrides } = source.clone();
        let request = v1::SubmitRequest {
            job_toml: text,
            file_name,
            default_name,
            overrides,
            files: files.iter().cloned().map(Into::into).collect(),
            new_run: options.new_run,
            accept_changes: options.accept_changes,
        };
        match master.submit(request).await {
            Err(status) if status.code() == Code::OutOfRange => Err(Status::invalid_argument(format!(
                "the paths of the job's files take more than {} MiB\n  pack the files in an archive",
                MAX_MESSAGE_BYTES >> 20
            ))
            .into()),
            reply => self.settle(reply),
        }
    }
}

async fn upload(
    mut master: ControlClient<Connection>,
    file: JobFile,
    path: PathBuf,
) -> Result<(), ClientError> {
    const WORTH_MENTIONING: u64 = 64 << 20;
    if file.size >= WORTH_MENTIONING {
        tracing::warn!("storing {} ({} MiB), which happens only once", file.path, file.size >> 20);
    }
    let (chunks, reading) = read_chunks(path.clone());
    let (stored, read) = tokio::join!(master.upload_file(chunks), reading);
    let stored = stored?.into_inner();
    let changed = || io::Error::other("it changed while it was being sent; submit the job again");
    read.and_then(|()| if stored.hash == file.hash { Ok(()) } else { Err(changed()) })
        .map_err(|cause| ClientError::File { path, cause })
}
