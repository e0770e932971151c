//! Between messages and the shared vocabulary.

use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use orebody_shared::spec::JobFile;

use crate::v1::{self, failure::Kind, from_worker, to_worker};

pub fn named_numbers(outputs: Outputs) -> Vec<v1::NamedNumber> {
    outputs.into_iter().map(|(name, value)| v1::NamedNumber { name, value }).collect()
}

pub fn outputs_from(numbers: Vec<v1::NamedNumber>) -> Outputs {
    numbers.into_iter().map(|number| (number.name, number.value)).collect()
}

impl From<Failure> for v1::Failure {
    fn from(failure: Failure) -> Self {
        let kind = match failure.kind {
            FailureKind::Launch => Kind::Launch,
            FailureKind::Timeout => Kind::Timeout,
            FailureKind::Output => Kind::Output,
            FailureKind::Crash | FailureKind::LostWorkers => Kind::Crash,
        };
        Self { kind: kind.into(), message: failure.message }
    }
}

impl From<v1::Failure> for Failure {
    fn from(failure: v1::Failure) -> Self {
        let kind = match failure.kind() {
            Kind::Launch => FailureKind::Launch,
            Kind::Timeout => FailureKind::Timeout,
            Kind::Output => FailureKind::Output,
            Kind::Crash => FailureKind::Crash,
        };
        Self::new(kind, failure.message)
    }
}

impl From<JobFile> for v1::File {
    fn from(file: JobFile) -> Self {
        Self { path: file.path, hash: file.hash, size: file.size, executable: file.executable }
    }
}

impl From<v1::File> for JobFile {
    fn from(file: v1::File) -> Self {
        Self { path: file.path, hash: file.hash, size: file.size, executable: file.executable }
    }
}

impl From<from_worker::Message> for v1::FromWorker {
    fn from(message: from_worker::Message) -> Self {
        Self { message: Some(message) }
    }
}

impl From<to_worker::Message> for v1::ToWorker {
    fn from(message: to_worker::Message) -> Self {
        Self { message: Some(message) }
    }
}
