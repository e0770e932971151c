//! The figures of one problem. Its values are the objective's own, not losses.

use orebody_shared::spec::Goal;
use rayon::prelude::*;
use serde::Serialize;

use super::{ENOUGH_TRIALS, FEWEST_TRIALS, Settings};
use crate::restarts::{Curve, Pace, Sample, Speed, integrated_pp, percentiles};
use crate::statistics::{TTest, deviation, mean, quantile, t_test};
use crate::study::{Entry, Problem, Study};

/// The places among the percentiles of the 80% prediction band's edges, and of the median between them.
const BAND: [usize; 3] = [9, 49, 89];

#[derive(Debug, Serialize)]
pub struct ProblemReport {
    pub problem: String,
    pub goal: Goal,
    /// The seconds of restarting that `restarted` is about.
    pub horizon: f64,
    pub algorithms: Vec<Outcome>,
    pub levels: Vec<Level>,
}

/// One algorithm on one problem.
#[derive(Debug, Serialize)]
pub struct Outcome {
    pub algorithm: String,
    pub batch: u64,
    pub trials: usize,
    pub trials_without_result: usize,
    pub mean: Option<f64>,
    pub deviation: Option<f64>,
    pub best: Option<f64>,
    pub median: Option<f64>,
    pub worst: Option<f64>,
    /// The mean of a trial.
    pub seconds: f64,
    pub t_test: Option<TTest>,
    pub speed: Option<Speed>,
    pub rough: bool,
    pub restarted: Option<Restarted>,
}

#[derive(Debug, Serialize)]
pub struct Restarted {
    pub reliable_seconds: f64,
    /// The best value at the problem's horizon.
    #[serde(flatten)]
    pub band: Band,
    /// Whether the horizon lies within the reliable time.
    pub reliable: bool,
    /// For 1% to 99%, the chance that the baseline does as well as that percentile of this algorithm.
    pub pp: Option<Vec<f64>>,
    pub pp_reliable: bool,
    /// The band's three losses over time.
    #[serde(skip)]
    pub curves: [Curve; 3],
}

/// One run in ten does better than `lucky`, and one worse than `unlucky`.
#[derive(Debug, Serialize)]
pub struct Band {
    pub lucky: Option<f64>,
    pub median: Option<f64>,
    pub unlucky: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct Level {
    pub level: f64,
    pub algorithms: Vec<Reached>,
}

#[derive(Debug, Serialize)]
pub struct Reached {
    pub algorithm: String,
    pub evaluations: Option<u64>,
    pub rounds: Option<u64>,
    pub speed_up: Option<f64>,
    pub work_ratio: Option<f64>,
}

struct Bootstrap {
    reliable_seconds: f64,
    percentiles: Vec<Curve>,
    pace: Pace,
}

fn sample(entry: &Entry) -> Sample {
    Sample::new(entry.trials.iter().map(|trial| (trial.end().loss, trial.end().seconds)))
}

impl Bootstrap {
    fn new(entry: &Entry, horizon: f64, settings: &Settings, seed: u64) -> Option<Self> {
        let sample = sample(entry);
        let reliable_seconds = sample.reliable_seconds();
        if sample.size() < FEWEST_TRIALS || reliable_seconds == 0.0 {
            return None;
        }
        let mut probabilities = percentiles();
        let count = probabilities.len();
        probabilities.extend(settings.quantiles.iter().map(|quantile| quantile.probability));
        let mut curves =
            sample.quantile_curves(&probabilities, horizon.max(reliable_seconds), settings.resamples);
        let limit = settings.horizon.unwrap_or(f64::INFINITY);
        let pace = Pace::new(&sample, curves.split_off(count), &settings.quantiles, limit, seed);
        Some(Self { reliable_seconds, percentiles: curves, pace })
    }

    fn restarted(&self, baseline: Option<&Self>, goal: Goal, horizon: f64, settings: &Settings) -> Restarted {
        let curves = BAND.map(|place| self.percentiles[place].clone());
        let [lucky, median, unlucky] = [0, 1, 2].map(|edge| objective(goal, curves[edge].at(horizon)));
        let both_reliable =
            baseline.map_or(f64::INFINITY, |it| it.reliable_seconds).min(self.reliable_seconds);
        let span = settings.horizon.unwrap_or(both_reliable);
        Restarted {
            reliable_seconds: self.reliable_seconds,
            band: Band { lucky, median, unlucky },
            reliable: horizon <= self.reliable_seconds,
            pp: baseline.map(|baseline| integrated_pp(&baseline.percentiles, &self.percentiles, span)),
            pp_reliable: span <= both_reliable,
            curves,
        }
    }
}

fn objective(goal: Goal, loss: f64) -> Option<f64> {
    loss.is_finite().then(|| goal.orient(loss))
}

impl ProblemReport {
    pub(super) fn new(study: &Study, problem: &Problem, baseline: usize, settings: &Settings) -> Self {
        let (goal, base) = (problem.goal, problem.entry(baseline));
        let usual_horizon = || sample(base.unwrap_or(&problem.entries[0])).reliable_seconds();
        let horizon = settings.horizon.unwrap_or_else(usual_horizon);
        // By name, so that the order of the rows changes nothing.
        let seed = |entry: &Entry| {
            let bytes = problem.name.bytes().chain(study.algorithms[entry.algorithm].bytes());
            bytes.fold(0_u64, |seed, byte| seed.wrapping_mul(257).wrapping_add(byte.into()))
        };
        let bootstraps: Vec<Option<Bootstrap>> = problem
            .entries
            .par_iter()
            .map(|entry| Bootstrap::new(entry, horizon, settings, seed(entry)))
            .collect();
        let pairs = || problem.entries.iter().zip(bootstraps.iter().map(Option::as_ref));
        let base_bootstrap = pairs().find(|(entry, _)| entry.algorithm == baseline).and_then(|pair| pair.1);
        let outcome = |(entry, bootstrap): (&Entry, Option<&Bootstrap>)| {
            let mut outcome = Outcome::new(&study.algorithms[entry.algorithm], entry, goal);
            let rival = base_bootstrap.filter(|_| entry.algorithm != baseline);
            outcome.restarted = bootstrap.map(|it| it.restarted(rival, goal, horizon, settings));
            if let Some(base) = base.filter(|_| entry.algorithm != baseline) {
                outcome.t_test = t_test(&entry.losses(), &base.losses(), settings.significance);
                outcome.speed = bootstrap
                    .zip(rival)
                    .and_then(|(it, rival)| it.pace.against(&rival.pace, &settings.quantiles));
                outcome.rough =
                    outcome.speed.is_some() && base.trials.len().min(outcome.trials) < ENOUGH_TRIALS;
            }
            outcome
        };
        let levels = match base.filter(|_| problem.counts_evaluations() && problem.has_progress()) {
            Some(base) => settings
                .levels
                .on(problem, base)
                .into_iter()
                .map(|it| Level::new(study, problem, base, it))
                .collect(),
            None => Vec::new(),
        };
        Self {
            problem: problem.name.clone(),
            goal,
            horizon,
            algorithms: pairs().map(outcome).collect(),
            levels,
        }
    }
}

impl Outcome {
    fn new(algorithm: &str, entry: &Entry, goal: Goal) -> Self {
        let losses = entry.losses();
        let [best, median, worst] = [0.0, 0.5, 1.0].map(|share| objective(goal, quantile(&losses, share)));
        Self {
            algorithm: algorithm.to_owned(),
            batch: entry.batch,
            trials: losses.len(),
            trials_without_result: losses.iter().filter(|loss| !loss.is_finite()).count(),
            mean: objective(goal, mean(&losses)),
            deviation: Some(deviation(&losses)).filter(|deviation| deviation.is_finite()),
            best,
            median,
            worst,
            seconds: sample(entry).mean_seconds(),
            t_test: None,
            speed: None,
            rough: false,
            restarted: None,
        }
    }
}

impl Level {
    fn new(study: &Study, problem: &Problem, baseline: &Entry, loss: f64) -> Self {
        let theirs = baseline.evaluations_to_reach(loss);
        let reached = |entry: &Entry| {
            let evaluations = entry.evaluations_to_reach(loss);
            let both = evaluations.zip(theirs);
            Reached {
                algorithm: study.algorithms[entry.algorithm].clone(),
                evaluations,
                rounds: evaluations.map(|count| entry.rounds(count)),
                speed_up: both
                    .map(|(mine, theirs)| baseline.rounds(theirs) as f64 / entry.rounds(mine) as f64),
                work_ratio: both.map(|(mine, theirs)| mine as f64 / theirs as f64),
            }
        };
        Self { level: problem.goal.orient(loss), algorithms: problem.entries.iter().map(reached).collect() }
    }
}
