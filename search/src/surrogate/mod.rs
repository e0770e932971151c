//! Models of the results so far.
//!
//! `rbf` interpolates a whole run in the unit cube's own distances. `gp` models the points near a centre, in a
//! metric that it learns: it follows narrow valleys, smooths noise, and knows how far it can be trusted.

mod embedding;
pub(crate) mod gp;
mod rbf;
pub(crate) mod transform;

pub(crate) use embedding::Embedding;
pub(crate) use rbf::{Fit, Prediction, Surrogate, subset};
