//! Readers and writers for the files that simulators and spreadsheets use.

pub mod dakota;
pub mod lines;
pub mod nomad;
pub mod number;
pub mod pest;
pub mod series;
pub mod table;
pub mod terrain;
pub mod text;

/// Makes property tests repeatable.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
