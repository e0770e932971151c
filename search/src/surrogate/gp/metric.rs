//! The Mahalanobis metric of a local model: short along a valley, and long across it.
//!
//! The squared distance is xᵀ M x, with det M = 1. A step S takes M to √M exp(S) √M, which keeps it positive definite.
//! Its prior prefers little stretch, and stretch along the axes to stretch across them:
//!
//! −log p(M) = ½ a ‖log M‖² + b Σ log Mᵢᵢ.

use serde::{Deserialize, Serialize};

use crate::linalg::{Matrix, Symmetric, view};
use crate::parameters::metric::{AGAINST_ROTATION, AGAINST_STRETCH, MOST_DIMENSIONS_TO_ROTATE, MOST_STRETCH};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Metric {
    dimension: usize,
    /// The entries of log M, one for each of [`Self::pairs`].
    logarithm: Vec<f64>,
}

impl Metric {
    pub(crate) fn euclidean(dimension: usize) -> Self {
        let mut metric = Self { dimension, logarithm: Vec::new() };
        metric.logarithm = vec![0.0; metric.pairs().len()];
        metric
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// The entries that are learned: the diagonal first.
    pub(crate) fn pairs(&self) -> Vec<(usize, usize)> {
        let rotated = if self.dimension <= MOST_DIMENSIONS_TO_ROTATE { self.dimension } else { 0 };
        let diagonal = (0..self.dimension).map(|axis| (axis, axis));
        diagonal.chain((0..rotated).flat_map(|q| (0..q).map(move |p| (p, q)))).collect()
    }

    pub(crate) fn power(&self, exponent: f64) -> Symmetric {
        self.symmetric(&self.logarithm).map_eigenvalues(|value| libm::exp(exponent * value))
    }

    /// After the step S with these entries. `root` is √M.
    pub(crate) fn stretched(&self, root: &Symmetric, step: &[f64]) -> Self {
        let stretched = match (root, self.symmetric(step).map_eigenvalues(libm::exp)) {
            (Symmetric::Diagonal(root), Symmetric::Diagonal(it)) => {
                Symmetric::Diagonal(it.component_mul(root).component_mul(root))
            }
            (root, stretch) => Symmetric::Full(root.apply_to_rows(stretch.apply_to_rows(root.dense()))),
        };
        let bounded = |value: f64| libm::log(value.max(f64::MIN_POSITIVE)).clamp(-MOST_STRETCH, MOST_STRETCH);
        let full = stretched.map_eigenvalues(bounded).dense();
        let mean = full.trace() / self.dimension as f64;
        let entry = |(p, q): (usize, usize)| full[(p, q)] - if p == q { mean } else { 0.0 };
        Self { dimension: self.dimension, logarithm: self.pairs().into_iter().map(entry).collect() }
    }

    /// −log p(M), and its derivative by each entry of a step.
    pub(crate) fn negative_log_prior(&self, root: &Symmetric) -> (f64, Vec<f64>) {
        let (mut value, mut overlaps) = (0.0, Matrix::identity(self.dimension, self.dimension));
        if let Symmetric::Full(root) = root {
            value = AGAINST_ROTATION * root.column_iter().map(|it| libm::log(it.norm_squared())).sum::<f64>();
            let mut directions = root.clone();
            directions.column_iter_mut().for_each(|mut column| column /= column.norm());
            overlaps = &directions * directions.transpose();
        }
        let mut gradient = Vec::new();
        for ((p, q), entry) in self.pairs().into_iter().zip(&self.logarithm) {
            let (count, own) = if p == q { (1.0, 1.0) } else { (2.0, 0.0) };
            value += 0.5 * count * AGAINST_STRETCH * entry * entry;
            gradient.push(count * (AGAINST_STRETCH * entry + AGAINST_ROTATION * (overlaps[(p, q)] - own)));
        }
        (value, gradient)
    }

    fn symmetric(&self, entries: &[f64]) -> Symmetric {
        if entries.len() == self.dimension {
            return Symmetric::Diagonal(view(entries).into());
        }
        let mut matrix = Matrix::zeros(self.dimension, self.dimension);
        for ((p, q), &entry) in self.pairs().into_iter().zip(entries) {
            (matrix[(p, q)], matrix[(q, p)]) = (entry, entry);
        }
        Symmetric::Full(matrix)
    }
}
