//! Clusters and their allocations in the database.

use std::collections::HashMap;

use sqlx::sqlite::SqliteRow;
use sqlx::{Row, query};

use super::planner::{Allocation, Record};
use crate::store::{Database, StoreError};

type Result<T> = std::result::Result<T, StoreError>;

pub(super) async fn load(database: &mut Database) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    for row in query("SELECT * FROM clusters ORDER BY position").fetch_all(database.connection()?).await? {
        let name: String = row.try_get("name")?;
        let select = query("SELECT * FROM allocations WHERE cluster = ? ORDER BY submitted").bind(&name);
        let allocations = select.fetch_all(database.connection()?).await?;
        records.push(Record {
            name,
            settings: serde_json::from_str(row.try_get("settings")?)?,
            removed: row.try_get("removed")?,
            backoffs: serde_json::from_str(row.try_get("setbacks")?)?,
            allocations: allocations.iter().map(allocation).collect::<Result<_>>()?,
        });
    }
    Ok(records)
}

fn allocation(row: &SqliteRow) -> Result<Allocation> {
    Ok(Allocation {
        name: row.try_get("name")?,
        job: row.try_get("job")?,
        phase: row.try_get::<&str, _>("phase")?.parse()?,
        detail: row.try_get("detail")?,
        submitted: row.try_get("submitted")?,
        since: row.try_get("since")?,
        joined: row.try_get("joined")?,
        unwanted: row.try_get("unwanted")?,
    })
}

/// Writes what differs, in one transaction.
pub(super) async fn save(database: &mut Database, stored: &[Record], current: &[Record]) -> Result<()> {
    let mut leftover: HashMap<&str, &Allocation> =
        stored.iter().flat_map(|record| &record.allocations).map(|it| (it.name.as_str(), it)).collect();
    database.begin().await?;
    for (position, record) in current.iter().enumerate() {
        save_cluster(database, position, record).await?;
        for allocation in &record.allocations {
            if leftover.remove(allocation.name.as_str()) != Some(allocation) {
                save_allocation(database, &record.name, allocation).await?;
            }
        }
    }
    for name in leftover.into_keys() {
        query("DELETE FROM allocations WHERE name = ?").bind(name).execute(database.connection()?).await?;
    }
    for gone in stored.iter().filter(|stored| current.iter().all(|record| record.name != stored.name)) {
        query("DELETE FROM clusters WHERE name = ?").bind(&gone.name).execute(database.connection()?).await?;
    }
    database.commit().await
}

async fn save_cluster(database: &mut Database, position: usize, record: &Record) -> Result<()> {
    let upsert =
        "INSERT INTO clusters (name, position, settings, removed, setbacks) VALUES (?1, ?2, ?3, ?4, ?5)
        ON CONFLICT DO UPDATE SET position = ?2, settings = ?3, removed = ?4, setbacks = ?5";
    query(upsert)
        .bind(&record.name)
        .bind(position as i64)
        .bind(serde_json::to_string(&record.settings)?)
        .bind(record.removed)
        .bind(serde_json::to_string(&record.backoffs)?)
        .execute(database.connection()?)
        .await?;
    Ok(())
}

async fn save_allocation(database: &mut Database, cluster: &str, allocation: &Allocation) -> Result<()> {
    let replace =
        "REPLACE INTO allocations (name, cluster, job, phase, detail, submitted, since, joined, unwanted)
        VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
    query(replace)
        .bind(&allocation.name)
        .bind(cluster)
        .bind(&allocation.job)
        .bind(allocation.phase.to_string())
        .bind(&allocation.detail)
        .bind(allocation.submitted)
        .bind(allocation.since)
        .bind(allocation.joined)
        .bind(allocation.unwanted)
        .execute(database.connection()?)
        .await?;
    Ok(())
}
