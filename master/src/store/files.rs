//! Files, stored once for each content and in chunks, so that none is ever held whole.

use std::collections::BTreeMap;

use orebody_proto::{CHUNK_BYTES, v1};
use orebody_shared::spec::JobFile;
use sqlx::{query, query_as, query_scalar};

use super::columns::to_json;
use super::{Database, Durability, Result, Store};
use crate::record::{AttemptId, EvaluationId, RunId};

/// A file on its way in. One that never finishes is removed when the next master starts.
///
/// It costs no sync: the commit that puts it to use makes all earlier ones durable.
pub(crate) struct Upload {
    store: Store,
    /// Its row, while that has no hash.
    file: Option<i64>,
    chunks: i64,
    unwritten: Vec<u8>,
    hasher: blake3::Hasher,
}

impl Upload {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, file: None, chunks: 0, unwritten: Vec::new(), hasher: blake3::Hasher::new() }
    }

    pub(crate) async fn append(&mut self, data: &[u8]) -> Result<()> {
        self.hasher.update(data);
        self.unwritten.extend_from_slice(data);
        while self.unwritten.len() >= CHUNK_BYTES {
            self.write(CHUNK_BYTES, None).await?;
        }
        Ok(())
    }

    /// Answers with the content's hash.
    pub(crate) async fn finish(&mut self) -> Result<String> {
        let hash = self.hasher.finalize().to_hex().to_string();
        self.write(self.unwritten.len(), Some(&hash)).await?;
        Ok(hash)
    }

    /// The hash comes with the last bytes.
    async fn write(&mut self, length: usize, hash: Option<&str>) -> Result<()> {
        let mut database = self.store.lock().await;
        database.begin_with(Durability::Deferred).await?;
        let insert = query_scalar("INSERT INTO files DEFAULT VALUES RETURNING id");
        let file = match self.file {
            Some(file) => file,
            None => insert.fetch_one(database.connection()?).await?,
        };
        if length > 0 {
            let insert = query("INSERT INTO file_chunks VALUES (?, ?, ?)").bind(file).bind(self.chunks);
            database.run(insert.bind(&self.unwritten[..length])).await?;
        }
        let mut is_named = false;
        if let Some(hash) = hash {
            let name = query("UPDATE OR IGNORE files SET hash = ?, size = ? WHERE id = ?");
            let name = name.bind(hash).bind(self.hasher.count() as i64).bind(file);
            is_named = name.execute(database.connection()?).await?.rows_affected() > 0;
        }
        database.commit().await?;
        self.unwritten.drain(..length);
        (self.file, self.chunks) = ((!is_named).then_some(file), self.chunks + 1);
        Ok(())
    }

    /// Gives the room back if the upload broke off, or brought a content that was here already.
    pub(crate) async fn tidy_up(self) -> Result<()> {
        let Some(file) = self.file else { return Ok(()) };
        let mut database = self.store.lock().await;
        database.begin_with(Durability::Deferred).await?;
        database.run(query("DELETE FROM files WHERE id = ? AND hash IS NULL").bind(file)).await?;
        database.commit().await
    }
}

impl Database {
    pub(crate) async fn missing_files(&mut self, hashes: &[String]) -> Result<Vec<String>> {
        let select = "SELECT DISTINCT value FROM json_each(?) WHERE NOT EXISTS (SELECT 1 FROM files WHERE hash = value)";
        Ok(query_scalar(select).bind(to_json(&hashes)?).fetch_all(self.connection()?).await?)
    }

    /// The place of the first of the files that is not stored with its hash and size.
    pub(crate) async fn first_absent(&mut self, files: &[JobFile]) -> Result<Option<usize>> {
        let select = "SELECT min(key) FROM json_each(?)
            WHERE NOT EXISTS (SELECT 1 FROM files WHERE hash = value ->> 0 AND size = value ->> 1)";
        let wanted: Vec<(&str, u64)> = files.iter().map(|file| (&*file.hash, file.size)).collect();
        let first: Option<u32> =
            query_scalar(select).bind(to_json(&wanted)?).fetch_one(self.connection()?).await?;
        Ok(first.map(|place| place as usize))
    }

    /// Empty past the end, and `None` if there is no such file.
    pub(crate) async fn chunk(&mut self, hash: &str, number: u64) -> Result<Option<Vec<u8>>> {
        let select =
            "SELECT data FROM files LEFT JOIN file_chunks ON file = id AND number = ? WHERE hash = ?";
        let select = query_scalar(select).bind(number as i64).bind(hash);
        let data: Option<Option<Vec<u8>>> = select.fetch_optional(self.connection()?).await?;
        Ok(data.map(Option::unwrap_or_default))
    }

    pub(crate) async fn remove_unused_files(&mut self) -> Result<()> {
        let delete = "DELETE FROM files WHERE NOT in_job AND NOT EXISTS (SELECT 1 FROM collected WHERE hash = files.hash)";
        self.begin().await?;
        self.execute(delete).await?;
        self.commit().await
    }

    /// Takes the place of what was collected from outdone points, unless this one has been outdone in the meantime.
    pub(crate) async fn collect(&mut self, attempt: AttemptId, files: &[v1::File]) -> Result<()> {
        let (best, front) = (self.progress(attempt.run).await?.best, self.front(attempt.run).await?);
        let is_wanted = front.find(attempt.evaluation).is_some_and(|it| it.attempt == Some(attempt.number))
            || best
                .is_some_and(|it| (it.evaluation, it.attempt) == (attempt.evaluation, Some(attempt.number)));
        let mut maybe_unused: Vec<String> = files.iter().map(|file| file.hash.clone()).collect();
        self.begin().await?;
        if is_wanted {
            let supersede = "DELETE FROM collected
                WHERE run = ? AND (evaluation = ? OR evaluation NOT IN (SELECT value FROM json_each(?))) RETURNING hash";
            let supersede = query_scalar(supersede).bind(attempt.run as i64).bind(attempt.evaluation as i64);
            maybe_unused.extend::<Vec<_>>(
                supersede.bind(to_json(&front.ids())?).fetch_all(self.connection()?).await?,
            );
            for file in files {
                let insert =
                    query("INSERT OR REPLACE INTO collected VALUES (?, ?, ?, ?)").bind(attempt.run as i64);
                let insert = insert.bind(&file.path).bind(attempt.evaluation as i64).bind(&file.hash);
                insert.execute(self.connection()?).await?;
            }
        }
        let delete = "DELETE FROM files WHERE hash IN (SELECT value FROM json_each(?))
            AND NOT in_job AND NOT EXISTS (SELECT 1 FROM collected WHERE hash = files.hash)";
        query(delete).bind(to_json(&maybe_unused)?).execute(self.connection()?).await?;
        self.commit().await
    }

    /// Those of the best evaluation, or else of the latest that has any.
    pub(crate) async fn collected(&mut self, run: RunId) -> Result<v1::Collected> {
        let (best, mut all) = (self.progress(run).await?.best, self.all_collected(run).await?);
        let found = best.and_then(|best| all.remove_entry(&best.evaluation)).or_else(|| all.pop_last());
        let (evaluation, files) = found.unwrap_or_default();
        Ok(v1::Collected { evaluation, files })
    }

    pub(super) async fn all_collected(
        &mut self,
        run: RunId,
    ) -> Result<BTreeMap<EvaluationId, Vec<v1::File>>> {
        let select = "SELECT evaluation, path, hash, size FROM collected JOIN files USING (hash) WHERE run = ? ORDER BY path";
        let mut all: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (evaluation, path, hash, size) in
            query_as(select).bind(run as i64).fetch_all(self.connection()?).await?
        {
            all.entry(evaluation).or_default().push(v1::File { path, hash, size, executable: false });
        }
        Ok(all)
    }
}
