//! What equalities leave of the variables' box: whether anything, how much of each side, and a point well inside.
//!
//! The point comes from Cimmino's (1938) averaged projections. Where there is none, their residuals weight the
//! equalities into one that the box cannot meet, which proves it (Farkas's lemma).

use super::equalities::{Equality, tidy};
use super::refining::{Culprit, SpaceError};
use super::{Element, Point, Space};
use crate::variable::Domain;

const MOST_PROJECTIONS: usize = 2000;
const TIGHTENING_SWEEPS: usize = 4;
/// As a share of the terms' sizes.
const SLACK: f64 = 1e-12;

impl Space {
    /// The middle of each range, moved as little as it takes to meet the equalities.
    #[doc(hidden)]
    pub fn centre(&self) -> Point {
        let mut values: Vec<f64> = self.elements.iter().map(|element| element.value_at(0.5)).collect();
        self.rest(&mut values);
        let mut ranges = self.number_ranges();
        let mut numbers: Vec<f64> =
            self.elements.iter().zip(&values).map(|(it, &value)| it.number(value)).collect();
        let conditional = self.conditions.iter().flat_map(|it| it.elements.clone());
        let choices = (0..values.len()).filter(|&index| self.elements[index].domain.is_choice());
        conditional.chain(choices).for_each(|index| ranges[index] = (numbers[index], numbers[index]));
        self.project(&mut numbers, &ranges);
        for index in (0..values.len()).filter(|&index| ranges[index].0 < ranges[index].1) {
            values[index] = self.elements[index].settled(numbers[index]);
        }
        self.completed(values)
    }

    pub(super) fn check_feasible(&self, rows: &[(usize, Equality)]) -> Result<(), SpaceError> {
        let ranges = self.number_ranges();
        let refuse = |constraint, what| {
            let message = format!("no values within the variables' bounds meet {what}");
            Err(Culprit::Constraint(constraint).error(message, "widen a bound, or change the equality"))
        };
        if let Some(&(constraint, _)) = rows.iter().find(|(_, row)| !can_hold(row, &ranges)) {
            return refuse(constraint, "the equality");
        }
        let mut numbers: Vec<f64> = ranges.iter().map(|(min, max)| min / 2.0 + max / 2.0).collect();
        let mut combined = Equality::default();
        for (weight, (_, row)) in self.project(&mut numbers, &ranges).into_iter().zip(rows) {
            combined.add(weight, row);
        }
        match rows.last() {
            Some(&(constraint, _)) if !can_hold(&combined, &ranges) => {
                refuse(constraint, "all the equalities")
            }
            _ => Ok(()),
        }
    }

    /// Cuts each range to what the others can make up for, so that little of the cube is wasted.
    pub(super) fn tighten(&mut self) {
        let mut ranges = self.number_ranges();
        for row in std::iter::repeat_n(&self.equalities.stated, TIGHTENING_SWEEPS).flatten() {
            let (least, most, size) = reach(row, &ranges);
            for (&index, &coefficient) in row.terms.iter().filter(|_| size.is_finite()) {
                let (element, (min, max)) = (&mut self.elements[index], ranges[index]);
                let (down, up) = if coefficient > 0.0 { (most, -least) } else { (-least, most) };
                let [down, up, slack] = [down, up, SLACK * size].map(|it| it / coefficient.abs());
                if !element.domain.is_choice() && down.min(up) < max - min - slack {
                    let [low, high] =
                        [max - down, min + up].map(|it| tidy(it, size / coefficient.abs()).max(min).min(max));
                    element.cut_to(low, high, slack);
                    ranges[index] = element.range;
                }
            }
        }
    }

    /// Moves the numbers towards the equalities, and gives the weight with which each still pulls.
    fn project(&self, numbers: &mut [f64], ranges: &[(f64, f64)]) -> Vec<f64> {
        let rows = &self.equalities.stated;
        let squared_width = |index: usize| (ranges[index].1 - ranges[index].0).powi(2);
        let pull = |row: &Equality, numbers: &[f64]| {
            let (residual, size) = row.residual(|index| numbers[index]);
            let norm: f64 = row.terms.iter().map(|(&index, it)| it * it * squared_width(index)).sum();
            if norm.is_normal() && residual.abs() > f64::EPSILON * size { residual / norm } else { 0.0 }
        };
        let mut pulls = Vec::new();
        for _ in 0..MOST_PROJECTIONS {
            pulls = rows.iter().map(|row| pull(row, numbers)).collect();
            if pulls.iter().all(|&pull| pull == 0.0) {
                break;
            }
            for (row, pull) in rows.iter().zip(&pulls) {
                for (&index, coefficient) in &row.terms {
                    numbers[index] -= pull * coefficient * squared_width(index) / rows.len() as f64;
                }
            }
            for &index in rows.iter().flat_map(|row| row.terms.keys()) {
                numbers[index] = numbers[index].max(ranges[index].0).min(ranges[index].1);
            }
        }
        pulls
    }

    /// The least and the greatest that each element can count as in an expression.
    fn number_ranges(&self) -> Vec<(f64, f64)> {
        let of = |element: &Element| match element.domain {
            Domain::Choice { .. } => {
                let numbers =
                    (element.range.0 as usize..=element.range.1 as usize).map(|it| element.number(it as f64));
                numbers.fold((f64::NAN, f64::NAN), |(min, max), it| (it.min(min), it.max(max)))
            }
            _ => element.range,
        };
        self.elements.iter().map(of).collect()
    }
}

impl Element {
    /// To its values between these two, which are right to within `slack`.
    fn cut_to(&mut self, min: f64, max: f64, slack: f64) {
        let inwards = |bound: f64, way: f64| match (self.settled(bound), self.step()) {
            (outside, Some(step)) if (bound - outside) * way > slack => self.settled(outside + way * step),
            (nearest, _) => nearest,
        };
        let (min, max) = (inwards(min, 1.0), inwards(max, -1.0));
        let is_one_value = max - min <= slack && self.step().is_none_or(|step| max - min < step / 2.0);
        // Of two that differ by rounding, a bound of the user's own is the exact one.
        let only = if max == self.range.1 { max } else { min };
        self.range = if is_one_value { (only, only) } else { (min, max) };
    }
}

/// The least and the greatest residual within the ranges, and the size of its terms.
fn reach(row: &Equality, ranges: &[(f64, f64)]) -> (f64, f64, f64) {
    let end =
        |sign: f64| row.residual(|it| if sign * row.terms[&it] > 0.0 { ranges[it].1 } else { ranges[it].0 });
    let (least, most) = (end(-1.0), end(1.0));
    (least.0, most.0, least.1.max(most.1))
}

fn can_hold(row: &Equality, ranges: &[(f64, f64)]) -> bool {
    let (least, most, size) = reach(row, ranges);
    !(least > SLACK * size || most < -SLACK * size)
}
