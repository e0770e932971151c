//! Runs that are killed, extended and changed.

use std::collections::BTreeSet;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::lab::Lab;
use crate::harness::{Process, assert_mentions};

fn survives_sigkill(settings: &[&str]) {
    const BUDGET: usize = 56;
    let search = format!("evaluations = {BUDGET}\nbatch = 4");
    let (unbroken, broken) = (Lab::open(&search, ""), Lab::open(&search, ""));
    let mut arguments = vec!["run", "lab.toml"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    unbroken.ok(&arguments);

    let mut random = ChaCha8Rng::seed_from_u64(settings.concat().len() as u64);
    let mut stored = BTreeSet::new();
    loop {
        let before = broken.starts().len();
        let mut command = broken.command(&arguments);
        command.args(["--slots", &random.random_range(1..=5).to_string()]);
        let mut run =
            Process::start(command.env("RAYON_NUM_THREADS", random.random_range(1..=4).to_string()));
        let moment = before + random.random_range(1..=10);
        while broken.starts().len() < moment && run.is_running() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        std::thread::sleep(std::time::Duration::from_micros(random.random_range(0..15_000)));
        run.kill();
        let repeated: Vec<_> =
            broken.starts().split_off(before).into_iter().filter(|it| stored.contains(&it.id)).collect();
        assert!(repeated.is_empty(), "stored evaluations ran again: {repeated:?}");
        let rows = broken.export("lab");
        stored =
            rows.iter().filter(|row| row["status"] == "ok").map(|row| row["id"].as_u64().unwrap()).collect();
        if stored.len() == BUDGET {
            break;
        }
    }
    broken.ok(&arguments);
    assert_eq!(broken.points("lab"), unbroken.points("lab"));
}

#[test]
fn every_strategy_resumes_exactly_after_sigkill() {
    use orebody_shared::catalog::Catalog;
    for name in orebody_master::Registry.strategy_names() {
        survives_sigkill(&[&format!("search.strategy='{name}'")]);
    }
}

#[test]
fn their_variants_do_too() {
    survives_sigkill(&["search.options.perturbation='uniform'"]);
    for variant in ["search.options.variant=1", "search.options.variant=2"] {
        survives_sigkill(&["search.strategy='pads'", variant]);
    }
}

#[test]
fn the_database_alone_resumes_a_run() {
    let search = "evaluations = 24\nbatch = 4";
    let (unbroken, lab) = (Lab::open(search, ""), Lab::new(search, ""));
    unbroken.ok(&["run", "lab.toml"]);
    (1..=13).for_each(|id| lab.release(id));
    let run = lab.spawn(&["run", "lab.toml", "--slots", "4"]);
    lab.wait_for_starts(16);
    lab.wait_for_ok(13);
    run.kill();
    assert_eq!(lab.status()["evaluations"]["running"], 0);
    std::fs::rename(lab.path("orebody-runs"), lab.path("old")).unwrap();
    std::fs::create_dir(lab.path("orebody-runs")).unwrap();
    std::fs::copy(lab.path("old/runs.db"), lab.path("orebody-runs/runs.db")).unwrap();
    ["lab.toml", "simulate"].iter().for_each(|name| std::fs::remove_file(lab.path(name)).unwrap());
    lab.release_all();
    assert_eq!(lab.json(&["resume", "lab"])["state"], "finished");
    assert_eq!(lab.points("lab"), unbroken.points("lab"));
    assert_eq!(lab.starts().len(), 24 + 3);
}

#[test]
fn the_same_job_shows_its_result_and_a_larger_budget_extends_it() {
    let lab = Lab::open("evaluations = 8\nbatch = 4", "");
    lab.write("lab.toml", lab.read("lab.toml").replace("seed = 1\n", ""));
    let first = lab.json(&["run", "lab.toml"]);
    assert_eq!(lab.json(&["run", "lab.toml"])["best"], first["best"]);
    let before = lab.points("lab");
    let extended =
        lab.json(&["run", "lab.toml", "--set", "search.evaluations=20", "--set", "simulation.timeout='1h'"]);
    assert_eq!(extended["seed"], first["seed"]);
    assert_eq!(lab.points("lab")[..8], before);
    assert_eq!(lab.json(&["run", "lab.toml"])["budget"], 20);
    lab.assert_each_started_once(20);
}

#[test]
fn a_changed_job_is_refused_with_what_changed_and_the_ways_on() {
    let lab = Lab::open("evaluations = 8\nbatch = 4", "");
    lab.ok(&["run", "lab.toml"]);
    let before = lab.points("lab");
    for (setting, change, results_can_stay) in [
        ("search.strategy='pads'", "`search.strategy` was sop, and is now pads", true),
        ("search.batch=2", "`search.batch` was 4, and is now 2", true),
        ("goal='maximize'", "`goal` changed", true),
        ("variables.x.max=9", "`x` has another range", true),
        ("variables.x.max=1", "`x` has another range", true),
        ("variables.x.step=0.5", "`x` has another `step`", true),
        ("variables.x.type='integer'", "`x` no longer has all its earlier values", false),
        ("variables.x.count=4", "`x` changed", false),
        ("objective='cost'", "evaluation 1 cannot be judged", false),
    ] {
        let refusal = lab.fails(2, &["run", "lab.toml", "--set", setting]);
        assert_mentions(&refusal, &[change, "--new"]);
        assert_eq!(refusal.contains("--accept-changes"), results_can_stay, "{refusal}");
    }
    lab.fails(2, &["run", "lab.toml", "--set", "variables.x.count=4", "--accept-changes"]);
    let original = lab.read("simulate");
    lab.write("simulate", format!("{original}# edited\n"));
    assert_mentions(&lab.fails(2, &["run", "lab.toml"]), &["the file simulate changed"]);
    assert_eq!((lab.points("lab"), lab.starts().len()), (before, 8));

    assert_eq!(lab.json(&["run", "lab.toml", "--new"])["run"], "lab-2");
    assert_eq!(lab.json(&["run", "lab.toml"])["run"], "lab-2");
    lab.write("simulate", original);
    assert_eq!(lab.json(&["run", "lab.toml"])["run"], "lab");
    assert_eq!(lab.starts().len(), 16);
}

#[test]
fn accepted_changes_keep_every_result() {
    let lab = Lab::open("evaluations = 16\nbatch = 4", "");
    lab.ok(&["run", "lab.toml"]);
    let before = lab.points("lab");
    let changes =
        ["goal='maximize'", "variables.x.max=50", "search.strategy='pads'", "search.evaluations=40"];
    let mut arguments = vec!["run", "lab.toml", "--accept-changes"];
    arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
    let result = lab.json(&arguments);
    assert_eq!(lab.points("lab")[..16], before);
    assert!(result["best"]["objective"].as_f64().unwrap() > 1000.0, "{result}");
    lab.assert_each_started_once(40);
}

#[test]
fn a_run_that_only_fails_stops_and_goes_on_unharmed_after_the_fix() {
    let search = "evaluations = 24\nbatch = 4";
    let (unbroken, lab) = (Lab::open(search, ""), Lab::open(search, ""));
    unbroken.ok(&["run", "lab.toml"]);
    let sound = lab.read("simulate");
    lab.script("simulate", "echo 'reading mesh'; echo 'no licence server' >&2; exit 3");
    let ended = lab.run(&["run", "lab.toml", "--json"]).with_code(1);
    assert_eq!(ended.json()["state"], "failed");
    assert_mentions(
        &ended.stderr,
        &["the first 8 evaluations all failed", "no licence server", "reading mesh", "logs lab 1"],
    );
    lab.write("simulate", sound);
    lab.ok(&["run", "lab.toml"]);
    assert_eq!(lab.points("lab"), unbroken.points("lab"));
}

#[test]
fn a_misspelt_objective_costs_no_simulation() {
    let lab = Lab::open("evaluations = 16\nbatch = 4", "");
    lab.write("hook", r#"echo "{\"cost\": $2}"; exit"#);
    assert_mentions(&lab.fails(1, &["run", "lab.toml", "--set", "objective='cots'"]), &["cots", "cost"]);
    assert_eq!(lab.json(&["run", "lab.toml", "--set", "objective='cost'"])["evaluations"]["ok"], 16);
    lab.assert_each_started_once(16);
}

#[test]
fn results_given_for_pending_points_become_theirs() {
    let lab = Lab::new("evaluations = 4\nbatch = 4", "");
    let (_master, _worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    let first = lab.wait_for_starts(1)[0].pid;
    // The first is running. The second is as a spreadsheet saves it.
    let mut table = "status,objective,x1,x2,x3\n".to_owned();
    for (row, digits) in lab.export("lab").iter().zip([30, 9]) {
        let x = |index: usize| format!("{:.digits$}", row["variables"]["x"][index].as_f64().unwrap());
        table += &format!("{},-{},{},{},{}\n", row["status"].as_str().unwrap(), row["id"], x(0), x(1), x(2));
    }
    lab.write("known.csv", table);
    let submit = ["submit", "lab.toml", "--set", "search.start_from=known.csv"];
    lab.ok(&[&submit[..], &["--accept-changes"]].concat());
    crate::harness::wait_until("the needless simulation to end", || !crate::harness::is_alive(first));
    lab.finish(4);
    assert_eq!(lab.started_ids(), [1, 3, 4]);
    assert_eq!(
        lab.json(&[&submit[..], &["--set", "search.evaluations=5", "--wait"]].concat())["imported"],
        0
    );
    let rows = lab.export("lab");
    assert_eq!((rows[0]["objective"].as_f64(), lab.status()["best"]["id"].as_u64()), (Some(-1.0), Some(2)));
}
