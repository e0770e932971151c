//! One number of a point, and how its values lie along a side of the unit cube.

use std::sync::Arc;

use super::Axis;
use super::steps::Steps;
use crate::rounding::{Grid, Rounding};
use crate::variable::Domain;

/// A scalar variable, or one element of an array variable.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub domain: Domain,
    pub(super) spacing: Spacing,
    /// The least and the greatest value that is searched. Equalities can leave less than the domain.
    pub(super) range: (f64, f64),
    /// The element that this one is a multiple of, and the factor.
    pub(super) tie: Option<(usize, f64)>,
    /// Whether an equality gives its value.
    pub(super) is_solved: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Spacing {
    /// Every value of the domain.
    Plain,
    Rounded(Grid),
    Steps(Steps),
    /// The indices of choices, in the order in which they lie along the side.
    Ordered(Arc<[usize]>),
}

impl Element {
    pub(super) fn new(name: String, domain: &Domain, rounding: Option<&Rounding>) -> Self {
        let range = domain.bounds();
        let grid = rounding.and_then(|rounding| rounding.within(range.0, range.1));
        let spacing = grid.map_or(Spacing::Plain, Spacing::Rounded);
        Self { name, domain: domain.clone(), spacing, range, tie: None, is_solved: false }
    }

    /// Whether the search chooses its value: it is not fixed, tied, or given by an equality.
    pub fn is_free(&self) -> bool {
        self.tie.is_none() && !self.is_solved && self.range.0 < self.range.1
    }

    /// Whether it is free, or makes up what an equality needs.
    #[doc(hidden)]
    pub fn varies(&self) -> bool {
        self.is_free() || self.is_solved
    }

    /// The distance between neighbouring values, where they are numbers that are evenly spaced.
    pub(super) fn step(&self) -> Option<f64> {
        match (&self.spacing, &self.domain) {
            (Spacing::Steps(steps), _) => Some(steps.size),
            (_, Domain::Integer { .. }) => Some(1.0),
            (Spacing::Rounded(grid), _) => grid.step(),
            _ => None,
        }
    }

    pub(super) fn is_continuous(&self) -> bool {
        matches!((&self.spacing, &self.domain), (Spacing::Plain, Domain::Real { .. }))
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        matches!(self.domain, Domain::Real { log: true, .. } | Domain::Integer { log: true, .. })
    }

    /// What a value counts as in an expression.
    pub(super) fn number(&self, value: f64) -> f64 {
        let Domain::Choice { choices } = &self.domain else { return value };
        let choice = choices.get(value as usize);
        choice.and_then(|it| it.as_f64().or(it.as_bool().map(f64::from))).unwrap_or(f64::NAN)
    }

    pub(super) fn axis(&self) -> Axis {
        let (min, max) = self.range;
        let levels = (max as i64).abs_diff(min as i64).saturating_add(1);
        match (&self.spacing, &self.domain) {
            (Spacing::Steps(steps), _) => {
                Axis::Ordered { levels: (max / steps.size - min / steps.size).round() as u64 + 1 }
            }
            (_, Domain::Real { .. }) => Axis::Continuous,
            (Spacing::Ordered(_), _) | (_, Domain::Integer { .. }) => Axis::Ordered { levels },
            (_, Domain::Choice { .. }) => Axis::Unordered { levels },
        }
    }

    /// The value within bounds that the simulation would see.
    pub(super) fn settled(&self, value: f64) -> f64 {
        let (min, max) = self.domain.bounds();
        let settled = match (&self.spacing, &self.domain) {
            (Spacing::Rounded(grid), _) => grid.nearest(value),
            (Spacing::Steps(steps), _) => steps.nearest(value),
            (_, Domain::Real { .. }) => value.max(min).min(max),
            _ => value.round().max(min).min(max),
        };
        // Adding zero turns -0 into 0.
        settled + 0.0
    }

    /// The step that a value is but for rounding, or `None` if it lies between two. Without steps, the value.
    pub(crate) fn on_step(&self, value: f64) -> Option<f64> {
        let Spacing::Steps(steps) = &self.spacing else { return Some(value) };
        Some(steps.nearest(value)).filter(|it| (it - value).abs() <= 1e-9 * steps.size + 1e-14 * it.abs())
    }

    pub(super) fn value_at(&self, place: f64) -> f64 {
        let place = into_unit_interval(place);
        let (low, high, log) = self.extent();
        let between = |low: f64, high: f64| low * (1.0 - place) + high * place;
        let inside = log && place > 0.0 && place < 1.0;
        let value = if inside { between(low.ln(), high.ln()).exp() } else { between(low, high) };
        let value = self.settled(value.max(self.range.0).min(self.range.1));
        self.order().map_or(value, |order| order[value as usize] as f64)
    }

    /// It lies beyond 0 or 1 for a value that is out of range.
    pub(super) fn place_of(&self, value: f64) -> f64 {
        let rank = |order: &[usize]| order.iter().position(|&index| index as f64 == value);
        let value = self.order().and_then(rank).map_or(value, |rank| rank as f64);
        let (low, high, log) = self.extent();
        // Halving keeps the width of the widest ranges finite.
        let scaled = |value: f64| if log { value.ln() } else { value / 2.0 };
        (scaled(value) - scaled(low)) / (scaled(high) - scaled(low))
    }

    pub(super) fn snap(&self, place: f64) -> f64 {
        if self.is_continuous() {
            return into_unit_interval(place);
        }
        let value = self.value_at(place);
        let snapped = into_unit_interval(self.place_of(value));
        // Values can lie closer together than places can tell apart.
        if self.value_at(snapped) == value { snapped } else { into_unit_interval(place) }
    }

    fn order(&self) -> Option<&[usize]> {
        match &self.spacing {
            Spacing::Ordered(order) if self.range.0 < self.range.1 => Some(order),
            _ => None,
        }
    }

    /// The ends of the side, and whether it is logarithmic. Discrete values own half a step on each side,
    /// so that the first and the last are as likely as the others.
    fn extent(&self) -> (f64, f64, bool) {
        let margin = match (&self.spacing, &self.domain) {
            (Spacing::Steps(steps), _) => steps.size / 2.0,
            (_, Domain::Real { .. }) => 0.0,
            _ => 0.5,
        };
        let ((min, max), log) = (self.range, self.is_logarithmic());
        (min - if log { margin.min(min / 2.0) } else { margin }, max + margin, log)
    }
}

pub(super) fn into_unit_interval(place: f64) -> f64 {
    if place.is_nan() { 0.5 } else { place.clamp(0.0, 1.0) }
}
