//! A point in the job's own terms, as clients get it.

use orebody_proto::v1;
use orebody_shared::space::{Point, Space};
use orebody_shared::variable::Domain;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Each variable's value: a number, a choice, or an array of either.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NamedPoint(Map<String, Value>);

impl NamedPoint {
    pub(crate) fn new(space: &Space, point: &Point) -> Self {
        Self(space.to_json(point))
    }

    pub fn of(evaluation: &v1::Evaluation) -> Self {
        serde_json::from_str(&evaluation.variables_json).unwrap_or_default()
    }

    pub fn variables(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// One for each element of an array.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.0.values().flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice))
    }

    /// Of those values. An array `x` has `x1`, `x2`, ….
    pub fn names(&self) -> Vec<String> {
        let names = |(name, value): (&str, &Value)| match value {
            Value::Array(values) => (1..=values.len()).map(|number| format!("{name}{number}")).collect(),
            _ => vec![name.to_owned()],
        };
        self.variables().flat_map(names).collect()
    }

    /// `None` unless it has a value of the right kind for each of the space's elements.
    pub fn in_space(&self, space: &Space) -> Option<Point> {
        let mut values = self.values();
        let numbers = space.elements().iter().map(|element| match (&element.domain, values.next()?) {
            (Domain::Choice { choices }, value) => {
                choices.iter().position(|choice| choice == value).map(|index| index as f64)
            }
            (_, value) => value.as_f64(),
        });
        numbers.collect::<Option<_>>().map(Point)
    }
}
