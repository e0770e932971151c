//! The two forms of a worker's stream: `Link.Join`, in frames and packed, and the plain `Work.Join`.

use std::collections::HashMap;

use orebody_proto::v1::{self, from_worker};
use orebody_proto::{MAX_MESSAGE_BYTES, Reassembler, into_frames, outputs_from};
use orebody_shared::outcome::OutputVector;
use orebody_shared::spec::{Job, Objective};
use serde_json::Value;
use tonic::Status;

use crate::names::{Interner, Names};
use crate::record::RunId;

/// A worker's message. A result's outputs have been taken out of it.
pub(super) struct Received {
    pub message: from_worker::Message,
    pub outputs: OutputVector,
}

pub(super) trait Dialect: Send + 'static {
    type Inbound: Send + 'static;
    type Outbound: Send + 'static;

    /// `None` if there is nothing to act on yet.
    fn read(&mut self, sent: Self::Inbound) -> Result<Option<Received>, Status>;
    fn write(message: v1::Downstream) -> Vec<Self::Outbound>;
    fn job_json(job: &Job) -> serde_json::Result<String>;
}

pub(super) struct Framed {
    interner: Interner,
    reassembler: Reassembler,
    last_names: HashMap<RunId, Names>,
}

impl Framed {
    pub(super) fn new(interner: Interner) -> Self {
        Self { interner, reassembler: Reassembler::default(), last_names: HashMap::new() }
    }

    fn unpack(
        &mut self,
        run: RunId,
        v1::PackedOutputs { names, values }: v1::PackedOutputs,
    ) -> Option<OutputVector> {
        if !names.is_empty() {
            self.last_names.insert(run, self.interner.intern(names));
        }
        OutputVector::new(self.last_names.get(&run)?.clone(), values.into())
    }
}

impl Dialect for Framed {
    type Inbound = v1::Frame;
    type Outbound = v1::Frame;

    fn read(&mut self, frame: v1::Frame) -> Result<Option<Received>, Status> {
        let Some(v1::Upstream { message, outputs }) = self.reassembler.add(frame)? else { return Ok(None) };
        match (message.and_then(|sent| sent.message), outputs) {
            (Some(from_worker::Message::Result(result)), Some(packed)) => {
                let outputs = self.unpack(result.id.unwrap_or_default().run, packed);
                let outputs =
                    outputs.ok_or_else(|| Status::invalid_argument("outputs do not match their names"))?;
                Ok(Some(Received { message: from_worker::Message::Result(result), outputs }))
            }
            (message, _) => Ok(message.map(|message| by_name(message, &self.interner))),
        }
    }

    fn write(message: v1::Downstream) -> Vec<v1::Frame> {
        into_frames(&message)
    }

    fn job_json(job: &Job) -> serde_json::Result<String> {
        serde_json::to_string(job)
    }
}

/// As the workers of release 0.1.0 speak it.
pub(super) struct Plain(pub Interner);

impl Dialect for Plain {
    type Inbound = v1::FromWorker;
    type Outbound = v1::ToWorker;

    fn read(&mut self, sent: v1::FromWorker) -> Result<Option<Received>, Status> {
        Ok(sent.message.map(|message| by_name(message, &self.0)))
    }

    fn write(sent: v1::Downstream) -> Vec<v1::ToWorker> {
        sent.message.into_iter().collect()
    }

    /// In place of a job that such a worker would choke on or misread, it gets the reason, as a JSON string.
    /// It quotes that in the failure of each launch, and is set aside.
    fn job_json(job: &Job) -> serde_json::Result<String> {
        const ENVELOPE: usize = 1 << 10;
        let json = serde_json::to_string(job)?;
        if json.len() + ENVELOPE > MAX_MESSAGE_BYTES {
            serde_json::to_string(&format!("it is above this older worker's {} MiB", MAX_MESSAGE_BYTES >> 20))
        } else if has_newer_keys(&json) || observes_series(job) {
            serde_json::to_string("it has keys that this older worker would ignore")
        } else {
            Ok(json)
        }
    }
}

/// Whether reading the job as release 0.1.0 does drops something that decides how a point is simulated.
fn has_newer_keys(json: &str) -> bool {
    let whole: Value = serde_json::from_str(json).unwrap_or_default();
    match orebody_shared::job::Job::understood(&whole) {
        Ok(understood) => {
            let mut observed = whole["objective"]["calibration"].as_array().into_iter().flatten();
            ["simulation", "policy", "derived"].iter().any(|key| understood[key] != whole[key])
                || observed.any(|it| it.get("time").is_some())
        }
        Err(_) => true,
    }
}

/// An answer may hold a series, which such a worker would not read.
fn observes_series(job: &Job) -> bool {
    matches!(&job.objective, Objective::Calibration(observed) if observed.iter().any(|it| it.time.is_some()))
}

fn by_name(mut message: from_worker::Message, interner: &Interner) -> Received {
    let named = match &mut message {
        from_worker::Message::Result(result) => std::mem::take(&mut result.outputs),
        _ => Vec::new(),
    };
    Received { message, outputs: interner.pack(outputs_from(named)) }
}
