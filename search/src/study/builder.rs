//! A study's settings.

use std::sync::Arc;

use orebody_shared::outcome::DEFAULT_OUTPUT;
use orebody_shared::scoring::{Formulas, Scorer};
use orebody_shared::space::{Rules, Space};
use orebody_shared::spec::{Criterion, Definition, Edition, Goal, Objective, Observed, Options};
use orebody_shared::variable::{Domain, Refinement, Variable};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Error, Progress, Study};
use crate::driver::Config;

/// Its settings mean what the job file's keys of the same names do. Mistakes are reported by [`Self::build`].
#[derive(Clone, Default)]
#[must_use]
pub struct Builder(Settings);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    variables: Vec<Variable>,
    refinements: Vec<(String, Refinement)>,
    goal: Goal,
    objective: Option<String>,
    objectives: Vec<Criterion>,
    observations: Vec<Observed>,
    constraints: Vec<String>,
    derived: Vec<(String, String)>,
    strategy: Option<String>,
    options: Options,
    evaluations: Option<u64>,
    batch: Option<u32>,
    seed: u64,
    pub(super) noisy: bool,
    pub(super) has_cheap_model: bool,
}

impl Builder {
    pub fn real(self, name: &str, min: f64, max: f64) -> Self {
        self.variable(Variable::real(name, min, max, None))
    }

    /// A real variable that is searched on a logarithmic scale.
    pub fn log_real(self, name: &str, min: f64, max: f64) -> Self {
        self.variable(Variable::new(name, Domain::Real { min, max, log: true }, None))
    }

    /// An array of real variables, whose elements are `name1`, `name2`, ….
    pub fn reals(self, name: &str, min: f64, max: f64, count: usize) -> Self {
        self.variable(Variable::real(name, min, max, Some(count)))
    }

    pub fn integer(self, name: &str, min: i64, max: i64) -> Self {
        self.variable(Variable::new(name, Domain::Integer { min, max, log: false }, None))
    }

    pub fn choice(self, name: &str, choices: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let choices = choices.into_iter().map(Into::into).collect();
        self.variable(Variable::new(name, Domain::Choice { choices }, None))
    }

    /// A variable of any kind.
    pub fn variable(self, variable: Variable) -> Self {
        self.with(|it| it.variables.push(variable))
    }

    /// Has a variable take only the values min, min + step, min + 2 · step, ….
    pub fn step(self, name: &str, step: f64) -> Self {
        self.refine(name, |it| it.step = Some(step))
    }

    /// Says whether a variable's neighbouring choices are alike. Numbers are, unless this says otherwise.
    pub fn ordered(self, name: &str, ordered: bool) -> Self {
        self.refine(name, |it| it.ordered = Some(ordered))
    }

    /// Has a variable rest at its min, or its first choice, unless a condition such as `kind == "ribbed"` holds.
    pub fn when(self, name: &str, condition: &str) -> Self {
        self.refine(name, |it| it.when = Some(condition.to_owned()))
    }

    /// An output, or an expression of outputs and variables. The default is the number that `tell` is given.
    pub fn minimize(self, objective: &str) -> Self {
        self.with(|it| (it.goal, it.objective) = (Goal::Minimize, Some(objective.to_owned())))
    }

    pub fn maximize(self, objective: &str) -> Self {
        self.minimize(objective).with(|it| it.goal = Goal::Maximize)
    }

    /// One of several objectives: the name of an output, or a derived name. The study then looks for their
    /// [front](Study::front), and keeps to the part of it that is no worse than `worst`.
    pub fn objective(self, name: &str, goal: Goal, worst: Option<f64>) -> Self {
        let mut criterion = Criterion::new(name, goal);
        criterion.worst = worst;
        self.with(|it| it.objectives.push(criterion))
    }

    /// Makes the study a calibration, whose objective is the sum of (weight · (output − value))².
    pub fn observation(self, output: &str, value: f64, weight: f64) -> Self {
        self.with(|it| it.observations.push(Observed::new(output, value, weight)))
    }

    /// A comparison, such as `stress <= 25`. No point is handed out that breaks one on variables alone.
    pub fn constraint(self, comparison: &str) -> Self {
        self.with(|it| it.constraints.push(comparison.to_owned()))
    }

    /// Names an expression, for use in others.
    pub fn derived(self, name: &str, expression: &str) -> Self {
        self.with(|it| it.derived.push((name.to_owned(), expression.to_owned())))
    }

    /// The default is `auto`.
    pub fn strategy(self, name: &str) -> Self {
        self.with(|it| it.strategy = Some(name.to_owned()))
    }

    /// One of the strategy's options.
    pub fn option(self, name: &str, value: impl Into<Value>) -> Self {
        self.with(|it| drop(it.options.insert(name.to_owned(), value.into())))
    }

    /// The budget, by which strategies pace themselves. The default is 100.
    pub fn evaluations(self, count: u64) -> Self {
        self.with(|it| it.evaluations = Some(count))
    }

    /// Says that points will be asked for in rounds of this size, each after all results of the last.
    pub fn batch(self, size: u32) -> Self {
        self.with(|it| it.batch = Some(size))
    }

    /// The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|it| it.seed = seed)
    }

    /// Says that the same point may give different results. Then some points are handed out more than once.
    pub fn noisy(self, noisy: bool) -> Self {
        self.with(|it| it.noisy = noisy)
    }

    /// Says that there is a cheap model of the function, for the trials that are [cheap](super::Trial::is_cheap).
    pub fn cheap_model(self, has_one: bool) -> Self {
        self.with(|it| it.has_cheap_model = has_one)
    }

    pub fn build(self) -> Result<Study, Error> {
        Study::restore(Progress { settings: self.0, ..Progress::default() }, Vec::new())
    }

    fn refine(self, name: &str, change: impl FnOnce(&mut Refinement)) -> Self {
        self.with(|Settings { refinements, .. }| {
            let earlier = refinements.iter().position(|(own, _)| own == name);
            let mut refinement = earlier.map(|at| refinements.remove(at).1).unwrap_or_default();
            change(&mut refinement);
            refinements.push((name.to_owned(), refinement));
        })
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.0);
        self
    }
}

impl Settings {
    fn check_objectives(&self) -> Result<(), String> {
        if self.objective.is_some() || !self.observations.is_empty() {
            return Err("a study with `objective` has no `minimize`, `maximize` or `observation`".to_owned());
        }
        if self.objectives.len() == 1 {
            return Err(
                "a front needs two objectives or more\n  for one, use `minimize` or `maximize`".to_owned()
            );
        }
        for (index, Criterion { name, worst, .. }) in self.objectives.iter().enumerate() {
            if self.objectives[..index].iter().any(|it| it.name.eq_ignore_ascii_case(name)) {
                return Err(format!("`{name}` is an objective twice"));
            }
            if worst.is_some_and(|it| !it.is_finite()) {
                return Err(format!("the worst `{name}` of interest must be a finite number, or `None`"));
            }
        }
        Ok(())
    }

    /// That of the first objective.
    pub(super) fn goal(&self) -> Goal {
        self.objectives.first().map_or(self.goal, |it| it.goal)
    }

    pub(super) fn checked(&self) -> Result<(Config, Arc<Scorer>), String> {
        let mut formulas = Formulas::new(match (&self.objective, &self.observations[..]) {
            (objective, []) => {
                Objective::Expression(objective.as_deref().unwrap_or(DEFAULT_OUTPUT).to_owned())
            }
            (None, observations) => Objective::Calibration(observations.to_vec()),
            _ => return Err("a study has an objective or observations, not both".to_owned()),
        });
        formulas.goal = self.goal;
        if !self.objectives.is_empty() {
            self.check_objectives()?;
            formulas = Formulas::several(self.objectives.clone());
        }
        formulas.constraints = self.constraints.clone();
        formulas
            .derived
            .extend(self.derived.iter().cloned().map(|(name, text)| (name, Definition::Expression(text))));
        let rules = Rules {
            refinements: &self.refinements.iter().cloned().collect(),
            constraints: &self.constraints,
            derived: &formulas.derived,
            edition: Edition::LATEST,
        };
        let usual = Config::new(Space::checked(&self.variables, rules)?);
        let scorer = Arc::new(Scorer::of(&self.variables, &formulas).map_err(|error| error.to_string())?);
        let config = Config {
            strategy: self.strategy.clone().unwrap_or(usual.strategy),
            options: self.options.clone(),
            budget: self.evaluations.unwrap_or(usual.budget),
            batch: self.batch,
            seed: self.seed,
            constraints: self.constraints.len(),
            noisy: self.noisy,
            ..usual
        };
        Ok((config.with_scorer(scorer.clone()), scorer))
    }
}
