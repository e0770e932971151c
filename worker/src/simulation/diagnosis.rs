//! Says why a simulation did not start or did not end well, and whether the worker is to blame.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use orebody_formats::lines::quote;
use orebody_shared::outcome::{Failure, FailureKind};
use rustix::io::Errno;
use signal_hook::consts::{SIGHUP, SIGINT, SIGKILL, SIGTERM};
use tokio_util::sync::CancellationToken;

use super::Halt;
use super::command::PYTHON_DRIVER;
use super::log::Logs;
use super::process::End;
use super::supervisor::{Ending, Launch};

pub(super) fn not_started(launch: &Launch, error: &io::Error) -> Failure {
    let program = launch.program.to_string_lossy();
    let shortages = [Errno::MFILE, Errno::NFILE, Errno::AGAIN, Errno::NOMEM];
    if Errno::from_io_error(error).is_some_and(|errno| shortages.contains(&errno)) {
        return Failure::of_worker(format!("cannot start {program}: {error}"));
    }
    let path = Path::new(&launch.directory).join(&launch.program);
    let jobs_path =
        launch.env.iter().rfind(|(name, _)| name == "PATH").map(|(_, path)| path.to_string_lossy());
    let own_path = std::env::var("PATH").unwrap_or_default();
    let jobs_path = jobs_path.filter(|path| !path.contains(&own_path));
    let is_python = launch.arguments.iter().any(|argument| argument == PYTHON_DRIVER);
    let reason = match error.kind() {
        io::ErrorKind::NotFound if program.contains('/') && path.exists() => missing_interpreter(&path),
        io::ErrorKind::NotFound if jobs_path.is_some() && !program.contains('/') => format!(
            "the job's `env` replaced PATH with {}, where it is not\n  \
             to add a folder, write PATH = \"/opt/solver/bin:$PATH\"",
            jobs_path.unwrap_or_default()
        ),
        io::ErrorKind::NotFound if is_python => "this worker has no such Python\n  \
            set `interpreter` to the whole path of one, with no arguments"
            .to_owned(),
        io::ErrorKind::NotFound if program.starts_with('/') => "it does not exist on this worker".to_owned(),
        io::ErrorKind::NotFound if program.contains('/') => {
            "it is not in the evaluation's directory\n  add it to `files`, or give its absolute path"
                .to_owned()
        }
        io::ErrorKind::NotFound if program.contains(' ') => "there is no such program\n  \
            `command` is a list, and no shell splits it: write [\"solver\", \"-v\"], not [\"solver -v\"]"
            .to_owned(),
        io::ErrorKind::NotFound => "it is not on this worker's PATH\n  \
            install it there, give its absolute path, or add it to `files`"
            .to_owned(),
        io::ErrorKind::PermissionDenied => {
            format!("{error}\n  it needs its run bit, and a file system that is not mounted with noexec")
        }
        _ => error.to_string(),
    };
    Failure::new(FailureKind::Launch, format!("cannot start {program}: {reason}"))
}

/// The system reports a script as missing when its interpreter is.
fn missing_interpreter(path: &Path) -> String {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(256).read_to_end(&mut start));
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    match first_line {
        [b'#', b'!', .., b'\r'] => "it has Windows line ends\n  save it with LF line ends".to_owned(),
        [b'#', b'!', ..] => format!("its interpreter is missing\n  its first line is {}", quote(first_line)),
        _ => "the loader that it was built for is not on this worker".to_owned(),
    }
}

pub(super) fn timed_out(what: &str, timeout: Option<Duration>, logs: &Logs) -> Failure {
    let timeout = humantime::format_duration(timeout.unwrap_or_default());
    Failure::new(
        FailureKind::Timeout,
        format!("the simulation {what} its timeout of {timeout}{}", logs.excerpts()),
    )
}

pub(super) fn describe(ending: Ending) -> String {
    match ending {
        Ending::Exited(status) => format!("exited with status {status}"),
        Ending::Signalled(signal) => format!("was killed by {}", signal_name(signal)),
        Ending::Killed => "closed its stdin or stdout".to_owned(),
    }
}

fn signal_name(signal: i32) -> String {
    signal_hook::low_level::signal_name(signal).map_or(format!("signal {signal}"), str::to_owned)
}

/// For a simulation that ended otherwise than it should. `when` completes the first line.
pub(super) async fn ended(end: End, when: &str, logs: &Logs, stop: &CancellationToken) -> Halt {
    // A batch system that ends a job signals every process, and the worker may be the last to notice.
    let told_to_end = |signal| [SIGTERM, SIGINT, SIGHUP].contains(&signal);
    let from_outside = match end {
        End::Reported(Ending::Signalled(signal)) => told_to_end(signal),
        End::Reported(Ending::Exited(status)) => told_to_end(status - 128),
        End::Reported(Ending::Killed) => false,
        End::Interrupted(_) => true,
    };
    let wait = Duration::from_secs(u64::from(from_outside));
    if stop.is_cancelled() || (from_outside && tokio::time::timeout(wait, stop.cancelled()).await.is_ok()) {
        return Halt::Stopped;
    }
    let ending = match end {
        End::Reported(ending) => ending,
        End::Interrupted(signal) => {
            let name = signal_name(signal);
            return Failure::of_worker(format!("lost the simulation, whose supervisor was sent {name}"))
                .into();
        }
    };
    let (kind, hint) = match ending {
        Ending::Exited(126 | 127) => {
            (FailureKind::Launch, "\n  that status stands for a missing program or library")
        }
        Ending::Signalled(SIGKILL) => (FailureKind::Crash, "\n  it may have run out of memory"),
        _ => (FailureKind::Crash, ""),
    };
    Failure::new(kind, format!("the simulation {}{when}{hint}{}", describe(ending), logs.excerpts())).into()
}

/// Puts a line of advice under a failure's first line.
pub(super) fn advise(failure: &mut Failure, advice: &str) {
    let end = failure.message.find('\n').unwrap_or(failure.message.len());
    failure.message.insert_str(end, &format!("\n  {advice}"));
}
