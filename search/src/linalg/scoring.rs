//! The scoring kernel: the interpolants' values and the nearest known point, for many candidates in one pass.
//!
//! A candidate y differs from its centre c by steps s in a few coordinates, so for a known point x
//!
//! ```text
//! |y - x|² = |c - x|² + Σ s (y + c) - 2 Σ s x
//! ```
//!
//! The first term is shared by all candidates and the second by all known points, which leaves one
//! multiply-add for each changed coordinate. When most coordinates change, that is a matrix product, and
//! several candidates share each load.
//!
//! It is written by hand because a matrix product would store every distance, and make no use of sparse moves.
//! `examples/kernels.rs` measures it beside that product in nalgebra.
//!
//! Threads take whole chunks of a fixed size, so their number has no effect on any sum.

use std::ops::Range;

use pulp::{Arch, Simd};
use rayon::prelude::*;

use super::cubes::Cubes;
use super::points::{Points, Strip, TILE};
use super::{Change, Moves};

/// The candidates that pass over a tile while it is in the cache.
const CHUNK: usize = 128;
/// The vectors of known points that are worked on together, to hide the multiply-add's latency.
const GROUP: usize = 4;
/// Cancellation can leave a square at zero or just below. This one's cube is still a normal number.
const LEAST_SQUARE: f64 = 1e-100;

/// Σ wᵢ |y − xᵢ|³ + c + gᵀ y.
pub(crate) struct Interpolant {
    pub weights: Vec<Strip>,
    pub constant: f64,
    pub slope: Vec<f64>,
}

impl Interpolant {
    /// The linear part, at some of the moves.
    fn tails(&self, moves: &Moves, candidates: Range<usize>) -> impl Iterator<Item = f64> {
        let centre = moves.centre();
        let at_centre = self.constant + self.slope.iter().zip(centre).map(|(a, b)| a * b).sum::<f64>();
        let rise =
            |&Change { coordinate, place }: &Change| self.slope[coordinate] * (place - centre[coordinate]);
        candidates.map(move |index| at_centre + moves.changes(index).iter().map(rise).sum::<f64>())
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Scores {
    outputs: usize,
    /// For each candidate, each interpolant's value and then the distance.
    rows: Vec<f64>,
}

impl Scores {
    pub(crate) fn values(&self, candidate: usize) -> &[f64] {
        &self.rows[candidate * (self.outputs + 1)..][..self.outputs]
    }

    /// The distance to the nearest known point, to within about 1e-7. Infinite if there is none.
    pub(crate) fn nearest(&self, candidate: usize) -> f64 {
        self.rows[candidate * (self.outputs + 1) + self.outputs]
    }
}

pub(crate) fn score(points: &Points, interpolants: &[Interpolant], moves: &Moves) -> Scores {
    score_with(Arch::new(), points, interpolants, moves)
}

pub(crate) fn score_with(arch: Arch, points: &Points, interpolants: &[Interpolant], moves: &Moves) -> Scores {
    let from_centre = &points.squared_distances(moves.centre());
    let width = interpolants.len() + 1;
    let mut rows = vec![0.0; moves.len() * width];
    rows.par_chunks_mut(CHUNK * width).enumerate().for_each(|(number, rows)| {
        let candidates = number * CHUNK..number * CHUNK + rows.len() / width;
        let steps = &Steps::new(moves, candidates.clone());
        Pass { points, interpolants, from_centre, steps, rows }.dispatch(arch);
        for (output, interpolant) in interpolants.iter().enumerate() {
            let tails = interpolant.tails(moves, candidates.clone());
            rows.chunks_mut(width).zip(tails).for_each(|(row, tail)| row[output] += tail);
        }
    });
    Scores { outputs: interpolants.len(), rows }
}

/// A chunk of candidates, as the terms of the formula above.
struct Steps {
    /// Σ s (y + c) of each candidate.
    offsets: Vec<f64>,
    factors: Factors,
}

/// -2 s.
enum Factors {
    /// Each with its coordinate. `ends` has where each candidate's end.
    Sparse { ends: Vec<usize>, factors: Vec<(usize, f64)> },
    /// For each block of candidates, one entry for every coordinate.
    Dense(Vec<[f64; BLOCK]>),
}

const BLOCK: usize = 4;

impl Steps {
    fn new(moves: &Moves, candidates: Range<usize>) -> Self {
        let centre = moves.centre();
        let mut offsets = Vec::with_capacity(candidates.len());
        let changes: usize = candidates.clone().map(|index| moves.changes(index).len()).sum();
        let mut factors = if 3 * changes > 2 * candidates.len() * centre.len() {
            Factors::Dense(vec![[0.0; BLOCK]; candidates.len().div_ceil(BLOCK) * centre.len()])
        } else {
            Factors::Sparse { ends: Vec::new(), factors: Vec::with_capacity(changes) }
        };
        for (row, index) in candidates.enumerate() {
            let mut offset = 0.0;
            for change in moves.changes(index) {
                let step = change.place - centre[change.coordinate];
                offset += step * (change.place + centre[change.coordinate]);
                match &mut factors {
                    Factors::Sparse { factors, .. } => factors.push((change.coordinate, -2.0 * step)),
                    Factors::Dense(blocks) => {
                        blocks[row / BLOCK * centre.len() + change.coordinate][row % BLOCK] = -2.0 * step;
                    }
                }
            }
            offsets.push(offset);
            if let Factors::Sparse { ends, factors } = &mut factors {
                ends.push(factors.len());
            }
        }
        Self { offsets, factors }
    }
}

/// One chunk against every known point. All that it calls is inlined, or it would lose the CPU's features.
struct Pass<'a> {
    points: &'a Points,
    interpolants: &'a [Interpolant],
    from_centre: &'a [Strip],
    steps: &'a Steps,
    rows: &'a mut [f64],
}

type Group<S> = [<S as Simd>::f64s; GROUP];

impl Pass<'_> {
    fn dispatch(self, arch: Arch) {
        match arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(simd) => self.vectorize(simd),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(simd) => self.vectorize(simd),
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(simd) => self.vectorize(simd),
            _ => self.vectorize(pulp::Scalar),
        }
    }

    fn vectorize<S: Cubes>(self, simd: S) {
        // With a number of outputs that the compiler knows, the usual cases have no loop over them.
        match self.interpolants.len() {
            0 => simd.vectorize(
                #[inline(always)]
                || self.run(simd, 0),
            ),
            1 => simd.vectorize(
                #[inline(always)]
                || self.run(simd, 1),
            ),
            outputs => simd.vectorize(
                #[inline(always)]
                || self.run(simd, outputs),
            ),
        }
    }

    #[inline(always)]
    fn run<S: Cubes>(self, simd: S, outputs: usize) {
        let mut totals = vec![simd.splat_f64s(0.0); self.rows.len()];
        for row in totals.chunks_exact_mut(outputs + 1) {
            row[outputs] = simd.splat_f64s(f64::INFINITY);
        }
        let mut weights = Vec::with_capacity(outputs);
        for (number, columns) in self.points.tiles().enumerate() {
            for part in 0..TILE / (GROUP * S::F64_LANES) {
                weights.clear();
                for interpolant in self.interpolants {
                    weights.push(load::<S>(&interpolant.weights[number], part));
                }
                let from_centre = load::<S>(&self.from_centre[number], part);
                let weights = &weights[..outputs];
                Known { simd, columns, part, from_centre, weights }.meet(self.steps, &mut totals);
            }
        }
        for (row, totals) in self.rows.chunks_exact_mut(outputs + 1).zip(totals.chunks_exact(outputs + 1)) {
            for output in 0..outputs {
                row[output] = simd.reduce_sum_f64s(totals[output]);
            }
            row[outputs] = simd.reduce_min_f64s(totals[outputs]).sqrt();
        }
    }
}

#[inline(always)]
fn load<S: Simd>(strip: &Strip, part: usize) -> Group<S> {
    let vectors = &S::as_simd_f64s(&strip.0).0[part * GROUP..][..GROUP];
    [vectors[0], vectors[1], vectors[2], vectors[3]]
}

/// One group of known points.
struct Known<'a, S: Simd> {
    simd: S,
    columns: &'a [Strip],
    /// Which group of the tile.
    part: usize,
    from_centre: Group<S>,
    weights: &'a [Group<S>],
}

impl<S: Cubes> Known<'_, S> {
    #[inline(always)]
    fn meet(&self, steps: &Steps, totals: &mut [S::f64s]) {
        match &steps.factors {
            Factors::Sparse { ends, factors } => self.sparse(&steps.offsets, ends, factors, totals),
            // A whole block needs 16 registers for its sums alone.
            Factors::Dense(blocks) if S::REGISTER_COUNT >= 32 => {
                self.dense::<BLOCK>(&steps.offsets, blocks, totals)
            }
            Factors::Dense(blocks) => self.dense::<{ BLOCK / 2 }>(&steps.offsets, blocks, totals),
        }
    }

    /// Each candidate's squares are begun before the last one's are cubed, so that neither waits.
    #[inline(always)]
    fn sparse(&self, offsets: &[f64], ends: &[usize], factors: &[(usize, f64)], totals: &mut [S::f64s]) {
        let mut rows = totals.chunks_exact_mut(self.weights.len() + 1);
        let mut squares = self.sparse_squares(offsets[0], &factors[..ends[0]]);
        for ((&offset, ends), totals) in offsets[1..].iter().zip(ends.windows(2)).zip(&mut rows) {
            let next = self.sparse_squares(offset, &factors[ends[0]..ends[1]]);
            self.accumulate(std::mem::replace(&mut squares, next), totals);
        }
        if let Some(totals) = rows.next() {
            self.accumulate(squares, totals);
        }
    }

    #[inline(always)]
    fn sparse_squares(&self, offset: f64, factors: &[(usize, f64)]) -> Group<S> {
        let mut squares = self.offset(self.from_centre, offset);
        for &(coordinate, factor) in factors {
            self.multiply_add(&mut squares, factor, &load::<S>(&self.columns[coordinate], self.part));
        }
        squares
    }

    #[inline(always)]
    fn offset(&self, mut squares: Group<S>, offset: f64) -> Group<S> {
        for square in &mut squares {
            *square = self.simd.add_f64s(*square, self.simd.splat_f64s(offset));
        }
        squares
    }

    #[inline(always)]
    fn dense<const ROWS: usize>(&self, offsets: &[f64], blocks: &[[f64; BLOCK]], totals: &mut [S::f64s]) {
        let width = self.weights.len() + 1;
        for first in (0..offsets.len()).step_by(ROWS) {
            let block = &blocks[first / BLOCK * self.columns.len()..];
            let mut squares = [self.from_centre; ROWS];
            for (column, factors) in self.columns.iter().zip(block) {
                let column = load::<S>(column, self.part);
                for row in 0..ROWS {
                    self.multiply_add(&mut squares[row], factors[(first + row) % BLOCK], &column);
                }
            }
            for (candidate, squares) in (first..offsets.len()).zip(squares) {
                let squares = self.offset(squares, offsets[candidate]);
                self.accumulate(squares, &mut totals[candidate * width..][..width]);
            }
        }
    }

    #[inline(always)]
    fn multiply_add(&self, sums: &mut Group<S>, factor: f64, column: &Group<S>) {
        let factor = self.simd.splat_f64s(factor);
        for vector in 0..GROUP {
            sums[vector] = self.simd.mul_add_e_f64s(factor, column[vector], sums[vector]);
        }
    }

    /// Adds these known points' terms to a candidate's values, and lowers its least squared distance.
    #[inline(always)]
    fn accumulate(&self, mut squares: Group<S>, totals: &mut [S::f64s]) {
        let simd = self.simd;
        let Some((least, values)) = totals.split_last_mut() else { return };
        for square in &mut squares {
            *square = simd.max_f64s(*square, simd.splat_f64s(LEAST_SQUARE));
        }
        let [a, b, c, d] = squares;
        let cubes =
            [simd.cube_by_root(a), simd.cube_by_series(b), simd.cube_by_root(c), simd.cube_by_series(d)];
        *least = simd.min_f64s(*least, simd.min_f64s(simd.min_f64s(a, b), simd.min_f64s(c, d)));
        for (value, weights) in values.iter_mut().zip(self.weights) {
            let mut sum = *value;
            for vector in 0..GROUP {
                sum = simd.mul_add_e_f64s(weights[vector], cubes[vector], sum);
            }
            *value = sum;
        }
    }
}
