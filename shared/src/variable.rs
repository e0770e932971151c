//! What a job lets the search vary.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::rounding::Rounding;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub domain: Domain,
    /// Makes the variable an array, whose elements are `name1`, `name2`, ….
    pub count: Option<usize>,
    /// The elements, counted from 0, that reach the simulation with fewer digits than they have.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub roundings: BTreeMap<usize, Rounding>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tie: Option<Tie>,
}

/// What a variable has besides its [`Domain`]. The keys mean what the job file's do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Refinement {
    pub step: Option<f64>,
    pub ordered: Option<bool>,
    pub when: Option<String>,
    /// Each element's number while `when` is false. Without one, it rests at its min or its first choice.
    pub rest: Vec<f64>,
}

/// Makes a real variable a multiple of another one, which is not tied itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    pub to: String,
    pub factor: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Domain {
    Real {
        min: f64,
        max: f64,
        log: bool,
    },
    Integer {
        min: i64,
        max: i64,
        log: bool,
    },
    /// Each choice is a JSON string, number or boolean.
    Choice {
        choices: Vec<serde_json::Value>,
    },
}

impl Domain {
    /// The least and the greatest number that a point can hold for it.
    pub fn bounds(&self) -> (f64, f64) {
        match *self {
            Self::Real { min, max, .. } => (min, max),
            Self::Integer { min, max, .. } => (min as f64, max as f64),
            Self::Choice { ref choices } => (0.0, choices.len().saturating_sub(1) as f64),
        }
    }

    pub fn is_fixed(&self) -> bool {
        let (min, max) = self.bounds();
        min >= max
    }

    pub(crate) fn is_choice(&self) -> bool {
        matches!(self, Self::Choice { .. })
    }

    pub fn contains(&self, value: f64) -> bool {
        let (min, max) = self.bounds();
        (min..=max).contains(&value) && (matches!(self, Self::Real { .. }) || value.fract() == 0.0)
    }

    /// What the simulation is given for a point's number.
    pub(crate) fn json(&self, value: f64) -> serde_json::Value {
        match self {
            Self::Real { .. } => value.into(),
            Self::Integer { .. } => (value as i64).into(),
            Self::Choice { choices } => choices.get(value as usize).cloned().unwrap_or_default(),
        }
    }
}

impl Variable {
    pub fn new(name: impl Into<String>, domain: Domain, count: Option<usize>) -> Self {
        Self { name: name.into(), domain, count, roundings: BTreeMap::new(), tie: None }
    }

    pub fn real(name: impl Into<String>, min: f64, max: f64, count: Option<usize>) -> Self {
        Self::new(name, Domain::Real { min, max, log: false }, count)
    }

    pub fn element_names(&self) -> Vec<String> {
        match self.count {
            None => vec![self.name.clone()],
            Some(count) => (1..=count).map(|index| format!("{}{index}", self.name)).collect(),
        }
    }
}
