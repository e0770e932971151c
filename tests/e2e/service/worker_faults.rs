//! Workers die, hang, leave, or are no good.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::lab::Lab;
use crate::harness::{OREBODY, Process, assert_mentions, is_alive, wait_for, wait_until};

const SHORT_LIMIT: [&str; 2] = ["--heartbeat-limit", "3s"];
const LONG_LIMIT: [&str; 2] = ["--heartbeat-limit", "1d"];

#[test]
fn a_killed_worker_leaves_no_process_and_its_points_run_elsewhere() {
    let lab = Lab::new("evaluations = 2\nbatch = 2", "");
    lab.write("hook", r#"[ "$NODE" != a ] || sh -c 'setsid sleep 600 & echo $! >> "$LAB/daemons"'"#);
    let (_master, doomed) = (lab.master(&SHORT_LIMIT), lab.worker("a", 2, &[]));
    lab.ok(&["submit", "lab.toml"]);
    let mut pids: Vec<u32> = lab.wait_for_starts(2).iter().map(|start| start.pid).collect();
    wait_until("the grandchildren", || lab.read("daemons").lines().count() == 2);
    pids.extend(lab.read("daemons").lines().map(|pid| pid.parse::<u32>().unwrap()));
    let _other = lab.worker("b", 1, &[]);
    doomed.kill();
    wait_until("its processes to end", || !pids.iter().any(|&pid| is_alive(pid)));
    lab.finish(2);
    assert!(lab.export("lab").iter().all(|row| row["worker"] == "b" && row["attempts"] == 2));
}

#[test]
fn a_worker_that_is_killed_with_its_supervisor_leaves_only_daemons_and_the_next_one_ends_those() {
    let lab = Lab::new("evaluations = 1", "");
    let hook =
        r#"sleep 600 & child=$!; setsid sh -c 'echo $0 $1 $$ > "$LAB/ids"; exec sleep 600' $PPID $child &"#;
    lab.write("hook", hook);
    let (_master, mut doomed) = (lab.master(&LONG_LIMIT), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    let ids = || lab.read("ids").split_whitespace().map(|id| id.parse().unwrap()).collect::<Vec<u32>>();
    let [supervisor, child, daemon] = wait_for("the processes", || ids().try_into().ok());
    lab.write("hook", "");
    // A worker beside a live one leaves its simulations alone.
    lab.worker("a", 1, &[]).kill();
    doomed.signal(Signal::SIGSTOP);
    assert!(is_alive(child));
    kill(Pid::from_raw(supervisor as i32), Signal::SIGKILL).unwrap();
    doomed.kill();
    wait_until("the child to end", || !is_alive(child));
    assert!(is_alive(daemon));
    let _next = lab.worker("a", 1, &[]);
    wait_until("the daemon to end", || !is_alive(daemon));
    lab.finish(1);
}

#[test]
fn killed_supervisors_spend_no_budget() {
    let lab = Lab::open("evaluations = 4", "");
    lab.write(
        "hook",
        r#"if mkdir "$LAB/killed-$1" && [ $(($1 % 2)) = 1 ]; then kill -9 $PPID; sleep 600; fi"#,
    );
    assert_eq!(lab.json(&["run", "lab.toml", "--slots", "1"])["evaluations"]["ok"], 4);
    assert_eq!(lab.started_ids(), [1, 1, 2, 3, 3, 4]);
}

#[test]
fn a_disk_with_room_for_one_simulation_spends_no_budget_before_the_first_success() {
    let lab = Lab::new("evaluations = 6", "");
    let hook = r#"mkdir "$LAB/room" || { echo 'No space left on device' >&2; exit 1; }; trap 'rmdir "$LAB/room"' EXIT"#;
    lab.write("hook", hook);
    let (mut master, _worker) = (lab.master(&[]), lab.worker("a", 4, &[]));
    lab.ok(&["submit", "lab.toml"]);
    master.wait_for_log("gets fewer points of run lab at a time: the worker's disk is full");
    wait_until("one simulation", || lab.status()["evaluations"]["running"] == 1);
    lab.finish(6);
}

#[test]
fn too_few_descriptors_mean_fewer_slots() {
    let lab = Lab::open("evaluations = 30\nbatch = 30", "");
    lab.write("hook", "sleep 0.2");
    let mut run = std::process::Command::new("sh");
    run.args(["-c", "ulimit -n 64; exec \"$0\" run lab.toml --slots 20 --json", OREBODY])
        .current_dir(lab.path(""));
    let ended = Process::start(&mut run).wait().with_code(0);
    assert_eq!(ended.json()["evaluations"]["ok"], 30);
    assert_mentions(&ended.stderr, &["of 20 slots", "ulimit -n"]);
}

#[test]
fn a_hung_worker_is_replaced_and_its_late_result_counts_for_nothing() {
    let lab = Lab::new("evaluations = 1", "");
    let (_master, mut hung) = (lab.master(&SHORT_LIMIT), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(1);
    hung.signal(Signal::SIGSTOP);
    let _other = lab.worker("b", 1, &[]);
    lab.finish(1);
    let before = lab.export("lab");
    hung.signal(Signal::SIGCONT);
    lab.wait_for_worker("a", "connected");
    wait_until("its late word", || {
        lab.json(&["workers"])[0]["busy"] == 0 && lab.entries("a-work/held").is_empty()
    });
    assert_eq!(before[0]["worker"], "b");
    assert_eq!((lab.export("lab"), lab.status()["evaluations"]["ok"].as_u64()), (before, Some(1)));
}

#[test]
fn a_hung_worker_that_comes_back_first_wins() {
    let lab = Lab::new("evaluations = 1", "");
    let (_master, mut hung) = (lab.master(&SHORT_LIMIT), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(1);
    hung.signal(Signal::SIGSTOP);
    let _other = lab.worker("b", 1, &[]);
    let replacement = lab.wait_for_starts(2)[1].pid;
    lab.release("a");
    hung.signal(Signal::SIGCONT);
    lab.wait_for_ok(1);
    assert_eq!(lab.export("lab")[0]["worker"], "a");
    wait_until("the replacement to be stopped", || !is_alive(replacement));
}

#[test]
fn a_point_that_keeps_killing_its_worker_is_failed() {
    let lab = Lab::new("evaluations = 3\nbatch = 3", "");
    [1, 3].iter().for_each(|id| lab.release(id));
    let _master = lab.master(&LONG_LIMIT);
    lab.ok(&["submit", "lab.toml"]);
    for tries in 1..=4 {
        let worker = lab.worker("a", 1, &[]);
        wait_until("the deadly point", || lab.started_ids().iter().filter(|&&id| id == 2).count() == tries);
        worker.kill();
    }
    let _worker = lab.worker("a", 1, &[]);
    assert_eq!(lab.json(&["watch", "lab"])["evaluations"]["ok"], 2);
    assert_mentions(lab.export("lab")[1]["error"].as_str().unwrap(), &["4 workers were lost"]);
}

#[test]
fn a_bad_node_is_set_aside_and_its_points_run_elsewhere() {
    for (lacks_program, reason) in [(true, "solver"), (false, "disk is full")] {
        let lab = Lab::new("evaluations = 24\nbatch = 8", "");
        lab.script("bin/solver", r#"exec ./simulate "$@""#);
        lab.write("lab.toml", lab.read("lab.toml").replace("'./simulate',", "'solver',"));
        lab.write("hook", r#"[ "$NODE" != bad ] || { echo 'No space left on device' >&2; exit 1; }"#);
        let _master = lab.master(&[]);
        let path = format!("{}:/usr/bin:/bin", lab.path("bin").display());
        let _good = Process::start(lab.worker_command("good", 2, &[]).env("PATH", &path));
        lab.wait_for_worker("good", "connected");
        let _bad = Process::start(
            lab.worker_command("bad", 2, &[])
                .env("PATH", if lacks_program { "/usr/bin:/bin" } else { &path }),
        );
        lab.wait_for_worker("bad", "connected");
        lab.ok(&["submit", "lab.toml"]);
        lab.wait_for_worker("bad", "set-aside");
        lab.finish(24);
        assert!(lab.export("lab").iter().all(|row| row["worker"] == "good"));
        assert_mentions(&lab.ok(&["workers"]).stdout, &["set-aside", reason]);
    }
}

#[test]
fn a_straggler_is_duplicated_and_the_loser_stopped() {
    let lab = Lab::new("evaluations = 5\nbatch = 5", "duplicate_stragglers = true");
    let (_master, _slow) = (lab.master(&[]), lab.worker("slow", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    let straggler = lab.wait_for_starts(1)[0].pid;
    lab.release("fast");
    let _fast = lab.worker("fast", 1, &[]);
    assert_eq!(lab.json(&["watch", "lab"])["evaluations"]["ok"], 5);
    wait_until("the loser to be stopped", || !is_alive(straggler));
    assert_eq!(lab.export("lab")[0]["worker"], "fast");
}

#[test]
fn sigterm_or_a_closed_terminal_hands_points_back_at_once() {
    [Signal::SIGTERM, Signal::SIGHUP].into_iter().for_each(hand_back_on);
}

fn hand_back_on(signal: Signal) {
    let lab = Lab::new("evaluations = 2\nbatch = 2", "");
    // The tests themselves may run under `nohup`.
    let mut worker = std::process::Command::new("env");
    worker.args(["--default-signal=HUP", OREBODY, "worker", "--slots", "2"]).current_dir(lab.path(""));
    let (_master, mut leaving) = (lab.master(&LONG_LIMIT), Process::start(&mut worker));
    lab.ok(&["submit", "lab.toml"]);
    let starts = lab.wait_for_starts(2);
    leaving.signal(signal);
    leaving.wait().with_code(0);
    assert!(!starts.iter().any(|start| is_alive(start.pid)));
    assert!(lab.export("lab").iter().all(|row| row["status"] == "pending"));
    let _other = lab.worker("b", 1, &[]);
    lab.finish(2);
}

#[test]
fn a_worker_leaves_at_its_limits_and_takes_nothing_that_it_cannot_finish() {
    let lab = Lab::new("evaluations = 2\nbatch = 2", "");
    lab.write("hook", "sleep 4");
    lab.release(1);
    let (_master, mut first) = (lab.master(&LONG_LIMIT), lab.worker("first", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(2);
    first.signal(Signal::SIGTERM);
    first.wait();
    let hurried = Process::start(&mut lab.worker_command("hurried", 1, &["--time-limit", "4s"]));
    assert_mentions(&hurried.wait().with_code(0).stderr, &["connected", "time limit"]);
    assert_eq!(lab.starts().len(), 2);

    let (patient, mut staying) = (
        lab.worker("patient", 1, &["--idle-timeout", "2s", "--time-limit", "1h"]),
        lab.worker("staying", 1, &[]),
    );
    lab.finish(2);
    assert_mentions(&patient.wait().with_code(0).stderr, &["idle timeout"]);
    assert_eq!(lab.export("lab")[1]["worker"], "patient");
    assert!(staying.is_running());
}

#[test]
fn a_job_gets_the_slots_and_tags_that_it_asks_for() {
    let lab = Lab::new("evaluations = 6\nbatch = 6", "slots = 2\ntags = ['gpu']");
    let (_master, _plain) = (lab.master(&[]), lab.worker("plain", 8, &[]));
    lab.ok(&["submit", "lab.toml"]);
    assert_mentions(
        &wait_for("the obstacle", || lab.status()["obstacle"].as_str().map(str::to_owned)),
        &["gpu"],
    );
    let _tagged = lab.worker("tagged", 5, &["--tag", "big,gpu"]);
    lab.wait_for_starts(2);
    assert_eq!(lab.wait_for_worker("tagged", "connected")["busy"], 4);
    lab.finish(6);
    assert!(lab.starts().iter().all(|start| start.node == "tagged"));
}
