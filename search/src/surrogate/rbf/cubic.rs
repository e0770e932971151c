//! The cubic radial basis function with a linear tail (Krityakierne 2014, §2.2.2).
//!
//! The textbook system `[Φ P; Pᵀ 0]` is indefinite, and singular until the points span the space. Here
//! its side condition `Pᵀ w = 0` is imposed by a stiff penalty: `(Φ + c P Pᵀ) w = f`, with the tail
//! `c Pᵀ w`. That matrix is positive definite for any distinct points in the cube, so a new point is one
//! new row of a Cholesky factor. The result still interpolates, and between the points it differs from
//! the textbook one by a term of order 1/c. Where the points leave the tail open, it is the flattest.

use rayon::prelude::*;

use crate::linalg::scoring::Interpolant;
use crate::linalg::{IncrementalCholesky, Matrix, Points, Strip, column};

/// The penalty c, in units of the radius. More would cost precision between close points.
const STIFFNESS: f64 = 512.0;
/// Added to the diagonal, relative to its size, so that rounding cannot make the matrix indefinite.
const NUGGET: f64 = 64.0 * f64::EPSILON;
/// The points whose rows are worked out together.
const MOST_NEW_ROWS: usize = 64;

pub(super) struct Rbf {
    pub points: Points,
    squared_norms: Vec<f64>,
    /// From each point to the nearest other. Infinite if it is alone.
    pub squared_isolation: Vec<f64>,
    factor: IncrementalCholesky,
    penalty: f64,
    squared_radius: f64,
    nugget: f64,
}

impl Rbf {
    /// For points no farther than `radius` from the origin.
    pub(super) fn new(dimension: usize, radius: f64) -> Self {
        let (penalty, squared_radius) = (STIFFNESS * radius, radius * radius);
        let nugget = NUGGET * 2.0 * penalty * squared_radius;
        Self {
            points: Points::new(dimension),
            squared_norms: Vec::new(),
            squared_isolation: Vec::new(),
            factor: IncrementalCholesky::default(),
            penalty,
            squared_radius,
            nugget,
        }
    }

    /// Takes O(n²) for each point. One that nearly repeats earlier ones gets no weight.
    pub(super) fn extend(&mut self, points: &[Vec<f64>]) {
        for points in points.chunks(MOST_NEW_ROWS) {
            let old = self.points.len();
            for point in points {
                self.points.push(point);
                self.squared_norms.push(point.iter().map(|place| place * place).sum());
            }
            let squares_to_earlier = |(new, point): (usize, &Vec<f64>)| -> Vec<f64> {
                let mut squares = Vec::with_capacity(old + new + 1);
                squares.extend(Strip::unpack(&self.points.squared_distances(point)).take(old + new));
                squares
            };
            let squares: Vec<Vec<f64>> =
                points.par_iter().with_min_len(4).enumerate().map(squares_to_earlier).collect();
            let rows = squares.into_iter().map(|squares| self.admit(squares)).collect();
            // A duplicate's pivot is two nuggets.
            self.factor.extend(rows, |_| 4.0 * self.nugget);
        }
    }

    /// Turns a point's squared distances to the earlier ones into its row of the matrix.
    fn admit(&mut self, mut row: Vec<f64>) -> Vec<f64> {
        let own_norm = self.squared_norms[row.len()];
        let mut own_isolation = f64::INFINITY;
        for ((entry, isolation), norm) in
            row.iter_mut().zip(&mut self.squared_isolation).zip(&self.squared_norms)
        {
            let square = *entry;
            *isolation = isolation.min(square);
            own_isolation = own_isolation.min(square);
            let inner_product = (own_norm + norm - square) / 2.0;
            *entry = square * square.sqrt() + self.penalty * (self.squared_radius + inner_product);
        }
        self.squared_isolation.push(own_isolation);
        row.push(self.penalty * (self.squared_radius + own_norm) + self.nugget);
        row
    }

    /// fᵀ A⁻¹ f for each column f of values at the first points: the squared length of its whitened residuals.
    pub(super) fn whitened_squares(&self, values: Matrix) -> Vec<f64> {
        self.factor
            .whiten(values)
            .column_iter()
            .map(|it| it.iter().map(|entry| entry * entry).sum())
            .collect()
    }

    /// Each column has a value for every point, and should be of order one.
    pub(super) fn interpolate(&self, columns: Vec<Vec<f64>>) -> Vec<Interpolant> {
        let weights = self.factor.solve(Matrix::from_vec(self.points.len(), columns.len(), columns.concat()));
        let interpolant = |output: usize| {
            let weights = column(&weights, output);
            let constant = self.penalty * self.squared_radius * weights.iter().sum::<f64>();
            let weights = Strip::pack(weights);
            let slope = self.points.weighted_sum(&weights).iter().map(|sum| self.penalty * sum).collect();
            Interpolant { weights, constant, slope }
        };
        (0..columns.len()).map(interpolant).collect()
    }
}
