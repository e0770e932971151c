//! Runs a job's simulation here, as a worker would, for `check` and `advise`.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use orebody_shared::spec::{Folder, Job, JobFile, is_contained};
use orebody_worker::simulation::{FileCache, Runner};
use tokio_util::sync::CancellationToken;

use crate::error::CommandError;
use crate::process;

/// Where a job's files were read from. One from outside its folder has another path at a worker.
pub(crate) struct Originals<'a> {
    pub folder: &'a Folder,
    path_by_hash: HashMap<&'a str, &'a str>,
}

impl<'a> Originals<'a> {
    pub(crate) fn new(folder: &'a Folder, sources: &'a [JobFile]) -> Self {
        Self { folder, path_by_hash: sources.iter().map(|file| (&*file.hash, &*file.path)).collect() }
    }

    /// A runner in `work` that has the job's files.
    pub(crate) fn runner(
        &self,
        job: &Job,
        work: &Path,
        stop: &CancellationToken,
    ) -> Result<Runner, CommandError> {
        let place = work.join("cache");
        let cache = FileCache::open(&place).map_err(CommandError::failed)?;
        for file in job.simulation.files.iter().take_while(|_| !stop.is_cancelled()) {
            let copy = || {
                let mut writer = cache.writer(file)?;
                io::copy(
                    &mut io::BufReader::with_capacity(1 << 20, File::open(self.locate(file))?),
                    &mut writer,
                )?;
                writer.finish()
            };
            copy().map_err(|cause| {
                let (path, place) = (&file.path, place.display());
                CommandError::Failed(format!(
                    "cannot copy {path} to {place}: {cause}\n  name another place with --work-dir"
                ))
            })?;
        }
        Ok(Runner::new(process::program()?, cache, work.to_owned()))
    }

    fn locate(&self, file: &JobFile) -> PathBuf {
        self.folder.locate(self.path_by_hash.get(&*file.hash).copied().unwrap_or(&file.path))
    }

    /// A file beside the job that is not sent, and that the simulation says it cannot find.
    pub(crate) fn missed_by<'t>(&self, job: &Job, output: &'t str) -> Option<&'t str> {
        const COMPLAINTS: [&str; 6] =
            ["no such", "not found", "not exist", "not open", "n't open", "to open"];
        let is_complaint = |line: &&str| COMPLAINTS.iter().any(|words| line.to_lowercase().contains(words));
        let is_in_name = |letter: char| letter.is_alphanumeric() || "._-+/".contains(letter);
        let words = output
            .lines()
            .filter(is_complaint)
            .flat_map(|line| line.split(move |letter| !is_in_name(letter)));
        // The simulation may give the whole path that it tried.
        let tails = |word: &'t str| word.match_indices('/').map(move |(at, _)| &word[at + 1..]).chain([word]);
        let simulation = &job.simulation;
        let is_there = |path: &str| {
            simulation.files.iter().any(|file| file.path == path)
                || simulation.templates.values().any(|it| it == path)
        };
        let paths = words.map(|word| word.trim_start_matches("./").trim_end_matches('.'));
        paths
            .filter(|word| !tails(word).any(is_there))
            .flat_map(tails)
            .find(|path| is_contained(path) && self.folder.locate(path).is_file())
    }
}
