//! The one mapping between the unit cube, where strategies work, and the values that simulations see.

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::rounding::Grid;
use crate::variable::{Domain, Variable};

/// One number for each element of each variable, in the job's order. A choice is its index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point(pub Vec<f64>);

/// A scalar variable, or one element of an array variable.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub domain: Domain,
    grid: Option<Grid>,
    /// The element that this one is a multiple of, and the factor.
    tie: Option<(usize, f64)>,
}

impl Element {
    /// Whether the search chooses its value: it is neither fixed nor tied.
    pub fn is_free(&self) -> bool {
        self.tie.is_none() && !self.domain.is_fixed()
    }

    /// The value within bounds that the simulation would see.
    fn settled(&self, value: f64) -> f64 {
        let (min, max) = self.domain.bounds();
        // Adding zero turns -0 into 0.
        self.grid.map_or(value.max(min).min(max), |grid| grid.nearest(value)) + 0.0
    }

    fn value_at(&self, place: f64) -> f64 {
        let place = into_unit_interval(place);
        let (low, high, log) = extent(&self.domain);
        let between = |low: f64, high: f64| low * (1.0 - place) + high * place;
        let inside = log && place > 0.0 && place < 1.0;
        let value = if inside { between(low.ln(), high.ln()).exp() } else { between(low, high) };
        self.settled(if matches!(self.domain, Domain::Real { .. }) { value } else { value.round() })
    }
}

/// The elements that a name stands for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Named {
    Element(usize),
    Array(Range<usize>),
}

impl Named {
    pub(crate) fn elements(&self) -> Range<usize> {
        match self {
            Self::Element(index) => *index..index + 1,
            Self::Array(indexes) => indexes.clone(),
        }
    }
}

/// What a coordinate of the unit cube stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Continuous,
    Ordered { levels: u64 },
    Unordered { levels: u64 },
}

/// The unit cube has a coordinate for each element that is neither fixed nor tied.
#[derive(Clone, Debug)]
pub struct Space {
    variables: Vec<Variable>,
    elements: Vec<Element>,
    free: Vec<usize>,
}

impl Space {
    pub fn new(variables: &[Variable]) -> Self {
        let mut elements: Vec<Element> = Vec::new();
        let mut ties = Vec::new();
        for variable in variables {
            let (min, max) = variable.domain.bounds();
            for (index, name) in variable.element_names().into_iter().enumerate() {
                let grid = variable.roundings.get(&index).and_then(|rounding| rounding.within(min, max));
                ties.extend(variable.tie.as_ref().map(|tie| (elements.len(), tie)));
                elements.push(Element { name, domain: variable.domain.clone(), grid, tie: None });
            }
        }
        for (index, tie) in ties {
            let leader = elements.iter().position(|element| element.name == tie.to);
            elements[index].tie = leader.map(|leader| (leader, tie.factor));
        }
        let free = (0..elements.len()).filter(|&index| elements[index].is_free()).collect();
        Self { variables: variables.to_vec(), elements, free }
    }

    /// The dimension of the unit cube. It is zero when every variable is fixed.
    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    pub fn axis(&self, coordinate: usize) -> Axis {
        match self.domain(coordinate) {
            Domain::Real { .. } => Axis::Continuous,
            Domain::Integer { min, max, .. } => {
                Axis::Ordered { levels: max.abs_diff(*min).saturating_add(1) }
            }
            Domain::Choice { choices } => Axis::Unordered { levels: choices.len() as u64 },
        }
    }

    /// The values at a place in the unit cube. They are within their bounds, whatever the place.
    pub fn point(&self, unit: &[f64]) -> Point {
        let mut values: Vec<f64> = self.elements.iter().map(|element| element.value_at(0.0)).collect();
        for (&index, &place) in self.free.iter().zip(unit) {
            values[index] = self.elements[index].value_at(place);
        }
        self.with_ties(values)
    }

    /// A point that the user gave, as the simulation would see it.
    pub(crate) fn settle(&self, point: &Point) -> Point {
        self.with_ties(
            self.elements.iter().zip(&point.0).map(|(element, &value)| element.settled(value)).collect(),
        )
    }

    pub(crate) fn with_ties(&self, mut values: Vec<f64>) -> Point {
        for (index, element) in self.elements.iter().enumerate() {
            if let Some((leader, factor)) = element.tie {
                values[index] = element.settled(values[leader] * factor);
            }
        }
        Point(values)
    }

    pub fn unit(&self, point: &Point) -> Vec<f64> {
        self.free.iter().map(|&index| place_of(&self.elements[index].domain, point.0[index])).collect()
    }

    /// Moves a coordinate to the one place that stands for the value which the simulation would see.
    pub fn snap(&self, coordinate: usize, place: f64) -> f64 {
        let element = &self.elements[self.free[coordinate]];
        if matches!(element.domain, Domain::Real { .. }) && element.grid.is_none() {
            return into_unit_interval(place);
        }
        let value = element.value_at(place);
        let snapped = place_of(&element.domain, value);
        // Values can lie closer together than places can tell apart.
        if element.value_at(snapped) == value { snapped } else { into_unit_interval(place) }
    }

    pub fn contains(&self, point: &Point) -> bool {
        point.0.len() == self.elements.len()
            && self.elements.iter().zip(&point.0).all(|(element, &value)| element.domain.contains(value))
    }

    /// Every name that a placeholder or an expression can use.
    pub(crate) fn names(&self) -> HashMap<&str, Named> {
        let elements = self.elements.iter().enumerate();
        let mut names: HashMap<_, _> =
            elements.map(|(index, element)| (element.name.as_str(), Named::Element(index))).collect();
        let mut start = 0;
        for variable in &self.variables {
            if let Some(count) = variable.count {
                names.insert(&variable.name, Named::Array(start..start + count));
            }
            start += variable.count.unwrap_or(1);
        }
        names
    }

    /// Each element's name and value, as templates and CSV files have them.
    pub fn flat<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = (&'a str, Value)> {
        let named =
            |(element, &value): (&'a Element, &f64)| (element.name.as_str(), element.domain.json(value));
        self.elements.iter().zip(&point.0).map(named)
    }

    /// The variables as JSON and Python have them, with arrays for those that have a `count`.
    pub fn to_json(&self, point: &Point) -> Map<String, Value> {
        let mut values = self.flat(point).map(|(_, value)| value);
        let mut named = Map::new();
        for variable in &self.variables {
            let value = match variable.count {
                None => values.next().unwrap_or_default(),
                Some(count) => values.by_ref().take(count).collect(),
            };
            named.insert(variable.name.clone(), value);
        }
        named
    }

    fn domain(&self, coordinate: usize) -> &Domain {
        &self.elements[self.free[coordinate]].domain
    }
}

/// The ends of the axis, and whether it is logarithmic. Whole numbers own half a step on each side,
/// so that the first and the last are as likely as the others.
fn extent(domain: &Domain) -> (f64, f64, bool) {
    let (min, max) = domain.bounds();
    match *domain {
        Domain::Real { log, .. } => (min, max, log),
        Domain::Integer { log, .. } => (min - 0.5, max + 0.5, log),
        Domain::Choice { .. } => (min - 0.5, max + 0.5, false),
    }
}

fn into_unit_interval(place: f64) -> f64 {
    if place.is_nan() { 0.5 } else { place.clamp(0.0, 1.0) }
}

fn place_of(domain: &Domain, value: f64) -> f64 {
    let (low, high, log) = extent(domain);
    // Halving keeps the width of the widest ranges finite.
    let scaled = |value: f64| if log { value.ln() } else { value / 2.0 };
    into_unit_interval((scaled(value) - scaled(low)) / (scaled(high) - scaled(low)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::rounding::Rounding;
    use crate::variable::Tie;

    #[test]
    fn fixed_and_tied_variables_have_no_coordinate() {
        let tie = Some(Tie { to: "k".into(), factor: 0.5 });
        let half = Variable { tie, ..Variable::real("half", 1.0, 2.0, None) };
        let space =
            Space::new(&[half, Variable::real("g", 9.8, 9.8, None), Variable::real("k", 2.0, 4.0, None)]);
        assert_eq!(space.dimension(), 1);
        assert_eq!(space.point(&[0.5]), Point(vec![1.5, 9.8, 3.0]));
    }

    #[test]
    fn whole_numbers_are_equally_likely() {
        let space = Space::new(&[Variable::new("n", Domain::Integer { min: 1, max: 4, log: false }, None)]);
        let values = [0.0, 0.24, 0.26, 0.49, 0.51, 0.74, 0.76, 1.0].map(|place| space.point(&[place]).0[0]);
        assert_eq!(values, [1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0]);
    }

    fn roundings() -> impl Strategy<Value = Option<Rounding>> {
        prop::option::of(prop_oneof![
            (5..22_usize).prop_map(Rounding::Field),
            (0..12_usize).prop_map(Rounding::Decimals),
            (1..17_usize).prop_map(Rounding::Digits),
        ])
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_point_is_within_bounds_and_is_what_the_simulation_sees(
            min in -100.0..100.0_f64, width in 1e-3..1e3_f64, log: bool, rounding in roundings(),
            place in prop_oneof![Just(0.0), Just(1.0), Just(f64::NAN), -0.1..1.1],
        ) {
            let max = min + width;
            let mut variable = Variable::new("x", Domain::Real { min, max, log: log && min > 0.0 }, None);
            let rounding = rounding.filter(|rounding| rounding.within(min, max).is_some());
            variable.roundings.extend(rounding.map(|rounding| (0, rounding)));
            let space = Space::new(&[variable]);
            let (point, snapped) = (space.point(&[place]), space.snap(0, place));
            prop_assert!(space.contains(&point));
            prop_assert_eq!(&space.point(&[snapped]), &point);
            prop_assert_eq!(space.snap(0, snapped), snapped);
            if let Some(rounding) = rounding {
                prop_assert_eq!(rounding.apply(point.0[0]), Some(point.0[0]));
            }
        }
    }
}
