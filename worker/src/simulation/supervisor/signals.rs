//! The signals that reach a supervisor.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGUSR1, SIGUSR2};

/// Batch systems send these to every process of a job, and a solver may answer any of them by stopping early.
const INTERRUPTIONS: [i32; 6] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2];

/// A self-pipe. Its handlers, unlike an ignored signal, are not inherited.
pub(super) struct Signals {
    wakeups: UnixStream,
    interruption: Arc<AtomicUsize>,
    suspending: Arc<AtomicBool>,
}

impl Signals {
    pub(super) fn install() -> io::Result<Self> {
        let (wakeups, writer) = UnixStream::pair()?;
        wakeups.set_nonblocking(true)?;
        let signals = Self { wakeups, interruption: Arc::default(), suspending: Arc::default() };
        for signal in INTERRUPTIONS {
            signal_hook::flag::register_usize(signal, signals.interruption.clone(), signal as usize)?;
        }
        signal_hook::flag::register(SIGTSTP, signals.suspending.clone())?;
        for signal in INTERRUPTIONS.into_iter().chain([SIGCHLD, SIGTSTP]) {
            signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
        }
        Ok(signals)
    }

    /// Returns after a signal or the time limit, or with true when `link` can be read.
    pub(super) fn wait(&self, link: Option<&UnixStream>, limit: Option<Duration>) -> bool {
        let sockets = [&self.wakeups].into_iter().chain(link);
        let mut watched: Vec<PollFd> = sockets.map(|socket| PollFd::new(socket, PollFlags::IN)).collect();
        let limit = limit.and_then(|limit| Timespec::try_from(limit).ok());
        let _ = rustix::event::poll(&mut watched, limit.as_ref());
        let _ = (&self.wakeups).read(&mut [0; 256]);
        watched.get(1).is_some_and(|link| !link.revents().is_empty())
    }

    pub(super) fn interruption(&self) -> Option<i32> {
        Some(self.interruption.load(Ordering::SeqCst) as i32).filter(|&signal| signal != 0)
    }

    /// Whether SIGTSTP has come since the last call.
    pub(super) fn take_suspension(&self) -> bool {
        self.suspending.swap(false, Ordering::SeqCst)
    }
}
