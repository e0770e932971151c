//! Removing and measuring directories.

use std::path::Path;
use std::{fs, io};

/// Also removes what a simulation has made read-only. What cannot be removed only costs room.
pub(crate) fn remove_tree(dir: &Path) {
    fn open_up(dir: &Path) {
        let _ = fs::set_permissions(dir, std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let entries = fs::read_dir(dir).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
            .for_each(|entry| open_up(&entry.path()));
    }
    if fs::remove_dir_all(dir).is_err_and(|cause| cause.kind() == io::ErrorKind::PermissionDenied) {
        open_up(dir);
        let _ = fs::remove_dir_all(dir);
    }
}

/// The room that this user has left where `path` is, if the file system tells.
pub(crate) fn free_bytes(path: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(path).ok().filter(|disk| disk.f_blocks > 0)?;
    let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
    Some(blocks.saturating_mul(disk.f_frsize))
}

/// The room that the files under `dir` take. Links are not followed.
pub(crate) fn tree_bytes(dir: &Path) -> u64 {
    let (mut folders, mut bytes) = (vec![dir.to_owned()], 0);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let Ok(found) = entry.metadata() else { continue };
            bytes += 512 * std::os::unix::fs::MetadataExt::blocks(&found);
            folders.extend(found.is_dir().then(|| entry.path()));
        }
    }
    bytes
}
