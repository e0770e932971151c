//! A study's settings.

use std::collections::HashSet;
use std::sync::Arc;

use orebody_shared::outcome::DEFAULT_OUTPUT;
use orebody_shared::scoring::{Formulas, Scorer};
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::{Definition, Goal, Objective, Observed, Options};
use orebody_shared::variable::{Domain, Variable};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::saving::Saved;
use super::{Error, Study};
use crate::driver::{Config, Precheck};

/// Its settings mean what the job file's keys of the same names do. Mistakes are reported by [`Self::build`].
#[derive(Clone, Default)]
#[must_use]
pub struct Builder(Settings);

#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    variables: Vec<Variable>,
    pub(super) goal: Goal,
    objective: Option<String>,
    observations: Vec<Observed>,
    constraints: Vec<String>,
    derived: Vec<(String, String)>,
    strategy: String,
    options: Options,
    pub(super) evaluations: u64,
    batch: Option<u32>,
    seed: u64,
    pub(super) noisy: bool,
    pub(super) has_cheap_model: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let Config { strategy, options, budget: evaluations, batch, seed, noisy, .. } =
            Config::new(Space::new(&[]));
        let (variables, goal, objective, observations, constraints, derived, has_cheap_model) =
            Default::default();
        Self {
            variables,
            goal,
            objective,
            observations,
            constraints,
            derived,
            strategy,
            options,
            evaluations,
            batch,
            seed,
            noisy,
            has_cheap_model,
        }
    }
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

    /// An output, or an expression of outputs and variables. The default is the number that `tell` is given.
    pub fn minimize(self, objective: &str) -> Self {
        self.with(|it| (it.goal, it.objective) = (Goal::Minimize, Some(objective.to_owned())))
    }

    pub fn maximize(self, objective: &str) -> Self {
        self.minimize(objective).with(|it| it.goal = Goal::Maximize)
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
        self.with(|it| it.strategy = name.to_owned())
    }

    /// One of the strategy's options.
    pub fn option(self, name: &str, value: impl Into<Value>) -> Self {
        self.with(|it| drop(it.options.insert(name.to_owned(), value.into())))
    }

    /// The budget, by which strategies pace themselves. The default is 100.
    pub fn evaluations(self, count: u64) -> Self {
        self.with(|it| it.evaluations = count)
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
        Study::restore(Saved::new(self.0))
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.0);
        self
    }
}

impl Settings {
    pub(super) fn checked(&self) -> Result<(Config, Arc<Scorer>), String> {
        if self.variables.is_empty() {
            return Err("the study has no variables\n  add one with `real`, `integer` or `choice`".to_owned());
        }
        let mut names = HashSet::new();
        for variable in &self.variables {
            check(variable).map_err(|need| format!("the variable `{}` needs {need}", variable.name))?;
            if let Some(twice) = variable.element_names().into_iter().find(|name| !names.insert(name.clone()))
            {
                return Err(format!("two variables are named `{twice}`"));
            }
        }
        let mut formulas = Formulas::new(match (&self.objective, &self.observations[..]) {
            (objective, []) => {
                Objective::Expression(objective.as_deref().unwrap_or(DEFAULT_OUTPUT).to_owned())
            }
            (None, observations) => Objective::Calibration(observations.to_vec()),
            _ => return Err("a study has an objective or observations, not both".to_owned()),
        });
        (formulas.goal, formulas.constraints) = (self.goal, self.constraints.clone());
        formulas
            .derived
            .extend(self.derived.iter().cloned().map(|(name, text)| (name, Definition::Expression(text))));
        let scorer = Arc::new(Scorer::of(&self.variables, &formulas).map_err(|error| error.to_string())?);
        let (strategy, options, of_points) = (self.strategy.clone(), self.options.clone(), scorer.clone());
        let config = Config {
            strategy,
            options,
            budget: self.evaluations,
            batch: self.batch,
            seed: self.seed,
            constraints: self.constraints.len(),
            precheck: scorer
                .has_precheck()
                .then(|| Arc::new(move |it: &Point| of_points.precheck(it)) as Precheck),
            noisy: self.noisy,
            ..Config::new(Space::new(&self.variables))
        };
        Ok((config, scorer))
    }
}

fn check(variable: &Variable) -> Result<(), &'static str> {
    let (min, max) = variable.domain.bounds();
    match variable.domain {
        _ if !variable.count.is_none_or(|count| (1..=1_000_000).contains(&count)) => {
            Err("1 to 1,000,000 elements")
        }
        _ if !(min <= max && (max - min).is_finite()) => Err("finite bounds, the lower one first"),
        Domain::Real { log: true, .. } | Domain::Integer { log: true, .. } if min <= 0.0 => {
            Err("bounds above zero, for its logarithmic scale")
        }
        Domain::Choice { ref choices } if choices.is_empty() => Err("at least one choice"),
        _ => Ok(()),
    }
}
