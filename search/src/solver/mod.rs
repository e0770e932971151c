//! Searches on a model, or from a point.

mod augmented_lagrangian;
mod barrier;
mod candidates;
mod composite;
mod local;
mod multistart;
pub(crate) mod quadratic_program;
mod subproblem;

pub(crate) use candidates::{
    ABOUT_CANDIDATES, CANDIDATES, MOST_PICKS_PER_SET, Neighbourhood, Perturbation, Shape, WEIGHTS,
    candidate_count, candidates_or,
};
pub(crate) use composite::{CompositeProblem, Target};
pub(crate) use local::{Ending, Solver, minimize, neighbours, tolerance};
pub(crate) use multistart::{LocalSearches, Method, Minima, Oracle, Sample, offer_start, separation};
pub(crate) use subproblem::{Subspace, Variation};

/// The least number in a range that is beyond some limit, or else the range's end. No number may be negative, so
/// that their bits are in order too, and bisecting those takes at most 64 steps.
pub(crate) fn bisect(mut before: f64, mut beyond: f64, is_beyond: impl Fn(f64) -> bool) -> f64 {
    while before.next_up() < beyond {
        let middle = f64::from_bits(before.to_bits().midpoint(beyond.to_bits()));
        *(if is_beyond(middle) { &mut beyond } else { &mut before }) = middle;
    }
    beyond
}
