//! Minimizes gᵀs + ½ sᵀHs within the unit cube and under c + Aᵀs ≤ 0, by an active set on the dual (Goldfarb and Idnani 1983).
//!
//! With H = L Lᵀ, the step is s = −L⁻ᵀ (L⁻¹g + L⁻¹A λ). The multipliers λ ≥ 0 solve a non-negative least-squares
//! problem (Lawson and Hanson 1974, ch. 23).

use crate::linalg::{Affine, Cholesky, Matrix, Vector};

/// Lets constraints that contradict each other meet halfway.
const SOFTNESS: f64 = 1e-11;
const MOST_CHANGES: usize = 300;

pub(crate) struct Solution {
    pub step: Vector,
    /// One for each constraint.
    pub multipliers: Vector,
}

/// A constraint that holds with equality, in the coordinates where the quadratic is a sphere.
struct Active {
    /// Of a constraint, or after those of a bound.
    index: usize,
    /// Of length one. It was `length` long.
    normal: Vector,
    length: f64,
    /// At the quadratic's own minimum.
    excess: f64,
    weight: f64,
}

/// The step is taken from `origin`. The cube's bounds always hold.
pub(crate) fn solve(
    hessian: &Cholesky,
    gradient: &Vector,
    origin: &Vector,
    constraints: &Affine,
) -> Solution {
    let (lower, count) = (hessian.l_dirty(), constraints.values.len());
    let gradient = lower.solve_lower_triangular_unchecked(gradient);
    let mut active: Vec<Active> = Vec::new();
    let step_of = |active: &[Active]| {
        let whitened = active.iter().fold(-&gradient, |sum, it| sum - &it.normal * it.weight);
        lower.tr_solve_lower_triangular_unchecked(&whitened)
    };
    let mut step = step_of(&active);
    for _ in 0..MOST_CHANGES {
        let Some((index, normal, value)) = most_violated(&step, origin, constraints, &active) else { break };
        let mut normal = lower.solve_lower_triangular_unchecked(&normal);
        let length = normal.normalize_mut();
        active.push(Active {
            index,
            excess: value / length - normal.dot(&gradient),
            normal,
            length,
            weight: 0.0,
        });
        if reweigh(&mut active).is_none() {
            break;
        }
        step = step_of(&active);
    }
    let multiplier =
        |index, _| active.iter().find(|it| it.index == index).map_or(0.0, |it| it.weight / it.length);
    let step = step.zip_map(origin, |step, place| step.max(-place).min(1.0 - place));
    Solution { step, multipliers: Vector::from_fn(count, multiplier) }
}

/// Its index, its gradient, and its value at the origin.
fn most_violated(
    step: &Vector,
    origin: &Vector,
    constraints: &Affine,
    active: &[Active],
) -> Option<(usize, Vector, f64)> {
    let values = constraints.at(step);
    let beyond_planes =
        values.iter().zip(constraints.gradients.column_iter()).map(|(value, it)| value / it.norm());
    let beyond_bounds =
        step.iter().zip(origin).flat_map(|(step, place)| [-place - step, step - (1.0 - place)]);
    let is_new = |index: usize| active.iter().all(|it| it.index != index);
    let excesses = beyond_planes.chain(beyond_bounds).enumerate();
    let violated = excesses.filter(|&(index, excess)| excess > 1e-13 && excess.is_finite() && is_new(index));
    let (index, _) = violated.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let Some(bound) = index.checked_sub(values.len()) else {
        return Some((index, constraints.gradients.column(index).into(), constraints.values[index]));
    };
    let (sign, value) =
        if bound % 2 == 1 { (1.0, origin[bound / 2] - 1.0) } else { (-1.0, -origin[bound / 2]) };
    Some((index, Vector::from_fn(step.len(), |axis, _| if axis == bound / 2 { sign } else { 0.0 }), value))
}

/// Lawson and Hanson's inner loop: moves the weights towards their optimum, and drops each that falls to zero.
fn reweigh(active: &mut Vec<Active>) -> Option<()> {
    loop {
        let overlap = |a: usize, b: usize| {
            if a == b { 1.0 + SOFTNESS } else { active[a].normal.dot(&active[b].normal) }
        };
        let factor = Matrix::from_fn(active.len(), active.len(), overlap).cholesky()?;
        let wanted = factor.solve(&Vector::from_fn(active.len(), |index, _| active[index].excess));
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
    use crate::problem::Random;

    #[test]
    fn solutions_meet_the_optimality_conditions() {
        let mut random = Random::new(1, 0);
        for _ in 0..200 {
            let mut normal = |rows, columns| Matrix::from_fn(rows, columns, |_, _| random.normal());
            let (root, gradient): (Matrix, Vector) = (normal(4, 4), normal(4, 1).column(0).into());
            let matrix = root.tr_mul(&root) + Matrix::identity(4, 4) * 0.01;
            let constraints = Affine { values: Vector::repeat(6, -0.1), gradients: normal(4, 6) };
            let factor = matrix.clone().cholesky().unwrap();
            let Solution { step, multipliers } =
                solve(&factor, &gradient, &Vector::repeat(4, 0.2), &constraints);

            for (value, &multiplier) in constraints.at(&step).iter().zip(&multipliers) {
                assert!(multiplier >= 0.0 && *value < 1e-4 && multiplier * value > -1e-4);
            }
            for (step, slope) in
                step.iter().zip(&(gradient + matrix * &step + constraints.gradients * multipliers))
            {
                assert!((*slope < 1e-4 || *step < -0.1999) && (*slope > -1e-4 || *step > 0.7999));
            }
        }
    }
}
