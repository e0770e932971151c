//! A master and local slots in this process, for as long as a command's runs last.
//!
//! If the directory has a master already, the slots work for that one, and take its place when it goes.

use std::time::Duration;

use orebody_master::{Client, DEFAULT_HEARTBEAT_LIMIT, Listen, LockError, Master, StartError};
use orebody_proto::v1::{RunStatus, steer_request::Action};
use orebody_shared::access::WORKER_FILE;
use orebody_worker::WorkerError;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::commands::master::heartbeat_limit;
use crate::commands::worker::{MOST_SLOTS, WORK_DIR};
use crate::context::Context;
use crate::display::json;
use crate::error::CommandError;
use crate::following::{self, Follower, has_ended};
use crate::metrics::MetricsArguments;
use crate::output;
use crate::process::{self, Signals};
use crate::steering::steer;

#[derive(clap::Args)]
pub(crate) struct HostArguments {
    /// Simulations at a time on this machine; 0 leaves them all to workers [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=MOST_SLOTS))]
    slots: Option<u32>,

    /// Also take workers from other machines, at HOST:PORT, HOST or PORT [default: 127.0.0.1]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,

    /// A tag that this machine has, for jobs that ask for it
    #[arg(long = "tag", value_name = "TAG", value_delimiter = ',')]
    tags: Vec<String>,

    /// Give a worker's points to others after this much silence [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = heartbeat_limit)]
    heartbeat_limit: Option<Duration>,

    #[command(flatten)]
    metrics: MetricsArguments,
}

pub(crate) struct Host<'a> {
    context: &'a Context,
    arguments: HostArguments,
    pub client: Client,
    incarnation: u64,
    master: Option<Master>,
    slots: JoinSet<Result<(), WorkerError>>,
    leave: CancellationToken,
    run: Option<String>,
}

impl<'a> Host<'a> {
    pub(crate) fn new(context: &'a Context, arguments: HostArguments) -> Self {
        process::allow_many_open_files();
        Self {
            context,
            arguments,
            client: context.client(),
            incarnation: rand::random(),
            master: None,
            slots: JoinSet::new(),
            leave: CancellationToken::new(),
            run: None,
        }
    }

    /// Another machine's master has only its own workers.
    pub(crate) fn local_slots(&self) -> u32 {
        if self.context.is_remote() { 0 } else { self.arguments.slots.unwrap_or_else(process::cores) }
    }

    /// `begin` submits or resumes the run, once there is a master.
    pub(crate) async fn carry_through(
        context: &'a Context,
        arguments: HostArguments,
        begin: impl AsyncFnOnce(&mut Client) -> Result<RunStatus, CommandError>,
    ) -> Result<(), CommandError> {
        let mut signals = Signals::listen()?;
        let mut host = Self::new(context, arguments);
        let ended = signals.unless_stopped(host.drive(begin)).await;
        // A second Ctrl-C ends the process at once, which loses nothing that is stored.
        signals.unless_stopped(host.shut_down()).await?;
        match ended {
            Ok(status) => following::conclude(&mut context.client(), &status, context).await,
            Err(CommandError::Interrupted) => host.say_how_to_resume().await,
            Err(error) => Err(error),
        }
    }

    async fn drive(
        &mut self,
        begin: impl AsyncFnOnce(&mut Client) -> Result<RunStatus, CommandError>,
    ) -> Result<RunStatus, CommandError> {
        self.become_master_if_none().await?;
        if self.master.is_none() {
            output::note(format_args!(
                "a master is running on {}, so the run goes to it",
                self.context.dir.display()
            ));
            self.arguments.metrics.warn_unused();
        }
        let status = begin(&mut self.client).await?;
        self.run = Some(status.run.clone());
        if has_ended(&status) {
            return Ok(status);
        }
        self.start_slots(&status.run, self.local_slots())?;
        let mut follower = Follower::new(status);
        while !has_ended(&follower.status) {
            self.keep_going(&follower.status).await?;
            follower.step(&mut self.client).await?;
        }
        Ok(follower.status)
    }

    /// Takes the run over if its master has gone.
    pub(crate) async fn keep_going(&mut self, status: &RunStatus) -> Result<(), CommandError> {
        self.check_health()?;
        if status.state == "running" && !status.served {
            self.become_master_if_none().await?;
            // If this fails, the next status shows that it is still to be done.
            let _ = steer(&mut self.client, &status.run, Action::Resume).await;
        }
        Ok(())
    }

    pub(crate) async fn become_master_if_none(&mut self) -> Result<(), CommandError> {
        if self.master.is_some() || self.context.is_remote() {
            return Ok(());
        }
        let config = orebody_master::Config {
            dir: self.context.dir.clone(),
            listen: self.arguments.listen.clone().unwrap_or_else(Listen::loopback),
            advertise: None,
            heartbeat_limit: self.arguments.heartbeat_limit.unwrap_or(DEFAULT_HEARTBEAT_LIMIT),
            embedded_worker: Some(self.incarnation),
        };
        match Master::start(config).await {
            Ok(master) => drop(self.arguments.metrics.offer(self.master.insert(master)).await?),
            Err(StartError::Lock(LockError::Owned { .. })) => {}
            Err(error) => return Err(CommandError::failed(error)),
        }
        Ok(())
    }

    /// They work for this run alone, until the host shuts down or the token is cancelled.
    pub(crate) fn start_slots(&mut self, run: &str, slots: u32) -> Result<CancellationToken, CommandError> {
        let config = orebody_worker::Config {
            access: self.context.access_source(WORKER_FILE),
            program: process::program()?,
            work_dir: self.context.dir.join(WORK_DIR),
            slots,
            name: None,
            tags: self.arguments.tags.clone(),
            time_limit: None,
            idle_timeout: None,
            incarnation: self.incarnation,
            only_run: Some(run.to_owned()),
        };
        let leave = self.leave.child_token();
        if config.slots > 0 {
            self.slots.spawn(orebody_worker::work(config, leave.clone()));
        }
        Ok(leave)
    }

    fn check_health(&mut self) -> Result<(), CommandError> {
        match self.slots.try_join_next() {
            Some(Ok(Err(error))) => Err(CommandError::failed(error)),
            None | Some(Ok(Ok(()))) if !self.master.as_ref().is_some_and(Master::has_broken_down) => Ok(()),
            _ => Err(CommandError::failed(
                "orebody has broken down\n  no result is lost, and the run can be resumed",
            )),
        }
    }

    /// The slots go first, so that the master can take their last results.
    pub(crate) async fn shut_down(&mut self) -> Result<(), CommandError> {
        self.leave.cancel();
        while self.slots.join_next().await.is_some() {}
        match self.master.take() {
            Some(master) => master.stop_and_verify().await.map_err(CommandError::failed),
            None => Ok(()),
        }
    }

    async fn say_how_to_resume(&self) -> Result<(), CommandError> {
        let Some(run) = &self.run else { return Err(CommandError::Interrupted) };
        if let Ok(overview) = self.context.client().overview(run, self.context.json).await {
            let status = &overview.status;
            let done = status.ok + status.failed;
            output::note(format_args!("interrupted: {done} of {} evaluations are stored", status.budget));
            if self.context.json {
                output::print_json(&json::status(&overview))?;
            }
        }
        let resume = self.context.command(&["resume", run]);
        output::note(format_args!("  resume with the same command, or with: {resume}"));
        Err(CommandError::Interrupted)
    }
}
