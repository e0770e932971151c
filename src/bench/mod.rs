//! Benchmarks of jobs × strategies × batches × seeds, carried out as ordinary runs.

mod fronts;
mod lists;
mod plan;
mod pool;
mod progress;
mod results;
mod timeline;

pub(crate) use plan::{Plan, PlanArguments};
pub(crate) use pool::Pool;
pub(crate) use results::ResultsFile;
