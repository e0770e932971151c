//! The services that workers call.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use orebody_proto::v1::{self, from_worker, link_server::Link, to_worker, work_server::Work};
use orebody_proto::{heartbeat_interval, is_broken_connection};
use orebody_shared::spec::is_contained;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::time::MissedTickBehavior;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, Streaming};
use tracing::Instrument;

use super::auth::Revocation;
use super::dialect::{Dialect, Framed, Plain, Received};
use super::transfer::{self, Chunks};
use super::{Services, wire};
use crate::record::AttemptId;
use crate::scheduler::{Event, Message, Session};

const TIME_TO_SAY_HELLO: Duration = Duration::from_secs(30);

type Outbound<T> = UnboundedReceiverStream<Result<T, Status>>;

#[derive(Clone)]
pub(super) struct WorkService {
    services: Services,
    last_session: Arc<AtomicU64>,
}

impl WorkService {
    pub(super) fn new(services: Services) -> Self {
        Self { services, last_session: Arc::default() }
    }

    async fn admit<D: Dialect>(
        &self,
        request: Request<Streaming<D::Inbound>>,
        mut dialect: D,
    ) -> Result<Response<Outbound<D::Outbound>>, Status> {
        let session = self.last_session.fetch_add(1, Ordering::Relaxed) + 1;
        let revoked = request.extensions().get::<Revocation>().map(|it| it.0.clone()).unwrap_or_default();
        let mut inbound = request.into_inner();
        let first = async {
            while let Some(sent) = inbound.message().await? {
                if let Some(Received { message, .. }) = dialect.read(sent)? {
                    return Ok(Some(message));
                }
            }
            Ok::<_, Status>(None)
        };
        let first = tokio::time::timeout(TIME_TO_SAY_HELLO, first).await;
        let first = first.map_err(|_| Status::deadline_exceeded("no Hello came"))??;
        let Some(from_worker::Message::Hello(hello)) = first else {
            return Err(Status::invalid_argument("the first message must be Hello"));
        };
        let hello = wire::hello(hello, self.services.embedded_worker)
            .inspect_err(|refusal| tracing::warn!("a worker was refused: {}", refusal.message()))?;

        let Services { engine, heartbeat_limit, .. } = self.services.clone();
        let (outbound, stream) = mpsc::unbounded_channel();
        let mut relay = Relay { session, dialect, inbound, outbound, orders: engine.link(session), revoked };
        relay.send(to_worker::Message::Welcome(v1::Welcome {
            heartbeat_limit_seconds: heartbeat_limit.as_secs_f64(),
        }));
        let span = tracing::debug_span!("worker", worker = hello.identity.name, session);
        engine.tell(Event::Joined(session, Box::new(hello)));
        let converse = async move {
            let silent_for = relay.run(heartbeat_limit, |event| engine.tell(event)).await.as_secs_f64();
            tracing::debug!("its stream has ended, after {silent_for:.0}s of silence");
            engine.unlink(session);
            engine.tell(Event::Disconnected { session, silent_for });
        };
        tokio::spawn(converse.instrument(span));
        Ok(Response::new(UnboundedReceiverStream::new(stream)))
    }
}

#[tonic::async_trait]
impl Link for WorkService {
    type JoinStream = Outbound<v1::Frame>;

    async fn join(
        &self,
        request: Request<Streaming<v1::Frame>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        self.admit(request, Framed::new(self.services.store.interner.clone())).await
    }
}

#[tonic::async_trait]
impl Work for WorkService {
    type JoinStream = Outbound<v1::ToWorker>;
    type FetchFileStream = Chunks;

    async fn join(
        &self,
        request: Request<Streaming<v1::FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        self.admit(request, Plain(self.services.store.interner.clone())).await
    }

    async fn fetch_file(&self, request: Request<v1::FileId>) -> Result<Response<Chunks>, Status> {
        Ok(Response::new(transfer::send_stored(self.services.store.clone(), request.into_inner().hash)))
    }

    async fn upload_output(
        &self,
        request: Request<Streaming<v1::Chunk>>,
    ) -> Result<Response<v1::FileId>, Status> {
        Ok(Response::new(transfer::receive(&self.services.store, request.into_inner()).await?))
    }

    async fn collect(&self, request: Request<v1::CollectRequest>) -> Result<Response<v1::Empty>, Status> {
        let v1::CollectRequest { id, files } = request.into_inner();
        let is_known = |id: &AttemptId| self.services.engine.scheduler().live_run(id.run).is_some();
        let attempt =
            id.map(AttemptId::from).filter(is_known).ok_or_else(|| Status::not_found("no such run"))?;
        if !files.iter().all(|file| is_contained(&file.path)) {
            return Err(Status::invalid_argument("a path leads out of the evaluation's directory"));
        }
        self.services.store.lock().await.collect(attempt, &files).await?;
        Ok(Response::new(v1::Empty {}))
    }
}

/// Carries one worker's messages both ways, and keeps the heartbeat, whatever the engine is doing.
struct Relay<D: Dialect> {
    session: Session,
    dialect: D,
    inbound: Streaming<D::Inbound>,
    outbound: UnboundedSender<Result<D::Outbound, Status>>,
    orders: UnboundedReceiver<Message>,
    revoked: CancellationToken,
}

impl<D: Dialect> Relay<D> {
    fn send(&self, message: to_worker::Message) {
        self.send_whole(v1::Downstream { message: Some(message.into()), front: None });
    }

    fn send_whole(&self, message: v1::Downstream) {
        for piece in D::write(message) {
            let _ = self.outbound.send(Ok(piece));
        }
    }

    /// Answers with how long the worker had been silent at the end.
    async fn run(&mut self, limit: Duration, tell: impl Fn(Event)) -> Duration {
        let interval = heartbeat_interval(limit);
        let mut beats = tokio::time::interval_at(tokio::time::Instant::now() + interval, interval);
        // Silence is counted in beats, so time in which the master stood still is not held against a worker.
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut unanswered: u32 = 0;
        let silence = |unanswered: u32| interval * unanswered.saturating_sub(1);
        while silence(unanswered) < limit {
            tokio::select! {
                sent = self.inbound.message() => {
                    let Some(sent) = sent.transpose() else { break };
                    match sent.and_then(|sent| self.dialect.read(sent)) {
                        Ok(received) => received.and_then(|it| wire::event(self.session, it)).into_iter().for_each(&tell),
                        Err(status) if is_broken_connection(&status) => break,
                        Err(status) => {
                            tracing::warn!("a worker's message cannot be read: {}", status.message());
                            let _ = self.outbound.send(Err(status));
                            break;
                        }
                    }
                    unanswered = 0;
                }
                order = self.orders.recv() => {
                    let Some(message) = order.and_then(wire::message::<D>) else { break };
                    self.send_whole(message);
                }
                _ = beats.tick() => {
                    unanswered += 1;
                    self.send(to_worker::Message::Heartbeat(v1::Empty {}));
                }
                () = self.revoked.cancelled() => break,
            }
        }
        silence(unanswered)
    }
}
