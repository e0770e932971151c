//! Jobs and results with many outputs, up to the stated limits and beyond.

use std::fmt::Write;

use serde_json::json;

use crate::harness::{Sandbox, assert_mentions};

/// The job `NAME.toml`, whose simulation gives the `objective` and an array of ones.
fn wide_job(sandbox: &Sandbox, name: &str, (array, length): (&str, usize), rest: &str) {
    sandbox
        .write("answer", format!("{{\"objective\": 1, \"{array}\": [{}]}}\n", vec!["1"; length].join(",")));
    let simulation = "simulation = { command = ['sh', '-c', 'cat answer # {x}'], files = ['answer'] }";
    sandbox.write(
        &format!("{name}.toml"),
        format!("variables.x = {{ min = 0, max = 1 }}\n{simulation}\n{rest}"),
    );
}

#[test]
fn outputs_take_little_more_room_than_their_values() {
    let sandbox = Sandbox::new();
    let search = "search = { strategy = 'random', evaluations = 40 }";
    wide_job(&sandbox, "wide", ("head_in_the_upper_aquifer", 5000), search);
    sandbox.ok(&["run", "wide.toml"]);
    let size = sandbox.path("orebody-runs/runs.db").metadata().unwrap().len();
    assert!(size < 40 * 5000 * 12, "{size}");
    let csv = sandbox.ok(&["export", "wide"]).stdout;
    assert_mentions(csv.lines().next().unwrap(), &[",x,head_in_the_upper_aquifer1,", "aquifer5000,attempts"]);
    assert_eq!(csv.lines().filter(|row| row.contains(&",1.0".repeat(5000))).count(), 40);
}

#[test]
fn each_result_keeps_its_own_names() {
    let sandbox = Sandbox::new();
    sandbox.script(
        "simulate",
        r#"case $1 in 3) echo '{"b": 30, "objective": 3}' ;; *) echo "{\"objective\": $1, \"a\": ${1}0}" ;; esac"#,
    );
    let job = "variables.x = { min = 0, max = 1 }\nsearch.evaluations = 4\n\
               simulation = { command = ['./simulate', '{id}', '{x}'], files = ['simulate'] }";
    sandbox.write("varied.toml", job);
    sandbox.ok(&["run", "varied.toml", "--slots", "1"]);
    let outputs: Vec<_> = sandbox.export("varied").iter().map(|row| row["outputs"].clone()).collect();
    let usual = |id: f64| json!({ "objective": id, "a": 10.0 * id });
    assert_eq!(outputs, [usual(1.0), usual(2.0), json!({ "b": 30.0, "objective": 3.0 }), usual(4.0)]);
    assert_mentions(&sandbox.ok(&["export", "varied"]).stdout, &[",x,a,b,attempts", ",,30.0,1,"]);
}

#[test]
fn derived_values_are_exported_with_the_outputs() {
    let sandbox = Sandbox::new();
    wide_job(
        &sandbox,
        "flood",
        ("h", 2),
        "search.evaluations = 1\nderived = { rise = 'h + 2', total = 'sum(h)' }",
    );
    let outputs = &sandbox.json(&["run", "flood.toml"])["best"]["outputs"];
    assert_eq!((outputs["rise2"].as_f64(), outputs["total"].as_f64()), (Some(3.0), Some(2.0)));
    assert_mentions(
        &sandbox.ok(&["export", "flood"]).stdout,
        &["h2,rise1,rise2,total,", ",1.0,3.0,3.0,2.0,"],
    );
}

#[test]
fn a_job_and_a_result_above_64_mib_work() {
    const COUNT: usize = 340_000;
    let (sandbox, array) = (Sandbox::new(), "h".repeat(190) + "_");
    let mut observations = "name,value\n".to_owned();
    (1..=COUNT).for_each(|index| writeln!(observations, "{array}{index},3").unwrap());
    assert!(observations.len() > orebody_proto::MAX_MESSAGE_BYTES);
    sandbox.write("observed.csv", observations);
    wide_job(&sandbox, "huge", (&array, COUNT), "observations = 'observed.csv'\nsearch.evaluations = 1");
    assert_mentions(&sandbox.ok(&["run", "huge.toml"]).stdout, &["1 ok", "best objective 1360000"]);
}

#[test]
fn a_result_beyond_the_limit_fails_with_its_cause_and_holds_nothing_up() {
    let sandbox = Sandbox::new();
    let (_master, _worker) = (sandbox.master(&[]), sandbox.worker("a", 1, &[]));
    wide_job(&sandbox, "huge", (&"h".repeat(50), 1_100_001), "search.evaluations = 1");
    assert_mentions(&sandbox.fails(1, &["submit", "huge.toml", "--wait"]), &["too large", "1100002 outputs"]);
    wide_job(&sandbox, "small", ("h", 1), "search.evaluations = 2");
    assert_eq!(sandbox.json(&["submit", "small.toml", "--wait"])["evaluations"]["ok"], 2);
}

#[test]
fn an_oversize_file_is_refused_without_being_read() {
    let sandbox = Sandbox::new();
    // Reading a terabyte would outlast the test's patience.
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len(1 << 40).unwrap();
    for (rest, refusal) in [
        ("simulation.templates.huge = 'in'", "larger than 256 MiB"),
        ("simulation.instructions.huge = 'out'\nsimulation.files = ['.']", "larger than 256 MiB"),
        ("observations = 'huge'", "huge"),
        ("search.start_from = 'huge'", "huge"),
    ] {
        let job =
            format!("variables.x = {{ min = 0, max = 1 }}\nsimulation.command = ['echo', '{{x}}']\n{rest}");
        sandbox.write("job.toml", job);
        assert_mentions(&sandbox.fails(2, &["run", "job.toml"]), &[refusal]);
    }
}
