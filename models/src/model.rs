//! What every built-in simulation offers.

use std::io;
use std::path::PathBuf;

use orebody_shared::catalog::{Description, OptionError, Structure};
use orebody_shared::variable::Variable;

use crate::options::Reader;

/// A kind of simulation, before its options are known.
pub(crate) trait Builtin: Sync {
    fn name(&self) -> &'static str;
    /// One line, for the list of models.
    fn summary(&self) -> &'static str;
    /// Reads every option, then calls [`Reader::check`] before it relies on any.
    fn open(&self, options: &mut Reader) -> Result<Box<dyn Model>, OptionError>;
    /// Reads no file.
    fn describe(&self, options: &mut Reader) -> Result<Description, OptionError> {
        let model = self.open(options)?;
        Ok(Description { variables: model.variables(), outputs: model.outputs() })
    }
    /// How its outputs follow from each other and from the variables. Reads no file.
    fn structure(&self, _options: &mut Reader) -> Result<Structure, OptionError> {
        Ok(Structure::default())
    }
    /// The options that name files. A job sends those to its workers.
    fn file_options(&self) -> &'static [&'static str] {
        &[]
    }
    /// A job adds them to its own.
    fn constraints(&self) -> &'static [&'static str] {
        &[]
    }
}

/// A simulation that is ready to evaluate points.
pub(crate) trait Model {
    fn variables(&self) -> Vec<Variable>;
    fn outputs(&self) -> Vec<String>;
    /// What the variables and outputs mean, a line each.
    fn notes(&self) -> Vec<String>;
    /// `values` has one number for each element of each variable.
    fn evaluate(&self, values: &[f64]) -> Result<Evaluation, ModelError>;
    /// Adds the model's noise, if it has any. The same seed gives the same noise.
    fn disturb(&self, _outputs: &mut [f64], _seed: u64) {}
    /// Shows a point. It costs an evaluation.
    fn pictures(&self, _values: &[f64]) -> Result<Vec<Picture>, ModelError> {
        Ok(Vec::new())
    }
    /// A point's design as files for other programs: the name and the text of each.
    fn exports(&self, _values: &[f64]) -> Result<Vec<(&'static str, String)>, ModelError> {
        Ok(Vec::new())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// One word, fit for a file's name.
    pub name: String,
    pub title: String,
    /// Self-contained: it has a `viewBox`, and no script, id or outside reference. It is drawn on white.
    pub svg: String,
}

impl Picture {
    pub(crate) fn new(name: &str, title: &str, canvas: orebody_chart::Canvas) -> Self {
        Self { name: name.to_owned(), title: title.to_owned(), svg: canvas.into_document(title) }
    }
}

pub(crate) struct Evaluation {
    /// In the order of [`Model::outputs`].
    pub outputs: Vec<f64>,
    /// A fuller account, for people and for instruction files.
    pub listing: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error("{}{}", .0.message, .0.help.iter().map(|help| format!("\n  {help}")).collect::<String>())]
    Option(#[from] OptionError),
    #[error("{problem}\n  {help}")]
    Input { problem: String, help: String },
    #[error("{error}\n  at {}, line {line}", path.display())]
    InFile { error: Box<ModelError>, path: PathBuf, line: usize },
    #[error("cannot read {}: {error}", path.display())]
    Read { path: PathBuf, error: io::Error },
    #[error("cannot write {}: {error}", path.display())]
    Write { path: PathBuf, error: io::Error },
    #[error("`{0}` is not a finite number at this point")]
    NotFinite(String),
    #[error("{0}")]
    Unsolved(String),
    #[error("cannot use standard input or output: {0}")]
    Pipe(#[from] io::Error),
}

impl ModelError {
    pub(crate) fn input(problem: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Input { problem: problem.into(), help: help.into() }
    }

    /// Whether the request was at fault, and not the simulation or the machine.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Option(_) | Self::Input { .. } | Self::InFile { .. } | Self::Read { .. })
    }
}
