//! The space in which distances are measured: the unit cube, with each choice spread over a simplex.
//!
//! The order in which choices are listed means nothing, so all must be equally far apart.

use orebody_shared::space::Axis;

use crate::linalg::{Change, Moves};

/// A longer list keeps its single coordinate: a run cannot learn that many slopes anyway.
const MOST_SPREAD_CHOICES: u64 = 64;
/// The feature of the choice taken. It is as far from the origin as a face of the centred cube.
const TAKEN: f64 = 0.5;

pub(crate) struct Embedding {
    /// Where each coordinate's features begin, and where the last one's end.
    bounds: Vec<usize>,
}

impl Embedding {
    pub(crate) fn new(axes: &[Axis]) -> Self {
        let mut bounds = vec![0];
        for (coordinate, axis) in axes.iter().enumerate() {
            let features = match *axis {
                Axis::Unordered { levels: levels @ 3..=MOST_SPREAD_CHOICES } => levels as usize,
                _ => 1,
            };
            bounds.push(bounds[coordinate] + features);
        }
        Self { bounds }
    }

    /// Those of the unit cube.
    pub(crate) fn coordinates(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn dimension(&self) -> usize {
        self.bounds[self.coordinates()]
    }

    /// No point is farther than this from the origin.
    pub(crate) fn radius(&self) -> f64 {
        0.5 * (self.coordinates() as f64).sqrt()
    }

    pub(crate) fn point(&self, unit: &[f64]) -> Vec<f64> {
        let mut point = vec![0.0; self.dimension()];
        for (coordinate, &place) in unit.iter().enumerate() {
            let feature = self.feature(Change { coordinate, place });
            point[feature.coordinate] = feature.place;
        }
        point
    }

    pub(crate) fn moves(&self, moves: &Moves) -> Moves {
        if self.dimension() == self.coordinates() {
            return moves.shifted(-0.5);
        }
        let centre = moves.centre();
        let mut embedded = Moves::around(&self.point(centre));
        let mut features = Vec::new();
        for index in 0..moves.len() {
            for &change in moves.changes(index) {
                let taken = self.feature(change);
                let left = self.feature(Change { place: centre[change.coordinate], ..change });
                if left.coordinate != taken.coordinate {
                    features.push(Change { place: 0.0, ..left });
                }
                features.push(taken);
            }
            embedded.push(features.drain(..));
        }
        embedded
    }

    /// The one feature of a coordinate that need not be zero.
    fn feature(&self, Change { coordinate, place }: Change) -> Change {
        let first = self.bounds[coordinate];
        match self.bounds[coordinate + 1] - first {
            1 => Change { coordinate: first, place: place - 0.5 },
            levels => Change {
                coordinate: first + ((place * levels as f64) as usize).min(levels - 1),
                place: TAKEN,
            },
        }
    }
}
