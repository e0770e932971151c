//! `orebody model`: runs a built-in simulation by itself.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use orebody_formats::number;
use orebody_master::Registry;
use orebody_models::{Invocation, ModelError};
use orebody_proto::v1::HistoryRequest;
use orebody_shared::spec::{self, Folder, JobSource, LoadedJob, Options, Program};

use crate::context::Context;
use crate::error::CommandError;
use crate::following::status_of;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  orebody model                            list the models
  orebody model groundwater                its variables, outputs and options
  orebody model rastrigin 0.5 -1 2         a point, as numbers in order
  orebody model groundwater 10 rate_c=0,10,25,5 grid=36,18
  orebody model road --job job.toml --best --output design

With no values, parameters.json is read if it is in the current directory, and the answer is a line of JSON.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The model; without it, they are listed
    name: Option<String>,

    /// Numbers in order (one stands for them all), or NAME=VALUE for a variable or an option
    #[arg(value_name = "VALUE", allow_negative_numbers = true)]
    values: Vec<String>,

    /// The model's options, as a JSON object
    #[arg(long, value_name = "JSON", requires = "name")]
    options: Option<String>,

    /// Take the model's options from this job file
    #[arg(long, value_name = "JOB", requires = "name", conflicts_with = "options")]
    job: Option<PathBuf>,

    /// Take the values from the best point of the job's run, or of the run with this name
    #[arg(long, value_name = "RUN", requires = "job", conflicts_with = "stream", num_args = 0..=1)]
    best: Option<Option<String>>,

    /// With --best: take this evaluation of the run in place of its best, such as a point on its front
    #[arg(long, value_name = "ID", requires = "best")]
    id: Option<u64>,

    /// A file of variables and options, with a name and its value on each line
    #[arg(long, value_name = "FILE", requires = "name")]
    input: Option<PathBuf>,

    /// Write the model's full listing to this file
    #[arg(long, value_name = "FILE", requires = "name", conflicts_with = "stream")]
    listing: Option<PathBuf>,

    /// Write the point's pictures, and the model's other files, in this folder
    #[arg(long, value_name = "DIR", requires = "name", conflicts_with = "stream")]
    output: Option<PathBuf>,

    /// Speak the stream protocol: answer each line of JSON on stdin with one on stdout
    #[arg(long, requires = "name")]
    stream: bool,
}

/// clap takes `-2.5e-7` and `-.5` for flags. A blank in front makes them values, and is ignored later.
pub(crate) fn shield_negative_numbers(mut words: Vec<OsString>) -> Vec<OsString> {
    if words.get(1).is_some_and(|command| command == "model") {
        for word in &mut words {
            if let Some(text) =
                word.to_str().filter(|text| text.starts_with('-') && number::parse(text).is_ok())
            {
                *word = format!(" {text}").into();
            }
        }
    }
    words
}

pub(crate) fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let Arguments { name, mut values, mut options, job, best, id, input, listing, output, stream } =
        arguments;
    if let Some((path, name)) = job.as_deref().zip(name.as_deref()) {
        let source = JobSource::read(path, &[]).map_err(CommandError::usage)?;
        let loaded = spec::load(&source, &Folder::beside(path), &Registry).map_err(CommandError::usage)?;
        options = Some(serde_json::Value::Object(options_of(name, &loaded, path)?).to_string());
        if let Some(run) = best {
            // In front, so that the arguments override them.
            values.splice(..0, crate::block_on(best_values(&run.unwrap_or(loaded.job.name), id, context))?);
        }
    }
    let parameters = Some("parameters.json".into());
    let invocation = Invocation {
        name,
        arguments: values,
        options,
        input,
        parameters,
        listing,
        output,
        stream,
        json: context.json,
    };
    invocation.run(io::stdin().lock(), io::stdout().lock()).map_err(|error| match error {
        ModelError::Pipe(cause) if cause.kind() == io::ErrorKind::BrokenPipe => output::stdout_failed(cause),
        error if error.is_usage() => CommandError::usage(error),
        error => CommandError::failed(error),
    })
}

/// The job's options for this model, with paths that hold in the current directory.
fn options_of(
    model: &str,
    LoadedJob { job, sources, .. }: &LoadedJob,
    path: &Path,
) -> Result<Options, CommandError> {
    let mut options = match &job.simulation.program {
        Program::Builtin { name, options } if name == model => options.clone(),
        _ => {
            let message =
                format!("{} does not run `{model}`\n  name the model that is its `builtin`", path.display());
            return Err(CommandError::Usage(message));
        }
    };
    for key in orebody_models::file_options(model) {
        let Some(value) = options.get_mut(*key) else { continue };
        let sent = job.simulation.files.iter().find(|file| *value == file.path);
        if let Some(source) = sent.and_then(|sent| sources.iter().find(|source| source.hash == sent.hash)) {
            *value = Folder::beside(path).locate(&source.path).to_string_lossy().into();
        }
    }
    Ok(options)
}

/// As `NAME=VALUE` arguments.
async fn best_values(run: &str, id: Option<u64>, context: &Context) -> Result<Vec<String>, CommandError> {
    let mut client = context.client();
    let best = match id {
        Some(id) => {
            let request =
                HistoryRequest { run: run.to_owned(), after_id: id.wrapping_sub(1), count: 1, log_bytes: 0 };
            client.read_history(request).await?.evaluations.pop().ok_or(format!("no evaluation {id}"))
        }
        None => status_of(&mut client, run).await?.best.ok_or("no result yet".to_owned()),
    };
    let best = best.map_err(|lack| CommandError::Failed(format!("run {run} has {lack}")))?;
    Ok(orebody_master::NamedPoint::of(&best)
        .variables()
        .map(|(name, value)| format!("{name}={value}"))
        .collect())
}
