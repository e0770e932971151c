//! A log-normal random field of hydraulic conductivity, with a Gaussian covariance.
//!
//! It is a sum of random waves, and so a function of place: every grid sees the same aquifer.

use std::f64::consts::TAU;

use super::grid::Grid;
use super::site::Aquifer;

const WAVES: usize = 48;

/// The conductivity of each cell, in m/day.
pub(super) fn field(grid: &Grid, aquifer: &Aquifer) -> Vec<f64> {
    let mut state = aquifer.realization as u64;
    let waves: [[f64; 3]; WAVES] = std::array::from_fn(|_| {
        let wavenumber = 2.0 / aquifer.correlation_length * (-uniform(&mut state).ln()).sqrt();
        let direction = TAU * uniform(&mut state);
        [wavenumber * direction.cos(), wavenumber * direction.sin(), TAU * uniform(&mut state)]
    });
    let amplitude = aquifer.heterogeneity * (2.0 / WAVES as f64).sqrt();
    let mut field = grid.field(0.0);
    for (cell, [x, y]) in grid.cells() {
        let sum: f64 = waves.iter().map(|[kx, ky, phase]| (kx * x + ky * y + phase).cos()).sum();
        field[cell] = aquifer.conductivity * (amplitude * sum).exp();
    }
    field
}

/// SplitMix64, in (0, 1]. The aquifer is part of the problem, so it must never change with a dependency.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (((mixed ^ (mixed >> 31)) >> 11) + 1) as f64 / (1u64 << 53) as f64
}
