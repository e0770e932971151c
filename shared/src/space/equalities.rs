//! Linear equalities of variables, Σ aᵢxᵢ = b, which hold by construction.
//!
//! Gaussian elimination solves each for one element, which then has no coordinate (Nocedal and Wright 2006,
//! §15.3). The map from the cube stays linear, so a model fits as well as without the equality. Where the solved
//! value is out of bounds or between steps, the point breaks the equality, and no strategy proposes it.

use std::collections::{BTreeMap, HashSet};

use super::refining::{Culprit, SpaceError};
use super::{Element, Point, Space};
use crate::variable::Domain;

/// As a share of the terms' sizes. A spreadsheet keeps 15 digits.
const ROUNDING: f64 = 1e-14;
/// What cancels to this share of its size is zero.
const CANCELLED: f64 = 1e-12;
const MOST_EQUALITIES: usize = 1000;

/// Σ coefficient × element + constant = 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Equality {
    pub(crate) terms: BTreeMap<usize, f64>,
    pub(crate) constant: f64,
    /// The sum of the sizes of what went into the constant.
    pub(crate) size: f64,
}

impl Equality {
    /// By how much the values miss it. Zero if that is only rounding.
    pub(crate) fn excess(&self, space: &Space, values: &[f64]) -> f64 {
        let (residual, size) = self.residual(|index| {
            values.get(index).map_or(f64::NAN, |&value| space.elements[index].number(value))
        });
        if residual.abs() <= ROUNDING * size { 0.0 } else { residual.abs() }
    }

    /// With the sum of the terms' sizes.
    pub(super) fn residual(&self, number: impl Fn(usize) -> f64) -> (f64, f64) {
        let terms = self.terms.iter().map(|(&index, coefficient)| coefficient * number(index));
        terms.fold((self.constant, self.size), |(sum, size), term| (sum + term, size + term.abs()))
    }

    pub(crate) fn add_term(&mut self, index: usize, coefficient: f64) {
        let sum = self.terms.remove(&index).unwrap_or(0.0) + coefficient;
        if sum.abs() > CANCELLED * coefficient.abs() || !sum.is_finite() {
            self.terms.insert(index, sum);
        }
    }

    pub(crate) fn add_constant(&mut self, constant: f64) {
        (self.constant, self.size) = (self.constant + constant, self.size + constant.abs());
    }

    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        other.terms.iter().for_each(|(&index, coefficient)| self.add_term(index, weight * coefficient));
        self.constant += weight * other.constant;
        self.size += weight.abs() * other.size;
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Equalities {
    /// As the job has them, but with tied elements in their leaders' terms.
    pub(super) stated: Vec<Equality>,
    /// Each element is worked out from free ones, and from those later in the list.
    solved: Vec<(usize, Equality)>,
}

impl Space {
    /// Each equality comes with the index of its constraint.
    pub(super) fn eliminate(&mut self, mut rows: Vec<(usize, Equality)>) -> Result<(), SpaceError> {
        if let Some(&(constraint, _)) = rows.get(MOST_EQUALITIES) {
            let message = format!("the job has more than {MOST_EQUALITIES} equalities");
            return Err(Culprit::Constraint(constraint).error(message, "work such values out in [derived]"));
        }
        for (_, row) in &mut rows {
            for (index, coefficient) in std::mem::take(&mut row.terms) {
                let (index, factor) = self.elements[index].tie.unwrap_or((index, 1.0));
                row.add_term(index, factor * coefficient);
            }
        }
        self.equalities.stated = rows.iter().map(|(_, row)| row.clone()).collect();
        self.check_feasible(&rows)?;
        self.tighten();

        // Conditions are settled before the equalities are solved.
        let conditions = self.conditions.iter();
        let barred: HashSet<usize> =
            conditions.flat_map(|it| it.elements.clone().chain(it.predicate.reads.clone())).collect();
        // The first are solved as they stand, so a row such as a = 2b inherits no rounding from a larger one.
        rows.sort_by(|a, b| a.1.size.total_cmp(&b.1.size));
        while !rows.is_empty() {
            let pivot = |row: &Equality| self.pivot(row, &barred);
            let is_continuous = |(_, row): &(usize, Equality)| {
                pivot(row).is_some_and(|index| self.elements[index].is_continuous())
            };
            let (constraint, row) = rows.remove(rows.iter().position(is_continuous).unwrap_or(0));
            let pivot = pivot(&row);
            self.check_solvable(&row, pivot)
                .map_err(|(message, help)| Culprit::Constraint(constraint).error(message, help))?;
            let Some(pivot) = pivot else { continue };
            for (_, other) in &mut rows {
                if let Some(coefficient) = other.terms.get(&pivot) {
                    other.add(-coefficient / row.terms[&pivot], &row);
                    other.terms.remove(&pivot);
                }
            }
            self.elements[pivot].is_solved = true;
            self.equalities.solved.push((pivot, row));
        }
        Ok(())
    }

    /// The element that can most often make up the rest: a continuous one on a linear scale, or else the one with
    /// the finest steps; and of those the one with the widest reach.
    fn pivot(&self, row: &Equality, barred: &HashSet<usize>) -> Option<usize> {
        let merit = |(&index, coefficient): (&usize, &f64)| {
            let element =
                Some(&self.elements[index]).filter(|it| it.is_free() && !barred.contains(&index))?;
            let step = if element.is_continuous() { 0.0 } else { element.step()? };
            let reach = coefficient.abs() * (element.range.1 - element.range.0);
            Some(((-coefficient.abs() * step, !element.is_logarithmic(), reach), index))
        };
        let merits = row.terms.iter().filter_map(merit);
        merits.reduce(|best, it| if it.0 >= best.0 { it } else { best }).map(|(_, index)| index)
    }

    /// An equality of discrete elements alone needs no pivot: it can be searched for, like any constraint.
    fn check_solvable(&self, row: &Equality, pivot: Option<usize>) -> Result<(), (String, &'static str)> {
        if pivot.is_some_and(|index| self.elements[index].is_continuous()) {
            return Ok(());
        }
        let varying = || row.terms.iter().filter(|&(&index, _)| self.elements[index].is_free());
        let is_real = |it: &&Element| matches!(it.domain, Domain::Real { .. }) && it.step().is_none();
        if let Some(element) = varying().map(|(&index, _)| &self.elements[index]).find(is_real) {
            let help = match element.is_continuous() {
                true => "it needs a real variable that has no `when`, and that no `when` names",
                false => {
                    "it needs a real variable that its placeholder does not round; remove a format, or widen a field"
                }
            };
            return Err((format!("the equality cannot be solved for `{}`", element.name), help));
        }
        // By Bézout's identity, sums of steps reach only the multiples of their greatest common divisor.
        let steps =
            varying().map(|(&index, coefficient)| Some(coefficient.abs() * self.elements[index].step()?));
        let Some(divisor) = steps.reduce(|a, b| Some(common_divisor(a?, b?))).unwrap_or(Some(0.0)) else {
            return Ok(());
        };
        let (residual, size) = row.residual(|it| self.elements[it].number(self.elements[it].value_at(0.0)));
        let missed = if divisor > 0.0 { residual - (residual / divisor).round() * divisor } else { residual };
        match missed.abs() <= 1e-9 * size + 1e-3 * divisor {
            true => Ok(()),
            false if divisor > 0.0 => Err((
                "no values in the variables' steps meet the equality".to_owned(),
                "give one a finer step",
            )),
            false => Err(("the equality contradicts the others".to_owned(), "remove one of them")),
        }
    }

    /// Works out the elements that equalities give.
    pub(super) fn solve(&self, values: &mut [f64]) {
        for (pivot, row) in self.equalities.solved.iter().rev() {
            values[*pivot] = 0.0;
            let (rest, size) = row.residual(|index| self.elements[index].number(values[index]));
            let coefficient = row.terms[pivot];
            values[*pivot] =
                self.elements[*pivot].settled(tidy(-rest / coefficient, size / coefficient.abs()));
        }
    }

    /// For each solved element, how far its equality would have it below its min, and above its max. These are
    /// the linear constraints that are left of the equalities.
    #[doc(hidden)]
    pub fn overshoots<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> {
        self.equalities.solved.iter().flat_map(|(pivot, row)| {
            let (residual, size) = row.residual(|index| self.elements[index].number(values[index]));
            let missed = if residual.abs() <= ROUNDING * size { 0.0 } else { residual };
            let (exact, (min, max)) =
                (values[*pivot] - missed / row.terms[pivot], self.elements[*pivot].domain.bounds());
            [min - exact, exact - max]
        })
    }

    pub(crate) fn meets_equalities(&self, point: &Point) -> bool {
        self.equalities.stated.iter().all(|row| row.excess(self, &point.0) == 0.0)
    }
}

/// The short decimal that a sum of terms of this size is but for rounding, so that 1 − 0.1 − 0.2 is 0.7.
pub(super) fn tidy(sum: f64, size: f64) -> f64 {
    let short = (sum * 1e9).round() / 1e9;
    if (short - sum).abs() <= 2.0 * f64::EPSILON * size { short } else { sum }
}

/// Euclid's algorithm, where a remainder that is only rounding counts as none.
fn common_divisor(mut a: f64, mut b: f64) -> f64 {
    let rounding = 1e-9 * a.min(b);
    while b > rounding {
        (a, b) = (b, (a - (a / b).round() * b).abs());
    }
    a
}
