//! The conversation with one long-lived process: a line in, a line out.
//!
//! Answers carry no label, so a line too many would give each later point its predecessor's answer. To rule
//! that out, a request is sent in two parts. Once the process has read the first byte, it is done with all
//! that came before, and it cannot yet answer. Whatever it has printed until then is no answer to this point.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use orebody_formats::lines::quote;
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::Program;
use serde_json::Value;
use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe;

use super::directory::Baseline;
use crate::simulation::WorkItem;
use crate::simulation::answer::Answer;
use crate::simulation::log::{LONGEST_ANSWER, Logs};
use crate::simulation::outputs::{Reading, series};
use crate::simulation::plan::{Plan, unusable};
use crate::simulation::process::{Event, Launcher, Limits, Process};
use crate::simulation::stage::Stamp;
use crate::simulation::supervisor::{Launch, Request};
use crate::simulation::{Evaluation, Halt, command, diagnosis, faults, off_thread};

pub(crate) struct Session {
    /// `None` only while it is being ended.
    process: Option<Process>,
    stdin: Option<pipe::Sender>,
    /// The id of the point that it answered last.
    answered: Option<u64>,
    /// The state in which each of the plan's inputs was staged.
    pub stamps: Vec<Option<Stamp>>,
    pub baseline: Arc<Baseline>,
    /// How many points it has answered.
    pub count: u64,
}

pub(crate) struct Reply {
    pub outputs: Result<Reading, Failure>,
    pub reusable: bool,
}

pub(crate) enum StreamError {
    /// The process ended, hung or answered again after its last point. This point is not to blame.
    OutOfStep,
    Ended,
    NotListening,
    TimedOut,
    Stopped,
}

impl Session {
    pub(crate) async fn start(
        launch: &Launch,
        stamps: Vec<Option<Stamp>>,
        launcher: &mut Launcher,
    ) -> Result<Self, Halt> {
        let open = || {
            let (reader, writer) = io::pipe()?;
            // A pipe of one page counts as full with one byte in it, so that emptying it wakes the writer.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(&writer, 1);
            io::Result::Ok((reader, pipe::Sender::from_owned_fd(writer.into())?))
        };
        let (reader, stdin) = open().map_err(|error| faults::cannot("make a pipe", &error))?;
        let process = launcher.launch(launch, reader.into()).await?;
        Ok(Self {
            process: Some(process),
            stdin: Some(stdin),
            answered: None,
            stamps,
            baseline: Arc::default(),
            count: 0,
        })
    }

    /// Waits until a signal has reached its supervisor, and gives it.
    pub(crate) async fn interruption(&mut self) -> i32 {
        match &mut self.process {
            Some(process) => process.supervisor().interruption().await,
            None => std::future::pending().await,
        }
    }

    pub(crate) async fn ask(
        &mut self,
        evaluation: &Evaluation,
        directory: &Path,
        logs: &mut Logs,
    ) -> Result<Reply, StreamError> {
        let Evaluation { task, plan, stop } = evaluation;
        let (Some(process), Some(stdin)) = (&mut self.process, &mut self.stdin) else {
            return Err(StreamError::Ended);
        };
        let mut exchange =
            Exchange { process, logs, limits: Limits::from_now(task.job.policy.timeout, stop) };
        let request = request(task, plan);
        let mut request = request.as_bytes();
        let used = self.answered.is_some();
        // Built-ins and the Python driver keep their stdout for answers, once they have started.
        let is_users_program = matches!(task.job.simulation.program, Program::Command { .. });
        let before_the_point = |error| match error {
            StreamError::Ended | StreamError::TimedOut if used => StreamError::OutOfStep,
            StreamError::TimedOut => StreamError::NotListening,
            other => other,
        };
        if is_users_program || !used {
            let mut before =
                exchange.until(first_byte_taken(stdin, &request[..1])).await.map_err(before_the_point)?;
            before.extend(exchange.process.printed_so_far(exchange.logs));
            if used && has_answer(&before) {
                return Err(StreamError::OutOfStep);
            }
            request = &request[1..];
            if !used {
                let directory = directory.to_owned();
                let baseline = off_thread(move || Ok(Baseline::of(&directory))).await;
                self.baseline = baseline.map_err(|_| StreamError::Stopped)?.into();
            }
            // Loading the model does not count against the first point.
            exchange.limits = Limits::from_now(task.job.policy.timeout, stop);
        }
        exchange.logs.watch(plan.criteria.printed());
        let sent = exchange.until(stdin.write_all(request)).await;
        let printed = sent.map_err(|error| if is_users_program { error } else { before_the_point(error) })?;
        let (line, after) = exchange.line(printed).await?;

        let answer = Answer::parse(&line);
        let echoed = answer.as_ref().ok().and_then(|answer| answer.field("id")?.as_u64());
        if is_users_program && echoed.is_some() && echoed == self.answered && echoed != Some(task.id) {
            return Err(StreamError::OutOfStep);
        }
        (self.answered, self.count) = (Some(task.id), self.count + 1);
        Ok(to_reply(answer, &line, &after, is_users_program))
    }

    /// Closes its stdin, which tells it to end, and sees that it does.
    pub(crate) async fn close(mut self, launcher: &mut Launcher, logs: &mut Logs) {
        self.stdin = None;
        if let Some(process) = self.process.take() {
            process.end(Request::Finish, launcher, logs).await;
        }
    }

    /// Ends a process that gave no answer, and says why it gave none.
    pub(crate) async fn abandon(
        mut self,
        error: StreamError,
        Evaluation { task, stop, .. }: &Evaluation,
        launcher: &mut Launcher,
        logs: &mut Logs,
    ) -> Halt {
        let Some(process) = self.process.take() else { return Halt::Stopped };
        let request = if matches!(error, StreamError::Ended) { Request::Finish } else { Request::Kill };
        let end = process.end(request, launcher, logs).await;
        let timeout = task.job.policy.timeout;
        match error {
            StreamError::Stopped => Halt::Stopped,
            StreamError::NotListening => {
                diagnosis::timed_out("did not read its point within", timeout, logs).into()
            }
            StreamError::TimedOut => {
                let mut failure = diagnosis::timed_out("ran past", timeout, logs);
                if self.answered.is_none() && matches!(task.job.simulation.program, Program::Command { .. }) {
                    failure.message +=
                        "\n  a stream process must end each answer with a line end, and flush stdout";
                }
                failure.into()
            }
            StreamError::Ended | StreamError::OutOfStep => {
                diagnosis::ended(end, " before it answered", logs, stop).await
            }
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Its stdin is about to close, and it gets a moment to end by itself.
        if let Some(process) = &mut self.process {
            process.ask(Request::Finish);
        }
    }
}

/// One exchange with the process.
struct Exchange<'a> {
    process: &'a mut Process,
    logs: &'a mut Logs,
    limits: Limits<'a>,
}

impl Exchange<'_> {
    /// Waits for a write, and gives what the process printed meanwhile, as far as an answer may reach.
    async fn until(&mut self, write: impl Future<Output = io::Result<()>>) -> Result<Vec<u8>, StreamError> {
        let mut write = std::pin::pin!(write);
        let mut printed = Vec::new();
        loop {
            tokio::select! {
                biased;
                written = &mut write => return written.map(|()| printed).map_err(|_| StreamError::Ended),
                event = self.process.next(&self.limits, self.logs) => {
                    let bytes = printed_or_error(event)?;
                    if printed.len() <= LONGEST_ANSWER {
                        printed.extend(bytes);
                    }
                }
            }
        }
    }

    /// Waits for a line that is not blank. Gives it, and what has been printed after it.
    async fn line(&mut self, mut printed: Vec<u8>) -> Result<(Vec<u8>, Vec<u8>), StreamError> {
        let (mut searched, mut error) = (0, None);
        let end = loop {
            printed.drain(..printed.len() - printed.trim_ascii_start().len());
            match (memchr::memchr(b'\n', &printed[searched..]), error) {
                (Some(end), _) => break searched + end,
                _ if printed.len() > LONGEST_ANSWER => break printed.len(),
                // A line without its end may be a part of a number.
                (None, Some(error)) => return Err(error),
                (None, None) => searched = printed.len(),
            }
            (error, printed) = match printed_or_error(self.process.next(&self.limits, self.logs).await) {
                Ok(bytes) => (None, [printed, bytes].concat()),
                // An answer that is already there still counts.
                Err(error) => (Some(error), [printed, self.process.printed_so_far(self.logs)].concat()),
            };
        };
        let mut after = printed.split_off(end);
        after.extend(self.process.printed_so_far(self.logs));
        Ok((printed, after))
    }
}

fn printed_or_error(event: Event) -> Result<Vec<u8>, StreamError> {
    match event {
        Event::Printed(bytes) => Ok(bytes),
        Event::StdoutClosed | Event::LeftRunning { .. } | Event::Ended(_) => Err(StreamError::Ended),
        Event::TimedOut => Err(StreamError::TimedOut),
        Event::Stopped => Err(StreamError::Stopped),
    }
}

async fn first_byte_taken(stdin: &mut pipe::Sender, byte: &[u8]) -> io::Result<()> {
    /// For systems where emptying the pipe wakes nobody.
    const LOOK_AGAIN: Duration = Duration::from_millis(20);
    stdin.write_all(byte).await?;
    let is_empty = || match rustix::io::ioctl_fionread(&*stdin) {
        Ok(1..) => Err(io::ErrorKind::WouldBlock.into()),
        _ => Ok(()),
    };
    while is_empty().is_err() {
        // Being told "would block" makes the runtime wait for the next change.
        if stdin.try_io(is_empty).is_ok() {
            break;
        }
        if let Ok(ready) = tokio::time::timeout(LOOK_AGAIN, stdin.ready(tokio::io::Interest::WRITABLE)).await
            && ready?.is_write_closed()
            && is_empty().is_err()
        {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
    }
    Ok(())
}

fn has_answer(printed: &[u8]) -> bool {
    printed.split(|&byte| byte == b'\n').any(|line| Answer::parse(line).is_ok())
}

/// `after` is what followed the answer's line.
fn to_reply(answer: Result<Answer, String>, line: &[u8], after: &[u8], is_users_program: bool) -> Reply {
    let out_of_turn = |reason: String| {
        let hint = "a stream process answers each point with one line on stdout; print all else to stderr";
        Reply {
            outputs: Err(Failure::new(FailureKind::Output, format!("{reason}\n  {hint}"))),
            reusable: false,
        }
    };
    match answer {
        Err(why) => out_of_turn(format!("the simulation's line is no answer: {why}")),
        Ok(_) if has_answer(after) => out_of_turn(format!(
            "the simulation answered twice\n  first {}, then {}",
            quote(line),
            quote(after)
        )),
        Ok(answer) => {
            // The Python driver says so when the module did not load.
            let unloaded = !is_users_program && answer.field("orebody:unloaded") == Some(&Value::Bool(true));
            let outputs = answer
                .outputs()
                .map_err(|failure| if unloaded { unusable(failure.message) } else { failure });
            Reply { outputs, reusable: !unloaded }
        }
    }
}

/// The point. The Python driver is also told which results are series, since it would make arrays of them.
fn request(task: &WorkItem, plan: &Plan) -> String {
    let point = command::parameters(task, &plan.space);
    let is_python = matches!(task.job.simulation.program, Program::Python { .. });
    let names: Vec<&str> = series::observed(&task.job).into_keys().collect();
    match point.strip_prefix('{').filter(|_| is_python && !names.is_empty()) {
        Some(fields) => format!("{{\"series\":{},{fields}", serde_json::json!(names)),
        None => point,
    }
}
