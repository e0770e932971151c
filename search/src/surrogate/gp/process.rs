//! A Gaussian process with mean zero (Rasmussen and Williams 2006, Algorithm 2.1). Any number of outputs share
//! its one factorization K + N = L Lᵀ, of the inputs' covariances and their noise.
//!
//! An output y has the weights α = (K + N)⁻¹ y. At a point with the covariances k, its posterior has the mean kᵀα
//! and the variance k(z, z) − ‖L⁻¹k‖², in units of the output's own variance.

use super::kernel::{Kernel, Taylor};
use crate::linalg::{
    IncrementalCholesky, Matrix, Symmetric, add_scaled, column, difference, dot, gram, jittered_cholesky,
    product, transposed_product, vectorized,
};

/// Added to each variance, relative to its size, so that rounding cannot make the matrix indefinite. Where it
/// does even so, the next is tried.
const JITTERS: [f64; 4] = [2e-14, 1e-12, 1e-9, 1e-6];
/// The rows that are factorized together.
const BLOCK: usize = 8;

/// Points as a kernel sees them: z = T (x − centre).
#[derive(Clone)]
pub(crate) struct Inputs {
    centre: Vec<f64>,
    transform: Symmetric,
    /// One in each row.
    pub rows: Matrix,
    pub squares: Vec<f64>,
}

impl Inputs {
    /// The first point is the centre.
    pub(crate) fn new(points: &[impl AsRef<[f64]>], transform: Symmetric) -> Self {
        let centre = points[0].as_ref().to_vec();
        let offset = |row: usize, axis: usize| points[row].as_ref()[axis] - centre[axis];
        let rows = transform.apply_to_rows(Matrix::from_fn(points.len(), centre.len(), offset));
        Self { squares: rows.component_mul(&rows).column_sum().data.into(), centre, transform, rows }
    }

    /// The same, scaled to a mean squared length of one.
    pub(crate) fn standardized(points: &[impl AsRef<[f64]>], transform: &Symmetric) -> Self {
        let Self { centre, rows, squares, .. } = Self::new(points, transform.clone());
        let total: f64 = squares.iter().sum();
        let scale = if total > 1e-200 { (points.len() as f64 / total).sqrt() } else { 1.0 };
        let squares = squares.iter().map(|square| scale * scale * square).collect();
        Self { centre, transform: transform.scaled(scale), rows: rows * scale, squares }
    }

    pub(crate) fn input(&self, point: &[f64]) -> Vec<f64> {
        self.transform.apply(&difference(point, &self.centre))
    }
}

pub(crate) struct Process<K = Taylor> {
    pub inputs: Inputs,
    pub kernel: K,
    pub factor: IncrementalCholesky,
}

/// What the process says at one point, for any output.
pub(crate) struct Posterior<'a, K = Taylor> {
    process: &'a Process<K>,
    input: Vec<f64>,
    /// With the process's inputs, and the derivatives of those.
    covariances: Vec<f64>,
    by_product: Vec<f64>,
    by_square: Vec<f64>,
}

impl<K: Kernel> Process<K> {
    /// `noise` is a variance for each input.
    pub(crate) fn new(inputs: Inputs, kernel: K, noise: &[f64]) -> Self {
        let (products, squares) = (&inputs.rows * inputs.rows.transpose(), &inputs.squares);
        let row = |row: usize, jitter: f64| {
            let mut entries = column(&products, row)[..=row].to_vec();
            vectorized(
                #[inline(always)]
                || {
                    for (entry, &other) in entries.iter_mut().zip(squares) {
                        *entry = kernel.between(*entry, squares[row], other).value;
                    }
                },
            );
            entries[row] = entries[row] * (1.0 + jitter) + noise[row];
            entries
        };
        let mut factor = IncrementalCholesky::default();
        for jitter in JITTERS {
            factor = IncrementalCholesky::default();
            let extend = |independent: bool, first: usize| {
                let rows = (first..squares.len().min(first + BLOCK)).map(|it| row(it, jitter)).collect();
                factor.extend(rows, least_pivot) && independent
            };
            if (0..squares.len()).step_by(BLOCK).fold(true, extend) {
                break;
            }
        }
        Self { inputs, kernel, factor }
    }

    /// Conditions the process on one more input.
    pub(crate) fn push(&mut self, input: &[f64], noise: f64) {
        let (count, square) = (self.inputs.squares.len(), dot(input, input));
        let mut row: Vec<f64> = (0..count).map(|other| self.covariance_with(other, input)).collect();
        row.push(self.kernel.between(square, square, square).value + noise);
        self.factor.extend(vec![row], least_pivot);
        self.inputs.rows.resize_vertically_mut(count + 1, 0.0);
        self.inputs.rows.row_mut(count).copy_from_slice(input);
        self.inputs.squares.push(square);
    }

    /// Extends L⁻¹k of an input to all that the process has by now.
    pub(crate) fn whiten_covariances(&self, input: &[f64], whitened: &mut Vec<f64>) {
        let first = whitened.len();
        whitened.extend((first..self.inputs.squares.len()).map(|other| self.covariance_with(other, input)));
        self.factor.whiten_from(first, whitened);
    }

    #[inline(always)]
    fn covariance_with(&self, other: usize, input: &[f64]) -> f64 {
        let terms = self.inputs.rows.row(other).into_iter().zip(input);
        let (product, square) = terms.fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a * b, sums.1 + b * b));
        self.kernel.between(product, square, self.inputs.squares[other]).value
    }

    pub(crate) fn at(&self, point: &[f64]) -> Posterior<'_, K> {
        let (input, kernel) = (self.inputs.input(point), self.kernel);
        let (square, mut covariances) = (dot(&input, &input), product(&self.inputs.rows, &input));
        let (mut by_product, mut by_square) = (vec![0.0; covariances.len()], self.inputs.squares.clone());
        vectorized(
            #[inline(always)]
            || {
                for ((value, by_product), by_square) in
                    covariances.iter_mut().zip(&mut by_product).zip(&mut by_square)
                {
                    let it = kernel.between(*value, square, *by_square);
                    (*value, *by_product, *by_square) = (it.value, it.by_product, it.by_square);
                }
            },
        );
        Posterior { process: self, input, covariances, by_product, by_square }
    }
}

fn least_pivot(diagonal: f64) -> f64 {
    1e-15 * diagonal
}

impl<K: Kernel> Posterior<'_, K> {
    pub(crate) fn mean(&self, weights: &[f64]) -> f64 {
        dot(&self.covariances, weights)
    }

    /// Of the mean: T Σ αᵢ (∂k/∂p zᵢ + 2 ∂k/∂s z).
    pub(crate) fn gradient(&self, weights: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = weights.iter().zip(&self.by_product).map(|(weight, by)| weight * by).collect();
        let mut gradient = transposed_product(&self.process.inputs.rows, &scaled);
        add_scaled(&mut gradient, 2.0 * dot(weights, &self.by_square), &self.input);
        self.process.inputs.transform.apply(&gradient)
    }

    /// For an output of variance one.
    pub(crate) fn standard_deviation(&self) -> f64 {
        let (square, mut whitened) = (dot(&self.input, &self.input), self.covariances.clone());
        self.process.factor.whiten_from(0, &mut whitened);
        let prior = self.process.kernel.between(square, square, square).value;
        (prior - dot(&whitened, &whitened)).max(1e-16 * prior).sqrt()
    }

    /// K⁻¹k, as one column: what each input's value counts for in the mean.
    pub(crate) fn cardinal_weights(self) -> Matrix {
        self.process.factor.solve(Matrix::from_vec(self.covariances.len(), 1, self.covariances))
    }

    /// Their gradients, in rows.
    pub(crate) fn cardinal_gradients(&self) -> Matrix {
        self.process.inputs.transform.apply_to_rows(self.process.factor.solve(self.covariance_gradients()))
    }

    /// ∂k/∂z: a row for each of the process's inputs.
    fn covariance_gradients(&self) -> Matrix {
        let rows = &self.process.inputs.rows;
        Matrix::from_fn(rows.nrows(), rows.ncols(), |row, axis| {
            self.by_product[row] * rows[(row, axis)] + 2.0 * self.by_square[row] * self.input[axis]
        })
    }
}

impl Posterior<'_> {
    /// R, with Rᵀ R the covariance of the gradient, for an output of variance one.
    pub(crate) fn gradient_covariance_root(&self) -> Option<Matrix> {
        let (Process { inputs, kernel, factor }, input) = (self.process, &self.input);
        let (explained, square) = (gram(&factor.whiten(self.covariance_gradients())), dot(input, input));
        let everywhere = kernel.between(square, square, square).by_product * (1.0 + 1e-12);
        let covariance = Matrix::from_fn(input.len(), input.len(), |p, q| {
            let radial = (4.0 * kernel.isotropic + 2.0 * kernel.quadratic) * input[p] * input[q];
            f64::from(p == q) * everywhere + radial - explained[(p, q)]
        });
        Some(inputs.transform.apply_to_rows(jittered_cholesky(covariance)?.l().transpose()))
    }
}
