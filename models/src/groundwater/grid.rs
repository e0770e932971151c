//! A rectangular grid of cells.
//!
//! A field is one flat vector, with a margin of unused cells around the grid, so that a stencil needs no
//! test for edges. A face has the index of the cell before it.

use std::ops::Range;

/// x and y, in metres.
pub(super) type Place = [f64; 2];

const MARGIN: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Grid {
    /// Along x and y.
    pub counts: [usize; 2],
    pub extent: [f64; 2],
    pub spacing: [f64; 2],
    /// From a cell's index to its neighbour's, along x and y.
    pub strides: [usize; 2],
}

/// A face across some axis.
#[derive(Clone, Copy)]
pub(super) struct Face {
    pub index: usize,
    /// From 0, on the near edge of the grid, to the number of cells, on the far edge.
    pub along: usize,
    /// The row or column of cells that it lies in.
    pub across: usize,
}

impl Grid {
    pub(super) fn new(counts: [usize; 2], extent: [f64; 2]) -> Self {
        let spacing = [0, 1].map(|axis| extent[axis] / counts[axis] as f64);
        Self { counts, extent, spacing, strides: [1, counts[0] + 2 * MARGIN] }
    }

    pub(super) fn field(&self, value: f64) -> Vec<f64> {
        vec![value; self.strides[1] * (self.counts[1] + 2 * MARGIN)]
    }

    pub(super) fn cell_area(&self) -> f64 {
        self.spacing[0] * self.spacing[1]
    }

    pub(super) fn index(&self, column: usize, row: usize) -> usize {
        (row + MARGIN) * self.strides[1] + column + MARGIN
    }

    /// The indexes of each row's cells.
    pub(super) fn rows(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let grid = *self;
        (0..grid.counts[1]).map(move |row| grid.index(0, row)..grid.index(grid.counts[0], row))
    }

    /// Each cell's index and centre, column by column.
    pub(super) fn cells(&self) -> impl Iterator<Item = (usize, Place)> + use<> {
        let grid = *self;
        let centre = move |axis: usize, number: usize| (number as f64 + 0.5) * grid.spacing[axis];
        (0..grid.counts[0]).flat_map(move |column| {
            (0..grid.counts[1]).map(move |row| (grid.index(column, row), [centre(0, column), centre(1, row)]))
        })
    }

    pub(super) fn faces(&self, axis: usize) -> impl Iterator<Item = Face> + use<> {
        let Self { counts, strides, .. } = *self;
        let first = self.index(0, 0) - strides[axis];
        (0..counts[1 - axis]).flat_map(move |across| {
            let start = first + across * strides[1 - axis];
            (0..=counts[axis]).map(move |along| Face { index: start + along * strides[axis], along, across })
        })
    }

    /// The four cells around a place, with bilinear weights. They keep a well in its place on any grid.
    pub(super) fn around(&self, place: Place) -> [(usize, f64); 4] {
        let [(column, right), (row, up)] = [0, 1].map(|axis| {
            let last = self.counts[axis] - 1;
            let position = (place[axis] / self.spacing[axis] - 0.5).clamp(0.0, last as f64);
            let before = (position as usize).min(last - 1);
            (before, position - before as f64)
        });
        [
            (self.index(column, row), (1.0 - right) * (1.0 - up)),
            (self.index(column + 1, row), right * (1.0 - up)),
            (self.index(column, row + 1), (1.0 - right) * up),
            (self.index(column + 1, row + 1), right * up),
        ]
    }

    pub(super) fn sample(&self, field: &[f64], place: Place) -> f64 {
        self.around(place).iter().map(|&(cell, weight)| weight * field[cell]).sum()
    }

    pub(super) fn total(&self, field: &[f64]) -> f64 {
        self.rows().flat_map(|row| &field[row]).sum()
    }
}
