//! What a search is asked to do.

use std::sync::Arc;

use orebody_shared::scoring::Scorer;
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::{Criterion, Options};

/// By how much a point violates the constraints on variables alone. Zero is admissible.
pub type Precheck = Arc<dyn Fn(&Point) -> f64 + Send + Sync>;

#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    pub strategy: String,
    pub options: Options,
    pub space: Space,
    /// Strategies pace themselves by it. Stopping is the caller's job.
    pub budget: u64,
    /// The points in a round, or `None` in an asynchronous run.
    pub batch: Option<u32>,
    pub seed: u64,
    /// The length of each score's `constraints`.
    pub constraints: usize,
    pub precheck: Option<Precheck>,
    /// The same point may give different results. Then some points are proposed more than once.
    pub noisy: bool,
    /// The formulas that give scores. With them and with each result's outputs, `auto` models the outputs.
    pub scorer: Option<Arc<Scorer>>,
}

impl Config {
    /// The default strategy, without constraints or rounds, for a hundred evaluations.
    pub fn new(space: Space) -> Self {
        Self {
            strategy: "auto".to_owned(),
            options: Options::new(),
            space,
            budget: 100,
            batch: None,
            seed: 0,
            constraints: 0,
            precheck: None,
            noisy: false,
            scorer: None,
        }
    }

    /// Empty unless there are several.
    pub(crate) fn objectives(&self) -> &[Criterion] {
        self.scorer.as_ref().map_or(&[], |scorer| scorer.objectives())
    }

    /// With the precheck that follows from it.
    #[must_use]
    pub fn with_scorer(self, scorer: Arc<Scorer>) -> Self {
        let of_points = scorer.clone();
        let precheck: Precheck = Arc::new(move |point| of_points.precheck(point));
        Self { precheck: scorer.has_precheck().then_some(precheck), scorer: Some(scorer), ..self }
    }
}
