//! The commands of the batch systems. A new system is one file that implements [`Dialect`].

mod command;
mod pbs;
mod slurm;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub(super) use self::command::BatchError;
use self::command::{Finished, run};
use super::planner::{ListedJob, Query};
use super::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum System {
    Slurm,
    Pbs,
}

#[tonic::async_trait]
pub trait Dialect: Sync {
    fn submitter(&self) -> &'static str;
    fn submit_flags(&self, log: &Path) -> Vec<String>;
    /// Makes the submitter say whether it would take a job, and queue nothing.
    fn trial_flag(&self) -> Option<&'static str>;
    fn canceller(&self) -> &'static str;
    /// What to do in place of passing this argument to the submitter, if it cannot be passed.
    fn objection(&self, argument: &str) -> Option<&'static str>;
    fn directives(&self, settings: &Settings, name: &str, log: &str) -> Vec<String>;
    /// The id on a line that the submitter printed.
    fn job_id<'a>(&self, line: &'a str) -> Option<&'a str>;
    /// A job that is not in the answer no longer exists. So any doubt must be an error.
    async fn poll(&self, query: &Query) -> Result<Vec<ListedJob>, BatchError>;
}

impl System {
    pub fn dialect(self) -> &'static dyn Dialect {
        match self {
            Self::Slurm => &slurm::Slurm,
            Self::Pbs => &pbs::Pbs,
        }
    }

    pub fn check_installed(self) -> Result<(), BatchError> {
        command::find(self.dialect().submitter())
    }

    /// Whether it would take this job, if it can tell without queueing it.
    pub async fn try_out(self, command: &[String], script: &str) -> Result<(), BatchError> {
        let Some(flag) = self.dialect().trial_flag() else { return Ok(()) };
        let mut trial = command.to_vec();
        trial.insert(1, flag.to_owned());
        let here = std::env::current_dir().unwrap_or_else(|_| "/".into());
        match run(&trial, Some((script, &here))).await?.succeeded() {
            Err(BatchError::Refused { program, words }) => Err(BatchError::WouldRefuse { program, words }),
            answer => answer.map(drop),
        }
    }

    /// Gives the job's id.
    pub async fn submit(self, command: &[String], script: &str, from: &Path) -> Result<String, BatchError> {
        self.submitted_job(&run(command, Some((script, from))).await?.succeeded()?)
    }

    pub async fn cancel(self, jobs: &[String]) -> Result<(), BatchError> {
        let command = [&[self.dialect().canceller().to_owned()], jobs].concat();
        run(&command, None).await?.succeeded().map(drop)
    }

    /// Sites wrap the submitter in scripts that print notices of their own.
    fn submitted_job(self, finished: &Finished) -> Result<String, BatchError> {
        let id = finished.stdout.lines().rev().find_map(|line| self.dialect().job_id(line.trim()));
        id.map(str::to_owned).ok_or_else(|| finished.unexpected(&finished.stdout))
    }
}

/// HH:MM:SS, which both systems take with any number of hours.
fn clock(seconds: u64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

const NAME_IS_OURS: &str = "orebody names the jobs, so that it can find them after a restart";
const TIME_IS_OURS: &str = "give --time-limit before the `--`, so that the worker knows it too";
const NO_ARRAYS: &str = "each worker is a job of its own; --max-workers says how many there may be";
const MUST_QUEUE: &str = "the command must queue orebody's script, print the job's id and return";
