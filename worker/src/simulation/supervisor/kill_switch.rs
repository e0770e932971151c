//! Has Linux kill a simulation's process group when its supervisor dies, even by SIGKILL.
//!
//! The parent-death signal reaches only the first process. But when one end of a pipe closes, the kernel
//! signals the owner of the other end, and fcntl(2) lets both the signal and the owner be chosen. The
//! supervisor holds both ends, which its death closes one after the other.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use rustix::process::Pid;

/// The libc crate lacks it.
const F_SETSIG: libc::c_int = 10;

pub(super) struct KillSwitch([OwnedFd; 2]);

impl KillSwitch {
    pub(super) fn new() -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        let switch = Self([reader.into(), writer.into()]);
        switch.set(F_SETSIG, libc::SIGKILL);
        switch.set(libc::F_SETFL, libc::O_ASYNC);
        Ok(switch)
    }

    pub(super) fn arm(&self, group: Pid) {
        self.set(libc::F_SETOWN, -group.as_raw_pid());
    }

    /// A kernel that refuses leaves the processes to the next worker.
    fn set(&self, command: libc::c_int, value: libc::c_int) {
        for end in self.0.iter().filter(|_| cfg!(target_os = "linux")) {
            // SAFETY: the descriptor is open, and these commands take an integer and touch no memory.
            unsafe { libc::fcntl(end.as_raw_fd(), command, value) };
        }
    }
}
