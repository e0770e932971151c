//! Runs one command of an evaluation to its end, and to that of a solver which it has left running.

use std::fs::File;

use orebody_shared::outcome::{Failure, FailureKind};
use tokio::time::Instant;

use super::leftovers::{Expected, Leftovers, Printed, Verdict};
use super::log::Logs;
use super::outputs::Stdout;
use super::process::{End, Event, Launcher, Limits, UNLIMITED};
use super::supervisor::{Ending, Launch, Request};
use super::{Halt, diagnosis, faults, off_thread};

const ADVICE: &str = "have the command wait for what it starts, as with `wait` in a shell script, or end it";

pub(super) async fn run(
    launch: &Launch,
    expected: Expected,
    is_success: impl Fn(Ending) -> bool,
    mut limits: &Limits<'_>,
    launcher: &mut Launcher,
    (stdout, logs): (&mut Stdout, &mut Logs),
) -> Result<End, Halt> {
    let nothing = File::open("/dev/null").map_err(|error| faults::cannot("open /dev/null", &error))?;
    let before = (logs.stdout.total(), logs.stderr.total());
    let mut process = launcher.launch(launch, nothing.into()).await?;
    let (mut leftovers, mut next_look) = (None, None);
    let (mut verdict, mut timed_out) = (Verdict::Wait, false);
    loop {
        let event = tokio::select! {
            biased;
            () = tokio::time::sleep_until(next_look.unwrap_or_else(Instant::now)), if next_look.is_some() => None,
            event = process.next(limits, logs) => Some(event),
        };
        match event {
            Some(Event::Printed(bytes)) => stdout.push(&bytes).await,
            Some(Event::StdoutClosed) => {}
            Some(Event::Ended(_)) => break,
            Some(Event::LeftRunning { ending, .. }) if !is_success(ending) => process.ask(Request::Finish),
            Some(Event::LeftRunning { written, .. }) => {
                stdout.push(&process.printed_so_far(logs)).await;
                leftovers =
                    process.supervisor().pid().map(|pid| Leftovers::new(pid, expected.clone(), written));
                next_look = leftovers.as_ref().map(|_| Instant::now());
            }
            // It may have finished just now, and then its result counts.
            Some(cut @ (Event::TimedOut | Event::Stopped)) => {
                timed_out = matches!(cut, Event::TimedOut);
                process.ask(Request::Kill);
                (limits, next_look) = (&UNLIMITED, None);
            }
            None => {
                let Some(mut seen) = leftovers.take() else { continue };
                let printed = Printed {
                    stdout: logs.stdout.total() - before.0,
                    stderr: logs.stderr.total() - before.1,
                };
                (verdict, seen) = off_thread(move || Ok((seen.look(printed), seen))).await?;
                next_look = (verdict == Verdict::Wait).then(|| Instant::now() + seen.interval());
                leftovers = Some(seen);
                if verdict != Verdict::Wait {
                    process.ask(Request::Kill);
                }
            }
        }
    }
    let failed_orphan = process.failed_orphan();
    let end = process.end(Request::Kill, launcher, logs).await;
    let Some(Leftovers { is_unfinished, names, .. }) = leftovers.filter(|_| matches!(end, End::Reported(_)))
    else {
        return Ok(end);
    };
    let (kind, what) = match (verdict, failed_orphan) {
        (Verdict::Harmless, _) if !is_unfinished && !names.is_empty() => {
            logs.warn(format!("the command left processes running, which were ended: {names}\n  {ADVICE}"));
            return Ok(end);
        }
        _ if !is_unfinished => return Ok(end),
        _ if timed_out => (FailureKind::Timeout, "that ran past the timeout".to_owned()),
        (Verdict::Stalled, _) => (FailureKind::Output, "that then stood idle".to_owned()),
        (_, Some(ending)) => (FailureKind::Crash, format!("that {}", diagnosis::describe(ending))),
        (_, None) => return Ok(end),
    };
    let first_line = format!("the command returned while a process was still writing ({names}), and {what}");
    Err(Failure::new(kind, format!("{first_line}\n  {ADVICE}{}", logs.excerpts())).into())
}
