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
use super::restarts::Restarts;
use crate::linalg::{difference, max_norm};
use crate::problem::findings::{Findings, Stopping};
use crate::problem::{Config, Context, History, Random, Strategy};
use crate::solver::{Ending, Method, Minima, Oracle, Sample, Solver, separation};

const FEWEST_RUNS: u64 = 4;

/// RDMSS is the revised one.
pub(super) fn build<const REVISED: bool>(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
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
    let scale = REVISED
        .then(|| options.number_or("scale", "2^d", 1e-300..=1e300, about).unwrap_or(libm::exp2(dimension)));
    let separation = separation(options);
    Dmss { solver: Solver::new(options), alpha, risk, log_target, separation, scale }.into_strategy()
}

#[derive(Clone, Copy)]
struct Dmss {
    solver: Solver,
    alpha: f64,
    risk: f64,
    log_target: f64,
    separation: f64,
    /// Only RDMSS has one.
    scale: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
struct Runs {
    records: Records,
    /// The least feasible loss at which a run has ended.
    lowest: Option<f64>,
    minima: Minima,
}

/// What the earlier runs had shown when a run began.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Statistics {
    zeta: f64,
    lowest: Option<f64>,
}

impl Dmss {
    /// Equations 3.2 and 3.3.
    fn is_too_slow(&self, statistics: Statistics, from: &Sample, to: &Sample) -> bool {
        let (from, to) = (from.rank(), to.rank());
        let Some((scale, lowest)) = self.scale.zip(statistics.lowest) else { return false };
        let better_share = -libm::expm1(-(to.loss - lowest).max(0.0) / scale);
        let expected_slope = libm::pow(better_share, self.alpha) / statistics.zeta;
        from.violation + to.violation == 0.0 && to.loss > lowest && from.loss - to.loss < expected_slope
    }

    fn stopping(&self, records: &Records) -> Option<Stopping> {
        let miss_probability = records.miss_probability(self.alpha, self.log_target);
        Some(Stopping { restarts: records.runs(), miss_probability }).filter(|it| it.restarts >= FEWEST_RUNS)
    }
}

impl Method for Dmss {
    type Launch = Statistics;
    /// With the number of records.
    type End = (Ending, u32);
    type Memory = Runs;

    async fn search(self, statistics: Statistics, start: Vec<f64>, oracle: Oracle) -> Self::End {
        // A shorter step is no record.
        let shortest_stride = libm::exp(self.log_target / start.len() as f64) / 10.0;
        let mut records = 1;
        let mut callback = |from: &Sample, to: &Sample| {
            let is_stride = max_norm(difference(&to.unit, &from.unit)) >= shortest_stride;
            records += u32::from(is_stride && to.rank() < from.rank());
            !self.is_too_slow(statistics, from, to)
        };
        (self.solver.solve(&oracle, &start, &mut callback).await, records)
    }

    fn record(self, (ending, records): Self::End, runs: &mut Runs, history: &History) {
        let rank = ending.sample.rank();
        if rank.violation == 0.0 {
            runs.records.add_run(records);
            runs.lowest = Some(runs.lowest.map_or(rank.loss, |lowest| lowest.min(rank.loss)));
            runs.minima.reported = false;
        }
        runs.minima.add(ending.sample.trial.filter(|_| ending.converged), history, self.separation);
    }
}

impl Restarts for Dmss {
    /// Its statistics need uniform starts.
    const BEGINS_AT_CENTRE: bool = false;

    fn launch(runs: &Runs, _: bool, _: &Context, _: &mut Random) -> Statistics {
        Statistics { zeta: runs.records.zeta(), lowest: runs.lowest }
    }

    fn is_done(self, runs: &Runs) -> bool {
        self.stopping(&runs.records).is_some_and(|it| it.miss_probability < self.risk)
    }

    fn findings(self, runs: &mut Runs, history: &History) -> Option<Findings> {
        runs.minima.findings(history, self.stopping(&runs.records))
    }
}
