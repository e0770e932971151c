//! Against a real Slurm, which each test starts for itself, in a network namespace of its own.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use super::Site;
use crate::harness::{OREBODY, Process, assert_mentions, project_file, wait_until};

const ADD: &str = "cluster add slurm --slots 2 --max-workers 2 --time-limit 20m";

/// It runs until its stdin closes, so it ends even if the test is killed.
struct Slurm(Child);

impl Drop for Slurm {
    fn drop(&mut self) {
        self.0.wait().unwrap();
    }
}

/// The namespace is this thread's and its children's, so that tests share no ports.
fn leave_the_network() {
    // SAFETY: it takes no pointer, and changes only which network this thread sees.
    assert_eq!(unsafe { nix::libc::unshare(nix::libc::CLONE_NEWNET) }, 0, "this test needs root");
    // Slurm resolves no IPv4 address on a machine that has only 127.0.0.1.
    let set_up = "ip link set lo up && ip address add 127.0.0.2/8 dev lo";
    assert!(Command::new("sh").args(["-c", set_up]).status().unwrap().success());
}

fn site() -> (Site, Slurm) {
    leave_the_network();
    let mut command = Command::new(project_file("tests/local-slurm"));
    command.args(["sh", "-c", "echo $SLURM_CONF; cat"]);
    let mut slurm = Slurm(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let configuration = BufReader::new(slurm.0.stdout.take().unwrap()).lines().next();
    let mut site = Site::new();
    site.env.push(("SLURM_CONF", configuration.expect("Slurm did not start").unwrap().into()));
    (site, slurm)
}

fn shell(site: &Site, line: &str) -> String {
    let mut command = Command::new("sh");
    command.args(["-c", line]).current_dir(site.sandbox.path(""));
    site.start(command).wait().with_code(0).stdout
}

fn jobs_ever(site: &Site) -> usize {
    shell(site, "squeue --noheader --states=all").lines().count()
}

fn start_gated(site: &Site) -> Process {
    let master = site.master();
    site.ok(ADD);
    site.ok("submit gated.toml");
    wait_until("four simulations", || site.simulations_started() == 4);
    master
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn jobs_are_adopted_after_a_restart_and_no_simulation_starts_twice() {
    let (site, _slurm) = site();
    start_gated(&site).kill();
    let _master = site.master();
    site.wait_for_jobs(&["running", "running"]);
    site.open_gate();
    site.assert_finished_by_jobs("gated");
    assert_eq!((jobs_ever(&site), site.simulations_started()), (2, 8));

    site.ok("cluster remove --cancel-running");
    wait_until("an empty queue", || shell(&site, "squeue --noheader").is_empty());
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn jobs_that_are_cancelled_or_preempted_are_replaced_and_their_points_do_not_fail() {
    let (site, _slurm) = site();
    let _master = start_gated(&site);
    let first = site.wait_for_jobs(&["running", "running"])[0]["job"].clone();
    shell(&site, &format!("scancel {first}"));
    site.wait_for_jobs(&["ended", "running", "running"]);
    wait_until("its two points to start again", || site.simulations_started() == 6);

    let urgent = shell(&site, "sbatch --parsable --partition=urgent --cpus-per-task=16 --wrap='sleep 600'");
    let jobs = site.wait_for_jobs(&["ended", "ended", "ended", "queued", "queued"]);
    assert!(
        jobs[1..3].iter().all(|job| job["detail"].as_str().unwrap().starts_with("PREEMPTED")),
        "{jobs:?}"
    );
    assert_mentions(&site.ok("status gated").stdout, &["2 batch job(s) in the queue"]);
    site.open_gate();
    shell(&site, &format!("scancel {urgent}"));
    site.assert_finished_by_jobs("gated");
    assert_eq!((jobs_ever(&site), site.simulations_started()), (6, 14));
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn a_master_that_dies_between_sbatch_and_its_commit_finds_the_job_and_cancels_it_in_the_end() {
    let (site, _slurm) = site();
    let sbatch = shell(&site, "command -v sbatch");
    let hang = "job=$(SBATCH \"$@\")\nwhile [ -e \"$SITE/hang\" ]; do sleep 0.1; done\necho \"$job\"";
    site.sandbox.script("bin/sbatch", &hang.replace("SBATCH", sbatch.trim()));
    site.sandbox.write("hang", "");
    let master = site.master();
    site.ok(&format!("{ADD} --no-check -- --begin=now+1hour"));
    site.ok("submit quick.toml");
    wait_until("the job", || jobs_ever(&site) == 1);
    master.kill();
    std::fs::remove_file(site.sandbox.path("hang")).unwrap();

    let _master = site.master();
    assert_eq!(site.wait_for_jobs(&["queued", "queued"])[0]["job"], "1");
    shell(&site, "scontrol hold 2");
    site.wait_for_jobs(&["queued", "held"]);
    let _worker = site.sandbox.worker("local", 4, &[]);
    site.wait_for_jobs(&["ended", "ended"]);
    assert_eq!(shell(&site, "squeue --noheader --states=all --format=%T"), "CANCELLED\nCANCELLED\n");
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn refusals_and_failed_jobs_are_shown_and_mending_the_settings_ends_the_wait() {
    let (site, _slurm) = site();
    let _master = site.master();
    let mistakes = [
        (format!("{ADD} -- --partition=nowhere"), "invalid partition"),
        (ADD.replace("--slots 2", "--slots 17"), "would refuse these jobs"),
    ];
    for (line, cause) in mistakes {
        assert_mentions(&site.spawn(&line).wait().with_code(1).stderr, &[cause, "--no-check"]);
    }
    site.ok(&format!("{ADD} --no-check -- --partition=nowhere"));
    site.ok("submit quick.toml");
    assert_mentions(&site.wait_for_problem("next try in"), &["sbatch refused", "invalid partition"]);
    assert_mentions(&site.ok("status quick").stdout, &["cluster slurm: sbatch refused"]);
    // By default Slurm queues a job that is too long for its partition, for ever.
    site.ok(&format!("{} --name slurm", ADD.replace("20m", "2d")));
    site.wait_for_problem("will not start as things are: PENDING (PartitionTimeLimit)");
    site.ok(&format!("{ADD} --name slurm --program /no/orebody"));
    let list = site.wait_for_problem("ended before its worker reached the master");
    assert_mentions(&list, &["FAILED", "/no/orebody: No such file"]);
    site.ok(&format!("{ADD} --name slurm"));
    site.assert_finished_by_jobs("quick");
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn the_script_in_deploy_starts_a_worker_that_knows_its_time() {
    let (site, _slurm) = site();
    let _master = site.master();
    site.sandbox.script("bin/orebody", &format!("exec '{OREBODY}' \"$@\""));
    let script = project_file("deploy/slurm/workers.sbatch");
    shell(
        &site,
        &format!(
            "sbatch -c 3 -t 10 '{script}' orebody-runs/worker.json --name orebody-mine --idle-timeout 1h"
        ),
    );
    site.ok("submit quick.toml");
    site.assert_finished_by_jobs("quick");
    let worker = &site.ok("workers --json").json()[0];
    assert!(
        worker["slots"] == 3 && (200.0..570.0).contains(&worker["seconds_left"].as_f64().unwrap()),
        "{worker}"
    );
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn jobs_start_where_the_cluster_was_added_whatever_the_directorys_name_and_the_masters_environment() {
    ["it's 100%j of my runs", r"my\runs %j"].into_iter().for_each(run_from_directory);
}

fn run_from_directory(name: &str) {
    let (mut site, _slurm) = site();
    site.env.extend([
        ("OREBODY_DIR", name.into()),
        ("SQUEUE_PARTITION", "urgent".into()),
        ("SLURM_MEM_PER_NODE", "12345".into()),
    ]);
    site.sandbox.write("set up.sh", "SCRATCH=\"$PWD/node disk\"; env >> environment");
    let mut add = site.sandbox.command(&ADD.split(' ').collect::<Vec<_>>());
    add.args(["--setup", "source './set up.sh'", "--work-dir", "$SCRATCH/work"]);
    site.start(add).wait().with_code(0);
    let status = site.ok("run quick.toml --slots 0 --json").json();
    assert_eq!(status["evaluations"]["ok"], 8);
    assert!(site.sandbox.path("node disk/work/workers").is_dir());
    let environment = site.sandbox.read("environment");
    assert!(environment.contains("SLURM_JOB_ID=") && !environment.contains("SLURM_MEM_PER_NODE=12345"));
    let list = site.ok("cluster list --json").json();
    let log = |job: &Value| site.sandbox.read(job["log"].as_str().unwrap());
    let logs: String = list[0]["allocations"].as_array().unwrap().iter().map(log).collect();
    assert_mentions(&logs, &["connected to the master"]);
}

/// Makes `gated` a solver that answers SIGTERM with an unconverged 99 and status 0.
fn stop_cleanly(site: &Site, launcher: &str) {
    let solver = site.sandbox.read("gated.sh").replacen('\n', "\ntrap 'echo 99; exit 0' TERM\n", 1);
    site.sandbox.write("gated.sh", solver.replace("sleep 0.1", "sleep 0.1 & wait"));
    site.sandbox.write(
        "gated.toml",
        site.sandbox.read("gated.toml").replace("command = [", &format!("command = [{launcher}")),
    );
}

#[track_caller]
fn assert_all_converged(site: &Site) {
    site.open_gate();
    site.assert_finished_by_jobs("gated");
    assert!(site.sandbox.export("gated").iter().all(|row| row["objective"] == 1.0));
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn solvers_that_stop_cleanly_on_scancel_are_handed_back() {
    let (site, _slurm) = site();
    stop_cleanly(&site, "");
    let _master = start_gated(&site);
    for round in 2..=3 {
        shell(&site, "scancel --me --state=RUNNING");
        wait_until("the points to start again", || site.simulations_started() >= 4 * round);
    }
    assert_all_converged(&site);
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn steps_that_are_signalled_at_the_start_of_grace_time_are_handed_back() {
    let (site, _slurm) = site();
    // Each step takes all of its job's CPUs, so the worker's own step must take none.
    stop_cleanly(&site, "'srun', '--ntasks=1', ");
    let _master = site.master();
    site.ok("cluster add slurm --slots 1 --max-workers 2 --time-limit 2h -- --partition=graceful");
    site.ok("submit gated.toml");
    wait_until("two simulations", || site.simulations_started() == 2);
    shell(&site, "sbatch --partition=urgent --cpus-per-task=16 --wrap=true");
    wait_until("the points to start again", || site.simulations_started() >= 4);
    assert_all_converged(&site);
}

#[test]
#[ignore = "needs root, iproute2 and Slurm: slurmctld slurmd slurm-client munge"]
fn a_suspended_job_does_not_run_into_the_timeout() {
    let (site, _slurm) = site();
    site.sandbox
        .write("gated.toml", site.sandbox.read("gated.toml").replace("files =", "timeout = '8s'\nfiles ="));
    let _master = site.master();
    site.ok("cluster add slurm --slots 4 --max-workers 1 --time-limit 20m");
    site.ok("submit gated.toml");
    wait_until("four simulations", || site.simulations_started() == 4);
    shell(
        &site,
        "set -e; job=$(squeue -ho %i); scontrol suspend $job; sleep 12; scontrol resume $job; sleep 1",
    );
    assert_all_converged(&site);
    assert_eq!(site.simulations_started(), 8);
}
