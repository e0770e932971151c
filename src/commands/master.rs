//! `orebody master`

use std::time::Duration;

use orebody_master::{Config, DEFAULT_HEARTBEAT_LIMIT, Listen, Master};
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::metrics::MetricsArguments;
use crate::output;
use crate::process::{self, Signals, Stop};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// HOST:PORT, HOST or PORT [default: all interfaces, and the port that it had last time]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,

    /// HOST or HOST:PORT by which workers reach this machine [default: its name]
    #[arg(long, value_name = "ADDR")]
    advertise: Option<String>,

    /// Give a worker's points to others after this much silence [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = heartbeat_limit)]
    heartbeat_limit: Option<Duration>,

    #[command(flatten)]
    metrics: MetricsArguments,
}

pub(crate) fn heartbeat_limit(text: &str) -> Result<Duration, String> {
    let limit = super::duration(text)?;
    let sensible = Duration::from_millis(100)..=Duration::from_secs(7 * 86_400);
    if sensible.contains(&limit) { Ok(limit) } else { Err("it must be between 100ms and 7d".to_owned()) }
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    context.refuse_remote("--listen and --advertise set its address")?;
    let mut signals = Signals::listen()?;
    process::allow_many_open_files();
    let config = Config {
        dir: context.dir.clone(),
        listen: arguments.listen.unwrap_or_else(Listen::everywhere),
        advertise: arguments.advertise,
        heartbeat_limit: arguments.heartbeat_limit.unwrap_or(DEFAULT_HEARTBEAT_LIMIT),
        embedded_worker: None,
    };
    let master =
        signals.unless_stopped(async { Master::start(config).await.map_err(CommandError::failed) }).await?;
    let metrics = match arguments.metrics.offer(&master).await {
        Ok(url) => url,
        Err(error) => {
            master.stop().await;
            return Err(error);
        }
    };
    tracing::info!(
        address = master.address(),
        "listening at {}\n  start workers with: {}",
        master.address(),
        context.command(&["worker"])
    );
    if context.json {
        // Whether anyone reads this is no reason to stop serving.
        let _ = output::print(
            json!({ "address": master.address(), "dir": context.dir.to_string_lossy(), "metrics": metrics }),
        );
    }
    let stop = loop {
        match tokio::time::timeout(Duration::from_secs(1), signals.stop()).await {
            Err(_) if !master.has_broken_down() => {}
            stop => break stop.ok(),
        }
    };
    master.stop_and_verify().await.map_err(CommandError::failed)?;
    tracing::info!("stopped; workers go on simulating, and hold their results for the next master");
    match stop {
        Some(Stop::Terminate) => Ok(()),
        Some(Stop::Interrupt) => Err(CommandError::Interrupted),
        None => Err(CommandError::failed("the master has broken down\n  no result is lost; start it again")),
    }
}
