//! Minimizes a cheap smooth f under c ≤ 0, by an augmented Lagrangian around L-BFGS (Nocedal and Wright 2006,
//! §17.4 and Algorithm 7.4).
//!
//! Each pass minimizes f + Σ (max(λ + ρc, 0)² − λ²) / 2ρ, and then sets λ ← max(λ + ρc, 0) and triples ρ.

use std::collections::VecDeque;

use crate::linalg::{add_scaled, difference, dot, norm};

const MOST_PASSES: usize = 7;
const MOST_STEPS: usize = 25;
const MEMORY: usize = 8;
const MOST_HALVINGS: usize = 12;
/// Of steps and of excesses. Problems are scaled so that one is a long way.
const TOLERANCE: f64 = 1e-6;

/// Turns the excesses of the inequalities into a cost.
pub(super) struct Penalty {
    rho: f64,
    multipliers: Vec<f64>,
    /// The next multipliers, by the latest evaluation, in the order in which they were charged.
    estimates: Vec<f64>,
    cost: f64,
}

impl Penalty {
    /// Adds the next inequality's cost, and returns what its gradient is to be multiplied by.
    pub(super) fn charge(&mut self, excess: f64) -> f64 {
        let multiplier = self.multipliers.get(self.estimates.len()).copied().unwrap_or(0.0);
        let estimate = (multiplier + self.rho * excess).max(0.0);
        self.cost += (estimate * estimate - multiplier * multiplier) / (2.0 * self.rho);
        self.estimates.push(estimate);
        estimate
    }
}

/// `problem` charges each inequality, always in the same order. It returns the function's own value, and
/// the gradient of that and of the charges. Inequalities that cannot be met are violated as little as can be.
pub(super) fn minimize(
    mut point: Vec<f64>,
    problem: impl Fn(&[f64], &mut Penalty) -> (f64, Vec<f64>),
) -> Vec<f64> {
    let mut penalty = Penalty { rho: 10.0, multipliers: Vec::new(), estimates: Vec::new(), cost: 0.0 };
    let evaluate = |point: &[f64], penalty: &mut Penalty| {
        penalty.estimates.clear();
        penalty.cost = 0.0;
        let (value, gradient) = problem(point, penalty);
        (value + penalty.cost, gradient)
    };
    for _ in 0..MOST_PASSES {
        point = lbfgs(point, |point| evaluate(point, &mut penalty));
        evaluate(&point, &mut penalty);
        penalty.multipliers.resize(penalty.estimates.len(), 0.0);
        if norm(&difference(&penalty.estimates, &penalty.multipliers)) <= TOLERANCE * penalty.rho {
            break;
        }
        penalty.multipliers.clone_from(&penalty.estimates);
        penalty.rho *= 3.0;
    }
    point
}

fn lbfgs(mut point: Vec<f64>, mut function: impl FnMut(&[f64]) -> (f64, Vec<f64>)) -> Vec<f64> {
    let (mut value, mut gradient) = function(&point);
    let mut memory: VecDeque<(Vec<f64>, Vec<f64>)> = VecDeque::new();
    for _ in 0..MOST_STEPS {
        let direction = direction(&memory, &gradient);
        let (slope, mut length) = (dot(&direction, &gradient), (1.0 / norm(&direction)).min(1.0));
        let attempt = |_| {
            let mut next = point.clone();
            add_scaled(&mut next, length, &direction);
            let (next_value, next_gradient) = function(&next);
            let enough = next_value < value + 1e-4 * length * slope;
            // The least of the parabola through what is known, within limits.
            length *= (-0.5 * length * slope / (next_value - value - length * slope)).clamp(0.1, 0.5);
            enough.then_some((next, next_value, next_gradient))
        };
        let tries = if slope < -1e-18 { MOST_HALVINGS } else { 0 };
        let Some((next, next_value, next_gradient)) = (0..tries).find_map(attempt) else { break };
        let (step, change) = (difference(&next, &point), difference(&next_gradient, &gradient));
        (point, value, gradient) = (next, next_value, next_gradient);
        if norm(&step) < 0.1 * TOLERANCE {
            break;
        }
        if dot(&step, &change) > 1e-10 * norm(&step) * norm(&change) {
            memory.push_front((step, change));
            memory.truncate(MEMORY);
        } else {
            memory.clear();
        }
    }
    point
}

/// `memory` has the latest step first, each with the change that it made to the gradient.
fn direction(memory: &VecDeque<(Vec<f64>, Vec<f64>)>, gradient: &[f64]) -> Vec<f64> {
    let mut direction: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
    let mut shares = Vec::with_capacity(memory.len());
    for (step, change) in memory {
        let share = dot(step, &direction) / dot(step, change);
        add_scaled(&mut direction, -share, change);
        shares.push(share);
    }
    let scale = memory.front().map_or(1.0, |(step, change)| dot(step, change) / dot(change, change));
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for ((step, change), share) in memory.iter().zip(shares).rev() {
        let back = dot(change, &direction) / dot(step, change);
        add_scaled(&mut direction, share - back, step);
    }
    direction
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_leads_to_where_a_circle_meets_a_line() {
        let found = minimize(vec![0.0, 0.0], |x, penalty| {
            let (circle, line) = (penalty.charge(dot(x, x) - 1.0), penalty.charge(x[0] - 0.6));
            (-x[0] - x[1], vec![2.0 * circle * x[0] + line - 1.0, 2.0 * circle * x[1] - 1.0])
        });
        assert!(norm(&difference(&found, &[0.6, 0.8])) < 1e-5, "{found:?}");
    }
}
