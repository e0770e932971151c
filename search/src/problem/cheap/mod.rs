//! A cheap model of the simulation: its trials, and whether it deserves to guide the search.
//!
//! `auto` has its proposals screened by it, and `mads` orders its polls by it. docs/cheap-models.md explains both.

mod verdict;

use orebody_shared::outcome::Score;

use crate::problem::{History, Region};
pub use verdict::{Cost, Dismissal, Guidance, Verdict};

/// The fewest and the most points on which a model is tried before it has given any result.
const FIRST_TRIES: (usize, usize) = (verdict::FEWEST_FAILURES, 12);

/// How a strategy uses a cheap model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It screens the proposals of a second copy of the strategy, and the strategy knows nothing of it.
    Screens,
    /// The strategy asks for the estimates that it wants.
    Advises,
}

pub(crate) struct Cheap {
    pub role: Role,
    pub history: History,
    pub guidance: Guidance,
    pub cost: Option<Cost>,
}

/// A point that has a true score, and at which the cheap model has ended.
pub(crate) struct Pair<'a> {
    pub unit: &'a [f64],
    pub truth: &'a Score,
    /// `None` if it failed.
    pub estimate: Option<&'a Score>,
}

impl Cheap {
    pub(crate) fn new(role: Role, history: History) -> Self {
        let verdict = if role == Role::Screens { Verdict::Testing } else { Verdict::Trusted };
        Self { role, history, guidance: Guidance { verdict, correlation: None, pairs: 0 }, cost: None }
    }

    pub(crate) fn is_trusted(&self) -> bool {
        self.guidance.verdict == Verdict::Trusted
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        matches!(self.guidance.verdict, Verdict::Dismissed(_))
    }

    /// Makes a cheap trial of a snapped point, unless it has one.
    pub(crate) fn request(&mut self, region: &Region, unit: &[f64]) {
        if self.history.find(region.fingerprint(unit)).is_none() {
            self.history.add(region, unit.to_vec(), true);
        }
    }

    /// In the order in which the true results were learned.
    pub(crate) fn pairs<'a>(&'a self, region: &Region, truths: &'a History) -> Vec<Pair<'a>> {
        let pair = |&trial: &usize| {
            let unit = truths.unit(trial);
            let cheap =
                self.history.find(region.fingerprint(unit)).filter(|&it| self.history.has_ended(it))?;
            Some(Pair { unit, truth: truths.score(trial)?, estimate: self.history.score(cheap) })
        };
        truths.scored().iter().filter_map(pair).collect()
    }

    /// A dismissal is final, so that neither chance nor jitter in the timings can make the verdict flap.
    pub(crate) fn review(&mut self, region: &Region, truths: &History, slots: usize, is_idle: bool) {
        if self.is_dismissed() {
            return;
        }
        // As in the thesis, a strategy that asks for estimates has them at any price.
        let is_too_slow =
            self.role == Role::Screens && self.cost.is_some_and(|cost| cost.is_too_high(slots, is_idle));
        self.guidance = self.guidance.reviewed(&self.pairs(region, truths), is_too_slow);
    }

    /// Tries the model on the latest points whose true results are known, at first on only a few.
    pub(crate) fn audit(&mut self, region: &Region, truths: &History, slots: usize) {
        let has_worked = !self.history.scored().is_empty();
        let most = if has_worked { verdict::WINDOW } else { slots.clamp(FIRST_TRIES.0, FIRST_TRIES.1) };
        if self.is_dismissed() {
            return;
        }
        for &trial in truths.scored().iter().rev().take(most) {
            // A job's own points may be inadmissible.
            if self.history.pending().len() < most && region.admits(truths.unit(trial)) {
                self.request(region, &region.snapped(truths.unit(trial)));
            }
        }
    }
}

/// The loss, and then each constraint.
pub(crate) fn output(score: &Score, index: usize) -> f64 {
    index.checked_sub(1).map_or(score.loss, |constraint| score.constraints[constraint])
}
