//! Plays the master: runs a search on a function, and checks each answer against the contract.

use std::collections::HashSet;
use std::sync::Arc;

use orebody_search::findings::Findings;
use orebody_search::{Answer, Cost, Observation, Search, Setup, StopReason, Told, Trial, Verdict};
use orebody_shared::outcome::Score;
use orebody_shared::space::{OUTSIDE, Point, Space};
use orebody_shared::variable::{Domain, Variable};
use serde_json::Value;

/// The loss and then the constraints, or nothing for a failure.
pub(crate) type Function = fn(&[f64]) -> Vec<f64>;

pub(crate) fn reals(count: usize, min: f64, max: f64) -> Variable {
    Variable::real("x", min, max, Some(count))
}

pub(crate) fn integers(count: usize, min: i64, max: i64) -> Variable {
    Variable::new("n", Domain::Integer { min, max, log: false }, Some(count))
}

pub(crate) fn choices(count: usize, levels: usize) -> Variable {
    Variable::new("c", Domain::Choice { choices: (0..levels).map(Into::into).collect() }, Some(count))
}

pub(crate) fn sphere(x: &[f64]) -> Vec<f64> {
    vec![x.iter().map(|x| (x - 0.3).powi(2)).sum()]
}

fn pending(trials: &[Trial]) -> Vec<usize> {
    (0..trials.len()).filter(|&trial| trials[trial].told.is_none()).collect()
}

pub(crate) struct Run {
    pub setup: Setup,
    pub function: Function,
    pub trials: Vec<Trial>,
    pub state: Option<Vec<u8>>,
    pub slots: usize,
    /// Throws the search away before every decision.
    pub forgetful: bool,
    pub decisions: u64,
    pub stop: Option<StopReason>,
    pub notices: usize,
    pub findings: Option<Findings>,
    pub cheap: Option<Function>,
    pub cheap_trials: Vec<Trial>,
    pub cost: Option<Cost>,
    pub verdict: Option<Verdict>,
}

impl Run {
    /// In rounds of 4, with few candidates to keep the tests quick, no replications, and no rule to stop.
    pub(crate) fn new(strategy: &str, variables: &[Variable], budget: u64, function: Function) -> Self {
        let usual = [
            ("candidates", Value::from(300)),
            ("simulation", "deterministic".into()),
            ("risk", 0.into()),
            ("resolution", 1e-9.into()),
        ];
        let is_taken = |option: &(String, Value)| {
            orebody_search::check_options(strategy, &[option.clone()].into_iter().collect()).is_ok()
        };
        let setup = Setup {
            strategy: strategy.to_owned(),
            options: usual.into_iter().map(|(key, value)| (key.to_owned(), value)).filter(is_taken).collect(),
            space: Space::new(variables),
            budget,
            batch: Some(4),
            seed: 1,
            constraints: 0,
            precheck: None,
            noisy: false,
        };
        let trials = Vec::new();
        Self {
            setup,
            function,
            trials,
            state: None,
            slots: 4,
            forgetful: false,
            decisions: 0,
            stop: None,
            notices: 0,
            findings: None,
            cheap: None,
            cheap_trials: Vec::new(),
            cost: None,
            verdict: None,
        }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Setup)) -> Self {
        change(&mut self.setup);
        self
    }

    pub(crate) fn precheck(self, excess: fn(&[f64]) -> f64) -> Self {
        let violation = move |point: &Point| if excess(&point.0) <= 0.0 { 0.0 } else { excess(&point.0) };
        self.with(|setup| setup.precheck = Some(Arc::new(violation)))
    }

    pub(crate) fn give(mut self, values: &[f64]) -> Self {
        let unit = self.setup.space.unit(&Point(values.to_vec()));
        self.trials.push(Trial { unit, proposed_in: None, told: None });
        self
    }

    pub(crate) fn finish(self) -> Self {
        let budget = self.setup.budget;
        self.until(budget as usize)
    }

    pub(crate) fn until(mut self, proposed: usize) -> Self {
        let mut search = self.restore();
        let inside = self.points().zip(&self.trials).filter(|(_, trial)| !trial.unit.contains(&OUTSIDE));
        let mut seen: HashSet<String> = inside.map(|(point, _)| format!("{point:?}")).collect();
        while self.proposed() < proposed && self.stop.is_none() {
            if self.forgetful {
                search = self.restore();
            }
            let told = self.end_some(false);
            search.tell_cheap(self.end_some(true), self.cost);
            let slots = self.setup.batch.map_or(self.slots, |batch| batch as usize);
            let wanted =
                slots.saturating_sub(pending(&self.trials).len()).clamp(1, proposed - self.proposed());
            let decision = search.decide(told, wanted, slots);
            decision.cheap.into_iter().for_each(|proposal| self.accept_cheap(proposal.unit));
            self.verdict = decision.guidance.map(|guidance| guidance.verdict);
            let mut all = self.trials.iter().chain(&self.cheap_trials);
            match decision.answer {
                Answer::Wait => assert!(all.any(|trial| trial.told.is_none()), "{self}: waits for nothing"),
                Answer::Done(reason) => self.stop = Some(reason),
                Answer::Points(points) => {
                    assert!((1..=wanted).contains(&points.len()), "{self}");
                    points.into_iter().for_each(|proposal| self.accept(proposal.unit, &mut seen));
                }
            }
            self.state = Some(decision.state);
            self.findings = decision.findings.or(self.findings.take());
            self.decisions += 1;
        }
        self
    }

    pub(crate) fn restored(&self) -> (Search, Option<String>) {
        let (trials, cheap) = (self.trials.clone(), self.cheap.map(|_| self.cheap_trials.clone()));
        Search::restore_with_cheap(self.setup.clone(), trials, cheap, self.decisions, self.state.as_deref())
            .unwrap()
    }

    fn restore(&mut self) -> Search {
        let (search, notice) = self.restored();
        self.notices += usize::from(notice.is_some());
        search
    }

    fn admissible_point(&self, unit: &[f64]) -> Point {
        let (space, point) = (&self.setup.space, self.setup.space.point(unit));
        assert_eq!(unit.len(), space.dimension(), "{self}");
        assert!(
            unit.iter().enumerate().all(|(axis, &place)| space.snap(axis, place) == place),
            "{self}: {unit:?}"
        );
        assert!(space.contains(&point), "{self}: {point:?}");
        assert!(
            self.setup.precheck.as_ref().is_none_or(|precheck| precheck(&point) == 0.0),
            "{self}: {point:?}"
        );
        point
    }

    fn accept_cheap(&mut self, unit: Vec<f64>) {
        let point = self.admissible_point(&unit);
        assert!(self.cheap_trials.iter().all(|it| it.unit != unit), "{self} estimates {point:?} twice");
        self.cheap_trials.push(Trial { unit, proposed_in: Some(self.decisions), told: None });
    }

    fn accept(&mut self, unit: Vec<f64>, seen: &mut HashSet<String>) {
        let point = self.admissible_point(&unit);
        let replicates =
            self.setup.noisy || self.setup.options.get("simulation").is_some_and(|kind| kind == "noisy");
        assert!(seen.insert(format!("{:?}", point.0)) || replicates, "{self} repeats {point:?}");
        self.trials.push(Trial { unit, proposed_in: Some(self.decisions), told: None });
    }

    /// A whole round, or in an asynchronous run a trial or three cheap ones that are not always the oldest.
    fn end_some(&mut self, cheap: bool) -> Vec<(usize, Observation)> {
        let (trials, function) = match self.cheap.filter(|_| cheap) {
            Some(function) => (&mut self.cheap_trials, function),
            None if cheap => return Vec::new(),
            None => (&mut self.trials, self.function),
        };
        let mut ended = pending(trials);
        if self.setup.batch.is_none() && !ended.is_empty() {
            ended.drain(..(self.decisions as usize).pow(2) % 11 % ended.len());
            ended.truncate(if cheap { 3 } else { 1 });
        }
        let end = |trial: usize| {
            let observation = match &function(&self.setup.space.point(&trials[trial].unit).0)[..] {
                [] => Observation::Failed,
                [loss, rest @ ..] => Observation::Scored(Score { loss: *loss, constraints: rest.to_vec() }),
            };
            trials[trial].told = Some(Told { decision: self.decisions, observation: observation.clone() });
            (trial, observation)
        };
        ended.into_iter().map(end).collect()
    }

    pub(crate) fn proposed(&self) -> usize {
        self.trials.iter().filter(|trial| trial.proposed_in.is_some()).count()
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Vec<f64>> {
        self.trials.iter().map(|trial| self.setup.space.point(&trial.unit).0)
    }

    /// The least feasible loss.
    pub(crate) fn best(&self) -> f64 {
        let results = self.points().map(|point| (self.function)(&point));
        let feasible =
            results.filter(|result| !result.is_empty() && result[1..].iter().all(|&excess| excess <= 0.0));
        feasible.map(|result| result[0]).fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn failures(&self) -> usize {
        self.points().filter(|point| (self.function)(point).is_empty()).count()
    }
}

impl std::fmt::Display for Run {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}, batch {:?}, seed {}", self.setup.strategy, self.setup.batch, self.setup.seed)?;
        self.cheap.map_or(Ok(()), |_| write!(out, ", with a cheap model"))
    }
}
