//! Runs a built-in simulation by itself, for a person or for a worker.

use std::fs;
use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};

use orebody_formats::number;
use orebody_shared::spec::Options;
use orebody_shared::variable::Variable;
use serde_json::{Value, json};

use crate::functions::{DIMENSION, VARIABLE};
use crate::model::{Builtin, Model, ModelError};
use crate::options::{Declared, read_from_disk};
use crate::settings::{self, Setting};
use crate::{manual, stream, values};

/// What `orebody model` was asked to do.
///
/// Without a name it lists the models, without values it describes one, and with values it evaluates them.
#[derive(Clone, Debug, Default)]
pub struct Invocation {
    pub name: Option<String>,
    /// Bare numbers, and `NAME=VALUE` for options and variables.
    pub arguments: Vec<String>,
    /// A JSON object. The input file overrides it, and the arguments override both.
    pub options: Option<String>,
    /// A file with a setting on each line.
    pub input: Option<PathBuf>,
    /// A `parameters.json`. It is read if it exists and no values are given otherwise.
    pub parameters: Option<PathBuf>,
    /// Where to write the model's listing.
    pub listing: Option<PathBuf>,
    /// The folder to write the model's pictures and exports in.
    pub output: Option<PathBuf>,
    pub stream: bool,
    pub json: bool,
}

/// Everything that was given, sorted by kind.
#[derive(Default)]
struct Given {
    options: Options,
    variables: Options,
    seed: u64,
    bare: Vec<f64>,
    settings: Vec<Setting>,
}

impl Invocation {
    pub fn run(&self, stdin: impl BufRead, mut stdout: impl Write) -> Result<(), ModelError> {
        let mut print = |text: String, json: Value, as_json: bool| {
            let text = if as_json { format!("{json}\n") } else { text };
            stdout.write_all(text.as_bytes()).map_err(ModelError::from)
        };
        let Some(name) = &self.name else {
            return print(manual::list(), manual::list_json(), self.json);
        };
        let builtin = crate::find(name)?;
        let (_, declared) = crate::open(builtin, &Options::new(), &read_from_disk)?;
        let mut given = self.gather(&declared)?;
        let parameters = self.parameters.as_deref().filter(|path| path.exists());
        let parameters = parameters.filter(|_| !self.stream && !given.has_values());
        if let Some(path) = parameters {
            let request = values::parse_request(&settings::read_text(path)?)?;
            (given.variables, given.seed) = (request.variables, request.seed);
        }
        given.infer_dimension(&declared);
        let (model, declared) = crate::open(builtin, &given.options, &read_from_disk).map_err(|error| {
            let key = error.key.clone().unwrap_or_default();
            given.blame(&key, error.into())
        })?;
        let model = model.as_ref();

        if !given.has_values() && self.stream {
            return Ok(stream::serve(model, stdin, stdout)?);
        }
        if !given.has_values() && self.listing.is_none() && self.output.is_none() {
            let page = manual::page(builtin, model, &declared);
            return print(page, manual::page_json(builtin, model, &declared), self.json);
        }
        let point = given.point(&model.variables(), &declared)?;
        if self.stream {
            let help = "leave the values out, and send them on standard input";
            return Err(ModelError::input("--stream takes options, but no values", help));
        }
        let (outputs, listing) = values::evaluate(model, &point, given.seed)?;
        if let Some(path) = &self.listing {
            write_listing(builtin, path, listing)?;
        }
        if let Some(folder) = &self.output {
            write_design(builtin, model, &point, folder)?;
        }
        print(manual::results(&outputs), json!(outputs), self.json || parameters.is_some())
    }

    fn gather(&self, declared: &[Declared]) -> Result<Given, ModelError> {
        let mut given = Given::default();
        if let Some(options) = &self.options {
            given.options = serde_json::from_str(options).map_err(|error| {
                let help = r#"write a JSON object, as in --options '{"dimension": 30}'"#;
                ModelError::input(format!("cannot read --options: {error}"), help)
            })?;
        }
        let texts: Vec<&str> =
            declared.iter().filter(|option| option.value.is_string()).map(|option| option.name).collect();
        if let Some(path) = &self.input {
            given.settings = settings::read_file(path, &texts)?;
        }
        for argument in &self.arguments {
            match number::parse(argument) {
                Ok(number) => given.bare.push(number),
                Err(_) => given.settings.push(Setting::parse(argument, &texts)?),
            }
        }
        for Setting { name, value, .. } in &given.settings {
            let is_option = declared.iter().any(|option| option.name == name);
            let kind = if is_option { &mut given.options } else { &mut given.variables };
            // Removed first, so that it moves behind whatever it overrides.
            kind.shift_remove(name);
            kind.insert(name.clone(), value.clone());
        }
        Ok(given)
    }
}

impl Given {
    fn has_values(&self) -> bool {
        !self.variables.is_empty() || !self.bare.is_empty()
    }

    /// A test function takes its dimension from the point, unless it is given.
    fn infer_dimension(&mut self, declared: &[Declared]) {
        let listed = self.variables.get(VARIABLE).and_then(Value::as_array).map(Vec::len);
        let count = listed.unwrap_or(self.bare.len());
        if count > 0 && declared.iter().any(|option| option.name == DIMENSION) {
            self.options.entry(DIMENSION).or_insert(count.into());
        }
    }

    /// Bare numbers come first, and named values override them.
    fn point(&self, variables: &[Variable], declared: &[Declared]) -> Result<Vec<f64>, ModelError> {
        let mut point = values::Draft::new(variables);
        point.set_all(&self.bare)?;
        for (name, value) in &self.variables {
            let options = declared.iter().map(|option| option.name);
            point.set(name, value, options).map_err(|error| self.blame(name, error))?;
        }
        point.finish()
    }

    fn blame(&self, name: &str, error: ModelError) -> ModelError {
        match self.settings.iter().rfind(|setting| setting.name == name) {
            Some(setting) => setting.blame(error),
            None => error,
        }
    }
}

fn write_design(
    builtin: &dyn Builtin,
    model: &dyn Model,
    point: &[f64],
    folder: &Path,
) -> Result<(), ModelError> {
    let pictures = model.pictures(point)?.into_iter().map(|picture| (picture.name + ".svg", picture.svg));
    let exports = model.exports(point)?.into_iter().map(|(name, text)| (name.to_owned(), text));
    let files: Vec<(String, String)> = pictures.chain(exports).collect();
    if files.is_empty() {
        return Err(ModelError::input(
            format!("`{}` draws no pictures", builtin.name()),
            "leave out --output",
        ));
    }
    fs::create_dir_all(folder).map_err(|error| ModelError::Write { path: folder.to_owned(), error })?;
    files.into_iter().try_for_each(|(name, text)| {
        let path = folder.join(name);
        fs::write(&path, text).map_err(|error| ModelError::Write { path, error })
    })
}

fn write_listing(builtin: &dyn Builtin, path: &Path, listing: Option<String>) -> Result<(), ModelError> {
    let listing = listing.ok_or_else(|| {
        ModelError::input(format!("`{}` writes no listing", builtin.name()), "leave out --listing")
    })?;
    fs::write(path, listing).map_err(|error| ModelError::Write { path: path.to_owned(), error })
}
