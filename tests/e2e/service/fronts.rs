//! Runs with several objectives.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use super::lab::Lab;
use crate::harness::{Sandbox, assert_mentions, project_file, wait_until};

const TWO: &str = "[derived]\nreach = 'sum(x)'\n[objectives]\nobjective = 'minimize'\nreach = 'maximize'";

/// Replaces the lab's strategy, and adds lines above and below its job.
fn rewrite(lab: &Lab, strategy: &str, above: &str, below: &str) {
    lab.write("lab.toml", format!("{above}\n{}\n{below}", lab.read("lab.toml").replace("sop", strategy)));
}

fn ids(rows: &Value) -> BTreeSet<u64> {
    rows.as_array().unwrap().iter().map(|row| row["id"].as_u64().unwrap()).collect()
}

fn losses(row: &Value) -> [f64; 2] {
    [row["objectives"]["objective"].as_f64().unwrap(), -row["objectives"]["reach"].as_f64().unwrap()]
}

/// By the definition.
fn front_of(rows: &[Value]) -> BTreeSet<u64> {
    let feasible = || rows.iter().filter(|row| row["feasible"] == true);
    let beats = |a: [f64; 2], b: [f64; 2]| a[0] <= b[0] && a[1] <= b[1] && a != b;
    let front = feasible().filter(|row| !feasible().any(|other| beats(losses(other), losses(row))));
    ids(&front.cloned().collect())
}

fn folders(lab: &Lab, path: &str) -> BTreeSet<u64> {
    let entries = fs::read_dir(lab.path(path)).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().parse().unwrap()).collect()
}

#[test]
fn the_front_is_the_same_in_the_status_the_export_and_the_summary() {
    let lab = Lab::open("evaluations = 40\nbatch = 8", "");
    rewrite(&lab, "random", "constraints = ['objective <= 30']", TWO);
    lab.write("hook", "[ $1 != 3 ] || exit 1");
    assert_eq!(lab.json(&["check", "lab.toml"])["objectives"], json!({ "objective": 3.0, "reach": 3.0 }));
    let (run, rows) = (lab.json(&["run", "lab.toml"]), lab.export("lab"));
    let (front, points) = (front_of(&rows), run["front"].as_array().unwrap());
    assert!(front.len() > 3 && rows.iter().any(|row| row["feasible"] == false));
    assert_eq!(
        [ids(&run["front"]), ids(&lab.json(&["export", "lab", "--front"]))],
        [front.clone(), front.clone()]
    );
    assert_eq!(lab.ok(&["export", "lab", "--front"]).stdout.lines().count(), 1 + front.len());
    assert_eq!((&lab.json(&["status"])[0]["front"], &rows[2]["objectives"]), (&run["front"], &Value::Null));
    for point in points.iter().chain([&run["best"]]) {
        let row = &rows[point["id"].as_u64().unwrap() as usize - 1];
        assert_eq!([&point["objectives"], &point["variables"]], [&row["objectives"], &row["variables"]]);
    }

    let feasible = || rows.iter().filter(|row| row["feasible"] == true).map(losses);
    let reference = [0, 1].map(|axis| feasible().map(|it| it[axis]).fold(f64::MIN, f64::max));
    assert_eq!(
        run["objectives"]["reach"],
        json!({ "goal": "maximize", "worst": null, "reference": -reference[1] })
    );
    let corners: Vec<[f64; 2]> = points.iter().map(losses).chain([reference]).collect();
    let area: f64 = corners.windows(2).map(|it| (it[1][0] - it[0][0]) * (reference[1] - it[0][1])).sum();
    assert!((run["hypervolume"].as_f64().unwrap() / area - 1.0).abs() < 1e-12);

    let (first, last) = (corners[0], corners[points.len() - 1]);
    let regret = |it: [f64; 2]| {
        ((it[0] - first[0]) / (last[0] - first[0])).max((it[1] - last[1]) / (first[1] - last[1]))
    };
    assert!(points.iter().all(|point| regret(losses(point)) >= regret(losses(&run["best"]))));
    let size = format!("front of {} points, hypervolume", front.len());
    let shown = lab.ok(&["status", "lab"]);
    assert_mentions(
        &shown.stdout,
        &[&size, "<- the compromise", &format!("at evaluation {}", run["best"]["id"])],
    );
    assert_mentions(&shown.stderr, &["export lab --front"]);
    assert_mentions(&lab.ok(&["status"]).stdout, &[&size]);
}

#[test]
fn a_run_that_is_killed_finds_the_same_front() {
    let [whole, broken] = [Lab::open, Lab::new].map(|lab| lab("evaluations = 24\nbatch = 4", ""));
    [&whole, &broken].into_iter().for_each(|lab| rewrite(lab, "auto", "", TWO));
    let expected = whole.json(&["run", "lab.toml", "--slots", "1"]);
    (1..=18).for_each(|id| broken.release(id));
    let mut first = broken.spawn(&["run", "lab.toml", "--slots", "4"]);
    broken.wait_for_starts(20);
    broken.wait_for_ok(18);
    first.wait_for_log("hypervolume");
    first.kill();
    broken.release_all();
    let resumed = broken.json(&["run", "lab.toml"]);
    for key in ["front", "best", "hypervolume"] {
        assert_eq!(resumed[key], expected[key]);
    }
    assert_eq!(broken.points("lab"), whole.points("lab"));
}

#[test]
fn files_are_kept_and_collected_for_the_front_and_no_other_point() {
    let lab = Lab::open("evaluations = 30\nbatch = 6", "collect = ['note.txt']");
    rewrite(&lab, "random", "", TWO);
    let _all = (lab.master(&[]), lab.worker("a", 2, &[]), lab.worker("b", 2, &[]));
    let run = lab.json(&["submit", "lab.toml", "--wait"]);
    let front = ids(&run["front"]);
    let kept = || &folders(&lab, "a-work/kept/lab") | &folders(&lab, "b-work/kept/lab");
    wait_until("the front's directories", || kept() == front);

    assert_eq!(ids(&lab.json(&["fetch", "lab", "--front"])), front);
    lab.ok(&["fetch", "lab", "--front", "--kept", "--output", "whole"]);
    for id in &front {
        let notes = ["lab-front", "whole"].map(|folder| lab.read(&format!("{folder}/{id}/note.txt")));
        assert!(notes.iter().all(|note| *note == format!("this is evaluation {id}\n")));
    }
    assert_eq!(lab.json(&["fetch", "lab"])["id"], run["best"]["id"]);
    let [on, off] = [true, false].map(|on| (1..).find(|id| front.contains(id) == on).unwrap().to_string());
    assert_eq!(lab.json(&["fetch", "lab", &on])["files"], json!([format!("lab-{on}/note.txt")]));
    assert_mentions(&lab.fails(1, &["fetch", "lab", &off]), &["is not on the front"]);
}

#[test]
fn a_finished_run_is_carried_on_with_several_objectives_and_back() {
    let lab = Lab::open("evaluations = 12\nbatch = 4", "");
    rewrite(&lab, "auto", "", "");
    let single = lab.read("lab.toml");
    assert!(lab.json(&["run", "lab.toml"]).get("front").is_none());
    assert_mentions(&lab.fails(1, &["export", "lab", "--front"]), &["one objective", "--accept-changes"]);
    rewrite(&lab, "auto", "", &format!("{TWO}\nmass = 'minimize'"));
    assert_mentions(&lab.fails(2, &["run", "lab.toml", "--accept-changes"]), &["produced no `mass`"]);

    lab.write("lab.toml", format!("{single}{TWO}"));
    assert_mentions(&lab.fails(2, &["run", "lab.toml"]), &["the objectives changed", "--accept-changes"]);
    let at_once = lab.json(&["run", "lab.toml", "--accept-changes"]);
    assert_eq!(ids(&at_once["front"]), front_of(&lab.export("lab")));
    assert!(ids(&at_once["front"]).contains(&at_once["best"]["id"].as_u64().unwrap()));
    let longer = lab.json(&["run", "lab.toml", "--set", "search.evaluations=20"]);
    assert!(longer["hypervolume"].as_f64() > at_once["hypervolume"].as_f64());
    lab.assert_each_started_once(20);

    lab.write("lab.toml", single);
    let back = lab.json(&["run", "lab.toml", "--accept-changes"]);
    assert_eq!((back.get("front"), &back["best"]["id"]), (None, &longer["front"][0]["id"]));
}

#[test]
fn a_released_run_is_carried_on_and_its_front_starts_another() {
    let sandbox = Sandbox::new();
    sandbox.write("orebody-runs/runs.db", fs::read(project_file("tests/databases/format-4.db")).unwrap());
    let job = "simulation = { builtin = 'sphere', options.dimension = 2 }\nsearch = { batch = 4, seed = 1, evaluations = 16 }";
    sandbox.write("stored.toml", format!("{job}\n{TWO}"));
    let points = |rows: &[Value]| Vec::from_iter(rows.iter().map(|row| row["variables"].clone()));
    let before = points(&sandbox.export("stored"));
    let (run, rows) = (sandbox.json(&["run", "stored.toml", "--accept-changes"]), sandbox.export("stored"));
    assert_eq!((rows.len(), &points(&rows)[..12], ids(&run["front"])), (16, &before[..], front_of(&rows)));

    sandbox.write("front.csv", sandbox.ok(&["export", "stored", "--front"]).stdout);
    let changes =
        ["name=next", "search.start_from=front.csv", "search.evaluations=1"].map(|it| format!("--set={it}"));
    let next = sandbox.json(&["run", "stored.toml", &changes[0], &changes[1], &changes[2]]);
    assert_eq!(next["imported"], ids(&run["front"]).len());
    assert_eq!(ids(&next["front"]), front_of(&sandbox.export("next")));
}

#[test]
fn without_a_feasible_point_the_front_is_empty() {
    let lab = Lab::open("evaluations = 4", "");
    rewrite(&lab, "random", "constraints = ['objective <= -1']", TWO);
    let run = lab.json(&["run", "lab.toml"]);
    assert_eq!(
        [&run["front"], &run["hypervolume"], &run["best"]["feasible"]],
        [&json!([]), &json!(0.0), &json!(false)]
    );
    assert_mentions(&lab.ok(&["status", "lab"]).stdout, &["no point meets the constraints", ", reach "]);
    assert_eq!(lab.json(&["export", "lab", "--front"]), json!([]));
    assert_mentions(&lab.fails(2, &["advise", "lab.toml"]), &["this job has several"]);
}

#[test]
fn a_bench_scores_trials_by_hypervolume_up_to_one_reference() {
    let sandbox = Sandbox::new();
    let job = "simulation = { builtin = 'sphere', options.dimension = 2 }\nsearch = { strategy = 'random', evaluations = 12, batch = 4 }";
    sandbox.write("two.toml", format!("{job}\n{TWO}"));
    let bench = sandbox.json(&["bench", "two.toml", "--seeds", "1-3", "--output", "trials.csv"]);
    let reference = losses(&json!({ "objectives": bench["references"]["two"] }));
    for trial in bench["trials"].as_array().unwrap() {
        let corners: Vec<_> =
            trial["status"]["front"].as_array().unwrap().iter().map(losses).chain([reference]).collect();
        let area: f64 = corners.windows(2).map(|it| (it[1][0] - it[0][0]) * (reference[1] - it[0][1])).sum();
        let (csv, start) = (sandbox.read("trials.csv"), format!("random,two,{},", trial["trial"]));
        let last: Vec<&str> =
            csv.lines().rfind(|line| line.starts_with(&start)).unwrap().split(',').collect();
        assert!(
            (last[4].parse::<f64>().unwrap() / area - 1.0).abs() < 1e-9
                && last[5..] == ["12", "4", "maximize"]
        );
    }
    sandbox.ok(&["compare", "trials.csv"]);
}
