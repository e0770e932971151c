//! Reading a job at the master, from the files that came with it. A client's own checks are not trusted.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use orebody_shared::spec::{self, JobFile, JobFiles, JobSource, LoadedJob};
use tokio::runtime::Handle;

use super::AdmissionError;
use crate::registry::Registry;
use crate::store::Store;

pub async fn load_uploaded(
    store: &Store,
    source: JobSource,
    files: Vec<JobFile>,
) -> Result<LoadedJob, AdmissionError> {
    for file in &files {
        if store.lock().await.file_size(&file.hash).await? != Some(file.size) {
            let message = format!("the file {} has not been uploaded with that hash and size", file.path);
            return Err(AdmissionError::BadJob(message));
        }
    }
    let files = files.into_iter().map(|file| (file.path.clone(), file)).collect();
    let uploaded = Uploaded { files, store: store.clone(), runtime: Handle::current() };
    match tokio::task::spawn_blocking(move || spec::load(&source, &uploaded, &Registry)).await {
        Ok(loaded) => loaded.map_err(|error| AdmissionError::BadJob(error.to_string())),
        Err(cause) => Err(AdmissionError::BadJob(format!("the job could not be read: {cause}"))),
    }
}

struct Uploaded {
    files: BTreeMap<String, JobFile>,
    store: Store,
    runtime: Handle,
}

impl JobFiles for Uploaded {
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>> {
        let listed = spec::select(self.files.values(), written);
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
