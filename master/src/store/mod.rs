//! The SQLite database, which holds all that is needed to resume.

mod amending;
mod attempts;
mod bulk;
mod cheap;
mod columns;
mod copying;
mod error;
mod files;
mod fronts;
mod history;
mod identity;
mod loading;
mod opening;
mod outputs;
mod queries;
mod writing;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use orebody_search::driver::Estimate;
use sqlx::{Connection, SqliteConnection};
use tokio::sync::{Mutex, MutexGuard};

pub(crate) use amending::{JobRecord, MatchingRun, NewEvaluation, PastEvaluation};
pub use error::StoreError;
pub(crate) use error::is_failure_to_write;
pub(crate) use files::Upload;
pub(crate) use loading::History;
pub(crate) use writing::Ending;

use crate::front::Front;
use crate::names::Interner;
use crate::record::{Plan, RunId};
use identity::{Identity, Loss};

pub const DATABASE_FILE: &str = "runs.db";

type Result<T, E = StoreError> = std::result::Result<T, E>;

/// Exclusive locking allows one connection, so everyone takes turns with it.
#[derive(Clone)]
pub(crate) struct Store {
    database: Arc<Mutex<Database>>,
    pub interner: Interner,
    lost: Arc<OnceLock<String>>,
}

pub(crate) struct Database {
    connection: Option<SqliteConnection>,
    path: PathBuf,
    /// `None` if it is open only for reading.
    identity: Option<Identity>,
    /// What happened to its files. From then on every use fails.
    lost: Arc<OnceLock<String>>,
    in_transaction: bool,
    durability: Durability,
    interner: Interner,
    plans: HashMap<RunId, Arc<Plan>>,
    fronts: HashMap<RunId, Front>,
    recent_lists: outputs::RecentLists,
    /// With the job's revision and the count of results that each was worked out from.
    estimates: HashMap<RunId, ((u32, u64), Option<Estimate>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Durability {
    Synced,
    /// A power cut may undo the commit, until a synced one has followed it.
    Deferred,
}

impl Store {
    /// The caller holds the directory's database lock.
    pub(crate) async fn open(dir: &Path) -> Result<Self> {
        Ok(Self::new(Database::open(dir.join(DATABASE_FILE)).await?))
    }

    /// For a disk that is read-only or full. It sees no later change.
    pub(crate) async fn open_read_only(dir: &Path) -> Result<Self> {
        Ok(Self::new(Database::open_read_only(dir.join(DATABASE_FILE)).await?))
    }

    fn new(database: Database) -> Self {
        let (interner, lost) = (database.interner.clone(), database.lost.clone());
        Self { database: Arc::new(Mutex::new(database)), interner, lost }
    }

    /// Undoes whatever an earlier holder began and did not commit.
    ///
    /// sqlx's own transactions lose count when SQLite rolls one back by itself, as it does on a full disk.
    pub(crate) async fn lock(&self) -> MutexGuard<'_, Database> {
        let mut database = self.database.lock().await;
        if database.in_transaction {
            // This fails if SQLite has rolled back already.
            let _ = database.execute("ROLLBACK").await;
            let _ = database.note_write();
            database.plans.clear();
            database.fronts.clear();
            database.recent_lists.clear();
            database.in_transaction = false;
        }
        database
    }

    /// What to tell the user, once the database has been found deleted or replaced.
    pub(crate) fn loss(&self) -> Option<&str> {
        self.lost.get().map(String::as_str)
    }

    /// Folds the write-ahead log into the database, which can then be copied as one file.
    pub(crate) async fn close(&self) {
        let mut database = self.lock().await;
        let _ = database.verify_identity().await;
        if let Some(connection) = database.connection.take()
            && let Err(cause) = connection.close().await
        {
            tracing::warn!("the database did not close cleanly, which loses nothing: {cause}");
        }
        database.identity = None;
    }
}

impl Database {
    fn new(connection: SqliteConnection, path: PathBuf) -> Self {
        Self {
            connection: Some(connection),
            path,
            identity: None,
            lost: Arc::default(),
            in_transaction: false,
            durability: Durability::Synced,
            interner: Interner::default(),
            plans: HashMap::new(),
            fronts: HashMap::new(),
            recent_lists: HashMap::new(),
            estimates: HashMap::new(),
        }
    }

    pub(crate) fn connection(&mut self) -> Result<&mut SqliteConnection> {
        match self.lost.get() {
            Some(loss) => Err(std::io::Error::other(loss.clone()).into()),
            None => self.connection.as_mut().ok_or(StoreError::Closed),
        }
    }

    pub(crate) fn interner(&self) -> &Interner {
        &self.interner
    }

    async fn execute(&mut self, statement: &'static str) -> Result<()> {
        sqlx::query(statement).execute(self.connection()?).await?;
        Ok(())
    }

    /// Every write is made in a transaction, which is how one by another program is told apart.
    pub(crate) async fn begin(&mut self) -> Result<()> {
        self.begin_with(Durability::Synced).await
    }

    async fn begin_with(&mut self, durability: Durability) -> Result<()> {
        self.verify_identity().await?;
        // Until SQLite has confirmed that it syncs, the next transaction must not assume so.
        match (std::mem::replace(&mut self.durability, Durability::Deferred), durability) {
            (Durability::Synced, Durability::Synced) => {}
            (_, Durability::Synced) => self.execute("PRAGMA synchronous = FULL").await?,
            (_, Durability::Deferred) => self.execute("PRAGMA synchronous = NORMAL").await?,
        }
        (self.durability, self.in_transaction) = (durability, true);
        self.execute("BEGIN IMMEDIATE").await
    }

    pub(crate) async fn commit(&mut self) -> Result<()> {
        self.execute("COMMIT").await?;
        self.note_write()?;
        self.in_transaction = false;
        self.verify_identity().await
    }

    fn note_write(&mut self) -> std::io::Result<()> {
        self.identity.as_mut().map_or(Ok(()), Identity::note_write)
    }

    /// Fails, now and from now on, if the files on the disk are no longer those that are open.
    pub(crate) async fn verify_identity(&mut self) -> Result<()> {
        self.connection()?;
        let Some(loss) = self.identity.as_mut().map(Identity::loss).transpose()?.flatten() else {
            return Ok(());
        };
        let message = self.rescue(loss).await;
        let _ = self.lost.set(message);
        if loss != Loss::LogUnlinked {
            self.identity.iter().for_each(Identity::remove_log);
        }
        if loss == Loss::Overwritten {
            // Closing would write this database's log into the other's pages.
            std::mem::forget(self.connection.take());
        }
        self.connection().map(drop)
    }
}

fn wall_clock() -> f64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64())
}
