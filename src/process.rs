//! This process: its signals, its limits and its program.

use std::path::PathBuf;
use std::task::Poll;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::error::CommandError;

/// Each worker and each slot takes a few, and the usual limit is 1,024.
const OPEN_FILES: u64 = 65_536;

#[derive(PartialEq, Eq)]
pub(crate) enum Stop {
    /// Ctrl-C.
    Interrupt,
    /// As from systemd, a batch system, or a terminal that has gone.
    Terminate,
}

pub(crate) struct Signals {
    interrupt: Signal,
    terminate: Vec<Signal>,
}

impl Signals {
    pub(crate) fn listen() -> Result<Self, CommandError> {
        let listen = |kind| {
            signal(kind).map_err(|cause| CommandError::Failed(format!("cannot handle signals: {cause}")))
        };
        // With a handler, a write beyond `ulimit -f` fails as on a full disk, and does not end the process.
        drop(listen(SignalKind::from_raw(nix::libc::SIGXFSZ))?);
        // Each of these would otherwise end the process with no goodbye, unless it is ignored, as by `nohup`.
        let others = [SignalKind::hangup(), SignalKind::user_defined1(), SignalKind::user_defined2()];
        let kinds = others.into_iter().filter(|&kind| !is_ignored(kind)).chain([SignalKind::terminate()]);
        let terminate = kinds.map(listen).collect::<Result<_, _>>()?;
        Ok(Self { interrupt: listen(SignalKind::interrupt())?, terminate })
    }

    pub(crate) async fn stop(&mut self) -> Stop {
        let terminated = std::future::poll_fn(|context| {
            let has_come = self.terminate.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
            if has_come { Poll::Ready(()) } else { Poll::Pending }
        });
        tokio::select! {
            _ = self.interrupt.recv() => Stop::Interrupt,
            () = terminated => Stop::Terminate,
        }
    }

    pub(crate) async fn unless_stopped<T>(
        &mut self,
        work: impl Future<Output = Result<T, CommandError>>,
    ) -> Result<T, CommandError> {
        tokio::select! {
            result = work => result,
            _ = self.stop() => Err(CommandError::Interrupted),
        }
    }
}

fn is_ignored(kind: SignalKind) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: nix::libc::sigaction = std::mem::zeroed();
        nix::libc::sigaction(kind.as_raw_value(), std::ptr::null(), &raw mut action);
        action.sa_sigaction == nix::libc::SIG_IGN
    }
}

pub(crate) fn allow_many_open_files() {
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, soft.max(hard.min(OPEN_FILES)), hard);
    }
}

pub(crate) fn program() -> Result<PathBuf, CommandError> {
    std::env::current_exe()
        .map_err(|cause| CommandError::Failed(format!("cannot find the orebody program: {cause}")))
}

/// The cores that this process may use, which a batch system or a container may have limited.
pub(crate) fn cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}
