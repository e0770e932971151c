//! Gaussian processes (Rasmussen and Williams 2006). There is one [`Process`], and the models here differ in
//! their kernel and in how they choose it.

mod classifier;
mod constraints;
mod kernel;
mod learning;
mod local;
mod marginal;
mod metric;
mod ordinary;
mod outputs;
mod process;
mod regression;

pub(crate) use constraints::ConstraintGroup;
pub(crate) use local::{LocalModels, by_distance};
pub(crate) use marginal::Marginal;
pub(crate) use ordinary::{Kriging, LengthScales, Site};
pub(crate) use outputs::OutputModel;
pub(crate) use regression::{Hyperparameters, Regression, TrainingSet};
