//! A directory to work in, and real processes that end with the test.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const OREBODY: &str = env!("CARGO_BIN_EXE_orebody");

/// Only a test that fails ever waits this long.
const PATIENCE: Duration = Duration::from_secs(240);

#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(
            (began.elapsed() / 10).clamp(Duration::from_millis(5), Duration::from_millis(200)),
        );
    }
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// A file of the repository, such as an example.
pub(crate) fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A zombie does not count.
pub(crate) fn is_alive(pid: u32) -> bool {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    stat.rsplit_once(") ").is_some_and(|(_, rest)| !rest.starts_with(['Z', 'X']))
}

/// Commands run in it, so their `--dir` is its `orebody-runs`.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// An executable shell script.
    pub(crate) fn script(&self, name: &str, body: &str) {
        self.write(name, format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// Empty if there is no such file.
    pub(crate) fn read(&self, name: &str) -> String {
        read_lossy(&self.path(name))
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(OREBODY);
        command.args(arguments).current_dir(self.0.path()).env_remove("OREBODY_DIR");
        command
    }

    pub(crate) fn spawn(&self, arguments: &[&str]) -> Process {
        Process::start(&mut self.command(arguments))
    }

    #[track_caller]
    pub(crate) fn run(&self, arguments: &[&str]) -> Ended {
        self.spawn(arguments).wait()
    }

    /// Must exit with 0.
    #[track_caller]
    pub(crate) fn ok(&self, arguments: &[&str]) -> Ended {
        self.run(arguments).with_code(0)
    }

    /// Adds `--json`, and must exit with 0.
    #[track_caller]
    pub(crate) fn json(&self, arguments: &[&str]) -> Value {
        self.ok(&[arguments, &["--json"]].concat()).json()
    }

    /// Must exit with `code`. Gives stderr.
    #[track_caller]
    pub(crate) fn fails(&self, code: i32, arguments: &[&str]) -> String {
        self.run(arguments).with_code(code).stderr
    }

    #[track_caller]
    pub(crate) fn export(&self, run: &str) -> Vec<Value> {
        let lines = self.ok(&["export", run, "--format", "jsonl"]).stdout;
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// On loopback. It is listening when this returns.
    pub(crate) fn master(&self, arguments: &[&str]) -> Process {
        let mut master = self.spawn(&[&["master", "--listen", "127.0.0.1"], arguments].concat());
        master.wait_for_log("listening at");
        master
    }

    /// With a work directory of its own, `NAME-work`. It has connected when this returns.
    pub(crate) fn worker(&self, name: &str, slots: u32, arguments: &[&str]) -> Process {
        let mut worker = Process::start(&mut self.worker_command(name, slots, arguments));
        worker.wait_for_log("connected to the master");
        worker
    }

    pub(crate) fn worker_command(&self, name: &str, slots: u32, arguments: &[&str]) -> Command {
        let (slots, work_dir) = (slots.to_string(), format!("{name}-work"));
        let mut command =
            self.command(&["worker", "--name", name, "--slots", &slots, "--work-dir", &work_dir]);
        command.args(arguments).env("NODE", name);
        command
    }
}

fn read_lossy(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// Killed when it is dropped. A test that fails shows what it wrote.
pub(crate) struct Process {
    child: Child,
    description: String,
    logs: TempDir,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        let logs = tempfile::tempdir().unwrap();
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(logs.path().join(name)).unwrap());
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn().unwrap();
        Self { child, description: format!("{:?}", command.get_args().collect::<Vec<_>>()), logs }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn stdout(&self) -> String {
        read_lossy(&self.logs.path().join("stdout"))
    }

    pub(crate) fn stderr(&self) -> String {
        read_lossy(&self.logs.path().join("stderr"))
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub(crate) fn wait_for_log(&mut self, part: &str) {
        wait_until(&format!("`{part}` from {}", self.description), || {
            let was_running = self.is_running();
            let is_there = self.stderr().contains(part);
            assert!(is_there || was_running, "it ended without `{part}`");
            is_there
        });
    }

    pub(crate) fn signal(&mut self, signal: Signal) {
        assert!(self.is_running(), "{} has ended", self.description);
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// SIGKILL. It is gone when this returns.
    pub(crate) fn kill(self) {}

    #[track_caller]
    pub(crate) fn wait(mut self) -> Ended {
        let status = wait_for(&format!("the end of {}", self.description), || self.child.try_wait().unwrap());
        Ended { code: status.code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- {}\n{}", self.description, self.stderr());
        }
    }
}

#[derive(Debug)]
pub(crate) struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub(crate) fn with_code(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|cause| panic!("{cause} in:\n{}", self.stdout))
    }
}
