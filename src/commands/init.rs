//! `orebody init`: writes a job to start from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use orebody_master::Registry;
use orebody_shared::spec::{self, Folder, JobSource};
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::examples::{self, Example};
use crate::output;

const JOB_FILE: &str = "job.toml";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The job file to write, or a folder for job.toml. Nothing is ever overwritten
    path: Option<PathBuf>,

    /// Write this example with its files, by default in a new folder of its name
    #[arg(long, value_name = "NAME", value_parser = examples::parser(), conflicts_with = "from")]
    example: Option<&'static Example>,

    /// Convert this PEST control file into a job, which is written beside it
    #[arg(long, value_name = "PST")]
    from: Option<PathBuf>,

    /// Print the JSON Schema of job files, for an editor, and write nothing
    #[arg(long, conflicts_with_all = ["path", "from", "example"])]
    schema: bool,
}

pub(crate) fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    if arguments.schema {
        return output::print(spec::SCHEMA.trim_end());
    }
    let path = match (arguments.path, &arguments.from) {
        (Some(path), _) if path.is_dir() || path.extension().is_none() => path.join(JOB_FILE),
        (Some(path), _) => path,
        (None, Some(control)) => control.with_file_name(JOB_FILE),
        (None, None) => Path::new(arguments.example.map_or("", |example| example.name)).join(JOB_FILE),
    };
    let shown = output::shell_line(&[path.to_string_lossy()]);
    let (files, left_out) = match (&arguments.from, arguments.example) {
        (Some(control), _) => convert(control, &path)?,
        (None, Some(example)) => (files_of(example, &path), Vec::new()),
        (None, None) => (vec![(path.clone(), spec::STARTER.replace(JOB_FILE, &shown))], Vec::new()),
    };
    write_all(&files)?;

    let written: Vec<String> = files.iter().map(|(path, _)| path.display().to_string()).collect();
    output::note(format_args!("wrote {}", written.join(", ")));
    if !left_out.is_empty() {
        output::note(format_args!("left out or changed:\n  {}", left_out.join("\n  ")));
    }
    match JobSource::read(&path, &[])
        .and_then(|source| spec::load(&source, &Folder::beside(&path), &Registry))
    {
        Ok(loaded) => {
            loaded.warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")))
        }
        Err(error) => output::note(format_args!("warning: the job needs an edit before it runs: {error}")),
    }
    output::note(format_args!(
        "try one evaluation:  orebody check {shown}\nthen optimize:       orebody run {shown}"
    ));
    if context.json {
        output::print_json(&json!({"job": written[0], "written": written, "left_out": left_out}))
    } else {
        Ok(())
    }
}

/// A file to write, and its text.
type NewFile = (PathBuf, String);

fn files_of(example: &Example, job: &Path) -> Vec<NewFile> {
    let place = |name: &str| if name == JOB_FILE { job.to_owned() } else { job.with_file_name(name) };
    example.files.iter().map(|&(name, text)| (place(name), text.to_owned())).collect()
}

fn convert(control: &Path, path: &Path) -> Result<(Vec<NewFile>, Vec<String>), CommandError> {
    let name = control.file_name().unwrap_or_default().to_string_lossy();
    let conversion = spec::from_pest(&name, &Folder::beside(control)).map_err(CommandError::usage)?;
    let folder_of = |file: &Path| file.with_file_name(".").canonicalize().ok();
    if folder_of(path) != folder_of(control) {
        return Err(CommandError::Usage(format!(
            "the job has to lie beside {}, whose files it names\n  leave out {}, or give a path in that folder",
            control.display(),
            path.display()
        )));
    }
    let (table_name, table) = conversion.observations;
    let mut files = vec![(path.to_owned(), conversion.job)];
    files.extend((!table.is_empty()).then(|| (path.with_file_name(table_name), table)));
    Ok((files, conversion.left_out))
}

/// Writes all of the files, or leaves none of them.
fn write_all(files: &[NewFile]) -> Result<(), CommandError> {
    let mut created = Vec::new();
    for (path, text) in files {
        let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| {
            let mut file = File::create_new(path)?;
            created.push(path);
            file.write_all(text.as_bytes())
        });
        if let Err(cause) = written {
            created.iter().for_each(|path| drop(fs::remove_file(path)));
            let shown = path.display();
            return Err(match cause.kind() {
                io::ErrorKind::AlreadyExists if path.symlink_metadata().is_ok() => {
                    CommandError::Usage(format!(
                        "{shown} already exists, and is left as it is\n  move it away, or give another path after `init`"
                    ))
                }
                _ => CommandError::Failed(format!("cannot write {shown}: {cause}")),
            });
        }
    }
    Ok(())
}
