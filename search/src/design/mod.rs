//! The points with which a search begins.

mod hypercube;
mod initial;
mod queue;
mod simplex;

pub(crate) use initial::InitialDesign;
pub(crate) use queue::HypercubeQueue;
pub(crate) use simplex::SimplexDesign;
