//! The master, its workers and its commands, in fair weather and foul.

mod access;
mod cheap;
mod commands;
mod database;
mod directories;
mod fronts;
mod lab;
mod large;
mod master_faults;
mod network;
mod noise;
mod resuming;
mod variables;
mod worker_faults;
