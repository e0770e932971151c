//! A linear program, solved by Clarabel's interior-point method.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::model::ModelError;

/// A variable's index, and its factor.
pub(super) type Term = (usize, f64);

#[derive(Default)]
pub(super) struct Program {
    costs: Vec<f64>,
    equations: Vec<(Vec<Term>, f64)>,
    limits: Vec<(Vec<Term>, f64)>,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Whether the solver may simplify and scale the program first.
    pub preprocess: bool,
    /// With this, whatever the solver has reached by then is the answer.
    pub most_iterations: Option<u32>,
}

impl Effort {
    pub(super) const FULL: Self = Self { preprocess: true, most_iterations: None };
}

pub(super) struct Solution {
    pub values: Vec<f64>,
    pub iterations: u32,
}

impl Program {
    pub(super) fn free(&mut self) -> usize {
        self.costs.push(0.0);
        self.costs.len() - 1
    }

    /// A variable that is not negative, and costs `price` a unit.
    pub(super) fn amount(&mut self, price: f64) -> usize {
        let variable = self.free();
        self.costs[variable] = price;
        self.at_most(vec![(variable, -1.0)], 0.0);
        variable
    }

    pub(super) fn equal(&mut self, terms: Vec<Term>, value: f64) {
        self.equations.push((terms, value));
    }

    pub(super) fn at_most(&mut self, terms: Vec<Term>, most: f64) {
        self.limits.push((terms, most));
    }

    /// From `-most` to `most`.
    pub(super) fn within(&mut self, terms: Vec<Term>, most: f64) {
        self.at_most(terms.iter().map(|&(variable, factor)| (variable, -factor)).collect(), most);
        self.at_most(terms, most);
    }

    pub(super) fn minimize(&self, effort: Effort) -> Result<Solution, ModelError> {
        let (mut rows, mut columns, mut factors, mut sides) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (row, (terms, side)) in self.equations.iter().chain(&self.limits).enumerate() {
            for &(variable, factor) in terms.iter().filter(|(_, factor)| *factor != 0.0) {
                rows.push(row);
                columns.push(variable);
                factors.push(factor);
            }
            sides.push(*side);
        }
        let count = self.costs.len();
        let matrix = CscMatrix::new_from_triplets(sides.len(), count, rows, columns, factors);
        let cones = [
            SupportedConeT::ZeroConeT(self.equations.len()),
            SupportedConeT::NonnegativeConeT(self.limits.len()),
        ];
        let settings = DefaultSettings {
            verbose: false,
            max_iter: effort.most_iterations.unwrap_or(500),
            presolve_enable: effort.preprocess,
            equilibrate_enable: effort.preprocess,
            ..DefaultSettings::default()
        };
        let unsolved =
            |why: String| ModelError::Unsolved(format!("the profile's linear program ended with {why}"));
        let mut solver = DefaultSolver::new(
            &CscMatrix::zeros((count, count)),
            &self.costs,
            &matrix,
            &sides,
            &cones,
            settings,
        )
        .map_err(|error| unsolved(error.to_string()))?;
        solver.solve();
        let solution = solver.solution;
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {}
            SolverStatus::MaxIterations if effort.most_iterations.is_some() => {}
            status => return Err(unsolved(status.to_string())),
        }
        Ok(Solution { values: solution.x, iterations: solution.iterations })
    }
}
