//! Opening the database: whose it is, which format it has, and whether it is whole.

use std::fs::{File, OpenOptions};
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteLockingMode, SqliteSynchronous};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, SqlSafeStr, SqliteConnection};

use super::identity::{Identity, log_path};
use super::{DATABASE_FILE, Database, Result, StoreError};

/// In order, from 1. `sqlx::migrate!` would find them, but has sqlx and SQLite compiled a second time.
const MIGRATIONS: &[(&str, &str)] = &[
    ("runs", include_str!("../../migrations/0001_runs.sql")),
    ("clusters", include_str!("../../migrations/0002_clusters.sql")),
    ("findings", include_str!("../../migrations/0003_findings.sql")),
    ("cheap models", include_str!("../../migrations/0004_cheap_models.sql")),
    ("packed outputs", include_str!("../../migrations/0005_packed_outputs.sql")),
];

/// "OREB", in SQLite's header.
const APPLICATION_ID: u32 = 0x4f52_4542;

/// Reading all of a larger database would keep the workers waiting. Damage there shows when it is met.
const LARGEST_CHECKED: u64 = 1 << 30;

/// The format is the number of the last migration, and is kept as SQLite's `user_version`.
fn format() -> u32 {
    MIGRATIONS.len() as u32
}

fn migrator() -> Migrator {
    let migration = |(version, &(name, sql)): (i64, &(&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}

async fn connect(path: &Path) -> Result<SqliteConnection> {
    let options = SqliteConnectOptions::new()
        .filename(path)
        // Without shared memory, which network file systems cannot offer, the log is safe on them.
        .locking_mode(SqliteLockingMode::Exclusive)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("journal_size_limit", "67108864");
    Ok(options.disable_statement_logging().connect().await?)
}

/// SQLite then takes no lock, makes no file, and ignores a log.
async fn connect_immutable(path: &Path) -> Result<SqliteConnection> {
    let options = SqliteConnectOptions::new().filename(path).read_only(true).immutable(true);
    Ok(options.disable_statement_logging().connect().await?)
}

/// SQLite may write to a file on opening it, so what must stay untouched is recognized without it.
///
/// Answers with the format.
fn inspect_header(path: &Path, file: File) -> Result<u32> {
    let mut header = Vec::new();
    file.take(100).read_to_end(&mut header)?;
    if header.is_empty() {
        return Ok(0);
    }
    if header.len() < 100 || !header.starts_with(b"SQLite format 3\0") {
        return Err(StoreError::Damaged("it does not start as a SQLite file does".to_owned()));
    }
    let number_at =
        |at: usize| u32::from_be_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
    let (schema_changes, version, application) = (number_at(40), number_at(60), number_at(68));
    refuse_newer(path, version)?;
    let is_ours = application == APPLICATION_ID || schema_changes == 0;
    if is_ours { Ok(version) } else { Err(StoreError::Foreign(path.to_owned())) }
}

fn refuse_newer(path: &Path, found: u32) -> Result<()> {
    let known = format();
    if found > known { Err(StoreError::Newer { path: path.to_owned(), found, known }) } else { Ok(()) }
}

impl Database {
    pub(super) async fn open(path: PathBuf) -> Result<Self> {
        // Jobs' files and environments are as private as the tokens.
        let file = OpenOptions::new().read(true).append(true).create(true).mode(0o600).open(&path)?;
        inspect_header(&path, file)?;
        let mut database = Self::new(connect(&path).await?, path);
        if let Err(error) = database.upgrade().await {
            // Dropping it would let go of SQLite's lock only some time later.
            let _ = database.disconnect().await;
            return Err(error);
        }
        database.identity = Some(Identity::of(&database.path)?);
        Ok(database)
    }

    /// A database that needs its log applied, or an upgrade, gets them in a temporary copy.
    pub(super) async fn open_read_only(path: PathBuf) -> Result<Self> {
        let log = log_path(&path);
        let has_log = log.metadata().is_ok_and(|log| log.len() > 0);
        if inspect_header(&path, File::open(&path)?)? == format() && !has_log {
            return Ok(Self::new(connect_immutable(&path).await?, path));
        }
        let dir = tempfile::tempdir()?;
        let copy = dir.path().join(DATABASE_FILE);
        // `fs::copy` would make the copies read-only too.
        let duplicate =
            |from: &Path, to: &Path| std::io::copy(&mut File::open(from)?, &mut File::create(to)?);
        duplicate(&path, &copy).map_err(StoreError::no_room_for_copy)?;
        if has_log {
            duplicate(&log, &log_path(&copy)).map_err(StoreError::no_room_for_copy)?;
        }
        Self::open(copy.clone()).await?.disconnect().await?;
        // The copy loses its name here, and its room when the connection closes.
        Ok(Self::new(connect_immutable(&copy).await?, path))
    }

    async fn disconnect(mut self) -> Result<()> {
        Ok(self.connection.take().ok_or(StoreError::Closed)?.close().await?)
    }

    async fn upgrade(&mut self) -> Result<()> {
        let found: u32 = sqlx::query_scalar("PRAGMA user_version").fetch_one(self.connection()?).await?;
        refuse_newer(&self.path, found)?;
        if found == format() {
            return Ok(());
        }
        self.run(sqlx::query(AssertSqlSafe(format!("PRAGMA application_id = {APPLICATION_ID}")))).await?;
        migrator().run_direct(None, self.connection()?, false).await.map_err(|error| match error {
            MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => cause.into(),
            MigrateError::VersionMissing(found) => {
                StoreError::Newer { path: self.path.clone(), found: found as u32, known: format() }
            }
            other => StoreError::Damaged(other.to_string()),
        })?;
        // The data and the format's number change together, so an upgrade that is cut off is simply repeated.
        self.begin().await?;
        if found < 5 {
            self.pack_outputs_stored_by_name().await?;
        }
        self.run(sqlx::query(AssertSqlSafe(format!("PRAGMA user_version = {}", format())))).await?;
        self.commit().await?;
        // The checkpoint puts the format in the file's header, where an older release looks for it.
        self.execute("PRAGMA wal_checkpoint(TRUNCATE)").await
    }

    /// Finds damage before more results are built on it.
    pub(crate) async fn check(&mut self) -> Result<()> {
        if std::fs::metadata(&self.path)?.len() > LARGEST_CHECKED {
            return Ok(());
        }
        let verdict: String =
            sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(self.connection()?).await?;
        if verdict == "ok" {
            return Ok(());
        }
        Err(StoreError::Damaged(verdict.lines().last().unwrap_or_default().to_owned()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_migration_in_the_folder_is_listed_in_its_place() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/migrations")).unwrap();
        let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let texts = paths.iter().map(|path| std::fs::read_to_string(path).unwrap());
        assert!(texts.eq(super::MIGRATIONS.iter().map(|(_, sql)| *sql)));
    }
}
