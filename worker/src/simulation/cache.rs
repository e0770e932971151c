//! A worker's copies of jobs' files, named by their content.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use orebody_shared::spec::JobFile;
use tempfile::NamedTempFile;

const PARTIAL_PREFIX: &str = "partial-";

/// A smaller file is quicker to check against its hash before each job than to sync once.
const WORTH_A_SYNC: u64 = 1 << 20;

/// A transfer that has not grown for this long was left by a worker that died.
const ABANDONED_AFTER: Duration = Duration::from_secs(6 * 3600);

/// A file appears whole or not at all, so several workers may share the directory.
#[derive(Clone, Debug)]
pub struct FileCache {
    directory: Arc<Path>,
}

/// Takes a file's content. Dropping it before `finish` leaves nothing behind.
#[derive(Debug)]
pub struct CacheWriter {
    partial: NamedTempFile,
    hasher: blake3::Hasher,
    expected: JobFile,
    destination: PathBuf,
}

impl FileCache {
    pub fn open(dir: &Path) -> io::Result<Self> {
        fs::create_dir_all(dir)?;
        for entry in fs::read_dir(dir)?.flatten() {
            let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
            let partial = entry.file_name().to_string_lossy().starts_with(PARTIAL_PREFIX);
            if partial && age().is_some_and(|age| age > ABANDONED_AFTER) {
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(Self { directory: std::path::absolute(dir)?.into() })
    }

    pub fn contains(&self, file: &JobFile) -> bool {
        let Ok(path) = self.locate(file) else { return false };
        let has_its_hash =
            |content: Vec<u8>| blake3::hash(&content).to_hex().eq_ignore_ascii_case(&file.hash);
        fs::metadata(&path).is_ok_and(|found| found.is_file() && found.len() == file.size)
            && (file.size >= WORTH_A_SYNC || fs::read(path).is_ok_and(has_its_hash))
    }

    pub fn writer(&self, file: &JobFile) -> io::Result<CacheWriter> {
        let destination = self.locate(file)?;
        // Cleaners of scratch space remove directories under long-running workers.
        fs::create_dir_all(&self.directory)?;
        let partial = tempfile::Builder::new().prefix(PARTIAL_PREFIX).tempfile_in(&self.directory)?;
        Ok(CacheWriter { partial, hasher: blake3::Hasher::new(), expected: file.clone(), destination })
    }

    pub(super) fn locate(&self, file: &JobFile) -> io::Result<PathBuf> {
        let hash = blake3::Hash::from_hex(&file.hash).map_err(|_| {
            io::Error::new(io::ErrorKind::InvalidInput, format!("the hash of {} is malformed", file.path))
        })?;
        Ok(self.directory.join(hash.to_hex().as_str()))
    }
}

impl CacheWriter {
    /// Checks the content against its hash, and puts it in the cache.
    pub fn finish(self) -> io::Result<()> {
        let hash = self.hasher.finalize().to_hex();
        if self.hasher.count() != self.expected.size || !hash.eq_ignore_ascii_case(&self.expected.hash) {
            let message = format!("the content of {} does not match its hash", self.expected.path);
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        self.partial.as_file().set_permissions(Permissions::from_mode(0o400))?;
        // Otherwise a power cut could leave a file of the right name and size with other content.
        if self.expected.size >= WORTH_A_SYNC {
            self.partial.as_file().sync_data()?;
        }
        self.partial.persist(&self.destination)?;
        Ok(())
    }
}

impl Write for CacheWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.partial.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.partial.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mesh() -> JobFile {
        let hash = blake3::hash(b"nodes").to_hex().to_string();
        JobFile { path: "mesh.dat".into(), hash, size: 5, executable: false }
    }

    fn writer_with(cache: &FileCache, content: &[u8]) -> CacheWriter {
        let mut writer = cache.writer(&mesh()).unwrap();
        writer.write_all(content).unwrap();
        writer
    }

    #[test]
    fn two_workers_may_fetch_one_file_at_once() {
        let directory = tempfile::tempdir().unwrap();
        let caches = [(); 2].map(|()| FileCache::open(directory.path()).unwrap());
        let writers = caches.each_ref().map(|cache| writer_with(cache, b"nodes"));
        assert!(!caches[0].contains(&mesh()));
        writers.into_iter().for_each(|writer| writer.finish().unwrap());
        assert!(caches[0].contains(&mesh()));
        assert_eq!(fs::read(caches[1].locate(&mesh()).unwrap()).unwrap(), b"nodes");
    }

    #[test]
    fn damaged_or_unfinished_content_leaves_nothing() {
        let directory = tempfile::tempdir().unwrap();
        let cache = FileCache::open(directory.path()).unwrap();
        assert_eq!(writer_with(&cache, b"nodez").finish().unwrap_err().kind(), io::ErrorKind::InvalidData);
        drop(writer_with(&cache, b"nod"));
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_small_file_that_a_power_cut_garbled_is_fetched_again() {
        let directory = tempfile::tempdir().unwrap();
        let cache = FileCache::open(directory.path()).unwrap();
        fs::write(cache.locate(&mesh()).unwrap(), [0; 5]).unwrap();
        assert!(!cache.contains(&mesh()));
        writer_with(&cache, b"nodes").finish().unwrap();
        assert!(cache.contains(&mesh()));
    }

    #[test]
    fn a_hash_cannot_name_another_place() {
        let directory = tempfile::tempdir().unwrap();
        fs::write(directory.path().join("outside"), "nodes").unwrap();
        let cache = FileCache::open(&directory.path().join("cache")).unwrap();
        let file = JobFile { hash: "../outside".into(), ..mesh() };
        assert!(!cache.contains(&file) && cache.writer(&file).is_err());
    }

    #[test]
    fn only_abandoned_transfers_are_cleared() {
        let directory = tempfile::tempdir().unwrap();
        let cache = FileCache::open(directory.path()).unwrap();
        let (old, live) = (writer_with(&cache, b"no"), writer_with(&cache, b"nodes"));
        old.partial.as_file().set_modified(std::time::UNIX_EPOCH).unwrap();
        FileCache::open(directory.path()).unwrap();
        assert!(!old.partial.path().exists());
        live.finish().unwrap();
    }
}
