//! A small process between a worker and its simulations, so that none of them outlives it.
//!
//! The supervisor is the orebody binary again, in a session of its own, which Ctrl-C at the terminal does
//! not reach. It adopts orphans, so even a daemon stays its descendant. When the worker dies in any way,
//! their socket closes, and it ends them all. It runs one simulation after another.
//!
//! It is also a witness. A signal that is sent to every process of a job reaches it too, and then no result
//! of its simulation is believed.

mod kill_switch;
mod serve;
mod signals;
mod tree;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};
use rustix::process::{Pid, Signal};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Interest, Lines};
use tokio::net::UnixStream;
use tokio::time::Instant;

const ARGUMENT: &str = "--supervise-simulations";

/// It has no "orebody" in it, so that killing workers by name leaves the supervisors to clean up.
const NAME: &str = "supervisor";

/// A supervisor that has been stopped would neither report nor kill, so one that is silent is continued.
const CONTINUE_EVERY: Duration = Duration::from_secs(1);

/// Whether this process's own executable can be a supervisor.
static CAN_SUPERVISE: AtomicBool = AtomicBool::new(false);

/// Becomes a supervisor, and does not return, if this process was started as one. Call it first in `main`.
pub fn supervise_if_asked() {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == ARGUMENT) {
        std::process::exit(i32::from(serve::serve().is_err()));
    }
    CAN_SUPERVISE.store(true, Ordering::Relaxed);
}

/// `program`, unless that has been replaced or removed since this process started from it.
pub(super) fn own_executable(program: &Path) -> &Path {
    use std::os::unix::fs::MetadataExt;
    let running = Path::new("/proc/self/exe");
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    let replaced = identity(running).is_some_and(|own| Some(own) != identity(program));
    if replaced && CAN_SUPERVISE.load(Ordering::Relaxed) { running } else { program }
}

/// A request is one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Request {
    /// It carries the three standard streams, and is followed by a length and a [`Launch`] in JSON.
    Launch,
    /// End the simulation now.
    Kill,
    /// End the simulation if it does not soon end by itself.
    Finish,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Launch {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub directory: OsString,
    pub env: Vec<(OsString, OsString)>,
}

/// A reply is a line of JSON.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Reply {
    Started {
        pid: i32,
    },
    NotStarted {
        code: Option<i32>,
        message: String,
    },
    /// The first process has ended, but others go on. `written` is the bytes that it wrote.
    LeftRunning {
        ending: Ending,
        written: Option<u64>,
    },
    /// One of those others has ended badly.
    OrphanFailed(Ending),
    /// SIGTSTP has come, with which Slurm stops simulations a moment before it stops the worker.
    Suspending,
    /// This signal has come. The supervisor ends the simulation, if there is one, and then itself.
    Interrupted(i32),
    /// Sent when the simulation's last descendant is gone.
    Ended(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Ending {
    Exited(i32),
    Signalled(i32),
    /// The supervisor ended it.
    Killed,
}

/// The worker's end.
pub(super) struct Supervisor {
    link: Lines<BufReader<UnixStream>>,
    child: tokio::process::Child,
    /// Replies that were read while waiting for an interruption.
    unread: VecDeque<Reply>,
    interruption: Option<i32>,
    continued: Instant,
}

impl Supervisor {
    pub(super) fn start(program: &Path) -> io::Result<Self> {
        let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        let mut command = tokio::process::Command::new(PathBuf::from(own_executable(program)));
        command
            .arg0(NAME)
            .arg(ARGUMENT)
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        // Simulations inherit this environment, and must not learn how to reach the master.
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"OREBODY_"))
        {
            command.env_remove(name);
        }
        let link = BufReader::new(UnixStream::from_std(ours)?).lines();
        let child = command.spawn()?;
        tracing::debug!(pid = child.id(), "started a supervisor");
        Ok(Self { link, child, unread: VecDeque::new(), interruption: None, continued: Instant::now() })
    }

    pub(super) fn pid(&self) -> Option<Pid> {
        Pid::from_raw(self.child.id()?.try_into().ok()?)
    }

    /// `streams` become the simulation's stdin, stdout and stderr.
    pub(super) async fn launch(&mut self, launch: &Launch, streams: &[OwnedFd; 3]) -> io::Result<Reply> {
        let body = serde_json::to_vec(launch)?;
        let message = [&[Request::Launch as u8][..], &(body.len() as u64).to_le_bytes(), &body].concat();
        let socket = self.link.get_mut().get_mut();
        let send = || {
            let streams = streams.each_ref().map(AsFd::as_fd);
            let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(3))];
            let mut control = SendAncillaryBuffer::new(&mut space);
            control.push(SendAncillaryMessage::ScmRights(&streams));
            Ok(rustix::net::sendmsg(&*socket, &[IoSlice::new(&message)], &mut control, SendFlags::empty())?)
        };
        let sent = socket.async_io(Interest::WRITABLE, send).await?;
        socket.write_all(&message[sent..]).await?;
        self.reply().await
    }

    /// A supervisor that is gone cannot be asked; [`Self::reply`] tells of that.
    pub(super) fn ask(&mut self, request: Request) {
        let _ = rustix::io::write(self.link.get_mut().get_mut(), &[request as u8]);
    }

    /// Cancelling this loses nothing.
    pub(super) async fn reply(&mut self) -> io::Result<Reply> {
        match self.unread.pop_front() {
            Some(reply) => Ok(reply),
            None => self.read().await,
        }
    }

    /// Waits until a signal has reached the supervisor, and gives it. Cancelling this loses nothing.
    pub(super) async fn interruption(&mut self) -> i32 {
        loop {
            if let Some(signal) = self.interruption {
                return signal;
            }
            match self.read().await {
                Ok(reply) => self.unread.push_back(reply),
                Err(_) => return libc::SIGKILL,
            }
        }
    }

    async fn read(&mut self) -> io::Result<Reply> {
        let line = loop {
            match tokio::time::timeout_at(self.continued + CONTINUE_EVERY, self.link.next_line()).await {
                Ok(line) => break line?.ok_or(io::ErrorKind::UnexpectedEof)?,
                Err(_) => {
                    let _ = self.pid().map(|pid| rustix::process::kill_process(pid, Signal::CONT));
                    self.continued = Instant::now();
                }
            }
        };
        let reply = serde_json::from_str(&line)?;
        if let Reply::Interrupted(signal) = reply {
            self.interruption = Some(signal);
        }
        Ok(reply)
    }
}
