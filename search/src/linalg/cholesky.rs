//! A Cholesky factor that grows by rows (Golub and Van Loan, §4.2): for A = L Lᵀ and a new row [aᵀ, α] of A,
//!
//! l = L⁻¹ a, λ = √(α − lᵀ l).
//!
//! It is written by hand because nalgebra copies the whole factor for each new row, and solves for one side at a
//! time without the CPU's wide vectors. `examples/kernels.rs` measures both.
//!
//! Each entry comes from the same operations however the rows were grouped and on whichever thread, so a
//! factor that is rebuilt at once equals, bit for bit, one that grew a round at a time.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::{Matrix, gram, vectorized};

/// The most new rows that share one reading of the old ones.
const PANEL: usize = 8;
/// A row's sum is done in vectors up to a multiple of this, and in single numbers from there.
const STRETCH: usize = 8;
/// With fewer rows, threads cost more than they save.
const FEWEST_ROWS_FOR_THREADS: usize = 384;

#[derive(Default)]
pub(crate) struct IncrementalCholesky {
    /// Row `i` has `i` entries left of the diagonal, and then the diagonal's reciprocal.
    rows: Vec<Vec<f64>>,
}

impl IncrementalCholesky {
    /// Takes further rows of the matrix, each up to and including its diagonal, and says if all were independent.
    ///
    /// A row whose pivot is below `least_pivot` of its diagonal repeats what earlier rows say. It is left out
    /// of the system, and its unknown is zero.
    pub(crate) fn extend(&mut self, mut rows: Vec<Vec<f64>>, least_pivot: impl Fn(f64) -> f64) -> bool {
        let (arch, old, mut independent) = (Arch::new(), self.rows.len(), true);
        self.in_panels(&mut rows, |panel| arch.dispatch(Forward { factor: &self.rows, panel }));
        for mut row in rows {
            arch.dispatch(Forward { factor: &self.rows[old..], panel: &mut [&mut row[..]] });
            let Some((diagonal, left)) = row.split_last_mut() else { continue };
            let pivot = *diagonal - left.iter().map(|entry| entry * entry).sum::<f64>();
            if pivot >= least_pivot(*diagonal) {
                *diagonal = 1.0 / pivot.sqrt();
            } else {
                row.fill(0.0);
                independent = false;
            }
            self.rows.push(row);
        }
        independent
    }

    /// Of the matrix, without the rows that were left out.
    pub(crate) fn log_determinant(&self) -> f64 {
        let reciprocals = self.rows.iter().filter_map(|row| row.last().filter(|&&it| it > 0.0));
        -2.0 * reciprocals.map(|&it| libm::log(it)).sum::<f64>()
    }

    /// Multiplies each column by L⁻¹. Shorter columns use its leading rows.
    pub(crate) fn whiten(&self, mut sides: Matrix) -> Matrix {
        let factor = &self.rows[..sides.nrows()];
        self.in_panels(&mut columns(&mut sides), |panel| Arch::new().dispatch(Forward { factor, panel }));
        sides
    }

    /// Multiplies one side by L⁻¹, given that its entries before `first` have been.
    pub(crate) fn whiten_from(&self, first: usize, side: &mut [f64]) {
        Arch::new().dispatch(Forward { factor: &self.rows[first..], panel: &mut [side] });
    }

    /// Multiplies each column by the matrix's inverse.
    pub(crate) fn solve(&self, mut sides: Matrix) -> Matrix {
        self.in_panels(&mut columns(&mut sides), |panel| {
            Arch::new().dispatch(Forward { factor: &self.rows, panel });
            vectorized(
                #[inline(always)]
                || backward(&self.rows, panel),
            );
        });
        sides
    }

    /// Of the matrix, as L⁻ᵀ L⁻¹.
    pub(crate) fn inverse(&self) -> Matrix {
        let mut root = Matrix::identity(self.rows.len(), self.rows.len());
        for (number, panel) in columns(&mut root).chunks_mut(PANEL).enumerate() {
            Arch::new().dispatch(Forward { factor: &self.rows[number * PANEL..], panel });
        }
        gram(&root)
    }

    fn in_panels(&self, sides: &mut [impl AsMut<[f64]>], work: impl Fn(&mut [&mut [f64]]) + Sync + Send) {
        let mut sides: Vec<&mut [f64]> = sides.iter_mut().map(AsMut::as_mut).collect();
        if self.rows.len() < FEWEST_ROWS_FOR_THREADS {
            return sides.chunks_mut(PANEL).for_each(work);
        }
        let panel = sides.len().div_ceil(rayon::current_num_threads()).clamp(1, PANEL);
        sides.par_chunks_mut(panel).for_each(work);
    }
}

fn columns(matrix: &mut Matrix) -> Vec<&mut [f64]> {
    let rows = matrix.nrows().max(1);
    matrix.as_mut_slice().chunks_mut(rows).collect()
}

struct Forward<'a, 'b> {
    factor: &'a [Vec<f64>],
    panel: &'a mut [&'b mut [f64]],
}

impl WithSimd for Forward<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut rows = self.factor;
        while let Some(first) = rows.first() {
            match rows.first_chunk::<4>() {
                Some(four) if (first.len() - 1).is_multiple_of(4) => {
                    substitute_in_panel(simd, four, self.panel);
                    rows = &rows[4..];
                }
                _ => {
                    substitute_in_panel(simd, std::array::from_ref(first), self.panel);
                    rows = &rows[1..];
                }
            }
        }
    }
}

#[inline(always)]
fn substitute_in_panel<S: Simd, const ROWS: usize>(
    simd: S,
    rows: &[Vec<f64>; ROWS],
    mut panel: &mut [&mut [f64]],
) {
    if S::REGISTER_COUNT >= 32 {
        let (fours, rest) = panel.as_chunks_mut::<4>();
        for sides in fours {
            substitute(simd, rows, sides);
        }
        panel = rest;
    }
    let (pairs, rest) = panel.as_chunks_mut::<2>();
    for sides in pairs {
        substitute(simd, rows, sides);
    }
    for side in rest {
        substitute(simd, rows, std::array::from_mut(side));
    }
}

/// Solves for the unknowns of consecutive rows that lie within one stretch. Taking several rows and sides
/// together saves loads, and leaves each sum as it would be alone.
#[inline(always)]
fn substitute<S: Simd, const ROWS: usize, const SIDES: usize>(
    simd: S,
    rows: &[Vec<f64>; ROWS],
    sides: &mut [&mut [f64]; SIDES],
) {
    let shared = (rows[0].len() - 1) / STRETCH * STRETCH;
    let (lefts, rights) = (vectors::<S, ROWS>(rows, shared), vectors::<S, SIDES>(sides, shared));
    let mut sums = [[simd.splat_f64s(0.0); SIDES]; ROWS];
    for vector in 0..shared / S::F64_LANES {
        for (sums, left) in sums.iter_mut().zip(lefts) {
            for (sum, right) in sums.iter_mut().zip(rights) {
                *sum = simd.mul_add_e_f64s(left[vector], right[vector], *sum);
            }
        }
    }
    for (row, sums) in rows.iter().zip(sums) {
        let index = row.len() - 1;
        for (side, sum) in sides.iter_mut().zip(sums) {
            let mut known = simd.reduce_sum_f64s(sum);
            for (entry, unknown) in row[shared..index].iter().zip(&side[shared..index]) {
                known += entry * unknown;
            }
            side[index] = (side[index] - known) * row[index];
        }
    }
}

/// The split into vectors does not depend on where the numbers lie in memory.
#[inline(always)]
fn vectors<S: Simd, const COUNT: usize>(
    rows: &[impl AsRef<[f64]>; COUNT],
    length: usize,
) -> [&[S::f64s]; COUNT] {
    let mut vectors: [&[S::f64s]; COUNT] = [&[]; COUNT];
    for (vectors, row) in vectors.iter_mut().zip(rows) {
        *vectors = &S::as_simd_f64s(&row.as_ref()[..length]).0[..length / S::F64_LANES];
    }
    vectors
}

#[inline(always)]
fn backward(factor: &[Vec<f64>], panel: &mut [&mut [f64]]) {
    for (reciprocal, left) in factor.iter().rev().filter_map(|row| row.split_last()) {
        for side in panel.iter_mut() {
            let unknown = side[left.len()] * reciprocal;
            side[left.len()] = unknown;
            side.iter_mut().zip(left).for_each(|(entry, factor)| *entry -= unknown * factor);
        }
    }
}
