//! What the scheduler asks for.

use std::sync::Arc;

use orebody_search::driver::{Cost, Observation};
use orebody_shared::outcome::{Failure, OutputVector, Score};
use orebody_shared::space::Point;

use super::event::{Identity, Session, Transcript};
use crate::findings::{CheapAssessment, Findings};
use crate::record::{AttemptId, AttemptOutcome, EvaluationId, Plan, Progress, RunId};

#[derive(Default)]
pub(crate) struct Effects {
    /// One transaction, which comes before all the rest.
    pub writes: Vec<Write>,
    pub messages: Vec<(Session, Message)>,
    pub decisions: Vec<DecisionRequest>,
    /// Runs whose strategies can be dropped from memory.
    pub ended: Vec<RunId>,
}

/// Each can be applied twice, since a commit that reports an error may still have happened.
pub(crate) enum Write {
    Progress(RunId, Progress),
    Decision {
        run: RunId,
        number: u64,
        told: Vec<EvaluationId>,
        points: Vec<NewPoint>,
        state: Vec<u8>,
        seconds: f64,
    },
    Findings(RunId, Box<Findings>),
    Assessment(RunId, CheapAssessment),
    /// Also takes back an attempt that had been given up.
    AttemptStarted(AttemptId, Identity),
    /// An attempt's result. A later one for the same attempt is ignored.
    AttemptReported {
        attempt: AttemptId,
        outcome: AttemptOutcome,
        failure: Option<Failure>,
        /// Outputs that no evaluation holds.
        spare_outputs: Option<OutputVector>,
        transcript: Transcript,
    },
    AttemptAbandoned {
        attempt: AttemptId,
        outcome: AttemptOutcome,
        why: String,
    },
    DoubtSettled(AttemptId, AttemptOutcome),
    EvaluationEnded {
        attempt: AttemptId,
        point: Point,
        outputs: Option<OutputVector>,
        verdict: Result<Score, Failure>,
    },
}

pub(crate) struct NewPoint {
    pub id: EvaluationId,
    pub round: u64,
    pub unit: Vec<f64>,
    pub point: Point,
}

#[derive(Clone)]
pub(crate) enum Message {
    Job(Arc<Plan>),
    Assign {
        attempt: AttemptId,
        seed: u64,
        point: Point,
    },
    Stop(AttemptId),
    Receipt {
        attempt: AttemptId,
        leaders: Leaders,
        unusable: bool,
    },
    /// The result belongs to no point of this database.
    Unknown(AttemptId),
    RunEnded {
        run: RunId,
        leaders: Leaders,
    },
    Close,
}

/// The results whose files matter, as `Receipt.best` and `FrontNews` say it.
#[derive(Clone, Default)]
pub(crate) struct Leaders {
    pub best: Option<AttemptId>,
    pub front: Option<Vec<EvaluationId>>,
}

/// How an evaluation ended, for the strategy.
#[derive(Clone)]
pub(crate) struct Evaluated {
    pub observation: Observation,
    /// `Some` where it has a score. Equal lists of names are one `Arc`, here and in the store's history.
    pub outputs: Option<OutputVector>,
}

pub(crate) struct DecisionRequest {
    pub plan: Arc<Plan>,
    /// Changes when the run is loaded anew, after which a strategy in memory is out of date.
    pub epoch: u64,
    /// Counts from 0 within the run.
    pub number: u64,
    pub told: Vec<(EvaluationId, Evaluated)>,
    pub cheap: Option<CheapNews>,
    pub wanted: usize,
    pub slots: usize,
}

pub(crate) struct CheapNews {
    pub told: Vec<(EvaluationId, Evaluated)>,
    pub cost: Option<Cost>,
}
