//! What a calibration fits, and how the fit is measured.

use serde::{Deserialize, Serialize};

use super::Goal;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observed {
    /// An output or a derived name.
    pub output: String,
    pub value: f64,
    pub weight: f64,
    /// Empty if the table names none.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub group: String,
    #[serde(default, skip_serializing_if = "Side::is_both")]
    pub side: Side,
    /// For a value of the series that `group` names: a number, a time of day, or an ISO 8601 date.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
}

impl Observed {
    pub fn new(output: impl Into<String>, value: f64, weight: f64) -> Self {
        Self { output: output.into(), value, weight, group: String::new(), side: Side::Both, time: None }
    }

    /// Weighted, and zero where a one-sided observation is met.
    pub fn residual(&self, simulated: f64) -> f64 {
        let residual = self.weight * (simulated - self.value);
        match self.side {
            Side::Both => residual,
            Side::LessThan => residual.clamp(0.0, f64::INFINITY),
            Side::GreaterThan => residual.clamp(f64::NEG_INFINITY, 0.0),
        }
    }
}

/// Where the output should lie, seen from the observed value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Side {
    /// On it: a miss counts on both sides.
    #[default]
    Both,
    LessThan,
    GreaterThan,
}

impl Side {
    pub fn is_both(&self) -> bool {
        *self == Self::Both
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Calibration {
    pub measure: Measure,
    /// What `log-nse` adds to each value before it takes the logarithm.
    pub epsilon: Option<f64>,
    pub priors: Vec<Prior>,
}

impl Calibration {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Measure {
    #[default]
    Squares,
    Rmse,
    Nse,
    LogNse,
    Kge,
}

impl Measure {
    /// For people.
    pub fn name(self) -> &'static str {
        match self {
            Self::Squares => "sum of squares",
            Self::Rmse => "RMSE",
            Self::Nse => "NSE",
            Self::LogNse => "log-NSE",
            Self::Kge => "KGE",
        }
    }

    pub fn goal(self) -> Goal {
        match self {
            Self::Squares | Self::Rmse => Goal::Minimize,
            Self::Nse | Self::LogNse | Self::Kge => Goal::Maximize,
        }
    }
}

/// A normal prior, which adds the residual (value − mean) / sd to the sum of squares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prior {
    /// A variable, or an element of an array.
    pub variable: String,
    pub mean: f64,
    pub sd: f64,
    /// The residual is log10(value / mean) / sd, so `sd` is in decades.
    pub log: bool,
}

impl Prior {
    pub fn new(variable: impl Into<String>, mean: f64, sd: f64, log: bool) -> Self {
        Self { variable: variable.into(), mean, sd, log }
    }
}
