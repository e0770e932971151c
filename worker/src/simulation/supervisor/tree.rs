//! Watching and ending a simulation with all its descendants.

use std::time::{Duration, Instant};

use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitOptions};
use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM};

use super::Ending;
use super::signals::Signals;
use crate::procfs;

/// Between SIGTERM and SIGKILL: time to hand back a licence, or for `mpirun` to stop its ranks.
const GRACE: Duration = Duration::from_secs(1);

/// A process in a hung system call, or of another user, survives SIGKILL.
const GIVE_UP_AFTER: Duration = Duration::from_secs(20);

pub(super) struct Tree<'a> {
    root: Pid,
    ending: Option<Ending>,
    empty: bool,
    signals: &'a Signals,
}

impl<'a> Tree<'a> {
    pub(super) fn new(root: Pid, signals: &'a Signals) -> Self {
        Self { root, ending: None, empty: false, signals }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.empty
    }

    /// That of the first process.
    pub(super) fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Ends whatever still runs after `patience`.
    pub(super) fn end(&mut self, patience: Duration) -> Ending {
        self.wait_until_empty(patience);
        let ending = self.ending.unwrap_or(Ending::Killed);
        if !self.empty {
            self.signal(&[Signal::TERM, Signal::CONT]);
            self.wait_until_empty(GRACE);
        }
        let started = Instant::now();
        while !self.empty && started.elapsed() < GIVE_UP_AFTER {
            self.signal(&[Signal::KILL]);
            self.wait_until_empty(Duration::from_millis(50));
        }
        // Where orphans cannot be adopted, the group is all that is known of them.
        if cfg!(not(target_os = "linux")) {
            let _ = rustix::process::kill_process_group(self.root, Signal::KILL);
        }
        ending
    }

    fn wait_until_empty(&mut self, limit: Duration) {
        let started = Instant::now();
        self.reap();
        while let Some(left) = limit.checked_sub(started.elapsed()).filter(|_| !self.empty) {
            self.signals.wait(None, Some(left));
            self.reap();
        }
    }

    /// Gives the ending of a process that has outlived the first one, and has failed.
    pub(super) fn reap(&mut self) -> Option<Ending> {
        let mut failed = None;
        loop {
            match rustix::process::wait(WaitOptions::NOHANG) {
                Ok(Some((pid, status))) => {
                    let signalled = status.terminating_signal().map(Ending::Signalled);
                    let ending = status.exit_status().map(Ending::Exited).or(signalled);
                    match self.ending {
                        None if pid == self.root => self.ending = ending,
                        None => {}
                        Some(_) => failed = failed.or(ending.filter(is_failure)),
                    }
                }
                Err(Errno::INTR) => {}
                Ok(None) => return failed,
                Err(_) => {
                    self.empty = true;
                    return failed;
                }
            }
        }
    }

    fn signal(&self, signals: &[Signal]) {
        let found = procfs::descendants(rustix::process::getpid());
        for &signal in signals {
            if found.is_empty() {
                let _ = rustix::process::kill_process_group(self.root, signal);
            }
            for &(pid, _) in &found {
                let _ = rustix::process::kill_process(pid, signal);
            }
        }
    }
}

/// A script ends its helpers with these signals.
fn is_failure(ending: &Ending) -> bool {
    let is_dismissal = |signal| [SIGTERM, SIGINT, SIGHUP, SIGPIPE].contains(&signal);
    match *ending {
        Ending::Exited(status) => status != 0 && !is_dismissal(status - 128),
        Ending::Signalled(signal) => !is_dismissal(signal),
        Ending::Killed => false,
    }
}
