//! Packed outputs: values in a blob, and each list of names once for a run.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexSet;
use orebody_shared::outcome::{OutputVector, Outputs};
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Row, query, query_as, query_scalar};

use super::columns::to_json;
use super::{Database, Result, StoreError};
use crate::names::Names;
use crate::record::RunId;

/// Rows are read in pages of about this many numbers, which is also far below the size of a message.
const NUMBERS_IN_PAGE: usize = 100_000;
/// Without a master there is no message, and each page opens the database and reads the names again.
const NUMBERS_IN_OFFLINE_PAGE: usize = 400_000;

/// The list that each run used last, with its id.
pub(super) type RecentLists = HashMap<RunId, (i64, Names)>;

/// The columns `output_list` and `output_values`.
#[derive(Default)]
pub(super) struct Packed {
    pub list: Option<i64>,
    pub values: Option<Vec<u8>>,
}

impl Database {
    pub(super) async fn pack(&mut self, run: RunId, outputs: Option<&OutputVector>) -> Result<Packed> {
        let Some(outputs) = outputs else { return Ok(Packed::default()) };
        let values = outputs.values().iter().flat_map(|value| value.to_be_bytes()).collect();
        Ok(Packed { list: Some(self.list_id(run, outputs.names()).await?), values: Some(values) })
    }

    pub(super) async fn unpack(&mut self, run: RunId, row: &SqliteRow) -> Result<Option<OutputVector>> {
        let Some(list) = row.try_get("output_list")? else { return Ok(None) };
        let names = self.list(run, list).await?;
        let values = row.try_get::<&[u8], _>("output_values")?.as_chunks().0.iter();
        let outputs = OutputVector::new(names, values.map(|&bytes| f64::from_be_bytes(bytes)).collect());
        outputs.map(Some).ok_or_else(|| StoreError::Damaged("outputs do not match their names".to_owned()))
    }

    async fn list_id(&mut self, run: RunId, names: &Names) -> Result<i64> {
        if let Some((id, _)) = self.recent_lists.get(&run).filter(|(_, recent)| Arc::ptr_eq(recent, names)) {
            return Ok(*id);
        }
        let json = to_json(names)?;
        let digest = blake3::hash(json.as_bytes());
        let select = query_scalar("SELECT id FROM output_lists WHERE run = ? AND digest = ?");
        let select = select.bind(run as i64).bind(digest.as_slice());
        let id = match select.fetch_optional(self.connection()?).await? {
            Some(id) => id,
            None => query("INSERT INTO output_lists (run, digest, length, names) VALUES (?, ?, ?, ?)")
                .bind(run as i64)
                .bind(digest.as_slice())
                .bind(names.len() as i64)
                .bind(json)
                .execute(self.connection()?)
                .await?
                .last_insert_rowid(),
        };
        self.recent_lists.insert(run, (id, names.clone()));
        Ok(id)
    }

    async fn list(&mut self, run: RunId, id: i64) -> Result<Names> {
        if let Some((_, names)) = self.recent_lists.get(&run).filter(|(recent, _)| *recent == id) {
            return Ok(names.clone());
        }
        let select = query_scalar("SELECT names FROM output_lists WHERE id = ?").bind(id);
        let json: String = select.fetch_one(self.connection()?).await?;
        let names = self.interner.intern(serde_json::from_str(&json)?);
        self.recent_lists.insert(run, (id, names.clone()));
        Ok(names)
    }

    /// Every name that a result of the run has, in the order of their first appearance.
    pub(super) async fn output_names(&mut self, run: RunId) -> Result<Vec<String>> {
        let select = query_scalar("SELECT id FROM output_lists WHERE run = ? ORDER BY id").bind(run as i64);
        let mut names = IndexSet::new();
        for id in select.fetch_all(self.connection()?).await? {
            names.extend(self.list(run, id).await?.iter().cloned());
        }
        Ok(names.into_iter().collect())
    }

    /// How many of the run's evaluations to read at a time, with their points and outputs.
    pub(super) async fn page_length(&mut self, run: RunId, longest: usize, live: bool) -> Result<usize> {
        let numbers = if live { NUMBERS_IN_PAGE } else { NUMBERS_IN_OFFLINE_PAGE };
        let select = query_scalar("SELECT max(length) FROM output_lists WHERE run = ?").bind(run as i64);
        let outputs: Option<u32> = select.fetch_one(self.connection()?).await?;
        let width = 1 + self.plan(run).await?.space.elements().len() + outputs.unwrap_or(0) as usize;
        Ok((numbers / width).min(longest).max(1))
    }

    /// The second half of migration 5.
    pub(super) async fn pack_outputs_stored_by_name(&mut self) -> Result<()> {
        // These lists come first, so that an export's columns keep their order.
        let select = query_scalar("SELECT DISTINCT run FROM output_names");
        for run in select.fetch_all(self.connection()?).await? {
            let select = query_scalar("SELECT name FROM output_names WHERE run = ? ORDER BY position");
            let names = select.bind(run as i64).fetch_all(self.connection()?).await?;
            self.list_id(run, &self.interner.intern(names)).await?;
        }
        self.execute("DROP TABLE output_names").await?;
        self.pack_column("evaluations").await?;
        self.pack_column("attempts").await
    }

    async fn pack_column(&mut self, table: &'static str) -> Result<()> {
        const PAGE: i64 = 16;
        let select = format!(
            "SELECT rowid, run, outputs FROM {table} WHERE rowid > ? AND outputs NOT NULL ORDER BY rowid LIMIT {PAGE}"
        );
        let update =
            format!("UPDATE {table} SET outputs = NULL, output_list = ?, output_values = ? WHERE rowid = ?");
        let mut after = 0_i64;
        loop {
            let select = query_as(AssertSqlSafe(&*select)).bind(after);
            let rows: Vec<(i64, RunId, String)> = select.fetch_all(self.connection()?).await?;
            let Some(last) = rows.last() else { break };
            after = last.0;
            for (row, run, json) in rows {
                let outputs = self.interner.pack(serde_json::from_str::<Outputs>(&json)?);
                let Packed { list, values } = self.pack(run, Some(&outputs)).await?;
                self.run(query(AssertSqlSafe(&*update)).bind(list).bind(values).bind(row)).await?;
            }
        }
        self.run(query(AssertSqlSafe(format!("ALTER TABLE {table} DROP COLUMN outputs")))).await
    }
}
