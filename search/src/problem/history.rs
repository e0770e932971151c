//! Every trial so far, and the order in which their results were learned.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use orebody_shared::outcome::{OutputVector, Rank, Score};
use orebody_shared::scoring::{Composite, Scorer};
use orebody_shared::space::OUTSIDE;
use orebody_shared::stand_in;

use super::{Fingerprint, Region};
use crate::linalg::squared_distance;

/// As a share of a side: what other rounding may do to a step of a local search.
const ROUNDING: f64 = 1e-9;

/// How far outside the cube, in sides, a result still helps a model of the inside.
const REACH: f64 = 1.0;

/// One number for each rank, in the same order: feasible losses scaled to [0, 1], and then the infeasible by
/// their place among themselves, up to 2.
pub(crate) fn merits(ranks: &[Rank]) -> Vec<f64> {
    // Halving keeps differences finite.
    let losses = || ranks.iter().filter(|it| it.violation == 0.0).map(|it| it.loss / 2.0);
    let least = losses().fold(f64::INFINITY, f64::min);
    let range = losses().fold(f64::MIN_POSITIVE, |range, loss| range.max(loss - least));
    let mut infeasible: Vec<&Rank> = ranks.iter().filter(|it| it.violation > 0.0).collect();
    infeasible.sort();
    let merit = |rank: &Rank| match rank.violation {
        0.0 => (rank.loss / 2.0 - least) / range,
        _ => 1.0 + infeasible.partition_point(|other| *other <= rank) as f64 / infeasible.len() as f64,
    };
    ranks.iter().map(merit).collect()
}

/// In the loss if both are feasible, and otherwise in the violation.
pub(crate) fn gain(before: Rank, after: Rank) -> f64 {
    match (before.violation, after.violation) {
        (0.0, 0.0) => before.loss - after.loss,
        (before, after) => before - after,
    }
}

/// The loss, and then each constraint.
pub(crate) fn outputs(score: &Score) -> impl Iterator<Item = f64> {
    std::iter::once(score.loss).chain(score.constraints.iter().copied())
}

/// A trial is known by its index.
#[derive(Default)]
pub(crate) struct History {
    units: Vec<Vec<f64>>,
    scores: Vec<Option<Score>>,
    /// Only those that a model of the outputs could use.
    outputs: HashMap<usize, OutputVector>,
    /// One for each objective, if there are several.
    losses: HashMap<usize, Vec<f64>>,
    /// The formulas, bound to the latest list of names.
    binding: Option<(Arc<[String]>, Option<Composite>)>,
    composite: Option<Composite>,
    fingerprints: HashMap<Fingerprint, usize>,
    pending: BTreeSet<usize>,
    told: Vec<usize>,
    scored: Vec<usize>,
    examples: Vec<usize>,
    /// The trials outside the region, and whether each has yet to bring a result that a model can use.
    outside: HashMap<usize, bool>,
    best: Option<(usize, Rank)>,
    proposed: usize,
    /// The trials below this were chosen by a release whose algebra rounds differently.
    pub inherited: usize,
}

impl History {
    pub(crate) fn add(&mut self, region: &Region, unit: Vec<f64>, proposed: bool) {
        self.pending.insert(self.units.len());
        self.fingerprints.entry(region.fingerprint(&unit)).or_insert(self.units.len());
        self.units.push(unit);
        self.scores.push(None);
        self.proposed += usize::from(proposed);
    }

    /// As from before a bound was narrowed. It is in none of the lists but [`Self::examples`].
    pub(crate) fn add_outside(&mut self, unit: Vec<f64>, proposed: bool) {
        let is_near = unit.iter().all(|place| (-REACH..=1.0 + REACH).contains(place));
        self.outside.insert(self.units.len(), is_near);
        self.units.push(unit.into_iter().map(|place| place.clamp(-REACH, 1.0 + REACH)).collect());
        self.scores.push(None);
        self.proposed += usize::from(proposed);
    }

    /// The first result of a trial stands. A stand-in or a malformed score counts as a failure.
    pub(crate) fn tell(&mut self, trial: usize, score: Option<Score>, constraints: usize) {
        let is_inside = self.pending.remove(&trial);
        if is_inside {
            self.told.push(trial);
        } else if !self.outside.get_mut(&trial).is_some_and(std::mem::take) {
            return;
        }
        let Some(mut score) = score else { return };
        score.constraints.pop_if(|&mut mark| !is_inside && mark == OUTSIDE);
        let finite = score.loss.is_finite() && score.constraints.iter().all(|excess| excess.is_finite());
        let stands_in = score.is_stand_in(self.best.map(|(_, rank)| rank));
        if !finite || stands_in || score.constraints.len() != constraints {
            return;
        }
        let rank = score.rank();
        if is_inside {
            self.best = self.best.filter(|&(_, best)| best <= rank).or(Some((trial, rank)));
            self.scored.push(trial);
        }
        self.examples.push(trial);
        self.scores[trial] = Some(score);
    }

    pub(crate) fn tell_outputs(&mut self, trial: usize, outputs: OutputVector, scorer: &Scorer) {
        if self.bind(outputs.names(), scorer).is_some() {
            self.outputs.entry(trial).or_insert(outputs);
        }
    }

    pub(crate) fn tell_losses(&mut self, trial: usize, losses: Vec<f64>) {
        if !stand_in::is_among(&losses) {
            self.losses.entry(trial).or_insert(losses);
        }
    }

    pub(crate) fn losses(&self, trial: usize) -> Option<&[f64]> {
        self.score(trial).and(self.losses.get(&trial)).map(Vec::as_slice)
    }

    /// Those of the trials that are feasible, with their losses.
    pub(crate) fn feasible_losses(&self, trials: &[usize]) -> impl Iterator<Item = (usize, &[f64])> {
        let feasible = trials.iter().filter(|&&trial| self.rank(trial).violation == 0.0);
        feasible.filter_map(|&trial| Some((trial, self.losses(trial)?)))
    }

    /// Binds the formulas to the outputs of the latest result, if that many of the latest all have those.
    pub(crate) fn update_composite(&mut self, scorer: &Scorer, enough: usize) {
        let names =
            self.scored.last().and_then(|latest| self.outputs.get(latest)).map(|it| it.names().clone());
        self.composite = names.and_then(|names| self.bind(&names, scorer)).filter(|composite| {
            let fits =
                |trial: usize| self.outputs(trial).is_some_and(|outputs| composite.pack(outputs).is_some());
            self.scored.iter().rev().take(enough).copied().chain(self.best()).all(fits)
        });
    }

    fn bind(&mut self, names: &Arc<[String]>, scorer: &Scorer) -> Option<Composite> {
        self.binding.take_if(|(bound, _)| !Arc::ptr_eq(bound, names) && bound != names);
        self.binding.get_or_insert_with(|| (names.clone(), scorer.composite(names))).1.clone()
    }

    pub(crate) fn composite(&self) -> Option<&Composite> {
        self.composite.as_ref()
    }

    pub(crate) fn outputs(&self, trial: usize) -> Option<&OutputVector> {
        self.score(trial).and(self.outputs.get(&trial))
    }

    pub(crate) fn len(&self) -> usize {
        self.units.len()
    }

    /// How many trials the search chose itself.
    pub(crate) fn proposed(&self) -> usize {
        self.proposed
    }

    pub(crate) fn unit(&self, trial: usize) -> &[f64] {
        &self.units[trial]
    }

    /// `None` if the trial failed or is pending.
    pub(crate) fn score(&self, trial: usize) -> Option<&Score> {
        self.scores[trial].as_ref()
    }

    /// A trial without a score comes last.
    pub(crate) fn rank(&self, trial: usize) -> Rank {
        self.score(trial).map_or(Rank::FAILED, Score::rank)
    }

    /// The first trial of a point.
    pub(crate) fn find(&self, fingerprint: Fingerprint) -> Option<usize> {
        self.fingerprints.get(&fingerprint).copied()
    }

    /// The inherited trial that is this point but for rounding. It lets a local search that is replayed find
    /// its way through an earlier release's trials.
    pub(crate) fn find_inherited(&self, unit: &[f64]) -> Option<usize> {
        let squares = self.units[..self.inherited].iter().map(|other| squared_distance(other, unit));
        let near = squares.enumerate().filter(|&(_, square)| square < ROUNDING * ROUNDING);
        near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(trial, _)| trial)
    }

    pub(crate) fn has_ended(&self, trial: usize) -> bool {
        trial < self.len() && !self.pending.contains(&trial)
    }

    pub(crate) fn pending(&self) -> &BTreeSet<usize> {
        &self.pending
    }

    /// The trials that have ended, well or not, in the order in which that was learned.
    pub(crate) fn told(&self) -> &[usize] {
        &self.told
    }

    /// Those of [`Self::told`] that have a score.
    pub(crate) fn scored(&self) -> &[usize] {
        &self.scored
    }

    /// What models learn from: the scored trials, and those just outside the region, in the order told.
    pub(crate) fn examples(&self) -> &[usize] {
        &self.examples
    }

    /// Those that have been told, and the examples outside the region.
    pub(crate) fn evidence(&self) -> impl Iterator<Item = usize> {
        self.told.iter().chain(self.examples.iter().filter(|&&trial| self.is_outside(trial))).copied()
    }

    pub(crate) fn is_outside(&self, trial: usize) -> bool {
        self.outside.contains_key(&trial)
    }

    /// How many trials in the region have a score, or may yet get one.
    pub(crate) fn usable(&self) -> usize {
        self.scored.len() + self.pending.len()
    }

    pub(crate) fn failures(&self) -> usize {
        self.told.len() - self.scored.len()
    }

    pub(crate) fn best(&self) -> Option<usize> {
        self.best.map(|(trial, _)| trial)
    }
}
