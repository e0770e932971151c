//! Simulations that stay alive between points: the stream protocol, Python functions and built-ins.

mod directory;
mod session;

use std::path::{Path, PathBuf};

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::Program;
pub(super) use session::Session;
use session::{Reply, StreamError};

use super::log::{Log, Logs};
use super::outputs::{Reading, Sources, Stdout};
use super::process::Launcher;
use super::stage::{self, Stamp};
use super::success::StreamMatches;
use super::{Evaluation, Halt, command, faults, off_thread};

/// A process that shares its directory is watched for left files over this many points.
const POINTS_WATCHED: u64 = 16;

/// `kept` holds the process between points. Every point of it runs in `directory`.
pub(super) async fn evaluate(
    evaluation: &Evaluation,
    directory: &Path,
    kept: &mut Option<Session>,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Reading, Halt> {
    let answered = ask(evaluation, directory, kept, launcher, logs).await;
    let program = &evaluation.task.job.simulation.program;
    let stream_matches = evaluation.plan.criteria.stream_matches(logs);
    if matches!(program, Program::Python { .. }) {
        // The driver keeps stdout for answers, and sends all that Python prints through stderr.
        logs.stdout = std::mem::take(&mut logs.stderr);
    }
    let outputs = if has_own_files(evaluation) {
        let (evaluation, directory) = (evaluation.clone(), directory.to_owned());
        off_thread(move || read_and_put_away(&evaluation, &directory, answered, stream_matches)).await
    } else {
        let sources = Sources { directory, stdout: &Stdout::new(directory, false), stale: &[] };
        answered.and_then(|mut reading| {
            evaluation.plan.criteria.check(&sources, stream_matches)?;
            // No file is read here, but the answer may hold series.
            evaluation.plan.readers.read(&evaluation.task.job, &sources, &mut reading)?;
            Ok(reading)
        })
    };
    if !tidy_up(evaluation, directory, kept.as_ref(), logs).await?
        && let Some(session) = kept.take()
    {
        // The next process gets a new directory, or fails for want of one.
        session.close(launcher, logs).await;
    }
    if matches!(program, Program::Builtin { .. }) {
        // It has only the answer, which need not be stored twice.
        logs.stdout = Log::default();
    }
    match outputs {
        Ok(outputs) if outputs.is_empty() && outputs.objects.is_empty() => {
            let message = match program {
                Program::Python { function, .. } => format!("`{function}` returned no numbers"),
                _ => "the simulation's answer has no numbers".to_owned(),
            };
            Err(Failure::new(FailureKind::Output, message).into())
        }
        outputs => outputs,
    }
}

async fn ask(
    evaluation: &Evaluation,
    directory: &Path,
    kept: &mut Option<Session>,
    launcher: &mut Launcher,
    logs: &mut Logs,
) -> Result<Reading, Halt> {
    loop {
        let mut session = match kept.take() {
            Some(session) => session,
            None => start(evaluation, directory, launcher).await?,
        };
        if let Err(halt) = prepare(evaluation, directory, &mut session).await {
            session.close(launcher, logs).await;
            return Err(halt);
        }
        match session.ask(evaluation, directory, logs).await {
            Ok(Reply { outputs, reusable: true }) => {
                *kept = Some(session);
                return Ok(outputs?);
            }
            Ok(Reply { outputs, reusable: false }) => {
                session.close(launcher, logs).await;
                return Ok(outputs?);
            }
            // This cannot happen to a new process, so the loop ends.
            Err(StreamError::OutOfStep) => {
                session.close(launcher, logs).await;
                logs.stderr.push(b"[orebody restarted the process: it had ended, hung or answered twice]\n");
            }
            Err(error) => return Err(session.abandon(error, evaluation, launcher, logs).await),
        }
    }
}

async fn start(evaluation: &Evaluation, directory: &Path, launcher: &mut Launcher) -> Result<Session, Halt> {
    let launch = command::server(&evaluation.task, &evaluation.plan.space, directory, launcher.program())?;
    let (evaluation, directory) = (evaluation.clone(), directory.to_owned());
    let stamps = off_thread(move || {
        stage::inputs(&evaluation, &directory)?;
        if matches!(evaluation.task.job.simulation.program, Program::Python { .. }) {
            stage::write(&directory.join(command::PYTHON_DRIVER), include_bytes!("driver.py"), false)?;
        }
        Ok(stamps(&evaluation, &directory))
    });
    let stamps = stamps.await?;
    Session::start(&launch, stamps, launcher).await
}

fn stamps(evaluation: &Evaluation, directory: &Path) -> Vec<Option<Stamp>> {
    evaluation.plan.inputs.iter().map(|file| Stamp::of(&directory.join(&file.path))).collect()
}

/// Whether a point has files that are its alone.
fn has_own_files(Evaluation { plan, .. }: &Evaluation) -> bool {
    !(plan.templates.is_empty() && plan.read_files().next().is_none())
}

/// Undoes what the last point did to the inputs, and writes this point's own.
async fn prepare(evaluation: &Evaluation, directory: &Path, session: &mut Session) -> Result<(), Halt> {
    const FEW_FILES: usize = 8;
    let few = session.stamps.len() <= FEW_FILES;
    if few && !has_own_files(evaluation) && stamps(evaluation, directory) == session.stamps {
        return Ok(());
    }
    let (evaluation, directory, mut known) =
        (evaluation.clone(), directory.to_owned(), session.stamps.clone());
    let restore = move || {
        for (file, known) in evaluation.plan.inputs.iter().zip(&mut known) {
            let path = directory.join(&file.path);
            if Stamp::of(&path) != *known {
                stage::input(&evaluation, file, &directory)?;
                *known = Stamp::of(&path);
            }
        }
        if has_own_files(&evaluation) {
            evaluation.plan.read_files().try_for_each(|file| stage::remove(&directory.join(file)))?;
            stage::point(&evaluation, &directory)?;
        }
        Ok(known)
    };
    session.stamps = off_thread(restore).await?;
    Ok(())
}

/// Deals with the files that a point has left. False if the next point would find some that it must not.
async fn tidy_up(
    evaluation: &Evaluation,
    directory: &Path,
    session: Option<&Session>,
    logs: &mut Logs,
) -> Result<bool, Halt> {
    let simulation = &evaluation.task.job.simulation;
    let is_watched = |session: &Session| {
        session.count <= POINTS_WATCHED && !matches!(simulation.program, Program::Builtin { .. })
    };
    let cleans = match simulation.clean_directory {
        Some(true) => true,
        None if session.is_some_and(is_watched) => false,
        _ => return Ok(true),
    };
    let baseline = session.map(|session| session.baseline.clone()).unwrap_or_default();
    let (Evaluation { task, plan, .. }, place) = (evaluation.clone(), directory.to_owned());
    let has_directory = has_own_files(evaluation);
    let left: Vec<PathBuf> = off_thread(move || {
        // Changed inputs are put back before each point in any case.
        let is_input = |path: &Path| !cleans && plan.inputs.iter().any(|file| path == Path::new(&file.path));
        let added = baseline.additions(&place, is_input);
        if cleans && !added.is_empty() && !has_directory {
            let _ = stage::fresh_directory(&task.directory);
        }
        Ok(if cleans && directory::clear_away(&added, &place, &task.directory) { Vec::new() } else { added })
    })
    .await?;
    if !cleans && !left.is_empty() {
        let names: Vec<String> = left.iter().take(4).map(|path| path.display().to_string()).collect();
        logs.has_left_files = true;
        logs.warn(format!(
            "the simulation left {}{} in a directory that all points of a slot share\n  \
             a later point may take an old result for its own: write clean_directory = true under [simulation]\n  \
             if it keeps a cache there on purpose, write clean_directory = false",
            names.join(", "),
            if left.len() > names.len() { " and more" } else { "" }
        ));
    }
    Ok(!cleans || left.is_empty())
}

/// Adds the outputs that are in files, and moves the point's files to the task's directory.
fn read_and_put_away(
    Evaluation { task, plan, .. }: &Evaluation,
    directory: &Path,
    answered: Result<Reading, Halt>,
    stream_matches: StreamMatches,
) -> Result<Reading, Halt> {
    let outputs = answered.and_then(|mut outputs| {
        let sources = Sources { directory, stdout: &Stdout::new(directory, false), stale: &plan.stale };
        if !plan.results.is_empty() {
            faults::check_room(directory)?;
        }
        plan.criteria.check(&sources, stream_matches)?;
        plan.readers.read(&task.job, &sources, &mut outputs)?;
        Ok(outputs)
    });
    let filled = plan.templates.iter().map(|template| template.target.as_str());
    let own = filled.chain(plan.read_files()).chain([command::PARAMETERS]);
    // A result is worth more than its files, so trouble with them does not fail it.
    if stage::fresh_directory(&task.directory).is_ok() {
        for file in own {
            let _ = stage::transfer(&directory.join(file), &task.directory.join(file));
        }
    }
    outputs
}
