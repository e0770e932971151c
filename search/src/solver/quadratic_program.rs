//! Minimizes gᵀs + ½ sᵀHs under bounds and Aᵀs ≤ b, by an active set on the dual (Goldfarb and Idnani 1983).
//!
//! With H = L Lᵀ, the step is s = −L⁻ᵀ (L⁻¹g + L⁻¹A λ). The multipliers λ ≥ 0 solve a non-negative least-squares
//! problem (Lawson and Hanson 1974, ch. 23).

use crate::linalg::{Cholesky, Matrix, Vector, add_scaled, dot, norm, view};

/// Lets constraints that contradict each other meet halfway.
const SOFTNESS: f64 = 1e-11;
const MOST_CHANGES: usize = 300;

/// `normal · step <= limit`
pub(crate) struct HalfSpace {
    pub normal: Vec<f64>,
    pub limit: f64,
}

pub(crate) struct Solution {
    pub step: Vec<f64>,
    /// One for each half space.
    pub multipliers: Vec<f64>,
}

/// A constraint that holds with equality, in the coordinates where the quadratic is a sphere.
struct Active {
    /// Of a half space, or after those of a bound.
    index: usize,
    /// Of length one. It was `length` long.
    normal: Vec<f64>,
    length: f64,
    limit: f64,
    weight: f64,
}

/// `bounds` are each coordinate's least and greatest step, and they always hold.
pub(crate) fn solve(
    hessian: &Cholesky,
    gradient: &[f64],
    bounds: &[(f64, f64)],
    halves: &[HalfSpace],
) -> Solution {
    let lower = hessian.l_dirty();
    let whiten =
        |side: &[f64]| -> Vec<f64> { lower.solve_lower_triangular_unchecked(&view(side)).data.into() };
    let gradient = whiten(gradient);
    let mut active: Vec<Active> = Vec::new();
    let step_of = |active: &[Active]| {
        let mut whitened: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
        active.iter().for_each(|it| add_scaled(&mut whitened, -it.weight, &it.normal));
        Vec::from(lower.tr_solve_lower_triangular_unchecked(&view(&whitened)).data)
    };
    let mut step = step_of(&active);
    for _ in 0..MOST_CHANGES {
        let Some((index, normal, limit)) = most_violated(&step, bounds, halves, &active) else { break };
        let mut normal = whiten(&normal);
        let length = norm(&normal);
        normal.iter_mut().for_each(|entry| *entry /= length);
        active.push(Active { index, normal, length, limit: limit / length, weight: 0.0 });
        if reweigh(&mut active, &gradient).is_none() {
            break;
        }
        step = step_of(&active);
    }
    let mut multipliers = vec![0.0; halves.len()];
    active
        .iter()
        .filter(|it| it.index < halves.len())
        .for_each(|it| multipliers[it.index] = it.weight / it.length);
    step.iter_mut().zip(bounds).for_each(|(step, &(low, high))| *step = step.max(low).min(high));
    Solution { step, multipliers }
}

fn most_violated(
    step: &[f64],
    bounds: &[(f64, f64)],
    halves: &[HalfSpace],
    active: &[Active],
) -> Option<(usize, Vec<f64>, f64)> {
    let beyond_halves = halves.iter().map(|half| (dot(&half.normal, step) - half.limit) / norm(&half.normal));
    let beyond_bounds = step.iter().zip(bounds).flat_map(|(step, (low, high))| [low - step, step - high]);
    let is_new = |index: usize| active.iter().all(|it| it.index != index);
    let excesses = beyond_halves.chain(beyond_bounds).enumerate();
    let violated = excesses.filter(|&(index, excess)| excess > 1e-13 && excess.is_finite() && is_new(index));
    let (index, _) = violated.max_by(|a, b| a.1.total_cmp(&b.1))?;
    if let Some(half) = halves.get(index) {
        return Some((index, half.normal.clone(), half.limit));
    }
    let (coordinate, is_upper) = ((index - halves.len()) / 2, (index - halves.len()) % 2 == 1);
    let mut normal = vec![0.0; step.len()];
    normal[coordinate] = if is_upper { 1.0 } else { -1.0 };
    Some((index, normal, if is_upper { bounds[coordinate].1 } else { -bounds[coordinate].0 }))
}

/// Lawson and Hanson's inner loop: moves the weights towards their optimum, and drops each that falls to zero.
fn reweigh(active: &mut Vec<Active>, gradient: &[f64]) -> Option<()> {
    loop {
        let overlap = |a: usize, b: usize| {
            if a == b { 1.0 + SOFTNESS } else { dot(&active[a].normal, &active[b].normal) }
        };
        let excesses: Vec<f64> = active.iter().map(|it| -dot(&it.normal, gradient) - it.limit).collect();
        let wanted = Matrix::from_fn(active.len(), active.len(), overlap)
            .cholesky()?
            .solve(&Vector::from_vec(excesses));
        let falling = active.iter().zip(&wanted).enumerate().filter(|(_, (_, wanted))| **wanted < 0.0);
        let shares = falling.map(|(index, (it, wanted))| (index, it.weight / (it.weight - wanted)));
        let first_to_vanish = shares.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first_to_vanish.map_or(1.0, |(_, share)| share);
        active.iter_mut().zip(&wanted).for_each(|(it, wanted)| it.weight += share * (wanted - it.weight));
        let Some((index, _)) = first_to_vanish else { return Some(()) };
        active.remove(index);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::product;
    use crate::problem::Random;

    #[test]
    fn solutions_meet_the_optimality_conditions() {
        let mut random = Random::new(1, 0);
        for _ in 0..200 {
            let mut vector = || -> Vec<f64> { (0..4).map(|_| random.normal()).collect() };
            let root = Matrix::from_iterator(4, 4, (0..4).flat_map(|_| vector()));
            let matrix = root.tr_mul(&root) + Matrix::identity(4, 4) * 0.01;
            let halves: Vec<HalfSpace> = (0..6).map(|_| HalfSpace { normal: vector(), limit: 0.1 }).collect();
            let mut residual = vector();
            let factor = matrix.clone().cholesky().unwrap();
            let Solution { step, multipliers } = solve(&factor, &residual, &[(-0.2, 0.3); 4], &halves);

            add_scaled(&mut residual, 1.0, &product(&matrix, &step));
            for (half, multiplier) in halves.iter().zip(multipliers) {
                let slack = half.limit - dot(&half.normal, &step);
                assert!(multiplier >= 0.0 && slack > -1e-4 && multiplier * slack < 1e-4);
                add_scaled(&mut residual, multiplier, &half.normal);
            }
            for (step, slope) in step.iter().zip(residual) {
                assert!((slope < 1e-4 || *step < -0.1999) && (slope > -1e-4 || *step > 0.2999));
            }
        }
    }
}
