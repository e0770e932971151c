//! The `orebody` command line.

mod bench;
mod commands;
mod context;
mod display;
mod error;
mod examples;
mod following;
mod hosting;
mod logging;
#[cfg(test)]
mod manual;
mod metrics;
mod output;
mod process;
mod steering;
mod submission;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::context::Context;
use crate::error::CommandError;

/// Optimizes expensive simulations in parallel, and never loses a result.
#[derive(Parser)]
#[command(version, max_term_width = 110)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    context: Context,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Write an example or a job to start from, or convert a PEST control file into one
    Init(commands::init::Arguments),
    /// Validate a job, and try one evaluation
    Check(commands::check::Arguments),
    /// Optimize a job on this machine. The same command again resumes it
    Run(commands::run::Arguments),
    /// Serve workers and clients until stopped, and carry on every unfinished run
    Master(commands::master::Arguments),
    /// Run simulations for a master
    Worker(commands::worker::Arguments),
    /// Send a job and its files to the master
    Submit(commands::submit::Arguments),
    /// Show one run, or list them all
    Status(commands::status::Arguments),
    /// Follow a run until it ends
    Watch(commands::RunName),
    /// Serve a live page about every run, to a browser on this machine
    Dashboard(commands::dashboard::Arguments),
    /// Write a run's pictures as one HTML file
    Report(commands::report::Arguments),
    /// List the master's workers
    Workers,
    /// Let a run's simulations finish, and start no more
    Pause(commands::RunName),
    /// Carry a run on: through the master, or on this machine if none is alive
    Resume(commands::resume::Arguments),
    /// End a run and its simulations. Its results stay, and it can be resumed
    Cancel(commands::RunName),
    /// Write every evaluation of a run to stdout
    Export(commands::export::Arguments),
    /// Show what an evaluation printed
    Logs(commands::logs::Arguments),
    /// Get the files that the job collects from its best evaluation
    Fetch(commands::fetch::Arguments),
    /// Copy the database, even while it is in use
    Backup(commands::backup::Arguments),
    /// Replace the tokens in the access files
    RotateTokens(commands::rotate_tokens::Arguments),
    /// Have the master ask Slurm or PBS for workers
    Cluster(commands::cluster::Arguments),
    /// Say which strategy, batch and budget suit a job
    Advise(commands::advise::Arguments),
    /// Repeat jobs under several strategies, batches and seeds, and write their progress as CSV
    Bench(commands::bench::Arguments),
    /// Compare optimizers by such a CSV: tables, JSON or a page of plots
    Compare(commands::compare::Arguments),
    /// List the search strategies, or show one's options
    Strategies(commands::strategies::Arguments),
    /// Run a built-in simulation by itself
    Model(commands::model::Arguments),
    /// Print the script with which a shell completes commands and flags
    Completions(commands::completions::Arguments),
    /// Write the manual pages
    Man(commands::man::Arguments),
}

fn main() -> ExitCode {
    orebody_worker::simulation::supervise_if_asked();
    let words = commands::model::shield_negative_numbers(std::env::args_os().collect());
    let CommandLine { command, context } = CommandLine::parse_from(words);
    match execute(command, &context) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => error.report(),
    }
}

fn execute(command: Command, context: &Context) -> Result<(), CommandError> {
    logging::start(
        context.log_format,
        context.verbose,
        matches!(command, Command::Master(_) | Command::Worker(_)),
    );
    match command {
        Command::Init(arguments) => commands::init::execute(arguments, context),
        Command::Check(arguments) => block_on(commands::check::execute(arguments, context)),
        Command::Run(arguments) => block_on(commands::run::execute(arguments, context)),
        Command::Master(arguments) => block_on(commands::master::execute(arguments, context)),
        Command::Worker(arguments) => block_on(commands::worker::execute(arguments, context)),
        Command::Submit(arguments) => block_on(commands::submit::execute(arguments, context)),
        Command::Status(arguments) => block_on(commands::status::execute(arguments, context)),
        Command::Watch(arguments) => block_on(commands::watch::execute(arguments, context)),
        Command::Dashboard(arguments) => block_on(commands::dashboard::execute(arguments, context)),
        Command::Report(arguments) => block_on(commands::report::execute(arguments, context)),
        Command::Workers => block_on(commands::workers::execute(context)),
        Command::Pause(arguments) => block_on(commands::pause::execute(arguments, context)),
        Command::Resume(arguments) => block_on(commands::resume::execute(arguments, context)),
        Command::Cancel(arguments) => block_on(commands::cancel::execute(arguments, context)),
        Command::Export(arguments) => block_on(commands::export::execute(arguments, context)),
        Command::Logs(arguments) => block_on(commands::logs::execute(arguments, context)),
        Command::Fetch(arguments) => block_on(commands::fetch::execute(arguments, context)),
        Command::Backup(arguments) => block_on(commands::backup::execute(arguments, context)),
        Command::RotateTokens(arguments) => block_on(commands::rotate_tokens::execute(arguments, context)),
        Command::Cluster(arguments) => block_on(commands::cluster::execute(arguments, context)),
        Command::Advise(arguments) => block_on(commands::advise::execute(arguments, context)),
        Command::Bench(arguments) => block_on(commands::bench::execute(arguments, context)),
        Command::Compare(arguments) => commands::compare::execute(arguments, context),
        Command::Strategies(arguments) => commands::strategies::execute(arguments, context),
        Command::Model(arguments) => commands::model::execute(arguments, context),
        Command::Completions(arguments) => commands::completions::execute(arguments, CommandLine::command()),
        Command::Man(arguments) => commands::man::execute(arguments, CommandLine::command()),
    }
}

/// Only the commands that need a runtime start one, which keeps the built-in simulations light.
fn block_on<T>(command: impl Future<Output = Result<T, CommandError>>) -> Result<T, CommandError> {
    // The async threads only pass messages, so a node with many cores needs no more of them.
    let threads = std::thread::available_parallelism().map_or(2, usize::from).clamp(2, 8);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .enable_all()
        .build()
        .map_err(|cause| CommandError::Failed(format!("cannot start threads: {cause}")))?;
    let result = runtime.block_on(command);
    // A decision that is still being computed is not worth waiting for: nothing depends on it yet.
    runtime.shutdown_background();
    result
}
