//! Advection and dispersion of one dissolved species, by explicit finite volumes.
//!
//! Advection is Lax–Wendroff with the monotonized central limiter: second order, and free of oscillations.
//! Dispersion uses Bear's full tensor. Where water enters the grid, the concentration on the edge is the one
//! in the field's margin. Where it leaves, it takes its concentration along.

use super::flow::Flow;
use super::grid::{Face, Grid};
use super::site::Aquifer;

/// Smaller concentrations become zero before they reach subnormal numbers, which are slow.
const NEGLIGIBLE: f64 = 1e-60;

/// One time step in one flow. Its amounts are changes of one cell's concentration.
pub(super) struct Transport {
    grid: Grid,
    faces: [Faces; 2],
    source: Vec<f64>,
    flux: [Vec<f64>; 2],
}

/// The faces across one axis.
struct Faces {
    /// The signed share of a cell's content that the water carries through.
    courant: Vec<f64>,
    /// The weight of the limited slope.
    slope: Vec<f64>,
    /// Dispersion by the gradient through the face, and by the gradient along it.
    normal: Vec<f64>,
    cross: Vec<f64>,
}

/// The longest step, in days, that is stable in any flow within `envelope`, without retardation.
pub(super) fn stable_step(grid: &Grid, aquifer: &Aquifer, envelope: &Flow) -> f64 {
    // Equal dispersivities bound the tensor whichever way the water flows.
    let widest = aquifer.dispersivity.max(aquifer.transverse_dispersivity);
    let aquifer = Aquifer { dispersivity: widest, transverse_dispersivity: widest, ..*aquifer };
    let per_day = 1.0 / pore_volume(grid, &aquifer);
    let faces = [0, 1].map(|axis| Faces::new(grid, &aquifer, envelope, axis, per_day));
    // The limiter may double what leaves a cell, and at most half of all the water moved there leaves it.
    let exchange = |cell: usize| {
        let sides = [0, 1].into_iter().flat_map(|axis| [(axis, cell), (axis, cell - grid.strides[axis])]);
        let through: f64 = sides.map(|(axis, at)| faces[axis].courant[at] + faces[axis].normal[at]).sum();
        through + envelope.injection[cell] * per_day
    };
    1.0 / grid.cells().map(|(cell, _)| exchange(cell)).fold(0.0, f64::max)
}

/// Of one cell, in m³.
pub(super) fn pore_volume(grid: &Grid, aquifer: &Aquifer) -> f64 {
    grid.cell_area() * aquifer.thickness * aquifer.porosity
}

impl Transport {
    /// `days` is the time step divided by the species' retardation. The wells' water holds `injected`.
    pub(super) fn new(grid: &Grid, aquifer: &Aquifer, flow: &Flow, days: f64, injected: f64) -> Self {
        let scale = days / pore_volume(grid, aquifer);
        Self {
            grid: *grid,
            faces: [0, 1].map(|axis| Faces::new(grid, aquifer, flow, axis, scale)),
            source: flow.injection.iter().map(|rate| rate * injected * scale).collect(),
            flux: [grid.field(0.0), grid.field(0.0)],
        }
    }

    /// Takes one step, and returns what left through the west and east edges, less what entered there.
    pub(super) fn advance(&mut self, field: &mut [f64]) -> f64 {
        for axis in 0..2 {
            self.faces[axis].fluxes(&self.grid, axis, field, &mut self.flux[axis]);
        }
        let mut outflow = 0.0;
        for row in self.grid.rows() {
            let (start, count) = (row.start, row.len());
            let [west, east] = [start - 1, start].map(|at| &self.flux[0][at..][..count]);
            let [south, north] = [start - self.grid.strides[1], start].map(|at| &self.flux[1][at..][..count]);
            let (source, cells) = (&self.source[start..][..count], &mut field[start..][..count]);
            for i in 0..count {
                let next = cells[i] + (west[i] - east[i]) + (south[i] - north[i]) + source[i];
                cells[i] = if next.abs() < NEGLIGIBLE { 0.0 } else { next };
            }
            outflow += east[count - 1] - west[0];
        }
        outflow
    }
}

impl Faces {
    /// `scale` turns a discharge into the share of a cell's content that it moves in a step.
    fn new(grid: &Grid, aquifer: &Aquifer, flow: &Flow, axis: usize, scale: f64) -> Self {
        let zeros = || grid.field(0.0);
        let mut faces = Self { courant: zeros(), slope: zeros(), normal: zeros(), cross: zeros() };
        let last = grid.counts[axis];
        for face in grid.faces(axis) {
            let Face { index, along, across } = face;
            let courant = flow.discharge[axis][index] * scale;
            let sideways = sideways_discharge(grid, flow, axis, index) * scale;
            let [normal, cross] = dispersion(grid, aquifer, axis, courant, sideways);
            let cells_upstream = if courant > 0.0 { along } else { last - along };
            faces.courant[index] = courant;
            if along == 0 || along == last {
                // The edge is half a cell away.
                let enters = cells_upstream == 0 && courant != 0.0;
                faces.normal[index] = if enters { 2.0 * normal } else { 0.0 };
                continue;
            }
            faces.normal[index] = normal;
            // Next to an edge, only water that enters there brings a concentration to take a slope from.
            let edge = if courant > 0.0 { index - grid.strides[axis] } else { index + grid.strides[axis] };
            if cells_upstream >= 2 || flow.discharge[axis][edge] * courant > 0.0 {
                faces.slope[index] = 0.5 * courant.abs() * (1.0 - courant.abs());
            }
            if across > 0 && across + 1 < grid.counts[1 - axis] {
                // The second term is Lax–Wendroff's for oblique flow. The difference spans four cells.
                faces.cross[index] = (cross + 0.5 * courant * sideways) / 4.0;
            }
        }
        faces
    }

    /// One run over the flat field, margins included, so that the compiler can vectorize it.
    fn fluxes(&self, grid: &Grid, axis: usize, field: &[f64], flux: &mut [f64]) {
        let (ahead, aside) = (grid.strides[axis], grid.strides[1 - axis]);
        let start = grid.index(0, 0) - ahead;
        let count = grid.index(grid.counts[0], grid.counts[1] - 1) - start;
        let cells = |first: usize| &field[first..][..count];
        let (behind, before) = (cells(start - ahead), cells(start));
        let (after, beyond) = (cells(start + ahead), cells(start + 2 * ahead));
        let (left_before, left_after) = (cells(start + aside), cells(start + ahead + aside));
        let (right_before, right_after) = (cells(start - aside), cells(start + ahead - aside));
        let (courant, slope) = (&self.courant[start..][..count], &self.slope[start..][..count]);
        let (normal, cross) = (&self.normal[start..][..count], &self.cross[start..][..count]);
        let flux = &mut flux[start..][..count];
        for i in 0..count {
            let rise = after[i] - before[i];
            let (forward, backward) = (before[i] - behind[i], beyond[i] - after[i]);
            let (upstream, upstream_rise) =
                if courant[i] > 0.0 { (before[i], forward) } else { (after[i], backward) };
            let sideways = (left_before[i] + left_after[i]) - (right_before[i] + right_after[i]);
            flux[i] = courant[i] * upstream + slope[i] * limited(upstream_rise, rise)
                - normal[i] * rise
                - cross[i] * sideways;
        }
    }
}

/// The discharge along a face: the mean of the four faces that touch it.
fn sideways_discharge(grid: &Grid, flow: &Flow, axis: usize, face: usize) -> f64 {
    let (ahead, aside) = (grid.strides[axis], grid.strides[1 - axis]);
    let touching = [face, face + ahead, face - aside, face + ahead - aside];
    touching.iter().map(|&at| flow.discharge[1 - axis][at]).sum::<f64>() / 4.0
}

/// What disperses through a face for a unit difference between cells through it, and along it.
/// It is in the units of the two discharges.
fn dispersion(grid: &Grid, aquifer: &Aquifer, axis: usize, through: f64, along: f64) -> [f64; 2] {
    let (length, width) = (grid.spacing[axis], grid.spacing[1 - axis]);
    let (through, along) = (through / width, along / length);
    let speed = (through * through + along * along).sqrt();
    if speed == 0.0 {
        return [0.0; 2];
    }
    let (longitudinal, transverse) = (aquifer.dispersivity, aquifer.transverse_dispersivity);
    let normal = (longitudinal * through * through + transverse * along * along) / speed;
    let cross = (longitudinal - transverse) * through * along / speed;
    [normal * width / length, cross]
}

/// The mean of two rises, but at most twice the smaller one, and zero at an extremum.
#[inline]
fn limited(first: f64, second: f64) -> f64 {
    let mean = 0.5 * (first + second);
    let highest = larger(2.0 * smaller(first, second), 0.0);
    let lowest = smaller(2.0 * larger(first, second), 0.0);
    smaller(larger(mean, lowest), highest)
}

// `f64::min` and `f64::max` also handle NaN, which costs several more instructions.
#[inline]
pub(super) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
