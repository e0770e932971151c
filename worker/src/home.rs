//! A worker's part of the work directory, which any number of workers may share.
//!
//! ```text
//! cache/                jobs' files, by content
//! held/                 results that the master has not acknowledged
//! kept/RUN/ID/          directories of the best and of the latest failed evaluations
//! workers/HOST-N/       one worker's own, under a lock: its id and its running simulations
//! ```

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use orebody_proto::v1::AttemptId;
use orebody_shared::access::host_name;
use orebody_shared::spec::is_contained;

use crate::disk::remove_tree;
use crate::orphans;

pub(crate) struct Home {
    work_dir: PathBuf,
    /// HOST-N.
    pub label: String,
    /// Lasts across restarts, so that the master knows at once that the earlier simulations are gone.
    pub id: String,
    pub default_name: String,
    lock: File,
}

impl Home {
    /// Takes the first of this machine's homes that no live worker has.
    pub(crate) fn take(work_dir: &Path) -> io::Result<Self> {
        let (work_dir, host) = (std::path::absolute(work_dir)?, host_name());
        let mut number = 1;
        let (label, lock) = loop {
            let label = format!("{}-{number}", host.replace('/', "_"));
            if let Some(lock) = try_lock(&work_dir, &label)? {
                break (label, lock);
            }
            number += 1;
        };
        let default_name = if number == 1 { host } else { label.clone() };
        let mut home = Self { work_dir, label, id: String::new(), default_name, lock };
        home.id = read_or_make_id(&home.own("id"))?;
        fs::create_dir_all(home.held())?;
        Ok(home)
    }

    /// Lets another worker have it, without waiting for this process to end.
    pub(crate) fn release(&self) {
        let _ = self.lock.unlock();
    }

    /// The lock of another home, if its worker is gone.
    pub(crate) fn visit(&self, label: &str) -> Option<File> {
        try_lock(&self.work_dir, label).ok().flatten()
    }

    /// Kills what is left of the simulations of this home's last worker, and of any other that is gone.
    pub(crate) fn end_orphans(&self) {
        let is_abandoned = |slot: &Path| {
            let label = slot.iter().next().and_then(|label| label.to_str());
            label.is_some_and(|label| label == self.label || self.visit(label).is_some())
        };
        let count = orphans::end(&self.work_dir.join("workers"), is_abandoned);
        if count > 0 {
            tracing::warn!("ended {count} process(es) that a killed worker had left running");
        }
    }

    pub(crate) fn own(&self, name: &str) -> PathBuf {
        self.work_dir.join("workers").join(&self.label).join(name)
    }

    pub(crate) fn cache(&self) -> PathBuf {
        self.work_dir.join("cache")
    }

    pub(crate) fn held(&self) -> PathBuf {
        self.work_dir.join("held")
    }

    pub(crate) fn active(&self, id: AttemptId) -> PathBuf {
        self.own("active").join(format!("{:x}-{}-{}", id.run, id.evaluation, id.attempt))
    }

    pub(crate) fn kept(&self, run_name: &str, id: AttemptId) -> PathBuf {
        let run = if is_contained(run_name) { run_name.to_owned() } else { format!("{:x}", id.run) };
        let attempt = if id.attempt == 1 { String::new() } else { format!("-attempt-{}", id.attempt) };
        self.work_dir.join("kept").join(run).join(format!("{}{attempt}", id.evaluation))
    }

    /// Removes what simulations have left in its folders, except for the directories of held results.
    pub(crate) fn clear(&self, folders: &[&str], held: &[PathBuf]) {
        let entries = folders.iter().filter_map(|name| fs::read_dir(self.own(name)).ok());
        for entry in entries.flatten().flatten().filter(|entry| !held.contains(&entry.path())) {
            remove_tree(&entry.path());
        }
    }
}

fn try_lock(work_dir: &Path, label: &str) -> io::Result<Option<File>> {
    let dir = work_dir.join("workers").join(label);
    fs::create_dir_all(&dir)?;
    let file = File::options().append(true).create(true).open(dir.join("lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(cause),
    }
}

fn read_or_make_id(path: &Path) -> io::Result<String> {
    const DIGITS: usize = 32;
    if let Some(id) = fs::read_to_string(path).ok().filter(|id| id.len() == DIGITS) {
        return Ok(id);
    }
    let id = format!("{:0DIGITS$x}", rand::random::<u128>());
    fs::write(path, &id)?;
    Ok(id)
}
