//! Candidate points, each stored as the coordinates in which it differs from a common centre.

use std::ops::Range;

use super::squared_distance;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    pub coordinate: usize,
    pub place: f64,
}

#[derive(Clone)]
pub(crate) struct Moves {
    centre: Vec<f64>,
    /// Where each move's changes begin, and where the last one's end.
    bounds: Vec<usize>,
    changes: Vec<Change>,
}

impl Moves {
    pub(crate) fn around(centre: &[f64]) -> Self {
        Self { centre: centre.to_vec(), bounds: vec![0], changes: Vec::new() }
    }

    pub(crate) fn to(centre: &[f64], points: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let mut moves = Self::around(centre);
        points.into_iter().for_each(|point| moves.push_point(point.as_ref()));
        moves
    }

    /// A move names each coordinate at most once.
    pub(crate) fn push(&mut self, changes: impl IntoIterator<Item = Change>) {
        self.changes.extend(changes);
        self.bounds.push(self.changes.len());
    }

    pub(crate) fn push_point(&mut self, point: &[f64]) {
        let differing = (0..point.len()).filter(|&coordinate| point[coordinate] != self.centre[coordinate]);
        self.changes.extend(differing.map(|coordinate| Change { coordinate, place: point[coordinate] }));
        self.bounds.push(self.changes.len());
    }

    /// The parts share this centre.
    pub(crate) fn joined(centre: &[f64], parts: &[Self]) -> Self {
        let mut whole = Self::around(centre);
        whole.reserve(parts.iter().map(Self::len).sum(), parts.iter().map(|part| part.changes.len()).sum());
        parts.iter().for_each(|part| whole.append(part));
        whole
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let offset = self.changes.len();
        self.bounds.extend(other.bounds[1..].iter().map(|bound| bound + offset));
        self.changes.extend_from_slice(&other.changes);
    }

    pub(crate) fn reserve(&mut self, moves: usize, changes: usize) {
        self.bounds.reserve(moves);
        self.changes.reserve(changes);
    }

    /// With every coordinate of every point increased by the same amount.
    pub(crate) fn shifted(&self, shift: f64) -> Self {
        let change = |change: &Change| Change { place: change.place + shift, ..*change };
        Self {
            centre: self.centre.iter().map(|place| place + shift).collect(),
            bounds: self.bounds.clone(),
            changes: self.changes.iter().map(change).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn centre(&self) -> &[f64] {
        &self.centre
    }

    pub(crate) fn changes(&self, index: usize) -> &[Change] {
        &self.changes[self.bounds[index]..self.bounds[index + 1]]
    }

    pub(crate) fn point(&self, index: usize) -> Vec<f64> {
        let mut point = self.centre.clone();
        for change in self.changes(index) {
            point[change.coordinate] = change.place;
        }
        point
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.len()).map(|index| self.point(index))
    }

    /// From the points of some moves to one other point.
    pub(crate) fn squared_distances<'a>(
        &'a self,
        moves: Range<usize>,
        other: &'a [f64],
    ) -> impl Iterator<Item = f64> {
        let from_centre = squared_distance(&self.centre, other);
        let added = |&Change { coordinate, place }: &Change| {
            let home = self.centre[coordinate];
            (place - home) * (place + home - 2.0 * other[coordinate])
        };
        moves.map(move |index| (from_centre + self.changes(index).iter().map(added).sum::<f64>()).max(0.0))
    }
}
