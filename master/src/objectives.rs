//! The objectives of an evaluation as clients get it.

use orebody_proto::{outputs_from, v1};
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Space;
use orebody_shared::spec::{Criterion, Job};
use orebody_shared::stand_in;

use crate::NamedPoint;

pub struct Objectives {
    space: Space,
    scorer: Scorer,
}

impl Objectives {
    /// `None` unless the job has several.
    pub fn of(job: &Job) -> Option<Self> {
        let scorer = (!job.objectives.is_empty()).then(|| Scorer::for_job(job).ok())??;
        Some(Self { space: job.space(), scorer })
    }

    pub fn criteria(&self) -> &[Criterion] {
        self.scorer.objectives()
    }

    /// `None` unless it may be on a front.
    pub fn eligible_losses(&self, evaluation: &v1::Evaluation) -> Option<Vec<f64>> {
        self.losses(evaluation)
            .filter(|losses| evaluation.feasible == Some(true) && !stand_in::is_among(losses))
    }

    /// `None` unless it has a result.
    pub fn losses(&self, evaluation: &v1::Evaluation) -> Option<Vec<f64>> {
        let point = evaluation.objective.and_then(|_| NamedPoint::of(evaluation).in_space(&self.space))?;
        self.scorer.losses(&point, &outputs_from(evaluation.outputs.clone())).ok()
    }
}
