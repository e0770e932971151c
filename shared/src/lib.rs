//! The vocabulary of orebody: jobs, variables, points and outcomes.

pub mod access;
pub mod catalog;
#[doc(hidden)]
#[path = "released.rs"]
pub mod job;
#[doc(hidden)]
pub mod options;
pub mod outcome;
pub mod pareto;
pub mod placeholders;
pub mod rounding;
pub mod scoring;
pub mod space;
pub mod spec;
#[doc(hidden)]
pub mod stand_in;
#[doc(hidden)]
pub mod student;
pub mod suggest;
#[doc(hidden)]
pub mod tally;
pub mod variable;

/// Makes property tests repeatable.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
