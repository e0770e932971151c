//! Connects the scheduler to the store, the strategies and the workers. It writes first and acts second.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::SharedCatalog;
use crate::decider::Decider;
use crate::locked;
use crate::scheduler::{Effects, Event, Message, POLL_INTERVAL, Scheduler, Session, StoredRun, Time, Write};
use crate::store::Store;

/// Events that arrive during one commit share the next one, up to this many.
const LARGEST_GROUP: usize = 4096;
/// How soon a master that commits nothing notices that its database is gone.
const IDLE_CHECK_INTERVAL: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(2);

pub(crate) struct Engine {
    store: Store,
    decider: Decider,
    scheduler: Mutex<Scheduler>,
    /// Held while the scheduler is ahead of the store.
    gate: tokio::sync::Mutex<()>,
    /// Unbounded, so that heartbeats go on while commits fail. Workers have only so many results to send.
    events: UnboundedSender<Option<Event>>,
    links: Mutex<HashMap<Session, UnboundedSender<Message>>>,
    obstacle: Mutex<Option<String>>,
    born: Instant,
}

pub(crate) struct Inbox(UnboundedReceiver<Option<Event>>);

/// While this lives, the scheduler stands still and the store has all that it knows.
pub(crate) struct PauseGuard<'a> {
    engine: &'a Engine,
    _gate: tokio::sync::MutexGuard<'a, ()>,
}

impl PauseGuard<'_> {
    /// With `serve` the run is carried on from now on, even by a master that was started for another.
    pub(crate) fn load(&self, stored: StoredRun, serve: bool) {
        let mut scheduler = self.engine.scheduler();
        let served = serve || scheduler.is_served(stored.plan.run);
        scheduler.load(stored, served, self.engine.now());
        let _ = self.engine.events.send(None);
    }
}

impl Engine {
    pub(crate) fn new(store: Store, catalog: SharedCatalog, heartbeat_limit: Duration) -> (Arc<Self>, Inbox) {
        let (events, inbox) = mpsc::unbounded_channel();
        let engine = Self {
            decider: Decider::new(store.clone(), catalog),
            store,
            scheduler: Mutex::new(Scheduler::new(heartbeat_limit.as_secs_f64(), 0.0)),
            gate: tokio::sync::Mutex::default(),
            events,
            links: Mutex::default(),
            obstacle: Mutex::default(),
            born: Instant::now(),
        };
        (Arc::new(engine), Inbox(inbox))
    }

    pub(crate) fn now(&self) -> Time {
        self.born.elapsed().as_secs_f64()
    }

    pub(crate) fn scheduler(&self) -> MutexGuard<'_, Scheduler> {
        locked(&self.scheduler)
    }

    /// Why nothing can be committed, if that is so.
    pub(crate) fn obstacle(&self) -> Option<String> {
        locked(&self.obstacle).clone()
    }

    /// The error is the obstacle.
    pub(crate) async fn pause(&self) -> Result<PauseGuard<'_>, String> {
        let mut gate = std::pin::pin!(self.gate.lock());
        loop {
            if let Ok(gate) = tokio::time::timeout(2 * SLOWEST_RETRY, &mut gate).await {
                return Ok(PauseGuard { engine: self, _gate: gate });
            }
            if let Some(obstacle) = self.obstacle() {
                return Err(obstacle);
            }
        }
    }

    pub(crate) fn tell(&self, event: Event) {
        let _ = self.events.send(Some(event));
    }

    pub(crate) fn link(&self, session: Session) -> UnboundedReceiver<Message> {
        let (sender, receiver) = mpsc::unbounded_channel();
        locked(&self.links).insert(session, sender);
        receiver
    }

    pub(crate) fn unlink(&self, session: Session) {
        locked(&self.links).remove(&session);
    }

    pub(crate) async fn run(self: Arc<Self>, Inbox(mut inbox): Inbox, stop: CancellationToken) {
        let (mut events, mut verified) = (Vec::new(), Instant::now());
        loop {
            let interval = Duration::from_secs_f64(POLL_INTERVAL);
            let _ = stop
                .run_until_cancelled(tokio::time::timeout(
                    interval,
                    inbox.recv_many(&mut events, LARGEST_GROUP),
                ))
                .await;
            let _gate = self.gate.lock().await;
            let stopping = stop.is_cancelled();
            let effects = {
                let (mut scheduler, now) = (self.scheduler(), self.now());
                events.drain(..).flatten().for_each(|event| scheduler.handle(event, now));
                if stopping { scheduler.wind_down(now) } else { scheduler.poll(now) }
            };
            if effects.writes.is_empty() && verified.elapsed() > IDLE_CHECK_INTERVAL {
                let _ = self.store.lock().await.verify_identity().await;
                verified = Instant::now();
            }
            if !self.commit(&effects.writes, &stop).await || self.store.loss().is_some() {
                return;
            }
            self.act(effects);
            if stopping {
                return;
            }
        }
    }

    /// Tries until it succeeds, the database is lost or the master stops. Workers keep their results in the meantime.
    async fn commit(&self, writes: &[Write], stop: &CancellationToken) -> bool {
        let mut delay = FIRST_RETRY;
        while !writes.is_empty() {
            let committed = self.store.lock().await.commit_writes(writes).await;
            let Err(error) = committed else { break };
            if self.store.loss().is_some() {
                return false;
            }
            let obstacle = format!("results cannot be stored, so the workers are holding them: {error}");
            if locked(&self.obstacle).replace(obstacle.clone()).is_none() {
                tracing::error!("{obstacle}");
            }
            if stop.run_until_cancelled(tokio::time::sleep(delay)).await.is_none() {
                return false;
            }
            delay = SLOWEST_RETRY.min(2 * delay);
        }
        if locked(&self.obstacle).take().is_some() {
            tracing::warn!("results are being stored again");
        }
        true
    }

    fn act(self: &Arc<Self>, effects: Effects) {
        let links = locked(&self.links);
        for (session, message) in effects.messages {
            if let Some(link) = links.get(&session) {
                let _ = link.send(message);
            }
        }
        effects.ended.into_iter().for_each(|run| self.decider.forget(run));
        for request in effects.decisions {
            let engine = self.clone();
            let run = tracing::debug_span!("run", run = request.plan.name);
            let span = tracing::debug_span!(parent: &run, "decision", decision = request.number);
            let decide = async move {
                let (told, wanted, slots) = (request.told.len(), request.wanted, request.slots);
                tracing::debug!(
                    "the strategy is told {told} results, and asked for {wanted} points for {slots} slots"
                );
                let decided = engine.decider.clone().decide(request).await;
                tracing::debug!("it has answered in {:.3}s", decided.seconds);
                engine.tell(Event::Decided(decided));
            };
            tokio::spawn(decide.instrument(span));
        }
    }
}
