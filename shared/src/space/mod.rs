//! The one mapping between the unit cube, where strategies work, and the values that simulations see.

mod conditions;
mod element;
mod equalities;
mod named;
mod polytope;
mod refining;
mod steps;

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::conditions::Condition;
pub use self::element::Element;
use self::element::into_unit_interval;
use self::equalities::Equalities;
pub(crate) use self::equalities::Equality;
pub(crate) use self::refining::Culprit;
pub use self::refining::{Rules, SpaceError};
use crate::outcome::Score;
use crate::variable::Variable;

/// Ends the place, and the constraints, of a point that the space does not [include](Space::includes), such as
/// one from before a bound was narrowed. So its result is infeasible, and never the best.
#[doc(hidden)]
pub const OUTSIDE: f64 = f64::MAX;

/// One number for each element of each variable, in the job's order. A choice is its index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point(pub Vec<f64>);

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

/// The unit cube has a coordinate for each element that is [free](Element::is_free).
#[derive(Clone, Debug)]
pub struct Space {
    variables: Vec<Variable>,
    elements: Vec<Element>,
    free: Vec<usize>,
    conditions: Vec<Condition>,
    equalities: Equalities,
}

impl Space {
    /// Of the variables alone. A job's own is [`crate::spec::Job::space`].
    pub fn new(variables: &[Variable]) -> Self {
        let mut elements: Vec<Element> = Vec::new();
        let mut ties = Vec::new();
        for variable in variables {
            for (index, name) in variable.element_names().into_iter().enumerate() {
                ties.extend(variable.tie.as_ref().map(|tie| (elements.len(), tie)));
                elements.push(Element::new(name, &variable.domain, variable.roundings.get(&index)));
            }
        }
        for (index, tie) in ties {
            let leader = elements.iter().position(|element| element.name == tie.to);
            elements[index].tie = leader.map(|leader| (leader, tie.factor));
        }
        let free = (0..elements.len()).filter(|&index| elements[index].is_free()).collect();
        Self {
            variables: variables.to_vec(),
            elements,
            free,
            conditions: Vec::new(),
            equalities: Equalities::default(),
        }
    }

    /// The dimension of the unit cube. It is zero when every variable is fixed.
    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    pub fn axis(&self, coordinate: usize) -> Axis {
        self.elements[self.free[coordinate]].axis()
    }

    /// The values at a place in the unit cube. They are within their bounds, whatever the place.
    pub fn point(&self, unit: &[f64]) -> Point {
        let Point(mut values) = self.lowest();
        for (&index, &place) in self.free.iter().zip(unit) {
            values[index] = self.elements[index].value_at(place);
        }
        self.completed(values)
    }

    pub(crate) fn lowest(&self) -> Point {
        Point(self.elements.iter().map(|element| element.value_at(0.0)).collect())
    }

    /// With the values that follow from the free ones.
    fn completed(&self, mut values: Vec<f64>) -> Point {
        self.rest(&mut values);
        self.solve(&mut values);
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
        self.free
            .iter()
            .map(|&index| into_unit_interval(self.elements[index].place_of(point.0[index])))
            .collect()
    }

    /// As [`Self::unit`], for a point that may be [`OUTSIDE`]. Its place may then lie beyond the cube, and is
    /// infinitely far away if it differs in what the cube has no coordinate for.
    #[doc(hidden)]
    pub fn locate(&self, point: &Point) -> Vec<f64> {
        let mut point = point.clone();
        self.rest(&mut point.0);
        if self.includes(&point) {
            return self.unit(&point);
        }
        let is_spanned =
            |(it, &value): (&Element, &f64)| it.varies() || it.tie.is_some() || value == it.range.0;
        let has_place = self.meets_equalities(&point) && self.elements.iter().zip(&point.0).all(is_spanned);
        let place = |&index: &usize| {
            let place = self.elements[index].place_of(point.0[index]);
            if has_place && place.is_finite() { place } else { OUTSIDE }
        };
        self.free.iter().map(place).chain([OUTSIDE]).collect()
    }

    /// Marks the score of a point that is [`OUTSIDE`].
    #[doc(hidden)]
    pub fn confine(&self, point: &Point, mut score: Score) -> Score {
        score.constraints.extend((!self.includes(point)).then_some(OUTSIDE));
        score
    }

    /// Moves a coordinate to the one place that stands for the value which the simulation would see.
    pub fn snap(&self, coordinate: usize, place: f64) -> f64 {
        self.elements[self.free[coordinate]].snap(place)
    }

    /// The value at a place along a coordinate, were its variable in use.
    #[doc(hidden)]
    pub fn value_at(&self, coordinate: usize, place: f64) -> f64 {
        self.elements[self.free[coordinate]].value_at(place)
    }

    /// Whether formulas shape it, as conditions or equalities.
    #[doc(hidden)]
    pub fn has_formulas(&self) -> bool {
        !self.conditions.is_empty() || !self.equalities.stated.is_empty()
    }

    /// Whether the point is within the bounds, on the steps, and meets the equalities.
    #[doc(hidden)]
    pub fn includes(&self, point: &Point) -> bool {
        let mut point = point.clone();
        if point.0.len() == self.elements.len() {
            self.rest(&mut point.0);
        }
        self.contains(&point) && self.is_on_steps(&point) && self.meets_equalities(&point)
    }

    pub(crate) fn is_on_steps(&self, point: &Point) -> bool {
        self.elements.iter().zip(&point.0).all(|(element, &value)| element.on_step(value).is_some())
    }

    /// Whether the point is within the bounds.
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
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::rounding::Rounding;
    use crate::variable::{Domain, Tie};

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
