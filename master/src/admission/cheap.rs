//! Keeping a run's cheap model in step with its job. No true result is touched here.

use orebody_shared::spec::JobSource;

use super::changes::{Change, Impact};
use super::{new_run_id, revising};
use crate::record::{CHEAP_NAME, RunId};
use crate::store::{Database, JobRecord, StoreError};

/// A model that has changed starts with no results, since the old one's would mislead it.
pub(super) async fn follow_job(
    database: &mut Database,
    run: RunId,
    (record, source): (&JobRecord, &JobSource),
    changes: &[Change],
) -> Result<(), StoreError> {
    let Some(job) = record.job.cheap_job() else { return database.set_cheap_model(run, None).await };
    let (record, plan) = (JobRecord { job, ..record.clone() }, database.plan(run).await?);
    if let Some(cheap) = plan.cheap.filter(|_| changes.iter().all(|change| change.impact != Impact::Cheap)) {
        database.add_revision(cheap, &record, source).await?;
        let mut progress = database.progress(cheap).await?;
        let revised = revising::revise(database, cheap, changes, &mut progress).await?;
        database.save_progress(cheap, &progress).await?;
        if revised.is_ok() {
            return Ok(());
        }
    }
    let name = match database.cheap_models(run).await?.len() {
        0 => format!("{}{CHEAP_NAME}", plan.name),
        earlier => format!("{}{CHEAP_NAME}-{}", plan.name, earlier + 1),
    };
    let cheap = new_run_id();
    database.create_run(cheap, &name, &name).await?;
    database.set_cheap_model(run, Some(cheap)).await?;
    database.add_revision(cheap, &record, source).await
}
