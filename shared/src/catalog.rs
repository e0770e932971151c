//! What a job file can name but this crate cannot know: strategies and built-in simulations.

use std::io;

use crate::spec::Options;
use crate::variable::Variable;

/// Gives the content of a file that an option names, such as the road's terrain.
pub type ReadFile<'a> = &'a dyn Fn(&str) -> io::Result<Vec<u8>>;

pub trait Catalog {
    fn strategy_names(&self) -> Vec<&'static str>;
    fn check_strategy(&self, name: &str, options: &Options) -> Result<(), OptionError>;
    /// A warning, if the strategy can learn nothing within the budget. Its options have been checked.
    fn doubt_budget(&self, _strategy: &str, _options: &Options, _budget: u64) -> Option<OptionError> {
        None
    }
    fn uses_cheap_model(&self, _strategy: &str) -> bool {
        true
    }
    /// Whether the strategy can take several objectives.
    fn finds_fronts(&self, _strategy: &str) -> bool {
        true
    }
    fn builtin_names(&self) -> Vec<&'static str>;
    fn describe_builtin(&self, name: &str, options: &Options) -> Result<Description, OptionError>;
    /// What every job with this built-in has to meet, besides its own `constraints`.
    fn builtin_constraints(&self, _name: &str) -> &'static [&'static str] {
        &[]
    }
    /// How the built-in's outputs follow from each other. Its options have been checked.
    fn builtin_structure(&self, _name: &str, _options: &Options) -> Structure {
        Structure::default()
    }
    /// The built-in's options that name files.
    fn builtin_file_options(&self, _name: &str) -> &'static [&'static str] {
        &[]
    }
    /// Checks those files against the options, which have been checked by themselves.
    fn check_builtin_files(
        &self,
        _name: &str,
        _options: &Options,
        _read: ReadFile,
    ) -> Result<(), OptionError> {
        Ok(())
    }
}

/// What a built-in simulation brings to a job.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub variables: Vec<Variable>,
    pub outputs: Vec<String>,
}

/// What a built-in simulation tells the search, so that it can model the smooth parts of an output.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// Outputs, each with an expression that equals it. An expression may use the names before it, so a
    /// name that is no output can stand for a part of one.
    pub outputs: Vec<(String, String)>,
    /// The built-in's own constraints, each with others that all hold just where it does.
    pub constraints: Vec<(String, Vec<String>)>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct OptionError {
    /// The option at fault, so that the message can point at its line.
    pub key: Option<String>,
    pub message: String,
    pub help: Option<String>,
}
