//! Tests that drive the real binary.

mod analysis;
mod cluster;
mod dashboard;
mod harness;
mod installing;
mod job_files;
mod models;
mod released;
mod road;
mod service;
mod simulators;
mod strategies;
