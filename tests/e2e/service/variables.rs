//! Steps, conditions, equalities, narrowed bounds and stand-ins, from the job file to the export.

use serde_json::Value;

use super::lab::Lab;
use crate::harness::{Sandbox, assert_mentions};

fn numbers(row: &Value) -> Vec<f64> {
    row["variables"]["x"].as_array().unwrap().iter().map(|it| it.as_f64().unwrap()).collect()
}

const MIXTURE: &str = r#"
constraints = ["sum(x) == 1"]
simulation.command = ["awk", "BEGIN { print ({x1} - 0.2)^2 + {x2} + {wall} + {ribs} } # {x3} {kind}"]
search = { evaluations = 24, batch = 4, seed = 1 }
[variables]
x = { min = 0, max = 1, count = 3 }
wall = { min = 0.1, max = 0.7, step = 0.1 }
kind = { choices = ["plain", "ribbed"] }
ribs = { min = 1, max = 8, type = "integer", start = 3, when = 'kind == "ribbed"' }
"#;

#[test]
fn a_job_with_every_kind_of_rule_is_checked_run_and_imported_again() {
    let sandbox = Sandbox::new();
    sandbox.write("mix.toml", MIXTURE);
    sandbox.ok(&["check", "mix.toml"]);
    sandbox.ok(&["run", "mix.toml"]);
    for row in sandbox.export("mix") {
        let variables = &row["variables"];
        assert!((numbers(&row).iter().sum::<f64>() - 1.0).abs() < 5e-14 && row["feasible"] == true, "{row}");
        assert!(variables["wall"].to_string().len() == 3, "{row}");
        assert!(variables["kind"] == "ribbed" || variables["ribs"] == 3, "{row}");
    }
    sandbox.ok(&["report", "mix"]);
    sandbox.write("old.csv", sandbox.ok(&["export", "mix"]).stdout);
    let again = sandbox.json(&["run", "mix.toml", "--new", "--set", "search.start_from=old.csv"]);
    assert_eq!(again["imported"], 24);
}

#[test]
fn after_a_bound_is_narrowed_only_points_within_it_count() {
    let lab = Lab::open("evaluations = 16\nbatch = 4", "");
    let run = |min: f64, budget: u64| {
        let [min, budget] = [format!("variables.x.min={min}"), format!("search.evaluations={budget}")];
        lab.json(&["run", "lab.toml", "--accept-changes", "--set", &min, "--set", &budget])["best"].clone()
    };
    let (first, before) = (run(-3.0, 16), lab.export("lab"));
    assert!(run(4.99, 16).is_null());
    let best = run(1.0, 40);
    assert!((3.0..3.5).contains(&best["objective"].as_f64().unwrap()), "{best}");
    for (index, row) in lab.export("lab").iter().enumerate() {
        let is_within = numbers(row).iter().all(|&x| x >= 1.0);
        assert!(row["feasible"] == is_within, "{row}");
        assert!(before.get(index).map_or(is_within, |old| old["objective"] == row["objective"]), "{row}");
    }
    lab.ok(&["report", "lab"]);
    assert_eq!(run(-3.0, 40)["id"], first["id"]);
    lab.assert_each_started_once(40);
}

#[test]
fn points_that_wait_outside_a_narrowed_bound_are_replaced_and_one_that_runs_is_kept() {
    let lab = Lab::new("evaluations = 8\nbatch = 4", "");
    let (_master, _worker) = (lab.master(&[]), lab.worker("a", 1, &[]));
    lab.ok(&["submit", "lab.toml"]);
    lab.wait_for_starts(1);
    lab.ok(&["submit", "lab.toml", "--set", "variables.x.min=4.5", "--accept-changes"]);
    lab.finish(8);
    let rows = lab.export("lab");
    assert_eq!(rows[0]["feasible"], false);
    assert!(rows[1..].iter().flat_map(numbers).all(|x| x >= 4.5) && lab.status()["best"]["id"] != 1);
    lab.assert_each_started_once(8);
}

#[test]
fn a_stand_in_is_stored_but_is_not_the_best() {
    let lab = Lab::open("evaluations = 4\nbatch = 4", "");
    lab.write("hook", "[ $1 -gt 4 ] || { echo -1e20; exit; }");
    assert_mentions(&lab.ok(&["run", "lab.toml"]).stdout, &["no best point", "stand-in"]);
    let best = &lab.json(&["run", "lab.toml", "--set", "search.evaluations=8"])["best"];
    assert!(best["id"].as_u64() > Some(4) && lab.export("lab")[0]["objective"] == -1e20);
}
