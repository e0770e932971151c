//! The plain, Dakota and NOMAD protocols, and `[outputs]`.

use orebody_shared::outcome::FailureKind::{Crash, Launch, Output};

use super::{Project, named};

#[tokio::test]
async fn the_point_arrives_as_arguments_and_json_and_the_last_line_answers() {
    let script = r#"cp parameters.json "$OUTSIDE"; echo 99; echo warning >&2; printf '%sD1\r\n\n \n' "$1""#;
    let project = Project::shell(script, "");
    let report = project.slot(&[]).report(2.5).await;
    assert_eq!(report.result, Ok(named(&[("objective", 25.0)])));
    assert_eq!((&report.stdout[..], &report.stderr[..]), (&b"99\n2.5D1\r\n\n \n"[..], &b"warning\n"[..]));
    assert_eq!(project.lines("parameters.json"), [r#"{"id":1,"seed":1001,"variables":{"x":2.5}}"#]);
}

#[tokio::test]
async fn the_answer_may_be_in_utf16() {
    let project = Project::shell(r"printf '\377\376a\0\n\0004\0002\0\r\0\n\0'", "");
    assert_eq!(project.slot(&[]).value(1.0).await, 42.0);
}

#[tokio::test]
async fn each_failure_has_its_kind_and_its_reason() {
    let cases = [
        (
            "echo 1; echo diverged >&2; exit 3",
            Crash,
            "exited with status 3\n  its stderr ends with:\n    diverged",
        ),
        ("echo 1; kill -SEGV $$", Crash, "was killed by SIGSEGV"),
        (r#"echo '{"error": "no mesh"}'"#, Crash, "no mesh"),
        ("no-such-solver", Launch, "exited with status 127"),
        ("cp sim.sh /dev/full", Launch, "the worker's disk is full"),
        ("cat", Output, "printed nothing"),
        ("echo NaN", Output, "\"NaN\" is not a finite number"),
        ("echo '*****'", Output, "does not fit its field"),
        ("echo 3 iterations", Output, "a number followed by more text"),
    ];
    for (script, kind, reason) in cases {
        Project::shell(script, "env.LC_ALL = 'C'").slot(&[]).fails(1.0, kind, reason).await;
    }
}

#[tokio::test]
async fn a_program_that_cannot_start_is_the_workers_fault() {
    let cases = [
        ("no-such-solver", "cannot start no-such-solver: it is not on this worker's PATH"),
        ("/no/such/solver", "it does not exist on this worker"),
        ("./sim", "its interpreter is missing\n  its first line is \"#!/no/such/shell\""),
    ];
    for (program, reason) in cases {
        let project =
            Project::new(&format!("command = ['{program}', '{{x}}']"), &[("sim", "#!/no/such/shell\n")]);
        project.slot(&[]).fails(1.0, Launch, reason).await;
    }
}

#[tokio::test]
async fn outputs_are_read_by_pattern_column_pointer_and_instructions() {
    let script = r#"
        printf 'step 1 \377\r\nstep 4\r\n{"nested": [5, 6]}\n'
        printf '\357\273\277TOTAL 1\r\nTOTAL %sD0\r\n' "$1" > summary.txt
        printf 'Wells\nname;Conc\na;0,5\n\nb;1,5\n' > wells.csv
        printf '{"mass": {"final": 7.5, "lost": NaN}}' > result.json
        printf 'HEADS\n 1.0-120 8\n' > heads.out"#;
    let outputs = r#"
        instructions = { "heads.ins" = "heads.out" }
        [outputs]
        objective = { file = "summary.txt", regex = '^TOTAL\s+(\S+)$' }
        steps = { regex = 'step (\d+)', reduce = "sum" }
        nested = { pointer = "/nested/1" }
        conc = { file = "wells.csv", column = "conc", reduce = "max" }
        mass = { file = "result.json", pointer = "/mass/final" }"#;
    let project = Project::shell(script, outputs);
    project.write("heads.ins", "pif ~\n~HEADS~\nl1 !h1! !h2!");
    let expected = [
        ("objective", 3.0),
        ("steps", 5.0),
        ("nested", 6.0),
        ("conc", 1.5),
        ("mass", 7.5),
        ("h1", 1e-120),
        ("h2", 8.0),
    ];
    assert_eq!(project.slot(&[]).outputs(3.0).await, named(&expected));
}

#[tokio::test]
async fn a_missing_output_says_what_was_there_instead() {
    let regex = r"regex = 'TOTAL\s+(\S+)'";
    let cases = [
        (
            "echo 'TOTAL: 41.7' > out",
            regex,
            "produced no `objective`\n  out has no match for 'TOTAL\\s+(\\S+)'; its last line is \"TOTAL: 41.7\"",
        ),
        ("echo TOTAL 1 > OUT", regex, "it did not write out, but there is a OUT"),
        (": > out", regex, "out is empty"),
        ("mkfifo out", regex, "out is not a regular file"),
        ("printf 'TOTAL 1\nTOTAL *****' > out", regex, "`objective` is unusable: \"*****\" is what Fortran"),
        ("printf 'a,b\n1,2\n' > out", "column = 'c'", "has no column `c`"),
        ("printf 'a,b\n1,nan\n' > out", "column = 'b'", "line 2 has \"nan\" in column `b`"),
        (r#"echo '{"cost": 1}' > out"#, "pointer = '/costs'", "did you mean `cost`?"),
        (r#"echo '{"cost": null}' > out"#, "pointer = '/cost'", "has null at /cost, not a number"),
        (r#"echo '{"cost": 1' > out"#, "pointer = '/cost'", "out is not valid JSON"),
    ];
    for (script, reader, reason) in cases {
        let project = Project::shell(script, &format!("[outputs]\nobjective = {{ file = 'out', {reader} }}"));
        project.slot(&[]).fails(1.0, Output, reason).await;
    }
}

#[tokio::test]
async fn an_output_that_does_not_fit_its_instructions_names_both_files() {
    let project =
        Project::shell("echo head: dry > heads.out", "instructions = { 'heads.ins' = 'heads.out' }");
    project.write("heads.ins", "pif ~\nl1 ~=~ !objective!");
    let message = "the simulation produced no `objective`\n  \
        heads.out does not fit `~=~` on line 2 of heads.ins: the rest of the line does not have this marker\n  \
        line 1 of heads.out is \"head: dry\"";
    project.slot(&[]).fails(1.0, Output, message).await;
}

#[tokio::test]
async fn a_long_stdout_is_searched_whole_and_logged_in_part() {
    let script = "echo v=1; head -c 3000000 /dev/zero; echo v=20; head -c 3000000 /dev/zero; echo v=300";
    let project = Project::shell(script, "[outputs]\nobjective = { regex = 'v=([0-9]+)', reduce = 'sum' }");
    let report = project.slot(&[]).report(1.0).await;
    assert_eq!(report.result, Ok(named(&[("objective", 321.0)])));
    assert!(report.stdout.starts_with(b"v=1\n") && report.stdout.ends_with(b"v=300\n"));
    assert!(report.stdout.len() < 33 << 10);
}

const DAKOTA: &str = "protocol = 'dakota'\nresponses = ['objective', 'stress']\nfiles = ['helper']";

#[tokio::test]
async fn a_dakota_driver_runs_in_both_formats() {
    let driver = r#"#!/bin/sh
        test "$1 $2" = "$DAKOTA_PARAMETERS_FILE $DAKOTA_RESULTS_FILE" || exit 1
        x=$(awk '$2 == "x" { print $1 == "{" ? $4 : $1 }' "$1")
        case $x in 9*) echo FAIL;; 8*) echo 1;; *) echo "$x f"; . helper;; esac > "$2""#;
    let files = [("driver", driver), ("helper", r#"echo "$(grep -c '{' "$1") g""#)];
    let project = Project::new(&format!("command = ['driver']\n{DAKOTA}"), &files);
    for (aprepro, braces) in [(false, 0.0), (true, 10.0)] {
        let mut slot = project.slot(&[&format!("simulation.aprepro={aprepro}")]);
        let x = 0.1 + 0.2;
        assert_eq!(slot.outputs(x).await, named(&[("objective", x), ("stress", braces)]));
        slot.fails(9.0, Crash, "the driver reported a failure: \"FAIL\"").await;
        slot.fails(8.0, Output, "results.out is unusable: expected 2 values, but found 1").await;
    }
}

#[tokio::test]
async fn a_nomad_blackbox_gets_coordinates_and_must_give_each_value() {
    let blackbox = r#"#!/bin/sh
        read x n < "$1"; if [ "$n" = 3 ]; then echo "$x $n -1"; else echo "$x"; fi"#;
    let simulation = "command = ['./bb']\nprotocol = 'nomad'\nresponses = ['OBJ', 'PB', 'EB']";
    let project = Project::new(simulation, &[("bb", blackbox)]);
    let mut slot = project.slot(&["variables.n={ min = 1, max = 5, type = 'integer' }"]);
    let outputs = slot.try_at(&[0.5, 3.0]).await.unwrap().result;
    assert_eq!(outputs, Ok(named(&[("objective", 0.5), ("c1", 3.0), ("c2", -1.0)])));
    let message = slot.try_at(&[0.5, 2.0]).await.unwrap().result.unwrap_err().message;
    assert!(
        message.contains("expected 3 values, but found 1\n  the job's `responses` are objective, c1, c2")
    );
}

#[tokio::test]
async fn steps_run_in_order_in_one_directory_until_one_fails() {
    let steps =
        "commands = [['./mesh', '{x:g}'], ['./made'], ['sh', '-c', 'echo >> $OUTSIDE/last; cat size']]";
    let mesh =
        "#!/bin/sh\nprintf '#!/bin/sh\\necho %s > size; [ %s != 3 ]' $1 $1 > made; chmod +x made; printf 77";
    let project = Project::new(steps, &[("mesh", mesh)]);
    let mut slot = project.slot(&[]);
    assert_eq!(slot.value(2.0).await, 2.0);
    slot.fails(3.0, Crash, "exited with status 1 in step 2 of 3, ./made").await;
    assert_eq!(project.lines("last").len(), 1);
    let mut slot = project.slot(&["outputs.all={ regex = '^\\d+$', reduce = 'sum' }"]);
    assert_eq!(slot.outputs(2.0).await["all"], 79.0);
}

#[tokio::test]
async fn what_an_earlier_step_printed_is_no_answer() {
    let project = Project::new("commands = [['echo', '{x}'], ['true']]", &[]);
    project.slot(&[]).fails(2.0, Output, "printed nothing").await;
}
