//! Finding out whether a master is alive.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use orebody_proto::v1::control_client::ControlClient;
use orebody_proto::{Boxed, Connection, dial};
use orebody_shared::access::AccessError;

use super::{Client, ClientError};
use crate::locks::{self, DatabaseAccess, Lock};
use crate::service::ControlService;
use crate::store::{DATABASE_FILE, Store};

/// For a master that holds the database and does not listen yet, or another command that is reading it.
const PATIENCE: Duration = Duration::from_secs(30);
/// For a master that has been started just before, as by a script.
const STARTING_TIME: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(20);

pub(super) enum Route {
    Master(Connection),
    Database(OpenDatabase),
}

/// Open for one call only, so that a slow reader never keeps a master from starting.
pub(super) struct OpenDatabase {
    store: Store,
    /// A read-only store may be a copy, which the client keeps for its next call.
    stays_open: bool,
    _lock: Option<Lock>,
}

impl OpenDatabase {
    pub(super) fn service(&self) -> ControlService {
        ControlService::offline(self.store.clone())
    }

    pub(super) fn store(&self) -> Store {
        self.store.clone()
    }

    pub(super) async fn close(self) {
        if !self.stays_open {
            self.store.close().await;
        }
    }
}

/// An answer is as large as the job or the results that the master has taken.
pub(super) fn remote(connection: Connection) -> ControlClient<Connection> {
    ControlClient::new(connection).max_decoding_message_size(usize::MAX)
}

/// The sizes and times of the files that change when a master starts or the database is written.
#[derive(PartialEq, Eq)]
pub struct Stamp([Option<(u64, SystemTime)>; 3]);

impl Stamp {
    fn of(dir: &Path) -> Self {
        let about = |name: &str| dir.join(name).metadata().and_then(|it| Ok((it.len(), it.modified()?))).ok();
        Self([DATABASE_FILE, &format!("{DATABASE_FILE}-wal"), locks::MASTER_LOCK].map(about))
    }
}

impl Client {
    /// While it stays the same, so do the answers. `None` if a master gives them.
    pub fn stamp(&self) -> Option<Stamp> {
        self.dir.as_deref().filter(|_| !self.has_master()).map(Stamp::of)
    }

    pub(super) fn route(&mut self) -> Boxed<'_, Result<Route, ClientError>> {
        Box::pin(self.find_route())
    }

    async fn find_route(&mut self) -> Result<Route, ClientError> {
        if let Some(connection) = &self.connection {
            return Ok(Route::Master(connection.clone()));
        }
        let Some(dir) = self.dir.clone().filter(|dir| dir.join(DATABASE_FILE).exists()) else {
            return match (self.dial().await, &self.dir) {
                (Err(ClientError::Access(AccessError::Missing(_))), Some(dir)) => {
                    Err(ClientError::NoRuns(dir.clone()))
                }
                (dialled, _) => dialled.map(Route::Master),
            };
        };
        let is_silent = |owner: &String| {
            self.silent_owner
                .as_ref()
                .is_some_and(|(silent, asked)| silent == owner && asked.elapsed() < PATIENCE)
        };
        if let Some(owner) = locks::owner_elsewhere(&dir).filter(|owner| !is_silent(owner)) {
            match self.dial().await {
                Ok(connection) => return Ok(Route::Master(connection)),
                Err(_) => self.silent_owner = Some((owner, Instant::now())),
            }
        }
        self.database_or_master(&dir).await
    }

    async fn database_or_master(&mut self, dir: &Path) -> Result<Route, ClientError> {
        let began = Instant::now();
        loop {
            if let Some(access) = locks::try_lock_database(dir)? {
                return Ok(Route::Database(self.open_database(dir, access).await?));
            }
            match self.dial().await {
                Ok(connection) => return Ok(Route::Master(connection)),
                Err(error) if began.elapsed() > PATIENCE => return Err(error),
                Err(_) => tokio::time::sleep(RETRY).await,
            }
        }
    }

    async fn open_database(
        &mut self,
        dir: &Path,
        access: DatabaseAccess,
    ) -> Result<OpenDatabase, ClientError> {
        let kept = self.read_only.take().filter(|(stamp, _)| *stamp == Stamp::of(dir));
        let lock = match access {
            DatabaseAccess::Exclusive(lock) if kept.is_none() => match Store::open(dir).await {
                Err(error) if error.is_failure_to_write() => Some(lock),
                opened => return Ok(OpenDatabase { store: opened?, stays_open: false, _lock: Some(lock) }),
            },
            DatabaseAccess::Exclusive(lock) => Some(lock),
            DatabaseAccess::ReadOnly(lock) => lock,
        };
        let kept = match kept {
            Some(kept) => kept,
            None => (Stamp::of(dir), Store::open_read_only(dir).await?),
        };
        Ok(OpenDatabase { store: self.read_only.insert(kept).1.clone(), stays_open: true, _lock: lock })
    }

    async fn dial(&mut self) -> Result<Connection, ClientError> {
        Ok(self.connection.insert(dial(&self.access.read()?).await?).clone())
    }

    /// For the calls that only a live master can answer.
    pub async fn connect(&mut self) -> Result<Connection, ClientError> {
        let began = Instant::now();
        loop {
            let error = match self.route().await {
                Ok(Route::Master(connection)) => return Ok(connection),
                Ok(Route::Database(opened)) => {
                    opened.close().await;
                    ClientError::NoMaster(self.dir.clone().unwrap_or_default())
                }
                Err(ClientError::NoRuns(dir)) => ClientError::NoMaster(dir),
                Err(error) if error.is_passing() => error,
                Err(error) => return Err(error),
            };
            if began.elapsed() > STARTING_TIME {
                return Err(error);
            }
            tokio::time::sleep(5 * RETRY).await;
        }
    }
}
