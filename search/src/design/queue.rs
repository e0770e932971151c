//! A Latin hypercube of a size that a strategy chooses, issued over as many decisions as it takes.

use serde::{Deserialize, Serialize};

use super::hypercube::spanning_hypercube;
use crate::problem::{Batch, Context, Random};

#[derive(Serialize, Deserialize)]
pub(crate) struct HypercubeQueue {
    /// The decision whose random numbers make the design.
    decision: u64,
    size: usize,
    issued: usize,
    #[serde(skip)]
    design: Vec<Vec<f64>>,
}

impl HypercubeQueue {
    pub(crate) fn new(context: &Context, size: usize) -> Self {
        Self { decision: context.decision, size, issued: 0, design: Vec::new() }
    }

    /// The trials that there are, failed ones apart, take the place of as many of its points.
    pub(crate) fn up_to(context: &Context, size: usize) -> Self {
        Self::new(context, size.saturating_sub(context.history.usable()))
    }

    pub(crate) fn offer(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        while self.issued < self.size && batch.room() > 0 {
            if self.design.is_empty() {
                let mut random = Random::for_design(context.config.seed, self.decision);
                self.design = spanning_hypercube(self.size, false, context.region, &mut random);
            }
            if let Some(unit) = context.region.admissible_from(&self.design[self.issued], random) {
                batch.offer(&unit);
            }
            self.issued += 1;
        }
    }
}
