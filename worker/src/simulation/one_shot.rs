//! Simulations that are started anew for each point: the plain, Dakota and NOMAD protocols.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use orebody_formats::lines::quote;
use orebody_formats::{dakota, nomad};
use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use orebody_shared::spec::{Program, Protocol};

use super::log::Logs;
use super::outputs::{Sources, Stdout};
use super::process::{End, Event, Launcher, Limits};
use super::supervisor::{Ending, Launch, Request};
use super::{Evaluation, Halt, answer, command, diagnosis, off_thread, stage};

pub async fn evaluate(
    evaluation: &Evaluation,
    directory: &Path,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Outputs, Halt> {
    let (staged, place) = (evaluation.clone(), directory.to_owned());
    off_thread(move || stage::inputs(&staged, &place).and_then(|()| stage::point(&staged, &place))).await?;
    let outputs = async {
        let stdout = run(evaluation, directory, launcher, logs).await?;
        let (evaluation, directory) = (evaluation.clone(), directory.to_owned());
        off_thread(move || Ok(read(&evaluation, &directory, &stdout)?)).await
    };
    outputs.await.map_err(|halt| diagnosis::blame_full_disk(halt, directory))
}

/// Runs each step to a good end, and gives what they printed.
async fn run(
    evaluation: &Evaluation,
    directory: &Path,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Stdout, Halt> {
    let Evaluation { task, plan, stop } = evaluation;
    let steps = command::steps(task, &plan.space, directory, launcher.program())?;
    let nomad =
        matches!(task.job.simulation.program, Program::Command { protocol: Protocol::Nomad { .. }, .. });
    let mut stdout = Stdout::new(directory, plan.readers.need_stdout());
    let limits = Limits::from_now(task.job.policy.timeout, stop);
    for (number, launch) in (1..).zip(&steps) {
        if nomad && number == steps.len() {
            // All of a blackbox's stdout is its answer.
            stdout = Stdout::new(directory, true);
        }
        if stop.is_cancelled() {
            return Err(Halt::Stopped);
        }
        stdout.begin_step();
        let end = run_step(launch, &limits, launcher, &mut stdout, logs).await?;
        let program = launch.program.to_string_lossy();
        let when = if steps.len() > 1 {
            format!(" in step {number} of {}, {program}", steps.len())
        } else {
            String::new()
        };
        let exit_codes = &task.job.simulation.success.exit_codes;
        match end {
            End::Reported(Ending::Exited(status))
                if exit_codes.iter().any(|&code| status == i32::from(code)) => {}
            End::Reported(Ending::Killed) if !stop.is_cancelled() => {
                return Err(diagnosis::timed_out("ran past", task.job.policy.timeout, logs).into());
            }
            end => return Err(diagnosis::ended(end, &when, logs, stop).await),
        }
    }
    stdout.finished()
}

async fn run_step(
    launch: &Launch,
    mut limits: &Limits<'_>,
    launcher: &mut Launcher,
    stdout: &mut Stdout,
    logs: &mut Logs,
) -> Result<End, Halt> {
    let nothing =
        File::open("/dev/null").map_err(|error| stage::cannot_write("/dev/null".as_ref(), &error))?;
    let mut process = launcher.launch(launch, nothing.into()).await?;
    loop {
        match process.next(limits, logs).await {
            Event::Printed(bytes) => stdout.push(&bytes).await,
            Event::StdoutClosed => {}
            Event::Ended(_) => return Ok(process.end(Request::Kill, launcher, logs).await),
            // It may have finished just now, and then its result counts.
            Event::TimedOut | Event::Stopped => {
                process.ask(Request::Kill);
                limits = &Limits::NONE;
            }
        }
    }
}

fn read(evaluation: &Evaluation, directory: &Path, stdout: &Stdout) -> Result<Outputs, Failure> {
    let Evaluation { task, plan, .. } = evaluation;
    let sources = Sources { directory, stdout, stale: &plan.stale };
    let mut outputs = match &task.job.simulation.program {
        Program::Command { protocol: Protocol::Dakota { responses, .. }, .. } => {
            read_dakota(&sources, responses)?
        }
        Program::Command { protocol: Protocol::Nomad { responses }, .. } => read_nomad(&sources, responses)?,
        _ if plan.readers.is_empty() => answer::from_last_line(stdout.last_line())?,
        _ => Outputs::new(),
    };
    plan.readers.read(&sources, &mut outputs)?;
    Ok(outputs)
}

fn read_dakota(sources: &Sources, responses: &[String]) -> Result<Outputs, Failure> {
    let name = command::DAKOTA_RESULTS;
    let file = sources.open(Some(name)).map_err(|reason| {
        let hint = "a driver writes the file that its last argument names";
        Failure::new(FailureKind::Output, format!("the driver produced no results\n  {reason}\n  {hint}"))
    })?;
    let values = dakota::results(BufReader::new(file), responses).map_err(|error| match error {
        dakota::ResultsError::Failed(_) => Failure::new(FailureKind::Crash, error.to_string()),
        _ => {
            Failure::new(FailureKind::Output, format!("{name} is unusable: {error}\n  {}", listed(responses)))
        }
    })?;
    Ok(responses.iter().cloned().zip(values).collect())
}

fn read_nomad(sources: &Sources, responses: &[String]) -> Result<Outputs, Failure> {
    let failed = |reason: String| {
        let last = quote(sources.stdout.last_line());
        let message = format!("the blackbox's stdout is unusable: {reason}\n  {}", listed(responses));
        Failure::new(FailureKind::Output, format!("{message}\n  its last line is {last}"))
    };
    let stdout = BufReader::new(sources.open(None).map_err(failed)?);
    let values = nomad::values(stdout, responses.len()).map_err(|error| failed(error.to_string()))?;
    Ok(responses.iter().cloned().zip(values).collect())
}

fn listed(responses: &[String]) -> String {
    diagnosis::printable(&format!("the job's `responses` are {}", responses.join(", ")))
}
