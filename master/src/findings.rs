//! A strategy's findings in the job's own terms. They are stored as JSON, on which scripts rely.

use orebody_proto::v1;
use orebody_search::driver::findings as found;
use orebody_search::driver::{Dismissal, Guidance, Verdict};
use serde::{Deserialize, Serialize};

use crate::point::NamedPoint;
use crate::record::Plan;

/// Findings travel with every status, so the worst rows beyond this many numbers are only counted.
const MOST_NUMBERS: usize = 300_000;

/// What a strategy has found beyond a best point.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Findings {
    Minima(Minima),
    LevelSet(LevelSet),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Minima {
    /// The best first.
    pub minima: Vec<Minimum>,
    /// How many worse ones there are.
    pub omitted: usize,
    pub restarts: Option<u64>,
    pub miss_probability: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Minimum {
    /// Of its evaluation.
    pub id: u64,
    pub objective: f64,
    pub feasible: bool,
    /// The local searches that ended here.
    pub searches: u64,
    pub variables: NamedPoint,
}

/// Boxes that hold some of the best `quantile` of the space, with at least this `probability`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelSet {
    /// The best first.
    pub boxes: Vec<KeptBox>,
    pub omitted: usize,
    /// The share of the space that all of them take.
    pub volume: f64,
    pub quantile: f64,
    pub probability: f64,
    pub iterations: u64,
    pub points: u64,
}

/// What is optional is of its best point, and absent if all of its points failed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeptBox {
    pub volume: f64,
    pub estimate: Option<f64>,
    pub feasible: Option<bool>,
    pub replications: Option<usize>,
    pub min: NamedPoint,
    pub max: NamedPoint,
    pub variables: Option<NamedPoint>,
}

impl Findings {
    pub fn of(status: &v1::RunStatus) -> Option<Self> {
        serde_json::from_str(status.findings_json.as_ref()?).ok()
    }

    pub(crate) fn new(findings: &found::Findings, plan: &Plan) -> Self {
        let named = |unit: &[f64]| NamedPoint::new(&plan.space, &plan.space.point(unit));
        let most_rows =
            |points_in_row: usize| (MOST_NUMBERS / (points_in_row * plan.space.elements().len() + 4)).max(1);
        match findings {
            found::Findings::Minima { minima, stopping } => {
                let row = |minimum: &found::LocalMinimum| Minimum {
                    id: minimum.trial as u64 + 1,
                    objective: plan.job.goal.orient(minimum.loss),
                    feasible: minimum.feasible,
                    searches: minimum.searches,
                    variables: named(&minimum.unit),
                };
                Self::Minima(Minima {
                    minima: minima.iter().take(most_rows(1)).map(row).collect(),
                    omitted: minima.len().saturating_sub(most_rows(1)),
                    restarts: stopping.map(|it| it.restarts),
                    miss_probability: stopping.map(|it| it.miss_probability),
                })
            }
            found::Findings::LevelSet(set) => {
                let row = |found::KeptBox { low, high, volume, best }: &found::KeptBox| KeptBox {
                    volume: *volume,
                    estimate: best.as_ref().map(|best| plan.job.goal.orient(best.mean_loss)),
                    feasible: best.as_ref().map(|best| best.feasible),
                    replications: best.as_ref().map(|best| best.replications),
                    min: named(low),
                    max: named(high),
                    variables: best.as_ref().map(|best| named(&best.unit)),
                };
                Self::LevelSet(LevelSet {
                    boxes: set.boxes.iter().take(most_rows(3)).map(row).collect(),
                    omitted: set.boxes.len().saturating_sub(most_rows(3)),
                    volume: set.boxes.iter().map(|kept| kept.volume).sum(),
                    quantile: set.quantile,
                    probability: set.probability,
                    iterations: set.iterations,
                    points: set.points,
                })
            }
        }
    }

    /// Keeps the best rows, and counts the rest as omitted.
    pub fn truncate(&mut self, most: usize) {
        match self {
            Self::Minima(Minima { minima, omitted, .. }) => {
                *omitted += minima.drain(most.min(minima.len())..).len()
            }
            Self::LevelSet(LevelSet { boxes, omitted, .. }) => {
                *omitted += boxes.drain(most.min(boxes.len())..).len()
            }
        }
    }
}

/// How a cheap model stands. It is stored as the findings of the model's own run.
#[derive(Serialize, Deserialize)]
pub(crate) struct CheapAssessment {
    pub state: String,
    pub stop_reason: Option<String>,
    pub correlation: Option<f64>,
    pub pairs: u64,
}

impl CheapAssessment {
    pub(crate) fn at_first(strategy: &str) -> Self {
        let state =
            if orebody_search::driver::cheap_model_role(strategy).is_some() { "testing" } else { "unused" };
        Self { state: state.to_owned(), stop_reason: None, correlation: None, pairs: 0 }
    }
}

impl From<Guidance> for CheapAssessment {
    fn from(Guidance { verdict, correlation, pairs }: Guidance) -> Self {
        let (state, reason) = match verdict {
            Verdict::Testing => ("testing", None),
            Verdict::Trusted => ("on", None),
            Verdict::Dismissed(Dismissal::Fails) => ("stopped", Some("failures")),
            Verdict::Dismissed(Dismissal::Disagrees) => ("stopped", Some("ranks")),
            Verdict::Dismissed(Dismissal::TooSlow) => ("stopped", Some("time")),
        };
        Self {
            state: state.to_owned(),
            stop_reason: reason.map(str::to_owned),
            correlation,
            pairs: pairs as u64,
        }
    }
}
