//! A box of the unit cube, with the uniform points that have been drawn in it.

use orebody_shared::space::Axis;

use crate::problem::{Random, Region};
use crate::solver::bisect;

/// Before a point is moved into the constraints on variables, which makes it less than uniform.
const DRAWS_PER_POINT: usize = 64;

pub(super) struct Cell {
    /// Each side holds its first end and not its second, unless that is 1. No level is cut in two.
    sides: Vec<(f64, f64)>,
    /// `None` stands for a draw that found no admissible point.
    points: Vec<Option<Vec<f64>>>,
    random: Random,
}

impl Cell {
    pub(super) fn whole(dimension: usize, random: Random) -> Self {
        Self { sides: vec![(0.0, 1.0); dimension], points: Vec::new(), random }
    }

    pub(super) fn volume(&self) -> f64 {
        self.sides.iter().map(|(from, to)| to - from).product()
    }

    pub(super) fn corners(&self, region: &Region) -> (Vec<f64>, Vec<f64>) {
        (0..self.sides.len()).map(|coordinate| self.ends(region, coordinate)).unzip()
    }

    fn ends(&self, region: &Region, coordinate: usize) -> (f64, f64) {
        match (region.axes()[coordinate], self.sides[coordinate]) {
            (Axis::Continuous, side) => side,
            (_, (from, to)) => (region.snap(coordinate, from), region.snap(coordinate, to.next_down())),
        }
    }

    fn contains(&self, unit: &[f64]) -> bool {
        self.sides.iter().zip(unit).all(|(&(from, to), &place)| from <= place && (place < to || to == 1.0))
    }

    /// Points are drawn when they are first asked for, and always in the same order.
    pub(super) fn point(&mut self, region: &Region, index: usize) -> Option<&[f64]> {
        while self.points.len() <= index {
            let point = self.draw(region);
            self.points.push(point);
        }
        self.points[index].as_deref()
    }

    fn draw(&mut self, region: &Region) -> Option<Vec<f64>> {
        let mut unit = Vec::new();
        for _ in 0..DRAWS_PER_POINT {
            unit = region.snapped(
                &self.sides.iter().map(|&(from, to)| self.random.between(from, to)).collect::<Vec<_>>(),
            );
            if self.contains(&unit) && region.admits(&unit) {
                return Some(unit);
            }
        }
        // A repair may leave the box, so it takes turns with moving back. It costs the square of the dimension.
        for _ in 0..(100 / unit.len()).clamp(1, 12) {
            let repaired = region.repair(&unit, &mut self.random);
            let inner = repaired.clone().map(|unit| region.slice_sample(unit, &mut self.random));
            if let Some(found) = inner.into_iter().chain(repaired.clone()).find(|it| self.contains(it)) {
                return Some(found);
            }
            for (coordinate, &(from, to)) in self.sides.iter().enumerate() {
                let kept =
                    repaired.as_ref().map(|it| it[coordinate]).filter(|place| (from..to).contains(place));
                unit[coordinate] = kept.unwrap_or_else(|| self.random.between(from, to));
            }
        }
        None
    }

    /// The longest side that can be cut. `None` if the box's diagonal is below this share of the cube's.
    pub(super) fn side_to_cut(&self, region: &Region, resolution: f64) -> Option<usize> {
        let length = |coordinate: usize| self.sides[coordinate].1 - self.sides[coordinate].0;
        let is_open =
            |&coordinate: &usize| matches!(self.ends(region, coordinate), (first, last) if first < last);
        let open: Vec<usize> = (0..self.sides.len()).filter(is_open).collect();
        let mean_square = open.iter().map(|&it| length(it).powi(2)).sum::<f64>() / self.sides.len() as f64;
        let longest = open.iter().map(|&it| length(it)).fold(0.0, f64::max);
        open.into_iter().find(|&it| length(it) >= 0.999 * longest && mean_square.sqrt() >= resolution)
    }

    /// The parts inherit the points that lie in them.
    pub(super) fn cut(mut self, region: &Region, coordinate: usize, parts: usize) -> Vec<Self> {
        let (from, to) = self.sides[coordinate];
        let (first, last) = self.ends(region, coordinate);
        let cut_at = |part: usize| {
            let place = from + (to - from) * part as f64 / parts as f64;
            if region.axes()[coordinate] == Axis::Continuous {
                return Some(place);
            }
            let level = region.snap(coordinate, place);
            let below =
                (level > first).then(|| bisect(from, place, |it| region.snap(coordinate, it) >= level));
            let above = (level < last).then(|| bisect(place, to, |it| region.snap(coordinate, it) > level));
            below.into_iter().chain(above).min_by(|a, b| (a - place).abs().total_cmp(&(b - place).abs()))
        };
        let mut edges: Vec<f64> =
            [from].into_iter().chain((1..parts).filter_map(cut_at)).chain([to]).collect();
        edges.dedup();
        let part = |side: &[f64]| {
            let mut part =
                Self { sides: self.sides.clone(), points: Vec::new(), random: self.random.split() };
            part.sides[coordinate] = (side[0], side[1]);
            part.points =
                self.points.extract_if(.., |it| it.as_ref().is_some_and(|it| part.contains(it))).collect();
            part
        };
        edges.windows(2).map(part).collect()
    }
}

#[cfg(test)]
mod tests {
    use orebody_shared::space::Space;
    use orebody_shared::variable::{Domain, Variable};

    use super::*;

    #[test]
    fn cutting_to_the_end_gives_each_whole_number_one_box() {
        for (max, log) in [(2, false), (7, false), (40, true)] {
            let space = Space::new(&[Variable::new("n", Domain::Integer { min: 1, max, log }, None)]);
            let region = Region::new(space.clone(), None);
            let (mut open, mut values, mut volume) =
                (vec![Cell::whole(1, Random::new(1, 0))], Vec::new(), 0.0);
            while let Some(mut cell) = open.pop() {
                if let Some(side) = cell.side_to_cut(&region, 0.0) {
                    open.extend(cell.cut(&region, side, 3).into_iter().rev());
                } else {
                    values.push(space.point(cell.point(&region, 0).unwrap()).0[0] as i64);
                    volume += cell.volume();
                }
            }
            assert_eq!(values, (1..=max).collect::<Vec<_>>());
            assert!((volume - 1.0).abs() < 1e-12);
        }
    }
}
