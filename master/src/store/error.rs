//! What can go wrong with the database, in words that say what to do.

use std::io;
use std::path::PathBuf;

const SQLITE_READONLY: u32 = 8;
const SQLITE_IOERR: u32 = 10;
const SQLITE_CORRUPT: u32 = 11;
const SQLITE_FULL: u32 = 13;
const SQLITE_CANTOPEN: u32 = 14;
const SQLITE_NOTADB: u32 = 26;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "{} was written by a newer orebody: it has format {found}, and this one reads up to {known}\n  \
         it has not been touched; upgrade orebody, or choose another --dir",
        path.display()
    )]
    Newer { path: PathBuf, found: u32, known: u32 },
    #[error("{} belongs to another program\n  it has not been touched; choose another --dir", .0.display())]
    Foreign(PathBuf),
    #[error(
        "the database runs.db is damaged: {0}\n  \
         put a backup in its place, or salvage it with `sqlite3 runs.db .recover | sqlite3 saved.db`"
    )]
    Damaged(String),
    #[error("the disk of the database is full")]
    Full,
    #[error("the master is shutting down")]
    Closed,
    #[error("cannot use the database: {0}")]
    Sqlite(sqlx::Error),
    #[error("cannot use the database: {0}")]
    Io(#[from] io::Error),
}

impl StoreError {
    /// Whether the database might still be read, if nothing were written beside it.
    pub(crate) fn is_failure_to_write(&self) -> bool {
        match self {
            Self::Full => true,
            Self::Io(cause) => is_failure_to_write(cause),
            Self::Sqlite(error) => matches!(primary_code(error), Some(SQLITE_IOERR | SQLITE_CANTOPEN)),
            _ => false,
        }
    }

    pub(super) fn no_room_for_copy(cause: io::Error) -> Self {
        Self::Io(io::Error::other(format!(
            "its disk cannot be written, and copying it to {} failed: {cause}\n  set TMPDIR to a disk that has room",
            std::env::temp_dir().display()
        )))
    }
}

pub(crate) fn is_failure_to_write(cause: &io::Error) -> bool {
    use io::ErrorKind::{PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    matches!(cause.kind(), PermissionDenied | QuotaExceeded | ReadOnlyFilesystem | StorageFull)
}

fn primary_code(error: &sqlx::Error) -> Option<u32> {
    Some(error.as_database_error()?.code()?.parse::<u32>().ok()? & 0xff)
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match (primary_code(&error), error.as_database_error()) {
            (Some(SQLITE_READONLY), _) => Self::Io(io::Error::new(
                io::ErrorKind::ReadOnlyFilesystem,
                "its disk is read-only or full\n  `orebody backup DIR/` makes a copy that can be changed, with --dir DIR",
            )),
            (Some(SQLITE_CORRUPT | SQLITE_NOTADB), Some(cause)) => Self::Damaged(cause.message().to_owned()),
            (Some(SQLITE_FULL), _) => Self::Full,
            _ if matches!(error, sqlx::Error::ColumnDecode { .. }) => Self::Damaged(error.to_string()),
            _ => Self::Sqlite(error),
        }
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(format!("a stored value cannot be read ({error})"))
    }
}

impl From<strum::ParseError> for StoreError {
    fn from(_: strum::ParseError) -> Self {
        Self::Damaged("a stored state is unknown".to_owned())
    }
}
