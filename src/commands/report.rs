//! `orebody report`

use std::path::PathBuf;

use orebody_dashboard::Logs;
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name
    run: String,

    /// The file to write, or - for stdout [default: RUN.html]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Leave out what the simulations printed
    #[arg(long)]
    no_logs: bool,
}

pub(crate) async fn execute(
    Arguments { run, output, no_logs }: Arguments,
    context: &Context,
) -> Result<(), CommandError> {
    let logs = if no_logs { Logs::LeftOut } else { Logs::Included };
    let page = orebody_dashboard::report(context.client(), &run, logs).await.map_err(CommandError::failed)?;
    let path = output.unwrap_or_else(|| format!("{run}.html").into());
    if path.as_os_str() == "-" {
        return output::print(page);
    }
    let written =
        path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, &page));
    written.map_err(|cause| {
        CommandError::Failed(format!(
            "cannot write {}: {cause}\n  name another file with --output",
            path.display()
        ))
    })?;
    if context.json {
        return output::print_json(
            &json!({ "run": run, "file": path.to_string_lossy(), "bytes": page.len() }),
        );
    }
    output::print(path.display())
}
