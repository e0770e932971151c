//! `[cheap_simulation]`.

use serde_json::Value;

use super::*;

fn job(cheap: &str) -> String {
    format!("{VARIABLES}{SIMULATION}[cheap_simulation]\n{cheap}\n")
}

#[test]
fn it_has_files_and_a_policy_of_its_own_and_leaves_the_true_job_alone() {
    let project = Project::new().with("coarse.tpl", "rate {rate:.1f}").with("mesh", "");
    let text =
        job("command = ['solver']\nfiles = ['mesh']\ntemplates = { 'coarse.tpl' = 'in' }\ntimeout = '1m'");
    let loaded = project.load(&text);
    let cheap = loaded.job.cheap_job().unwrap();
    assert_eq!((cheap.simulation.files.len(), cheap.policy.timeout), (2, Some(Duration::from_secs(60))));
    assert_eq!(Job { cheap: None, ..loaded.job }, project.load(&format!("{VARIABLES}{SIMULATION}")).job);
}

#[test]
fn it_reads_the_jobs_outputs_unless_it_has_its_own_or_is_another_kind_of_program() {
    let project = Project::new().with("model.py", "def cost(rate):\n    return rate\n");
    let rules = |cheap: &str| {
        let loaded = project.load(&format!("{}[outputs]\ncost.file = 'fine'", job(cheap)));
        let rules = loaded.job.cheap.unwrap().simulation.outputs;
        rules.into_values().filter_map(|rule| rule.file).collect::<Vec<_>>()
    };
    assert_eq!(rules("command = ['echo', '{rate}']"), ["fine"]);
    assert_eq!(rules("command = ['echo', '{rate}']\noutputs.cost.file = 'coarse'"), ["coarse"]);
    assert!(rules("python = 'model.py:cost'").is_empty());
}

#[test]
fn its_faults_are_pointed_out() {
    let cases = [
        ("", "cheap_simulation", "under [cheap_simulation], write command"),
        ("command = ['a']\ntimout = 3", "timout", "did you mean `timeout`?"),
        ("command = ['a']\nfiles = ['mesh']", "'mesh'", "there is no file mesh"),
        ("command = ['a']\noptions.grid = 3", "options", "`cheap_simulation.options` is only for `builtin`"),
        ("builtin = 'sphere'", "'sphere'", "takes 2 of `x`, but the job has `rate`"),
        ("command = ['a']\noutputs.cost.file = 'b'", "['a']", "gives no `objective`"),
    ];
    for (cheap, at, words) in cases {
        assert_says(&Project::new().error(&job(cheap)), at, words);
    }
}

#[test]
fn cheap_rows_of_an_export_are_no_starting_points() {
    let table = "id,round,status,objective,feasible,rate\n1,1,ok,7,true,1\n1,1,cheap-ok,2,true,3\n2,1,Cheap-failed,,,4\n";
    let text = format!("{VARIABLES}{SIMULATION}[search]\nstart_from = 'both.csv'");
    let loaded = Project::new().with("both.csv", table).load(&text);
    assert_eq!(loaded.given.iter().map(|given| given.point.0[0]).collect::<Vec<_>>(), [1.0]);
    assert!(loaded.warnings[0].contains("2 rows are left out, coming from a cheap model"));
}

#[test]
fn the_schema_refers_to_each_of_its_keys() {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    let properties = schema["properties"]["cheap_simulation"]["properties"].as_object().unwrap();
    assert_eq!(properties.keys().collect::<Vec<_>>(), super::super::keys::CHEAP_SIMULATION);
    for (key, property) in properties {
        let pointer = property["$ref"].as_str().unwrap();
        assert!(pointer.ends_with(key.as_str()) && schema.pointer(&pointer[1..]).is_some(), "{key}");
    }
}
