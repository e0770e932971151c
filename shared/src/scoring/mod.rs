//! Works out the objective and the constraints from a point and its outputs.
//!
//! The `parser` reads each expression once, into the typed `tree`. The `evaluator` spells out its arrays,
//! and gives either numbers for one result or a `tape`, which `composite` takes apart for the search.

mod composite;
mod derived;
mod evaluator;
mod failures;
mod measures;
mod operators;
mod outputs;
mod parser;
mod scope;
mod tape;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;
mod variables_only;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

use indexmap::IndexMap;

#[doc(hidden)]
pub use self::composite::{Composite, Terms};
pub(crate) use self::derived::DerivedInput;
use self::evaluator::{Evaluator, Fault};
use self::measures::Fit;
pub(crate) use self::outputs::as_element;
pub(crate) use self::scope::{Expression, Meaning, Scope};
use self::tape::{Operand, Program};
pub(crate) use self::tokens::{in_expression, is_plain_name};
use self::tree::{Id, Node};
pub(crate) use self::variables_only::Predicate;
use crate::catalog::Structure;
use crate::outcome::{DEFAULT_OUTPUT, Failure, Outputs, Score};
use crate::space::{Point, Space};
use crate::spec::{Calibration, Criterion, Definition, Goal, Job, Objective};
use crate::variable::Variable;

/// What a precheck gives where a constraint is undefined, as `sqrt(x) <= 1` is below zero.
const UNDEFINED_VIOLATION: f64 = 1e100;

/// Formulas that cannot be used. Loading a job finds these in advance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}\n  {help}")]
pub struct ScoringError {
    message: String,
    help: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExpressionError {
    pub(crate) message: String,
    /// The bytes of the expression that are at fault.
    pub(crate) at: Range<usize>,
    pub(crate) help: String,
}

impl ExpressionError {
    pub(crate) fn new(message: impl Into<String>, at: Range<usize>, help: impl Into<String>) -> Self {
        Self { message: message.into(), at, help: help.into() }
    }

    fn about(self, text: &str) -> ScoringError {
        let message = format!("cannot read the expression \"{text}\": {}", self.message);
        ScoringError { message, help: self.help }
    }
}

/// All that a [`Scorer`] needs of a job, besides its variables.
///
/// ```
/// use orebody_shared::outcome::Outputs;
/// use orebody_shared::scoring::{Formulas, Scorer};
/// use orebody_shared::space::Point;
/// use orebody_shared::spec::Objective;
/// use orebody_shared::variable::Variable;
///
/// let mut formulas = Formulas::new(Objective::Expression("cost + 2 * rate".into()));
/// formulas.constraints.push("rate <= 4".into());
/// let scorer = Scorer::of(&[Variable::real("rate", 0.0, 9.0, None)], &formulas).unwrap();
/// let score = scorer.score(&Point(vec![3.0]), &Outputs::from([("cost".into(), 10.0)])).unwrap();
/// assert_eq!((score.loss, score.constraints), (16.0, vec![-1.0]));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Formulas {
    /// With observations, it has to be their measure's.
    pub goal: Goal,
    pub objective: Objective,
    /// Empty unless there are several. Then `goal` and `objective` are the first of them.
    pub objectives: Vec<Criterion>,
    pub constraints: Vec<String>,
    pub derived: IndexMap<String, Definition>,
    pub calibration: Calibration,
    /// It changes no score, only the [`Composite`].
    pub structure: Structure,
}

impl Formulas {
    pub fn new(objective: Objective) -> Self {
        Self {
            goal: Goal::Minimize,
            objective,
            objectives: Vec::new(),
            constraints: Vec::new(),
            derived: IndexMap::new(),
            calibration: Calibration::default(),
            structure: Structure::default(),
        }
    }

    pub fn several(objectives: Vec<Criterion>) -> Self {
        let first = objectives.first().cloned().unwrap_or(Criterion::new(DEFAULT_OUTPUT, Goal::Minimize));
        Self { goal: first.goal, objectives, ..Self::new(Objective::Expression(in_expression(&first.name))) }
    }

    pub fn of(job: &Job) -> Self {
        Self {
            goal: job.goal,
            objectives: job.objectives.clone(),
            constraints: job.constraints.clone(),
            derived: job.derived.clone(),
            calibration: job.calibration.clone(),
            ..Self::new(job.objective.clone())
        }
    }
}

#[derive(Clone, Debug)]
enum Aim {
    Expression(Expression),
    Fit(Fit),
}

#[derive(Clone, Debug)]
struct Constraint {
    expression: Expression,
    /// The comparisons that a built-in model says it amounts to.
    stated_limits: Option<Vec<Id>>,
}

#[derive(Clone, Debug)]
pub struct Scorer {
    goal: Goal,
    scope: Scope,
    objective: Aim,
    /// Empty unless there are several, with an expression for each.
    criteria: Vec<Criterion>,
    objectives: Vec<Expression>,
    constraints: Vec<Constraint>,
    /// The constraints on variables alone, if there are any.
    prechecks: Option<Program>,
    /// The outputs that a score names, in lower case, and whether each name may stand for an array.
    used_names: OnceLock<HashMap<String, bool>>,
}

impl Scorer {
    pub fn for_job(job: &Job) -> Result<Self, ScoringError> {
        Self::of(&job.variables, &Formulas::of(job))
    }

    pub fn of(variables: &[Variable], formulas: &Formulas) -> Result<Self, ScoringError> {
        let mut scope = Scope::new(&Space::new(variables));
        // A model's formulas are a hint, so one that cannot be read is passed over. They come first, where
        // the job's derived names cannot be taken for the model's outputs.
        let Structure { outputs, constraints: stated } = &formulas.structure;
        outputs.iter().for_each(|(name, text)| drop(scope.state(name, text)));
        let mut limits_of = |texts: &[String]| {
            let limits = texts.iter().map(|text| Some(scope.constraint(text).ok()?.limits));
            Some(limits.collect::<Option<Vec<_>>>()?.concat())
        };
        let stated: Vec<_> = stated.iter().map(|(text, texts)| (text, limits_of(texts))).collect();

        scope.derive(&formulas.derived).map_err(|((name, item), error)| {
            error.about(formulas.derived[name].texts().get(item).map_or("", String::as_str))
        })?;
        let objective = match &formulas.objective {
            Objective::Expression(text) => {
                Aim::Expression(scope.objective(text).map_err(|it| it.about(text))?)
            }
            Objective::Calibration(observed) => {
                Aim::Fit(Fit::new(observed, &formulas.calibration, &mut scope).map_err(|error| {
                    let (message, help) = error.split_once('\n').unwrap_or((&error, ""));
                    ScoringError { message: message.to_owned(), help: help.to_owned() }
                })?)
            }
        };
        let texts = formulas.objectives.iter().map(|it| in_expression(&it.name));
        let objectives = texts.map(|text| scope.objective(&text).map_err(|it| it.about(&text)));
        let objectives = objectives.collect::<Result<_, _>>()?;
        let constraint = |text: &String| {
            let stated_limits = stated.iter().find(|it| it.0 == text).and_then(|it| it.1.clone());
            Ok(Constraint { expression: scope.constraint(text).map_err(|it| it.about(text))?, stated_limits })
        };
        let constraints = formulas.constraints.iter().map(constraint).collect::<Result<Vec<_>, _>>()?;
        let prechecks = prechecks(&scope, &constraints)?;
        Ok(Self {
            goal: formulas.goal,
            scope,
            objective,
            criteria: formulas.objectives.clone(),
            objectives,
            constraints,
            prechecks,
            used_names: OnceLock::new(),
        })
    }

    /// The outputs without which there is no score. A name may come more than once, or stand for an array.
    pub fn needed_outputs(&self) -> impl Iterator<Item = &str> {
        self.observed_outputs().chain(self.scope.outputs_under(self.roots()))
    }

    /// Whether a score may depend on this output, by its own name or as an element of an array.
    #[doc(hidden)]
    pub fn uses(&self, output: &str) -> bool {
        let used = self.used_names.get_or_init(|| {
            let named = self.scope.tree.under(self.roots().into_iter()).filter_map(|node| match node {
                Node::Output(name) | Node::Stated(name, _) | Node::Element { name, .. } => Some(name),
                _ => None,
            });
            let observed = self.observed_outputs().map(|name| (name.to_lowercase(), false));
            observed.chain(named.map(|name| (name.to_lowercase(), true))).collect()
        });
        let output = output.to_lowercase();
        used.contains_key(&output) || as_element(&output).any(|(array, _)| used.get(array) == Some(&true))
    }

    /// With several objectives, the loss is the first one's, and there is a score only if all have a value.
    pub fn score(&self, point: &Point, outputs: &Outputs) -> Result<Score, Failure> {
        let mut evaluator = Evaluator::at(&self.scope, &point.0, Some(outputs));
        let objective = self.objective(&mut evaluator).map_err(|fault| {
            let subject = match &self.objective {
                Aim::Expression(expression) => failures::subject("objective", expression),
                Aim::Fit(_) => "an observed name".to_owned(),
            };
            failures::misfit(&fault, &subject, outputs)
        })?;
        let mut excesses = Vec::with_capacity(self.constraints.len());
        for Constraint { expression, .. } in &self.constraints {
            let misfit =
                |fault| failures::misfit(&fault, &failures::subject("constraint", expression), outputs);
            let excess = match expression.rounded_excess(&self.scope.space, point) {
                Some(excess) => Operand::Known(excess),
                None => evaluator.scalar(expression.root).map_err(misfit)?,
            };
            excesses.push((excess, expression));
        }

        let objective = objective.finite().ok_or_else(|| match &self.objective {
            Aim::Expression(expression) => {
                failures::not_finite("objective", expression, &self.scope, &evaluator)
            }
            Aim::Fit(fit) => failures::no_finite_measure(fit, &mut evaluator),
        })?;
        let finite = |(excess, expression): (Operand, _)| {
            excess
                .finite()
                .ok_or_else(|| failures::not_finite("constraint", expression, &self.scope, &evaluator))
        };
        let constraints = excesses.into_iter().map(finite).collect::<Result<_, _>>()?;
        self.losses_by(&mut evaluator, outputs)?;
        Ok(Score { loss: self.goal.orient(objective), constraints })
    }

    /// Empty unless there are several.
    pub fn objectives(&self) -> &[Criterion] {
        &self.criteria
    }

    /// One for each of [`Self::objectives`], negated where it is maximized. All are finite.
    pub fn losses(&self, point: &Point, outputs: &Outputs) -> Result<Vec<f64>, Failure> {
        if self.objectives.is_empty() {
            return Ok(Vec::new());
        }
        self.losses_by(&mut Evaluator::at(&self.scope, &point.0, Some(outputs)), outputs)
    }

    fn losses_by(&self, evaluator: &mut Evaluator<'_>, outputs: &Outputs) -> Result<Vec<f64>, Failure> {
        let loss = |(criterion, expression): (&Criterion, &Expression)| {
            let misfit =
                |fault| failures::misfit(&fault, &failures::subject("objective", expression), outputs);
            let value = evaluator.scalar(expression.root).map_err(misfit)?.finite();
            let value =
                value.ok_or_else(|| failures::not_finite("objective", expression, &self.scope, evaluator));
            Ok(criterion.goal.orient(value?))
        };
        self.criteria.iter().zip(&self.objectives).map(loss).collect()
    }

    /// The values of the derived names, with an array's elements as `name1`, `name2`, …. One that has no
    /// finite value for this result is left out.
    pub fn derived(&self, point: &Point, outputs: &Outputs) -> Outputs {
        let values = self.scope.derived_values(&point.0, outputs);
        values.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    /// All the names that [`Self::derived`] may give for results with these outputs.
    pub fn derived_names(&self, outputs: &[String]) -> Vec<String> {
        self.scope.derived_names(outputs)
    }

    /// The derived names that are worked out from variables alone, and so may be placeholders.
    #[doc(hidden)]
    pub fn placeholders(&self) -> Vec<String> {
        self.scope.derived_inputs().into_iter().map(|input| input.name).collect()
    }

    /// Whether the objective is a measure of the fit to observations.
    pub fn is_calibration(&self) -> bool {
        matches!(self.objective, Aim::Fit(_))
    }

    /// Whether some constraint is on variables alone.
    pub fn has_precheck(&self) -> bool {
        self.prechecks.is_some() || self.constraints.iter().any(|it| it.expression.holds_to_rounding)
    }

    /// By how much the point exceeds the constraints on variables alone. Zero admits it. Always finite.
    pub fn precheck(&self, point: &Point) -> f64 {
        let violation = |excess: f64| {
            if excess.is_nan() { UNDEFINED_VIOLATION } else { excess.clamp(0.0, UNDEFINED_VIOLATION) }
        };
        let total = |program: &Program| {
            program.run(&point.0, &[], &mut Vec::new()).fold(0.0, |sum, excess| sum + violation(excess))
        };
        let missed =
            self.constraints.iter().filter_map(|it| it.expression.rounded_excess(&self.scope.space, point));
        missed.map(violation).fold(self.prechecks.as_ref().map_or(0.0, total), |sum, excess| sum + excess)
    }

    fn objective(&self, evaluator: &mut Evaluator<'_>) -> Result<Operand, Fault> {
        match &self.objective {
            Aim::Expression(expression) => evaluator.scalar(expression.root),
            Aim::Fit(fit) => fit.value(evaluator),
        }
    }

    fn observed_outputs(&self) -> impl Iterator<Item = &str> {
        let fit = if let Aim::Fit(fit) = &self.objective { Some(fit) } else { None };
        fit.into_iter().flat_map(Fit::members).filter(|it| it.1.is_none()).map(|it| it.0.output.as_str())
    }

    /// The nodes that a score is made of.
    fn roots(&self) -> Vec<Id> {
        let mut roots = match &self.objective {
            Aim::Expression(expression) => vec![expression.root],
            Aim::Fit(fit) => fit.members().filter_map(|&(_, node)| node).collect(),
        };
        roots.extend(self.objectives.iter().map(|objective| objective.root));
        roots.extend(self.constraints.iter().map(|constraint| constraint.expression.root));
        roots
    }
}

fn prechecks(scope: &Scope, constraints: &[Constraint]) -> Result<Option<Program>, ScoringError> {
    let mut evaluator = Evaluator::recording(scope, None, false);
    let expressions = constraints.iter().map(|constraint| &constraint.expression);
    let excesses = expressions
        .filter(|it| !scope.tree.type_of(it.root).has_outputs && !it.holds_to_rounding)
        .map(|it| evaluator.scalar(it.root).map_err(|fault| fault.at(0..0).about(&it.text)))
        .collect::<Result<Vec<_>, _>>()?;
    Ok((!excesses.is_empty()).then(|| Program::new(evaluator.tape, excesses)))
}
