//! What is sent to the workers.

use std::os::unix::fs::{PermissionsExt, symlink};

use super::*;

fn job(simulation: &str) -> String {
    format!("{VARIABLES}[simulation]\n{simulation}")
}

#[test]
fn folders_keep_run_bits_links_and_empty_folders() {
    let project = Project::new()
        .with("model/run", "x")
        .with("../shared/mesh", "mesh")
        .with("model/__pycache__/a.pyc", "");
    fs::set_permissions(project.path("model/run"), fs::Permissions::from_mode(0o744)).unwrap();
    fs::create_dir(project.path("model/results")).unwrap();
    symlink("../../shared", project.path("model/data")).unwrap();
    let loaded = project.load(&format!("{VARIABLES}{SIMULATION}files = [\"model/\", \"model/run\"]"));
    assert_eq!(paths(&loaded), ["model/data/mesh", "model/results/.orebody-empty", "model/run"]);
    let files = &loaded.job.simulation.files;
    assert_eq!(
        files.iter().map(|file| (file.size, file.executable)).collect::<Vec<_>>(),
        [(4, false), (0, false), (1, true)]
    );
    for file in files {
        let content = fs::read(Folder::beside(&project.path("job.toml")).locate(&file.path)).unwrap();
        assert_eq!(file.hash, blake3::hash(&content).to_hex().as_str());
    }
}

#[test]
fn loops_and_broken_links_are_named() {
    for (target, words) in [(".", "model/link links back to a folder"), ("gone", "model/link links to gone")]
    {
        let project = Project::new().with("model/a", "");
        symlink(target, project.path("model/link")).unwrap();
        assert_says(
            &project.error(&format!("{VARIABLES}{SIMULATION}files = [\"model\"]")),
            "\"model\"",
            words,
        );
    }
}

#[test]
fn the_whole_folder_leaves_out_the_job_tokens_and_old_inputs() {
    let project = Project::new().with("orebody-runs/runs.db", "").with("orebody-runs/client.json", "token");
    let project = project
        .with("deck.tpl", "{rate}")
        .with("deck.in", "3")
        .with("mesh", "")
        .with("../old.csv", "rate\n1\n");
    let project = project
        .with("copy.json", r#"{"address": "", "certificate": "", "token": ""}"#)
        .with("mesh.json", "{}");
    let rest =
        "files = [\".\"]\ntemplates = { \"deck.tpl\" = \"deck.in\" }\n[search]\nstart_from = \"../old.csv\"";
    assert_eq!(
        paths(&project.load(&format!("{VARIABLES}{SIMULATION}{rest}"))),
        ["deck.tpl", "mesh", "mesh.json"]
    );
}

#[test]
fn a_program_beside_the_job_is_sent_and_can_run() {
    let project =
        Project::new().with("simulate", "#!/bin/sh\n").with("dos", "#!/bin/sh\r\n").with("notes", "text");
    for program in
        ["./simulate", "simulate", "mpirun\", \"./simulate", "sh\", \"-c\", \"ulimit -s 9;./simulate"]
    {
        let files =
            project.load(&job(&format!("command = [\"{program}\", \"{{rate}}\"]"))).job.simulation.files;
        assert!(files.len() == 1 && files[0].path == "simulate" && files[0].executable);
    }
    assert_says(&project.error(&job("command = [\"./dos\"]")), "\"./dos\"", "Windows line ends");
    assert_says(&project.error(&job("command = [\"./notes\"]")), "\"./notes\"", "put its interpreter first");

    let loaded = project.load(&job("command = [\"solver\", \"notes\", \"{rate}\", \">\", \"log\"]"));
    assert_eq!((paths(&loaded).len(), loaded.warnings.len()), (0, 2));
    assert_says(&loaded.warnings[0], "\"notes\"", "add it to `files`");
    assert_says(&loaded.warnings[1], "\">\"", "[\"sh\", \"-c\", \"solver notes {rate} > log\"]");
}

#[test]
fn python_brings_the_modules_beside_it() {
    let project = Project::new()
        .with("src/model.py", "import numpy as np, grid\n\ndef cost(rate):\n    from flow.solve import run\n")
        .with("src/grid.py", "import model\nimport units")
        .with("src/units.py", "")
        .with("src/unrelated.py", "")
        .with("src/flow/__init__.py", "")
        .with("src/flow/solve.py", "");
    for simulation in
        ["python = \"./src/model.py:cost\"", "command = [\"python3\", \"src/model.py\", \"{rate}\"]"]
    {
        let expected =
            ["src/flow/__init__.py", "src/flow/solve.py", "src/grid.py", "src/model.py", "src/units.py"];
        assert_eq!(paths(&project.load(&job(simulation))), expected);
    }
    assert_says(&project.error(&job("python = \"src/model.py:cots\"")), "cots", "did you mean `cost`?");
    assert_says(
        &project.error(&job("python = \"src/model:cost\"")),
        "src/model",
        "did you mean src/model.py?",
    );
}

#[test]
fn a_python_function_is_warned_of_unsent_data_and_of_a_shared_directory() {
    let model = "import subprocess\ndef f(rate):\n  subprocess.run('solver')\n  return open('./k.txt')";
    let project = Project::new().with("m.py", model).with("k.txt", "3");
    let job = format!("{VARIABLES}[simulation]\npython = 'm.py:f'\n");
    let warnings = project.load(&job).warnings;
    assert_says(&warnings[0], "'m.py:f'", "files = [\"k.txt\"]");
    assert_says(&warnings[1], "python", "clean_directory = true");
    assert!(project.load(&format!("{job}files = ['k.txt']\nclean_directory = false")).warnings.is_empty());
    assert!(
        project
            .error(&format!("{job}interpreter = 'conda run python'"))
            .contains("`interpreter` is one program")
    );
}

#[test]
fn steps_and_signs_of_success_are_checked() {
    let project = Project::new().with("run.sh", "echo 1\r\n");
    let job = |lines: &str| format!("{VARIABLES}[simulation]\n{lines}");
    let cases = [
        ("commands = ['solver', '-v']", "'solver'", "write each step as a list"),
        ("commands = []", "[]", "names no program"),
        ("commands = [['./absent'], ['b']]", "'./absent'", "there is no file absent"),
        ("commands = [['a'], ['b']]\nprotocol = 'stream'", "commands", "has no steps"),
        ("command = ['a']\nexit_codes = [0, 256]", "256", "at most 255"),
        ("command = ['a']\nrequire = { file = 'run.lst' }", "{ file = 'run.lst' }", "has no `regex`"),
        ("command = ['a']\nreject = '('", "'('", "not valid"),
    ];
    for (lines, at, words) in cases {
        assert_says(&project.error(&job(lines)), at, words);
    }
    let loaded = project.load(&job("commands = [['sh', 'run.sh', '{rate}'], ['./made']]"));
    assert_says(&loaded.warnings[0], "commands", "run.sh has Windows line ends");
}
