//! Copies of the database: a backup, and the rescue of one whose files are gone.

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::identity::Loss;
use super::{DATABASE_FILE, Database, Result, StoreError};

impl Database {
    /// A consistent copy, in a file that has no name and so cannot be left behind.
    pub(crate) async fn copy(&mut self) -> Result<std::fs::File> {
        // The last is memory, for a machine whose only disk is full.
        let places = [self.dir().to_owned(), std::env::temp_dir(), "/dev/shm".into()];
        let mut causes = Vec::new();
        for place in places {
            match self.copy_to(&place).await {
                Ok(copy) => return Ok(copy.reopen()?),
                Err(error @ (StoreError::Damaged(_) | StoreError::Closed)) => return Err(error),
                Err(StoreError::Full) => causes.push(format!("{} is full", place.display())),
                Err(error) => causes.push(format!("{}: {error}", place.display())),
            }
        }
        Err(StoreError::Io(io::Error::other(format!(
            "there is no room to make its copy\n  {}\n  \
             stop the master, and repeat the command with TMPDIR set to a disk that has room",
            causes.join("\n  ")
        ))))
    }

    fn dir(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("."))
    }

    async fn copy_to(&mut self, dir: &Path) -> Result<NamedTempFile> {
        let copy = tempfile::Builder::new().prefix("backup-").tempfile_in(dir)?;
        let path = copy.path().as_os_str().as_encoded_bytes();
        sqlx::query("VACUUM INTO CAST(? AS TEXT)").bind(path).execute(self.connection()?).await?;
        Ok(copy)
    }

    /// Saves what can be saved of a database whose files are gone, and says what the user should do.
    pub(super) async fn rescue(&mut self, loss: Loss) -> String {
        let path = self.path.display().to_string();
        if loss == Loss::Overwritten {
            return format!(
                "{path} was overwritten while it was in use\n  \
                 start again to carry on from what it now holds; stop the master before you restore a backup"
            );
        }
        let saved = self.save_in_new_directory().await;
        let what = if loss == Loss::LogUnlinked { "-wal" } else { "" };
        // A database that was only moved gets its latest commits.
        let _ = self.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
        let advice = match saved {
            Ok(dir) => format!("every result has been saved; carry on with --dir {}", dir.display()),
            Err(error) => format!("its results could not be saved: {error}"),
        };
        format!("{path}{what} was deleted, moved or replaced while it was in use\n  {advice}")
    }

    async fn save_in_new_directory(&mut self) -> Result<PathBuf> {
        let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
        let name = format!("rescued-{time}-{}", std::process::id());
        match self.save_in(self.dir().join(&name)).await {
            Err(_) => self.save_in(std::env::temp_dir().join(format!("orebody-{name}"))).await,
            saved => saved,
        }
    }

    async fn save_in(&mut self, dir: PathBuf) -> Result<PathBuf> {
        crate::master::create_directory(&dir)?;
        let copy = self.copy_to(&dir).await?;
        copy.as_file().sync_all()?;
        copy.persist(dir.join(DATABASE_FILE)).map_err(io::Error::from)?;
        Ok(dir)
    }
}
