//! Puts a simulation's files where it runs. They are copies, so it may do with them as it likes.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::placeholders::Filler;
use orebody_shared::spec::JobFile;

use super::faults::cannot_write;
use super::{Evaluation, Halt, command};
use crate::disk::remove_tree;

/// How much is copied before looking whether the evaluation has been stopped.
const STRIDE: u64 = 64 << 20;

/// Changes whenever a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    inode: u64,
    size: u64,
    modified: (i64, i64),
}

impl Stamp {
    pub(super) fn size(&self) -> u64 {
        self.size
    }

    pub(super) fn of(path: &Path) -> Option<Self> {
        let file = fs::symlink_metadata(path).ok()?;
        Some(Self { inode: file.ino(), size: file.len(), modified: (file.mtime(), file.mtime_nsec()) })
    }
}

pub(super) fn fresh_directory(directory: &Path) -> Result<(), Halt> {
    remove_tree(directory);
    // If anything of it is left, this fails.
    make_parent(directory)
        .and_then(|()| fs::create_dir(directory))
        .map_err(|error| cannot_write(directory, &error))
}

/// Makes `directory` afresh, with the job's files in it.
pub(super) fn inputs(evaluation: &Evaluation, directory: &Path) -> Result<(), Halt> {
    fresh_directory(directory)?;
    for file in &evaluation.plan.inputs {
        input(evaluation, file, directory)?;
    }
    // The simulation may count on the folder that an old output was in.
    for path in evaluation.plan.stale.iter().map(|path| directory.join(path)) {
        make_parent(&path).map_err(|error| cannot_write(&path, &error))?;
    }
    Ok(())
}

pub(super) fn input(evaluation: &Evaluation, file: &JobFile, directory: &Path) -> Result<(), Halt> {
    let path = directory.join(&file.path);
    let source = evaluation
        .plan
        .cache
        .locate(file)
        .and_then(File::open)
        .map_err(|error| Failure::of_worker(format!("cannot read its copy of {}: {error}", file.path)))?;
    let failed = |error| cannot_write(&path, &error);
    let mut copy = create(&path, file.executable).map_err(failed)?;
    // Between files, `io::copy` shares blocks where the file system can.
    while io::copy(&mut (&source).take(STRIDE), &mut copy).map_err(failed)? == STRIDE {
        if evaluation.stop.is_cancelled() {
            return Err(Halt::Stopped);
        }
    }
    // With a time in the past, a change shows even within one tick of the file system's clock.
    let _ = copy.set_modified(std::time::SystemTime::now() - std::time::Duration::from_secs(2));
    Ok(())
}

/// Writes the files that hold the point: the protocol's own, and the filled templates.
pub(super) fn point(evaluation: &Evaluation, directory: &Path) -> Result<(), Halt> {
    let Evaluation { task, plan, .. } = evaluation;
    for (name, content) in command::point_files(task, &plan.space) {
        write(&directory.join(name), content.as_bytes(), false)?;
    }
    if plan.templates.is_empty() {
        return Ok(());
    }
    let filler = Filler::with_derived(&plan.space, &task.job.derived, &task.point, task.id, task.seed);
    for template in &plan.templates {
        let content = filler.template(&template.content).map_err(|error| {
            Failure::new(FailureKind::Crash, format!("{} cannot be filled in: {error}", template.source))
        })?;
        write(&directory.join(&template.target), &content, template.executable)?;
    }
    Ok(())
}

pub(super) fn write(path: &Path, content: &[u8], executable: bool) -> Result<(), Halt> {
    let written = create(path, executable).and_then(|mut file| file.write_all(content));
    written.map_err(|error| cannot_write(path, &error))
}

pub(super) fn remove(path: &Path) -> Result<(), Halt> {
    fs::remove_file(path).or_else(unless_missing).map_err(|error| cannot_write(path, &error))
}

/// Moves a file, if it is there, even to another file system.
pub(super) fn transfer(from: &Path, to: &Path) -> io::Result<()> {
    fs::symlink_metadata(from)?;
    make_parent(to)?;
    fs::rename(from, to).or_else(|_| fs::copy(from, to).map(drop))
}

/// Always a new file, so that nothing is written through a link that a simulation left.
fn create(path: &Path, executable: bool) -> io::Result<File> {
    let open = || {
        OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o666 | (0o111 * u32::from(executable)))
            .open(path)
    };
    open().or_else(|error| {
        match error.kind() {
            io::ErrorKind::NotFound => make_parent(path)?,
            io::ErrorKind::AlreadyExists => fs::remove_file(path)?,
            _ => return Err(error),
        }
        open()
    })
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

fn unless_missing(error: io::Error) -> io::Result<()> {
    if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
}
