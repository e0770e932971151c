//! Variables and points as a program gives them, in place of a job file.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::{Culprit, Element, Point, Rules, Space};
use crate::suggest;
use crate::variable::{Domain, Variable};

impl Space {
    /// As [`Self::refined`], for variables that nothing has checked yet.
    #[doc(hidden)]
    pub fn checked(variables: &[Variable], rules: Rules<'_>) -> Result<Self, String> {
        if variables.is_empty() {
            return Err("there are no variables\n  add one that is real, an integer or a choice".to_owned());
        }
        let mut names = HashSet::new();
        for variable in variables {
            check(variable).map_err(|need| format!("the variable `{}` needs {need}", variable.name))?;
            if let Some(twice) = variable.element_names().into_iter().find(|it| !names.insert(it.clone())) {
                return Err(format!("two variables are named `{twice}`"));
            }
        }
        let names = || variables.iter().map(|variable| variable.name.as_str());
        if let Some(name) = rules.refinements.keys().find(|name| names().all(|own| own != *name)) {
            return Err(format!("there is no variable `{name}`\n  {}", suggest::help(name, names())));
        }
        Self::refined(variables, rules).map_err(|error| match &error.culprit {
            Culprit::Key(name, key) => format!("`{name}.{key}`: {error}"),
            Culprit::Constraint(index) => format!("\"{}\": {error}", rules.constraints[*index]),
            Culprit::Derived => error.to_string(),
        })
    }

    /// The point with these values. An array may be given whole, or by its elements. A resting variable needs none.
    #[doc(hidden)]
    pub fn point_of<N: AsRef<str>, V: Into<Value>>(
        &self,
        values: impl IntoIterator<Item = (N, V)>,
    ) -> Result<Point, String> {
        let mut given: HashMap<String, Value> = HashMap::new();
        for (name, value) in values {
            match (name.as_ref(), value.into()) {
                (name, Value::Array(items)) => given.extend((1..).map(|at| format!("{name}{at}")).zip(items)),
                (name, value) => drop(given.insert(name.to_owned(), value)),
            }
        }
        if let Some(name) =
            given.keys().filter(|name| self.elements().iter().all(|it| it.name != **name)).min()
        {
            return Err(self.unknown(name));
        }
        let number = |element: &Element| {
            let value = given.get(&element.name)?;
            let is_same = |it: &Value| it == value || (it.is_number() && it.as_f64() == value.as_f64());
            match &element.domain {
                Domain::Choice { choices } => choices.iter().position(is_same).map(|index| index as f64),
                domain => element.on_step(value.as_f64()?).filter(|&number| domain.contains(number)),
            }
        };
        let mut point = Point(self.elements().iter().map(|it| number(it).unwrap_or(f64::NAN)).collect());
        self.rest(&mut point.0);
        match self.elements().iter().zip(&point.0).find(|(_, number)| number.is_nan()) {
            Some((Element { name, .. }, _)) => Err(match given.get(name) {
                Some(value) => format!("{value} is not among the values of `{name}`"),
                None => format!("the point has no value for `{name}`"),
            }),
            None if self.meets_equalities(&point) => Ok(point),
            None => Err("the point breaks an equality of the variables".to_owned()),
        }
    }

    /// The complaint about a name that no element has.
    #[doc(hidden)]
    pub fn unknown(&self, name: &str) -> String {
        let help = suggest::help(name, self.elements().iter().map(|element| element.name.as_str()));
        format!("there is no variable `{name}`\n  {help}")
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
