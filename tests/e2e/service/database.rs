//! The database: who may open it, what is refused, and copies of it.

use std::fs;
use std::path::PathBuf;

use super::lab::{Disk, Lab};
use crate::harness::{Sandbox, assert_mentions, project_file};

const DATABASE: &str = "orebody-runs/runs.db";

fn finished_lab() -> (Lab, Vec<u8>) {
    let lab = Lab::open("evaluations = 8", "");
    lab.ok(&["run", "lab.toml"]);
    let bytes = fs::read(lab.path(DATABASE)).unwrap();
    (lab, bytes)
}

#[track_caller]
fn assert_refused_untouched(lab: &Lab, bytes: &[u8], message: &[&str]) {
    lab.write(DATABASE, bytes);
    for arguments in [&["run", "lab.toml"][..], &["master", "--listen", "127.0.0.1"], &["export", "lab"]] {
        assert_mentions(&lab.fails(1, arguments), message);
        assert!(fs::read(lab.path(DATABASE)).unwrap() == bytes, "{arguments:?} changed the database");
    }
}

#[test]
fn a_newer_or_foreign_database_is_refused_untouched() {
    let (lab, bytes) = finished_lab();
    let with_number_at =
        |offset: usize| [&bytes[..offset], &999_u32.to_be_bytes(), &bytes[offset + 4..]].concat();
    assert_refused_untouched(&lab, &with_number_at(60), &["newer orebody", "format 999"]);
    assert_refused_untouched(&lab, &with_number_at(68), &["another program"]);
}

#[test]
fn a_damaged_database_is_named_as_such() {
    let (lab, bytes) = finished_lab();
    let scribbled = [&bytes[..4096], &vec![0xAB; bytes.len() - 4096][..]].concat();
    for damaged in [&b"not a database"[..], &bytes[..bytes.len() / 2], &scribbled] {
        assert_refused_untouched(&lab, damaged, &["is damaged", "backup"]);
    }
}

#[test]
fn a_second_master_is_refused() {
    let lab = Lab::open("evaluations = 2", "");
    let master = lab.master(&[]);
    let refusal = lab.fails(1, &["master", "--listen", "127.0.0.1"]);
    assert_mentions(&refusal, &["another master", &format!("process {}", master.id())]);
    assert_eq!(lab.json(&["run", "lab.toml"])["state"], "finished");
}

#[test]
fn a_backup_of_a_live_run_resumes_to_the_same_points() {
    let lab = Lab::new("evaluations = 24\nbatch = 4", "");
    (1..=10).for_each(|id| lab.release(id));
    let run = lab.spawn(&["run", "lab.toml", "--slots", "4"]);
    lab.wait_for_starts(12);
    lab.wait_for_ok(10);
    lab.ok(&["backup", "copy/"]);
    assert_mentions(&lab.fails(2, &["backup", "copy"]), &["exists already"]);
    lab.release_all();
    run.wait().with_code(0);
    assert_eq!(lab.json(&["status", "lab", "--dir", "copy"])["evaluations"]["ok"], 10);
    let resumed = lab.json(&["resume", "lab", "--dir", "copy"]);
    assert_eq!(resumed["best"], lab.status()["best"]);
    lab.ok(&["backup", "offline.db"]);
    assert!(lab.read("offline.db").starts_with("SQLite format 3"));
}

#[test]
fn a_result_for_a_point_that_a_restored_database_lacks_stays_with_the_worker() {
    let lab = Lab::new("evaluations = 2", "");
    let master = lab.master(&[]);
    lab.ok(&["submit", "lab.toml"]);
    lab.ok(&["backup", "early.db"]);
    let mut worker = lab.worker("a", 1, &[]);
    lab.wait_for_starts(1);
    master.kill();
    lab.release_all();
    lab.wait_for_held("a-work", 1);
    fs::remove_file(lab.path("orebody-runs/runs.db-wal")).unwrap();
    fs::rename(lab.path("early.db"), lab.path(DATABASE)).unwrap();
    let _master = lab.master(&[]);
    worker.wait_for_log("not for this master's database");
    lab.finish(2);
}

/// Two results are stored when `damage` is done, and a third simulation then ends. Gives the master's last words.
fn master_after(lab: &Lab, damage: impl Fn(PathBuf)) -> String {
    let (master, _worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.ok(&["backup", "early.db"]);
    (1..=2).for_each(|id| lab.release(id));
    lab.wait_for_starts(3);
    damage(lab.path(DATABASE));
    lab.release(3);
    let stderr = master.wait().with_code(1).stderr;
    lab.wait_for_held("a-work", 1);
    stderr
}

#[test]
fn a_master_whose_database_is_gone_stops_and_saves_every_result() {
    let damages: [fn(&Lab, PathBuf) -> std::io::Result<()>; 4] = [
        |_, database| fs::remove_file(database),
        |_, database| fs::remove_file(database.with_extension("db-wal")),
        |_, database| fs::remove_dir_all(database.parent().unwrap()),
        |lab, database| fs::rename(lab.path("early.db"), database),
    ];
    for damage in damages {
        let lab = Lab::new("evaluations = 4\nbatch = 4", "");
        let stderr = master_after(&lab, |database| damage(&lab, database).unwrap());
        assert_mentions(&stderr, &["deleted, moved or replaced", "every result has been saved"]);
        let dir = stderr.rsplit_once("--dir ").unwrap().1.trim();
        let _master = lab.master(&["--dir", dir]);
        let _worker = lab.worker("a", 1, &["--dir", dir]);
        lab.release_all();
        assert_eq!(lab.json(&["watch", "lab", "--dir", dir])["evaluations"]["ok"], 4);
        lab.assert_each_started_once(4);
    }
}

#[test]
fn a_backup_that_is_restored_under_a_live_master_stays_whole() {
    let restorations: [fn(PathBuf, PathBuf) -> std::io::Result<()>; 2] =
        [|from, to| fs::copy(from, to).map(drop), fs::rename];
    for restore in restorations {
        let lab = Lab::new("evaluations = 4\nbatch = 4", "");
        let stderr = master_after(&lab, |database| restore(lab.path("early.db"), database).unwrap());
        assert_mentions(&stderr, &["while it was in use"]);
        let _master = lab.master(&[]);
        assert_eq!(lab.status()["evaluations"]["ok"], 0);
    }
}

#[test]
fn a_run_fails_if_its_database_is_deleted_but_not_if_it_is_touched() {
    let lab = Lab::new("evaluations = 3", "");
    let run = lab.spawn(&["run", "lab.toml", "--slots", "1"]);
    lab.wait_for_starts(1);
    fs::File::open(lab.path(DATABASE)).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    lab.release(1);
    lab.wait_for_starts(2);
    fs::remove_file(lab.path(DATABASE)).unwrap();
    lab.release_all();
    assert_mentions(&run.wait().with_code(1).stderr, &["runs.db was deleted", "carry on with --dir"]);
}

#[test]
#[ignore = "needs root, to mount a small disk"]
fn a_full_disk_is_backed_up_and_a_read_only_one_is_read() {
    let lab = Lab::open("evaluations = 8", "");
    let disk = Disk::mount(lab.path("orebody-runs"));
    let master = lab.master(&[]);
    lab.ok(&["run", "lab.toml"]);
    lab.ok(&["submit", "lab.toml", "--set", "name=unfinished"]);
    let points = lab.points("lab");
    disk.fill();
    lab.ok(&["backup", "copy/"]);
    assert_eq!(lab.json(&["status", "lab", "--dir", "copy"])["evaluations"]["ok"], 8);
    // The results are now in the write-ahead log alone.
    master.kill();
    assert_eq!(lab.points("lab"), points);
    for (has_log, copy) in [(true, "one/"), (false, "other/")] {
        if !has_log {
            disk.remount("rw");
            disk.make_room();
            lab.status();
            fs::remove_file(lab.path("orebody-runs/database.lock")).unwrap();
        }
        disk.remount("ro");
        assert_eq!(lab.points("lab"), points);
        lab.ok(&["report", "lab"]);
        lab.ok(&["backup", copy]);
        assert_eq!(lab.json(&["status", "lab", "--dir", copy])["evaluations"]["ok"], 8);
        assert_mentions(&lab.fails(1, &["cancel", "unfinished"]), &["read-only", "orebody backup"]);
    }
    disk.remount("rw");
    fs::copy(project_file("tests/databases/format-3.db"), lab.path(DATABASE)).unwrap();
    disk.remount("ro");
    assert_eq!(lab.export("stored").len(), 12);
}

/// Each is named for its format, and holds the run `stored`: 12 evaluations of `sphere` by `sop`.
#[test]
fn a_database_of_each_earlier_format_opens_whole_and_goes_on() {
    for entry in fs::read_dir(project_file("tests/databases")).unwrap() {
        let sandbox = Sandbox::new();
        sandbox.write(DATABASE, fs::read(entry.unwrap().path()).unwrap());
        let (status, before) = (sandbox.json(&["status", "stored"]), sandbox.export("stored"));
        let objectives = before.iter().map(|row| row["objective"].as_f64().unwrap());
        assert_eq!((before.len(), status["best"]["objective"].as_f64()), (12, objectives.reduce(f64::min)));
        for row in &before {
            let x = |index: usize| row["variables"]["x"][index].as_f64().unwrap();
            assert_eq!(row["outputs"], serde_json::json!({ "objective": row["objective"] }));
            assert!((row["objective"].as_f64().unwrap() - x(0).hypot(x(1)).powi(2)).abs() < 1e-9);
        }
        let job = "simulation = { builtin = 'sphere', options.dimension = 2 }\n\
                   search = { strategy = 'sop', batch = 4, seed = 1, evaluations = 16 }";
        sandbox.write("stored.toml", job);
        assert_eq!(sandbox.json(&["run", "stored.toml"])["evaluations"]["ok"], 16);
        assert_eq!(sandbox.export("stored")[..12], before);
    }
}
