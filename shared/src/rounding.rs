//! How a value loses digits on its way into a simulation's input.

use orebody_formats::pest::template;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rounding {
    /// A PEST field of this width.
    Field(usize),
    /// Digits after the decimal point.
    Decimals(usize),
    /// Significant digits.
    Digits(usize),
}

/// The values within some bounds that a rounding leaves as they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    rounding: Rounding,
    least: f64,
    greatest: f64,
}

impl Rounding {
    /// What the simulation reads, or `None` if the value cannot be written.
    pub(crate) fn apply(self, value: f64) -> Option<f64> {
        let text = match self {
            Self::Field(width) => template::fit(value, width)?,
            Self::Decimals(decimals) => format!("{value:.decimals$}"),
            Self::Digits(digits) => format!("{value:.*e}", digits.saturating_sub(1)),
        };
        text.parse().ok().filter(|read: &f64| read.is_finite())
    }

    /// `None` if a bound cannot be written, or if everything between the bounds rounds to outside them.
    pub(crate) fn within(self, min: f64, max: f64) -> Option<Grid> {
        let (least, greatest) = (self.first_from(min, 1.0)?, self.first_from(max, -1.0)?);
        (least <= greatest).then_some(Grid { rounding: self, least, greatest })
    }

    /// The first value that can be written, from `bound` on in a `direction` of 1 or -1.
    fn first_from(self, bound: f64, direction: f64) -> Option<f64> {
        let mut found = self.apply(bound)?;
        // Doubling the step never passes over the next value: it overshoots halfway by less than half.
        let mut step = bound - found;
        while (found - bound) * direction < 0.0 {
            found = self.apply(bound + step)?;
            step *= 2.0;
        }
        Some(found)
    }
}

impl Grid {
    /// `None` unless its values are evenly spaced.
    pub(crate) fn step(self) -> Option<f64> {
        let Rounding::Decimals(decimals) = self.rounding else { return None };
        Some(0.1_f64.powi(decimals as i32))
    }

    pub(crate) fn nearest(self, value: f64) -> f64 {
        let inside = value.max(self.least).min(self.greatest);
        self.rounding.apply(inside).unwrap_or(self.least).clamp(self.least, self.greatest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_move_inwards_to_the_nearest_values_that_can_be_written() {
        let grid = Rounding::Decimals(1).within(0.01, 0.77).unwrap();
        assert_eq!([0.01, 0.34, 0.77].map(|value| grid.nearest(value)), [0.1, 0.3, 0.7]);
        let grid = Rounding::Field(5).within(-1.23456, 1.23456).unwrap();
        assert_eq!([-1.23456, 1.23456].map(|value| grid.nearest(value)), [-1.23, 1.234]);
    }

    #[test]
    fn bounds_may_hold_no_such_value() {
        assert!(Rounding::Decimals(0).within(0.1, 0.9).is_none());
        assert!(Rounding::Field(3).within(0.0, 12345.0).is_none());
    }
}
