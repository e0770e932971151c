//! Noticing that the database's files were deleted or replaced. SQLite would go on writing to what it has open.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// SQLite's header, and the first pages of its tables, where the runs' random ids stand.
const FINGERPRINTED: u64 = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Loss {
    /// The path leads nowhere, or to another file. What is open is still whole.
    Unlinked,
    /// The same, for the write-ahead log alone.
    LogUnlinked,
    /// Another program has written over the open file.
    Overwritten,
}

pub(super) struct Identity {
    database: Opened,
    log: Option<Opened>,
    /// As of this process's last write.
    modified: SystemTime,
    fingerprint: (u64, blake3::Hash),
}

/// It must outlive the connection: closing any descriptor of a file drops SQLite's locks on it.
struct Opened {
    path: PathBuf,
    file: File,
}

impl Opened {
    fn at(path: PathBuf) -> io::Result<Self> {
        Ok(Self { file: File::open(&path)?, path })
    }

    /// `None` if the path no longer leads to this file.
    fn metadata(&self) -> io::Result<Option<Metadata>> {
        let is_gone = |cause: &io::Error| {
            matches!(
                cause.kind(),
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::StaleNetworkFileHandle
            )
        };
        match self.path.metadata().and_then(|named| Ok((named, self.file.metadata()?))) {
            Ok((named, open)) => Ok(((named.dev(), named.ino()) == (open.dev(), open.ino())).then_some(open)),
            Err(cause) if is_gone(&cause) => Ok(None),
            Err(cause) => Err(cause),
        }
    }

    fn fingerprint(&self) -> io::Result<(u64, blake3::Hash)> {
        let length = self.file.metadata()?.len();
        let mut start = vec![0; length.min(FINGERPRINTED) as usize];
        self.file.read_exact_at(&mut start, 0)?;
        Ok((length, blake3::hash(&start)))
    }
}

pub(super) fn log_path(database: &Path) -> PathBuf {
    // SQLite keeps the log beside the file that a link leads to.
    let mut path = database.canonicalize().unwrap_or_else(|_| database.to_owned()).into_os_string();
    path.push("-wal");
    path.into()
}

impl Identity {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let database = Opened::at(path.to_owned())?;
        Ok(Self {
            log: Opened::at(log_path(path)).ok(),
            modified: database.file.metadata()?.modified()?,
            fingerprint: database.fingerprint()?,
            database,
        })
    }

    /// Takes the content as it is for this process's own work.
    pub(super) fn note_write(&mut self) -> io::Result<()> {
        self.modified = self.database.file.metadata()?.modified()?;
        self.fingerprint = self.database.fingerprint()?;
        Ok(())
    }

    pub(super) fn loss(&mut self) -> io::Result<Option<Loss>> {
        let Some(now) = self.database.metadata()? else { return Ok(Some(Loss::Unlinked)) };
        if (now.modified()?, now.len()) != (self.modified, self.fingerprint.0) {
            // The time alone proves nothing: people touch files to keep them from a purge.
            if self.database.fingerprint()? != self.fingerprint {
                return Ok(Some(Loss::Overwritten));
            }
            self.modified = now.modified()?;
        }
        let has_log = self.log.as_ref().map_or(Ok(true), |log| log.metadata().map(|it| it.is_some()))?;
        Ok((!has_log).then_some(Loss::LogUnlinked))
    }

    /// SQLite would apply a log that is left behind to whatever database it finds beside it.
    pub(super) fn remove_log(&self) {
        if let Some(log) = self.log.as_ref().filter(|log| matches!(log.metadata(), Ok(Some(_)))) {
            let _ = std::fs::remove_file(&log.path);
        }
    }
}
