//! What a run has taught beyond its best point.

pub mod landscape;
