//! Benchmarks of jobs × strategies × batches × seeds, carried out as ordinary runs.

mod lists;
mod plan;
mod pool;
mod progress;
mod results;
mod timeline;

pub use plan::{Plan, PlanArguments};
pub use pool::Pool;
pub use results::ResultsFile;
