mod bad_jobs;
mod calibration;
mod cheap;
mod derived;
mod files;
mod given;
mod keys;
mod objectives;
mod pest;
mod placeholders;
mod reference;
mod series;
mod variables;

use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;

use super::*;
use crate::catalog::{Catalog, Description, OptionError};

const VARIABLES: &str = "[variables]\nrate = { min = 0, max = 50 }\n";
const SIMULATION: &str = "[simulation]\ncommand = [\"echo\", \"{rate}\"]\n";

/// The real catalog lives in crates that depend on this one.
struct Names;

fn only_option(known: &str, options: &Options) -> Result<(), OptionError> {
    match options.keys().find(|key| *key != known) {
        None => Ok(()),
        Some(key) => Err(OptionError {
            key: Some(key.clone()),
            message: format!("unknown option `{key}`"),
            help: Some(format!("try `{known}`")),
        }),
    }
}

impl Catalog for Names {
    fn strategy_names(&self) -> Vec<&'static str> {
        vec!["auto", "sop"]
    }

    fn check_strategy(&self, _: &str, options: &Options) -> Result<(), OptionError> {
        only_option("candidates", options)
    }

    fn finds_fronts(&self, strategy: &str) -> bool {
        strategy == "auto"
    }

    fn builtin_names(&self) -> Vec<&'static str> {
        vec!["sphere"]
    }

    fn describe_builtin(&self, _: &str, options: &Options) -> Result<Description, OptionError> {
        only_option("dimension", options)?;
        let variables = vec![Variable::real("x", -5.0, 5.0, Some(2))];
        Ok(Description { variables, outputs: vec!["objective".into(), "radius".into()] })
    }
}

/// What a master has of a folder.
struct Uploaded<'a>(&'a [JobFile], Folder);

impl JobFiles for Uploaded<'_> {
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>> {
        Some(select(self.0, written)).filter(|files| !files.is_empty()).ok_or(io::ErrorKind::NotFound.into())
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Read + '_>> {
        if self.0.iter().any(|file| file.path == path) {
            self.1.open(path)
        } else {
            Err(io::ErrorKind::NotFound.into())
        }
    }
}

/// A user's folder, named `aquifer`.
struct Project(tempfile::TempDir);

impl Project {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap()).with("job.toml", "")
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("aquifer").join(name)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Every job that loads must load the same from its uploaded sources, and survive being stored.
    fn load_with(&self, text: impl AsRef<[u8]>, overrides: &[&str]) -> Result<LoadedJob, String> {
        let path = self.path("job.toml");
        fs::write(&path, text).unwrap();
        let overrides: Vec<String> = overrides.iter().map(|&setting| setting.to_owned()).collect();
        let source = JobSource::read(&path, &overrides).map_err(|error| error.to_string())?;
        let source = JobSource { file_name: "job.toml".into(), ..source };
        let loaded = load(&source, &Folder::beside(&path), &Names).map_err(|error| error.to_string())?;
        let again = load(&source, &Uploaded(&loaded.sources, Folder::beside(&path)), &Names).unwrap();
        assert_eq!((&again.job, &again.given), (&loaded.job, &loaded.given));
        assert_eq!(
            serde_json::from_str::<Job>(&serde_json::to_string(&loaded.job).unwrap()).unwrap(),
            loaded.job
        );
        Ok(loaded)
    }

    fn load(&self, text: &str) -> LoadedJob {
        self.load_with(text, &[]).unwrap_or_else(|error| panic!("{error}"))
    }

    fn error(&self, text: &str) -> String {
        self.load_with(text, &[]).map(|loaded| loaded.job).expect_err(text)
    }
}

fn paths(loaded: &LoadedJob) -> Vec<&str> {
    loaded.job.simulation.files.iter().map(|file| file.path.as_str()).collect()
}

/// The text that a message's carets stand under.
fn marked(message: &str) -> String {
    let lines: Vec<&str> = message.lines().collect();
    let carets = lines.iter().position(|line| line.trim_start_matches([' ', '|']).starts_with('^'));
    let carets = carets.unwrap_or_else(|| panic!("no carets in {message}"));
    lines[carets - 1]
        .chars()
        .zip(lines[carets].chars())
        .filter(|&(_, mark)| mark == '^')
        .map(|(letter, _)| letter)
        .collect()
}

#[track_caller]
fn assert_says(message: &str, at: &str, words: &str) {
    assert!(marked(message) == at && message.contains(words), "wanted {words:?} at {at:?} in\n{message}");
}
