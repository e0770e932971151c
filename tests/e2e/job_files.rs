//! What a job file can say, from `init` to `start_from`.

use std::collections::HashSet;

use orebody_master::Registry;
use orebody_shared::catalog::Catalog;
use serde_json::{Value, json};

use crate::harness::{Sandbox, assert_mentions, project_file};

/// Prints an awk expression of `a`, `b` and `c`, and logs each call to the file `calls`.
fn sandbox_with(top: &str, variables: &str, expression: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let calls = sandbox.path("calls");
    let awk =
        format!("awk -v a=\"$1\" -v b=\"$2\" -v c=\"$3\" 'BEGIN {{ OFMT = \"%.17g\"; print {expression} }}'");
    sandbox.script("simulate", &format!("echo \"$@\" >> {}\n{awk}", calls.display()));
    let simulation = "[simulation]\ncommand = [\"./simulate\", \"{a}\", \"{b}\", \"{c}\"]";
    let search = "[search]\nevaluations = 40\nbatch = 4\nseed = 1";
    sandbox.write(
        "job.toml",
        format!("name = \"job\"\n{top}\n[variables]\n{variables}\n{simulation}\n{search}\n"),
    );
    sandbox
}

fn run(sandbox: &Sandbox, settings: &[&str]) -> Value {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    sandbox.json(&["run", "job.toml", "--slots", "2"].into_iter().chain(settings).collect::<Vec<_>>())
}

fn run_strategy(sandbox: &Sandbox, strategy: &str) -> (Value, Vec<Value>) {
    let summary = run(sandbox, &[&format!("name={strategy}"), &format!("search.strategy={strategy}")]);
    (summary, sandbox.export(strategy))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn distinct_points(evaluations: &[Value]) -> usize {
    evaluations.iter().map(|evaluation| evaluation["variables"].to_string()).collect::<HashSet<_>>().len()
}

const SQUARE: &str = "a = { min = 0, max = 1 }\nb = { min = 0, max = 1 }\nc = { min = 2, max = 2 }";

#[test]
fn a_bad_job_is_shown_on_its_line_and_nothing_is_stored() {
    let sandbox = sandbox_with("", SQUARE, "a");
    let good = sandbox.read("job.toml");
    let cases = [
        ("evaluations", "evaluatons", ["job.toml:10:1", "did you mean `evaluations`?"]),
        ("min = 0", "min = 3", ["job.toml:4:13", "swap them"]),
        ("./simulate", "./simulat", ["job.toml:8:12", "did you mean simulate?"]),
        ("seed = 1", "strategy = \"spo\"", ["job.toml:12:12", "did you mean `sop`?"]),
        ("seed = 1", "strategy = \"pads\"\noptions.varient = 2", ["job.toml:13:9", "`variant`"]),
    ];
    for (right, wrong, parts) in cases {
        sandbox.write("job.toml", good.replacen(right, wrong, 1));
        for command in ["run", "submit", "check"] {
            let message = sandbox.fails(2, &[command, "job.toml"]);
            assert_mentions(&message, &parts);
            assert!(message.starts_with("error: ") && message.contains('^'), "{message}");
        }
    }
    sandbox.write("job.toml", good);
    assert_mentions(
        &sandbox.fails(2, &["run", "job.toml", "--set", "search.sed=1"]),
        &["did you mean `seed`?"],
    );
    assert!(!sandbox.path("orebody-runs").exists() && !sandbox.path("calls").exists());
}

#[test]
fn every_strategy_handles_every_kind_of_variable() {
    let variables = "a = { min = 1e-4, max = 100, scale = \"log\", start = 7 }\n\
                     b = { min = -2, max = 9, type = \"integer\", start = 0 }\n\
                     c = { choices = [\"small\", \"large\"], start = \"small\" }\n\
                     g = { min = 9.81, max = 9.81 }";
    let sandbox = sandbox_with("", variables, "log(a * 100)^2 + (b - 3)^2 + 5 * (c == \"small\")");
    for strategy in Registry.strategy_names() {
        let (summary, evaluations) = run_strategy(&sandbox, strategy);
        assert_eq!(summary["evaluations"], json!({"ok": 40, "failed": 0, "running": 0}), "{strategy}");
        assert_eq!(
            evaluations[0]["variables"],
            json!({"a": 7.0, "b": 0, "c": "small", "g": 9.81}),
            "{strategy}"
        );
        assert_eq!(distinct_points(&evaluations), 40, "{strategy}");
        for point in evaluations.iter().map(|evaluation| &evaluation["variables"]) {
            let within = (1e-4..=100.0).contains(&number(&point["a"]))
                && point["b"].as_i64().is_some_and(|b| (-2..=9).contains(&b));
            assert!(
                within && (point["c"] == "small" || point["c"] == "large") && point["g"] == 9.81,
                "{strategy}: {point}"
            );
        }
        // On a linear scale, one point in a thousand would lie this low.
        let low = evaluations.iter().filter(|evaluation| number(&evaluation["variables"]["a"]) < 0.1).count();
        assert!(low >= 10, "{strategy} has {low} points below 0.1");
    }
}

#[test]
fn a_small_discrete_space_is_exhausted_with_each_point_simulated_once() {
    let variables = "a = { min = 1, max = 3, type = \"integer\" }\nb = { choices = [10, 20, 30] }\nc = { min = 2, max = 2 }";
    let sandbox = sandbox_with("constraints = [\"a * b != 10\"]", variables, "a + b");
    // PBnB replicates its points.
    for strategy in Registry.strategy_names().into_iter().filter(|&name| name != "pbnb") {
        sandbox.write("calls", "");
        let (summary, evaluations) = run_strategy(&sandbox, strategy);
        assert_eq!(
            (&summary["stop_reason"], &summary["best"]["objective"]),
            (&json!("exhausted"), &json!(12.0)),
            "{strategy}"
        );
        assert_eq!(
            (distinct_points(&evaluations), sandbox.read("calls").lines().count()),
            (8, 8),
            "{strategy}"
        );
    }
}

#[test]
fn the_best_point_is_the_greatest_feasible_one_with_every_strategy() {
    let top =
        "goal = \"maximize\"\nobjective = \"gain / 2\"\nconstraints = [\"load <= 0.6\", \"a + b <= 1\"]";
    let sandbox = sandbox_with(top, SQUARE, r#""{\"gain\": " 4 * a + 2 * b ", \"load\": " a "}""#);
    for strategy in Registry.strategy_names() {
        let (summary, evaluations) = run_strategy(&sandbox, strategy);
        let mut greatest = f64::MIN;
        for evaluation in &evaluations {
            let (point, outputs) = (&evaluation["variables"], &evaluation["outputs"]);
            assert!(number(&point["a"]) + number(&point["b"]) <= 1.0, "{strategy} paid for {point}");
            assert_eq!(number(&evaluation["objective"]), number(&outputs["gain"]) / 2.0);
            assert_eq!(evaluation["feasible"], number(&outputs["load"]) <= 0.6);
            if evaluation["feasible"] == true {
                greatest = greatest.max(number(&evaluation["objective"]));
            }
        }
        // The optimum is 1.6, where both constraints meet.
        assert!(summary["best"]["objective"] == greatest && greatest > 1.2, "{strategy}: {summary}");
    }
}

#[test]
fn an_export_is_read_back_and_only_rows_without_results_are_paid_for() {
    let variables = "a = { min = 0, max = 1 }\nb = { min = 1e-9, max = 1, scale = \"log\" }\nc = { choices = [\"=1+1\", \"x, y\"] }";
    let sandbox = sandbox_with(
        "objective = \"error + a\"",
        variables,
        r#""{\"error\": " (a < 0.2 ? "oops" : b) ", \"seconds\": 3}""#,
    );
    run(&sandbox, &["search.evaluations=16", "search.strategy=random"]);
    sandbox.write("earlier.csv", sandbox.ok(&["export", "job", "--format", "csv"]).stdout);
    let earlier = sandbox.export("job");
    let failed = earlier.iter().filter(|evaluation| evaluation["status"] == "failed").count();
    assert!((1..8).contains(&failed));

    sandbox.write("calls", "");
    run(&sandbox, &["name=later", "search.start_from=earlier.csv", "search.evaluations=12"]);
    let later = sandbox.export("later");
    assert_eq!((sandbox.read("calls").lines().count(), later.len()), (12, 16 - failed + 12));
    assert_eq!(distinct_points(&later), later.len());
    for before in &earlier {
        let after = later[..16].iter().find(|after| after["variables"] == before["variables"]).unwrap();
        assert!(
            ["status", "objective", "outputs"].iter().all(|key| after[key] == before[key]),
            "{before}\n{after}"
        );
    }
}

#[test]
fn init_writes_a_job_that_runs_and_never_overwrites() {
    let sandbox = Sandbox::new();
    assert_mentions(&sandbox.ok(&["init"]).stderr, &["orebody check job.toml"]);
    sandbox.ok(&["check", "job.toml"]);
    assert!(number(&run(&sandbox, &["search.seed=1"])["best"]["objective"]) < 0.05);

    sandbox.write("job.toml", "mine");
    assert_mentions(&sandbox.fails(2, &["init"]), &["job.toml already exists"]);
    assert_eq!(sandbox.read("job.toml"), "mine");
    assert_eq!(sandbox.json(&["init", "new study"])["job"], "new study/job.toml");
    sandbox.ok(&["check", "new study/job.toml"]);
}

const CONTROL: &str = "pcf\r
* control data\r
restart estimation\r
3 3 1 1 1\r
1 1 single point\r
* parameter data\r
SLOPE log  factor   1   0.1 10 g 1 0 1\r
level none relative 0.5 -5  5  g 1 0 1\r
bend  tied factor   0.1 0   1  g 1 0 1\r
bend slope\r
* observation data\r
y.1 -2.8 1 heads\r
y.2 -1 2 heads\r
y.3 1.2 1 heads\r
* model command line\r
model\r
* model input/output\r
model.tpl model.in\r
model.ins model.out\r
* prior information\r
pi1 1.0 * level = -1.0 2.0 regul\r
++forecasts(y.3)\r
";

#[test]
fn a_pest_case_is_converted_and_recovers_its_parameters() {
    let sandbox = Sandbox::new();
    sandbox.write("case/case.pst", CONTROL);
    sandbox.write("case/model.tpl", "ptf ~\n~slope~ ~LEVEL~ ~bend     ~\n");
    sandbox.write("case/model.ins", "pif ~\nl1 !Y.1!\nl1 !Y.2!\nl1 !Y.3!\n");
    let model = "awk '{ for (x = -1; x <= 1; x++) printf \"%.17g\\n\", $1 * x + $2 + $3 * x * x }' model.in > model.out";
    sandbox.script("case/model", model);
    assert_mentions(&sandbox.ok(&["init", "--from", "case/case.pst"]).stderr, &["forecasts"]);
    assert_mentions(&sandbox.fails(2, &["init", "--from", "case/case.pst"]), &["already exists"]);

    let settings = ["--set", "search.evaluations=120", "--set", "search.batch=4", "--set", "search.seed=1"];
    let best =
        sandbox.json(&[&["run", "case/job.toml", "--slots", "2"][..], &settings].concat())["best"].take();
    let found = &best["variables"];
    assert!(
        (number(&found["SLOPE"]) - 2.0).abs() < 0.05 && (number(&found["level"]) + 1.0).abs() < 0.05,
        "{best}"
    );

    let evaluations = sandbox.export("case");
    assert_eq!(evaluations[0]["variables"], json!({"SLOPE": 1.0, "level": 0.5, "bend": 0.1}));
    for evaluation in evaluations {
        let [slope, level, bend] =
            ["SLOPE", "level", "bend"].map(|name| number(&evaluation["variables"][name]));
        let [first, second, third] = ["Y.1", "Y.2", "Y.3"].map(|name| number(&evaluation["outputs"][name]));
        // Equal to the last bit only if the stored point is what the narrow fields held.
        assert_eq!(third, slope + level + bend, "{evaluation}");
        let phi = (first + 2.8).powi(2) + (2.0 * (second + 1.0)).powi(2) + (third - 1.2).powi(2);
        let phi = phi + (2.0 * (level + 1.0)).powi(2);
        assert!((number(&evaluation["objective"]) - phi).abs() <= 1e-12 * phi, "{evaluation}");
    }
}

const WITH_DERIVED_NAMES: &str = r#"
observations = "observed.csv"
[variables]
rate = { min = 1, max = 4 }
[derived]
twice = "2 * rate"
drop = "30 - head"
[simulation]
command = ["echo", '{"head": [{twice}, {rate}]}']
[search]
strategy = "random"
evaluations = 4
"#;

#[test]
fn derived_names_are_filled_in_exported_and_judged_again() {
    let sandbox = Sandbox::new();
    sandbox.write("well.toml", WITH_DERIVED_NAMES);
    sandbox.write("observed.csv", "name,value\ndrop1,26\ndrop2,28\n");
    assert_mentions(&sandbox.ok(&["check", "well.toml"]).stdout, &["Derived", "drop2  27.5"]);
    let assert_objectives = |objective: &dyn Fn(f64) -> f64| {
        let evaluations = sandbox.export("well");
        assert_eq!(evaluations.len(), 4);
        for evaluation in evaluations {
            let rate = number(&evaluation["variables"]["rate"]);
            assert_eq!(number(&evaluation["outputs"]["drop1"]), 30.0 - 2.0 * rate);
            assert!((number(&evaluation["objective"]) - objective(rate)).abs() < 1e-12, "{evaluation}");
        }
    };
    let squares = |rate: f64| 5.0 * (rate - 2.0).powi(2);
    sandbox.ok(&["run", "well.toml"]);
    assert_objectives(&squares);

    // Groups do not change a sum of squares.
    sandbox.write("observed.csv", "name,value,group\ndrop1,26,heads\ndrop2,28,heads\n");
    sandbox.ok(&["run", "well.toml"]);
    type OfRate<'a> = &'a dyn Fn(f64) -> f64;
    let changes: [(&str, &str, OfRate); 3] = [
        ("variables.rate.prior={ mean = 3, sd = 1 }", "the priors", &|it| squares(it) + (it - 3.0).powi(2)),
        ("calibration.measure=nse", "is now NSE", &|it| 1.0 - squares(it) / 2.0),
        ("derived.twice=3 * rate", "another `twice`", &squares),
    ];
    for (setting, words, objective) in changes {
        assert_mentions(&sandbox.fails(2, &["run", "well.toml", "--set", setting]), &[words]);
        sandbox.ok(&["run", "well.toml", "--set", setting, "--accept-changes"]);
        assert_objectives(objective);
    }
}

#[test]
fn check_shows_only_the_first_of_many_templates() {
    let sandbox = Sandbox::new();
    let mut job = "[variables]\nx = { min = 0, max = 1 }\n[simulation]\ncommand = ['echo', 1]\n".to_owned();
    for number in 0..30 {
        sandbox.write(&format!("{number}.tpl"), "{x}\n".repeat(30));
        job += &format!("templates.'{number}.tpl' = '{number}.in'\n");
    }
    sandbox.write("job.toml", job);
    let shown = sandbox.ok(&["check", "job.toml"]).stdout;
    assert!(shown.contains("28 more of the templates") && shown.lines().count() < 100, "{shown}");
}

#[test]
fn the_reference_has_every_key_of_the_schema() {
    fn keys(schema: &Value) -> Vec<String> {
        let own = schema["properties"].as_object().into_iter().flatten();
        let nested = schema.get("additionalProperties").map(keys).unwrap_or_default();
        own.flat_map(|(key, property)| keys(property).into_iter().chain([key.clone()]))
            .chain(nested)
            .collect()
    }
    let reference = std::fs::read_to_string(project_file("docs/job-file.md")).unwrap();
    let keys = keys(&Sandbox::new().ok(&["init", "--schema"]).json());
    assert!(keys.contains(&"tied_to".to_owned()));
    for key in keys {
        assert!(
            reference.contains(&format!("`{key}`")) || reference.contains(&format!("`[{key}]`")),
            "{key}"
        );
    }
}
