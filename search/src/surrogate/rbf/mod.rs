//! What the results so far say about untried points: their loss, their constraints, and whether they fail.
//!
//! The loss and each constraint have a `cubic` interpolant through the scored trials, and share one factorization.
//! Failed trials have no value, and inventing one would bend those interpolants, so they are modelled apart: by an
//! interpolant through 1 at each failure and 0 at each success.

mod cubic;
#[cfg(test)]
mod tests;
mod window;

use orebody_shared::outcome::{Rank, Score};
use orebody_shared::space::Axis;

use self::cubic::Rbf;
use self::window::Window;
pub(crate) use self::window::subset;
use super::Embedding;
use super::transform::{Warp, constraint_columns, excesses, median_size, without_stand_ins};
use crate::linalg::scoring::{self, Interpolant};
use crate::linalg::{Matrix, Moves, Points, max_norm};
use crate::parameters::failure_tolerance;
use crate::problem::History;

/// Where a warp may turn from linear to logarithmic. The first is linear throughout.
const KNEES: [f64; 7] = [1e6, 2.0, 0.3, 0.05, 5e-3, 3e-4, 1e-5];
/// The earliest points choose the warp. They are spread the widest, and few enough to be cheap.
const MOST_POINTS_FOR_WARP: usize = 256;
/// The most points in a model. Its factor then takes 64 MiB.
const CAPACITY: usize = 4096;
const MOST_CONSTRAINT_MODELS: usize = 32;
/// In more dimensions a cap on the losses measures better than a warp, and in fewer worse.
const MOST_DIMENSIONS_UNCAPPED: usize = 50;
/// How far inside a modelled boundary a point must lie, for each unit of distance from the known points.
const CAUTION: f64 = 0.02;

/// A function of the history alone: it holds nothing that needs saving.
pub(crate) struct Surrogate {
    embedding: Embedding,
    scored: Window,
    /// Stays empty until a trial fails.
    ended: Window,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    /// On a scale where the known losses span about one.
    pub loss: f64,
    /// Zero if the point is expected to run and to be feasible.
    pub violation: f64,
    /// The distance to the nearest point that is known or in flight.
    pub clearance: f64,
}

impl Prediction {
    pub(crate) fn rank(&self) -> Rank {
        Rank { violation: self.violation, loss: self.loss }
    }
}

pub(crate) struct Fit<'a> {
    surrogate: &'a Surrogate,
    /// The loss, then the constraints.
    outputs: Vec<Interpolant>,
    /// Of failing, once a trial has.
    risk: Option<Vec<Interpolant>>,
    tolerated_risk: f64,
}

impl Surrogate {
    pub(crate) fn new(axes: &[Axis]) -> Self {
        let embedding = Embedding::new(axes);
        Self {
            scored: Window::new(&embedding, CAPACITY),
            ended: Window::new(&embedding, CAPACITY),
            embedding,
        }
    }

    /// The trials in the model of `scored`, each with its distance to the nearest other. `scored` is a
    /// beginning of the history's examples, and no shorter than any used before.
    pub(crate) fn members(&mut self, scored: &[usize], history: &History) -> Vec<(usize, f64)> {
        self.scored.follow(scored, history, &self.embedding);
        let members = self.scored.members.iter().enumerate().filter(|it| !history.is_outside(*it.1));
        members.map(|(index, &trial)| (trial, self.scored.rbf.squared_isolation[index].sqrt())).collect()
    }

    pub(crate) fn fit(&mut self, history: &History, decision: u64) -> Fit<'_> {
        self.scored.follow(history.examples(), history, &self.embedding);
        let scores: Vec<&Score> =
            self.scored.members.iter().filter_map(|&trial| history.score(trial)).collect();
        let constraints =
            constraint_columns(&scores, MOST_CONSTRAINT_MODELS, |it| warp(&it, 0.0, &self.scored.rbf));
        let losses: Vec<f64> = scores.iter().map(|score| score.loss).collect();
        let best = history.best().and_then(|best| history.score(best)).map_or(0.0, |best| best.loss);
        // A constrained optimum lies on a slope, often above the median, and a cap would flatten it.
        let capped = constraints.is_empty() && self.embedding.coordinates() > MOST_DIMENSIONS_UNCAPPED;
        let losses = if capped { cap(&losses, best) } else { warp(&losses, best, &self.scored.rbf) };
        let columns = std::iter::once(losses).chain(constraints).collect();

        let risk = (history.failures() > 0).then(|| {
            self.ended.follow(history.told(), history, &self.embedding);
            let failed = self.ended.members.iter().map(|&trial| f64::from(history.score(trial).is_none()));
            self.ended.rbf.interpolate(vec![failed.collect()])
        });
        let outputs = self.scored.rbf.interpolate(columns);
        Fit { surrogate: self, outputs, risk, tolerated_risk: failure_tolerance(decision) }
    }
}

impl Fit<'_> {
    pub(crate) fn embedding(&self) -> &Embedding {
        &self.surrogate.embedding
    }

    /// `moves` are embedded. `in_flight` are places in the unit cube.
    pub(crate) fn estimate<'a>(
        &self,
        moves: &Moves,
        in_flight: impl Iterator<Item = &'a [f64]>,
    ) -> Vec<Prediction> {
        let mut awaited = Points::new(self.embedding().dimension());
        in_flight.for_each(|unit| awaited.push(&self.embedding().point(unit)));
        let outputs = scoring::score(&self.surrogate.scored.rbf.points, &self.outputs, moves);
        let risks = self.risk.as_ref().map(|it| scoring::score(&self.surrogate.ended.rbf.points, it, moves));
        let awaited = (awaited.len() > 0).then(|| scoring::score(&awaited, &[], moves));
        let estimate = |index| {
            let (values, nearest) = (outputs.values(index), outputs.nearest(index));
            let violation =
                values[1..].iter().fold(0.0, |sum, excess| sum + (excess + CAUTION * nearest).max(0.0));
            let risk = risks.as_ref().map_or(0.0, |it| (it.values(index)[0] - self.tolerated_risk).max(0.0));
            let clearance =
                risks.iter().chain(&awaited).fold(nearest, |least, it| least.min(it.nearest(index)));
            Prediction { loss: values[0], violation: violation + risk, clearance }
        };
        (0..moves.len()).map(estimate).collect()
    }

    /// The indices of moves in the unit cube, the most promising first.
    pub(crate) fn ranked(&self, moves: &Moves) -> Vec<usize> {
        let estimates = self.estimate(&self.embedding().moves(moves), std::iter::empty());
        let mut order: Vec<usize> = (0..moves.len()).collect();
        order.sort_by_cached_key(|&index| estimates[index].rank());
        order
    }
}

/// Maps each value's excess over `level` into [-1, 1], by the warp under which the values, one for each of the
/// RBF's points, are likeliest. So a linear output stays linear, and one that spans many magnitudes is tamed.
fn warp(values: &[f64], level: f64, rbf: &Rbf) -> Vec<f64> {
    let excesses = without_stand_ins(self::excesses(values, level));
    let earliest = &excesses[..excesses.len().min(MOST_POINTS_FOR_WARP)];
    let median = median_size(earliest).unwrap_or(1.0);
    let warps = KNEES.map(|knee| Warp { median, knee });
    let warped =
        Matrix::from_iterator(earliest.len(), warps.len(), warps.iter().flat_map(|it| it.apply(earliest)));
    let rated = warps.into_iter().zip(rbf.whitened_squares(warped)).map(|(warp, square)| {
        (warp, 0.5 * earliest.len() as f64 * libm::log(square) + warp.negative_log_jacobian(earliest))
    });
    let warped = rated.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(warps[0], |(warp, _)| warp).apply(&excesses);
    let largest = max_norm(warped.iter().copied()).max(f64::MIN_POSITIVE);
    warped.iter().map(|value| value / largest).collect()
}

/// Maps each value's excess over the least into [0, 1], counting those above the median as the median.
fn cap(values: &[f64], least: f64) -> Vec<f64> {
    let excesses = without_stand_ins(excesses(values, least));
    let median = median_size(&excesses).unwrap_or(1.0);
    excesses.iter().map(|excess| (excess / median).clamp(0.0, 1.0)).collect()
}
