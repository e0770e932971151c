//! Reading a job at the master, from the files that came with it. A client's own checks are not trusted.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use orebody_shared::spec::limits::LARGEST_LOADED_JOB;
use orebody_shared::spec::{self, Job, JobFile, JobFiles, JobSource, LoadedJob};
use tokio::runtime::Handle;

use super::AdmissionError;
use crate::SharedCatalog;
use crate::store::Store;

pub(crate) async fn load_uploaded(
    store: &Store,
    catalog: SharedCatalog,
    source: JobSource,
    files: Vec<JobFile>,
) -> Result<LoadedJob, AdmissionError> {
    if let Some(file) = store.lock().await.first_absent(&files).await?.and_then(|place| files.get(place)) {
        let message = format!("the file {} has not been uploaded with that hash and size", file.path);
        return Err(AdmissionError::BadJob(message));
    }
    let files = files.into_iter().map(|file| (file.path.clone(), file)).collect();
    let uploaded = Uploaded { files, store: store.clone(), runtime: Handle::current() };
    let load = move || {
        let loaded = spec::load(&source, &uploaded, &*catalog).map_err(|error| error.to_string())?;
        check_size(&loaded.job).map(|()| loaded)
    };
    match tokio::task::spawn_blocking(load).await {
        Ok(loaded) => loaded.map_err(AdmissionError::BadJob),
        Err(cause) => Err(AdmissionError::BadJob(format!("the job could not be read: {cause}"))),
    }
}

/// No worker could be sent a larger one.
fn check_size(job: &Job) -> Result<(), String> {
    match serde_json::to_vec(job).map_err(|cause| cause.to_string())?.len() {
        size if size <= LARGEST_LOADED_JOB => Ok(()),
        size => Err(format!(
            "the job takes {} MiB with its observations and its files' paths, and the limit is {} MiB\n  \
             give the observations shorter names",
            size >> 20,
            LARGEST_LOADED_JOB >> 20
        )),
    }
}

struct Uploaded {
    files: BTreeMap<String, JobFile>,
    store: Store,
    runtime: Handle,
}

impl JobFiles for Uploaded {
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>> {
        // A job may name thousands of files one by one.
        let listed = match self.files.get(written) {
            Some(file) => vec![file.clone()],
            None => spec::select(self.files.values(), written),
        };
        if listed.is_empty() { Err(io::ErrorKind::NotFound.into()) } else { Ok(listed) }
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Read + '_>> {
        let file = self.files.get(path).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(Chunks { uploaded: self, hash: &file.hash, next: 0, current: Cursor::default() }))
    }
}

struct Chunks<'a> {
    uploaded: &'a Uploaded,
    hash: &'a str,
    next: u64,
    current: Cursor<Vec<u8>>,
}

impl Read for Chunks<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Uploaded { store, runtime, .. } = self.uploaded;
            let chunk = runtime.block_on(async { store.lock().await.chunk(self.hash, self.next).await });
            self.current = Cursor::new(chunk.map_err(io::Error::other)?.ok_or(io::ErrorKind::NotFound)?);
            self.next += 1;
        }
        self.current.read(buffer)
    }
}
