//! Slurm: sbatch, squeue and scancel. It needs no accounting database.

use std::path::Path;

use super::command::{BatchError, Finished, run};
use super::{Dialect, MUST_QUEUE, NAME_IS_OURS, NO_ARRAYS, TIME_IS_OURS, clock, is_number};
use crate::cluster::planner::{ListedJob, Phase, Query};
use crate::cluster::settings::Settings;

pub(super) struct Slurm;

#[tonic::async_trait]
impl Dialect for Slurm {
    fn submitter(&self) -> &'static str {
        "sbatch"
    }

    /// Slurm reads the log's whole path as a pattern, with the directory that it puts in front.
    fn submit_flags(&self, log: &Path) -> Vec<String> {
        let log = log.to_string_lossy();
        // Any backslash turns the patterns off.
        let escaped = if log.contains('\\') { log.replace('\\', r"\\") } else { log.replace('%', "%%") };
        let output = (escaped != log).then(|| format!("--output={escaped}"));
        ["--parsable".to_owned()].into_iter().chain(output).collect()
    }

    fn trial_flag(&self) -> Option<&'static str> {
        Some("--test-only")
    }

    fn canceller(&self) -> &'static str {
        "scancel"
    }

    fn objection(&self, argument: &str) -> Option<&'static str> {
        let flag = if argument.starts_with("--") { argument.split('=').next() } else { argument.get(..2) };
        match flag? {
            "-J" | "--job-name" => Some(NAME_IS_OURS),
            "-t" | "--time" => Some(TIME_IS_OURS),
            "-a" | "--array" => Some(NO_ARRAYS),
            "-W" | "--wait" | "--wrap" | "--test-only" | "-Q" | "--quiet" => Some(MUST_QUEUE),
            "-M" | "--clusters" | "--cluster" => {
                Some("start the master with SLURM_CLUSTERS set, which squeue and scancel follow too")
            }
            _ => None,
        }
    }

    fn directives(&self, settings: &Settings, name: &str, log: &str) -> Vec<String> {
        [
            format!("--job-name={name}"),
            format!("--output={log}"),
            format!("--time={}", clock(settings.time_limit)),
            "--nodes=1".to_owned(),
            "--ntasks=1".to_owned(),
            format!("--cpus-per-task={}", settings.slots),
            // The master replaces a pre-empted job itself, if there is still work for it.
            "--no-requeue".to_owned(),
        ]
        .map(|option| format!("#SBATCH {option}"))
        .into()
    }

    fn job_id<'a>(&self, line: &'a str) -> Option<&'a str> {
        let line = line.strip_prefix("Submitted batch job ").unwrap_or(line);
        let id = line.split(';').next()?.split(" on cluster ").next()?;
        is_number(id).then_some(id)
    }

    /// Asking by id would fail once Slurm has forgotten the job, so this lists all of the user's.
    async fn poll(&self, _: &Query) -> Result<Vec<ListedJob>, BatchError> {
        let command = ["squeue", "--noheader", "--all", "--states=all", "--me", "--format=%i|%T|%r|%j"];
        listing(&run(&command, None).await?.succeeded()?)
    }
}

fn listing(squeue: &Finished) -> Result<Vec<ListedJob>, BatchError> {
    let listed = |line: &str| {
        let [job, state, reason, name] = line.splitn(4, '|').map(str::trim).collect::<Vec<_>>()[..] else {
            return None;
        };
        let detail = if reason == "None" { state.to_owned() } else { format!("{state} ({reason})") };
        Some(ListedJob { job: job.to_owned(), name: name.to_owned(), phase: phase(state, reason), detail })
    };
    let found: Vec<ListedJob> = squeue.stdout.lines().filter_map(listed).collect();
    let is_filler = |line: &str| line.trim().is_empty() || line.starts_with("CLUSTER: ");
    if found.is_empty() && !squeue.stdout.lines().all(is_filler) {
        return Err(squeue.unexpected(&squeue.stdout));
    }
    Ok(found)
}

/// Every state and flag of Slurm's "Job State Codes".
fn phase(state: &str, reason: &str) -> Phase {
    match state {
        "PENDING" if is_for_good(reason) => Phase::Held,
        "PENDING" | "CONFIGURING" | "POWER_UP_NODE" | "EXPEDITING" | "REQUEUED" | "REQUEUE_FED" => {
            Phase::Queued
        }
        "REQUEUE_HOLD" | "RESV_DEL_HOLD" | "SPECIAL_EXIT" | "LAUNCH_FAILED" => Phase::Held,
        "RUNNING" | "RESIZING" | "SIGNALING" => Phase::Running,
        "COMPLETING" | "STAGE_OUT" => Phase::Ending,
        "COMPLETED" | "CANCELLED" | "TIMEOUT" | "PREEMPTED" | "REVOKED" => Phase::Ended,
        "FAILED" | "BOOT_FAIL" | "NODE_FAIL" | "OUT_OF_MEMORY" | "DEADLINE" | "RECONFIG_FAIL" => {
            Phase::Failed
        }
        // SUSPENDED and STOPPED. UPDATE_DB and states of the future tell nothing, so the job is left alone.
        _ => Phase::Suspended,
    }
}

/// Whether a job that is pending for this reason waits for a person, and not for its turn.
fn is_for_good(reason: &str) -> bool {
    const REASONS: [&str; 10] = [
        "AccountNotAllowed",
        "BadConstraints",
        "DependencyNeverSatisfied",
        "InvalidAccount",
        "InvalidQOS",
        "MaxMemPerLimit",
        "PartitionConfig",
        "PartitionNodeLimit",
        "PartitionTimeLimit",
        "QOSNotAllowed",
    ];
    // As in QOSMaxWallDurationPerJobLimit: the job alone is beyond a limit.
    REASONS.contains(&reason) || reason.contains("PerJob") || reason.to_lowercase().contains("held")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::batch::System;

    #[test]
    fn every_state_of_the_manual_has_its_phase() {
        let manual = [
            (Phase::Queued, "CONFIGURING EXPEDITING PENDING POWER_UP_NODE REQUEUED REQUEUE_FED"),
            (Phase::Held, "LAUNCH_FAILED REQUEUE_HOLD RESV_DEL_HOLD SPECIAL_EXIT"),
            (Phase::Running, "RESIZING RUNNING SIGNALING"),
            (Phase::Suspended, "STOPPED SUSPENDED UPDATE_DB"),
            (Phase::Ending, "COMPLETING STAGE_OUT"),
            (Phase::Ended, "CANCELLED COMPLETED PREEMPTED REVOKED TIMEOUT"),
            (Phase::Failed, "BOOT_FAIL DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY RECONFIG_FAIL"),
        ];
        for (expected, states) in manual {
            states.split(' ').for_each(|state| assert_eq!(phase(state, "None"), expected, "{state}"));
        }
        for reason in [
            "JobHeldUser",
            "JobHeldAdmin",
            "launch failed requeued held",
            "PartitionTimeLimit",
            "QOSMaxCpuPerJobLimit",
        ] {
            assert_eq!(phase("PENDING", reason), Phase::Held);
        }
        for reason in ["Priority", "Resources", "QOSMaxJobsPerUserLimit", "PartitionDown"] {
            assert_eq!(phase("PENDING", reason), Phase::Queued);
        }
    }

    #[test]
    fn squeue_is_read_and_nonsense_is_not_taken_for_an_empty_queue() {
        let read = |stdout| listing(&Finished::example(true, stdout, ""));
        let found = read("CLUSTER: a\n7|PENDING|Priority|orebody-1\n8_[1-4]|RUNNING|None|a|b\n").unwrap();
        let first = (found[0].job.as_str(), found[0].name.as_str(), found[0].detail.as_str());
        assert_eq!(first, ("7", "orebody-1", "PENDING (Priority)"));
        assert_eq!((found[1].name.as_str(), found[1].phase), ("a|b", Phase::Running));
        assert!(read("").unwrap().is_empty() && read("CLUSTER: a\n").unwrap().is_empty());
        assert!(read("Down for maintenance\n").is_err());
    }

    #[test]
    fn the_job_id_is_found_among_a_sites_notices() {
        let id = |stdout| System::Slurm.submitted_job(&Finished::example(true, stdout, "")).ok();
        for stdout in
            ["42\n", "42;alpha\n", "Charging project 7\n42\n5 hours left\n", "Submitted batch job 42"]
        {
            assert_eq!(id(stdout).as_deref(), Some("42"));
        }
        assert_eq!(id("Please log in again\n"), None);
    }
}
