//! `--metrics` and `--log-format json`.

use serde_json::Value;

use super::{request, with_job};
use crate::harness::{Process, assert_mentions};

fn metrics_address(process: &mut Process) -> String {
    process.wait_for_log("/metrics");
    process.stderr().split_once("http://").unwrap().1.split_once("/metrics").unwrap().0.to_owned()
}

#[test]
fn a_master_offers_metrics_of_its_runs_and_workers() {
    let sandbox = with_job();
    let mut master = sandbox.master(&["--metrics", "0"]);
    let address = metrics_address(&mut master);
    let _worker = sandbox.worker("node", 3, &[]);
    let best = sandbox.json(&["submit", "job.toml", "--wait"])["best"]["objective"].as_f64().unwrap();
    let expected = [
        "# TYPE orebody_run_evaluations_total counter\n",
        "orebody_run_evaluations_total{run=\"bowl\",status=\"ok\"} 40\n",
        "orebody_run_state{run=\"bowl\",state=\"finished\"} 1\n",
        &format!("orebody_run_best_objective{{run=\"bowl\"}} {best}\n"),
        "orebody_workers{state=\"connected\"} 1\n",
        "orebody_slots 3\n",
    ];
    assert_mentions(&request(&address, "GET /metrics", &address).2, &expected);

    let job = "simulation.builtin = 'branin'\nobjectives = { objective = 'minimize', x1 = 'minimize' }";
    sandbox.write("two.toml", job);
    let two =
        sandbox.json(&["submit", "two.toml", "--wait", "--set", "search={strategy='random',evaluations=9}"]);
    let size = format!("orebody_run_front_size{{run=\"two\"}} {}\n", two["front"].as_array().unwrap().len());
    let volume =
        format!("orebody_run_front_hypervolume{{run=\"two\"}} {}\n", two["hypervolume"].as_f64().unwrap());
    assert_mentions(&request(&address, "GET /metrics", &address).2, &[&size, &volume]);

    let taken = sandbox.fails(1, &["run", "job.toml", "--dir", "other", "--metrics", &address]);
    assert_mentions(&taken, &["cannot offer metrics", "--metrics"]);
    assert_mentions(&sandbox.ok(&["run", "job.toml", "--metrics", "0"]).stderr, &["only a master offers"]);
}

#[test]
fn a_run_without_workers_shows_as_blocked() {
    let sandbox = with_job();
    let mut run = sandbox.spawn(&["run", "job.toml", "--slots", "0", "--metrics", "0"]);
    let address = metrics_address(&mut run);
    run.wait_for_log("waiting for workers");
    assert_mentions(
        &request(&address, "GET /metrics", &address).2,
        &["orebody_run_blocked{run=\"bowl\"} 1\n"],
    );
}

#[test]
fn with_json_logs_every_line_on_stderr_is_an_object() {
    let sandbox = with_job();
    let lines =
        |stderr: &str| stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>();
    let logged = lines(&sandbox.ok(&["run", "job.toml", "--log-format", "json"]).stderr);
    for line in &logged {
        assert!(
            humantime::parse_rfc3339(line["time"].as_str().unwrap()).is_ok() && line["message"].is_string()
        );
    }
    assert!(logged.iter().any(|line| line["run"] == "bowl" && line["state"] == "finished"), "{logged:?}");

    let failed =
        Process::start(sandbox.command(&["status", "no\"such"]).env("OREBODY_LOG_FORMAT", "json")).wait();
    let [error] = &lines(&failed.with_code(1).stderr)[..] else { panic!("not one line") };
    assert_eq!(error["level"], "error");
    assert_mentions(error["message"].as_str().unwrap(), &["no run named `no\"such`"]);
}

#[test]
fn a_verbose_log_says_where_each_point_went_and_why() {
    let sandbox = crate::harness::Sandbox::new();
    let job = "variables.x = { min = 0, max = 1 }\nsearch.evaluations = 1\n\
               simulation = { command = ['echo', '{x}'], tags = ['gpu'] }";
    sandbox.write("wing.toml", job);
    let master = sandbox.master(&["-v"]);
    let (_plain, suited) =
        (sandbox.worker("plain", 4, &[]), sandbox.worker("suited", 1, &["--tag", "gpu", "-v"]));
    let quiet = sandbox.ok(&["submit", "wing.toml", "--wait"]);
    let lines = [
        "debug: [run=wing decision=0] the strategy is told 0 results",
        "debug: [run=wing evaluation=1 attempt=1] the first try goes to suited",
        "; plain lacks what the job asks for",
        "debug: [run=wing evaluation=1 attempt=1] ok after",
    ];
    crate::harness::assert_mentions(&master.stderr(), &lines);
    crate::harness::assert_mentions(
        &suited.stderr(),
        &["[worker=suited run=wing evaluation=1 attempt=1] starting in"],
    );
    assert!(!quiet.stderr.contains("debug: "));
}
