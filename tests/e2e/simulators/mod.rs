//! Real simulations in every protocol, and every way in which they fail.

mod check;
mod endings;
mod examples;
mod files;
mod one_shot;
mod processes;
mod python;
mod series;
mod stream;

use std::fs;
use std::io;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use orebody_master::Registry;
use orebody_shared::outcome::{FailureKind, Outputs};
use orebody_shared::space::Point;
use orebody_shared::spec::{self, Folder, Job, JobSource};
use orebody_worker::simulation::{FileCache, Report, Runner, WorkItem};
use tokio_util::sync::CancellationToken;

use crate::harness::{OREBODY, Sandbox, is_alive};

/// A job's folder. Its job has the variable `x`, and `$OUTSIDE` names a place that outlives evaluations.
struct Project(Sandbox);

impl std::ops::Deref for Project {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Project {
    /// `simulation` is the job file from the line after `[simulation]` on.
    fn new(simulation: &str, files: &[(&str, &str)]) -> Self {
        let project = Self(Sandbox::new());
        let outside = project.path(".").display().to_string();
        let start =
            format!("variables.x = {{ min = 0, max = 100 }}\n[simulation]\nenv.OUTSIDE = '{outside}'");
        project.write("job.toml", format!("{start}\n{simulation}"));
        files.iter().for_each(|(path, content)| project.write(path, content));
        project
    }

    /// Runs `script` with the point as `$1`.
    fn shell(script: &str, more: &str) -> Self {
        Self::new(&format!("command = ['sh', 'sim.sh', '{{x:g}}']\n{more}"), &[("sim.sh", script)])
    }

    fn lines(&self, name: &str) -> Vec<String> {
        self.read(name).lines().map(str::to_owned).collect()
    }

    /// `orebody check`, with its temporary directory in the project.
    fn check(&self, arguments: &[&str]) -> Command {
        self.command(&[&["check", "job.toml", "--work-dir", "work"], arguments].concat())
    }

    fn slot(&self, overrides: &[&str]) -> Slot<'_> {
        let overrides: Vec<String> = overrides.iter().map(|&change| change.to_owned()).collect();
        let path = self.path("job.toml");
        let folder = Folder::beside(&path);
        let loaded = spec::load(&JobSource::read(&path, &overrides).unwrap(), &folder, &Registry);
        let job = loaded.unwrap_or_else(|error| panic!("{error}")).job;
        let cache = FileCache::open(&self.path("work/cache")).unwrap();
        for file in &job.simulation.files {
            let mut writer = cache.writer(file).unwrap();
            io::copy(&mut fs::File::open(folder.locate(&file.path)).unwrap(), &mut writer).unwrap();
            writer.finish().unwrap();
        }
        let runner = Runner::new(OREBODY.into(), cache, self.path("work/slot"));
        Slot { project: self, runner, job, evaluated: 0, stop: CancellationToken::new() }
    }
}

/// A worker's slot, with the real binary as its supervisor.
struct Slot<'a> {
    project: &'a Project,
    runner: Runner,
    job: Job,
    evaluated: u64,
    stop: CancellationToken,
}

impl Slot<'_> {
    async fn try_at(&mut self, point: &[f64]) -> Option<Report> {
        self.evaluated += 1;
        let (id, job, point) = (self.evaluated, Arc::new(self.job.clone()), Point(point.to_vec()));
        let task =
            WorkItem { job, id, seed: 1000 + id, point, directory: self.project.path(&format!("work/{id}")) };
        self.runner.simulate(&task, &self.stop).await
    }

    async fn report(&mut self, x: f64) -> Report {
        self.try_at(&[x]).await.expect("nothing stopped it")
    }

    async fn outputs(&mut self, x: f64) -> Outputs {
        self.report(x).await.result.unwrap_or_else(|failure| panic!("{}", failure.message))
    }

    async fn value(&mut self, x: f64) -> f64 {
        self.outputs(x).await["objective"]
    }

    /// Asserts that the evaluation fails in this way, and gives the message.
    async fn fails(&mut self, x: f64, kind: FailureKind, reason: &str) -> String {
        let failure = self.report(x).await.result.expect_err(reason);
        assert!(failure.kind == kind && failure.message.contains(reason), "{reason}: {failure:?}");
        failure.message
    }
}

fn named(outputs: &[(&str, f64)]) -> Outputs {
    outputs.iter().map(|&(name, value)| (name.to_owned(), value)).collect()
}

/// Waits without holding up the evaluation that shares this thread.
async fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(60), "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

fn signal(pid: &str, signal: nix::sys::signal::Signal) {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid.parse().unwrap()), signal).unwrap();
}

fn is_running(pid: &str) -> bool {
    is_alive(pid.parse().unwrap())
}
