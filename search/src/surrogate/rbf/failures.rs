//! Where simulations fail: an interpolant through 1 at each failure and 0 at each success.

use super::Prediction;
use super::cubic::Rbf;
use super::window::Window;
use crate::linalg::Moves;
use crate::linalg::scoring::{self, Interpolant};
use crate::parameters::failure_tolerance;
use crate::problem::History;

pub(super) struct FailureModel<'a> {
    rbf: &'a Rbf,
    interpolants: Vec<Interpolant>,
    tolerance: f64,
}

impl<'a> FailureModel<'a> {
    pub(super) fn fit(ended: &'a Window, history: &History, decision: u64) -> Self {
        let rbf = ended.rbf();
        let failed: Vec<f64> =
            ended.members().iter().map(|&trial| f64::from(history.score(trial).is_none())).collect();
        let tolerance = failure_tolerance(decision);
        Self { rbf, interpolants: rbf.interpolate(vec![failed]), tolerance }
    }

    pub(super) fn add_to(&self, estimates: &mut [Prediction], moves: &Moves) {
        let scores = scoring::score(self.rbf.points(), &self.interpolants, moves);
        for (index, estimate) in estimates.iter_mut().enumerate() {
            estimate.violation += (scores.values(index)[0] - self.tolerance).max(0.0);
            estimate.clearance = estimate.clearance.min(scores.nearest(index));
        }
    }
}
