//! Choosing points from random candidates by the surrogate (Krityakierne 2014, Figures 3.4 and 4.10).
//!
//! A pick minimizes w · prediction + (1 − w) · (−distance to the nearest point), each scaled to a range of one.

mod perturbation;
mod polish;
mod shortlist;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use rayon::prelude::*;

use crate::linalg::Moves;
use crate::problem::{Batch, Config, Random, Region};
use crate::surrogate::{Fit, Prediction};
pub(crate) use perturbation::{Perturbation, Shape};

pub(crate) const CANDIDATES: std::ops::RangeInclusive<usize> = 1..=1_000_000;
pub(crate) const ABOUT_CANDIDATES: &str = "the random candidates from which a point is chosen";
/// Table 3.2: the cycle of weights w.
pub(crate) const WEIGHTS: [f64; 4] = [0.3, 0.5, 0.8, 0.95];
/// A larger round takes a fresh set of candidates.
pub(crate) const MOST_PICKS_PER_SET: usize = 256;
/// A candidate this close to another point would tell little, and spoil the interpolation.
const SPACING: f64 = 1e-3;
const FINEST_SPACING: f64 = 1e-6;
/// How often the moves are widened when a neighbourhood has no new point left.
const WIDENINGS: usize = 4;
/// The candidates whose clearances one thread updates at a time.
const CHUNK: usize = 640;

/// Tables 3.2 and 4.2.
pub(crate) fn candidate_count(config: &Config, options: &mut Reader) -> usize {
    candidates_or("500 d, at most 5000", options).unwrap_or((500 * config.space.dimension()).min(5000))
}

pub(crate) fn candidates_or(rule: &'static str, options: &mut Reader) -> Option<usize> {
    options.count_or("candidates", rule, CANDIDATES, ABOUT_CANDIDATES)
}

/// The search around one centre.
pub(crate) struct Neighbourhood<'a> {
    region: &'a Region,
    fit: &'a Fit<'a>,
    centre: &'a [f64],
    perturbation: Perturbation,
    count: usize,
    widenings: usize,
    /// The first candidates. Drawing needs no fit, so a caller can do it on other threads during the fit's serial steps.
    pub drawn: Option<Moves>,
    /// For one pick by its estimate alone, which need not estimate every candidate.
    pub lowest_only: bool,
    pool: Option<Pool>,
}

impl<'a> Neighbourhood<'a> {
    pub(crate) fn new(
        region: &'a Region,
        fit: &'a Fit,
        centre: &'a [f64],
        perturbation: Perturbation,
        count: usize,
    ) -> Self {
        Self {
            region,
            fit,
            centre,
            perturbation,
            count,
            widenings: 0,
            drawn: None,
            lowest_only: false,
            pool: None,
        }
    }

    /// Adds the best candidate to the batch: `weight` is that of a low estimate, and the rest that of
    /// being far from other points. False if there is no new point around here.
    pub(crate) fn pick(&mut self, weight: f64, batch: &mut Batch, random: &mut Random) -> bool {
        while self.widenings <= WIDENINGS {
            if self.pool(batch, random).pick(weight, batch) {
                return true;
            }
            let Perturbation { radius, probability, .. } = &mut self.perturbation;
            *radius = (2.0 * *radius).min(1.0);
            *probability = (2.0 * probability.max(1.0 / self.centre.len() as f64)).min(1.0);
            self.widenings += 1;
            self.pool = None;
        }
        false
    }

    /// Adds the surrogate's own optimum near the centre to the batch, unless it has been tried.
    pub(crate) fn pick_polished(&mut self, batch: &mut Batch, random: &mut Random) -> bool {
        let (region, fit, radius) = (self.region, self.fit, self.perturbation.radius);
        let pool = self.pool(batch, random);
        let Some(unit) = polish::optimum(region, fit, &pool.moves, &pool.estimates, radius, random) else {
            return false;
        };
        let alone = Moves::to(pool.moves.centre(), [&unit]);
        let clearance = fit.estimate(&fit.embedding().moves(&alone), batch.in_flight())[0].clearance;
        let taken = clearance >= pool.spacing / 10.0 && batch.offer(&unit);
        if taken {
            pool.latest.push(fit.embedding().point(&unit));
        }
        taken
    }

    fn pool(&mut self, batch: &Batch, random: &mut Random) -> &mut Pool {
        self.pool.get_or_insert_with(|| {
            let draw = || self.perturbation.moves(self.region, self.centre, self.count, random);
            let moves = self.drawn.take().unwrap_or_else(draw);
            let (fit, spacing) = (self.fit, spacing(self.region));
            let estimate = |some: &Moves| fit.estimate(&fit.embedding().moves(some), batch.in_flight());
            let shortlist = || shortlist::lowest(&moves, self.region.axes(), spacing, estimate);
            let (kept, estimates) = self.lowest_only.then(shortlist).flatten().unzip();
            let moves = kept.unwrap_or(moves);
            let embedded = fit.embedding().moves(&moves);
            let estimates = estimates.unwrap_or_else(|| fit.estimate(&embedded, batch.in_flight()));
            Pool { moves, embedded, estimates, spacing, latest: Vec::new() }
        })
    }
}

/// Neighbouring whole numbers must count as different points, also in a long range.
fn spacing(region: &Region) -> f64 {
    let half_level = |axis: &Axis| match *axis {
        Axis::Continuous => SPACING,
        Axis::Ordered { levels } | Axis::Unordered { levels } => 0.5 / levels as f64,
    };
    region.axes().iter().map(half_level).fold(SPACING, f64::min).max(FINEST_SPACING)
}

struct Pool {
    moves: Moves,
    embedded: Moves,
    estimates: Vec<Prediction>,
    spacing: f64,
    /// Picked points, embedded, that the clearances do not yet allow for.
    latest: Vec<Vec<f64>>,
}

impl Pool {
    fn pick(&mut self, weight: f64, batch: &mut Batch) -> bool {
        self.allow_for_latest();
        while let Some(index) = self.best(weight) {
            self.estimates[index].clearance = 0.0;
            if batch.offer(&self.moves.point(index)) {
                self.latest.push(self.embedded.point(index));
                return true;
            }
        }
        false
    }

    fn allow_for_latest(&mut self) {
        for point in self.latest.drain(..) {
            self.estimates.par_chunks_mut(CHUNK).enumerate().for_each(|(number, estimates)| {
                let chunk = number * CHUNK..number * CHUNK + estimates.len();
                for (estimate, square) in
                    estimates.iter_mut().zip(self.embedded.squared_distances(chunk, &point))
                {
                    if square < estimate.clearance * estimate.clearance {
                        estimate.clearance = square.sqrt();
                    }
                }
            });
        }
    }

    /// Only candidates that are expected to be feasible compete. If there are none, all do, by how
    /// nearly they are.
    fn best(&self, weight: f64) -> Option<usize> {
        self.best_by(weight, |it| (it.violation == 0.0).then_some(it.loss))
            .or_else(|| self.best_by(weight, |it| Some(it.violation)))
    }

    /// Among the candidates that have a cost.
    fn best_by(&self, weight: f64, cost: impl Fn(&Prediction) -> Option<f64>) -> Option<usize> {
        let rivals = || {
            let spaced = self.estimates.iter().enumerate().filter(|(_, it)| it.clearance >= self.spacing);
            spaced.filter_map(|(index, it)| Some((index, cost(it)?, it.clearance)))
        };
        let (mut costs, mut clearances) = (Extent::EMPTY, Extent::EMPTY);
        for (_, cost, clearance) in rivals() {
            costs.include(cost);
            clearances.include(clearance);
        }
        let (per_cost, per_clearance) = (weight / costs.spread(), (1.0 - weight) / clearances.spread());
        let (mut best, mut least) = (None, f64::INFINITY);
        for (index, cost, clearance) in rivals() {
            let score = per_cost * cost - per_clearance * clearance;
            if score < least || best.is_none() {
                (best, least) = (Some(index), score);
            }
        }
        best
    }
}

struct Extent {
    least: f64,
    most: f64,
}

impl Extent {
    const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };

    /// Plain comparisons take one instruction each, where `min` and `max` take four to allow for NaN.
    fn include(&mut self, value: f64) {
        self.least = if value < self.least { value } else { self.least };
        self.most = if value > self.most { value } else { self.most };
    }

    /// What scales the values to a range of one. Infinite if they are all the same, so that they count for
    /// nothing.
    fn spread(&self) -> f64 {
        if self.most - self.least > f64::MIN_POSITIVE { self.most - self.least } else { f64::INFINITY }
    }
}
