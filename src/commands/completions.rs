//! `orebody completions`: teaches a shell the commands and flags.

use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "For bash, add this to ~/.bashrc:\n  source <(orebody completions bash)")]
pub(crate) struct Arguments {
    shell: clap_complete::Shell,
}

pub(crate) fn execute(arguments: Arguments, mut definitions: clap::Command) -> Result<(), CommandError> {
    // The generator would panic on a closed stdout.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut definitions, env!("CARGO_BIN_NAME"), &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())
}
