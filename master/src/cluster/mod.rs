//! Asks batch systems for workers while points wait.
//!
//! The [`planner`] decides, [`batch`] speaks to Slurm and PBS, and the [`Allocator`] connects the two with
//! the store and the scheduler.

mod allocator;
mod batch;
mod planner;
mod script;
mod service;
mod settings;
mod storage;
mod view;

use tonic::Status;

pub(crate) use self::allocator::{Allocator, Running};
pub(crate) use self::service::{ClusterService, preview};
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("{problem}\n  {help}")]
    Invalid { problem: String, help: String },
    #[error("there is no cluster named `{name}`\n  {help}")]
    Unknown { name: String, help: String },
    #[error("there is no cluster to remove")]
    NoClusters,
    #[error(transparent)]
    Batch(#[from] batch::BatchError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl ClusterError {
    fn invalid(problem: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Invalid { problem: problem.into(), help: help.into() }
    }
}

impl From<ClusterError> for Status {
    fn from(error: ClusterError) -> Self {
        let message = error.to_string();
        match error {
            ClusterError::Invalid { .. } => Self::invalid_argument(message),
            ClusterError::Unknown { .. } | ClusterError::NoClusters => Self::not_found(message),
            ClusterError::Batch(_) => Self::failed_precondition(message),
            ClusterError::Store(error) => error.into(),
        }
    }
}

fn now() -> planner::Time {
    std::time::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}
