//! The directories of failed evaluations that a worker keeps, within bounds.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::disk::{self, remove_tree};

const MOST_DIRECTORIES: usize = 100;
/// They take at most one part in this many of the room that the disk would have without them.
const PARTS: u64 = 4;

/// Oldest first.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct KeptFailures {
    directories: VecDeque<(PathBuf, u64)>,
    #[serde(skip)]
    has_warned: bool,
}

impl KeptFailures {
    /// Losing the list only leaves directories too many.
    pub(super) fn load(path: &Path) -> Self {
        fs::read(path).ok().and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
    }

    pub(super) fn save(&self, path: &Path) {
        let _ = serde_json::to_vec(self).map(|json| fs::write(path, json));
    }

    /// Its path has been given to another directory. Answers whether it was listed.
    pub(super) fn forget(&mut self, directory: &Path) -> bool {
        let position = self.directories.iter().position(|(kept, _)| kept == directory);
        position.and_then(|position| self.directories.remove(position)).is_some()
    }

    /// Drops older ones to stay within the bounds. The newest always stays.
    pub(super) fn add(&mut self, directory: PathBuf) {
        let free = disk::free_bytes(&directory).unwrap_or(u64::MAX);
        let size = disk::tree_bytes(&directory);
        self.directories.retain(|(kept, _)| kept.exists());
        self.directories.push_back((directory, size));
        let allowed = free.saturating_add(self.bytes()) / PARTS;
        while self.directories.len() > MOST_DIRECTORIES {
            self.drop_oldest(&format!("a worker keeps those of its last {MOST_DIRECTORIES} failures"));
        }
        while self.directories.len() > 1 && self.bytes() > allowed {
            self.drop_oldest("those of failures may take a quarter of the disk's free room");
        }
    }

    pub(super) fn clear(&mut self) {
        while !self.directories.is_empty() {
            self.drop_oldest("the disk is full");
        }
    }

    fn bytes(&self) -> u64 {
        self.directories.iter().map(|(_, size)| size).sum()
    }

    fn drop_oldest(&mut self, reason: &str) {
        let Some((directory, _)) = self.directories.pop_front() else { return };
        remove_tree(&directory);
        let message = format!("dropped the kept directory {}, since {reason}", directory.display());
        if std::mem::replace(&mut self.has_warned, true) {
            tracing::info!("{message}");
        } else {
            tracing::warn!("{message}\n  the oldest go first, and `orebody logs` still has their output");
        }
    }
}

#[test]
fn only_the_latest_stay_across_a_restart() {
    let dir = tempfile::tempdir().unwrap();
    let (list, path) = (dir.path().join("list"), |id: usize| dir.path().join(id.to_string()));
    for id in 0..MOST_DIRECTORIES + 2 {
        let mut kept = KeptFailures::load(&list);
        fs::create_dir(path(id)).unwrap();
        kept.add(path(id));
        kept.save(&list);
    }
    assert_eq!([0, 1, 2, MOST_DIRECTORIES + 1].map(|id| path(id).exists()), [false, false, true, true]);
}
