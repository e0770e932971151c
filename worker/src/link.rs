//! The worker's one stream to the master: connecting, heartbeats, and connecting again.

use std::collections::HashMap;
use std::time::Duration;

use orebody_proto::v1::link_client::LinkClient;
use orebody_proto::v1::work_client::WorkClient;
use orebody_proto::v1::{self, from_worker, to_worker};
use orebody_proto::{
    Connection, DialError, MAX_MESSAGE_BYTES, Reassembler, describe_status, dial, heartbeat_interval,
    into_frames,
};
use orebody_shared::access::{AccessError, AccessSource};
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::limits::check_outputs;
use prost::Message;
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::time::{MissedTickBehavior, timeout};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{ReceiverStream, UnboundedReceiverStream};
use tonic::{Code, Status, Streaming};

use crate::backoff::Backoff;

const TIME_TO_BE_WELCOMED: Duration = Duration::from_secs(30);
/// Before a master has said how soon it needs to hear from its workers.
const LONGEST_FIRST_PAUSE: Duration = Duration::from_secs(1);

pub(crate) enum LinkEvent {
    /// The first thing to send is Hello.
    Opened(Outbox),
    Welcomed,
    Order(to_worker::Message, Option<v1::FrontNews>),
    Closed(Disconnect),
}

pub(crate) enum Disconnect {
    Transient(String),
    /// Trying again helps only if the access file or the master changes.
    Refused(String),
}

#[derive(Clone)]
pub(crate) struct Outbox(UnboundedSender<from_worker::Message>);

impl Outbox {
    /// What a broken stream loses, the next Hello makes up for.
    pub(crate) fn send(&self, message: from_worker::Message) {
        let _ = self.0.send(message);
    }
}

impl From<Status> for Disconnect {
    fn from(status: Status) -> Self {
        match status.code() {
            Code::Unauthenticated
            | Code::PermissionDenied
            | Code::FailedPrecondition
            | Code::InvalidArgument => Self::Refused(status.message().to_owned()),
            Code::Unimplemented => Self::Refused(
                "the master does not speak this worker's protocol\n  install the same version on both"
                    .to_owned(),
            ),
            _ => Self::Transient(describe_status(&status)),
        }
    }
}

pub(crate) async fn stay_connected(access: AccessSource, events: UnboundedSender<LinkEvent>) {
    let mut backoff = Backoff::up_to(LONGEST_FIRST_PAUSE);
    loop {
        let disconnect = match open(&access, &events).await {
            Ok((outbox, inbound, limit)) => {
                backoff = Backoff::up_to(limit / 4);
                let _ = events.send(LinkEvent::Welcomed);
                converse(&outbox, inbound, limit, &events).await
            }
            Err(disconnect) => disconnect,
        };
        let _ = events.send(LinkEvent::Closed(disconnect));
        tokio::time::sleep(backoff.pause()).await;
    }
}

async fn open(
    access: &AccessSource,
    events: &UnboundedSender<LinkEvent>,
) -> Result<(Outbox, Inbound, Duration), Disconnect> {
    let access = access.read().map_err(|error| match error {
        AccessError::Missing(path) => {
            Disconnect::Transient(format!("it has not written {} yet", path.display()))
        }
        _ => Disconnect::Refused(error.to_string()),
    })?;
    let connection = dial(&access).await.map_err(|error| match error {
        DialError::Unreachable { .. } => Disconnect::Transient(error.to_string()),
        DialError::Refused(refusal) => Disconnect::Refused(refusal.to_string()),
    })?;
    let join = async {
        let (outbox, mut inbound) = match join(connection.clone(), events).await {
            Err(status) if status.code() == Code::Unimplemented => {
                join_older_master(connection, events).await?
            }
            joined => joined?,
        };
        match inbound.next().await? {
            Some((to_worker::Message::Welcome(welcome), _)) => {
                Ok((outbox, inbound, welcome.heartbeat_limit_seconds))
            }
            _ => Err(Disconnect::Transient("it sent no welcome".to_owned())),
        }
    };
    let (outbox, inbound, limit) = timeout(TIME_TO_BE_WELCOMED, join).await.map_err(|_| silence())??;
    Ok((outbox, inbound, Duration::try_from_secs_f64(limit).unwrap_or(TIME_TO_BE_WELCOMED)))
}

fn open_outbox(
    events: &UnboundedSender<LinkEvent>,
) -> (Outbox, UnboundedReceiverStream<from_worker::Message>) {
    let (sender, outbound) = mpsc::unbounded_channel();
    let _ = events.send(LinkEvent::Opened(Outbox(sender.clone())));
    (Outbox(sender), UnboundedReceiverStream::new(outbound))
}

async fn join(
    connection: Connection,
    events: &UnboundedSender<LinkEvent>,
) -> Result<(Outbox, Inbound), Status> {
    let (outbox, mut outbound) = open_outbox(events);
    let (framer, frames) = mpsc::channel(1);
    tokio::spawn(async move {
        let mut packer = Packer::default();
        while let Some(message) = outbound.next().await {
            for frame in into_frames(&packer.pack(message)) {
                framer.send(frame).await.ok()?;
            }
        }
        Some(())
    });
    let frames = LinkClient::new(connection).join(ReceiverStream::new(frames)).await?.into_inner();
    Ok((outbox, Inbound::Framed(frames, Reassembler::default())))
}

async fn join_older_master(
    connection: Connection,
    events: &UnboundedSender<LinkEvent>,
) -> Result<(Outbox, Inbound), Status> {
    let (outbox, outbound) = open_outbox(events);
    let outbound = outbound.map(|mut message| {
        if let from_worker::Message::Result(result) = &mut message
            && result.encoded_len() + 16 > MAX_MESSAGE_BYTES
        {
            let reason = "the result is too large for this master, which takes 64 MiB\n  upgrade the master";
            fail(result, Failure::new(FailureKind::Output, reason));
        }
        v1::FromWorker::from(message)
    });
    let mut master = WorkClient::new(connection).max_decoding_message_size(usize::MAX);
    Ok((outbox, Inbound::Plain(master.join(outbound).await?.into_inner())))
}

fn fail(result: &mut v1::AttemptResult, failure: Failure) {
    (result.outputs, result.failure) = (Vec::new(), Some(failure.into()));
}

/// Sends each run's names of outputs only when they change.
#[derive(Default)]
struct Packer {
    last_names: HashMap<u64, Vec<String>>,
}

impl Packer {
    fn pack(&mut self, mut message: from_worker::Message) -> v1::Upstream {
        let outputs = match &mut message {
            from_worker::Message::Result(result) if !result.outputs.is_empty() => self.take_outputs(result),
            _ => None,
        };
        v1::Upstream { message: Some(message.into()), outputs }
    }

    fn take_outputs(&mut self, result: &mut v1::AttemptResult) -> Option<v1::PackedOutputs> {
        // An earlier release may have left such a result on the disk.
        if let Err(failure) = check_outputs(result.outputs.iter().map(|output| &*output.name)) {
            fail(result, failure);
            return None;
        }
        let (mut names, values): (Vec<String>, _) =
            std::mem::take(&mut result.outputs).into_iter().map(|output| (output.name, output.value)).unzip();
        let last = self.last_names.entry(result.id.unwrap_or_default().run).or_default();
        if names == *last {
            names.clear();
        } else {
            last.clone_from(&names);
        }
        Some(v1::PackedOutputs { names, values })
    }
}

enum Inbound {
    Framed(Streaming<v1::Frame>, Reassembler),
    Plain(Streaming<v1::ToWorker>),
}

impl Inbound {
    /// `None` is only a sign of life.
    async fn next(&mut self) -> Result<Option<(to_worker::Message, Option<v1::FrontNews>)>, Disconnect> {
        let closed = || Disconnect::Transient("it closed the connection".to_owned());
        let sent: Option<v1::Downstream> = match self {
            Self::Framed(frames, reassembler) => {
                reassembler.add(frames.message().await?.ok_or_else(closed)?)?
            }
            Self::Plain(messages) => Some(v1::Downstream {
                message: Some(messages.message().await?.ok_or_else(closed)?),
                front: None,
            }),
        };
        Ok(sent.and_then(|sent| Some((sent.message?.message?, sent.front))))
    }
}

fn silence() -> Disconnect {
    Disconnect::Transient("it has fallen silent".to_owned())
}

/// Gives up after half the limit, which leaves time to connect again before the master gives up in turn.
async fn converse(
    outbox: &Outbox,
    mut inbound: Inbound,
    limit: Duration,
    events: &UnboundedSender<LinkEvent>,
) -> Disconnect {
    let interval = heartbeat_interval(limit);
    let mut beats = tokio::time::interval_at(tokio::time::Instant::now() + interval, interval);
    beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut unanswered: u32 = 0;
    while interval * unanswered <= limit / 2 {
        tokio::select! {
            sent = inbound.next() => match sent {
                Ok(order) => {
                    unanswered = 0;
                    if let Some((order, front)) = order {
                        let _ = events.send(LinkEvent::Order(order, front));
                    }
                }
                Err(disconnect) => return disconnect,
            },
            _ = beats.tick() => {
                unanswered += 1;
                outbox.send(from_worker::Message::Heartbeat(v1::Empty {}));
            }
        }
    }
    silence()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_sent_only_when_a_run_changes_them() {
        let mut packer = Packer::default();
        let mut names_sent = |run, name: &str| {
            let result = v1::AttemptResult {
                id: Some(v1::AttemptId { run, evaluation: 1, attempt: 1 }),
                outputs: vec![v1::NamedNumber { name: name.to_owned(), value: 2.5 }],
                ..Default::default()
            };
            let packed = packer.pack(from_worker::Message::Result(result)).outputs.unwrap();
            assert_eq!(packed.values, [2.5]);
            packed.names.concat()
        };
        let sent =
            [(1, "a"), (1, "a"), (2, "a"), (1, "a"), (1, "b"), (1, "a")].map(|it| names_sent(it.0, it.1));
        assert_eq!(sent, ["a", "", "a", "", "b", "a"]);
    }
}
