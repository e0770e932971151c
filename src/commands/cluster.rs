//! `orebody cluster`

use std::time::Duration;

use orebody_master::Client;
use orebody_proto::v1::{AddClusterRequest, ClusterSettings, RemoveClusterRequest};
use serde_json::json;

use crate::context::Context;
use crate::display::cluster;
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Have the master submit worker jobs while there is work
    Add(Box<Add>),
    /// Show the clusters, their jobs, and what keeps them from getting workers
    List,
    /// Submit no more jobs to a cluster, and cancel those that are queued
    Remove {
        /// The cluster; not needed if there is only one
        name: Option<String>,
        /// Also end its running workers. Their simulations start again elsewhere
        #[arg(long)]
        cancel_running: bool,
    },
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  orebody cluster add slurm --slots 32 --max-workers 4 --time-limit 8h -- --partition=short"
)]
struct Add {
    #[arg(value_parser = ["slurm", "pbs"])]
    system: String,

    /// Simulations at a time in each job, which asks for as many CPUs on one node
    #[arg(long, value_name = "N")]
    slots: u32,

    /// The most jobs, queued or running, at a time
    #[arg(long, value_name = "M")]
    max_workers: u32,

    /// Of each job, as 8h or 08:00:00
    #[arg(long, value_name = "TIME", value_parser = time_limit)]
    time_limit: Duration,

    /// A worker gives its node back after this long without work
    #[arg(long, value_name = "TIME", value_parser = super::duration, default_value = "5m")]
    idle_timeout: Duration,

    /// Its name. A cluster of this name is replaced [default: the batch system's, numbered if taken]
    #[arg(long)]
    name: Option<String>,

    /// A tag that its workers have, for jobs that ask for it
    #[arg(long = "tag", value_name = "TAG", value_delimiter = ',')]
    tags: Vec<String>,

    /// A shell command to run before the worker, such as 'module load openfoam'
    #[arg(long, value_name = "COMMAND")]
    setup: Vec<String>,

    /// Where simulations run, on the nodes. It may start with a variable, as in '$TMPDIR' [default: DIR/work]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<String>,

    /// orebody, on the nodes [default: the master's own path]
    #[arg(long, value_name = "PATH")]
    program: Option<String>,

    /// A copy of worker.json, on the nodes [default: DIR/worker.json]
    #[arg(long, value_name = "FILE")]
    worker_access: Option<String>,

    /// Print the job script, and add nothing
    #[arg(long)]
    dry_run: bool,

    /// Add it even if sbatch says that it would refuse the jobs now
    #[arg(long)]
    no_check: bool,

    /// For sbatch or qsub: the partition, the account, memory
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<String>,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    match arguments.action {
        Action::Add(arguments) => add(*arguments, &mut client, context).await,
        Action::List => list(&mut client, context).await,
        Action::Remove { name, cancel_running } => {
            remove(RemoveClusterRequest { name, cancel_running }, &mut client, context).await
        }
    }
}

async fn add(arguments: Add, client: &mut Client, context: &Context) -> Result<(), CommandError> {
    let Add { name, dry_run, no_check: skip_check, .. } = arguments;
    let here = std::env::current_dir().ok().filter(|_| !context.is_remote());
    let settings = ClusterSettings {
        system: arguments.system,
        slots: arguments.slots,
        max_workers: arguments.max_workers,
        time_limit_seconds: arguments.time_limit.as_secs(),
        idle_timeout_seconds: arguments.idle_timeout.as_secs(),
        tags: arguments.tags,
        arguments: arguments.arguments,
        setup: arguments.setup,
        program: arguments.program,
        access_file: arguments.worker_access,
        work_dir: arguments.work_dir,
        start_dir: here.and_then(|dir| dir.into_os_string().into_string().ok()),
    };
    let summary = cluster::settings(&settings);
    let reply =
        client.add_cluster(AddClusterRequest { name, settings: Some(settings), dry_run, skip_check }).await?;
    reply.warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
    if context.json {
        return output::print_json(
            &json!({ "name": reply.name, "command": reply.command, "script": reply.script }),
        );
    }
    if dry_run {
        let command = output::shell_line(&reply.command);
        return output::print(format_args!("{}\n# Submitted on stdin, with: {command}", reply.script));
    }
    let verb = if reply.existed { "updated" } else { "added" };
    output::print(format_args!("{verb} cluster {}: {summary}", reply.name))?;
    if client.has_master() {
        output::note(format_args!(
            "  it gets jobs while points wait; see: {}",
            context.command(&["cluster", "list"])
        ));
    } else {
        output::note(format_args!(
            "  no master is running; start one with: {}",
            context.command(&["master"])
        ));
    }
    Ok(())
}

async fn list(client: &mut Client, context: &Context) -> Result<(), CommandError> {
    let clusters = client.list_clusters().await?.clusters;
    if !client.has_master() && !clusters.is_empty() {
        output::note(format_args!(
            "no master is running on {}, so this may be out of date",
            context.dir.display()
        ));
    }
    if context.json {
        return output::print_json(&clusters.iter().map(cluster::json).collect::<Vec<_>>());
    }
    if clusters.is_empty() {
        return output::print("there are no clusters; see: orebody cluster add --help");
    }
    output::print(clusters.iter().map(cluster::text).collect::<Vec<_>>().join("\n\n"))
}

async fn remove(
    request: RemoveClusterRequest,
    client: &mut Client,
    context: &Context,
) -> Result<(), CommandError> {
    let left = client.remove_cluster(request).await?;
    if context.json {
        return output::print_json(&cluster::json(&left));
    }
    output::print(format_args!("removed cluster {}", left.name))?;
    left.problems.iter().for_each(|problem| output::note(format_args!("warning: {problem}")));
    let running = left.allocations.iter().filter(|job| !job.cancelled && !cluster::is_over(job)).count();
    if running > 0 {
        let end = context.command(&["cluster", "remove", &left.name, "--cancel-running"]);
        output::note(format_args!("  {running} running job(s) go on until they are idle or out of time"));
        output::note(format_args!("  end them now with: {end}"));
    }
    Ok(())
}

/// Also as batch systems write it: HH:MM:SS or D-HH:MM:SS. Shorter forms mean different things to each.
fn time_limit(text: &str) -> Result<Duration, String> {
    if !text.contains(':') {
        return super::duration(text);
    }
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let parts: Result<Vec<u32>, _> = [days].into_iter().chain(clock.split(':')).map(str::parse).collect();
    match parts.ok().and_then(|parts| <[u32; 4]>::try_from(parts).ok()).map(|parts| parts.map(u64::from)) {
        Some([days, hours, minutes, seconds]) => {
            Ok(Duration::from_secs(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
        }
        None => Err("write it as HH:MM:SS, or with units, such as 90m or 12h".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_limits_are_read_in_units_and_as_clocks_but_never_guessed() {
        let seconds = |text| time_limit(text).ok().map(|limit| limit.as_secs());
        assert_eq!(
            ["90m", "36:00:05", "1-12:00:05"].map(seconds),
            [Some(5400), Some(129_605), Some(129_605)]
        );
        assert_eq!(["60", "4:00", "1:2:3:4", "-1:00:00"].map(seconds), [None; 4]);
    }
}
