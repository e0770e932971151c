//! `python = "model.py:f"`.

use orebody_shared::outcome::FailureKind::{Crash, Launch, Output};

use super::{Project, named};

fn python(model: &str) -> Project {
    Project::new("python = 'model.py:f'", &[("model.py", model)])
}

#[tokio::test]
#[ignore = "needs Python"]
async fn the_interpreter_stays_and_printing_does_no_harm() {
    let model = r#"
import ctypes, os, sys
from helper import double
print("loading")
calls = 0
def f(x, seed):
    global calls
    calls += 1
    print(1, "é \udcff")
    ctypes.CDLL(None).printf(b"2\n")
    os.system("cat; echo 3")
    os.chdir("/")
    return {"y": double(x), "calls": calls, "seed": seed, "rest": len(sys.stdin.read()), "note": "text"}
"#;
    let project = python(model);
    project.write("helper.py", "def double(x): return 2 * x");
    let mut slot = project.slot(&[]);
    slot.report(1.0).await;
    let report = slot.report(4.0).await;
    assert_eq!(report.result, Ok(named(&[("y", 8.0), ("calls", 2.0), ("seed", 1002.0), ("rest", 0.0)])));
    let printed = String::from_utf8_lossy(&report.stdout).into_owned();
    let mut starts: Vec<&str> = printed.lines().map(|line| &line[..1]).collect();
    starts.sort_unstable();
    assert_eq!(starts, ["1", "2", "3"]);
}

#[tokio::test]
#[ignore = "needs Python"]
async fn each_failure_has_its_reason_and_the_next_point_is_served() {
    let model = "
import os, sys
def f(x):
    if x == 1: return x / 0
    if x == 2: sys.exit(3)
    if x == 3: os.abort()
    return {4: float('nan'), 5: None, 6: 'high', 7: [1, 2]}.get(x, x)
";
    let project = python(model);
    let mut slot = project.slot(&[]);
    let message =
        slot.fails(1.0, Crash, "\n  Traceback (most recent call last):\n    File \"model.py\", line 4").await;
    assert!(message.starts_with("ZeroDivisionError: ") && !message.contains("driver"), "{message}");
    let cases = [
        (2.0, Crash, "SystemExit: 3"),
        (3.0, Crash, "was killed by SIGABRT"),
        (4.0, Output, "\"nan\" is not a finite number"),
        (5.0, Output, "`f` returned no numbers"),
        (6.0, Crash, "the function returned 'high'\n  return a number, or a dict"),
        (7.0, Crash, "the function returned [1, 2]"),
    ];
    for (x, kind, reason) in cases {
        slot.fails(x, kind, reason).await;
        assert_eq!(slot.value(50.0).await, 50.0);
    }
}

#[tokio::test]
#[ignore = "needs Python"]
async fn a_module_that_does_not_load_is_the_workers_fault() {
    let cases = [
        ("import not_installed\ndef f(x): pass", "ModuleNotFoundError: No module named 'not_installed'"),
        ("def f(x:", "SyntaxError"),
        ("def g(f): pass", "model.py has no function `f`\n  it defines: g"),
    ];
    for (model, start) in cases {
        assert!(python(model).slot(&[]).fails(1.0, Launch, start).await.starts_with(start));
    }
}

#[tokio::test]
#[ignore = "needs Python"]
async fn the_interpreter_can_be_chosen_and_the_model_may_be_in_a_package() {
    let files = [
        ("wrapper", "#!/bin/sh\necho 1; echo activated; CHOSEN=7 exec python3 \"$@\""),
        ("pack/__init__.py", ""),
        ("pack/other.py", "import os\nchosen = float(os.environ['CHOSEN'])"),
        ("pack/model.py", "from .other import chosen\ndef f(x): return chosen"),
    ];
    let project = Project::new("python = 'pack/model.py:f'\nfiles = ['pack']", &files);
    let wrapper = project.path("wrapper");
    std::fs::set_permissions(&wrapper, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    assert_eq!(
        project.slot(&[&format!("simulation.interpreter='{}'", wrapper.display())]).value(1.0).await,
        7.0
    );
    project.slot(&["simulation.interpreter=python0"]).fails(1.0, Launch, "cannot start python0").await;
}

#[tokio::test]
#[ignore = "needs Python"]
async fn outputs_may_be_read_from_a_file_that_it_writes() {
    let project = python("def f(x): print('cost', x, file=open('out', 'a'), flush=True)");
    let mut slot = project.slot(&["outputs.objective={ file = 'out', regex = 'cost (.+)', reduce = 'sum' }"]);
    assert_eq!([slot.value(1.0).await, slot.value(2.0).await], [1.0, 2.0]);
}

#[tokio::test]
#[ignore = "needs Python with numpy"]
async fn numpy_values_are_results() {
    let model = "
import numpy as np
def f(x):
    if x == 1: return np.float32(0.5)
    if x == 2: return np.array([[7]])
    return {'n': np.int64(3), 'ok': np.bool_(True), 'h': np.array([1.5, 2.5]), 'zero': np.array(4.0)}
";
    let project = python(model);
    let mut slot = project.slot(&[]);
    assert_eq!([slot.value(1.0).await, slot.value(2.0).await], [0.5, 7.0]);
    let expected = [("n", 3.0), ("ok", 1.0), ("h1", 1.5), ("h2", 2.5), ("zero", 4.0)];
    assert_eq!(slot.outputs(3.0).await, named(&expected));
}

const SOLVER: &str = "
import os, subprocess
os.mkdir('tables')
def f(x):
    os.mkdir('tables/run')
    subprocess.run(['sh', '-c', f'[ {x:g} = 7 ] || echo {x} > res.txt'])
    return float(open('res.txt').read())
";

#[tokio::test]
#[ignore = "needs Python"]
async fn a_clean_directory_has_no_files_of_earlier_points_but_keeps_what_loading_made() {
    let project = python(SOLVER);
    let mut slot = project.slot(&["simulation.clean_directory=true"]);
    assert_eq!([slot.value(1.0).await, slot.value(2.0).await], [1.0, 2.0]);
    slot.fails(7.0, Crash, "FileNotFoundError").await;
    assert!(project.lines("work/2/res.txt") == ["2.0"] && project.path("work/2/tables/run").is_dir());
}

#[tokio::test]
#[ignore = "needs Python"]
async fn a_cache_stays_with_a_warning_unless_the_job_says_that_it_is_meant() {
    let project = python(
        "def f(x):\n  print(x, file=open('cache', 'a'), flush=True)\n  return len(list(open('cache')))",
    );
    for (setting, warnings) in [("retries=0", 1), ("clean_directory=false", 0)] {
        let mut slot = project.slot(&[&format!("simulation.{setting}")]);
        assert_eq!([slot.value(1.0).await, slot.value(1.0).await], [1.0, 2.0]);
        assert_eq!(slot.runner.take_warnings().len(), warnings);
    }
}
