//! What goes into a search and what comes out of it.

use orebody_shared::outcome::Score;

use crate::problem::Guidance;
use crate::problem::findings::Findings;

#[derive(Clone, Debug, PartialEq)]
pub enum Observation {
    Scored(Score),
    Failed,
}

impl Observation {
    pub(super) fn score(self) -> Option<Score> {
        match self {
            Self::Scored(score) => Some(score),
            Self::Failed => None,
        }
    }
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
    /// What the history cannot tell. Store it with the points, and hand it to [`super::Driver::restore`].
    pub state: Vec<u8>,
    /// `None` if the last ones still stand.
    pub findings: Option<Findings>,
    /// Points for the cheap model, which become its next trials. None has been given to it before.
    pub cheap: Vec<Proposal>,
    /// How the cheap model stands, if the strategy uses one.
    pub guidance: Option<Guidance>,
}
