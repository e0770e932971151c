//! Sending a job and those of its files that the master lacks.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;

use orebody_proto::v1::{self, control_client::ControlClient};
use orebody_proto::{Connection, read_chunks};
use orebody_shared::spec::{Folder, JobFile, JobSource};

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
        for file in files.iter().filter(|file| missing.remove(&file.hash)) {
            self.upload(&mut master, file, folder.locate(&file.path)).await?;
        }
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
        self.settle(master.submit(request).await)
    }

    async fn upload(
        &mut self,
        master: &mut ControlClient<Connection>,
        file: &JobFile,
        path: PathBuf,
    ) -> Result<(), ClientError> {
        const WORTH_MENTIONING: u64 = 64 << 20;
        if file.size >= WORTH_MENTIONING {
            tracing::warn!("storing {} ({} MiB), which happens only once", file.path, file.size >> 20);
        }
        let (chunks, reading) = read_chunks(path.clone());
        let (stored, read) = tokio::join!(master.upload_file(chunks), reading);
        let stored = self.settle(stored)?;
        let changed = || io::Error::other("it changed while it was being sent; submit the job again");
        read.and_then(|()| if stored.hash == file.hash { Ok(()) } else { Err(changed()) })
            .map_err(|cause| ClientError::File { path, cause })
    }
}
