//! The supervisor's side. It has one thread.

use std::io::{self, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Duration;

use rustix::io::{Errno, FdFlags};
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags};
use rustix::process::Pid;

use super::kill_switch::KillSwitch;
use super::signals::Signals;
use super::tree::Tree;
use super::{Launch, Reply, Request};
use crate::procfs;

/// How long a long-lived process may take to end by itself.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) fn serve() -> io::Result<()> {
    let mut link = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    rustix::process::setsid()?;
    #[cfg(target_os = "linux")]
    {
        rustix::process::set_child_subreaper(Some(rustix::process::getpid()))?;
        rustix::thread::set_name(&std::ffi::CString::new(super::NAME)?)?;
    }
    let (signals, kill_switch) = (Signals::install()?, KillSwitch::new()?);
    loop {
        let is_asked = signals.wait(Some(&link), None);
        if let Some(signal) = signals.interruption() {
            send(&mut link, &Reply::Interrupted(signal));
            return Ok(());
        }
        signals.take_suspension();
        let streams = match is_asked.then(|| receive(&link)) {
            Some(Some((Request::Launch, streams))) => streams,
            Some(None) => return Ok(()),
            // Other requests are for a simulation that has ended in the meantime.
            _ => continue,
        };
        let launch = read_launch(&link)?;
        let written_before = procfs::bytes_written(rustix::process::getpid());
        let pid = match spawn(&launch, streams) {
            Ok(pid) => pid,
            Err(error) => {
                send(
                    &mut link,
                    &Reply::NotStarted { code: error.raw_os_error(), message: error.to_string() },
                );
                continue;
            }
        };
        kill_switch.arm(pid);
        send(&mut link, &Reply::Started { pid: pid.as_raw_pid() });
        let mut tree = Tree::new(pid, &signals);
        let patience = watch(&mut tree, &signals, &mut link, written_before);
        let ending = tree.end(patience);
        let interruption = signals.interruption();
        interruption.inspect(|&signal| send(&mut link, &Reply::Interrupted(signal)));
        send(&mut link, &Reply::Ended(ending));
        // What cannot be killed must not be mistaken for a part of the next simulation.
        if interruption.is_some() || !tree.is_empty() {
            return Ok(());
        }
    }
}

/// Reports on a simulation until it is over or is to be ended. Gives the time it has to end by itself.
fn watch(tree: &mut Tree, signals: &Signals, link: &mut UnixStream, written_before: Option<u64>) -> Duration {
    let mut has_told = false;
    loop {
        let is_asked = signals.wait(Some(link), None);
        if let Some(signal) = signals.interruption() {
            // At once, since a long-lived process may answer while it is being ended.
            send(link, &Reply::Interrupted(signal));
            return Duration::ZERO;
        }
        if signals.take_suspension() {
            send(link, &Reply::Suspending);
        }
        if let Some(ending) = tree.reap() {
            send(link, &Reply::OrphanFailed(ending));
        }
        if tree.is_empty() {
            return Duration::ZERO;
        }
        if is_asked {
            return if matches!(receive(link), Some((Request::Finish, _))) {
                PATIENCE
            } else {
                Duration::ZERO
            };
        }
        if let Some(ending) = tree.ending().filter(|_| !has_told) {
            // A process's counters take in those of the children that it has reaped.
            let written = procfs::bytes_written(rustix::process::getpid()).zip(written_before);
            send(link, &Reply::LeftRunning { ending, written: written.map(|(now, before)| now - before) });
            has_told = true;
        }
    }
}

/// `None` when the worker is gone.
fn receive(link: &UnixStream) -> Option<(Request, Vec<OwnedFd>)> {
    let mut tag = [0];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(3))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let read =
        || rustix::net::recvmsg(link, &mut [IoSliceMut::new(&mut tag)], &mut control, RecvFlags::empty());
    rustix::io::retry_on_intr(read).ok().filter(|message| message.bytes == 1)?;
    let mut streams = Vec::new();
    for message in control.drain() {
        if let RecvAncillaryMessage::ScmRights(received) = message {
            streams.extend(received);
        }
    }
    let known = [Request::Launch, Request::Kill, Request::Finish];
    Some((known.into_iter().find(|request| *request as u8 == tag[0])?, streams))
}

fn read_launch(mut link: &UnixStream) -> io::Result<Launch> {
    let mut length = [0; 8];
    link.read_exact(&mut length)?;
    let mut body = Vec::new();
    link.take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
    Ok(serde_json::from_slice(&body)?)
}

/// A worker that is gone is noticed by the next read, which leads to the cleaning up.
fn send(link: &mut UnixStream, reply: &Reply) {
    let line = serde_json::to_string(reply).unwrap_or_default() + "\n";
    let _ = link.write_all(line.as_bytes());
}

fn spawn(launch: &Launch, streams: Vec<OwnedFd>) -> io::Result<Pid> {
    const BUSY_RETRIES: usize = 500;
    streams.iter().try_for_each(|stream| rustix::io::fcntl_setfd(stream, FdFlags::CLOEXEC))?;
    let [stdin, stdout, stderr] = <[OwnedFd; 3]>::try_from(streams).map_err(|_| Errno::MFILE)?;
    let mut command = Command::new(&launch.program);
    command.args(&launch.arguments).envs(launch.env.iter().cloned()).current_dir(&launch.directory);
    command.stdin(stdin).stdout(stdout).stderr(stderr).process_group(0);
    #[cfg(target_os = "linux")]
    // SAFETY: between fork and exec this makes one system call, and allocates nothing.
    unsafe {
        let signal = Some(rustix::process::Signal::KILL);
        command.pre_exec(move || Ok(rustix::process::set_parent_process_death_signal(signal)?));
    }
    let mut retries = 0;
    loop {
        match command.spawn() {
            // A child that the worker forked while it copied the program holds it open for a moment.
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy && retries < BUSY_RETRIES => {
                retries += 1;
                std::thread::sleep(Duration::from_millis(10));
            }
            spawned => return spawned.map(|child| Pid::from_child(&child)),
        }
    }
}
