//! A running simulation as its worker sees it: what it prints, and how it ends.

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use orebody_shared::outcome::Failure;
use rustix::process::{Pid, Signal};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio_util::sync::CancellationToken;

use super::log::Logs;
use super::supervisor::{Ending, Launch, Reply, Request, Supervisor};
use super::{Halt, diagnosis, faults};
use crate::{clock, orphans};

/// Slurm stops simulations with SIGTSTP two seconds before it stops the worker, and so its clock.
const SUSPENSION_LAG: Duration = Duration::from_secs(2);

/// Starts processes through a supervisor, which it keeps between them.
pub(super) struct Launcher {
    program: PathBuf,
    /// The slot's directory, which marks its processes.
    slot: PathBuf,
    idle: Option<Supervisor>,
    /// A signal that has ended the supervisor may also have cut the last step short, so none replaces it.
    pub is_between_steps: bool,
}

pub(super) struct Process {
    supervisor: Supervisor,
    group: Option<Pid>,
    slot: PathBuf,
    stdout: OutputPipe,
    stderr: OutputPipe,
    interruption: Option<i32>,
    failed_orphan: Option<Ending>,
    end: Option<End>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Reported(Ending),
    /// This signal reached the supervisor, so how the simulation ended means nothing.
    Interrupted(i32),
}

pub(super) enum Event {
    /// More of stdout. It is in the log already.
    Printed(Vec<u8>),
    StdoutClosed,
    /// The first process has ended, having written this many bytes, and others go on.
    LeftRunning {
        ending: Ending,
        written: Option<u64>,
    },
    /// All that it printed has been passed on.
    Ended(End),
    TimedOut,
    Stopped,
}

/// What cuts a wait short.
pub(super) struct Limits<'a> {
    /// On the clock that stands still in a suspension.
    deadline: Option<Duration>,
    suspensions: AtomicU32,
    stop: Option<&'a CancellationToken>,
}

pub(super) static UNLIMITED: Limits = Limits { deadline: None, suspensions: AtomicU32::new(0), stop: None };

impl<'a> Limits<'a> {
    pub(super) fn from_now(timeout: Option<Duration>, stop: &'a CancellationToken) -> Self {
        let deadline = timeout.map(|timeout| clock::now().saturating_add(timeout));
        Self { deadline, suspensions: 0.into(), stop: Some(stop) }
    }

    fn time_left(&self) -> Option<Duration> {
        let allowance = SUSPENSION_LAG * self.suspensions.load(Ordering::Relaxed);
        Some(self.deadline?.saturating_add(allowance).saturating_sub(clock::now()))
    }

    async fn reached(&self) -> Event {
        let Some(stop) = self.stop else { return std::future::pending().await };
        let expiry = async {
            loop {
                match self.time_left() {
                    None => std::future::pending().await,
                    Some(Duration::ZERO) => break,
                    Some(left) => tokio::time::sleep(left).await,
                }
            }
        };
        stop.run_until_cancelled(expiry).await.map_or(Event::Stopped, |()| Event::TimedOut)
    }
}

impl Launcher {
    pub(super) fn new(program: PathBuf, slot: PathBuf) -> Self {
        Self { program, slot, idle: None, is_between_steps: false }
    }

    /// The orebody binary.
    pub(super) fn program(&self) -> &Path {
        &self.program
    }

    /// Waits until a signal has reached the idle supervisor, and gives it.
    pub(super) async fn interruption(&mut self) -> i32 {
        match &mut self.idle {
            Some(supervisor) => supervisor.interruption().await,
            None => std::future::pending().await,
        }
    }

    pub(super) async fn launch(&mut self, launch: &Launch, stdin: OwnedFd) -> Result<Process, Halt> {
        let cannot = |error: io::Error| faults::cannot("start a process", &error);
        let (stdout, stdout_end) = OutputPipe::open().map_err(cannot)?;
        let (stderr, stderr_end) = OutputPipe::open().map_err(cannot)?;
        let streams = [stdin, stdout_end, stderr_end];
        let mut launch = launch.clone();
        launch.env.push((orphans::MARK.into(), self.slot.clone().into()));
        // The idle supervisor may have been killed, and a new one can meet a Ctrl-C before it is immune.
        for _ in 0..if self.is_between_steps { 1 } else { 3 } {
            let idle = self.idle.take();
            let mut supervisor = idle.map_or_else(|| Supervisor::start(&self.program), Ok).map_err(cannot)?;
            match supervisor.launch(&launch, &streams).await {
                Ok(Reply::Started { pid }) => {
                    tracing::debug!(pid, arguments = ?launch.arguments, "started {}", launch.program.display());
                    let (group, slot) = (Pid::from_raw(pid), self.slot.clone());
                    return Ok(Process {
                        supervisor,
                        group,
                        slot,
                        stdout,
                        stderr,
                        interruption: None,
                        failed_orphan: None,
                        end: None,
                    });
                }
                Ok(Reply::NotStarted { code, message }) => {
                    self.idle = Some(supervisor);
                    let error = code.map_or_else(|| io::Error::other(message), io::Error::from_raw_os_error);
                    return Err(diagnosis::not_started(&launch, &error).into());
                }
                other => tracing::debug!("a supervisor is gone: {other:?}"),
            }
        }
        Err(Failure::of_worker("cannot start a process: its supervisor has been ended").into())
    }
}

impl Process {
    /// Cancelling this loses nothing.
    pub(super) async fn next(&mut self, limits: &Limits<'_>, logs: &mut Logs) -> Event {
        loop {
            if let Some(end) = self.end {
                let rest = self.printed_so_far(logs);
                return if rest.is_empty() { Event::Ended(end) } else { Event::Printed(rest) };
            }
            tokio::select! {
                biased;
                reply = self.supervisor.reply() => {
                    if let Some(event) = self.note(reply, limits) {
                        return event;
                    }
                }
                event = limits.reached() => return event,
                bytes = self.stdout.read() => {
                    logs.stdout.push(&bytes);
                    return if bytes.is_empty() { Event::StdoutClosed } else { Event::Printed(bytes) };
                }
                bytes = self.stderr.read() => logs.stderr.push(&bytes),
            }
        }
    }

    pub(super) fn supervisor(&mut self) -> &mut Supervisor {
        &mut self.supervisor
    }

    /// How a process that outlived the first one ended, if it ended badly.
    pub(super) fn failed_orphan(&self) -> Option<Ending> {
        self.failed_orphan
    }

    /// Logs what is in the pipes now, and gives that of stdout.
    pub(super) fn printed_so_far(&mut self, logs: &mut Logs) -> Vec<u8> {
        logs.stderr.push(&self.stderr.waiting());
        let bytes = self.stdout.waiting();
        logs.stdout.push(&bytes);
        bytes
    }

    /// Asks for the end of the whole tree, which [`Self::next`] then reports.
    pub(super) fn ask(&mut self, request: Request) {
        if self.end.is_none() {
            self.supervisor.ask(request);
        }
    }

    /// Ends the whole tree, waits for that, and hands the supervisor back.
    pub(super) async fn end(mut self, request: Request, launcher: &mut Launcher, logs: &mut Logs) -> End {
        self.ask(request);
        loop {
            if let Event::Ended(end) = self.next(&UNLIMITED, logs).await {
                launcher.idle = matches!(end, End::Reported(_)).then_some(self.supervisor);
                return end;
            }
        }
    }

    fn note(&mut self, reply: io::Result<Reply>, limits: &Limits) -> Option<Event> {
        tracing::debug!("the supervisor says {reply:?}");
        match reply {
            Ok(Reply::LeftRunning { ending, written }) => {
                return Some(Event::LeftRunning { ending, written });
            }
            Ok(Reply::OrphanFailed(ending)) => _ = self.failed_orphan.get_or_insert(ending),
            Ok(Reply::Suspending) => _ = limits.suspensions.fetch_add(1, Ordering::Relaxed),
            Ok(Reply::Interrupted(signal)) => self.interruption = Some(signal),
            Ok(Reply::Ended(ending)) => {
                self.finish(self.interruption.map_or(End::Reported(ending), End::Interrupted))
            }
            Ok(Reply::Started { .. } | Reply::NotStarted { .. }) | Err(_) => {
                let _ = self.group.map(|group| rustix::process::kill_process_group(group, Signal::KILL));
                orphans::end_slot(&self.slot);
                self.finish(End::Interrupted(libc::SIGKILL));
            }
        }
        None
    }

    fn finish(&mut self, end: End) {
        self.end = Some(end);
        // A process that could not be killed may print for ever.
        self.stdout.finish();
        self.stderr.finish();
    }
}

/// The reading end of a process's stdout or stderr.
struct OutputPipe {
    pipe: Option<pipe::Receiver>,
    /// What was in the pipe when it was closed.
    rest: Vec<u8>,
    buffer: Vec<u8>,
}

impl OutputPipe {
    fn open() -> io::Result<(Self, OwnedFd)> {
        let (reader, writer) = io::pipe()?;
        let pipe = Some(pipe::Receiver::from_owned_fd(reader.into())?);
        Ok((Self { pipe, rest: Vec::new(), buffer: Vec::with_capacity(64 << 10) }, writer.into()))
    }

    /// Gives nothing once, at the end, and after that never returns.
    async fn read(&mut self) -> Vec<u8> {
        let Some(pipe) = &mut self.pipe else { return std::future::pending().await };
        self.buffer.clear();
        if !matches!(pipe.read_buf(&mut self.buffer).await, Ok(1..)) {
            self.pipe = None;
        }
        self.buffer.clone()
    }

    /// Asks the kernel, since the runtime learns of readiness late.
    fn waiting(&mut self) -> Vec<u8> {
        let Some(pipe) = &self.pipe else { return std::mem::take(&mut self.rest) };
        let mut bytes = vec![0; rustix::io::ioctl_fionread(pipe).unwrap_or(0) as usize];
        if !bytes.is_empty() {
            let length = rustix::io::retry_on_intr(|| rustix::io::read(pipe, &mut bytes)).unwrap_or(0);
            bytes.truncate(length);
        }
        bytes
    }

    fn finish(&mut self) {
        self.rest = self.waiting();
        self.pipe = None;
    }
}
