//! Failures that are the machine's, whatever the simulation made of them.

use std::fmt::Display;
use std::io;
use std::path::Path;

use orebody_formats::text::decode_piece;
use orebody_shared::outcome::{Failure, FailureKind};

use super::Halt;
use super::log::Logs;
use crate::disk;

/// A disk with less room than this is the likely cause of any failure, and may have cut any file short.
const NEARLY_FULL: u64 = 64 << 10;

const FULL_DISK: &str = "the worker's disk is full";
const NO_ROOM: [&str; 2] = ["No space left on device", "Disk quota exceeded"];

/// What the C library and the shells say of other things that a machine runs out of, or loses.
const SHORTAGES: [&str; 6] = [
    "Too many open files",
    "Cannot fork",
    "fork: Resource temporarily unavailable",
    "fork: Cannot allocate memory",
    "Stale file handle",
    "Transport endpoint is not connected",
];

/// Only this much of the end of a log can be the cause of its failure.
const LAST_BYTES: usize = 4 << 10;

pub(super) fn cannot(what: impl Display, error: &io::Error) -> Halt {
    Failure::of_worker(format!("cannot {what}: {error}")).into()
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Halt {
    use io::ErrorKind::{InvalidFilename, IsADirectory, NotADirectory};
    let place = path.display();
    if matches!(error.kind(), InvalidFilename | IsADirectory | NotADirectory) {
        // The job's own paths clash, as they would on any worker.
        let message = format!("the simulation's files cannot be written: {error}\n  at {place}");
        return Failure::new(FailureKind::Launch, message).into();
    }
    let advice = "give it another place with --work-dir";
    Failure::of_worker(format!("cannot write the simulation's files: {error}\n  at {place}\n  {advice}"))
        .into()
}

/// Whether a failure's message tells of a full disk.
pub(crate) fn is_full_disk(message: &str) -> bool {
    message.starts_with(FULL_DISK) || says_no_room(message)
}

fn says_no_room(text: &str) -> bool {
    NO_ROOM.iter().any(|words| text.contains(words))
}

/// A solver that ignores a failed write leaves a file that ends early, and may still exit with 0.
pub(super) fn check_room(directory: &Path) -> Result<(), Failure> {
    if is_nearly_full(directory) { Err(full_disk(directory, "its outputs may be cut short")) } else { Ok(()) }
}

/// Lays a failure at the machine's door if the machine has run out of something.
pub(super) fn attribute(failure: Failure, directory: &Path, logs: &Logs) -> Failure {
    if failure.is_workers_fault() {
        return failure;
    }
    let mut said = failure.message.clone();
    for log in [logs.stdout.to_bytes(), logs.stderr.to_bytes()] {
        said += &decode_piece(&log[log.len().saturating_sub(LAST_BYTES)..]);
    }
    if is_nearly_full(directory) || says_no_room(&said) {
        return full_disk(directory, &failure.message);
    }
    match SHORTAGES.iter().find(|text| said.contains(*text)) {
        // A leak in the simulation says the same, so this is not sure to be the worker's fault.
        Some(text) if failure.kind != FailureKind::Timeout => {
            let message = format!("the machine failed the simulation: {text}\n  {}", failure.message);
            Failure::new(FailureKind::Launch, message)
        }
        _ => failure,
    }
}

fn is_nearly_full(directory: &Path) -> bool {
    disk::free_bytes(directory).is_some_and(|free| free < NEARLY_FULL)
}

fn full_disk(directory: &Path, detail: &str) -> Failure {
    Failure::new(FailureKind::Launch, format!("{FULL_DISK}\n  at {}\n  {detail}", directory.display()))
}
