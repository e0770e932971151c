//! `orebody check`.

use serde_json::{Value, json};

use super::Project;
use crate::harness::{Ended, Process, assert_mentions};

/// Gives the exit status, stdout and stderr.
fn check(project: &Project, arguments: &[&str]) -> (i32, String, String) {
    let Ended { code, stdout, stderr } = Process::start(&mut project.check(arguments)).wait();
    (code.unwrap(), stdout, stderr)
}

fn deck() -> Project {
    let more = "templates = { 'deck.tpl' = 'deck.in' }\n[outputs]\ncost = { regex = 'RATE (\\S+)' }";
    let project = Project::shell("cat deck.in", more);
    project.write("deck.tpl", "TITLE {kept}\nRATE {x:.1f}\n");
    project
}

#[test]
fn it_shows_each_step_of_one_evaluation_and_leaves_nothing() {
    let project = deck();
    let changes = ["--set", "objective=2 * cost", "--set", "constraints=['cost <= 40', 'cost >= 1']"];
    let (status, stdout, stderr) = check(&project, &changes);
    let expected = "
Variables, at the centre
  x  50.0

Command
  sh sim.sh 50

Filled lines of deck.in, from deck.tpl
  2:  RATE 50.0

Outputs
  cost  50.0

Constraints
  cost <= 40  missed by 10
  cost >= 1   holds

Objective  100.0
Time ";
    assert!(status == 0 && stdout.contains(expected), "{stdout}{stderr}");
    assert!(stderr.contains("orebody run job.toml --set 'objective=2 * cost'"), "{stderr}");
    assert_eq!(project.path("work").read_dir().unwrap().count(), 0);
}

#[test]
fn its_json_has_the_start_point_and_the_objective_in_the_jobs_sense() {
    let changes =
        ["--json", "--set", "variables.x.start=7", "--set", "goal=maximize", "--set", "objective=cost"];
    let document: Value = serde_json::from_str(&check(&deck(), &changes).1).unwrap();
    let expected = json!({
        "status": "ok", "variables": {"x": 7.0}, "command": ["sh", "sim.sh", "7"], "outputs": {"cost": 7.0},
        "templates": [{"template": "deck.tpl", "file": "deck.in", "lines": [{"number": 2, "text": "RATE 7.0"}]}],
        "objective": 7.0, "feasible": true, "error": null, "directory": null,
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&document[key], value, "{key}"));
}

#[test]
fn it_spends_no_simulation_on_a_centre_that_breaks_a_constraint() {
    let project = Project::shell("echo $1", "");
    let (_, stdout, _) = check(&project, &["--json", "--set", "constraints=['x <= 3 ', 'x >= 2']"]);
    let objective = serde_json::from_str::<Value>(&stdout).unwrap()["objective"].as_f64().unwrap();
    assert!((2.0..=3.0).contains(&objective), "{stdout}");
}

#[test]
fn a_failure_says_why_and_keeps_the_directory() {
    let project = Project::shell("echo half done > solver.log; echo singular matrix >&2; exit 1", "");
    let (status, _, stderr) = check(&project, &[]);
    assert!(status == 1 && stderr.contains("error: the simulation exited with status 1"), "{stderr}");
    assert!(stderr.contains("singular matrix"), "{stderr}");
    let directory = stderr.trim_end().rsplit("its directory is kept: ").next().unwrap();
    assert_eq!(project.lines(&format!("{directory}/solver.log")), ["half done"]);
}

#[test]
fn a_bad_job_is_refused_before_anything_runs() {
    let project = Project::shell("touch \"$OUTSIDE/ran\"", "timout = '1h'");
    let (status, stdout, stderr) = check(&project, &[]);
    assert!(status == 2 && stdout.is_empty() && stderr.contains("did you mean `timeout`?"), "{stderr}");
    assert!(!project.path("ran").exists());
}

#[test]
#[ignore = "needs Python"]
fn it_foresees_what_a_shared_directory_does_to_later_points() {
    let model = "import os\ndef f(x):\n  os.makedirs('run')\n  return x";
    let project = Project::new("python = 'm.py:f'", &[("m.py", model)]);
    let (status, _, stderr) = check(&project, &[]);
    assert_eq!(status, 1);
    assert_mentions(&stderr, &["error: a second point fails", "clean_directory = true", "FileExistsError"]);
    assert_eq!(check(&project, &["--set", "simulation.clean_directory=true"]).0, 0);

    project.write(
        "m.py",
        "import subprocess\ndef f(x):\n  subprocess.run(['true'])\n  return float(open('res').read())",
    );
    assert_mentions(
        &check(&project, &[]).2,
        &["a point may read an earlier one's result", "clean_directory = true"],
    );
}

#[test]
fn it_says_that_a_missing_file_lies_beside_the_job() {
    let project = Project::shell("cat \"$PWD/data/k.txt\"", "env.LC_ALL = 'C'");
    project.write("data/k.txt", "3");
    assert_mentions(&check(&project, &[]).2, &["data/k.txt lies beside the job", "add it to `files`"]);
}

#[test]
fn it_and_advise_take_a_terrain_from_outside_the_jobs_folder() {
    let project = Project::new("", &[]);
    project.write("hill.asc", "ncols 2\nnrows 2\nxllcenter 0\nyllcenter 0\ncellsize 900\n1 2\n3 4\n");
    let options = "terrain = '../hill.asc', start = [100, 400], end = [800, 500], turns = 1, sections = 12";
    project.write("job/job.toml", format!("[simulation]\nbuiltin = 'road'\noptions = {{ {options} }}"));
    assert_eq!(project.json(&["check", "job/job.toml"])["status"], "ok");
    project.ok(&["advise", "job/job.toml"]);
}
