//! Finds the candidate with the lowest estimate without estimating them all.
//!
//! Late in a run a candidate changes few variables, so the model's value there is close to the sum of what each
//! change does alone, as in a first-order cut-HDMR (Rabitz and Aliş 1999): m(c + s) ≈ m(c) + Σ (m(c + sᵢeᵢ) − m(c)).
//! Probes along each axis give those sums, and only the lowest are estimated exactly.

use orebody_shared::space::Axis;

use crate::linalg::{Change, Moves};
use crate::surrogate::Prediction;

/// On each axis, evenly over the places that the candidates take.
const PROBES: usize = 40;
/// The fewest exact estimates of candidates that could be picked.
const SHORTLIST: usize = 256;

/// Some of the moves, with their estimates. Those with less clearance than `spacing` will not be picked.
/// None if the probes would save little, or if choices, constraints or failures make sums a poor guide.
pub(super) fn lowest(
    moves: &Moves,
    axes: &[Axis],
    spacing: f64,
    estimate: impl Fn(&Moves) -> Vec<Prediction>,
) -> Option<(Moves, Vec<Prediction>)> {
    let has_choices = axes.iter().any(|axis| matches!(axis, Axis::Unordered { .. }));
    if has_choices || 2 * (PROBES * axes.len() + SHORTLIST) > moves.len() {
        return None;
    }
    let profiles = Profiles::probe(moves, &estimate)?;
    let guess = |index: usize| moves.changes(index).iter().map(|&change| profiles.rise(change)).sum();
    let mut ranked: Vec<(f64, usize)> = (0..moves.len()).map(|index| (guess(index), index)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

    let (mut kept, mut estimates) = (Moves::around(moves.centre()), Vec::new());
    let could_win = |it: &&Prediction| it.clearance >= spacing && it.violation == 0.0;
    for chunk in ranked.chunks(SHORTLIST / 2) {
        let mut next = Moves::around(moves.centre());
        chunk.iter().for_each(|&(_, index)| next.push(moves.changes(index).iter().copied()));
        estimates.extend(estimate(&next));
        kept.append(&next);
        if estimates.iter().filter(could_win).count() >= SHORTLIST {
            break;
        }
    }
    Some((kept, estimates))
}

/// The model along each axis through the centre.
struct Profiles {
    /// Each axis's first probe, and the step to the next.
    grids: Vec<(f64, f64)>,
    /// Above the centre's loss, axis by axis.
    rises: Vec<f64>,
}

impl Profiles {
    /// None if a probe meets violation.
    fn probe(moves: &Moves, estimate: impl Fn(&Moves) -> Vec<Prediction>) -> Option<Self> {
        let mut spans: Vec<(f64, f64)> = moves.centre().iter().map(|&home| (home, home)).collect();
        for change in (0..moves.len()).flat_map(|index| moves.changes(index)) {
            let (low, high) = &mut spans[change.coordinate];
            (*low, *high) = (low.min(change.place), high.max(change.place));
        }
        let grids: Vec<(f64, f64)> =
            spans.into_iter().map(|(low, high)| (low, (high - low) / (PROBES - 1) as f64)).collect();
        let mut probes = Moves::to(moves.centre(), [moves.centre()]);
        for (coordinate, &(first, step)) in grids.iter().enumerate() {
            (0..PROBES).for_each(|at| probes.push([Change { coordinate, place: first + step * at as f64 }]));
        }
        let estimates = estimate(&probes);
        let rises = estimates[1..].iter().map(|probe| probe.loss - estimates[0].loss).collect();
        estimates.iter().all(|probe| probe.violation == 0.0).then_some(Self { grids, rises })
    }

    fn rise(&self, change: Change) -> f64 {
        let (first, step) = self.grids[change.coordinate];
        let position = (change.place - first) / step.max(f64::MIN_POSITIVE);
        let below = (position as usize).min(PROBES - 2);
        let rises = &self.rises[change.coordinate * PROBES + below..];
        rises[0] + (position - below as f64) * (rises[1] - rises[0])
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::f64::consts::TAU;

    use orebody_shared::space::Space;
    use orebody_shared::variable::Variable;

    use super::*;
    use crate::linalg::squared_distance;
    use crate::problem::{Random, Region};
    use crate::solver::candidates::{Perturbation, SPACING, Shape};

    /// Rastrigin's ten ripples on each side, in a valley that ties each variable to the next.
    fn rippled(moves: &Moves) -> Vec<Prediction> {
        let estimate = |point: Vec<f64>| {
            let x: Vec<f64> = point.iter().map(|place| 10.0 * (place - 0.6)).collect();
            let ripples: f64 = x.iter().map(|x| x * x - 10.0 * (TAU * x).cos()).sum();
            let valley: f64 = x.windows(2).map(|pair| (pair[0] - pair[1]).powi(2)).sum();
            let clearance = squared_distance(&point, moves.centre()).sqrt();
            Prediction { loss: ripples + valley, violation: 0.0, clearance }
        };
        moves.points().map(estimate).collect()
    }

    fn winner(moves: &Moves, estimates: &[Prediction]) -> Option<Vec<f64>> {
        let spaced = (0..moves.len()).filter(|&index| estimates[index].clearance >= SPACING);
        spaced
            .min_by(|&a, &b| estimates[a].loss.total_cmp(&estimates[b].loss))
            .map(|index| moves.point(index))
    }

    fn candidates(centre: &[f64], radius: f64, count: usize, random: &mut Random) -> Moves {
        let region = Region::new(Space::new(&[Variable::real("x", 0.0, 1.0, Some(10))]), None);
        Perturbation { shape: Shape::TruncatedNormal, radius, probability: 0.2 }
            .moves(&region, centre, count, random)
    }

    #[test]
    fn the_winner_is_nearly_always_that_of_all_candidates_at_a_fraction_of_the_cost() {
        let (mut random, mut same, estimated) = (Random::new(1, 0), 0, Cell::new(0));
        for case in 0..100 {
            // Every fifth centre is the bottom itself, where the nearest candidates are ruled out.
            let centre: Vec<f64> =
                (0..10).map(|_| if case % 5 == 0 { 0.6 } else { random.uniform() }).collect();
            let moves = candidates(&centre, 0.2 / f64::from(1 << (case % 4)), 5000, &mut random);
            let counted = |some: &Moves| {
                estimated.set(estimated.get() + some.len());
                rippled(some)
            };
            let (kept, estimates) = lowest(&moves, &[Axis::Continuous; 10], SPACING, counted).unwrap();
            same += usize::from(winner(&kept, &estimates) == winner(&moves, &rippled(&moves)));
        }
        assert!(same >= 97, "{same}");
        assert!(estimated.get() < 100 * 5000 / 6, "{}", estimated.get());
    }

    #[test]
    fn there_is_no_shortlist_of_a_few_candidates_or_with_a_choice_or_a_limit_in_reach() {
        let (mut random, mut axes) = (Random::new(1, 0), [Axis::Continuous; 10]);
        let (few, many) =
            (candidates(&[0.5; 10], 0.2, 500, &mut random), candidates(&[0.5; 10], 0.2, 5000, &mut random));
        assert!(lowest(&few, &axes, SPACING, rippled).is_none());
        let limited = |some: &Moves| {
            let limit = |(index, it)| Prediction { violation: (some.point(index)[0] - 0.7).max(0.0), ..it };
            rippled(some).into_iter().enumerate().map(limit).collect()
        };
        assert!(lowest(&many, &axes, SPACING, limited).is_none());
        axes[3] = Axis::Unordered { levels: 3 };
        assert!(lowest(&many, &axes, SPACING, rippled).is_none());
    }
}
