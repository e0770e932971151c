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
pub(crate) use multistart::{
    LocalSearches, Method, Minima, Oracle, Sample, next_start, offer_start, separation,
};
pub(crate) use subproblem::{Subspace, Variation};
