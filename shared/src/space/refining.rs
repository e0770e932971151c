//! Builds a space with all that a job says of its variables: steps, orders, conditions and equalities.

use std::ops::Range;

use indexmap::IndexMap;

use super::element::Spacing;
use super::steps::Steps;
use super::{Space, conditions};
use crate::scoring::{ExpressionError, Scope};
use crate::spec::{Definition, Edition};
use crate::variable::{Domain, Refinement, Variable};

/// What shapes a space, besides its variables.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Rules<'a> {
    /// By the variables' names.
    pub refinements: &'a IndexMap<String, Refinement>,
    pub constraints: &'a [String],
    pub derived: &'a IndexMap<String, Definition>,
    pub edition: Edition,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{}\n  {}", error.message, error.help)]
#[doc(hidden)]
pub struct SpaceError {
    pub(crate) culprit: Culprit,
    pub(crate) error: ExpressionError,
}

#[derive(Clone, Debug)]
pub(crate) enum Culprit {
    /// A variable's name, and one of its keys.
    Key(String, &'static str),
    Constraint(usize),
    Derived,
}

impl Culprit {
    pub(super) fn error(self, message: impl Into<String>, help: impl Into<String>) -> SpaceError {
        SpaceError { culprit: self, error: ExpressionError::new(message, 0..0, help) }
    }
}

impl Space {
    #[doc(hidden)]
    pub fn refined(variables: &[Variable], rules: Rules<'_>) -> Result<Self, SpaceError> {
        Self::pinned(variables, rules, &[])
    }

    /// With some elements held at values, so that the others make up what the equalities need.
    pub(crate) fn pinned(
        variables: &[Variable],
        rules: Rules<'_>,
        pins: &[(usize, f64)],
    ) -> Result<Self, SpaceError> {
        let (mut space, mut conditional, mut end) = (Self::new(variables), Vec::new(), 0);
        let unrefined = Refinement::default();
        for variable in variables {
            let elements = end..end + variable.count.unwrap_or(1);
            end = elements.end;
            let refinement = rules.refinements.get(&variable.name).unwrap_or(&unrefined);
            space.space_out(variable, elements.clone(), refinement, rules.edition)?;
            conditional.extend(refinement.when.as_ref().map(|_| (variable, elements, refinement)));
        }
        for &(index, value) in pins {
            let value = space.elements[index].settled(value);
            space.elements[index].range = (value, value);
        }
        let candidates = || rules.constraints.iter().enumerate().filter(|(_, text)| text.contains("=="));
        if !conditional.is_empty() || candidates().next().is_some() {
            let mut scope = Scope::new(&space);
            scope
                .derive(rules.derived)
                .map_err(|(_, error)| SpaceError { culprit: Culprit::Derived, error })?;
            let mut equalities = Vec::new();
            for (index, text) in candidates() {
                let culprit = Culprit::Constraint(index);
                let expression = scope.constraint(text).map_err(|error| SpaceError { culprit, error })?;
                if expression.holds_to_rounding || rules.edition != Edition::First {
                    equalities.extend(expression.equalities.into_iter().map(|it| (index, it)));
                }
            }
            space.conditions = conditions::read(&mut scope, &conditional)?;
            space.eliminate(equalities)?;
        }
        space.free = (0..end).filter(|&index| space.elements[index].is_free()).collect();
        Ok(space)
    }

    fn space_out(
        &mut self,
        variable: &Variable,
        elements: Range<usize>,
        refinement: &Refinement,
        edition: Edition,
    ) -> Result<(), SpaceError> {
        let name = &variable.name;
        let refuse =
            |key, message: String, help: &str| Err(Culprit::Key(name.clone(), key).error(message, help));
        let spacing = match (&variable.domain, refinement.step, refinement.ordered) {
            (Domain::Choice { .. }, Some(_), _) => {
                return refuse("step", format!("`{name}` has choices, so it has no step"), "remove it");
            }
            (Domain::Choice { choices }, None, ordered) => {
                let numbers: Option<Vec<f64>> = choices.iter().map(serde_json::Value::as_f64).collect();
                if !ordered.unwrap_or(numbers.is_some() && edition != Edition::First) {
                    return Ok(());
                }
                let mut order: Vec<usize> = (0..choices.len()).collect();
                numbers.inspect(|numbers| order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b])));
                Spacing::Ordered(order.into())
            }
            (_, _, Some(_)) => {
                return refuse("ordered", format!("`{name}` has no choices to order"), "remove `ordered`");
            }
            (_, Some(size), None) => match steps(variable, size) {
                Ok(steps) => Spacing::Steps(steps),
                Err((fault, help)) => return refuse("step", format!("the step of `{name}` {fault}"), help),
            },
            (_, None, None) => return Ok(()),
        };
        for element in &mut self.elements[elements] {
            if let Spacing::Steps(steps) = &spacing {
                element.range.1 = steps.nearest(element.range.1);
            }
            element.spacing = spacing.clone();
        }
        Ok(())
    }
}

/// The error is what is wrong with the step, and the help.
fn steps(variable: &Variable, size: f64) -> Result<Steps, (&'static str, &'static str)> {
    let (min, max) = variable.domain.bounds();
    if !(size > 0.0 && size.is_finite()) {
        return Err(("must be above zero", "give the distance between neighbouring values"));
    }
    if matches!(variable.domain, Domain::Integer { .. }) && size.fract() != 0.0 {
        return Err(("must be a whole number", "or remove type = \"integer\""));
    }
    let steps = Steps::new(min, max, size).ok_or(("is too fine for its bounds", "remove it"))?;
    if min < max && steps.nearest(max) == min {
        return Err(("is wider than its bounds", "to fix the variable, make `min` and `max` equal"));
    }
    let survives = |value| variable.roundings.values().all(|rounding| rounding.apply(value) == Some(value));
    if !steps.extremes().all(survives) {
        return Err(("gives values that its placeholder would round", "give the placeholder more digits"));
    }
    Ok(steps)
}
