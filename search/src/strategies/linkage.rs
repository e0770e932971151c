//! What MLSL and SOMS share (Krityakierne 2014, ch. 2): local searches start from those sampled points that
//! have no better one within a critical distance, which shrinks as the sample grows:
//!
//! r = (Γ(1 + d/2) σ log n / n)^(1/d) / √π.
//!
//! Departures:
//! - Slots that the searches leave free sample on, so several searches come to run at a time.
//! - A search that comes within `separation` of a known minimum, and is no better, is given up.
//! - Distances are shares of each side. Only the best 256 sampled points can be starts.
//! - The points that a job gives count as sampled.

use std::collections::{BTreeSet, VecDeque};
use std::f64::consts::PI;

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use crate::linalg::squared_distance;
use crate::problem::findings::Findings;
use crate::problem::{Batch, Context, History, Random};
use crate::solver::{Ending, LocalSearches, Method, Minima, Oracle, Solver, offer_start, separation};

const MOST_REDUCED: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Rules {
    solver: Solver,
    sigma: f64,
    separation: f64,
}

impl Rules {
    pub(super) fn new(options: &mut Reader) -> Self {
        let about = "scales the volume within the critical distance; less starts more searches";
        let (sigma, separation) = (options.number("sigma", 4.0, 0.0..=1e6, about), separation(options));
        Self { solver: Solver::new(options), sigma, separation }
    }

    /// Equation 2.1.
    fn critical_distance(&self, dimension: usize, sample_size: usize) -> f64 {
        let (dimension, size) = (dimension as f64, sample_size.max(2) as f64);
        let log_volume = libm::lgamma(1.0 + dimension / 2.0) + libm::log(self.sigma * libm::log(size) / size);
        libm::exp(log_volume / dimension) / PI.sqrt()
    }
}

impl Method for Rules {
    type Launch = ();
    type End = Ending;
    type Memory = Minima;

    async fn search(self, (): (), start: Vec<f64>, oracle: Oracle) -> Ending {
        self.solver.solve(&oracle, &start, &mut |_, _| true).await
    }

    fn record(self, ending: Ending, minima: &mut Minima, history: &History) {
        minima.add(ending.sample.trial.filter(|_| ending.converged), history, self.separation);
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Linkage {
    has_begun: bool,
    /// Sampled trials without a result.
    pub awaited: BTreeSet<usize>,
    /// Those with one, the best first, and whether a search has been chosen to start from each.
    reduced_sample: Vec<(usize, bool)>,
    /// How many have ended, in all and since starts were last chosen.
    pub ended: usize,
    fresh: usize,
    starts: VecDeque<usize>,
    searches: LocalSearches<Rules>,
}

impl Linkage {
    /// Takes in the results, and offers what the running searches need.
    pub(super) fn carry_on(&mut self, rules: Rules, context: &Context, batch: &mut Batch) {
        let history = context.history;
        if !std::mem::replace(&mut self.has_begun, true) {
            self.awaited.extend((0..history.len()).filter(|&trial| !history.is_outside(trial)));
        }
        let ended: Vec<usize> = self.awaited.extract_if(.., |&trial| history.has_ended(trial)).collect();
        (self.ended, self.fresh) = (self.ended + ended.len(), self.fresh + ended.len());
        self.reduced_sample
            .extend(ended.into_iter().filter(|&it| history.score(it).is_some()).map(|it| (it, false)));
        self.reduced_sample.sort_by_cached_key(|it| history.rank(it.0));
        self.reduced_sample.truncate(MOST_REDUCED);

        self.searches.catch_up(rules, context);
        self.searches.abandon(|minima, trial| minima.absorbs(trial, history, rules.separation));
        self.searches.offer(context, batch);
    }

    /// Whether an iteration of this many points has ended since starts were last chosen.
    pub(super) fn has_results_of(&self, iteration: usize) -> bool {
        self.fresh >= iteration.max(1)
    }

    /// Applies the rule to the `reduced` best of the sampled points.
    pub(super) fn choose_starts(
        &mut self,
        rules: Rules,
        context: &Context,
        reduced: usize,
        sample_size: usize,
    ) {
        let distance = rules.critical_distance(context.region.dimension(), sample_size);
        let unit = |sampled: &(usize, bool)| context.history.unit(sampled.0);
        for index in 0..reduced.min(self.reduced_sample.len()) {
            let (better, own) = (&self.reduced_sample[..index], &self.reduced_sample[index]);
            if !own.1
                && better.iter().all(|other| squared_distance(unit(other), unit(own)) > distance * distance)
            {
                self.starts.push_back(own.0);
                self.reduced_sample[index].1 = true;
            }
        }
        self.fresh = 0;
    }

    pub(super) fn launch(&mut self, rules: Rules, context: &Context, batch: &mut Batch) {
        while batch.room() > 0
            && let Some(start) = self.starts.pop_front()
        {
            if !self.searches.memory.absorbs(start, context.history, rules.separation) {
                self.searches.launch(rules, start, (), context, batch);
            }
        }
    }

    /// Samples one uniform point. False if none is found.
    pub(super) fn sample(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) -> bool {
        let trial = offer_start(context, batch, random, |random| context.region.uniform(random));
        trial.is_some_and(|trial| self.awaited.insert(trial))
    }

    pub(super) fn findings(&mut self, history: &History) -> Option<Findings> {
        self.searches.memory.findings(history, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_critical_ball_has_the_volume_of_equation_2_1() {
        let rules = Rules::new(&mut Reader::for_strategy("mlsl", &Default::default()));
        let volume = 4.0 * 400f64.ln() / 400.0;
        assert!((2.0 * rules.critical_distance(1, 400) - volume).abs() < 1e-12);
        assert!((4.0 / 3.0 * PI * rules.critical_distance(3, 400).powi(3) - volume).abs() < 1e-12);
    }
}
