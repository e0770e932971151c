//! Between workers' messages and the scheduler's. Whatever a worker sends is made safe to store here.

use orebody_proto::PROTOCOL;
use orebody_proto::v1::{self, from_worker, to_worker};
use orebody_shared::outcome::{Failure, FailureKind, OutputVector};
use orebody_shared::space::Point;
use orebody_shared::spec::limits::check_outputs;
use tonic::Status;

use super::dialect::{Dialect, Received};
use crate::record::AttemptId;
use crate::scheduler::{Event, Hello, Identity, Message, Report, Session, Transcript};

const MOST_SLOTS: u32 = 1 << 16;
const LONGEST_NAME: usize = 256;
const LONGEST_TEXT: usize = 64 << 10;
const LONGEST_LOG: usize = 512 << 10;
/// Thirty years.
const LONGEST_TIME: f64 = 1e9;

impl From<v1::AttemptId> for AttemptId {
    fn from(id: v1::AttemptId) -> Self {
        Self { run: id.run, evaluation: id.evaluation, number: id.attempt }
    }
}

impl From<AttemptId> for v1::AttemptId {
    fn from(id: AttemptId) -> Self {
        Self { run: id.run, evaluation: id.evaluation, attempt: id.number }
    }
}

fn shortened(mut text: String, longest: usize) -> String {
    text.truncate(text.floor_char_boundary(longest));
    text
}

fn name(text: String) -> String {
    shortened(text, LONGEST_NAME).replace(char::is_control, " ")
}

fn seconds(sent: f64) -> f64 {
    if sent.is_nan() { 0.0 } else { sent.clamp(0.0, LONGEST_TIME) }
}

pub(super) fn hello(sent: v1::Hello, embedded_worker: Option<u64>) -> Result<Hello, Status> {
    if sent.protocol != PROTOCOL {
        return Err(Status::failed_precondition(format!(
            "this worker (orebody {}, protocol {}) cannot work for this master (orebody {}, protocol {PROTOCOL})\n  \
             install the same version on both",
            name(sent.version),
            sent.protocol,
            env!("CARGO_PKG_VERSION"),
        )));
    }
    if sent.id.is_empty() || !(1..=MOST_SLOTS).contains(&sent.slots) {
        return Err(Status::invalid_argument(format!("a worker needs an id, and 1 to {MOST_SLOTS} slots")));
    }
    let embedded = embedded_worker == Some(sent.incarnation);
    Ok(Hello {
        identity: Identity { id: name(sent.id).into(), name: name(sent.name), embedded },
        incarnation: sent.incarnation,
        slots: sent.slots,
        tags: sent.tags.into_iter().map(name).collect(),
        only_run: sent.only_run,
        seconds_left: sent.seconds_left.map(seconds),
        running: sent.running.into_iter().map(Into::into).collect(),
        held: sent.held.into_iter().map(Into::into).collect(),
    })
}

pub(super) fn event(session: Session, Received { message, outputs }: Received) -> Option<Event> {
    Some(match message {
        from_worker::Message::Result(result) => Event::Reported(session, Box::new(report(result, outputs)?)),
        from_worker::Message::Stopped(attempt) => Event::Stopped(session, attempt.into()),
        from_worker::Message::Goodbye(_) => Event::Goodbye(session),
        from_worker::Message::Hello(_) | from_worker::Message::Heartbeat(_) => return None,
    })
}

fn report(mut sent: v1::AttemptResult, outputs: OutputVector) -> Option<Report> {
    let not_finite = || {
        let (name, value) = outputs.iter().find(|(_, value)| !value.is_finite())?;
        Some(Failure::new(FailureKind::Output, format!("`{name}` is {value}")))
    };
    let too_large = || check_outputs(outputs.iter().map(|(name, _)| name)).err();
    let failure = sent.failure.map(Failure::from).or_else(too_large).or_else(not_finite);
    let result = match failure {
        Some(failure) => Err(Failure::new(failure.kind, shortened(failure.message, LONGEST_TEXT))),
        None => Ok(outputs),
    };
    sent.stdout.truncate(LONGEST_LOG);
    sent.stderr.truncate(LONGEST_LOG);
    let transcript = Transcript {
        seconds: seconds(sent.seconds),
        stdout: sent.stdout,
        stderr: sent.stderr,
        directory: Some(shortened(sent.directory, LONGEST_TEXT)).filter(|directory| !directory.is_empty()),
    };
    Some(Report { attempt: sent.id?.into(), point: Point(sent.point), result, transcript })
}

/// `None` ends the stream.
pub(super) fn message<D: Dialect>(mut message: Message) -> Option<v1::Downstream> {
    use to_worker::Message as Sent;
    let front = match &mut message {
        Message::Receipt { leaders, .. } | Message::RunEnded { leaders, .. } => leaders.front.take(),
        _ => None,
    };
    let sent = match message {
        Message::Job(plan) => Sent::Job(v1::JobDefinition {
            run: plan.run,
            name: plan.name.clone(),
            revision: plan.revision,
            cheap: plan.is_cheap(),
            job_json: D::job_json(&plan.job).ok()?,
        }),
        Message::Assign { attempt, seed, point } => {
            Sent::Assignment(v1::Assignment { id: Some(attempt.into()), seed, point: point.0 })
        }
        Message::Stop(attempt) => Sent::Stop(attempt.into()),
        Message::Receipt { attempt, leaders, unusable } => Sent::Receipt(v1::Receipt {
            id: Some(attempt.into()),
            unknown: false,
            best: leaders.best.map(Into::into),
            unusable,
        }),
        Message::Unknown(attempt) => {
            Sent::Receipt(v1::Receipt { id: Some(attempt.into()), unknown: true, ..Default::default() })
        }
        Message::RunEnded { run, leaders } => {
            Sent::RunEnded(v1::RunEnded { run, best: leaders.best.map(Into::into) })
        }
        Message::Close => return None,
    };
    Some(v1::Downstream {
        message: Some(sent.into()),
        front: front.map(|evaluations| v1::FrontNews { evaluations }),
    })
}
