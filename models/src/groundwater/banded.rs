//! Cholesky factorization of a symmetric, positive definite band matrix.

/// The lower half of the band, row by row. Each row ends with its diagonal element.
pub(super) struct Banded {
    order: usize,
    bandwidth: usize,
    elements: Vec<f64>,
}

pub(super) struct Cholesky(Banded);

impl Banded {
    pub(super) fn zeros(order: usize, bandwidth: usize) -> Self {
        Self { order, bandwidth, elements: vec![0.0; order * (bandwidth + 1)] }
    }

    /// `column` is at most `row`.
    pub(super) fn add(&mut self, row: usize, column: usize, value: f64) {
        let at = self.at(row, column);
        self.elements[at] += value;
    }

    pub(super) fn factorize(mut self) -> Cholesky {
        for row in 0..self.order {
            let first = row.saturating_sub(self.bandwidth);
            for column in first..=row {
                let known = dot(self.span(row, first, column), self.span(column, first, column));
                let at = self.at(row, column);
                let rest = self.elements[at] - known;
                self.elements[at] = if column == row { rest.sqrt() } else { rest / self.diagonal(column) };
            }
        }
        Cholesky(self)
    }

    fn at(&self, row: usize, column: usize) -> usize {
        (row + 1) * self.bandwidth + column
    }

    fn diagonal(&self, row: usize) -> f64 {
        self.elements[self.at(row, row)]
    }

    fn span(&self, row: usize, from: usize, to: usize) -> &[f64] {
        &self.elements[self.at(row, from)..self.at(row, to)]
    }
}

impl Cholesky {
    /// Replaces the right-hand side with the solution.
    pub(super) fn solve(&self, values: &mut [f64]) {
        let factor = &self.0;
        for row in 0..factor.order {
            let first = row.saturating_sub(factor.bandwidth);
            let known = dot(factor.span(row, first, row), &values[first..row]);
            values[row] = (values[row] - known) / factor.diagonal(row);
        }
        for row in (0..factor.order).rev() {
            let first = row.saturating_sub(factor.bandwidth);
            let solved = values[row] / factor.diagonal(row);
            values[row] = solved;
            for (value, element) in values[first..row].iter_mut().zip(factor.span(row, first, row)) {
                *value -= element * solved;
            }
        }
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
