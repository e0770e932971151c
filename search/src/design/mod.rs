//! Space-filling designs.

mod hypercube;
mod initial;
mod queue;

pub(crate) use initial::InitialDesign;
pub(crate) use queue::HypercubeQueue;
