//! `orebody worker`

use std::path::PathBuf;
use std::time::Duration;

use orebody_shared::access::WORKER_FILE;
use orebody_worker::Config;
use tokio_util::sync::CancellationToken;

use crate::context::Context;
use crate::error::CommandError;
use crate::process::{self, Signals, Stop};

pub(crate) const MOST_SLOTS: i64 = 1 << 16;
/// In the master's directory.
pub(crate) const WORK_DIR: &str = "work";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Simulations at a time [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_SLOTS))]
    slots: Option<u32>,

    /// Where simulations run and results are held [default: DIR/work, or with --access ./orebody-work]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,

    /// The name in `workers` and `export` [default: the machine's]
    #[arg(long)]
    name: Option<String>,

    /// A tag that this machine has, for jobs that ask for it
    #[arg(long = "tag", value_name = "TAG", value_delimiter = ',')]
    tags: Vec<String>,

    /// Leave after this long, and take no point that is unlikely to finish by then
    #[arg(long, value_name = "TIME", value_parser = super::duration)]
    time_limit: Option<Duration>,

    /// Leave after this long without work [default: stay]
    #[arg(long, value_name = "TIME", value_parser = super::duration)]
    idle_timeout: Option<Duration>,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let mut signals = Signals::listen()?;
    process::allow_many_open_files();
    let usual_work_dir =
        if context.access.is_some() { "orebody-work".into() } else { context.dir.join(WORK_DIR) };
    let config = Config {
        access: context.access_source(WORKER_FILE),
        program: process::program()?,
        work_dir: arguments.work_dir.unwrap_or(usual_work_dir),
        slots: arguments.slots.unwrap_or_else(process::cores),
        name: arguments.name,
        tags: arguments.tags,
        time_limit: arguments.time_limit,
        idle_timeout: arguments.idle_timeout,
        incarnation: rand::random(),
        only_run: None,
    };
    let leave = CancellationToken::new();
    let mut working = std::pin::pin!(orebody_worker::work(config, leave.clone()));
    let stop = tokio::select! {
        worked = &mut working => return worked.map_err(CommandError::failed),
        stop = signals.stop() => stop,
    };
    tracing::info!("leaving, and handing unfinished points back");
    leave.cancel();
    // Batch systems may send SIGTERM more than once. Only a second Ctrl-C cuts the goodbye short.
    let leaving = async { working.await.map_err(CommandError::failed) };
    match stop {
        Stop::Terminate => leaving.await,
        Stop::Interrupt => signals.unless_stopped(leaving).await.and(Err(CommandError::Interrupted)),
    }
}
