//! The hand-written kernels beside nalgebra, on one thread, for the table in docs/performance.md.
//!
//! `RAYON_NUM_THREADS=1 cargo run --release -p orebody-search --example kernels`

#[expect(dead_code, reason = "only the kernels are measured")]
#[path = "../src/linalg/mod.rs"]
mod linalg;

use std::hint::black_box;
use std::time::Instant;

use linalg::scoring::{Interpolant, score};
use linalg::{Change, IncrementalCholesky, Matrix, Moves, Points, Strip, Vector, column, gram};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const ROUND: usize = 8;

fn cloud(rows: usize, columns: usize) -> Matrix {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    Matrix::from_fn(rows, columns, |_, _| random.random::<f64>() - 0.5)
}

/// The two take turns, and each is judged by its fastest.
fn compare<A, B>(work: &str, by_hand: impl Fn() -> A, nalgebra: impl Fn() -> B) {
    fn seconds<T>(work: impl Fn() -> T) -> f64 {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    }
    let turn = |(a, b): (f64, f64), _| (a.min(seconds(&by_hand)), b.min(seconds(&nalgebra)));
    let (own, theirs) = (0..7).fold((f64::MAX, f64::MAX), turn);
    println!("| {work} | {:.2} | {:.2} | {:.1} |", 1e3 * own, 1e3 * theirs, theirs / own);
}

fn factorizations(size: usize) {
    let matrix = gram(&cloud(size, size)) + Matrix::identity(size, size);
    let grown = || {
        let mut factor = IncrementalCholesky::default();
        for first in (0..size).step_by(ROUND) {
            let rows = (first..size.min(first + ROUND)).map(|row| column(&matrix, row)[..=row].to_vec());
            factor.extend(rows.collect(), |_| 0.0);
        }
        factor
    };
    let leading =
        |rows: usize| matrix.view((0, 0), (rows, rows)).clone_owned().cholesky().expect("it is definite");
    compare(&format!("Factorize {size} points at once"), grown, || leading(size));
    let inserted =
        || (1..size).fold(leading(1), |it, row| it.insert_column(row, matrix.view_range(..row + 1, row)));
    compare(&format!("Factorize {size} points as they come"), grown, inserted);
    let (own, theirs) = (grown(), leading(size));
    compare(&format!("Invert that of {size}"), || own.inverse(), || theirs.inverse());
}

fn scoring(count: usize, dimension: usize, changed: usize) {
    let (known, places, weights) = (cloud(dimension, count), cloud(changed, 5000), cloud(count, 1));
    let (mut points, mut moves) = (Points::new(dimension), Moves::around(&vec![0.0; dimension]));
    (0..count).for_each(|index| points.push(column(&known, index)));
    for (index, places) in places.column_iter().enumerate() {
        moves.push(
            places
                .iter()
                .enumerate()
                .map(|(at, &place)| Change { coordinate: (index + at) % dimension, place }),
        );
    }
    let fit = [Interpolant {
        weights: Strip::pack(weights.as_slice()),
        constant: 0.0,
        slope: vec![0.0; dimension],
    }];
    let candidates =
        Matrix::from_iterator(dimension, moves.len(), (0..moves.len()).flat_map(|it| moves.point(it)));
    let (rows, squares) =
        (known.transpose(), Vector::from_fn(count, |index, _| known.column(index).norm_squared()));
    let by_products = || -> Vec<(f64, f64)> {
        let chunk = |first: usize| {
            let candidates = candidates.columns(first, 100);
            let mut products = &rows * candidates;
            let each =
                products.column_iter_mut().zip(candidates.column_iter()).map(|(mut distances, candidate)| {
                    let own = candidate.norm_squared();
                    distances.zip_apply(&squares, |it, square| *it = (own + square - 2.0 * *it).max(0.0));
                    let nearest = distances.min().sqrt();
                    distances.apply(|square| *square *= square.sqrt());
                    (distances.dot(&weights), nearest)
                });
            each.collect::<Vec<_>>()
        };
        (0..moves.len()).step_by(100).flat_map(chunk).collect()
    };
    assert!((score(&points, &fit, &moves).values(7)[0] - by_products()[7].0).abs() < 1e-6);
    let work = format!("Score 5,000 candidates on {count} points, moving {changed} of {dimension} variables");
    compare(&work, || score(&points, &fit, &moves), by_products);
}

fn main() {
    println!("| Work | By hand, ms | nalgebra, ms | Ratio |\n|---|---|---|---|");
    [165, 1000].into_iter().for_each(factorizations);
    scoring(1000, 10, 10);
    scoring(1000, 200, 10);
}
