//! `orebody man`: manual pages, made from the commands' definitions.

use std::path::PathBuf;
use std::{fs, io};

use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "To install them:\n  orebody man --output ~/.local/share/man/man1")]
pub(crate) struct Arguments {
    /// Write a page for each command into this folder. Without it, the main page goes to stdout
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub(crate) fn execute(arguments: Arguments, definitions: clap::Command) -> Result<(), CommandError> {
    let definitions = definitions.disable_help_subcommand(true);
    let Some(folder) = arguments.output else {
        return clap_mangen::Man::new(definitions).render(&mut io::stdout()).map_err(output::stdout_failed);
    };
    fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(definitions, &folder)).map_err(
        |cause| CommandError::Failed(format!("cannot write the pages to {}: {cause}", folder.display())),
    )?;
    output::note(format_args!("wrote the pages to {}", folder.display()));
    Ok(())
}
