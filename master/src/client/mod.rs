//! How commands reach runs: through the master when it is alive, and in the database when it is not.

mod clusters;
mod files;
mod route;
mod submit;

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use orebody_proto::v1::{self, control_server::Control};
use orebody_proto::{Connection, DialError, describe_status};
use orebody_shared::access::{AccessError, AccessSource, CLIENT_FILE};
use tonic::{Code, Request, Response, Status};

pub use fronts::Overview;
pub use route::Stamp;
pub use submit::SubmitOptions;

use crate::locks::LockError;
use crate::store::{Store, StoreError};
use route::{Route, remote};

pub struct Client {
    access: AccessSource,
    /// `None` on another machine.
    dir: Option<PathBuf>,
    connection: Option<Connection>,
    /// A master that another machine's lock file names, and when it was asked and did not answer.
    silent_owner: Option<(String, Instant)>,
    /// The database of a directory that cannot be written, and its files as they were when it was opened.
    read_only: Option<(Stamp, Store)>,
}

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error("there are no runs in {}\n  start one with `orebody run`, or name another directory with --dir", .0.display())]
    NoRuns(PathBuf),
    #[error("no master is running on {}\n  start one with `orebody master`", .0.display())]
    NoMaster(PathBuf),
    #[error(transparent)]
    Access(#[from] AccessError),
    #[error(transparent)]
    Dial(#[from] DialError),
    #[error(transparent)]
    Lock(#[from] LockError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the connection to the master broke: {0}")]
    Broken(String),
    #[error("{}", .0.message())]
    Refused(Box<Status>),
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
}

impl From<Status> for ClientError {
    fn from(status: Status) -> Self {
        if orebody_proto::is_broken_connection(&status) {
            Self::Broken(describe_status(&status))
        } else {
            Self::Refused(Box::new(status))
        }
    }
}

impl ClientError {
    /// Whether the job or the arguments are at fault.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Refused(status) if matches!(status.code(), Code::InvalidArgument | Code::AlreadyExists))
    }

    /// Whether the same call may work once the master is back.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Broken(_) | Self::Dial(DialError::Unreachable { .. }))
    }
}

/// Methods for the calls that work with or without a master, and that do no harm when they are repeated.
macro_rules! calls {
    ($remote:ident, $service:ident; $($name:ident($request:ident) -> $reply:ident;)*) => {$(
        pub async fn $name(&mut self, request: v1::$request) -> Result<v1::$reply, ClientError> {
            let mut may_retry = true;
            loop {
                let reply = match self.route().await? {
                    Route::Master(connection) => $remote(connection).$name(request.clone()).await,
                    Route::Database(opened) => {
                        let reply = $service::$name(&opened.service(), Request::new(request.clone())).await;
                        opened.close().await;
                        reply
                    }
                };
                match self.settle(reply) {
                    Err(ClientError::Broken(_)) if std::mem::take(&mut may_retry) => {}
                    settled => return settled,
                }
            }
        }
    )*};
}

mod fronts;

impl Client {
    pub fn in_dir(dir: PathBuf) -> Self {
        let access = AccessSource { path: dir.join(CLIENT_FILE), address: None };
        Self { dir: Some(dir), ..Self::with_access(access) }
    }

    pub fn with_access(access: AccessSource) -> Self {
        Self { access, dir: None, connection: None, silent_owner: None, read_only: None }
    }

    /// Whether the last call was answered by a master.
    pub fn has_master(&self) -> bool {
        self.connection.is_some()
    }

    calls! {
        remote, Control;
        steer(SteerRequest) -> RunStatus;
        list_runs(Empty) -> RunList;
        get_status(RunName) -> RunStatus;
        list_workers(Empty) -> WorkerList;
        list_evaluations(EvaluationsRequest) -> EvaluationPage;
        read_history(HistoryRequest) -> History;
        get_job(RunName) -> RunJob;
        get_logs(LogsRequest) -> Logs;
        list_cheap_evaluations(EvaluationsRequest) -> EvaluationPage;
        get_cheap_logs(LogsRequest) -> Logs;
        list_collected(RunName) -> Collected;
        read_file(ReadFileRequest) -> Chunk;
        rotate_tokens(RotateRequest) -> Empty;
    }

    /// After an error the access file is read again, since the port or the token may have changed.
    fn settle<T>(&mut self, reply: Result<Response<T>, Status>) -> Result<T, ClientError> {
        reply.map(Response::into_inner).map_err(|status| {
            self.connection.take_if(|_| status.code() != Code::Unimplemented);
            status.into()
        })
    }
}
