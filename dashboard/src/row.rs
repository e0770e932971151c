//! One evaluation, as compactly as the pictures need it.

use indexmap::IndexSet;
use orebody_master::NamedPoint;
use orebody_proto::{outputs_from, v1};
use orebody_shared::outcome::Score;
use orebody_shared::scoring::Scorer;
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::{Job, oriented};
use serde::Serialize;

use crate::{Error, cause};

/// A calibration may have thousands. Each evaluation's own view has them all.
const MOST_OUTPUTS: usize = 200;

/// A run's job, ready for use.
pub(crate) struct Problem {
    pub job: Job,
    pub space: Space,
    pub scorer: Scorer,
}

impl Problem {
    pub(crate) fn new(job_json: &str) -> Result<Self, Error> {
        let job = Job::from_json(job_json).map_err(|_| Error::OtherRelease)?;
        Ok(Self { space: job.space(), scorer: Scorer::for_job(&job).map_err(|_| Error::OtherRelease)?, job })
    }

    pub(crate) fn point(&self, evaluation: &v1::Evaluation) -> Point {
        // Only the evaluation of another version of the job can lack one, and it is then read again.
        NamedPoint::of(evaluation)
            .in_space(&self.space)
            .unwrap_or_else(|| Point(vec![0.0; self.space.elements().len()]))
    }
}

pub(crate) struct Row {
    /// Without its variables, outputs and error.
    pub head: v1::Evaluation,
    pub point: Point,
    pub score: Option<Score>,
    /// Empty unless the job has several, and the row a score.
    pub objectives: Vec<f64>,
    /// In the order of the run's output names. One that is missing is not a number.
    outputs: Vec<f64>,
    cause: Option<String>,
    other_attempts: Vec<OtherAttempt>,
}

/// One that did not give the evaluation its result.
#[derive(PartialEq, Serialize)]
struct OtherAttempt {
    worker: String,
    started: f64,
    seconds: Option<f64>,
    status: String,
    cause: Option<String>,
}

impl Row {
    pub(crate) fn new(
        mut head: v1::Evaluation,
        other_attempts: &[v1::AttemptLog],
        problem: &Problem,
        output_names: &mut IndexSet<String>,
    ) -> Self {
        let (point, named) = (problem.point(&head), outputs_from(std::mem::take(&mut head.outputs)));
        for name in named.keys().take(MOST_OUTPUTS) {
            if output_names.len() < MOST_OUTPUTS && !output_names.contains(name) {
                output_names.insert(name.clone());
            }
        }
        let outputs = output_names.iter().map(|name| named.get(name).copied().unwrap_or(f64::NAN)).collect();
        let score = head.objective.and_then(|_| problem.scorer.score(&point, &named).ok());
        let score = score.map(|score| problem.space.confine(&point, score));
        let losses =
            score.as_ref().and_then(|_| problem.scorer.losses(&point, &named).ok()).unwrap_or_default();
        let objectives = oriented(&problem.job.objectives, &losses);
        let is_other = |it: &&v1::AttemptLog| {
            !(head.status == "running" && it.outcome == "running" && Some(it.started) == head.started)
        };
        let other = |it: &v1::AttemptLog| OtherAttempt {
            worker: it.worker.clone(),
            started: it.started,
            seconds: it.seconds,
            status: it.outcome.clone(),
            cause: it.error.as_deref().map(cause::of),
        };
        let other_attempts = other_attempts.iter().filter(is_other).map(other).collect();
        let cause = head.error.take().as_deref().map(cause::of);
        head.variables_json = String::new();
        Self { head, point, score, objectives, outputs, cause, other_attempts }
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.head == other.head && self.other_attempts == other.other_attempts
    }

    pub(crate) fn has_other_attempt_running(&self) -> bool {
        self.other_attempts.iter().any(|attempt| attempt.status == "running")
    }

    pub(crate) fn forget_last_words(&mut self) {
        let others = self.other_attempts.iter_mut().map(|attempt| &mut attempt.cause);
        others.chain([&mut self.cause]).for_each(cause::keep_first_line);
    }

    /// An array, which `web/run.js` takes apart, with the first `columns` variables and outputs.
    pub(crate) fn cells(&self, columns: usize) -> impl Serialize {
        let v1::Evaluation { id, round, status, objective, feasible, worker, started, seconds, .. } =
            &self.head;
        let [values, outputs] = [&self.point.0, &self.outputs].map(|all| &all[..all.len().min(columns)]);
        (
            id,
            round,
            status,
            objective,
            feasible,
            worker,
            started,
            seconds,
            &self.cause,
            values,
            outputs,
            &self.other_attempts,
            &self.objectives,
        )
    }
}
