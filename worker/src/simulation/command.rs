//! The command that each kind of simulation is started with, and what it is told of its point.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use orebody_formats::{dakota, nomad};
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::placeholders::Filler;
use orebody_shared::space::Space;
use orebody_shared::spec::{Job, Program, Protocol, Simulation};
use serde_json::{Value, json};

use super::WorkItem;
use super::plan::{normal, unusable};
use super::supervisor::{Launch, own_executable};

pub(super) const PARAMETERS: &str = "parameters.json";
const DAKOTA_PARAMETERS: &str = "params.in";
pub(super) const DAKOTA_RESULTS: &str = "results.out";
const NOMAD_COORDINATES: &str = "coordinates.txt";

/// It lies beside the directory where Python runs, out of the way of the job's own files.
pub(super) const PYTHON_DRIVER: &str = "../orebody_driver.py";

/// Whether one process evaluates point after point.
pub(super) fn is_long_lived(job: &Job) -> bool {
    match &job.simulation.program {
        Program::Command { protocol, .. } => *protocol == Protocol::Stream,
        Program::Python { .. } | Program::Builtin { .. } => true,
    }
}

/// The program and the arguments of each step, in order. They run in the task's working directory.
pub fn command_lines(task: &WorkItem) -> Result<Vec<Vec<String>>, Failure> {
    commands(task, &task.job.space())
}

fn commands(task: &WorkItem, space: &Space) -> Result<Vec<Vec<String>>, Failure> {
    let earlier = task.job.simulation.earlier_commands.iter().map(|arguments| fill(arguments, task, space));
    earlier.chain([last_command(task, space)]).collect()
}

fn last_command(task: &WorkItem, space: &Space) -> Result<Vec<String>, Failure> {
    let owned = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<String>>();
    match &task.job.simulation.program {
        Program::Command { arguments, protocol } => {
            let files = match protocol {
                Protocol::Plain | Protocol::Stream => Vec::new(),
                Protocol::Dakota { .. } => owned(&[DAKOTA_PARAMETERS, DAKOTA_RESULTS]),
                Protocol::Nomad { .. } => owned(&[NOMAD_COORDINATES]),
            };
            Ok([fill(arguments, task, space)?, files].concat())
        }
        Program::Python { file, function, interpreter } => {
            Ok(owned(&[interpreter.as_deref().unwrap_or("python3"), "-u", PYTHON_DRIVER, file, function]))
        }
        Program::Builtin { name, options } => {
            let options = Value::Object(options.clone()).to_string();
            Ok(owned(&["orebody", "model", name, "--stream", "--options", &options]))
        }
    }
}

fn fill(arguments: &[String], task: &WorkItem, space: &Space) -> Result<Vec<String>, Failure> {
    let mut words = Filler::with_derived(space, &task.job.derived, &task.point, task.id, task.seed)
        .arguments(arguments)
        .map_err(|error| {
            Failure::new(FailureKind::Crash, format!("the command cannot be filled in: {error}"))
        })?;
    let program = words.first_mut().ok_or_else(|| unusable("the job's command is empty".to_owned()))?;
    if !program.contains('/') && own_programs(&task.job.simulation).any(|own| own == program) {
        program.insert_str(0, "./");
    }
    Ok(words)
}

/// The commands' programs that are among the job's programs or its filled templates.
pub(super) fn own_programs(simulation: &Simulation) -> impl Iterator<Item = &str> {
    let is_own = |program: &&str| {
        let executables = simulation.files.iter().filter(|file| file.executable).map(|file| &file.path);
        let wanted = normal(program);
        !program.starts_with('/')
            && executables.chain(simulation.templates.values()).any(|path| normal(path) == wanted)
    };
    simulation.commands().filter_map(|arguments| Some(arguments.first()?.as_str())).filter(is_own)
}

/// How each step is started. `orebody` is the binary that built-in simulations are part of.
pub(super) fn steps(
    task: &WorkItem,
    space: &Space,
    directory: &Path,
    orebody: &Path,
) -> Result<Vec<Launch>, Failure> {
    let launch = |words| launch(words, &task.job.simulation, directory, orebody);
    Ok(commands(task, space)?.into_iter().map(launch).collect())
}

/// How a long-lived process is started.
pub(super) fn server(
    task: &WorkItem,
    space: &Space,
    directory: &Path,
    orebody: &Path,
) -> Result<Launch, Failure> {
    Ok(launch(last_command(task, space)?, &task.job.simulation, directory, orebody))
}

fn launch(words: Vec<String>, simulation: &Simulation, directory: &Path, orebody: &Path) -> Launch {
    let mut arguments: Vec<OsString> = words.into_iter().map(OsString::from).collect();
    let mut program = arguments.remove(0);
    let mut env: Vec<(OsString, OsString)> = vec![("PWD".into(), directory.into())];
    env.extend(simulation.env.iter().map(|(name, value)| (name.into(), with_inherited(name, value))));
    match simulation.program {
        Program::Builtin { .. } => program = super::absolute(own_executable(orebody)).into(),
        // A job that runs `orebody model` then works wherever the worker does, on the PATH or not.
        Program::Command { .. } if program == "orebody" => {
            program = super::absolute(own_executable(orebody)).into()
        }
        Program::Command { protocol: Protocol::Dakota { .. }, .. } => {
            // Dakota's drivers count on these three.
            let inherited = simulation
                .env
                .get("PATH")
                .map(|path| with_inherited("PATH", path))
                .or_else(|| std::env::var_os("PATH"));
            let mut path = OsString::from(directory);
            path.extend([":".into(), inherited.unwrap_or_else(|| "/usr/bin:/bin".into())]);
            env.push(("PATH".into(), path));
            env.push(("DAKOTA_PARAMETERS_FILE".into(), DAKOTA_PARAMETERS.into()));
            env.push(("DAKOTA_RESULTS_FILE".into(), DAKOTA_RESULTS.into()));
        }
        Program::Command { .. } | Program::Python { .. } => {}
    }
    Launch { program, arguments, directory: directory.into(), env }
}

/// Puts the worker's value of a variable in place of that variable's own name, as in `/opt/bin:$PATH`.
fn with_inherited(name: &str, value: &str) -> OsString {
    let inherited = std::env::var_os(name).unwrap_or_default();
    let is_own =
        |part: &str| part.strip_prefix('$').is_some_and(|rest| rest == name || rest == format!("{{{name}}}"));
    let mut whole = OsString::new();
    for piece in value.split_inclusive([':', ' ']) {
        let part = piece.trim_end_matches([':', ' ']);
        whole.push(if is_own(part) { &inherited } else { OsStr::new(part) });
        whole.push(&piece[part.len()..]);
    }
    whole
}

/// The point as one line of JSON.
pub(super) fn parameters(task: &WorkItem, space: &Space) -> String {
    json!({"id": task.id, "seed": task.seed, "variables": space.to_json(&task.point)}).to_string() + "\n"
}

/// The name and content of each file through which the protocol passes the point.
pub(super) fn point_files(task: &WorkItem, space: &Space) -> Vec<(&'static str, String)> {
    let mut files = vec![(PARAMETERS, parameters(task, space))];
    let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match &task.job.simulation.program {
        Program::Command { protocol: Protocol::Dakota { aprepro, responses }, .. } => {
            let typed = |value: Value| match (value.as_i64(), value.as_f64()) {
                (Some(whole), _) => dakota::Value::Integer(whole),
                (None, Some(real)) => dakota::Value::Real(real),
                (None, None) => dakota::Value::Text(text(value)),
            };
            let variables: Vec<_> =
                space.flat(&task.point).map(|(name, value)| (name, typed(value))).collect();
            let format = if *aprepro { dakota::Format::Aprepro } else { dakota::Format::Standard };
            files.push((DAKOTA_PARAMETERS, dakota::parameters(format, &variables, responses, task.id)));
        }
        Program::Command { protocol: Protocol::Nomad { .. }, .. } => {
            let values = space.flat(&task.point).map(|(_, value)| text(value));
            files.push((NOMAD_COORDINATES, nomad::coordinates(values)));
        }
        _ => {}
    }
    files
}
