//! `dmss` and `rdmss`: dynamic multistart sequential search, and its revision (Rele 2021, Algorithms 2 and 3).
//!
//! Local searches run from uniform points until a model of their records says that the optimum has hardly
//! been missed. RDMSS also ends a search whose gain in one step is less than the model expects.
//!
//! Readings and departures:
//! - The outer loop runs while the probability of a miss is at least `risk`. The text has the test reversed.
//! - Equation 2.3 counts records, not iterates. A run restarts at the iterate by which it expects one record
//!   more than the run has. A search that has ended would repeat itself until then, so those iterates are
//!   counted but not simulated.
//! - A step below a tenth of the target's side only polishes, and is no record. Otherwise a tighter `tolerance`
//!   would pass for evidence.
//! - At least four runs must end, since one long descent alone would satisfy the model.
//! - RDMSS estimates the share of better points from the height above the best earlier run, not from the
//!   value itself, which may be negative. So a search that leads is never cut short. The height is divided
//!   by 2^d, as §4.1 proposes.
//! - The inner search is the solver in `local`, not Newton-CG. Slots that it leaves free start further runs.

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use super::records::Records;
use crate::linalg::{difference, max_norm};
use crate::problem::findings::{Findings, Stopping};
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy};
use crate::solver::{Ending, LocalSearches, Method, Minima, Oracle, Sample, Solver, next_start, separation};

const FEWEST_RUNS: u64 = 4;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Dmss::new(config, options, false))
}

pub(super) fn build_revised(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Dmss::new(config, options, true))
}

struct Dmss {
    inner: InnerLoop,
    risk: f64,
    log_target: f64,
    separation: f64,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    has_begun: bool,
    searches: LocalSearches<InnerLoop>,
    records: Records,
    /// The least feasible loss at which a run has ended.
    lowest: Option<f64>,
    minima: Minima,
}

#[derive(Clone, Copy)]
struct InnerLoop {
    solver: Solver,
    alpha: f64,
    /// A shorter step is no record.
    shortest_stride: f64,
    /// Only RDMSS has one.
    scale: Option<f64>,
}

/// What the earlier runs had shown when a run began.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Statistics {
    zeta: f64,
    lowest: Option<f64>,
}

impl InnerLoop {
    /// Equations 3.2 and 3.3.
    fn is_too_slow(&self, statistics: Statistics, from: &Sample, to: &Sample) -> bool {
        let (from, to) = (from.rank(), to.rank());
        let Some((scale, lowest)) = self.scale.zip(statistics.lowest) else { return false };
        let better_share = -libm::expm1(-(to.loss - lowest).max(0.0) / scale);
        let expected_slope = libm::pow(better_share, self.alpha) / statistics.zeta;
        from.violation + to.violation == 0.0 && to.loss > lowest && from.loss - to.loss < expected_slope
    }
}

impl Method for InnerLoop {
    type Launch = Statistics;
    /// With the number of records.
    type End = (Ending, u32);

    fn search(
        &self,
        launch: &Statistics,
        start: Vec<f64>,
        oracle: Oracle,
    ) -> impl Future<Output = Self::End> + Send + 'static {
        let (inner, statistics) = (*self, *launch);
        async move {
            let mut records = 1;
            let mut callback = |from: &Sample, to: &Sample| {
                let is_stride = max_norm(difference(&to.unit, &from.unit)) >= inner.shortest_stride;
                records += u32::from(is_stride && to.rank() < from.rank());
                !inner.is_too_slow(statistics, from, to)
            };
            (inner.solver.solve(&oracle, &start, &mut callback).await, records)
        }
    }
}

impl Dmss {
    fn new(config: &Config, options: &mut Reader, is_revised: bool) -> Self {
        let dimension = config.space.dimension().max(1) as f64;
        let about = "the run stops once the modelled probability of having missed the optimum is below this";
        let risk = options.number("risk", 0.001, 0.0..=1.0, about);
        let about = "the best share of the space, which counts as the optimum";
        let log_target = options
            .number_or("epsilon", "0.01^d", 1e-300..=0.5, about)
            .map_or(dimension * libm::log(0.01), libm::log);
        let alpha =
            options.number("alpha", 0.5, 0.001..=1.0, "how fast the model takes improvements to grow rare");
        let about = "a typical height of the objective above its optimum; more cuts fewer searches short";
        let scale = is_revised.then(|| {
            options.number_or("scale", "2^d", 1e-300..=1e300, about).unwrap_or(libm::exp2(dimension))
        });
        let (separation, shortest_stride) = (separation(options), libm::exp(log_target / dimension) / 10.0);
        let inner = InnerLoop { solver: Solver::new(options), alpha, shortest_stride, scale };
        Self { inner, risk, log_target, separation, state: State::default() }
    }

    fn miss_probability(&self) -> f64 {
        self.state.records.miss_probability(self.inner.alpha, self.log_target)
    }

    fn record(&mut self, (ending, records): (Ending, u32), context: &Context) {
        let (state, rank) = (&mut self.state, ending.sample.rank());
        if rank.violation == 0.0 {
            state.records.add_run(records);
            state.lowest = Some(state.lowest.map_or(rank.loss, |lowest| lowest.min(rank.loss)));
            state.minima.touch();
        }
        if let Some(trial) = ending.sample.trial.filter(|_| ending.converged) {
            state.minima.add(trial, context.history, self.separation);
        }
    }
}

impl Strategy for Dmss {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        for end in self.state.searches.catch_up(&self.inner, context) {
            self.record(end, context);
        }
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        self.state.searches.offer(context, batch);
        while batch.room() > 0 && !self.holds_back() {
            // Its statistics need uniform starts, so the centre is none.
            self.state.has_begun |= context.history.len() == 0;
            let uniform = |random: &mut Random| context.region.uniform(random);
            let Some(start) = next_start(&mut self.state.has_begun, context, batch, random, uniform) else {
                return;
            };
            let statistics = Statistics { zeta: self.state.records.zeta(), lowest: self.state.lowest };
            if let Some(end) = self.state.searches.launch(&self.inner, (start, statistics), context, batch) {
                self.record(end, context);
            }
        }
    }

    fn holds_back(&self) -> bool {
        self.state.records.runs() >= FEWEST_RUNS && self.miss_probability() < self.risk
    }

    fn findings(&mut self, history: &History) -> Option<Findings> {
        let stopping =
            Stopping { restarts: self.state.records.runs(), miss_probability: self.miss_probability() };
        self.state.minima.findings(history, Some(stopping).filter(|it| it.restarts >= FEWEST_RUNS))
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}
