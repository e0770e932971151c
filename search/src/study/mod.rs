//! Ask and tell, in a program's own variables and outputs.
//!
//! Several trials can be out at a time, and their results can come back in any order:
//!
//! ```
//! use orebody_search::Study;
//!
//! let mut study = Study::builder()
//!     .real("thickness", 1.0, 10.0)
//!     .integer("ribs", 0, 8)
//!     .minimize("mass")
//!     .constraint("stress <= 25")
//!     .evaluations(60)
//!     .build()?;
//! while !study.is_finished() {
//!     for trial in study.ask(4) {
//!         let (thickness, ribs) = (trial.real("thickness")?, trial.real("ribs")?);
//!         let stress = 200.0 / thickness / (1.0 + ribs);
//!         study.tell(trial.id(), [("mass", 2.0 * thickness + ribs), ("stress", stress)])?;
//!     }
//! }
//! let best = study.best().expect("some trial has a result");
//! assert!(best.is_feasible() && best.objective() < Some(7.01));
//! # Ok::<(), orebody_search::study::Error>(())
//! ```

mod builder;
mod saving;
mod trial;

use std::sync::Arc;

use orebody_shared::outcome::{OutputVector, Rank};
use orebody_shared::scoring::Scorer;
use orebody_shared::space::{Point, Space};
pub use orebody_shared::spec::Goal;
use orebody_shared::{pareto, stand_in};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::builder::Builder;
use self::builder::Settings;
use self::trial::{Ending, Record};
pub use self::trial::{Outcome, Trial};
use crate::driver::findings::Findings;
use crate::driver::{Answer, Driver, Guidance, Observation, Tally};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The builder's settings, or a point's values, cannot be used.
    #[error("{0}")]
    Invalid(String),
    #[error("there is no trial {0}\n  tell the id of one that `ask` gave")]
    UnknownTrial(u64),
    #[error("trial {0} already has a result")]
    AlreadyTold(u64),
    /// The outputs give no objective. The trial still waits for its result.
    #[error("{0}\n  to count the trial as failed, tell `Outcome::Failed`")]
    Unscored(String),
    #[error("cannot save or load the study: {0}")]
    Storage(#[from] std::io::Error),
}

/// One optimization. Its points depend only on its settings, and on what it was told before which `ask`.
pub struct Study {
    progress: Progress,
    space: Arc<Space>,
    scorer: Arc<Scorer>,
    driver: Driver,
    trials: Vec<Trial>,
    books: Books,
}

/// What is saved beside the trials.
#[derive(Default, Serialize, Deserialize)]
struct Progress {
    settings: Settings,
    /// The indices of the trials of [`Study::enqueue`] that have not been handed out.
    queued: Vec<usize>,
    spent: u64,
    decisions: u64,
    state: Option<Vec<u8>>,
}

/// What follows from the trials and from the last decision.
#[derive(Default)]
struct Books {
    /// The indices of the trials whose results the driver has yet to learn.
    untold: Vec<usize>,
    /// How many trials the function and the cheap model have.
    counts: [usize; 2],
    pending: usize,
    /// Those of the latest outputs.
    names: Arc<[String]>,
    has_stopped: bool,
    findings: Option<Findings>,
    guidance: Option<Guidance>,
}

impl Study {
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Up to `count` points to evaluate, and any for the cheap model besides.
    ///
    /// There are fewer at the end of the budget, and when the strategy needs a pending result first.
    pub fn ask(&mut self, count: usize) -> Vec<Trial> {
        let count = count
            .min(usize::try_from(self.driver.budget().saturating_sub(self.progress.spent)).unwrap_or(count));
        let mut asked: Vec<usize> =
            self.progress.queued.drain(..count.min(self.progress.queued.len())).collect();
        if asked.len() < count {
            let first = self.trials.len();
            self.decide(count - asked.len());
            asked.extend(first..self.trials.len());
        }
        let trials: Vec<Trial> = asked.into_iter().map(|index| self.trials[index].clone()).collect();
        self.progress.spent += trials.iter().filter(|trial| !trial.is_cheap()).count() as u64;
        trials
    }

    /// The next point, for a study without a cheap model.
    pub fn ask_one(&mut self) -> Option<Trial> {
        self.ask(1).pop()
    }

    /// Takes a trial's result: a number, named outputs, or a failure. If it is refused, nothing has changed.
    pub fn tell(&mut self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        let index = usize::try_from(id).ok().and_then(|id| id.checked_sub(1));
        let index = index.filter(|&index| index < self.trials.len()).ok_or(Error::UnknownTrial(id))?;
        if !self.trials[index].is_pending() {
            return Err(Error::AlreadyTold(id));
        }
        let ending = Ending::of(
            outcome.into(),
            &self.trials[index].record.point,
            &self.scorer,
            self.progress.decisions,
        )?;
        self.end(index, ending);
        Ok(())
    }

    /// Takes a result that is already known, at no cost to the budget, and gives its trial's id.
    ///
    /// ```
    /// # use orebody_search::Study;
    /// let mut study = Study::builder().real("x", 0.0, 9.0).choice("metal", ["steel", "brass"]).build()?;
    /// study.add([("x", serde_json::json!(2.5)), ("metal", "brass".into())], 17.0)?;
    /// assert_eq!(study.best().and_then(|best| best.value("metal")), Some("brass".into()));
    /// # Ok::<(), orebody_search::study::Error>(())
    /// ```
    pub fn add<N: AsRef<str>, V: Into<Value>>(
        &mut self,
        values: impl IntoIterator<Item = (N, V)>,
        outcome: impl Into<Outcome>,
    ) -> Result<u64, Error> {
        let point = self.space.point_of(values).map_err(Error::Invalid)?;
        let ending = Ending::of(outcome.into(), &point, &self.scorer, self.progress.decisions)?;
        let index = self.trial_at(point)?;
        self.end(index, ending);
        Ok(index as u64 + 1)
    }

    /// Has `ask` hand out a point of one's own before any other, such as a first guess.
    pub fn enqueue<N: AsRef<str>, V: Into<Value>>(
        &mut self,
        values: impl IntoIterator<Item = (N, V)>,
    ) -> Result<u64, Error> {
        let first = self.trials.len();
        let index = self.trial_at(self.space.point_of(values).map_err(Error::Invalid)?)?;
        self.progress.queued.extend(Some(index).filter(|&index| index == first));
        Ok(index as u64 + 1)
    }

    /// The best feasible trial, or else the least infeasible. Under noise, it is the latest repeat of the point
    /// that is surest to be good. With several objectives, it is the compromise on the front: the trial whose
    /// worst objective is least far from its best, as a share of the front's range.
    pub fn best(&self) -> Option<&Trial> {
        let (front, criteria) = (self.front(), self.scorer.objectives());
        let worst: Vec<f64> = criteria.iter().map(|it| it.worst_loss()).collect();
        if let Some(compromise) = pareto::compromise(&self.losses(&front), &worst) {
            return Some(front[compromise]);
        }
        let scored =
            || self.trials.iter().filter(|it| !it.is_cheap()).filter_map(|it| Some((it, it.score()?)));
        let mut tally = Tally::default();
        if self.progress.settings.noisy {
            scored().for_each(|(trial, score)| tally.add(trial.id(), &trial.record.unit, score.clone()));
        }
        let leader = tally.leader().map(|leader| &self.trials[leader.last as usize - 1]);
        let best = scored().fold(None, |best: Option<(&Trial, Rank)>, (trial, score)| {
            let rank = best.map(|(_, rank)| rank);
            let leads = !score.is_stand_in(rank) && rank.is_none_or(|rank| score.rank() < rank);
            if leads { Some((trial, score.rank())) } else { best }
        });
        leader.or(best.map(|(trial, _)| trial))
    }

    /// With several objectives, the feasible trials that no other dominates, the best in the first objective first.
    ///
    /// ```
    /// use orebody_search::study::{Goal, Study};
    ///
    /// let mut study = Study::builder()
    ///     .real("depth", 1.0, 4.0)
    ///     .objective("mass", Goal::Minimize, None)
    ///     .objective("stiffness", Goal::Maximize, Some(8.0))
    ///     .evaluations(20)
    ///     .build()?;
    /// while let Some(trial) = study.ask_one() {
    ///     let depth = trial.real("depth")?;
    ///     study.tell(trial.id(), [("mass", 3.0 * depth), ("stiffness", depth.powi(3))])?;
    /// }
    /// assert!(study.front().iter().filter(|trial| trial.objectives()[1] >= 8.0).count() > 10);
    /// # Ok::<(), orebody_search::study::Error>(())
    /// ```
    pub fn front(&self) -> Vec<&Trial> {
        let has_losses = |it: &&Trial| !it.objectives().is_empty() && !stand_in::is_among(it.objectives());
        let feasible: Vec<&Trial> =
            self.trials.iter().filter(has_losses).filter(|it| it.is_feasible()).collect();
        pareto::non_dominated(&self.losses(&feasible)).into_iter().map(|index| feasible[index]).collect()
    }

    /// All so far, by their ids.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Whether the budget is spent or the strategy has stopped, and every result is in.
    pub fn is_finished(&self) -> bool {
        (self.books.has_stopped || self.progress.spent >= self.driver.budget())
            && self.books.pending == self.progress.queued.len()
    }

    /// For the project's benchmarks.
    #[doc(hidden)]
    pub fn findings(&self) -> (Option<&Findings>, Option<Guidance>) {
        (self.books.findings.as_ref(), self.books.guidance)
    }

    fn losses(&self, trials: &[&Trial]) -> Vec<Vec<f64>> {
        let criteria = self.scorer.objectives();
        let of_trial = |it: &&Trial| {
            it.objectives().iter().zip(criteria).map(|(&value, it)| it.goal.orient(value)).collect()
        };
        trials.iter().map(of_trial).collect()
    }

    fn decide(&mut self, count: usize) {
        self.books.untold.sort_unstable();
        let mut told: [Vec<(usize, Observation)>; 2] = Default::default();
        for trial in self.books.untold.drain(..).map(|index| &self.trials[index]) {
            told[usize::from(trial.is_cheap())]
                .extend(trial.record.ending.as_ref().map(|it| (trial.number, it.observation())));
        }
        let [told, cheap] = told;
        self.driver.tell_cheap(cheap, None);
        let decision = self.driver.decide(told, count, self.books.pending + count);
        self.books.has_stopped = matches!(decision.answer, Answer::Done(_));
        let points = if let Answer::Points(points) = decision.answer { points } else { Vec::new() };
        for (proposals, is_cheap) in [(points, false), (decision.cheap, true)] {
            for unit in proposals.into_iter().map(|proposal| proposal.unit) {
                let (point, proposed_in) = (self.space.point(&unit), Some(self.progress.decisions));
                self.push(Record { point, unit, is_cheap, proposed_in, ending: None });
            }
        }
        (self.progress.state, self.progress.decisions) = (Some(decision.state), self.progress.decisions + 1);
        (self.books.findings, self.books.guidance) =
            (decision.findings.or(self.books.findings.take()), decision.guidance);
    }

    /// The pending trial at a point, which is a new one if need be.
    fn trial_at(&mut self, point: Point) -> Result<usize, Error> {
        let is_same = |it: &Trial| {
            it.record.point == point && !it.is_cheap() && (it.is_pending() || !self.progress.settings.noisy)
        };
        match self.trials.iter().position(is_same) {
            Some(index) if self.trials[index].is_pending() => return Ok(index),
            Some(index) => return Err(Error::AlreadyTold(index as u64 + 1)),
            None => {}
        }
        let unit = self.space.unit(&point);
        self.driver.add(unit.clone());
        self.push(Record { point, unit, is_cheap: false, proposed_in: None, ending: None });
        Ok(self.trials.len() - 1)
    }

    fn push(&mut self, record: Record) {
        let count = &mut self.books.counts[usize::from(record.is_cheap)];
        self.books.pending += usize::from(record.ending.is_none());
        let (id, space, goal) =
            (self.trials.len() as u64 + 1, self.space.clone(), self.progress.settings.goal());
        self.trials.push(Trial { id, number: *count, record, space, goal });
        *count += 1;
    }

    fn tell_outputs(&mut self, index: usize) {
        let trial = &self.trials[index];
        if let Some(outputs) = trial.outputs().filter(|_| !trial.is_cheap()) {
            // Results with the same outputs share one list of their names.
            if !outputs.keys().eq(self.books.names.iter()) {
                self.books.names = outputs.keys().cloned().collect();
            }
            let packed = OutputVector::new(self.books.names.clone(), outputs.values().copied().collect());
            packed.into_iter().for_each(|outputs| self.driver.tell_outputs(trial.number, outputs));
        }
    }

    fn end(&mut self, index: usize, ending: Ending) {
        self.trials[index].record.ending = Some(ending);
        self.progress.queued.retain(|&queued| queued != index);
        self.tell_outputs(index);
        self.books.untold.push(index);
        self.books.pending -= 1;
    }
}
