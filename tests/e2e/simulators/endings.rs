//! A simulation counts only if it has really finished.

use orebody_shared::outcome::FailureKind::{Crash, Launch, Output, Timeout};

use super::{Project, named, until};

const FROM_FILE: &str = "[outputs]\nobjective = { file = 'out', regex = 'RES (\\S+)' }";

#[tokio::test]
async fn a_clean_stop_on_a_signal_is_no_result_whoever_hears_of_it_first() {
    // The supervisor is signalled before the simulation ends, or only afterwards.
    for signals in ["kill $PPID; kill $$", "kill -HUP $PPID; kill $$", "kill -USR1 $PPID; kill $$"] {
        let script = format!("trap 'echo 9; exit 0' TERM; {signals}; sleep 600 & wait");
        let project = Project::shell(&script, "");
        project.slot(&[]).fails(1.0, Launch, "the worker lost the simulation").await;
    }
    let project = Project::shell(r#"sleep 0.2; echo 9; echo $$ $PPID > "$OUTSIDE/ids""#, "");
    for to_supervisor in [true, false] {
        project.write("ids", "");
        let mut slot = project.slot(&[]);
        let stop = slot.stop.clone();
        let (report, ()) = tokio::join!(slot.try_at(&[1.0]), async {
            let ids = || project.read("ids").split_whitespace().map(str::to_owned).collect::<Vec<_>>();
            until("it has ended", || ids().first().is_some_and(|pid| !super::is_running(pid))).await;
            if to_supervisor { super::signal(&ids()[1], nix::sys::signal::SIGTERM) } else { stop.cancel() }
        });
        assert_eq!(report.map(|it| it.result.unwrap_err().is_workers_fault()), to_supervisor.then_some(true));
    }
}

#[tokio::test]
async fn a_long_lived_process_that_answers_a_signal_gives_no_result() {
    let script = "trap 'echo 9' TERM; read line; kill $PPID; sleep 600 & wait; read line";
    let project = Project::new("command = ['sh', 'sim.sh']\nprotocol = 'stream'", &[("sim.sh", script)]);
    project.slot(&[]).fails(1.0, Launch, "whose supervisor was sent SIGTERM").await;
}

#[tokio::test]
async fn a_solver_behind_a_launcher_is_waited_for() {
    let launchers = [
        ("(echo RES 99 > out; sleep 7; echo RES $1 >> out) & echo submitted", FROM_FILE),
        ("echo RES 99 > out; (sleep 7; echo RES $1) >> out &", FROM_FILE),
        ("setsid sh -c \"sleep 2; echo RES $1 > out\" > /dev/null 2>&1 &", FROM_FILE),
        ("(echo 99; sleep 2; echo $1) &", ""),
    ];
    let mut all = tokio::task::JoinSet::new();
    for (script, outputs) in launchers {
        all.spawn(async move {
            assert_eq!(Project::shell(script, outputs).slot(&[]).value(3.0).await, 3.0, "{script}")
        });
    }
    all.join_all().await;
}

#[tokio::test]
async fn a_solver_behind_a_launcher_may_fail_or_run_too_long() {
    let project = Project::shell("(echo RES 99 > out; sleep $1; exit 3) &", FROM_FILE);
    project
        .slot(&[])
        .fails(2.0, Crash, "a process was still writing (sh), and that exited with status 3")
        .await;
    project.slot(&["simulation.timeout=3s"]).fails(99.0, Timeout, "a process was still writing").await;
}

#[tokio::test]
async fn a_monitor_that_is_left_running_is_ended_with_a_warning() {
    let project = Project::shell("while :; do date >> beats; sleep 0.2; done & echo RES $1 > out", FROM_FILE);
    let mut slot = project.slot(&[]);
    assert_eq!(slot.value(4.0).await, 4.0);
    assert!(slot.runner.take_warnings()[0].starts_with("the command left processes running"));
}

#[tokio::test]
async fn exit_codes_say_which_statuses_succeed() {
    let project = Project::shell("echo RES 5 > out; exit $1", FROM_FILE);
    project.slot(&[]).fails(1.0, Crash, "add it to `exit_codes`").await;
    let mut slot = project.slot(&["simulation.exit_codes=[1, 3]"]);
    assert_eq!([slot.value(1.0).await, slot.value(3.0).await], [5.0; 2]);
    slot.fails(0.0, Crash, "exited with status 0").await;
}

#[tokio::test]
async fn required_and_rejected_text_is_found_anywhere_and_never_in_an_old_file() {
    let script = r#"
        flood() { yes | head -c 1500000; }
        [ $1 = 2 ] || echo Normal termination > run.lst
        flood >&2; [ $1 != 3 ] || echo FAILED TO CONVERGE >&2; flood >&2
        [ $1 = 4 ] || echo solved; flood
        [ $1 != 5 ] || echo singular > errors
        echo $1"#;
    let rules = "files = ['run.lst']\n\
        require = [{ regex = 'Normal termination', file = 'run.lst' }, '^solved$']\n\
        reject = [{ regex = 'FAILED TO CONVERGE' }, { regex = '.+', file = 'errors' }]";
    let project = Project::shell(script, rules);
    project.write("run.lst", "Normal termination");
    let mut slot = project.slot(&[]);
    assert_eq!(slot.value(1.0).await, 1.0);
    slot.fails(2.0, Crash, "which `require` asks for\n  it did not write run.lst").await;
    slot.fails(3.0, Crash, "its output has \"FAILED TO CONVERGE\", which `reject` forbids").await;
    slot.fails(4.0, Crash, "did not write '^solved$'").await;
    slot.fails(5.0, Crash, "errors has \"singular\"").await;
}

#[tokio::test]
async fn each_point_of_a_long_lived_process_must_write_the_required_text_itself() {
    let script =
        "echo done >&2; n=0; while read l; do n=$((n + 1)); [ $n != 2 ] || echo done >&2; echo $n; done";
    let simulation = "command = ['sh', 'sim.sh']\nprotocol = 'stream'\nrequire = 'done'";
    let project = Project::new(simulation, &[("sim.sh", script)]);
    let mut slot = project.slot(&[]);
    slot.fails(1.0, Crash, "`require`").await;
    assert_eq!(slot.value(1.0).await, 2.0);
    slot.fails(1.0, Crash, "`require`").await;
}

#[tokio::test]
async fn an_output_may_say_how_many_matches_it_expects() {
    for reader in ["regex = '^[0-9]+'", "column = 'load'"] {
        let outputs = format!("[outputs]\nobjective = {{ {reader}, reduce = 'max', matches = 3 }}");
        let project = Project::shell("echo load; seq $1", &outputs);
        let mut slot = project.slot(&[]);
        assert_eq!(slot.value(3.0).await, 3.0);
        slot.fails(2.0, Output, "stdout has 2 ").await;
        slot.fails(4.0, Output, "but `matches` is 3").await;
    }
}

#[tokio::test]
async fn an_output_that_is_not_finite_fails_its_point_only_if_it_is_used() {
    let rule =
        |reader| format!("[outputs]\nobjective.regex = '^f (.+)'\nextra2 = {{ file = 'out', {reader} }}");
    let cases = [
        (r#"echo '{"objective": 2, "extra2": NaN}'"#, String::new()),
        ("echo f 2; echo '*****' > out", rule("regex = '.+'")),
        ("echo f 2; printf 'a,b\n1,inf\n' > out", rule("column = 'b'")),
        (r#"echo f 2; echo '{"a": null}' > out"#, rule("pointer = '/a'")),
        ("echo 2 NaN > out", "instructions = { 'out.ins' = 'out' }".to_owned()),
        ("echo 2 nan", "protocol = 'nomad'\nresponses = 'OBJ NOTHING'".to_owned()),
        ("echo 2 -Inf > $3", "protocol = 'dakota'\nresponses = ['objective', 'extra2']".to_owned()),
    ];
    for (script, more) in cases {
        let project = Project::shell(script, &more);
        project.write("out.ins", "pif ~\nl1 !objective! !extra2!");
        assert_eq!(project.slot(&[]).outputs(1.0).await, named(&[("objective", 2.0)]), "{script}");
        project.slot(&["constraints=['extra2 <= 1']"]).fails(1.0, Output, "`extra2`").await;
    }
}

#[tokio::test]
async fn a_message_names_the_cause() {
    let project = Project::shell("echo 'warning: old syntax' >&2; echo 'no such material'; exit 2", "");
    project.slot(&[]).fails(1.0, Crash, "its stdout ends with:\n    no such material").await;

    let project = Project::shell("echo $1", "");
    assert_eq!(project.slot(&["simulation.env.PATH='/opt/solver/bin:$PATH'"]).value(2.0).await, 2.0);
    project.slot(&["simulation.env.PATH='/opt/solver/bin'"]).fails(2.0, Launch, "`env` replaced PATH").await;
}

#[tokio::test]
async fn windows_line_ends_are_named_however_the_script_is_started() {
    let commands = ["['sh', 'run']", "['sh', '-c', './run']", "['env', './run']", "['sh', 'outer.sh']"];
    let files = [("run", "#!/bin/sh\r\nif true; then\r\necho 1\r\nfi\r\n"), ("outer.sh", "sh run")];
    for command in commands {
        let project = Project::new(&format!("command = {command}\nfiles = ['run']"), &files);
        let message = project.slot(&[]).report(1.0).await.result.unwrap_err().message;
        assert!(message.contains("run has Windows line ends"), "{command}: {message}");
    }
}
