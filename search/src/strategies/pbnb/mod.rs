//! `pbnb`: Zabinsky, Wang, Prasetio, Ghate and Yen's probabilistic branch and bound.
//!
//! Each iteration samples every box, and replicates every point. It prunes a box if all replications of its
//! best point are worse than all of the best box's best point, and cuts the others along their longest side.
//!
//! It stores no state. Its points follow from the seed and the results, so it finds its way back through the
//! history.
//!
//! Departures:
//! - Sides are measured as shares of the whole. Earlier replications of a point count towards later ones.
//! - Failed replications are left out. Infeasible results rank behind feasible ones.
//! - Slots that the end of an iteration leaves free begin on points that the next may need.

mod cell;

use std::collections::{HashMap, HashSet};

use orebody_shared::options::Reader;
use orebody_shared::outcome::{Rank, Score};

use crate::problem::findings::{Findings, KeptBox, LevelSet, Replicated};
use crate::problem::{Batch, Config, Context, Fingerprint, History, Random, Strategy};
use cell::Cell;

struct Rules {
    quantile: f64,
    alpha: f64,
    branches: usize,
    iterations: Option<usize>,
    resolution: f64,
    is_noisy: bool,
}

impl Rules {
    /// The defaults are those of §4.1.
    fn new(options: &mut Reader) -> Self {
        let about_alpha = "the error rate; the kept boxes hold good points with probability 1 - 2 alpha";
        let (rule, about_iterations) =
            ("no limit, and alpha halves in each", "the most iterations, which then share alpha equally");
        let about_resolution = "a box whose diagonal is below this share of the whole is not cut";
        let about_noise = "whether a point must be replicated with different seeds";
        Self {
            quantile: options.number(
                "quantile",
                0.1,
                1e-4..=0.9,
                "the best share of the space, which counts as good (δ)",
            ),
            alpha: options.number("alpha", 0.25, 1e-9..=0.49, about_alpha),
            branches: options.count("branches", 3, 2..=16, "the parts into which a box is cut (M)"),
            iterations: options.count_or("iterations", rule, 1..=1_000_000, about_iterations),
            resolution: options.number("resolution", 0.01, 1e-9..=0.9, about_resolution),
            is_noisy: options.word("simulation", &[("noisy", true), ("deterministic", false)], about_noise),
        }
    }

    /// Step 1: the points in each box, and the replications of each point. Iterations count from 1.
    fn sample_sizes(&self, iteration: usize, boxes: usize) -> (usize, usize) {
        let halvings = self.iterations.map_or(iteration as f64, |most| libm::log2(most as f64));
        let log2_alpha = libm::log2(self.alpha) - halvings;
        let points = log2_alpha / libm::log2(1.0 - self.quantile);
        let replications = libm::log2(2.0 * (boxes.max(2) - 1) as f64) - log2_alpha;
        (points.ceil() as usize, if self.is_noisy { replications.ceil() as usize } else { 1 })
    }
}

pub(super) fn least_budget(options: &mut Reader) -> u64 {
    let rules = Rules::new(options);
    let (points, replications) = rules.sample_sizes(1, rules.branches);
    (rules.branches * points * replications) as u64
}

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Pbnb {
        rules: Rules::new(options),
        cells: vec![Cell::whole(config.space.dimension(), Random::for_design(config.seed, 0))],
        iteration: Iteration::default(),
        has_converged: false,
        trials: HashMap::new(),
        indexed: 0,
        sampled: HashSet::new(),
        findings: None,
    })
}

struct Pbnb {
    rules: Rules,
    cells: Vec<Cell>,
    iteration: Iteration,
    has_converged: bool,
    /// Each point's replications, for the first `indexed` trials.
    trials: HashMap<Fingerprint, Vec<usize>>,
    indexed: usize,
    sampled: HashSet<Fingerprint>,
    findings: Option<LevelSet>,
}

#[derive(Default)]
struct Iteration {
    number: usize,
    points: usize,
    replications: usize,
    /// Places in the order of work: every point once, then again, and then the spare points.
    issued: usize,
    /// The points whose replications have all ended.
    ended: usize,
}

/// A point with its replications' mean and extremes. If they all failed there is no point, and it ranks last.
struct Estimate {
    mean: Rank,
    best: Rank,
    worst: Rank,
    point: Option<Replicated>,
}

impl Strategy for Pbnb {
    fn ask(&mut self, context: &Context, batch: &mut Batch, _: &mut Random) {
        for trial in self.indexed..batch.next_trial() {
            self.trials.entry(context.region.fingerprint(batch.unit(trial))).or_default().push(trial);
        }
        self.indexed = batch.next_trial();
        while !self.has_converged && !self.cells.is_empty() && self.iteration_has_ended(context) {
            if self.iteration.number > 0 {
                self.prune(context);
            }
            self.branch(context);
        }
        let Iteration { points, replications, .. } = self.iteration;
        let (cells, all_points) = (self.cells.len(), self.cells.len() * points);
        while batch.room() > 0
            && !self.has_converged
            && self.iteration.issued < all_points * (replications + 1)
        {
            let (pass, place) = (self.iteration.issued / all_points, self.iteration.issued % all_points);
            let (index, wanted) =
                if pass < replications { (place / cells, pass + 1) } else { (points + place / cells, 1) };
            self.iteration.issued += 1;
            let Some(unit) = self.cells[place % cells].point(context.region, index) else { continue };
            let trials = self.trials.entry(context.region.fingerprint(unit)).or_default();
            if trials.len() < wanted {
                trials.push(batch.next_trial());
                batch.replicate(unit);
                self.indexed += 1;
            }
        }
    }

    /// Only if no box has an admissible point is the search left to look for one.
    fn holds_back(&self) -> bool {
        !self.cells.is_empty()
    }

    fn findings(&mut self, _: &History) -> Option<Findings> {
        self.findings.take().map(Findings::LevelSet)
    }
}

impl Pbnb {
    fn iteration_has_ended(&mut self, context: &Context) -> bool {
        let (Iteration { points, replications, ended, .. }, cells) = (&mut self.iteration, self.cells.len());
        while *ended < cells * *points {
            if let Some(unit) = self.cells[*ended % cells].point(context.region, *ended / cells) {
                let trials =
                    self.trials.get(&context.region.fingerprint(unit)).and_then(|it| it.get(..*replications));
                if trials.is_none_or(|trials| trials.iter().any(|trial| !context.history.has_ended(*trial))) {
                    return false;
                }
            }
            *ended += 1;
        }
        true
    }

    /// Step 2. A box without an admissible point is dropped.
    fn prune(&mut self, context: &Context) {
        let (mut ranked, points) = (Vec::new(), self.iteration.points);
        for mut cell in std::mem::take(&mut self.cells) {
            let estimate = |index| cell.point(context.region, index).map(|unit| self.estimate(unit, context));
            let best = (0..points).filter_map(estimate).min_by_key(|it| it.mean);
            ranked.extend(best.map(|best| (cell, best)));
        }
        ranked.sort_by_cached_key(|(_, estimate)| estimate.mean);
        let bar = ranked.first().map_or(Rank::FAILED, |(_, leader)| leader.worst);
        ranked.retain(|(_, estimate)| estimate.best <= bar);

        let describe = |(cell, estimate): &(Cell, Estimate)| {
            let (low, high) = cell.corners(context.region);
            KeptBox { low, high, volume: cell.volume(), best: estimate.point.clone() }
        };
        self.findings = (!ranked.is_empty()).then(|| LevelSet {
            boxes: ranked.iter().map(describe).collect(),
            quantile: self.rules.quantile,
            // Theorem 3, or without noise Proposition 2.
            probability: 1.0 - self.rules.alpha * if self.rules.is_noisy { 2.0 } else { 1.0 },
            iterations: self.iteration.number as u64,
            points: self.sampled.len() as u64,
        });
        self.cells = ranked.into_iter().map(|(cell, _)| cell).collect();
    }

    fn estimate(&mut self, unit: &[f64], context: &Context) -> Estimate {
        let fingerprint = context.region.fingerprint(unit);
        self.sampled.insert(fingerprint);
        let trials = self.trials.get(&fingerprint).into_iter().flatten().take(self.iteration.replications);
        let scores: Vec<&Score> = trials.filter_map(|&trial| context.history.score(trial)).collect();
        let ranks = || scores.iter().map(|score| score.rank());
        let Some((best, worst)) = ranks().min().zip(ranks().max()) else {
            return Estimate { mean: Rank::FAILED, best: Rank::FAILED, worst: Rank::FAILED, point: None };
        };
        let mean_of =
            |part: &dyn Fn(&Score) -> f64| scores.iter().map(|score| part(score) / scores.len() as f64).sum();
        let constraints = (0..context.config.constraints).map(|index| mean_of(&|it| it.constraints[index]));
        let mean = Score { loss: mean_of(&|score| score.loss), constraints: constraints.collect() }.rank();
        let (feasible, replications) = (mean.violation == 0.0, scores.len());
        let point = Replicated { unit: unit.to_vec(), mean_loss: mean.loss, feasible, replications };
        Estimate { mean, best, worst, point: Some(point) }
    }

    /// Steps 3 to 5.
    fn branch(&mut self, context: &Context) {
        let Iteration { number, points, .. } = self.iteration;
        let sides: Vec<Option<usize>> =
            self.cells.iter().map(|it| it.side_to_cut(context.region, self.rules.resolution)).collect();
        if number > 0 && (sides.iter().all(Option::is_none) || self.rules.iterations == Some(number)) {
            self.has_converged = true;
            return;
        }
        for (mut cell, side) in std::mem::take(&mut self.cells).into_iter().zip(sides) {
            // The parts inherit the spare points whether or not a slot was free for them.
            if points > 0 {
                cell.point(context.region, 2 * points - 1);
            }
            match side {
                Some(side) => self.cells.extend(cell.cut(context.region, side, self.rules.branches)),
                None => self.cells.push(cell),
            }
        }
        let (points, replications) = self.rules.sample_sizes(number + 1, self.cells.len());
        self.iteration = Iteration { number: number + 1, points, replications, issued: 0, ended: 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sample_sizes_follow_step_1() {
        let halved = Rules::new(&mut Reader::for_strategy("pbnb", &Default::default()));
        assert_eq!([halved.sample_sizes(1, 3), halved.sample_sizes(4, 27)], [(20, 5), (40, 12)]);
        let fixed = Rules { iterations: Some(20), ..halved };
        assert_eq!([fixed.sample_sizes(1, 3), fixed.sample_sizes(9, 27)], [(42, 9), (42, 13)]);
    }
}
