//! How a command fails, and with which exit status.

use std::process::ExitCode;

use orebody_master::ClientError;

use crate::{logging, output};

#[derive(Debug)]
pub(crate) enum CommandError {
    /// A bad job file or bad arguments.
    Usage(String),
    Failed(String),
    Interrupted,
    /// Whoever read stdout has seen enough, as `head` does.
    StdoutClosed,
}

impl CommandError {
    pub(crate) fn failed(cause: impl ToString) -> Self {
        Self::Failed(cause.to_string())
    }

    pub(crate) fn usage(cause: impl ToString) -> Self {
        Self::Usage(cause.to_string())
    }

    pub(crate) fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::StdoutClosed => return ExitCode::SUCCESS,
            Self::Interrupted => return ExitCode::from(130),
            Self::Failed(message) => (1, message),
            Self::Usage(message) => (2, message),
        };
        if logging::is_json() {
            tracing::error!("{}", message.trim_end());
        } else {
            output::note(format_args!("error: {}", message.trim_end()));
        }
        ExitCode::from(status)
    }
}

impl From<ClientError> for CommandError {
    fn from(error: ClientError) -> Self {
        if error.is_usage() { Self::usage(error) } else { Self::failed(error) }
    }
}
