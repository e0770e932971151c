//! Pictures of runs: a live page, and a report that holds the same page and its data in one file.
//!
//! The page's scripts are in `web`. They draw documents that are made here from a copy of the run.

mod accuracy;
mod cause;
mod documents;
mod growth;
mod insight;
mod mirror;
mod page;
mod pictures;
mod reader;
mod report;
mod row;
mod server;
mod sessions;

use orebody_master::ClientError;

pub use report::{Logs, report};
pub use server::{BindError, Dashboard};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Client(ClientError),
    #[error("the master is of another release than this program\n  install the same version on both")]
    OtherRelease,
    #[error("{0}")]
    Drawing(String),
}

impl From<ClientError> for Error {
    fn from(error: ClientError) -> Self {
        match &error {
            ClientError::Refused(status) if status.code() == tonic::Code::Unimplemented => Self::OtherRelease,
            _ => Self::Client(error),
        }
    }
}

impl Error {
    fn is_not_found(&self) -> bool {
        match self {
            Self::Client(ClientError::Refused(status)) => status.code() == tonic::Code::NotFound,
            other => matches!(other, Self::Client(ClientError::NoRuns(_))),
        }
    }
}

/// Runs a computation off the async threads.
async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::Drawing(cause.to_string()))
}

fn random_token() -> String {
    format!("{:032x}", rand::random::<u128>())
}
