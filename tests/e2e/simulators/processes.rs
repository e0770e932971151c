//! No process outlives its evaluation or its worker.

use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use orebody_shared::outcome::FailureKind::{Launch, Timeout};

use super::{Project, is_running, until};
use crate::harness::{OREBODY, Process, wait_until};

/// Leaves a child, an orphaned daemon and a process that ignores SIGTERM, and then waits.
const TREE: &str = r#"
    stay='echo $$ >> "$OUTSIDE/pids"; exec sleep 600'
    sh -c "$stay" &
    (setsid sh -c "$stay" > /dev/null 2>&1 &)
    sh -c "trap '' TERM; $stay" &
    echo $$ >> "$OUTSIDE/pids"
    until [ "$(wc -l < "$OUTSIDE/pids")" -ge 4 ]; do sleep 0.02; done
    if [ "$1" = 1 ]; then echo 5; else sleep 600; fi"#;

async fn grown(project: &Project) {
    until("the tree has grown", || project.lines("pids").len() == 4).await;
}

fn survivors(project: &Project) -> usize {
    project.lines("pids").iter().filter(|pid| is_running(pid)).count()
}

#[tokio::test]
async fn a_timeout_ends_the_whole_tree_and_the_slot_goes_on() {
    let project = Project::shell(TREE, "timeout = '3s'");
    let mut slot = project.slot(&[]);
    slot.fails(2.0, Timeout, "the simulation ran past its timeout of 3s").await;
    assert_eq!((project.lines("pids").is_empty(), survivors(&project)), (false, 0));
    slot.job.policy.timeout = None;
    assert_eq!(slot.value(1.0).await, 5.0);
}

#[tokio::test]
async fn a_stop_ends_the_whole_tree_and_gives_no_report() {
    let project = Project::shell(TREE, "");
    let mut slot = project.slot(&[]);
    let stop = slot.stop.clone();
    let (report, ()) = tokio::join!(slot.try_at(&[2.0]), async {
        grown(&project).await;
        stop.cancel();
    });
    assert!(report.is_none());
    assert_eq!(survivors(&project), 0);
}

#[tokio::test]
async fn what_a_finished_simulation_leaves_running_is_ended() {
    let project = Project::shell(TREE, "");
    assert_eq!(project.slot(&[]).value(1.0).await, 5.0);
    assert_eq!((project.lines("pids").len(), survivors(&project)), (4, 0));
}

#[tokio::test]
async fn a_simulation_may_clean_up_but_what_it_then_prints_is_no_result() {
    let script =
        r#"trap ': > "$OUTSIDE/cleaned"; echo 1; exit 0' TERM; touch "$OUTSIDE/up"; sleep 600 & wait"#;
    let project = Project::shell(script, "");
    let mut slot = project.slot(&[]);
    let stop = slot.stop.clone();
    let (report, ()) = tokio::join!(slot.try_at(&[2.0]), async {
        until("it runs", || project.path("up").exists()).await;
        stop.cancel();
    });
    assert!(report.is_none() && project.path("cleaned").exists());
}

#[tokio::test]
async fn a_killed_supervisor_takes_its_simulation_along_and_is_replaced() {
    let script = r#"
        if [ "$1" = 1 ]; then echo $PPID; exit; fi
        sleep 600 & echo $! > "$OUTSIDE/pids"
        setsid sh -c 'echo $$ >> "$OUTSIDE/pids"; kill -9 $0; exec sleep 600' $PPID & wait"#;
    let project = Project::shell(script, "");
    let mut slot = project.slot(&[]);
    slot.fails(2.0, Launch, "the worker lost the simulation, whose supervisor was sent SIGKILL").await;
    until("the simulation is gone", || survivors(&project) == 0).await;

    let supervisor = slot.value(1.0).await;
    assert_eq!(slot.value(1.0).await, supervisor);
    kill(Pid::from_raw(supervisor as i32), Signal::SIGKILL).unwrap();
    until("the supervisor is gone", || !is_running(&supervisor.to_string())).await;
    assert_ne!(slot.value(1.0).await, supervisor);
}

#[tokio::test]
async fn a_stopped_supervisor_neither_defeats_the_timeout_nor_holds_a_result() {
    let project = Project::shell("kill -STOP $PPID; sleep $1; echo 5", "timeout = '3s'");
    let mut slot = project.slot(&[]);
    slot.fails(99.0, Timeout, "ran past its timeout").await;
    slot.job.policy.timeout = None;
    assert_eq!(slot.value(0.0).await, 5.0);
}

#[test]
fn time_spent_suspended_does_not_count_against_the_timeout() {
    let script = r#": > "$OUTSIDE/up"; until [ -e "$OUTSIDE/go" ]; do sleep 0.05; done; sleep 0.3; echo 5"#;
    let project = Project::shell(script, "timeout = '5s'");
    let mut worker = Process::start(&mut project.check(&[]));
    wait_until("it runs", || project.path("up").exists());
    worker.signal(Signal::SIGSTOP);
    std::thread::sleep(std::time::Duration::from_secs(6));
    worker.signal(Signal::SIGCONT);
    project.write("go", "");
    worker.wait().with_code(0);
}

#[tokio::test]
async fn sigkill_of_the_worker_and_its_group_leaves_nothing_running() {
    let project = Project::shell(TREE, "");
    let worker = Process::start(project.check(&[]).process_group(0));
    grown(&project).await;
    killpg(Pid::from_raw(worker.id() as i32), Signal::SIGKILL).unwrap();
    until("the tree is gone", || survivors(&project) == 0).await;
}

#[tokio::test]
async fn ctrl_c_reaches_only_the_worker() {
    let script = format!("trap 'touch \"$OUTSIDE/interrupted\"' INT\n{TREE}");
    let project = Project::shell(&script, "");
    let worker = Process::start(project.check(&[]).process_group(0));
    grown(&project).await;
    killpg(Pid::from_raw(worker.id() as i32), Signal::SIGINT).unwrap();
    assert_eq!(worker.wait().code, Some(130));
    assert_eq!((survivors(&project), project.path("interrupted").exists()), (0, false));
}

#[test]
fn a_simulation_learns_nothing_of_the_way_to_the_master() {
    let script = r#"{ env; tr '\0' '\n' < /proc/$PPID/environ; } > "$OUTSIDE/env"; echo 1"#;
    let project = Project::shell(script, "");
    let mut check = project.check(&[]);
    assert!(check.env("OREBODY_DIR", "runs").env("LICENCE", "inherited").output().unwrap().status.success());
    let env = project.lines("env");
    assert!(env.contains(&"LICENCE=inherited".to_owned()));
    assert!(!env.iter().any(|line| line.starts_with("OREBODY_")));
}

#[test]
fn a_flood_of_output_on_one_line_costs_no_memory() {
    let script = r#"
        head -c 100000000 /dev/zero; head -c 100000000 /dev/zero >&2; echo
        awk '/VmHWM/ { print $2 }' /proc/$(awk '/^PPid/ { print $2 }' /proc/$PPID/status)/status"#;
    let output = Project::shell(script, "").check(&["--json"]).output().unwrap();
    let document: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let kilobytes = document["objective"].as_f64().unwrap();
    assert!((1e3..6e4).contains(&kilobytes), "the worker's memory peaked at {kilobytes} kB");
}

#[test]
fn a_worker_goes_on_when_its_binary_is_replaced() {
    let project = Project::new("", &[]);
    project.write("job.toml", "simulation.builtin = 'rastrigin'\nsearch.evaluations = 3");
    std::fs::copy(OREBODY, project.path("orebody")).unwrap();
    // A child that another test forked during the copy holds the file open for a moment.
    wait_until("the copy can run", || {
        Command::new(project.path("orebody")).arg("--version").output().is_ok()
    });
    let _master = project.master(&[]);
    let mut command = Command::new(project.path("orebody"));
    let mut worker = Process::start(command.args(["worker", "--slots", "1"]).current_dir(project.path(".")));
    worker.wait_for_log("connected to the master");
    std::fs::remove_file(project.path("orebody")).unwrap();
    project.script("orebody", "exit 1");
    assert_eq!(project.json(&["submit", "job.toml", "--wait"])["evaluations"]["ok"], 3);
}
