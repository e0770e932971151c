//! Clusters and their batch jobs.

use orebody_proto::v1::{Allocation, Cluster, ClusterSettings};
use serde_json::{Value, json};

use super::{duration, printable, table};

pub(crate) fn is_over(job: &Allocation) -> bool {
    matches!(job.state.as_str(), "ended" | "failed")
}

pub(crate) fn settings(settings: &ClusterSettings) -> String {
    let ClusterSettings { system, max_workers, slots, tags, arguments, .. } = settings;
    let limit = duration(settings.time_limit_seconds as f64);
    let mut parts = vec![format!("up to {max_workers} {system} job(s) of {slots} slot(s) and {limit}")];
    parts.extend((!tags.is_empty()).then(|| format!("tagged {}", tags.join(","))));
    parts.extend((!arguments.is_empty()).then(|| format!("with {}", crate::output::shell_line(arguments))));
    parts.join(", ")
}

pub(crate) fn text(cluster: &Cluster) -> String {
    let about = match &cluster.settings {
        Some(given) if !cluster.removed => settings(given),
        _ => "removed; its last jobs are ending".to_owned(),
    };
    let mut parts: Vec<String> =
        cluster.problems.iter().map(|problem| format!("problem: {problem}")).collect();
    parts.extend(cluster.retry_seconds.map(|seconds| format!("next try in {}", duration(seconds))));
    if cluster.allocations.is_empty() {
        parts.push("no jobs".to_owned());
    } else {
        let header = ["JOB", "WORKER", "STATE", "FOR", "JOINED", "DETAIL"].map(str::to_owned).to_vec();
        parts.push(table(
            &[header].into_iter().chain(cluster.allocations.iter().map(row)).collect::<Vec<_>>(),
        ));
    }
    printable(&format!("{}: {about}\n  {}", cluster.name, parts.join("\n").replace('\n', "\n  ")))
}

fn row(job: &Allocation) -> Vec<String> {
    let state = match (job.cancelled, is_over(job)) {
        (true, true) => "cancelled",
        (true, false) => "cancelling",
        (false, _) => &job.state,
    };
    let joined = if job.joined { "yes" } else { "no" };
    [&job.job, &job.name, state, &duration(job.seconds), joined, &job.detail].map(str::to_owned).to_vec()
}

pub(crate) fn json(cluster: &Cluster) -> Value {
    let settings = cluster.settings.clone().unwrap_or_default();
    let allocation = |job: &Allocation| {
        json!({
            "job": job.job, "worker": job.name, "state": job.state, "detail": job.detail,
            "seconds": job.seconds, "joined": job.joined, "cancelled": job.cancelled, "log": job.log,
        })
    };
    json!({
        "name": cluster.name,
        "system": settings.system,
        "slots": settings.slots,
        "max_workers": settings.max_workers,
        "time_limit": settings.time_limit_seconds,
        "idle_timeout": settings.idle_timeout_seconds,
        "tags": settings.tags,
        "arguments": settings.arguments,
        "setup": settings.setup,
        "program": settings.program,
        "worker_access": settings.access_file,
        "work_dir": settings.work_dir,
        "start_dir": settings.start_dir,
        "removed": cluster.removed,
        "problems": cluster.problems,
        "retry_seconds": cluster.retry_seconds,
        "allocations": cluster.allocations.iter().map(allocation).collect::<Vec<_>>(),
    })
}
