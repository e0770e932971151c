//! `orebody backup`

use std::path::PathBuf;

use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The copy. A directory, written with `/` at its end, gets a runs.db and then serves as a --dir
    path: PathBuf,
}

pub(crate) async fn execute(
    Arguments { mut path }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        path.push(orebody_master::DATABASE_FILE);
    }
    if path.exists() {
        return Err(CommandError::Usage(format!(
            "{} exists already\n  remove it, or choose another name",
            path.display()
        )));
    }
    context.client().backup(&path).await?;
    if context.json {
        return output::print_json(&json!({ "path": path.to_string_lossy() }));
    }
    output::print(format_args!("copied the database to {}", path.display()))
}
