//! Files on their way to workers, and what is kept and collected of evaluations.

use std::os::unix::fs::MetadataExt;

use super::lab::Lab;
use crate::harness::{OREBODY, Process, assert_mentions, wait_until};

#[test]
fn the_directories_of_the_best_and_of_failures_are_kept() {
    for keep in ["best-and-failed", "best", "failed", "all", "none"] {
        let lab = Lab::open("evaluations = 9\nbatch = 3", &format!("keep = '{keep}'"));
        lab.write("hook", r#"[ "$1" != 5 ] || exit 1"#);
        let best = lab.json(&["run", "lab.toml"])["best"]["id"].as_u64().unwrap();
        let is_kept = |id: &u64| {
            keep == "all" || (keep.contains("best") && *id == best) || (keep.contains("failed") && *id == 5)
        };
        let expected: Vec<String> = (1..=9).filter(is_kept).map(|id| id.to_string()).collect();
        assert_eq!(lab.entries("orebody-runs/work/kept/lab"), expected, "{keep}");
        let home = &lab.entries("orebody-runs/work/workers")[0];
        assert_eq!(lab.entries(&format!("orebody-runs/work/workers/{home}/active")), [""; 0]);
        assert_eq!(lab.ok(&["logs", "lab", "5"]).stdout.contains("kept/lab/5"), is_kept(&5));
    }
}

#[test]
fn the_best_evaluations_files_come_from_the_master() {
    let lab =
        Lab::open("evaluations = 20\nbatch = 4", "collect = ['note.txt', 'plots', 'absent']\nkeep = 'none'");
    lab.write("hook", r#"mkdir plots; yes "$1" | head -c 2500000 > plots/field.dat"#);
    let (_master, _a, _b) = (lab.master(&[]), lab.worker("a", 2, &[]), lab.worker("b", 2, &[]));
    let best = lab.json(&["submit", "lab.toml", "--wait"])["best"]["id"].to_string();
    lab.ok(&["fetch", "lab"]);
    assert_eq!(lab.read("lab-best/note.txt"), format!("this is evaluation {best}\n"));
    assert!(lab.read("lab-best/plots/field.dat") == format!("{best}\n").repeat(2_500_000)[..2_500_000]);
}

#[test]
fn a_long_lived_process_has_its_files_collected_too() {
    let lab = Lab::open("evaluations = 12", "protocol = 'stream'\ncollect = ['last.json']");
    lab.write("lab.toml", lab.read("lab.toml").replace(", '{id}', '{x}'", ""));
    lab.script("simulate", r#"n=0; while read -r line; do echo "$line" > last.json; n=$((n + 1)); echo $(((n - 5) * (n - 5))); done"#);
    assert_eq!(lab.json(&["run", "lab.toml", "--slots", "1"])["best"]["id"], 5);
    lab.ok(&["fetch", "lab", "--output", "out"]);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&lab.read("out/last.json")).unwrap()["id"], 5);
}

#[test]
fn a_large_file_is_stored_once_and_sent_once() {
    const SIZE: usize = 70 << 20;
    let lab = Lab::open("evaluations = 3", "");
    lab.write("mesh/big.dat", (0..SIZE / 4).flat_map(|it| (it as u32).to_le_bytes()).collect::<Vec<u8>>());
    lab.write("hook", r#"cmp mesh/big.dat "$LAB/mesh/big.dat" || exit 1; : > mesh/big.dat"#);
    let submit = ["submit", "lab.toml", "--wait", "--new", "--set", "simulation.files=['simulate', 'mesh/']"];
    let (_master, worker) = (lab.master(&[]), lab.worker("a", 2, &[]));
    assert_mentions(&lab.ok(&submit).stderr, &["storing mesh/big.dat"]);
    let inodes = || {
        lab.entries("a-work/cache")
            .iter()
            .map(|name| lab.path("a-work/cache").join(name).metadata().unwrap().ino())
            .collect::<Vec<_>>()
    };
    let before = inodes();
    worker.kill();
    let _worker = lab.worker("a", 2, &[]);
    let again = lab.ok(&submit);
    assert!(again.stdout.contains("3 ok") && !again.stderr.contains("storing"), "{again:?}");
    assert_eq!(inodes(), before);
    assert!(lab.path("orebody-runs/runs.db").metadata().unwrap().len() < SIZE as u64 * 3 / 2);
}

#[test]
fn a_cache_that_is_cleaned_out_is_filled_again() {
    let lab = Lab::new("evaluations = 3", "");
    let (_master, _worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    wait_until("the first start", || !lab.starts().is_empty());
    std::fs::remove_dir_all(lab.path("a-work/cache")).unwrap();
    lab.finish(3);
}

#[test]
fn with_nothing_collected_fetch_points_to_the_kept_directory() {
    let lab = Lab::open("evaluations = 4", "");
    let best = lab.json(&["run", "lab.toml"])["best"]["id"].to_string();
    assert_mentions(&lab.fails(1, &["fetch", "lab"]), &[&format!("kept/lab/{best}"), "fetch lab --kept"]);
    lab.ok(&["fetch", "lab", "--kept"]);
    assert_eq!(lab.read("lab-best/note.txt"), format!("this is evaluation {best}\n"));
    std::fs::remove_dir_all(lab.path("orebody-runs/work/kept")).unwrap();
    assert_mentions(&lab.fails(1, &["fetch", "lab"]), &["not on this machine", "later evaluations"]);
}

#[test]
#[ignore = "needs root, to mount a small disk"]
fn the_directories_of_failures_do_not_fill_the_disk() {
    let lab = Lab::open("evaluations = 45", "");
    lab.write("hook", "head -c 2000000 /dev/zero > field || exit 1; [ $(($1 % 3)) != 0 ] || exit 1");
    let script = "mkdir -p orebody-runs/work && mount -t tmpfs -o size=20m tmpfs orebody-runs/work && \
                  \"$0\" run lab.toml --slots 2 --json && ls orebody-runs/work/kept/lab > kept";
    let mut run = std::process::Command::new("unshare");
    run.args(["--mount", "sh", "-c", script, OREBODY]).current_dir(lab.path(""));
    let ended = Process::start(&mut run).wait().with_code(0);
    assert_eq!(ended.json()["evaluations"]["ok"], 30);
    assert_mentions(&ended.stderr, &["dropped the kept directory", "a quarter"]);
    assert!(lab.read("kept").lines().any(|id| id == "45") && lab.read("kept").lines().count() <= 4);
}
