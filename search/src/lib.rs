//! Optimizes an expensive function in as few evaluations as it can.
//!
//! A [`Study`] hands out points and is told their results, in the program's own variables and outputs.
//!
//! ```
//! use orebody_search::Study;
//!
//! let mut study = Study::builder().real("x", -5.0, 5.0).real("y", -5.0, 5.0).evaluations(40).build()?;
//! while let Some(trial) = study.ask_one() {
//!     let (x, y) = (trial.real("x")?, trial.real("y")?);
//!     study.tell(trial.id(), (x - 1.0).powi(2) + (y + 2.0).powi(2))?;
//! }
//! assert!(study.best().and_then(|best| best.objective()).is_some_and(|value| value < 1e-6));
//! # Ok::<(), orebody_search::study::Error>(())
//! ```
//!
//! The [`study`] module is the whole of the API that is meant for users.

// docs/architecture.md has the order in which these rooms use each other.
mod design;
#[doc(hidden)]
pub mod driver;
mod insight;
mod linalg;
mod parameters;
mod problem;
mod released;
mod solver;
mod strategies;
pub mod study;
mod surrogate;

#[doc(hidden)]
pub use released::*;
pub use study::Study;
