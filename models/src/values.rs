//! From named values to a model's named outputs.

use std::ops::Range;

use orebody_shared::outcome::Outputs;
use orebody_shared::spec::Options;
use orebody_shared::suggest;
use orebody_shared::variable::Variable;
use serde::Deserialize;
use serde_json::Value;

use crate::model::{Model, ModelError};
use crate::options::{excerpt, numbers};

/// `parameters.json`, or a line of the `stream` protocol.
#[derive(Deserialize)]
pub(crate) struct Request {
    pub variables: Options,
    #[serde(default)]
    pub seed: u64,
}

pub(crate) fn parse_request(text: &str) -> Result<Request, ModelError> {
    serde_json::from_str(text).map_err(|error| {
        let help = r#"a request looks like {"variables": {"x": [0.5, 2]}}"#;
        ModelError::input(format!("cannot read the request: {error}"), help)
    })
}

/// One number for each element of each variable.
pub(crate) fn flatten(variables: &[Variable], named: &Options) -> Result<Vec<f64>, ModelError> {
    let mut point = Draft::new(variables);
    named.iter().try_for_each(|(name, value)| point.set(name, value, []))?;
    point.finish()
}

/// A point whose values are still being given. A later value overrides an earlier one.
pub(crate) struct Draft<'a> {
    variables: &'a [Variable],
    values: Vec<Option<f64>>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(variables: &'a [Variable]) -> Self {
        Self { variables, values: vec![None; variables.iter().map(length).sum()] }
    }

    /// Takes every element in order, or one number for them all, or nothing.
    pub(crate) fn set_all(&mut self, given: &[f64]) -> Result<(), ModelError> {
        if given.len() > 1 && given.len() != self.values.len() {
            let problem = format!("the model takes {} numbers, but got {}", self.values.len(), given.len());
            return Err(ModelError::input(problem, "give them all in order, or one for them all"));
        }
        fill(&mut self.values, given);
        Ok(())
    }

    /// Sets a variable or one element. A misspelt name is also compared with `other_names`.
    pub(crate) fn set(
        &mut self,
        name: &str,
        value: &Value,
        other_names: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), ModelError> {
        let Some(places) = self.locate(name) else {
            let help = suggest::help(name, self.names().chain(other_names));
            return Err(ModelError::input(format!("the model knows no `{name}`"), help));
        };
        let count = places.len();
        let Some(given) = numbers(value).filter(|given| value.is_number() || given.len() == count) else {
            let help = match count {
                1 => "it takes a number".to_owned(),
                _ => format!("it takes {count} numbers, or one for them all"),
            };
            return Err(ModelError::input(format!("`{name}` cannot be {}", excerpt(value)), help));
        };
        fill(&mut self.values[places], &given);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Vec<f64>, ModelError> {
        if let Some(missing) = self.values.iter().position(Option::is_none) {
            let name = self.variables.iter().flat_map(Variable::element_names).nth(missing);
            let help = format!("the model needs values for {}", self.names().collect::<Vec<_>>().join(", "));
            return Err(ModelError::input(format!("`{}` has no value", name.unwrap_or_default()), help));
        }
        Ok(self.values.into_iter().flatten().collect())
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        self.variables.iter().map(|variable| variable.name.as_str())
    }

    fn locate(&self, name: &str) -> Option<Range<usize>> {
        let mut start = 0;
        for variable in self.variables {
            if variable.name == name {
                return Some(start..start + length(variable));
            }
            let number = name.strip_prefix(&variable.name).and_then(|number| number.parse::<usize>().ok());
            if let Some(number) = number.filter(|number| (1..=variable.count.unwrap_or(0)).contains(number)) {
                return Some(start + number - 1..start + number);
            }
            start += length(variable);
        }
        None
    }
}

fn fill(places: &mut [Option<f64>], given: &[f64]) {
    for (place, &number) in places.iter_mut().zip(given.iter().cycle()) {
        *place = Some(number);
    }
}

pub(crate) fn length(variable: &Variable) -> usize {
    variable.count.unwrap_or(1)
}

/// How many numbers a point of the model has.
pub(crate) fn count(model: &dyn Model) -> usize {
    model.variables().iter().map(length).sum()
}

pub(crate) fn check_count(count: usize, point: &[f64]) -> Result<(), ModelError> {
    if point.len() == count {
        return Ok(());
    }
    let problem = format!("the model takes {count} numbers, but got {}", point.len());
    Err(ModelError::input(problem, "give one for each element of each variable"))
}

/// The outputs, all finite, and the listing if the model writes one.
pub(crate) fn evaluate(
    model: &dyn Model,
    values: &[f64],
    seed: u64,
) -> Result<(Outputs, Option<String>), ModelError> {
    let mut evaluation = model.evaluate(values)?;
    model.disturb(&mut evaluation.outputs, seed);
    let outputs: Outputs = model.outputs().into_iter().zip(evaluation.outputs).collect();
    match outputs.iter().find(|(_, value)| !value.is_finite()) {
        Some((name, _)) => Err(ModelError::NotFinite(name.clone())),
        None => Ok((outputs, evaluation.listing)),
    }
}
