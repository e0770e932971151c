//! The part of the unit cube that may be proposed: its discrete levels and its constraints on variables.

mod fill;
mod repair;

use std::hash::{DefaultHasher, Hasher};

use orebody_shared::space::{Axis, Space};

use crate::problem::{Precheck, Random};
pub(crate) use fill::fill;

/// The same for two places exactly when the simulation would see the same values. It is never stored.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Fingerprint(u64);

pub(crate) struct Region {
    space: Space,
    axes: Vec<Axis>,
    precheck: Option<Precheck>,
}

pub(crate) fn axes_of(space: &Space) -> Vec<Axis> {
    (0..space.dimension()).map(|coordinate| space.axis(coordinate)).collect()
}

impl Region {
    pub(crate) fn new(space: Space, precheck: Option<Precheck>) -> Self {
        Self { axes: axes_of(&space), space, precheck }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(crate) fn coordinates(&self, is_wanted: impl Fn(Axis) -> bool) -> Vec<usize> {
        (0..self.dimension()).filter(|&coordinate| is_wanted(self.axes[coordinate])).collect()
    }

    pub(crate) fn snap(&self, coordinate: usize, place: f64) -> f64 {
        self.space.snap(coordinate, place)
    }

    pub(crate) fn snapped(&self, unit: &[f64]) -> Vec<f64> {
        unit.iter().enumerate().map(|(coordinate, &place)| self.snap(coordinate, place)).collect()
    }

    pub(crate) fn uniform(&self, random: &mut Random) -> Vec<f64> {
        (0..self.dimension()).map(|coordinate| self.snap(coordinate, random.uniform())).collect()
    }

    /// The next level above (`direction` 1) or below (-1), or a tiny step along a continuous axis.
    pub(crate) fn neighbour(&self, coordinate: usize, place: f64, direction: f64) -> Option<f64> {
        let start = self.snap(coordinate, place);
        let mut step = match self.axes[coordinate] {
            Axis::Continuous => 1e-7,
            // On a log scale the last level is narrower than the average, by a factor below 64.
            Axis::Ordered { levels } | Axis::Unordered { levels } => 1.0 / (128.0 * levels as f64),
        };
        while step < 2.0 {
            let next = self.snap(coordinate, start + direction * step);
            if next != start {
                return Some(next);
            }
            step *= 2.0;
        }
        None
    }

    pub(crate) fn has_precheck(&self) -> bool {
        self.precheck.is_some()
    }

    /// Of the constraints on variables alone. Infinite where they cannot be worked out.
    pub(crate) fn violation(&self, unit: &[f64]) -> f64 {
        let violation = self.precheck.as_ref().map_or(0.0, |precheck| precheck(&self.space.point(unit)));
        if violation.is_nan() { f64::INFINITY } else { violation.max(0.0) }
    }

    pub(crate) fn admits(&self, unit: &[f64]) -> bool {
        self.violation(unit) == 0.0
    }

    pub(crate) fn fingerprint(&self, unit: &[f64]) -> Fingerprint {
        let mut hasher = DefaultHasher::new();
        for value in self.space.point(unit).0 {
            hasher.write_u64(value.to_bits());
        }
        Fingerprint(hasher.finish())
    }
}
