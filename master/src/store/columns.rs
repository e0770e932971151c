//! How values are written in columns.

use orebody_shared::outcome::Failure;
use orebody_shared::spec::Job;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row;
use sqlx::sqlite::SqliteRow;

use super::Result;

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(value)?)
}

pub(super) fn json<T: DeserializeOwned>(row: &SqliteRow, column: &str) -> Result<T> {
    Ok(serde_json::from_str(row.try_get::<Option<&str>, _>(column)?.unwrap_or("null"))?)
}

pub(super) fn job(row: &SqliteRow) -> Result<Job> {
    Ok(Job::from_json(row.try_get("job")?)?)
}

pub(super) fn to_blob(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

pub(super) fn from_blob(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

pub(super) fn failure_kind(failure: &Failure) -> Option<String> {
    serde_json::to_value(failure.kind).ok()?.as_str().map(str::to_owned)
}

pub(super) fn failure(row: &SqliteRow) -> Result<Option<Failure>> {
    let Some(kind) = row.try_get::<Option<&str>, _>("failure_kind")? else { return Ok(None) };
    Ok(Some(Failure::new(serde_json::from_value(kind.into())?, row.try_get::<&str, _>("error")?)))
}
