//! What is worked out once for a job, and then used for each of its points.

use std::collections::HashSet;
use std::sync::Arc;

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::space::Space;
use orebody_shared::spec::{Job, JobFile, Program, Protocol, is_contained};

use super::cache::FileCache;
use super::command;
use super::outputs::Readers;
use super::success::Criteria;

pub(super) struct Plan {
    job: Arc<Job>,
    pub cache: FileCache,
    pub space: Space,
    /// The files that are copied to where the simulation runs.
    pub inputs: Vec<JobFile>,
    /// The job's files that have an output's name. They are left out, so that they cannot pass for results.
    pub stale: Vec<String>,
    pub templates: Vec<Template>,
    pub readers: Readers,
    pub criteria: Criteria,
    /// The files that a successful simulation writes.
    pub results: Vec<String>,
}

pub(super) struct Template {
    pub source: String,
    pub content: Vec<u8>,
    pub target: String,
    pub executable: bool,
}

impl Plan {
    pub(super) fn new(job: Arc<Job>, cache: FileCache) -> Result<Self, Failure> {
        let simulation = &job.simulation;
        let load = |path: &str| load(&job, &cache, path);
        let readers = Readers::new(simulation, |path| Ok(load(path)?.0))?;
        let criteria = Criteria::new(&simulation.success)?;
        let paths = simulation.files.iter().map(|file| file.path.as_str());
        let targets = simulation.templates.values().map(String::as_str);
        if let Some(path) = paths
            .chain(targets)
            .chain(readers.files())
            .chain(criteria.files())
            .find(|path| !is_contained(path))
        {
            return Err(unusable(format!(
                "the job names {path}, which is outside the evaluation's directory"
            )));
        }

        // A filled template may be the program, and few think of giving a template a run bit.
        let programs: Vec<String> = command::own_programs(simulation).map(normal).collect();
        let runs = |path: &str| programs.contains(&normal(path));
        let mut templates = Vec::new();
        for (source, target) in &simulation.templates {
            let (content, executable) = load(source)?;
            let (source, target, executable) = (source.clone(), target.clone(), executable || runs(target));
            templates.push(Template { source, content, target, executable });
        }

        let dakota = matches!(simulation.program, Program::Command { protocol: Protocol::Dakota { .. }, .. });
        let results = dakota.then_some(command::DAKOTA_RESULTS);
        let mut results: Vec<String> =
            readers.files().chain(results).chain(criteria.required_files()).map(normal).collect();
        results.sort_unstable();
        results.dedup();
        let outputs: HashSet<String> = results.iter().cloned().chain(criteria.files().map(normal)).collect();
        let filled: HashSet<String> = templates.iter().map(|template| normal(&template.target)).collect();
        let (mut inputs, mut stale) = (Vec::new(), Vec::new());
        for file in simulation.files.iter().filter(|file| !filled.contains(&normal(&file.path))) {
            if outputs.contains(&normal(&file.path)) {
                stale.push(normal(&file.path));
            } else {
                inputs.push(file.clone());
            }
        }
        Ok(Self { space: job.space(), job, cache, inputs, stale, templates, readers, criteria, results })
    }

    /// The files that are read after a simulation, if it writes them.
    pub(super) fn read_files(&self) -> impl Iterator<Item = &str> {
        self.readers.files().chain(self.criteria.files())
    }

    pub(super) fn serves(&self, job: &Arc<Job>) -> bool {
        Arc::ptr_eq(&self.job, job)
            || (self.job.simulation == job.simulation && self.job.variables == job.variables)
    }
}

/// One spelling for each relative path.
pub(super) fn normal(path: &str) -> String {
    path.split('/').filter(|part| !matches!(*part, "" | ".")).collect::<Vec<&str>>().join("/")
}

/// A job that this worker cannot run at any point.
pub(super) fn unusable(message: String) -> Failure {
    Failure::new(FailureKind::Launch, message)
}

/// The content of one of the job's files, and its run bit.
fn load(job: &Job, cache: &FileCache, path: &str) -> Result<(Vec<u8>, bool), Failure> {
    let wanted = normal(path);
    let file = job.simulation.files.iter().find(|file| normal(&file.path) == wanted);
    let file = file.ok_or_else(|| unusable(format!("{path} is not among the job's files")))?;
    let content = cache.locate(file).and_then(std::fs::read);
    let content =
        content.map_err(|error| Failure::of_worker(format!("cannot read its copy of {path}: {error}")))?;
    Ok((content, file.executable))
}
