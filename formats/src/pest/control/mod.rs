//! PEST control files: what they say of the problem, without the settings of PEST's own algorithms.
//!
//! This follows chapter 4 of the PEST++ users' manual, with its keyword sections and external tables.

mod equation;
mod external;
mod parser;
#[cfg(test)]
mod tests;

use std::io::{self, Read};

pub use self::equation::{Equation, Term};
use self::parser::Parser;
use crate::table::TableError;

/// All that is read of a control file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Case {
    pub control: Control,
    /// For each parameter, in lower case.
    pub parameter_groups: Vec<String>,
    /// For each observation: its `greater_than` and `less_than` in an external table.
    pub bounds: Vec<[Option<f64>; 2]>,
    pub equations: Vec<Equation>,
    /// The `++` options and the control data's keywords, in lower case, with their values as written.
    pub settings: Vec<(String, String)>,
    /// `WFINIT`.
    pub regularization_weight: Option<f64>,
    /// Whether some parameter's `DERCOM` names a command after the first.
    pub has_derivative_commands: bool,
}

impl Case {
    pub fn parse(text: &str, open: OpenExternal<'_>) -> Result<Self, ControlError> {
        let mut parser = Parser::run(text, open)?;
        if let Some(error) = parser.unread_equations.take() {
            return Err(error);
        }
        for (line, text) in &parser.equations {
            let equation = equation::parse(text, |name| Some(parser.parameters.get(name)?.0));
            parser.case.equations.push(equation.map_err(|problem| ControlError { line: *line, problem })?);
        }
        Ok(parser.case)
    }

    /// The value of an option that goes by any of these names.
    pub fn setting(&self, names: &[&str]) -> Option<&str> {
        self.settings.iter().rfind(|(key, _)| names.contains(&key.as_str())).map(|(_, value)| value.as_str())
    }

    /// The same as a list, in lower case.
    pub fn words(&self, names: &[&str]) -> Vec<String> {
        let value = self.setting(names).unwrap_or_default().to_lowercase().replace(',', " ");
        value.split_whitespace().map(str::to_owned).collect()
    }
}

/// The parameters, the observations and the model.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Control {
    /// `PESTMODE` in lower case, if it is given.
    pub mode: Option<String>,
    pub parameters: Vec<Parameter>,
    pub observations: Vec<Observation>,
    pub commands: Vec<String>,
    /// Each template, with the file that it fills.
    pub templates: Vec<(String, String)>,
    /// Each instruction file, with the output that it reads.
    pub instructions: Vec<(String, String)>,
    /// Observation groups that name a covariance matrix.
    pub correlated_groups: Vec<String>,
    /// The sections that were passed over, in lower case.
    pub other_sections: Vec<String>,
    /// The names of PEST++'s `++` options.
    pub options: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub transform: Transform,
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// The model sees `value * scale + offset`.
    pub scale: f64,
    pub offset: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    None,
    Log,
    Fixed,
    /// To the parameter at this position, which is not tied itself.
    Tied(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub name: String,
    pub value: f64,
    pub weight: f64,
    pub group: String,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct ControlError {
    /// From 1.
    pub line: usize,
    pub problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("a PEST control file starts with `pcf`")]
    Header,
    #[error("this line should have {0}")]
    Items(&'static str),
    #[error("\"{0}\" is not a finite number")]
    Number(String),
    #[error("`{0}` is none of none, log, fixed and tied")]
    Transform(String),
    #[error("`{0}` is named twice; names ignore case")]
    Repeated(String),
    #[error("`{0}` is tied, but to no parameter that is adjustable or fixed")]
    Tie(String),
    #[error("the file has no {0}")]
    Lacks(&'static str),
    #[error("{0}: {1}")]
    External(String, TableError),
}

/// Opens an external table, whose path is relative to the control file.
pub type OpenExternal<'a> = &'a dyn Fn(&str) -> io::Result<Box<dyn Read + 'a>>;

impl Control {
    pub fn parse(text: &str, open: OpenExternal<'_>) -> Result<Self, ControlError> {
        Parser::run(text, open).map(|parser| parser.case.control)
    }
}
