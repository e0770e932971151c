//! OpenPBS and PBS Professional: qsub, qstat, qselect and qdel. It needs no job history.

use std::path::Path;

use super::command::{BatchError, Finished, run};
use super::{Dialect, MUST_QUEUE, NAME_IS_OURS, NO_ARRAYS, TIME_IS_OURS, clock, is_number};
use crate::cluster::planner::{ListedJob, Phase, Query};
use crate::cluster::settings::Settings;

pub(super) struct Pbs;

#[tonic::async_trait]
impl Dialect for Pbs {
    fn submitter(&self) -> &'static str {
        "qsub"
    }

    fn submit_flags(&self, _: &Path) -> Vec<String> {
        Vec::new()
    }

    fn trial_flag(&self) -> Option<&'static str> {
        None
    }

    fn canceller(&self) -> &'static str {
        "qdel"
    }

    fn objection(&self, argument: &str) -> Option<&'static str> {
        let list = argument.strip_prefix("-l").or(argument.strip_prefix("-W")).unwrap_or(argument);
        let sets = |key: &str| list.split(',').any(|item| item.starts_with(key));
        match argument.get(..2)? {
            "-N" => Some(NAME_IS_OURS),
            "-J" => Some(NO_ARRAYS),
            "-I" | "-z" => Some(MUST_QUEUE),
            _ if sets("block=") => Some(MUST_QUEUE),
            _ if sets("walltime=") => Some(TIME_IS_OURS),
            _ => None,
        }
    }

    fn directives(&self, settings: &Settings, name: &str, log: &str) -> Vec<String> {
        [
            format!("-N {name}"),
            format!("-o {log}"),
            "-j oe".to_owned(),
            format!("-l walltime={}", clock(settings.time_limit)),
            format!("-l select=1:ncpus={}", settings.slots),
            "-r n".to_owned(),
            "-S /bin/bash".to_owned(),
            // The master's environment, as Slurm passes it.
            "-V".to_owned(),
        ]
        .map(|option| format!("#PBS {option}"))
        .into()
    }

    fn job_id<'a>(&self, line: &'a str) -> Option<&'a str> {
        (is_number(sequence_number(line)) && !line.contains(char::is_whitespace)).then_some(line)
    }

    async fn poll(&self, query: &Query) -> Result<Vec<ListedJob>, BatchError> {
        let mut jobs = query.jobs.clone();
        for name in &query.unconfirmed {
            let selected = run(&["qselect", "-N", name], None).await?.succeeded()?;
            jobs.extend(
                selected.stdout.split_whitespace().filter_map(|id| self.job_id(id)).map(String::from),
            );
        }
        // Without ids, qstat would list everyone's jobs.
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        let command = [&["qstat".to_owned(), "-f".to_owned()], &jobs[..]].concat();
        listing(&run(&command, None).await?, &jobs)
    }
}

fn sequence_number(job: &str) -> &str {
    job.split('.').next().unwrap_or(job)
}

/// qstat fails if any job is gone, and still prints the others.
fn listing(qstat: &Finished, asked: &[String]) -> Result<Vec<ListedJob>, BatchError> {
    let is_gone = |line: &str| line.contains("Unknown Job Id") || line.contains("Job has finished");
    let complaints: Vec<&str> = qstat.stderr.lines().filter(|line| !line.trim().is_empty()).collect();
    if !qstat.success && (complaints.is_empty() || !complaints.into_iter().all(is_gone)) {
        return Err(qstat.refusal());
    }
    // A long value goes on after a line end and a tab.
    let unfolded = format!("\n{}", qstat.stdout.replace("\n\t", ""));
    let listed = |record: &str| {
        let printed = record.lines().next().unwrap_or_default().trim();
        let attribute = |name: &str| {
            record.lines().find_map(|line| line.strip_prefix("    ")?.strip_prefix(name)?.strip_prefix(" = "))
        };
        let state = attribute("job_state").ok_or_else(|| qstat.unexpected(record))?.trim();
        // qsub and qstat may spell the server's name differently.
        let job = asked.iter().find(|job| sequence_number(job) == sequence_number(printed));
        Ok(ListedJob {
            job: job.map_or(printed, String::as_str).to_owned(),
            name: attribute("Job_Name").unwrap_or_default().trim().to_owned(),
            phase: phase(state),
            detail: attribute("comment").map_or(state.to_owned(), |comment| format!("{state} ({comment})")),
        })
    };
    let found: Vec<ListedJob> = unfolded.split("\nJob Id:").skip(1).map(listed).collect::<Result<_, _>>()?;
    if qstat.success && found.is_empty() { Err(qstat.unexpected(&qstat.stdout)) } else { Ok(found) }
}

/// Every state in qstat(1B).
fn phase(state: &str) -> Phase {
    match state {
        "Q" | "W" | "T" | "M" => Phase::Queued,
        "H" => Phase::Held,
        "R" | "B" => Phase::Running,
        "E" => Phase::Ending,
        "F" | "X" => Phase::Ended,
        // S and U. States of the future tell nothing, so the job is left alone.
        _ => Phase::Suspended,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::batch::System;

    const LONG_FORMAT: &str = "\
Job Id: 101.head.example.org
    Job_Name = orebody-1
    job_state = R
    exec_host = node1/0*4
    Variable_List = PBS_O_HOME=/home/a,NOTE=one,
\tjob_state = F,PBS_O_QUEUE=workq

Job Id: 102.head.example.org
    Job_Name = orebody-2
    job_state = Q
    comment = Not Running: Insufficient amount of resource: ncpus (R: 4 A: 0 T:
\t 4)

";

    fn read(success: bool, stdout: &str, stderr: &str) -> Result<Vec<ListedJob>, BatchError> {
        listing(&Finished::example(success, stdout, stderr), &["101.head".into(), "102.head".into()])
    }

    #[test]
    fn the_long_format_is_read_beside_complaints_about_jobs_that_are_gone() {
        let gone = "qstat: Unknown Job Id 99.head\n\
            qstat: 100.head Job has finished, use -x or -H to obtain historical job information\n";
        let found = read(false, LONG_FORMAT, gone).unwrap();
        let summary: Vec<_> = found.iter().map(|it| (it.job.as_str(), it.name.as_str(), it.phase)).collect();
        assert_eq!(
            summary,
            [("101.head", "orebody-1", Phase::Running), ("102.head", "orebody-2", Phase::Queued)]
        );
        assert!(found[1].detail.ends_with("ncpus (R: 4 A: 0 T: 4))"));
        assert!(read(false, "", gone).unwrap().is_empty());
    }

    #[test]
    fn a_server_that_is_down_is_not_taken_for_an_empty_queue() {
        let error = read(false, "", "Connection refused\nqstat: cannot connect to server head (errno=111)\n");
        assert!(error.unwrap_err().to_string().contains("cannot connect to server"));
        assert!(read(false, "", "").is_err() && read(true, "", "").is_err());
        assert!(read(true, "Job Id: 101.head\n    Job_Name = orebody-1\n", "").is_err());
    }

    #[test]
    fn every_state_of_the_manual_has_its_phase() {
        use Phase::{Ended, Ending, Held, Queued, Running, Suspended};
        let phases = ["B", "E", "F", "H", "M", "Q", "R", "S", "T", "U", "W", "X"].map(phase);
        let expected = [
            Running, Ending, Ended, Held, Queued, Queued, Running, Suspended, Queued, Suspended, Queued,
            Ended,
        ];
        assert_eq!(phases, expected);
    }

    #[test]
    fn the_job_id_is_found_among_a_sites_notices() {
        let id = |stdout| System::Pbs.submitted_job(&Finished::example(true, stdout, "")).ok();
        assert_eq!(id("17.head.example.org\n3.5 hours left\n").as_deref(), Some("17.head.example.org"));
        assert_eq!(id("qsub: waiting\n"), None);
    }
}
