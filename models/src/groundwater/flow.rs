//! Steady Darcy flow in a confined aquifer, by finite volumes.
//!
//! The head is fixed on the west and east edges, and no water crosses the north and south ones. Flow is
//! linear in the wells' rates, so it is solved once for each well, and superposed for each period.

use super::banded::{Banded, Cholesky};
use super::conductivity;
use super::grid::{Grid, Place};
use super::site::Aquifer;

#[derive(Clone)]
pub(super) struct Flow {
    /// In metres above the east edge's.
    pub head: Vec<f64>,
    /// Through the faces across x and y, in m³/day.
    pub discharge: [Vec<f64>; 2],
    /// Into each cell, in m³/day.
    pub injection: Vec<f64>,
}

pub(super) struct Flows {
    natural: Flow,
    /// What one m³/day at each well adds.
    per_well: Vec<Flow>,
}

impl Flows {
    pub(super) fn solve(grid: &Grid, aquifer: &Aquifer, wells: &[Place]) -> Self {
        let equations = Equations::new(grid, aquifer);
        let well = |&place: &Place| {
            let mut injection = grid.field(0.0);
            grid.around(place).into_iter().for_each(|(cell, weight)| injection[cell] = weight);
            equations.solve(0.0, injection)
        };
        Self {
            natural: equations.solve(aquifer.gradient * grid.extent[0], grid.field(0.0)),
            per_well: wells.iter().map(well).collect(),
        }
    }

    /// The flow with these rates, one for each well.
    pub(super) fn at(&self, rates: &[f64]) -> Flow {
        self.superpose(rates, |value| value)
    }

    /// Discharges that are at least as large, on every face, as any rates up to `max_rate` can cause.
    pub(super) fn envelope(&self, max_rate: f64) -> Flow {
        self.superpose(&vec![max_rate; self.per_well.len()], f64::abs)
    }

    fn superpose(&self, rates: &[f64], term: impl Fn(f64) -> f64) -> Flow {
        let sum = |part: fn(&Flow) -> &Vec<f64>| {
            let mut total: Vec<f64> = part(&self.natural).iter().map(|&value| term(value)).collect();
            for (well, rate) in self.per_well.iter().zip(rates) {
                total.iter_mut().zip(part(well)).for_each(|(total, unit)| *total += term(rate * unit));
            }
            total
        };
        Flow {
            head: sum(|flow| &flow.head),
            discharge: [sum(|flow| &flow.discharge[0]), sum(|flow| &flow.discharge[1])],
            injection: sum(|flow| &flow.injection),
        }
    }
}

/// The water balance of every cell. Unknowns are numbered column by column, as [`Grid::cells`] has them.
struct Equations {
    grid: Grid,
    /// Discharge for each metre of head across a face, in m²/day.
    conductance: [Vec<f64>; 2],
    factor: Cholesky,
}

impl Equations {
    fn new(grid: &Grid, aquifer: &Aquifer) -> Self {
        let conductivity = conductivity::field(grid, aquifer);
        let conductance = [0, 1].map(|axis| conductances(grid, axis, &conductivity, aquifer.thickness));
        let [columns, rows] = grid.counts;
        let mut matrix = Banded::zeros(columns * rows, rows);
        for (unknown, (cell, _)) in grid.cells().enumerate() {
            let [west, south] = [0, 1].map(|axis| conductance[axis][cell - grid.strides[axis]]);
            matrix.add(unknown, unknown, west + south + conductance[0][cell] + conductance[1][cell]);
            if unknown >= rows {
                matrix.add(unknown, unknown - rows, -west);
            }
            if unknown % rows > 0 {
                matrix.add(unknown, unknown - 1, -south);
            }
        }
        Self { grid: *grid, conductance, factor: matrix.factorize() }
    }

    fn solve(&self, west_head: f64, injection: Vec<f64>) -> Flow {
        let grid = &self.grid;
        let mut head = grid.field(0.0);
        let mut unknowns: Vec<f64> = grid.cells().map(|(cell, _)| injection[cell]).collect();
        for face in grid.faces(0).filter(|face| face.along == 0) {
            head[face.index] = west_head;
            unknowns[face.across] += self.conductance[0][face.index] * west_head;
        }
        self.factor.solve(&mut unknowns);
        grid.cells().zip(unknowns).for_each(|((cell, _), solved)| head[cell] = solved);
        let discharge = [0, 1].map(|axis| {
            let mut discharge = grid.field(0.0);
            for face in grid.faces(axis) {
                let fall = head[face.index] - head[face.index + grid.strides[axis]];
                discharge[face.index] = self.conductance[axis][face.index] * fall;
            }
            discharge
        });
        Flow { head, discharge, injection }
    }
}

fn conductances(grid: &Grid, axis: usize, conductivity: &[f64], thickness: f64) -> Vec<f64> {
    let area = thickness * grid.spacing[1 - axis];
    let half_cell = |cell: usize| grid.spacing[axis] / 2.0 / (conductivity[cell] * area);
    let mut conductance = grid.field(0.0);
    for face in grid.faces(axis) {
        let before = (face.along > 0).then(|| half_cell(face.index));
        let after = (face.along < grid.counts[axis]).then(|| half_cell(face.index + grid.strides[axis]));
        conductance[face.index] = match (before, after) {
            (Some(before), Some(after)) => 1.0 / (before + after),
            (Some(inside), None) | (None, Some(inside)) if axis == 0 => 1.0 / inside,
            _ => 0.0,
        };
    }
    conductance
}
