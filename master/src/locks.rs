//! Who may use a directory. One master owns it; while none does, commands take turns with the database.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use orebody_shared::access::host_name;

use crate::store::is_failure_to_write;

pub(crate) const MASTER_LOCK: &str = "master.lock";
const DATABASE_LOCK: &str = "database.lock";

/// A master that has just been killed takes a moment to let go.
const DYING_TIME: Duration = Duration::from_millis(500);
const READING_TIME: Duration = Duration::from_secs(600);
const RETRY: Duration = Duration::from_millis(5);

#[derive(Debug, thiserror::Error)]
pub enum LockError {
    #[error(
        "another master is already running on {}: {owner}\n  \
         send jobs to it with `orebody submit`, or choose another --dir",
        dir.display()
    )]
    Owned { dir: PathBuf, owner: String },
    #[error("another command has been using the database in {} for minutes\n  let it finish", .0.display())]
    Busy(PathBuf),
    #[error(
        "cannot lock {}: {cause}\n  \
         the directory must be writable, on a file system with locks (for Lustre, mounted with `flock`)",
        path.display()
    )]
    Io { path: PathBuf, cause: io::Error },
}

/// Held for as long as it lives.
pub(crate) struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // A child between fork and exec shares the descriptor, so closing it might not be enough.
        let _ = self.0.unlock();
    }
}

fn try_lock(path: PathBuf) -> Result<Option<Lock>, LockError> {
    let file = OpenOptions::new().append(true).create(true).open(&path);
    match file.map_err(TryLockError::Error).and_then(|file| file.try_lock().map(|()| file)) {
        Ok(file) => Ok(Some(Lock(file))),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(LockError::Io { path, cause }),
    }
}

async fn wait_for_lock(path: PathBuf, patience: Duration) -> Result<Option<Lock>, LockError> {
    let began = Instant::now();
    loop {
        let lock = try_lock(path.clone())?;
        if lock.is_some() || began.elapsed() > patience {
            return Ok(lock);
        }
        tokio::time::sleep(RETRY).await;
    }
}

pub(crate) enum DatabaseAccess {
    Exclusive(Lock),
    /// The directory cannot be written. Writers are kept out if it has a lock file.
    ReadOnly(Option<Lock>),
}

/// `None` while another process has the database.
pub(crate) fn try_lock_database(dir: &Path) -> Result<Option<DatabaseAccess>, LockError> {
    match try_lock(dir.join(DATABASE_LOCK)) {
        Err(LockError::Io { path, cause }) if is_failure_to_write(&cause) => {
            let file = File::open(path).map_err(TryLockError::Error);
            Ok(match file.and_then(|file| file.try_lock_shared().map(|()| Lock(file))) {
                Err(TryLockError::WouldBlock) => None,
                locked => Some(DatabaseAccess::ReadOnly(locked.ok())),
            })
        }
        locked => Ok(locked?.map(DatabaseAccess::Exclusive)),
    }
}

/// The master that last said it owns the directory, if it is on another machine.
///
/// Some file systems keep locks apart for each machine, so such a master is asked before the locks are believed.
pub(crate) fn owner_elsewhere(dir: &Path) -> Option<String> {
    owner(dir).filter(|owner| !owner.ends_with(&format!(" on {}", host_name())))
}

fn owner(dir: &Path) -> Option<String> {
    let text = std::fs::read_to_string(dir.join(MASTER_LOCK)).ok()?;
    Some(text.trim().to_owned()).filter(|owner| !owner.is_empty())
}

pub(crate) struct Ownership {
    _database: Lock,
    master: Lock,
}

impl Ownership {
    pub(crate) async fn take(dir: &Path) -> Result<Self, LockError> {
        let mut master =
            wait_for_lock(dir.join(MASTER_LOCK), DYING_TIME).await?.ok_or_else(|| LockError::Owned {
                dir: dir.to_owned(),
                owner: owner(dir).unwrap_or_else(|| "starting".to_owned()),
            })?;
        // This only informs, so a full disk must not stop it.
        let _ = master
            .0
            .set_len(0)
            .and_then(|()| writeln!(master.0, "process {} on {}", std::process::id(), host_name()));
        let database = wait_for_lock(dir.join(DATABASE_LOCK), READING_TIME).await?;
        Ok(Self { _database: database.ok_or_else(|| LockError::Busy(dir.to_owned()))?, master })
    }
}

impl Drop for Ownership {
    fn drop(&mut self) {
        let _ = self.master.0.set_len(0);
    }
}
