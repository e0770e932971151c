//! The one directory of a long-lived process, and what its points leave there.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::simulation::stage::{self, Stamp};

/// Python adds to it whenever a module is first imported.
const BYTECODE: &str = "__pycache__";

/// What the directory held once the process had loaded. A folder has no stamp.
#[derive(Default)]
pub(crate) struct Baseline(HashMap<PathBuf, Option<Stamp>>);

impl Baseline {
    pub(crate) fn of(directory: &Path) -> Self {
        let mut entries = HashMap::new();
        walk(directory, |path, is_folder| {
            entries.insert(path.to_owned(), Stamp::of(&directory.join(path)).filter(|_| !is_folder));
            true
        });
        Self(entries)
    }

    /// The files and folders that are new or changed. Those that `is_restored` picks are left out.
    pub(crate) fn additions(&self, directory: &Path, is_restored: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
        let mut added = Vec::new();
        walk(directory, |path, is_folder| {
            let is_known = is_restored(path)
                || self.0.get(path) == Some(&Stamp::of(&directory.join(path)).filter(|_| !is_folder));
            if !is_known {
                added.push(path.to_owned());
            }
            is_known
        });
        added.sort();
        added
    }
}

/// Moves `paths` from one directory to another. False if one of them is still there.
pub(super) fn clear_away(paths: &[PathBuf], from: &Path, to: &Path) -> bool {
    paths.iter().all(|path| {
        let source = from.join(path);
        // The next point's result counts for more than this one's files.
        let _ = stage::transfer(&source, &to.join(path));
        if fs::remove_file(&source).is_err() {
            crate::disk::remove_tree(&source);
        }
        source.symlink_metadata().is_err()
    })
}

/// `visit` gets each relative path and whether it is a folder, and answers whether to look inside.
fn walk(directory: &Path, mut visit: impl FnMut(&Path, bool) -> bool) {
    let mut folders = vec![PathBuf::new()];
    while let Some(folder) = folders.pop() {
        let entries = fs::read_dir(directory.join(&folder)).into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_name() != BYTECODE) {
            let path = folder.join(entry.file_name());
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            if visit(&path, is_folder) && is_folder {
                folders.push(path);
            }
        }
    }
}
