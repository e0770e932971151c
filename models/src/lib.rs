//! Built-in simulations: a groundwater clean-up, a road design, and test functions.
//!
//! A new model is one file and one line in [`BUILTINS`].

mod functions;
mod groundwater;
mod manual;
mod model;
mod road;
mod settings;
mod standalone;
mod stream;
mod values;

pub use orebody_shared::catalog::ReadFile;
use orebody_shared::catalog::{Description, OptionError, Structure};
use orebody_shared::options::{self, Declared, Reader};
use orebody_shared::outcome::Outputs;
use orebody_shared::spec::Options;
use orebody_shared::suggest;

use crate::model::{Builtin, Model};
pub use crate::model::{ModelError, Picture};
pub use crate::standalone::Invocation;

const BUILTINS: &[&dyn Builtin] = &[
    &groundwater::Groundwater,
    &road::Road,
    &functions::scalable::ACKLEY,
    &functions::scalable::GRIEWANK,
    &functions::scalable::LEVY,
    &functions::scalable::MICHALEWICZ,
    &functions::scalable::RASTRIGIN,
    &functions::scalable::ROSENBROCK,
    &functions::scalable::SCHWEFEL,
    &functions::scalable::SPHERE,
    &functions::restarts::CENTERED_SINUSOIDAL,
    &functions::restarts::DISCRETE_SINUSOIDAL,
    &functions::restarts::ELLIPSOID,
    &functions::restarts::SHIFTED_SINUSOIDAL,
    &functions::restarts::STYBLINSKI_TANG,
    &functions::restarts::ZAKHAROV,
    &functions::small::BRANIN,
    &functions::small::GOLDSTEIN_PRICE,
    &functions::small::HARTMANN3,
    &functions::small::HARTMANN6,
    &functions::small::SHEKEL5,
    &functions::small::SHEKEL7,
    &functions::small::SHEKEL10,
    &functions::small::SQUARE_WAVY,
    &functions::small::WAVY,
];

pub fn names() -> Vec<&'static str> {
    BUILTINS.iter().map(|builtin| builtin.name()).collect()
}

/// Checks a model's options, and gives the variables and outputs that it has with them.
pub fn describe(name: &str, options: &Options) -> Result<Description, OptionError> {
    let builtin = find(name)?;
    builtin.describe(&mut Reader::new(builtin.name(), options))
}

/// The constraints on its outputs that a model brings to a job.
pub fn constraints(name: &str) -> &'static [&'static str] {
    find(name).map(|builtin| builtin.constraints()).unwrap_or_default()
}

/// The formulas behind a model's outputs, for a search that models their parts.
#[doc(hidden)]
pub fn structure(name: &str, options: &Options) -> Structure {
    let structure = |builtin: &dyn Builtin| builtin.structure(&mut Reader::new(builtin.name(), options));
    find(name).and_then(structure).unwrap_or_default()
}

/// A model's options that name files.
pub fn file_options(name: &str) -> &'static [&'static str] {
    find(name).map(|builtin| builtin.file_options()).unwrap_or_default()
}

/// Checks that the model can work with the files that its options name.
pub fn check_files(name: &str, options: &Options, read_file: ReadFile) -> Result<(), OptionError> {
    if file_options(name).is_empty() { Ok(()) } else { open(find(name)?, options, read_file).map(drop) }
}

/// A model as a function of a point's values and an evaluation's seed, for use without a worker.
pub fn simulator(
    name: &str,
    options: &Options,
) -> Result<impl Fn(&[f64], u64) -> Result<Outputs, ModelError> + use<>, OptionError> {
    let (model, _) = open(find(name)?, options, &options::read_from_disk)?;
    let count = values::count(model.as_ref());
    Ok(move |point: &[f64], seed| {
        values::check_count(count, point)?;
        values::evaluate(model.as_ref(), point, seed).map(|(outputs, _)| outputs)
    })
}

/// A model's pictures of a point; none if it draws none. It costs an evaluation.
///
/// `read_file` is asked for the files that the options name. A job has them in `simulation.files`, by those paths.
pub fn pictures(
    name: &str,
    options: &Options,
    point: &[f64],
    read_file: ReadFile,
) -> Result<Vec<Picture>, ModelError> {
    let (model, _) = open(find(name)?, options, read_file)?;
    values::check_count(values::count(model.as_ref()), point)?;
    model.pictures(point)
}

fn find(name: &str) -> Result<&'static dyn Builtin, OptionError> {
    BUILTINS.iter().copied().find(|builtin| builtin.name() == name).ok_or_else(|| OptionError {
        key: None,
        message: format!("there is no built-in simulation `{name}`"),
        help: Some(suggest::help(name, names())),
    })
}

fn open(
    builtin: &dyn Builtin,
    options: &Options,
    read_file: ReadFile,
) -> Result<(Box<dyn Model>, Vec<Declared>), OptionError> {
    let mut reader = Reader::new(builtin.name(), options).with_files(read_file);
    let model = builtin.open(&mut reader)?;
    Ok((model, reader.into_declared()))
}
