//! Series from tables and from answers, matched to their observations.

use serde_json::json;

use crate::harness::{Sandbox, assert_mentions};

const REACHES: &str = "       RCH  MO DA   YR FLOW_OUTcms
REACH    1   1 30 2001         NaN
REACH    2   1 30 2001         NaN
REACH    1   1 31 2001  0.9000E+01
REACH    2   1 31 2001  0.1500E+01
REACH    1   2  1 2001  0.9000E+01
REACH    2   2  1 2001  0.4000E+01
";

fn project(simulation: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("gauge.csv", "date;flow\n30/01/2001;7\n31/01/2001;1,5\n01/02/2001;2\n02/02/2001;NA\n");
    let start = "observations = 'gauge.csv'\n[variables]\nx = { min = 0, max = 1 }\n";
    sandbox
        .write("job.toml", format!("{start}[calibration]\nfrom = '2001-01-31'\n[simulation]\n{simulation}"));
    sandbox
}

#[track_caller]
fn assert_fits(sandbox: &Sandbox) {
    let checked = sandbox.json(&["check", "job.toml"]);
    assert_eq!(checked["outputs"], json!({"flow[2001-01-31]": 1.5, "flow[2001-02-01]": 4.0}));
    assert_eq!(checked["objective"], 4.0);
}

#[test]
fn a_tables_rows_are_chosen_by_place_and_by_observed_time() {
    let job = "command = ['sh', '-c', 'cat table; : {x}']\nfiles = ['table']\n[outputs]\n\
               flow = { column = 'FLOW_OUTcms', time = ['YR', 'MO', 'DA']";
    let sandbox = project(&format!("{job}, where = {{ RCH = 2 }} }}"));
    sandbox.write("table", REACHES);
    assert_fits(&sandbox);

    sandbox.write("table", REACHES.lines().take(5).map(|line| format!("{line}\n")).collect::<String>());
    assert_mentions(
        &sandbox.fails(1, &["check", "job.toml"]),
        &["lacks 1 of the 2 observed times, first 2001-02-01"],
    );

    let sandbox = project(&format!("{job} }}"));
    sandbox.write("table", REACHES);
    assert_mentions(&sandbox.fails(1, &["check", "job.toml"]), &["two values for 2001-01-31", "where ="]);
}

#[test]
fn an_answer_gives_a_series_as_an_object() {
    let sandbox = project("command = ['sh', '-c', 'cat answer; : {x}']\nfiles = ['answer']");
    sandbox.write("answer", r#"{"Flow": {"2001-01-30": null, "31 Jan 2001": 1.5, "2001-02-01T00:00": 4}}"#);
    assert_fits(&sandbox);
    sandbox.write("answer", r#"{"flow": [7, 1.5, 4]}"#);
    assert_mentions(&sandbox.fails(1, &["check", "job.toml"]), &["produced no `flow`", "answer with"]);
}

#[test]
#[ignore = "needs Python"]
fn a_python_function_gives_a_series_as_a_dict() {
    let sandbox = project("python = 'model.py:run'");
    let body = "return {'flow': {date(2001, 1, 31): 1.5, date(2001, 2, 1): 4}}";
    sandbox.write("model.py", format!("from datetime import date\ndef run(x):\n    {body}\n"));
    assert_fits(&sandbox);
}
