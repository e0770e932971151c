//! Processes that still run when their command has ended: a solver behind a launcher, or an idle helper.
//!
//! A solver must be waited for, and a helper may never end. The outputs tell them apart. They are
//! unfinished if one is missing, is open for writing, has changed since the command ended, or holds more
//! than the command itself wrote.

use std::path::PathBuf;
use std::time::Duration;

use rustix::process::Pid;

use super::stage::Stamp;
use crate::{clock, procfs};

/// These write no results of their own. /proc cuts names to 15 bytes.
const HELPERS: [&str; 12] = [
    "sleep",
    "tail",
    "tee",
    "Xvfb",
    "dbus-daemon",
    "dbus-launch",
    "gpg-agent",
    "ssh-agent",
    "lmgrd",
    "wineserver",
    "wineserver32",
    "wineserver64",
];
/// For a `tee` that is still writing.
const HELPERS_PATIENCE: Duration = Duration::from_secs(1);
/// For other processes, while the outputs look finished.
const PATIENCE: Duration = Duration::from_secs(5);
/// Unfinished outputs are given up when nothing has computed or written to them for this long.
const STALLED_AFTER: Duration = Duration::from_secs(30);
/// Less processor time in that period, in hundredths of a second, is idling.
const BUSY_TICKS: u64 = 100;

/// Where a step's results go.
#[derive(Clone)]
pub(super) struct Expected {
    pub files: Vec<PathBuf>,
    pub stdout: bool,
    /// What an earlier step leaves for the next is unknown, so it never looks finished.
    pub is_last_step: bool,
}

/// The bytes that a step has printed.
#[derive(Clone, Copy)]
pub(super) struct Printed {
    pub stdout: u64,
    pub stderr: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Wait,
    /// The outputs look finished, and the processes can be ended.
    Harmless,
    Stalled,
}

#[derive(Clone)]
pub(super) struct Leftovers {
    supervisor: Pid,
    expected: Expected,
    /// The bytes that the command wrote to files and pipes, where the system tells.
    written: Option<u64>,
    since: Duration,
    /// The files and the length of stdout, when they were last seen.
    outputs: Option<(Vec<Option<Stamp>>, u64)>,
    /// When the outputs last changed or the processes last computed, and their ticks then.
    progress: (Duration, u64),
    pub is_unfinished: bool,
    /// The names of the processes, other than helpers, that were seen last.
    pub names: String,
}

impl Leftovers {
    pub(super) fn new(supervisor: Pid, expected: Expected, written: Option<u64>) -> Self {
        let since = clock::now();
        let (outputs, progress, names) = (None, (since, 0), String::new());
        Self { supervisor, expected, written, since, outputs, progress, is_unfinished: false, names }
    }

    /// The pause before the next look. Each reads all of /proc.
    pub(super) fn interval(&self) -> Duration {
        ((clock::now() - self.since) / 4).clamp(Duration::from_millis(250), PATIENCE)
    }

    pub(super) fn look(&mut self, printed: Printed) -> Verdict {
        let now = clock::now();
        let mut suspects = procfs::descendants(self.supervisor);
        suspects.retain(|(_, stat)| !stat.is_zombie && !HELPERS.contains(&stat.name.as_str()));
        let stamps: Vec<_> = self.expected.files.iter().map(|file| Stamp::of(file)).collect();
        let outputs = (stamps, if self.expected.stdout { printed.stdout } else { 0 });
        let has_changed = self.outputs.replace(outputs.clone()).is_some_and(|earlier| earlier != outputs);
        let ticks = suspects.iter().map(|(_, stat)| stat.ticks).sum::<u64>();
        if has_changed || ticks.abs_diff(self.progress.1) >= BUSY_TICKS {
            self.progress = (now, ticks);
        }
        if suspects.is_empty() {
            self.is_unfinished |= has_changed && !self.names.is_empty();
            let is_over = now - self.progress.0 >= HELPERS_PATIENCE || now - self.since >= PATIENCE;
            return if is_over { Verdict::Harmless } else { Verdict::Wait };
        }
        let mut names: Vec<&str> = suspects.iter().map(|(_, stat)| stat.name.as_str()).collect();
        names.dedup();
        self.names = names[..names.len().min(4)].join(", ");
        let suspects: Vec<Pid> = suspects.iter().map(|&(pid, _)| pid).collect();
        self.is_unfinished =
            self.is_unfinished || has_changed || self.look_unfinished(&outputs.0, printed, &suspects);
        match self.is_unfinished {
            true if now - self.progress.0 >= STALLED_AFTER => Verdict::Stalled,
            false if now - self.since >= PATIENCE => Verdict::Harmless,
            _ => Verdict::Wait,
        }
    }

    fn look_unfinished(&self, stamps: &[Option<Stamp>], printed: Printed, suspects: &[Pid]) -> bool {
        let Expected { files, stdout, is_last_step } = &self.expected;
        let is_missing = stamps.contains(&None) || (*stdout && printed.stdout == 0);
        let files: Vec<PathBuf> = files.iter().filter_map(|file| file.canonicalize().ok()).collect();
        let is_open = |&pid: &Pid| procfs::open_for_writing(pid).any(|file| files.contains(&file));
        let in_files: u64 = stamps.iter().flatten().map(Stamp::size).sum();
        let in_all = if in_files > 0 { in_files + printed.stderr } else { 0 }
            + if in_files > 0 || *stdout { printed.stdout } else { 0 };
        let has_written = |&pid: &Pid| procfs::bytes_written(pid).is_some_and(|bytes| bytes > 0);
        let is_anothers = self.written.is_some_and(|own| own < in_all) && suspects.iter().any(has_written);
        !is_last_step || is_missing || is_anothers || suspects.iter().any(is_open)
    }
}
