//! Every figure of a comparison. These types are the JSON of `orebody compare`.

mod problem;
pub mod tables;
#[cfg(test)]
mod tests;
mod warnings;

use indexmap::IndexMap;
use orebody_shared::suggest;
use rayon::prelude::*;
use serde::Serialize;

pub use problem::{Band, Level, Outcome, ProblemReport, Reached, Restarted};

use crate::progress::{Levels, cumulative_index};
use crate::restarts::{Quantile, Speed};
use crate::statistics::Verdict;
use crate::study::{BATCH_MARK, Entry, Problem, Study, tidy_name};

/// With fewer trials there is no estimate of restarts, and no speed.
pub const FEWEST_TRIALS: usize = 5;
/// With fewer, a speed is called rough.
pub const ENOUGH_TRIALS: usize = 30;

#[derive(Clone, Debug)]
pub struct Settings {
    /// The default is the first algorithm.
    pub baseline: Option<String>,
    pub resamples: usize,
    pub quantiles: Vec<Quantile>,
    /// The seconds of restarting to report on. The default is the baseline's reliable time on each problem.
    pub horizon: Option<f64>,
    pub levels: Levels,
    /// Of each tail.
    pub significance: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            baseline: None,
            resamples: 100_000,
            quantiles: vec![Quantile { probability: 0.5, weight: 1.0 }],
            horizon: None,
            levels: Levels::Even,
            significance: 0.05,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("there is no algorithm `{wanted}` to be the baseline\n  {help}")]
pub struct NoBaseline {
    wanted: String,
    help: String,
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub baseline: String,
    /// Of each other algorithm.
    pub speed: IndexMap<String, Option<f64>>,
    pub algorithms: Vec<Standing>,
    pub problems: Vec<ProblemReport>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub settings: Settings,
}

/// An algorithm over all problems.
#[derive(Debug, Serialize)]
pub struct Standing {
    pub algorithm: String,
    pub problems: usize,
    /// On the problem with the fewest.
    pub trials: usize,
    pub speed: Option<Speed>,
    /// The problems that have a speed, and so make up the mean.
    pub speed_problems: usize,
    /// Whether it or the baseline has too few trials for a firm speed.
    pub rough: bool,
    pub better: usize,
    pub same: usize,
    pub worse: usize,
    /// The cumulative index of the results, over the problems that every algorithm ran.
    pub index: Option<f64>,
}

impl Study {
    pub fn compare(&self, settings: Settings) -> Result<Comparison, NoBaseline> {
        let baseline = self.find_baseline(settings.baseline.as_deref())?;
        let report = |problem| ProblemReport::new(self, problem, baseline, &settings);
        let problems: Vec<ProblemReport> = self.problems.par_iter().map(report).collect();
        let indexes = cumulative_index(&self.shared_problems(), Entry::losses);
        let standing = |(place, name): (usize, &String)| {
            Standing::new(name, &problems, indexes.get(place).copied().filter(|_| indexes.len() > 1))
        };
        let algorithms: Vec<Standing> = self.algorithms.iter().enumerate().map(standing).collect();
        let baseline = self.algorithms[baseline].clone();
        let speed = algorithms
            .iter()
            .filter(|standing| standing.algorithm != baseline)
            .map(|standing| (standing.algorithm.clone(), standing.speed.as_ref().map(|speed| speed.value)))
            .collect();
        let warnings = self.warnings.clone();
        let mut comparison = Comparison { baseline, speed, algorithms, problems, warnings, settings };
        comparison.warnings.extend(warnings::about(&comparison));
        Ok(comparison)
    }

    /// Those that every algorithm ran.
    pub fn shared_problems(&self) -> Vec<&Problem> {
        self.problems.iter().filter(|problem| problem.entries.len() == self.algorithms.len()).collect()
    }

    /// A name without its batch means the smallest, which comes first.
    fn find_baseline(&self, wanted: Option<&str>) -> Result<usize, NoBaseline> {
        let Some(wanted) = wanted.map(tidy_name) else { return Ok(0) };
        let wanted = wanted.as_str();
        let find = |fits: &dyn Fn(&str) -> bool| self.algorithms.iter().position(|name| fits(name));
        let is_alike = |name: &str| name.to_lowercase() == wanted.to_lowercase();
        find(&|name| name == wanted)
            .or_else(|| find(&is_alike))
            .or_else(|| find(&|name| name.rsplit_once(BATCH_MARK).is_some_and(|(stem, _)| is_alike(stem))))
            .ok_or_else(|| NoBaseline {
                wanted: wanted.to_owned(),
                help: suggest::help(wanted, self.algorithms.iter().map(String::as_str)),
            })
    }
}

impl Standing {
    fn new(algorithm: &str, problems: &[ProblemReport], index: Option<f64>) -> Self {
        let all = problems.iter().flat_map(|problem| &problem.algorithms);
        let outcomes: Vec<&Outcome> = all.filter(|outcome| outcome.algorithm == algorithm).collect();
        let speeds: Vec<&Speed> = outcomes.iter().filter_map(|outcome| outcome.speed.as_ref()).collect();
        let count = |verdict| {
            outcomes.iter().filter(|it| it.t_test.is_some_and(|test| test.verdict == verdict)).count()
        };
        Self {
            algorithm: algorithm.to_owned(),
            problems: outcomes.len(),
            trials: outcomes.iter().map(|outcome| outcome.trials).min().unwrap_or(0),
            speed: Speed::harmonic_mean(&speeds),
            speed_problems: speeds.len(),
            rough: outcomes.iter().any(|outcome| outcome.rough),
            better: count(Verdict::Better),
            same: count(Verdict::Same),
            worse: count(Verdict::Worse),
            index,
        }
    }
}
