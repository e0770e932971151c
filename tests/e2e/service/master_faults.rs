//! The master dies, stands still, or cannot write.

use nix::libc;
use nix::sys::signal::Signal;

use super::lab::{Disk, Lab};
use crate::harness::{Process, assert_mentions, is_alive, wait_for};

#[test]
fn a_new_master_adopts_what_runs_and_takes_what_has_finished() {
    for signal in [Signal::SIGKILL, Signal::SIGTERM] {
        let lab = Lab::new("evaluations = 8\nbatch = 4", "");
        let (mut master, _a, _b) = (lab.master(&[]), lab.worker("a", 2, &[]), lab.worker("b", 2, &[]));
        let mut waiting = lab.spawn(&["submit", "lab.toml", "--wait"]);
        waiting.wait_for_log("started lab");
        let starts = lab.wait_for_starts(4);
        master.signal(signal);
        master.wait();
        lab.release("a");
        lab.wait_for_held("a-work", 2);
        assert_eq!(lab.status()["evaluations"]["running"], 4);
        assert!(starts.iter().filter(|start| start.node == "b").all(|start| is_alive(start.pid)));

        let _master = lab.master(&[]);
        lab.wait_for_ok(2);
        lab.wait_for_worker("b", "connected");
        lab.finish(8);
        lab.assert_each_started_once(8);
        lab.wait_for_held("a-work", 0);
        waiting.wait().with_code(0);
    }
}

#[test]
fn held_results_outlive_their_worker_too() {
    let lab = Lab::new("evaluations = 3\nbatch = 3", "");
    let (master, worker) = (lab.master(&[]), lab.worker("a", 3, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(3);
    master.kill();
    lab.release_all();
    lab.wait_for_held("a-work", 3);
    worker.kill();
    let (_master, _worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    lab.finish(3);
    lab.assert_each_started_once(3);
}

#[test]
fn a_master_that_stood_still_blames_no_worker() {
    let lab = Lab::new("evaluations = 2\nbatch = 2", "");
    let mut master = lab.master(&["--heartbeat-limit", "6s"]);
    let (mut worker, _idle) = (lab.worker("a", 4, &[]), lab.worker("idle", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(2);
    master.signal(Signal::SIGSTOP);
    worker.wait_for_log("fallen silent");
    // Its next try times out, by when the heartbeat limit has long passed.
    worker.wait_for_log("timed out");
    master.signal(Signal::SIGCONT);
    lab.finish(2);
    lab.assert_each_started_once(2);
}

fn acknowledges_nothing_until_there_is_room(
    lab: &Lab,
    fill: impl Fn(&Process),
    make_room: impl Fn(&Process),
    cause: &str,
) {
    let (master, _worker) = (lab.master(&[]), lab.worker("a", 2, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(2);
    fill(&master);
    lab.release_all();
    let obstacle = wait_for("the obstacle", || lab.status()["obstacle"].as_str().map(str::to_owned));
    assert_mentions(&obstacle, &["results cannot be stored", cause]);
    lab.wait_for_held("a-work", 2);
    assert_mentions(&lab.fails(1, &["pause", "lab"]), &["results cannot be stored"]);
    assert_eq!((lab.status()["evaluations"]["ok"].as_u64(), lab.starts().len()), (Some(0), 2));
    lab.wait_for_held("a-work", 2);
    make_room(&master);
    lab.finish(8);
    lab.assert_each_started_once(8);
}

#[test]
fn a_failed_commit_acknowledges_nothing() {
    let limit_files = |master: &Process, bytes| {
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the pointers are valid or null.
        assert_eq!(
            unsafe { libc::prlimit(master.id() as i32, libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut()) },
            0
        );
    };
    let lab = Lab::new("evaluations = 8\nbatch = 4", "");
    let (fill, make_room) =
        (|it: &Process| limit_files(it, 4096), |it: &Process| limit_files(it, libc::RLIM_INFINITY));
    acknowledges_nothing_until_there_is_room(&lab, fill, make_room, "I/O error");
}

#[test]
#[ignore = "needs root, to mount a small disk"]
fn a_full_disk_acknowledges_nothing() {
    let lab = Lab::new("evaluations = 8\nbatch = 4", "");
    let disk = Disk::mount(lab.path("orebody-runs"));
    acknowledges_nothing_until_there_is_room(&lab, |_| disk.fill(), |_| disk.make_room(), "is full");
}
