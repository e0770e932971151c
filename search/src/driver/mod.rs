//! The frame around a strategy: it keeps the history, numbers the decisions and stores the state.
//!
//! A [`Driver`] is told results and asked for points in the unit cube. It does no I/O, and what it answers depends
//! only on its [`Config`] and on what it was told before which decision. This module is what orebody's own crates
//! use. Other programs have [`crate::Study`].

mod cheap_search;
mod correction;
mod guided;
mod interface;
mod repeats;
mod screening;

use orebody_shared::catalog::OptionError;
use orebody_shared::outcome::OutputVector;
use orebody_shared::space::OUTSIDE;
pub use orebody_shared::tally::{Estimate, Tally};

pub use self::interface::{Answer, Decision, Observation, Proposal, StopReason, Told, Trial};
pub use crate::insight::landscape;
pub use crate::problem::{Config, Cost, Dismissal, Guidance, Precheck, Role, Verdict, findings};
pub use crate::strategies::{
    budget_warning, cheap_model_role, check_options, finds_fronts, manual, models_outputs, strategy_names,
};

use self::cheap_search::CheapSearch;
use crate::problem::state::Owner;
use crate::problem::{Batch, Cheap, Context, History, Random, Region, Strategy, fill};
use crate::strategies;

pub struct Driver {
    config: Config,
    region: Region,
    history: History,
    strategy: Box<dyn Strategy>,
    decisions: u64,
    /// How many of the history's results the strategy has been told.
    passed_on: usize,
    /// If the job has a cheap model, and the strategy a use for it.
    cheap: Option<Cheap>,
    cheap_search: Option<CheapSearch>,
}

impl Driver {
    /// Starts a search, or carries one on exactly as if it had not stopped.
    ///
    /// `trials` are in id order, and so are those of the job's cheap model, if it has one. `decisions` is how many
    /// have been made, and `state` is the last one's: a new run has 0 and `None`. The `String` is a notice that
    /// the state could not be used.
    pub fn restore(
        config: Config,
        trials: Vec<Trial>,
        cheap_trials: Option<Vec<Trial>>,
        decisions: u64,
        state: Option<&[u8]>,
    ) -> Result<(Self, Option<String>), OptionError> {
        let strategy = strategies::build(&config)?;
        check_front(&config, cheap_trials.is_some())?;
        let region = Region::new(config.space.clone(), config.precheck.clone());
        let passed_on = trials
            .iter()
            .filter(|trial| !is_outside(&trial.unit, &region))
            .filter(|trial| trial.told.as_ref().is_some_and(|it| it.decision < decisions))
            .count();
        let history = replay(trials, &region, config.constraints);
        let role = cheap_model_role(&config.strategy).filter(|_| region.dimension() > 0);
        let cheap = role
            .zip(cheap_trials)
            .map(|(role, it)| Cheap::new(role, replay(it, &region, config.constraints)));
        let screened = cheap.as_ref().filter(|cheap| cheap.role == Role::Screens);
        let cheap_search = screened.map(|cheap| CheapSearch::new(&config, &cheap.history)).transpose()?;
        let mut driver =
            Self { config, region, history, strategy, decisions, passed_on, cheap, cheap_search };
        let loaded = state.map_or(Ok(()), |bytes| driver.load(bytes));
        let notice = loaded.err().map(|_| {
            let strategy = &driver.config.strategy;
            format!("the stored state does not fit this `{strategy}`, so it goes on from the results alone")
        });
        Ok((driver, notice))
    }

    /// Learns `told` (trial index and result, ascending), then gives up to `wanted` points, which become
    /// the next trials. `slots` is how many run at a time. Every call counts as one decision.
    pub fn decide(&mut self, told: Vec<(usize, Observation)>, wanted: usize, slots: usize) -> Decision {
        for (trial, observation) in told {
            self.history.tell(trial, observation.score(), self.config.constraints);
        }
        let slots = self.config.batch.map_or(slots, |batch| batch as usize).max(1);
        let cheap_before = self.cheap.as_ref().map_or(0, |cheap| cheap.history.len());
        self.learn(slots);
        let units =
            if self.cheap.is_some() { self.choose_guided(wanted, slots) } else { self.choose(wanted, slots) };
        let findings = self.strategy.findings(&self.history);
        self.decisions += 1;
        let answer = if units.is_empty() && wanted > 0 {
            self.without_points()
        } else {
            Answer::Points(units.into_iter().map(|unit| Proposal { unit }).collect())
        };
        let requested = self.cheap.iter().flat_map(|Cheap { history, .. }| {
            (cheap_before..history.len()).map(|trial| Proposal { unit: history.unit(trial).to_vec() })
        });
        let guidance = self.cheap.as_ref().map(|cheap| cheap.guidance);
        Decision { answer, findings, cheap: requested.collect(), guidance, state: self.save() }
    }

    /// Takes what a trial's score was worked out from, before the decision that first knows of that score, and again
    /// after [`Self::restore`]. With several objectives, every strategy needs them.
    pub fn tell_outputs(&mut self, trial: usize, outputs: OutputVector) {
        let Some(scorer) = &self.config.scorer else { return };
        if !scorer.objectives().is_empty() && trial < self.history.len() {
            let point = self.config.space.point(self.history.unit(trial));
            scorer
                .losses(&point, &(&outputs).into())
                .into_iter()
                .for_each(|it| self.history.tell_losses(trial, it));
        }
        if models_outputs(&self.config.strategy) {
            self.history.tell_outputs(trial, outputs, scorer);
        }
    }

    pub(crate) fn budget(&self) -> u64 {
        self.config.budget
    }

    /// Makes a point that the user gave the next trial.
    pub(crate) fn add(&mut self, unit: Vec<f64>) {
        self.history.add(&self.region, unit, false);
    }

    fn learn(&mut self, slots: usize) {
        let Self { config, region, history, strategy, cheap, cheap_search, .. } = self;
        if let Some(scorer) = &config.scorer {
            history.update_composite(scorer, region.dimension() + 1);
        }
        if let Some(cheap) = cheap {
            let is_idle = cheap_search.as_ref().is_some_and(|it| it.is_idle(history.len(), slots));
            cheap.review(region, history, slots, is_idle);
        }
        let ended = &history.told()[std::mem::replace(&mut self.passed_on, history.told().len())..];
        // Without a free variable there is one point, and nothing for a strategy to decide.
        if region.dimension() > 0 {
            let (cheap, decision) = (cheap.as_ref(), self.decisions);
            strategy.tell(&Context { config, region, history, cheap, decision, slots }, ended);
        }
    }

    /// Adds the points to the history.
    fn choose(&mut self, wanted: usize, slots: usize) -> Vec<Vec<f64>> {
        if wanted == 0 {
            return Vec::new();
        }
        let Self { config, region, history, strategy, cheap, cheap_search, .. } = self;
        let context =
            Context { config, region, history, cheap: cheap.as_ref(), decision: self.decisions, slots };
        let mut random = Random::new(config.seed, self.decisions);
        let mut batch = Batch::new(region, history, wanted);
        if region.dimension() > 0 {
            if config.noisy {
                repeats::offer(&context, strategy.incumbent(&context), &mut batch);
                batch.trace("a repeat, because of noise");
            }
            if let Some((cheap_search, cheap)) = cheap_search.as_mut().zip(context.cheap) {
                cheap_search.offer(&context, cheap, &mut batch);
                batch.trace("the cheap model");
            }
            strategy.ask(&context, &mut batch, &mut random);
        }
        if region.dimension() == 0 || !strategy.holds_back() {
            batch.trace("the strategy");
            fill(region, history, &mut batch, &mut random);
            batch.trace("at random, in room that the strategy left");
        }
        let units = batch.into_units();
        units.iter().for_each(|unit| history.add(region, unit.clone(), true));
        units
    }

    fn without_points(&self) -> Answer {
        let awaits_estimates = self.cheap.as_ref().is_some_and(|cheap| !cheap.history.pending().is_empty());
        if !self.history.pending().is_empty() || awaits_estimates {
            Answer::Wait
        } else if self.region.dimension() > 0 && self.strategy.holds_back() {
            Answer::Done(StopReason::Converged)
        } else if (0..self.history.len()).any(|trial| self.region.admits(self.history.unit(trial))) {
            Answer::Done(StopReason::Exhausted)
        } else {
            Answer::Done(StopReason::NoAdmissiblePoint)
        }
    }

    fn owner(&self) -> Owner<'_> {
        let strategy = match self.cheap.as_ref().map(|cheap| cheap.role) {
            None if self.config.objectives().is_empty() => self.config.strategy.as_str().into(),
            None => format!("{} for a front", self.config.strategy).into(),
            Some(Role::Screens) => "screened".into(),
            Some(Role::Advises) => "advised".into(),
        };
        Owner { strategy, dimension: self.region.dimension() }
    }
}

/// Repeats and screening both go by one ranking, which a front does not have.
fn check_front(config: &Config, has_cheap_model: bool) -> Result<(), OptionError> {
    let setting = match config.objectives() {
        [_, ..] if config.noisy => "`noisy`",
        [_, ..] if has_cheap_model => "a cheap model",
        _ => return Ok(()),
    };
    let help = Some("leave it out, or optimize one objective and make the others constraints".to_owned());
    Err(OptionError { key: None, message: format!("{setting} needs a single objective"), help })
}

fn is_outside(unit: &[f64], region: &Region) -> bool {
    unit.get(region.dimension()) == Some(&OUTSIDE)
}

/// Models are functions of the order in which results were learned, so that order is rebuilt.
fn replay(trials: Vec<Trial>, region: &Region, constraints: usize) -> History {
    let (mut history, mut results) = (History::default(), Vec::new());
    for (index, Trial { mut unit, proposed_in, told }) in trials.into_iter().enumerate() {
        let is_outside = is_outside(&unit, region);
        unit.resize(region.dimension(), 0.5);
        if is_outside {
            history.add_outside(unit, proposed_in.is_some());
        } else {
            let inside = |place: f64| if place.is_nan() { 0.5 } else { place.clamp(0.0, 1.0) };
            history.add(region, unit.into_iter().map(inside).collect(), proposed_in.is_some());
        }
        results.extend(told.map(|told| (index, told)));
    }
    results.sort_by_key(|(_, told)| told.decision);
    for (trial, told) in results {
        history.tell(trial, told.observation.score(), constraints);
    }
    history
}

#[cfg(test)]
mod tests {
    use orebody_shared::outcome::Score;
    use orebody_shared::space::Space;
    use orebody_shared::variable::Variable;

    use super::*;
    use crate::problem::state;

    /// A local search is resumed by replaying it, and the last release's algebra rounded differently.
    #[test]
    fn a_local_search_finds_its_way_through_the_last_releases_trials() {
        let space = Space::new(&[Variable::real("x", 0.0, 1.0, Some(3))]);
        let config = Config { strategy: "dmss".to_owned(), ..Config::new(space) };
        let mut driver = Driver::restore(config.clone(), Vec::new(), None, 0, None).unwrap().0;
        let (mut trials, mut told) = (Vec::new(), Vec::new());
        for decision in 0..20 {
            let Answer::Points(points) = driver.decide(told, 1, 1).answer else { panic!("it has stopped") };
            let loss = points[0].unit.iter().map(|x| (x - 0.3).powi(4)).sum();
            let observation = Observation::Scored(Score { loss, constraints: Vec::new() });
            told = vec![(trials.len(), observation.clone())];
            let (unit, told) = (
                points[0].unit.iter().map(|x| x + 1e-13 * decision as f64).collect(),
                Some(Told { decision: decision + 1, observation }),
            );
            trials.push(Trial { unit, proposed_in: Some(decision), told });
        }
        let content = driver.strategy.save();
        let stored = state::seal(driver.owner(), 20, 20, &content);
        let mut resumed = Driver::restore(config, trials, None, 20, Some(&stored)).unwrap().0;
        let (Answer::Points(expected), Answer::Points(next)) =
            (driver.decide(told, 1, 1).answer, resumed.decide(Vec::new(), 1, 1).answer)
        else {
            panic!("it has stopped")
        };
        assert!(crate::linalg::squared_distance(&expected[0].unit, &next[0].unit) < 1e-12);
    }
}
