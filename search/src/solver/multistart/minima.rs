//! The distinct local minima that searches have found.

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use crate::linalg::squared_distance;
use crate::problem::History;
use crate::problem::findings::{Findings, LocalMinimum, Stopping};

pub(crate) fn separation(options: &mut Reader) -> f64 {
    options.number(
        "separation",
        0.01,
        0.0..=1.0,
        "minima that are closer than this share of a side count as one",
    )
}

/// Worse ones are forgotten, which keeps the stored state small.
const MOST_MINIMA: usize = 1000;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Minima {
    /// The best first.
    found: Vec<Minimum>,
    /// Whether the findings are up to date.
    #[serde(skip)]
    pub reported: bool,
}

#[derive(Serialize, Deserialize)]
struct Minimum {
    trial: usize,
    searches: u64,
}

impl Minima {
    /// Counts a search that has converged at a trial.
    pub(crate) fn add(&mut self, trial: Option<usize>, history: &History, separation: f64) {
        let Some(trial) = trial else { return };
        match self.near(trial, history, separation) {
            Some(known) => {
                known.searches += 1;
                known.trial = std::cmp::min_by_key(known.trial, trial, |&it| history.rank(it));
            }
            None => self.found.push(Minimum { trial, searches: 1 }),
        }
        self.found.sort_by_cached_key(|it| history.rank(it.trial));
        self.found.truncate(MOST_MINIMA);
        self.reported = false;
    }

    /// Whether a search that has come here would only find a known minimum again. It then counts as having done so.
    pub(crate) fn absorbs(&mut self, trial: usize, history: &History, separation: f64) -> bool {
        let known = self.near(trial, history, separation);
        let absorbed = known.is_some_and(|known| history.rank(known.trial) <= history.rank(trial));
        if absorbed {
            self.add(Some(trial), history, separation);
        }
        absorbed
    }

    fn near(&mut self, trial: usize, history: &History, separation: f64) -> Option<&mut Minimum> {
        let is_near = |known: &&mut Minimum| {
            squared_distance(history.unit(known.trial), history.unit(trial)) <= separation * separation
        };
        self.found.iter_mut().find(is_near)
    }

    pub(crate) fn findings(&mut self, history: &History, stopping: Option<Stopping>) -> Option<Findings> {
        let describe = |&Minimum { trial, searches }: &Minimum| {
            let (score, unit) = (history.score(trial)?, history.unit(trial).to_vec());
            Some(LocalMinimum { trial, unit, loss: score.loss, feasible: score.feasible(), searches })
        };
        (!std::mem::replace(&mut self.reported, true))
            .then(|| Findings::Minima { minima: self.found.iter().filter_map(describe).collect(), stopping })
    }
}
