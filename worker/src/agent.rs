//! The worker's own state: what it runs and what it holds. Neither depends on the master being there.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use orebody_proto::PROTOCOL;
use orebody_proto::v1::from_worker::Message as Sent;
use orebody_proto::v1::to_worker::Message as Order;
use orebody_proto::v1::{self, AttemptId};
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::task::{JoinError, JoinSet};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::attempt::{Attempt, Definition, Resources};
use crate::config::{Config, WorkerError};
use crate::held::Held;
use crate::home::Home;
use crate::link::{self, Disconnect, LinkEvent, Outbox};
use crate::retention::{Notice, Retention};
use crate::runners::Runners;
use crate::simulation::{FileCache, Runner, is_full_disk};
use crate::slurm::Sentinel;

/// Batch systems wait some ten seconds between SIGTERM and SIGKILL.
const TIME_TO_LEAVE: Duration = Duration::from_secs(8);

/// A slot's pipes and its supervisor take about this many descriptors as it starts a simulation.
const DESCRIPTORS_PER_SLOT: u64 = 7;
/// For the runtime and connections, and for a master in the same process.
const OTHER_DESCRIPTORS: u64 = 32;

/// Works until `leave` is cancelled or a limit is reached. Unfinished points are handed back.
pub fn work(
    config: Config,
    leave: CancellationToken,
) -> orebody_proto::Boxed<'static, Result<(), WorkerError>> {
    Box::pin(open_and_serve(config, leave))
}

async fn open_and_serve(mut config: Config, leave: CancellationToken) -> Result<(), WorkerError> {
    config.slots = affordable_slots(config.slots);
    let (resources, held) =
        open_home(&config).map_err(|cause| WorkerError::WorkDir { dir: config.work_dir.clone(), cause })?;
    let name = config.name.as_deref().unwrap_or(&resources.home.default_name);
    let span = tracing::info_span!("worker", worker = name);
    serve(config, resources, held, leave).instrument(span).await
}

async fn serve(
    config: Config,
    resources: Arc<Resources>,
    held: Vec<Held>,
    leave: CancellationToken,
) -> Result<(), WorkerError> {
    let began = Instant::now();
    let mut sentinel = leave.run_until_cancelled(Sentinel::start()).await.flatten();
    let (event_sender, mut events) = mpsc::unbounded_channel();
    let (notices, notice_queue) = mpsc::unbounded_channel();
    let (mut link, mut retention) = (JoinSet::new(), JoinSet::new());
    link.spawn(link::stay_connected(config.access.clone(), event_sender).in_current_span());
    retention.spawn(Retention::new(resources.clone()).run(notice_queue).in_current_span());

    let mut agent = Agent::new(config, resources.clone(), held, notices, leave.child_token());
    agent.ends = agent.config.time_limit.and_then(|limit| began.checked_add(limit));
    let worked = loop {
        let deadline = agent.next_deadline();
        tokio::select! {
            Some(event) = events.recv() => {
                if let Err(error) = agent.on_link_event(event) {
                    break Err(error);
                }
            }
            Some(ended) = agent.tasks.join_next_with_id() => agent.on_task_ended(ended),
            () = Sentinel::signalled(&mut sentinel), if agent.leaving_by.is_none() => {
                agent.on_steps_signalled();
                sentinel = agent.leave.run_until_cancelled(Sentinel::start()).await.flatten();
            }
            () = agent.leave.cancelled(), if agent.leaving_by.is_none() => {}
            () = tokio::time::sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {}
        }
        if agent.has_left() {
            break Ok(());
        }
    };
    drop(link);
    let master_is_there = agent.said_goodbye;
    agent.close().await;
    // Files that are being collected are worth waiting for, but only if someone takes them.
    let patience = if master_is_there { 75 * TIME_TO_LEAVE } else { TIME_TO_LEAVE / 8 };
    let _ = tokio::time::timeout(patience, retention.join_next()).await;
    resources.home.clear(&["slots"], &[]);
    resources.home.release();
    worked
}

fn affordable_slots(wanted: u32) -> u32 {
    let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Nofile).current else {
        return wanted;
    };
    let most = (limit.saturating_sub(OTHER_DESCRIPTORS) / DESCRIPTORS_PER_SLOT).max(1);
    if most >= u64::from(wanted) {
        return wanted;
    }
    let needed = OTHER_DESCRIPTORS + DESCRIPTORS_PER_SLOT * u64::from(wanted);
    tracing::warn!(
        "using {most} of {wanted} slots, since this process may open only {limit} files\n  \
         raise the limit: ulimit -n {needed}"
    );
    most as u32
}

fn open_home(config: &Config) -> std::io::Result<(Arc<Resources>, Vec<Held>)> {
    let home = Home::take(&config.work_dir)?;
    home.end_orphans();
    let held = Held::gather(&home)?;
    home.clear(
        &["active", "slots"],
        &held.iter().map(|held| held.directory.clone().into()).collect::<Vec<_>>(),
    );
    let cache = FileCache::open(&home.cache())?;
    Ok((Arc::new(Resources { home, cache, access: config.access.clone() }), held))
}

/// A runner comes back from a simulation, with its result, or from ending a long-lived process.
type Returned = (Runner, Option<Held>);

struct Agent {
    config: Config,
    resources: Arc<Resources>,
    runners: Runners,
    jobs: HashMap<u64, Arc<Definition>>,
    running: BTreeMap<AttemptId, CancellationToken>,
    held: BTreeMap<AttemptId, Held>,
    tasks: JoinSet<Returned>,
    attempt_of_task: HashMap<tokio::task::Id, AttemptId>,
    notices: UnboundedSender<Notice>,
    outbox: Option<Outbox>,
    was_ever_welcomed: bool,
    last_complaint: String,
    ends: Option<Instant>,
    last_busy: Instant,
    leave: CancellationToken,
    leaving_by: Option<Instant>,
    said_goodbye: bool,
}

impl Agent {
    fn new(
        config: Config,
        resources: Arc<Resources>,
        held: Vec<Held>,
        notices: UnboundedSender<Notice>,
        leave: CancellationToken,
    ) -> Self {
        Self {
            runners: Runners::new(resources.clone(), config.program.clone(), config.slots),
            ends: None,
            config,
            resources,
            jobs: HashMap::new(),
            running: BTreeMap::new(),
            held: held.into_iter().map(|held| (held.id(), held)).collect(),
            tasks: JoinSet::new(),
            attempt_of_task: HashMap::new(),
            notices,
            outbox: None,
            was_ever_welcomed: false,
            last_complaint: String::new(),
            last_busy: Instant::now(),
            leave,
            leaving_by: None,
            said_goodbye: false,
        }
    }

    fn send(&self, message: Sent) {
        self.outbox.iter().for_each(|outbox| outbox.send(message.clone()));
    }

    fn on_link_event(&mut self, event: LinkEvent) -> Result<(), WorkerError> {
        match event {
            LinkEvent::Opened(outbox) => {
                (self.outbox, self.said_goodbye) = (Some(outbox), false);
                self.send(Sent::Hello(self.hello()));
                self.held.values().for_each(|held| self.send(Sent::Result(held.result.clone())));
            }
            LinkEvent::Welcomed => {
                tracing::info!("connected to the master, with {} slots", self.config.slots);
                self.was_ever_welcomed = true;
                self.last_complaint.clear();
            }
            LinkEvent::Order(order, front) => self.on_order(order, front),
            LinkEvent::Closed(disconnect) => return self.on_disconnect(disconnect),
        }
        Ok(())
    }

    fn hello(&self) -> v1::Hello {
        let Config { name, slots, tags, incarnation, only_run, .. } = &self.config;
        v1::Hello {
            protocol: PROTOCOL,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            id: self.resources.home.id.clone(),
            incarnation: *incarnation,
            name: name.clone().unwrap_or_else(|| self.resources.home.default_name.clone()),
            slots: *slots,
            tags: tags.clone(),
            seconds_left: self.ends.map(|ends| (ends - Instant::now()).as_secs_f64()),
            running: self.running.keys().copied().collect(),
            held: self.held.keys().copied().collect(),
            only_run: only_run.clone(),
        }
    }

    fn on_disconnect(&mut self, disconnect: Disconnect) -> Result<(), WorkerError> {
        self.outbox = None;
        let has_work_to_save = self.was_ever_welcomed && !self.is_idle();
        let complaint = match disconnect {
            Disconnect::Refused(refusal) if !has_work_to_save => return Err(WorkerError::Refused(refusal)),
            Disconnect::Refused(cause) | Disconnect::Transient(cause) => cause,
        };
        if complaint != self.last_complaint && !self.said_goodbye {
            let meanwhile =
                if self.is_idle() { "" } else { "\n  simulations go on, and their results are held" };
            tracing::info!("waiting for the master: {complaint}{meanwhile}");
            self.last_complaint = complaint;
        }
        Ok(())
    }

    /// Any simulation may have had a step among them. A worker inside `orebody run` has no successor, and stays.
    fn on_steps_signalled(&mut self) {
        tracing::warn!("Slurm has signalled this job's steps, so unfinished points are handed back");
        match self.config.only_run {
            Some(_) => self.running.values().for_each(CancellationToken::cancel),
            None => self.leave.cancel(),
        }
    }

    fn on_order(&mut self, order: Order, front: Option<v1::FrontNews>) {
        match order {
            Order::Job(job) => drop(self.jobs.insert(job.run, Arc::new(job.into()))),
            Order::Assignment(assignment) => self.start(assignment),
            Order::Stop(id) => self.running.get(&id).into_iter().for_each(CancellationToken::cancel),
            Order::Receipt(receipt) => self.on_receipt(receipt, front),
            Order::RunEnded(ended) => {
                self.jobs.remove(&ended.run);
                self.unload(Some(ended.run));
                let _ = self.notices.send(Notice::RunEnded(ended, front));
            }
            Order::Welcome(_) | Order::Heartbeat(_) => {}
        }
    }

    fn start(&mut self, assignment: v1::Assignment) {
        let v1::Assignment { id: Some(id), seed, point } = assignment else { return };
        if self.leave.is_cancelled() {
            return;
        }
        // Only a master that was restored from a backup uses an attempt's number twice.
        let is_fresh = !self.running.contains_key(&id) && !self.held.contains_key(&id);
        let Some(definition) = self.jobs.get(&id.run).filter(|_| is_fresh).cloned() else {
            return self.send(Sent::Stopped(id));
        };
        let stop = self.running.entry(id).or_insert(self.leave.child_token()).clone();
        let (run, evaluation) = (&definition.run_name, id.evaluation);
        let span = tracing::info_span!("attempt", run, evaluation, attempt = id.attempt);
        let attempt = Attempt { id, seed, point, definition, resources: self.resources.clone(), stop };
        let mut runner = self.runners.take(id.run, self.jobs.values().any(|job| job.is_cheap));
        let task = self.tasks.spawn(async move {
            let held = attempt.run(&mut runner).instrument(span).await;
            (runner, held)
        });
        self.attempt_of_task.insert(task.id(), id);
    }

    fn on_task_ended(&mut self, ended: Result<(tokio::task::Id, Returned), JoinError>) {
        let task = ended.as_ref().map_or_else(JoinError::id, |(task, _)| *task);
        let attempt = self.attempt_of_task.remove(&task);
        let mut result = None;
        if let Ok((_, (runner, held))) = ended {
            self.runners.put_back(attempt.map(|id| id.run), runner);
            result = held;
        }
        let Some(id) = attempt else { return };
        self.running.remove(&id);
        self.last_busy = Instant::now();
        match result {
            Some(held) => {
                if held.result.failure.as_ref().is_some_and(|failure| is_full_disk(&failure.message)) {
                    let _ = self.notices.send(Notice::DiskFull);
                }
                self.send(Sent::Result(held.result.clone()));
                self.held.insert(id, held);
            }
            None if self.leave.is_cancelled() => {}
            None => self.send(Sent::Stopped(id)),
        }
        if !self.jobs.contains_key(&id.run) {
            self.unload(Some(id.run));
        }
    }

    fn on_receipt(&mut self, receipt: v1::Receipt, front: Option<v1::FrontNews>) {
        let Some(held) = receipt.id.and_then(|id| self.held.remove(&id)) else { return };
        tracing::debug!(evaluation = held.id().evaluation, "the master has acknowledged a result");
        if receipt.unknown {
            let place = self.resources.home.held();
            return tracing::warn!(
                "a result is not for this master's database, and stays in {}",
                place.display()
            );
        }
        let _ = self.notices.send(Notice::Acknowledged(Box::new(held), receipt, front));
    }

    /// Ends long-lived processes, which may hold much memory or a licence.
    fn unload(&mut self, run: Option<u64>) {
        for mut runner in self.runners.take_loaded(run) {
            self.tasks.spawn(async move {
                runner.shut_down().await;
                (runner, None)
            });
        }
    }

    /// A node's disk may go with the node, so a worker that holds results is not idle.
    fn is_idle(&self) -> bool {
        self.running.is_empty() && self.held.is_empty()
    }

    fn idle_ends(&self) -> Option<Instant> {
        self.last_busy.checked_add(self.config.idle_timeout.filter(|_| self.is_idle())?)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.leaving_by.or([self.ends, self.idle_ends()].into_iter().flatten().min())
    }

    /// Takes the next step in leaving, if it is time to leave.
    fn has_left(&mut self) -> bool {
        let now = Instant::now();
        if self.leaving_by.is_none() {
            let is_past = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= now);
            match (is_past(self.ends), is_past(self.idle_ends())) {
                (true, _) => tracing::info!("leaving at the time limit"),
                (_, true) => tracing::info!("leaving after the idle timeout"),
                _ if self.leave.is_cancelled() => {}
                _ => return false,
            }
            self.leave.cancel();
            self.leaving_by = Some(now + TIME_TO_LEAVE);
        }
        if self.running.is_empty() && self.outbox.is_some() && !self.said_goodbye {
            self.send(Sent::Goodbye(v1::Empty {}));
            self.said_goodbye = true;
        }
        // The master closes the stream once it has acknowledged everything before the goodbye.
        (self.is_idle() && self.outbox.is_none()) || self.leaving_by.is_some_and(|deadline| deadline <= now)
    }

    async fn close(mut self) {
        if !self.held.is_empty() {
            let (count, place) = (self.held.len(), self.config.work_dir.display());
            tracing::warn!(
                "{count} result(s) have not reached the master; the next worker on {place} delivers them"
            );
        }
        self.unload(None);
        let _ = tokio::time::timeout(TIME_TO_LEAVE / 4, self.tasks.join_all()).await;
    }
}
