//! What a new installation offers: examples, completions, manual pages, and a client in another language.

use std::fs;
use std::process::Command;

use crate::harness::{OREBODY, Process, Sandbox, assert_mentions, project_file};

#[test]
fn every_example_is_written_whole_and_never_over_another_file() {
    let sandbox = Sandbox::new();
    let folders = fs::read_dir(project_file("examples")).unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|folder| folder.join("job.toml").exists()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let said = sandbox.ok(&["init", "--example", name]).stderr;
        assert!(
            said.contains(&format!("orebody run {name}/job.toml")) && !said.contains("warning"),
            "{said}"
        );
        let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        for file in files.filter(|file| file.is_file()) {
            let copy = sandbox.path(name).join(file.file_name().unwrap());
            assert!(fs::read(&copy).ok() == fs::read(&file).ok(), "{}", file.display());
        }
    }
    assert_eq!(sandbox.json(&["check", "groundwater/job.toml"])["warnings"], serde_json::json!([]));

    sandbox.write("my study/heat_sink.py", "mine");
    assert_mentions(&sandbox.fails(2, &["init", "--example", "python", "my study"]), &["already exists"]);
    assert!(sandbox.read("my study/heat_sink.py") == "mine" && !sandbox.path("my study/job.toml").exists());
    assert_mentions(&sandbox.fails(2, &["init", "--example", "ground"]), &["groundwater", "python"]);
}

#[test]
fn bash_completes_commands_and_flags() {
    let complete = |words: &str| {
        let script = format!(
            r#"source <("$0" completions bash); COMP_WORDS=(orebody {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _orebody orebody "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"; echo "${{COMPREPLY[@]}}""#
        );
        Process::start(Command::new("bash").args(["-c", &script, OREBODY])).wait().with_code(0).stdout
    };
    assert_eq!(complete("subm"), "submit\n");
    assert_eq!(complete("cluster add --max-w"), "--max-workers\n");
    assert_eq!(complete("init --example gr"), "groundwater groundwater-trade-off\n");
}

#[test]
fn each_command_has_a_manual_page() {
    let sandbox = Sandbox::new();
    assert_mentions(&sandbox.ok(&["man"]).stdout, &[".TH orebody 1", r"orebody\-run(1)"]);
    sandbox.ok(&["man", "--output", "man/man1"]);
    assert_mentions(&sandbox.read("man/man1/orebody-run.1"), &[r"\-\-slots", r"\-\-dir"]);
    assert_mentions(&sandbox.read("man/man1/orebody-cluster-add.1"), &[r"\-\-max\-workers"]);
}

#[test]
#[ignore = "needs Python with examples/client/requirements.txt"]
fn a_generated_python_client_submits_a_job_and_follows_it() {
    let sandbox = Sandbox::new();
    let python = |arguments: &[&str]| {
        let mut command = Command::new("python3");
        command.args(arguments).current_dir(sandbox.path("")).env("PYTHONPATH", sandbox.path(""));
        Process::start(&mut command).wait()
    };
    let include = format!("-I{}", project_file("proto"));
    let protos = ["common", "control"].map(|name| project_file(&format!("proto/orebody/v1/{name}.proto")));
    python(&[
        "-m",
        "grpc_tools.protoc",
        &include,
        "--python_out=.",
        "--grpc_python_out=.",
        &protos[0],
        &protos[1],
    ])
    .with_code(0);
    sandbox.script("simulate", r#"echo "{\"objective\": $1}""#);
    sandbox.write(
        "slope.toml",
        r#"variables.x = { min = 2, max = 3 }
        simulation = { command = ["./simulate", "{x}"], files = ["simulate"] }
        search = { evaluations = 12, seed = 1 }"#,
    );
    let (_master, _worker) = (sandbox.master(&[]), sandbox.worker("node", 2, &[]));
    let client = [&project_file("examples/client/submit.py"), "orebody-runs/client.json", "slope.toml"];

    assert_mentions(&python(&client).with_code(1).stderr, &["error:", "simulate"]);
    let best = python(&[&client[..], &["simulate"]].concat()).with_code(0).json();
    let status = sandbox.json(&["status", "slope"]);
    assert_eq!((&status["state"], &status["evaluations"]["ok"]), (&"finished".into(), &12.into()));
    assert_eq!(
        (&best["objective"], &best["variables"]),
        (&status["best"]["objective"], &status["best"]["variables"])
    );
    // The command line takes it for the same job.
    assert_eq!(sandbox.json(&["submit", "slope.toml"])["run"], "slope");
}
