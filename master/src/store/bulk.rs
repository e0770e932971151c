//! One statement for many rows. Handing a statement to SQLite's thread costs more than running it.

use sqlx::AssertSqlSafe;

use super::{Database, Result};

pub(super) type Query = sqlx::query::Query<'static, sqlx::Sqlite, sqlx::sqlite::SqliteArguments>;

/// Rows go in powers of two up to this, so that there are few statements to prepare.
const MOST_ROWS: usize = 64;

pub(super) struct Bulk {
    /// With `{rows}` for a list of values.
    pub statement: &'static str,
    pub columns: usize,
}

impl Database {
    pub(super) async fn run(&mut self, query: Query) -> Result<()> {
        query.execute(self.connection()?).await?;
        Ok(())
    }

    /// `bind` adds one row's values.
    pub(super) async fn run_bulk<Row>(
        &mut self,
        Bulk { statement, columns }: Bulk,
        mut rows: &[Row],
        bind: impl Fn(Query, &Row) -> Result<Query>,
    ) -> Result<()> {
        let one_row = format!("({})", vec!["?"; columns].join(","));
        while !rows.is_empty() {
            let (now, later) = rows.split_at(MOST_ROWS.min(1 << rows.len().ilog2()));
            let text = statement.replace("{rows}", &vec![&*one_row; now.len()].join(","));
            let query = now.iter().try_fold(sqlx::query(AssertSqlSafe(text)), &bind)?;
            self.run(query).await?;
            rows = later;
        }
        Ok(())
    }
}
