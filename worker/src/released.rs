//! What release 0.1.0 exported from `simulation` and takes its job. Programs written against it still compile.

use std::path::PathBuf;
use std::sync::Arc;

use orebody_shared::job::Job;
use orebody_shared::outcome::Failure;
use orebody_shared::space::Point;
use tokio_util::sync::CancellationToken;

use crate::simulation::{Report, Runner, WorkItem, command_lines};

/// A [`WorkItem`] whose job cannot grow.
#[derive(Clone, Debug)]
pub struct Task {
    pub job: Arc<Job>,
    pub id: u64,
    pub seed: u64,
    pub point: Point,
    pub directory: PathBuf,
}

impl Task {
    fn item(&self) -> WorkItem {
        let Self { job, id, seed, point, directory } = self.clone();
        WorkItem { job: Arc::new(Job::clone(&job).into()), id, seed, point, directory }
    }
}

impl Runner {
    pub async fn evaluate(&mut self, task: &Task, stop: &CancellationToken) -> Option<Report> {
        self.simulate(&task.item(), stop).await
    }

    pub fn working_directory(&self, task: &Task) -> PathBuf {
        self.directory_for(&task.item())
    }
}

pub fn command_line(task: &Task) -> Result<Vec<String>, Failure> {
    // Such a job has one command.
    Ok(command_lines(&task.item())?.concat())
}
