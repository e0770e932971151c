//! What `run` and `submit` share: reading a job and handing it to a master.

use std::path::PathBuf;

use orebody_master::{Client, Registry, SubmitOptions};
use orebody_proto::v1::{RunStatus, submit_reply::Effect};
use orebody_shared::spec::{self, Folder, JobFile, JobSource};

use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct JobArguments {
    /// The job file
    job: PathBuf,

    /// Override a key of the job file, as in --set search.seed=3
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Start another run, NAME-2, even if a run has this job's name
    #[arg(long, conflicts_with = "accept_changes")]
    new: bool,

    /// Carry the run on with a changed job, and keep its results
    #[arg(long)]
    accept_changes: bool,
}

pub(crate) struct Submission {
    source: JobSource,
    folder: Folder,
    files: Vec<JobFile>,
    options: SubmitOptions,
}

impl JobArguments {
    /// A bad job ends here, before anything is stored.
    pub(crate) fn read(&self) -> Result<Submission, CommandError> {
        let source = JobSource::read(&self.job, &self.set).map_err(CommandError::usage)?;
        let folder = Folder::beside(&self.job);
        let loaded = spec::load(&source, &folder, &Registry).map_err(CommandError::usage)?;
        loaded
            .warnings
            .iter()
            .for_each(|warning| output::note(format_args!("warning: {}", warning.trim_end())));
        let options = SubmitOptions { new_run: self.new, accept_changes: self.accept_changes };
        Ok(Submission { source, folder, files: loaded.sources, options })
    }
}

impl Submission {
    pub(crate) async fn send(&self, client: &mut Client) -> Result<RunStatus, CommandError> {
        let reply = client.submit(&self.source, &self.folder, &self.files, self.options).await?;
        let effect = reply.effect();
        let status = reply.status.unwrap_or_default();
        let RunStatus { run, strategy, seed, budget, .. } = &status;
        output::note(match effect {
            Effect::Created => format!("started {run}: {budget} evaluations with {strategy}, seed {seed}"),
            Effect::Resumed => {
                format!("resumed {run}: {} of {budget} evaluations are done", status.ok + status.failed)
            }
            Effect::AlreadyFinished => {
                format!(
                    "{run} has finished already; a larger `search.evaluations` extends it, and --new starts afresh"
                )
            }
        });
        Ok(status)
    }
}
