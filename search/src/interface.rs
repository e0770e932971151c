//! What goes into a search and what comes out of it.

use std::sync::Arc;

use orebody_shared::outcome::Score;
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::Options;

use crate::cheap::Guidance;
use crate::findings::Findings;

/// By how much a point violates the constraints on variables alone. Zero is admissible.
pub type Precheck = Arc<dyn Fn(&Point) -> f64 + Send + Sync>;

#[derive(Clone)]
pub struct Setup {
    pub strategy: String,
    pub options: Options,
    pub space: Space,
    /// Strategies pace themselves by it. Stopping is the caller's job.
    pub budget: u64,
    /// The points in a round, or `None` in an asynchronous run.
    pub batch: Option<u32>,
    pub seed: u64,
    /// The length of each [`Score::constraints`].
    pub constraints: usize,
    pub precheck: Option<Precheck>,
    /// The same point may give different results. Then some points are proposed more than once.
    pub noisy: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Observation {
    Scored(Score),
    Failed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Told {
    /// The decision just before which the strategy learned it.
    pub decision: u64,
    pub observation: Observation,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub unit: Vec<f64>,
    /// `None` for a point that the job gave.
    pub proposed_in: Option<u64>,
    pub told: Option<Told>,
}

/// A place in the unit cube that is snapped, admissible and new, unless it is repeated because of noise.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    pub unit: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// Every admissible point has been tried.
    Exhausted,
    /// No point was found that meets the constraints on variables alone.
    NoAdmissiblePoint,
    /// The strategy's own rule says that it is time to stop.
    Converged,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Points(Vec<Proposal>),
    /// Ask again when there is a result. Only given while some trial is untold, which may be a cheap one.
    Wait,
    Done(StopReason),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub answer: Answer,
    /// What the history cannot tell. Store it with the points, and hand it to `Search::restore`.
    pub state: Vec<u8>,
    /// `None` if the last ones still stand.
    pub findings: Option<Findings>,
    /// Points for the cheap model, which become its next trials. None has been given to it before.
    pub cheap: Vec<Proposal>,
    /// How the cheap model stands, if the strategy uses one.
    pub guidance: Option<Guidance>,
}
