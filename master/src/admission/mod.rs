//! What users do to runs: submitting, changing, pausing, resuming and cancelling them.
//!
//! Each works on the database, inside the caller's transaction, whether or not a master is alive.

mod changes;
mod cheap;
mod given;
mod revising;
mod steering;
mod uploaded;

use orebody_proto::v1::submit_reply::Effect;
use orebody_shared::spec::{JobSource, LoadedJob};

pub(crate) use steering::steer;
pub(crate) use uploaded::load_uploaded;

use crate::record::{Progress, RunId, RunState};
use crate::store::{Database, JobRecord, MatchingRun, StoreError};
use changes::{Change, Impact};

#[derive(Debug, thiserror::Error)]
pub enum AdmissionError {
    #[error("{0}")]
    BadJob(String),
    #[error("{}", refusal(run, changes, *results_can_stay))]
    Changed { run: String, changes: Vec<String>, results_can_stay: bool },
    #[error("run {run} has {state}, so it cannot be {wanted}")]
    Ended { run: String, state: &'static str, wanted: &'static str },
    #[error(transparent)]
    Store(#[from] StoreError),
}

fn refusal(run: &str, changes: &[String], results_can_stay: bool) -> String {
    const MOST_LISTED: usize = 12;
    let mut lines = vec![format!("the job has changed since run {run} began")];
    lines.extend(changes.iter().take(MOST_LISTED).map(|change| format!("- {change}")));
    if changes.len() > MOST_LISTED {
        lines.push(format!("- and {} more", changes.len() - MOST_LISTED));
    }
    lines.push("--new starts another run, and leaves this one as it is".to_owned());
    if results_can_stay {
        lines.push("--accept-changes carries this run on, and keeps its results".to_owned());
    }
    lines.join("\n  ")
}

pub(crate) struct Submission {
    pub source: JobSource,
    pub loaded: LoadedJob,
    pub new_run: bool,
    pub accept_changes: bool,
}

impl Submission {
    /// `usual_seed` serves if the job names none.
    fn record(&self, usual_seed: u64) -> JobRecord {
        JobRecord {
            job: self.loaded.job.clone(),
            seed: self.loaded.job.search.seed.unwrap_or(usual_seed),
            sources: self.loaded.sources.clone(),
            given_digest: given::digest(&self.loaded.given),
        }
    }

    /// For a run that exists, which keeps its seed and its edition.
    fn revision_of(&self, existing: &JobRecord) -> JobRecord {
        let mut record = self.record(existing.seed);
        record.job.edition = existing.job.edition;
        record
    }
}

pub(crate) async fn submit(
    database: &mut Database,
    submission: &Submission,
) -> Result<(RunId, Effect), AdmissionError> {
    let candidates = if submission.new_run {
        Vec::new()
    } else {
        database.runs_of_job(&submission.loaded.job.name).await?
    };
    let compare = |existing: MatchingRun| {
        let changes = changes::between(&existing.record, &submission.revision_of(&existing.record));
        (existing, changes)
    };
    // After `--new`, each version of a job still finds its own run. Failing that, the newest is meant.
    let (run, effect) =
        match candidates.into_iter().map(compare).min_by_key(|(_, changes)| !changes.is_empty()) {
            Some((existing, changes)) => {
                (existing.run, resubmit(database, submission, &existing, &changes).await?)
            }
            None => (create(database, submission).await?, Effect::Created),
        };
    database.settle_compromise(run).await?;
    Ok((run, effect))
}

/// 53 bits survive JSON and JavaScript.
fn new_run_id() -> RunId {
    rand::random::<u64>() >> 11
}

async fn create(database: &mut Database, submission: &Submission) -> Result<RunId, AdmissionError> {
    let job_name = &submission.loaded.job.name;
    let (mut name, mut number) = (job_name.clone(), 1);
    while database.find_run(&name).await?.is_some() {
        number += 1;
        name = format!("{job_name}-{number}");
    }
    // A seed of 31 bits is easy to type.
    let (run, record) = (new_run_id(), submission.record(u64::from(rand::random::<u32>() >> 1)));
    database.create_run(run, &name, job_name).await?;
    database.add_revision(run, &record, &submission.source).await?;
    cheap::follow_job(database, run, (&record, &submission.source), &[]).await?;
    let mut progress = Progress::default();
    given::add(database, run, &submission.loaded.given, &mut progress).await?;
    database.save_progress(run, &progress).await?;
    Ok(run)
}

async fn resubmit(
    database: &mut Database,
    submission: &Submission,
    existing: &MatchingRun,
    changes: &[Change],
) -> Result<Effect, AdmissionError> {
    let mut progress = database.progress(existing.run).await?;
    let record = submission.revision_of(&existing.record);
    let is_revised = record != existing.record;
    let asks_for_no_more =
        changes.is_empty() && record.job.search.evaluations <= progress.ok + progress.failed;
    if progress.state == RunState::Finished && (!is_revised || asks_for_no_more) {
        return Ok(Effect::AlreadyFinished);
    }
    let has_only_failed = progress.ok == 0 && progress.failed > 0;
    if is_revised {
        let mut described: Vec<String> = changes.iter().map(|change| change.what.clone()).collect();
        let refuse = |changes, results_can_stay| AdmissionError::Changed {
            run: existing.name.clone(),
            changes,
            results_can_stay,
        };
        if changes.iter().any(|change| change.impact == Impact::Problem) {
            return Err(refuse(described, false));
        }
        database.add_revision(existing.run, &record, &submission.source).await?;
        // Only trying shows whether the old results can stay. A refusal rolls this back.
        if let Err(reason) = revising::revise(database, existing.run, changes, &mut progress).await? {
            described.push(reason);
            return Err(refuse(described, false));
        }
        // A change to a run that has only failed is the fix, and there is no result to mix up.
        let is_the_fix = has_only_failed && progress.imported == 0;
        if !(changes.is_empty() || submission.accept_changes || is_the_fix) {
            return Err(refuse(described, true));
        }
        cheap::follow_job(database, existing.run, (&record, &submission.source), changes).await?;
        given::add(database, existing.run, &submission.loaded.given, &mut progress).await?;
    }
    let retry_failures = has_only_failed && (progress.state == RunState::Failed || !changes.is_empty());
    steering::carry_on(database, existing.run, progress, retry_failures).await?;
    if changes.iter().any(|change| change.impact == Impact::Bounds) {
        revising::replace_outside(database, existing.run).await?;
    }
    Ok(Effect::Resumed)
}

#[cfg(test)]
mod tests {
    use orebody_shared::space::Axis;
    use orebody_shared::spec::{self, Folder};

    use super::*;
    use crate::Registry;

    #[test]
    fn a_run_of_the_last_release_keeps_its_unit_cube_and_its_job_is_unchanged() {
        let text = "constraints = ['sum(n) == 9']\nsimulation.command = ['solve']\n[variables]\n\
                    pipe.choices = [400, 100, 250]\nn = { min = 0, max = 9, type = 'integer', count = 3, start = 3 }";
        let (file_name, default_name) = ("job.toml".into(), "pipes".into());
        let source = JobSource { text: text.into(), file_name, default_name, overrides: Vec::new() };
        let folder = Folder::beside("job.toml".as_ref());
        let released = orebody_shared::job::load(&source, &folder, &Registry).unwrap();
        let stored = JobRecord {
            job: serde_json::from_value(serde_json::to_value(released.job).unwrap()).unwrap(),
            seed: 1,
            sources: Vec::new(),
            given_digest: given::digest(&released.given),
        };
        assert_eq!(released.given[0].point.0, [1.0, 3.0, 3.0, 3.0]);

        let loaded = spec::load(&source, &folder, &Registry).unwrap();
        let submission = Submission { source, loaded, new_run: false, accept_changes: false };
        let cube = |record: JobRecord| (record.job.space().dimension(), record.job.space().axis(0));
        assert!(submission.revision_of(&stored) == stored);
        assert_eq!(cube(submission.record(1)), (3, Axis::Ordered { levels: 3 }));
        assert_eq!(cube(stored), (4, Axis::Unordered { levels: 3 }));
    }
}
