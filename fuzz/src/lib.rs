//! What several fuzz targets need: a job's folder in memory, and some variables.

use std::collections::BTreeMap;
use std::io::{self, Read};

use orebody_shared::catalog::{Catalog, Description, OptionError};
use orebody_shared::scoring::Scorer;
use orebody_shared::spec::{self, Job, JobError, JobFile, JobFiles, JobSource, Options};
use orebody_shared::variable::Variable;

/// Starts a file within an input. Its name follows, to the end of the line.
const FILE_MARK: &str = "\n==> ";

#[derive(Default)]
pub struct Folder(pub BTreeMap<String, String>);

impl Folder {
    /// The input's first part is the file `first`.
    pub fn unpack(first: &str, input: &str) -> Self {
        let mut parts = input.split(FILE_MARK);
        let first = parts.next().map(|content| (first, content));
        let files = first.into_iter().chain(parts.filter_map(|part| part.split_once('\n')));
        Self(files.map(|(name, content)| (name.to_owned(), format!("{content}\n"))).collect())
    }

    /// A job that loads has to come back from the database as it was, and has to have a scorer.
    pub fn load(&self, text: &str) -> Result<Job, JobError> {
        let (file_name, default_name) = ("job.toml".to_owned(), "fuzz".to_owned());
        let source = JobSource { text: text.to_owned(), file_name, default_name, overrides: Vec::new() };
        let job = spec::load(&source, self, &AnyOptions)?.job;
        assert_eq!(serde_json::from_str::<Job>(&serde_json::to_string(&job).unwrap()).unwrap(), job);
        Scorer::for_job(&job).unwrap();
        Ok(job)
    }
}

impl JobFiles for Folder {
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>> {
        let describe = |(path, content): (&String, &String)| JobFile {
            path: path.clone(),
            hash: "0".repeat(64),
            size: content.len() as u64,
            executable: true,
        };
        let found = spec::select(&self.0.iter().map(describe).collect::<Vec<_>>(), written);
        if found.is_empty() { Err(io::ErrorKind::NotFound.into()) } else { Ok(found) }
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(self.0.get(path).ok_or(io::ErrorKind::NotFound)?.as_bytes()))
    }
}

struct AnyOptions;

impl Catalog for AnyOptions {
    fn strategy_names(&self) -> Vec<&'static str> {
        vec!["auto", "random"]
    }

    fn check_strategy(&self, _: &str, _: &Options) -> Result<(), OptionError> {
        Ok(())
    }

    fn builtin_names(&self) -> Vec<&'static str> {
        vec!["sphere"]
    }

    fn describe_builtin(&self, _: &str, _: &Options) -> Result<Description, OptionError> {
        Ok(Description { variables: variables(), outputs: vec!["objective".to_owned()] })
    }
}

/// `rate`, and the array `x` of three.
pub fn variables() -> Vec<Variable> {
    vec![Variable::real("rate", 0.0, 50.0, None), Variable::real("x", -5.0, 5.0, Some(3))]
}

/// Writing an error's message can panic too.
pub fn shown<T>(result: Result<T, impl ToString>) -> Option<T> {
    result.map_err(|error| assert!(!error.to_string().is_empty())).ok()
}

pub fn assert_finite(values: &[f64], count: usize) {
    assert!(values.len() == count && values.iter().all(|value| value.is_finite()), "{values:?}");
}
