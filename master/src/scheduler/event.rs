//! What the scheduler is told.

use orebody_shared::outcome::{Failure, OutputVector};
use orebody_shared::space::Point;

use crate::findings::{CheapAssessment, Findings};
use crate::record::{AttemptId, RunId, StopReason, WorkerId};

/// One connection of a worker. Later connections have greater numbers.
pub(crate) type Session = u64;

pub(crate) enum Event {
    Joined(Session, Box<Hello>),
    Disconnected { session: Session, silent_for: f64 },
    Goodbye(Session),
    Stopped(Session, AttemptId),
    Reported(Session, Box<Report>),
    Decided(Decided),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Identity {
    pub id: WorkerId,
    pub name: String,
    /// It lives in the master's own process, so it cannot outlive the master.
    pub embedded: bool,
}

#[derive(Clone)]
pub(crate) struct Hello {
    pub identity: Identity,
    pub incarnation: u64,
    pub slots: u32,
    pub tags: Vec<String>,
    pub only_run: Option<String>,
    pub seconds_left: Option<f64>,
    pub running: Vec<AttemptId>,
    pub held: Vec<AttemptId>,
}

#[derive(Clone)]
pub(crate) struct Report {
    pub attempt: AttemptId,
    pub point: Point,
    pub result: Result<OutputVector, Failure>,
    pub transcript: Transcript,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Transcript {
    pub seconds: f64,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub directory: Option<String>,
}

/// The answer to a [`DecisionRequest`](super::DecisionRequest).
pub(crate) struct Decided {
    pub run: RunId,
    pub epoch: u64,
    pub proposed: Proposed,
    pub state: Vec<u8>,
    /// If they have changed.
    pub findings: Option<Box<Findings>>,
    pub cheap: CheapDecided,
    pub seconds: f64,
}

#[derive(Default)]
pub(crate) struct CheapDecided {
    /// Places in the unit cube, for the cheap model.
    pub units: Vec<Vec<f64>>,
    pub assessment: Option<CheapAssessment>,
}

pub(crate) enum Proposed {
    /// Places in the unit cube.
    Points(Vec<Vec<f64>>),
    Wait,
    Done(StopReason),
    Broken(String),
}
