//! The orebody worker, which runs simulations for a master.

mod agent;
mod attempt;
mod backoff;
mod clock;
mod config;
mod disk;
mod held;
mod home;
mod link;
mod orphans;
mod procfs;
mod released;
mod retention;
mod runners;
#[doc(hidden)]
pub mod simulation;
mod slurm;
mod transfer;

pub use agent::work;
pub use config::{Config, WorkerError};

/// Files may be on a slow disk, which must not delay a heartbeat.
async fn on_disk<T: Send + 'static>(
    work: impl FnOnce() -> std::io::Result<T> + Send + 'static,
) -> std::io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}

async fn discard(directory: std::path::PathBuf) {
    let _ = tokio::task::spawn_blocking(move || disk::remove_tree(&directory)).await;
}
