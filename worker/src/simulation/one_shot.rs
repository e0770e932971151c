//! Simulations that are started anew for each point: the plain, Dakota and NOMAD protocols.

use std::io::BufReader;
use std::path::Path;

use orebody_formats::lines::quote;
use orebody_formats::number::NumberError;
use orebody_formats::{dakota, nomad};
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::{Program, Protocol};

use super::leftovers::Expected;
use super::log::Logs;
use super::outputs::{Reading, Sources, Stdout};
use super::process::{End, Launcher, Limits};
use super::success::StreamMatches;
use super::supervisor::Ending;
use super::{Evaluation, Halt, answer, command, diagnosis, excerpt, faults, off_thread, stage, step};

pub(super) async fn evaluate(
    evaluation: &Evaluation,
    directory: &Path,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Reading, Halt> {
    let (staged, place) = (evaluation.clone(), directory.to_owned());
    off_thread(move || stage::inputs(&staged, &place).and_then(|()| stage::point(&staged, &place))).await?;
    logs.watch(evaluation.plan.criteria.printed());
    let stdout = run(evaluation, directory, launcher, logs).await?;
    let stream_matches = evaluation.plan.criteria.stream_matches(logs);
    let (evaluation, directory) = (evaluation.clone(), directory.to_owned());
    off_thread(move || Ok(read(&evaluation, &directory, &stdout, stream_matches)?)).await
}

/// Runs each step to a good end, and gives what they printed.
async fn run(
    evaluation: &Evaluation,
    directory: &Path,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Stdout, Halt> {
    let Evaluation { task, plan, stop } = evaluation;
    let simulation = &task.job.simulation;
    let steps = command::steps(task, &plan.space, directory, launcher.program())?;
    let nomad = matches!(simulation.program, Program::Command { protocol: Protocol::Nomad { .. }, .. });
    let files: Vec<_> = plan.results.iter().map(|file| directory.join(file)).collect();
    let answers = plan.readers.is_empty()
        && matches!(simulation.program, Program::Command { protocol: Protocol::Plain, .. });
    let is_success =
        |ending| simulation.success.exit_codes.iter().any(|&code| ending == Ending::Exited(code.into()));
    let mut stdout = Stdout::new(directory, plan.readers.need_stdout());
    let limits = Limits::from_now(task.job.policy.timeout, stop);
    for (number, launch) in (1..).zip(&steps) {
        let is_last_step = number == steps.len();
        if stop.is_cancelled() {
            return Err(Halt::Stopped);
        }
        if nomad && is_last_step {
            // All of a blackbox's stdout is its answer.
            stdout = Stdout::new(directory, true);
        }
        stdout.begin_step();
        logs.begin_step();
        launcher.is_between_steps = number > 1;
        let expected = Expected {
            files: files.clone(),
            stdout: nomad || answers || plan.readers.need_stdout(),
            is_last_step,
        };
        let ending =
            match step::run(launch, expected, is_success, &limits, launcher, (&mut stdout, logs)).await? {
                End::Reported(ending) if is_success(ending) => continue,
                End::Reported(Ending::Killed) if !stop.is_cancelled() => {
                    return Err(diagnosis::timed_out("ran past", task.job.policy.timeout, logs).into());
                }
                end => end,
            };
        let when = match steps.len() {
            1 => String::new(),
            count => format!(" in step {number} of {count}, {}", launch.program.display()),
        };
        let mut halt = diagnosis::ended(ending, &when, logs, stop).await;
        if let (Halt::Failed(failure), End::Reported(Ending::Exited(1..126))) = (&mut halt, ending)
            && !files.is_empty()
            && files.iter().all(|file| file.exists())
        {
            failure.message += "\n  it wrote its outputs; if that status is no error, add it to `exit_codes`";
        }
        return Err(halt);
    }
    stdout.finished()
}

fn read(
    evaluation: &Evaluation,
    directory: &Path,
    stdout: &Stdout,
    stream_matches: StreamMatches,
) -> Result<Reading, Failure> {
    let Evaluation { task, plan, .. } = evaluation;
    if !plan.results.is_empty() {
        faults::check_room(directory)?;
    }
    let sources = Sources { directory, stdout, stale: &plan.stale };
    plan.criteria.check(&sources, stream_matches)?;
    let mut reading = match &task.job.simulation.program {
        Program::Command { protocol: Protocol::Dakota { responses, .. }, .. } => {
            read_dakota(&sources, responses)?
        }
        Program::Command { protocol: Protocol::Nomad { responses }, .. } => read_nomad(&sources, responses)?,
        _ if plan.readers.is_empty() => answer::from_last_line(stdout.last_line())?,
        _ => Reading::default(),
    };
    plan.readers.read(&task.job, &sources, &mut reading)?;
    Ok(reading)
}

fn read_dakota(sources: &Sources, responses: &[String]) -> Result<Reading, Failure> {
    let name = command::DAKOTA_RESULTS;
    let file = sources.open(Some(name)).map_err(|reason| {
        let hint = "a driver writes the file that its last argument names";
        Failure::new(FailureKind::Output, format!("the driver produced no results\n  {reason}\n  {hint}"))
    })?;
    let values = dakota::each_result(BufReader::new(file), responses).map_err(|error| match error {
        dakota::ResultsError::Failed(_) => Failure::new(FailureKind::Crash, error.to_string()),
        _ => {
            Failure::new(FailureKind::Output, format!("{name} is unusable: {error}\n  {}", listed(responses)))
        }
    })?;
    named(responses, values, name)
}

fn read_nomad(sources: &Sources, responses: &[String]) -> Result<Reading, Failure> {
    let failed = |reason: String| {
        let last = quote(sources.stdout.last_line());
        let message = format!("the blackbox's stdout is unusable: {reason}\n  {}", listed(responses));
        Failure::new(FailureKind::Output, format!("{message}\n  its last line is {last}"))
    };
    let stdout = BufReader::new(sources.open(None).map_err(failed)?);
    let values = nomad::each_value(stdout, responses.len()).map_err(|error| failed(error.to_string()))?;
    named(responses, values, "the blackbox's stdout")
}

fn named(
    responses: &[String],
    values: Vec<Result<f64, NumberError>>,
    place: &str,
) -> Result<Reading, Failure> {
    let mut reading = Reading::default();
    for (name, value) in responses.iter().zip(values) {
        reading.add(name, value, || place.to_owned())?;
    }
    Ok(reading)
}

fn listed(responses: &[String]) -> String {
    excerpt::printable(&format!("the job's `responses` are {}", responses.join(", ")))
}
