//! Finds and ends the processes of simulations whose supervisor was killed.
//!
//! Each simulation inherits a mark in its environment: the directory of its slot.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::process::{Pid, Signal};

use crate::procfs;

pub(crate) const MARK: &str = "_OREBODY_OWNER";

/// A process may fork between being found and being killed.
const MOST_PASSES: usize = 10;

/// Kills the processes of one of this worker's own slots.
pub(crate) fn end_slot(slot: &Path) {
    // The slot's own directory is made only for a long-lived process.
    if let Some(existing) = slot.ancestors().find(|path| path.exists()) {
        end(existing, |path| existing.join(path) == slot);
    }
}

/// Kills the processes of the slots that `is_abandoned` picks by their paths within `directory`, and counts them.
pub(crate) fn end(directory: &Path, mut is_abandoned: impl FnMut(&Path) -> bool) -> usize {
    let mut ended = Vec::new();
    for _ in 0..MOST_PASSES {
        let before = ended.len();
        for pid in procfs::all().into_iter().filter(|&pid| pid != rustix::process::getpid()) {
            let Some(slot) = procfs::variable(pid, MARK).map(PathBuf::from) else { continue };
            if !ended.contains(&pid)
                && within(directory, pid, &slot).is_some_and(&mut is_abandoned)
                && rustix::process::kill_process(pid, Signal::KILL).is_ok()
            {
                ended.push(pid);
            }
        }
        if ended.len() == before {
            break;
        }
    }
    ended.len()
}

/// One directory may have several paths, and in another container the same path may be another directory.
fn within<'a>(directory: &Path, pid: Pid, slot: &'a Path) -> Option<&'a Path> {
    let identity = |path: &Path| path.metadata().ok().map(|found| (found.dev(), found.ino()));
    let (wanted, root) = (identity(directory)?, procfs::path(pid, "root"));
    let is_it = |path: &&Path| identity(&root.join(path.strip_prefix("/").unwrap_or(path))) == Some(wanted);
    // Only folders of the right name are looked at, since another's may be on a disk that hangs.
    let mut named = slot.ancestors().filter(|path| path.file_name() == directory.file_name());
    slot.strip_prefix(named.find(is_it)?).ok()
}
