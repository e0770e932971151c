//! Notices when Slurm signals a job's steps but not its script.
//!
//! It does so at the start of `GraceTime`, and for `scancel --signal` and `sbatch --signal`. A solver under
//! `srun` may then stop early with status 0, minutes before a worker that is the job's script hears of
//! anything. So such a worker keeps an idle step of its own, which gets the same signals.

use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};

/// Before this release, an overlapping step held resources that a simulation's steps would wait for.
const OLDEST_RELEASE: (u32, u32) = (22, 5);
const TIME_TO_START: Duration = Duration::from_secs(30);

const STEP: [&str; 10] = [
    "--overlap",
    "--nodes=1",
    "--ntasks=1",
    "--cpus-per-task=1",
    "--mpi=none",
    "--chdir=/",
    "--input=all",
    "--quiet",
    "--job-name=orebody-sentinel",
    "cat",
];

/// It ends when its stdin closes, so it never outlives the worker.
pub(crate) struct Sentinel {
    _srun: Child,
    _stdin: ChildStdin,
    stdout: ChildStdout,
}

impl Sentinel {
    /// `None` outside a Slurm job, and in a step, which is signalled itself.
    pub(crate) async fn start() -> Option<Self> {
        let is_set = |name| std::env::var_os(name).is_some();
        if !is_set("SLURM_JOB_ID") || is_set("SLURM_STEP_ID") {
            return None;
        }
        let started = tokio::time::timeout(TIME_TO_START, Self::run_step()).await.ok().flatten();
        if started.is_none() {
            tracing::info!(
                "cannot watch for signals to this job's steps, which takes a working `srun` of Slurm 22.05 \
                 or later\n  a simulation that uses `srun` needs `require` to show that it was not cut short"
            );
        }
        started
    }

    async fn run_step() -> Option<Self> {
        let version = srun().arg("--version").output().await.ok()?.stdout;
        release(&String::from_utf8_lossy(&version)).filter(|&release| release >= OLDEST_RELEASE)?;
        let mut srun = srun().args(STEP).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        let (mut stdin, mut stdout) = (srun.stdin.take()?, srun.stdout.take()?);
        // Its echo shows that the step runs.
        stdin.write_all(b"\n").await.ok()?;
        stdout.read_u8().await.ok()?;
        tracing::debug!("an idle step watches for signals to this job's steps");
        Some(Self { _srun: srun, _stdin: stdin, stdout })
    }

    /// Returns when the step has been ended, and never if there is none. Cancelling this loses nothing.
    pub(crate) async fn signalled(sentinel: &mut Option<Self>) {
        let Some(Self { stdout, .. }) = sentinel else { return std::future::pending().await };
        while stdout.read_u8().await.is_ok() {}
        *sentinel = None;
    }
}

/// Ctrl-C at a terminal does not reach it.
fn srun() -> Command {
    let mut command = Command::new("srun");
    command.process_group(0).stderr(Stdio::null());
    command
}

/// Of "slurm 23.11.4", or Debian's "slurm-wlm 22.05.8".
fn release(version: &str) -> Option<(u32, u32)> {
    let mut parts = version.split_whitespace().nth(1)?.split('.');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}
