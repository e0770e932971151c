//! Dense algebra. nalgebra does it, but for two kernels that `examples/kernels.rs` shows to be faster by hand:
//! a Cholesky factor that grows, and the scoring of candidates.

mod cholesky;
mod cubes;
mod moves;
mod points;
pub(crate) mod scoring;

use nalgebra::{DMatrix, DVector, DVectorView, DVectorViewMut, Dyn};

pub(crate) use self::cholesky::IncrementalCholesky;
pub(crate) use self::moves::{Change, Moves};
pub(crate) use self::points::{Points, Strip};

pub(crate) type Matrix = DMatrix<f64>;
pub(crate) type Vector = DVector<f64>;
pub(crate) type Cholesky = nalgebra::Cholesky<f64, Dyn>;

/// Points are slices throughout the crate. This lends one to nalgebra.
pub(crate) fn view(vector: &[f64]) -> DVectorView<'_, f64> {
    DVectorView::from_slice(vector, vector.len())
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    view(a).dot(&view(b))
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

pub(crate) fn max_norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The step between two points, along some of the axes.
pub(crate) fn step_along(axes: &[usize], from: &[f64], to: &[f64]) -> Vector {
    Vector::from_fn(axes.len(), |index, _| to[axes[index]] - from[axes[index]])
}

/// Where such a step leads.
pub(crate) fn moved_along(axes: &[usize], from: &[f64], step: &Vector) -> Vec<f64> {
    let mut to = from.to_vec();
    axes.iter().zip(step).for_each(|(&axis, step)| to[axis] += step);
    to
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub(crate) fn add_scaled(sum: &mut [f64], weight: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += weight * entry);
}

pub(crate) fn column(matrix: &Matrix, index: usize) -> &[f64] {
    &matrix.as_slice()[index * matrix.nrows()..][..matrix.nrows()]
}

/// A x.
pub(crate) fn product(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    (matrix * view(vector)).data.into()
}

/// Aᵀ x.
pub(crate) fn transposed_product(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.ncols()];
    DVectorViewMut::from_slice(&mut result, matrix.ncols()).gemv_tr(1.0, matrix, &view(vector), 0.0);
    result
}

/// Aᵀ A.
pub(crate) fn gram(matrix: &Matrix) -> Matrix {
    matrix.transpose() * matrix
}

/// Factorizes a matrix that is positive semidefinite but for rounding, adding to its diagonal what that takes.
/// `None` if it is far from that.
pub(crate) fn jittered_cholesky(mut matrix: Matrix) -> Option<Cholesky> {
    let size = matrix.diagonal().amax().max(f64::MIN_POSITIVE);
    (0..9).find_map(|attempt| {
        let factor = matrix.clone().cholesky().filter(|it| it.l_dirty().diagonal().sum().is_finite());
        matrix.set_diagonal(&matrix.diagonal().add_scalar(size * 1e-15 * 100_f64.powi(attempt)));
        factor
    })
}

/// Functions values + gradientsᵀ s.
pub(crate) struct Affine {
    pub values: Vector,
    pub gradients: Matrix,
}

impl Affine {
    pub(crate) fn at(&self, step: &Vector) -> Vector {
        &self.values + self.gradients.tr_mul(step)
    }
}

/// A symmetric matrix. In many dimensions only a diagonal one is affordable.
#[derive(Clone)]
pub(crate) enum Symmetric {
    Diagonal(Vector),
    Full(Matrix),
}

impl Symmetric {
    pub(crate) fn identity(size: usize) -> Self {
        Self::Diagonal(Vector::repeat(size, 1.0))
    }

    pub(crate) fn dense(&self) -> Matrix {
        match self {
            Self::Diagonal(diagonal) => Matrix::from_diagonal(diagonal),
            Self::Full(matrix) => matrix.clone(),
        }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        match self {
            Self::Diagonal(diagonal) => Self::Diagonal(diagonal * factor),
            Self::Full(matrix) => Self::Full(matrix * factor),
        }
    }

    pub(crate) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        match self {
            Self::Diagonal(diagonal) => diagonal.iter().zip(vector).map(|(a, b)| a * b).collect(),
            Self::Full(matrix) => product(matrix, vector),
        }
    }

    /// The rows times this matrix.
    pub(crate) fn apply_to_rows(&self, mut rows: Matrix) -> Matrix {
        match self {
            Self::Diagonal(diagonal) => {
                rows.column_iter_mut().zip(diagonal).for_each(|(mut column, &scale)| column *= scale);
                rows
            }
            Self::Full(matrix) => rows * matrix,
        }
    }

    /// Applies a function to the eigenvalues. The entries must be finite.
    pub(crate) fn map_eigenvalues(self, function: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Diagonal(diagonal) => Self::Diagonal(diagonal.map(function)),
            Self::Full(matrix) => {
                let mut decomposition = matrix.symmetric_eigen();
                decomposition.eigenvalues.apply(|value| *value = function(*value));
                Self::Full(decomposition.recompose())
            }
        }
    }
}

/// Compiles the work for the widest vectors that the CPU has. It must be marked `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
