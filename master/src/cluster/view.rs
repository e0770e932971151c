//! What users are told about a cluster.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use orebody_proto::v1;

use super::planner::{Allocation, Backoff, Cluster, Offer, Phase, Time, Workload};
use super::script::Paths;
use super::{Allocator, now};

#[derive(PartialEq)]
pub(super) struct Diagnostic {
    message: String,
    /// The allocation whose log may say more.
    allocation: Option<String>,
}

impl Diagnostic {
    pub(super) fn explain(&self, paths: &Paths) -> String {
        let Some(allocation) = &self.allocation else { return self.message.clone() };
        let log = paths.log(allocation);
        match last_lines(&log) {
            Ok(lines) if lines.is_empty() => format!("{}\n  {} is empty", self.message, log.display()),
            Ok(lines) => {
                format!("{}\n  {} ends with:\n    {}", self.message, log.display(), lines.join("\n    "))
            }
            Err(_) => format!(
                "{}\n  there is no {}; did it start, and see that directory?",
                self.message,
                log.display()
            ),
        }
    }
}

/// What went wrong with the batch system or its jobs.
pub(super) fn troubles(cluster: &Cluster, allocator: &Allocator) -> Vec<Diagnostic> {
    let jobs = &cluster.allocations;
    let none_has_joined = jobs.iter().any(|it| it.job.is_some()) && !jobs.iter().any(|it| it.joined);
    let out_of_reach =
        (none_has_joined && !cluster.removed).then(|| allocator.out_of_reach(&cluster.settings));
    let held = jobs.iter().find(|it| it.phase == Phase::Held && !it.unwanted).and_then(|it| {
        let fix =
            format!("release it, or add the cluster again with other settings and --name {}", cluster.name);
        Some(format!("job {} will not start as things are: {}\n  {fix}", it.job.as_ref()?, it.detail))
    });
    let errors = [cluster.poll_error.clone(), cluster.cancel_error.clone(), held, out_of_reach.flatten()];
    let errors = errors.into_iter().flatten().map(|message| Diagnostic { message, allocation: None });
    let backoff =
        |it: &Backoff| Diagnostic { message: it.message.clone(), allocation: it.allocation.clone() };
    cluster.backoffs.iter().map(backoff).chain(errors).collect()
}

/// The first problem, or else how many jobs wait.
pub(super) fn excuse(clusters: &[v1::Cluster]) -> Option<String> {
    let problem = clusters.iter().find_map(|it| Some((&it.name, it.problems.first()?.lines().next()?)));
    if let Some((name, problem)) = problem {
        return Some(format!("cluster {name}: {problem} (see `orebody cluster list`)"));
    }
    let jobs = clusters.iter().flat_map(|cluster| &cluster.allocations);
    let waiting = jobs.filter(|job| !job.cancelled && job.state.parse().is_ok_and(Phase::is_waiting)).count();
    (waiting > 0).then(|| format!("{waiting} batch job(s) in the queue"))
}

pub(super) fn cluster(cluster: &Cluster, workload: &Workload, allocator: &Allocator) -> v1::Cluster {
    let (paths, now) = (&allocator.paths, now());
    let mut problems: Vec<String> = troubles(cluster, allocator).iter().map(|it| it.explain(paths)).collect();
    let offer = Offer::of_new_job(&cluster.settings);
    if !cluster.removed && !workload.runs.iter().any(|run| offer.suits(run)) {
        problems.extend(workload.runs.iter().find_map(|run| offer.mismatch(run)));
    }
    v1::Cluster {
        name: cluster.name.clone(),
        settings: Some(cluster.settings.clone().into()),
        removed: cluster.removed,
        allocations: cluster.allocations.iter().filter_map(|it| allocation(it, paths, now)).collect(),
        problems,
        retry_seconds: cluster.backoffs.remaining(now),
    }
}

fn allocation(allocation: &Allocation, paths: &Paths, now: Time) -> Option<v1::Allocation> {
    Some(v1::Allocation {
        name: allocation.name.clone(),
        job: allocation.job.clone()?,
        state: allocation.phase.to_string(),
        detail: allocation.detail.clone(),
        joined: allocation.joined,
        cancelled: allocation.unwanted,
        seconds: (now - allocation.since).max(0.0),
        log: paths.log(&allocation.name).to_string_lossy().into_owned(),
    })
}

fn last_lines(path: &Path) -> io::Result<Vec<String>> {
    const MOST_BYTES: u64 = 2048;
    const MOST_LINES: usize = 4;
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MOST_BYTES)))?;
    let mut end = Vec::new();
    file.take(MOST_BYTES).read_to_end(&mut end)?;
    let text = String::from_utf8_lossy(&end);
    let lines: Vec<String> = text
        .lines()
        .map(|line| line.replace(char::is_control, " "))
        .filter(|line| !line.trim().is_empty())
        .collect();
    Ok(lines[lines.len().saturating_sub(MOST_LINES)..].to_vec())
}
