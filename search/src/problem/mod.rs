//! What a strategy sees: the region, the history, random numbers, and the batch that it fills.

mod batch;
mod cheap;
mod config;
pub mod findings;
mod formulas;
mod history;
mod random;
mod region;
pub(crate) mod state;
mod strategy;

pub(crate) use batch::Batch;
pub(crate) use cheap::{Cheap, Pair, output};
pub use cheap::{Cost, Dismissal, Guidance, Role, Verdict};
pub use config::{Config, Precheck};
pub(crate) use formulas::Formulas;
pub(crate) use history::{History, gain, merits, outputs};
pub(crate) use random::Random;
pub(crate) use region::{Fingerprint, Region, axes_of, fill};
pub(crate) use state::Persistent;
pub(crate) use strategy::{Context, Strategy};
