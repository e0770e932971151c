//! The start of a calibration: x₀ and x₀ ± h eᵢ, which is all that a first Jacobian needs (Powell 2006).
//!
//! Each step is taken from the best point so far, so the design already descends.

use serde::{Deserialize, Serialize};

use crate::parameters::composite::{DESIGN_STEP, SCATTERED};
use crate::problem::{Batch, Context, Random};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SimplexDesign {
    has_begun: bool,
    /// The axes that have been stepped along.
    issued: usize,
}

impl SimplexDesign {
    /// Offers what is left of the design. Returns the best trial, if the strategy is to fill the batch.
    pub(crate) fn offer(
        &mut self,
        context: &Context,
        batch: &mut Batch,
        random: &mut Random,
    ) -> Option<usize> {
        let (history, region) = (context.history, context.region);
        // With a small budget, the search has to make do with some of the directions at first.
        let size = region.dimension().min(usize::try_from(context.config.budget / 3).unwrap_or(usize::MAX));
        if !std::mem::replace(&mut self.has_begun, true) {
            if history.scored().len() > region.dimension() {
                self.issued = size;
            } else {
                region.admissible_from(&vec![0.5; region.dimension()], random).map(|unit| batch.offer(&unit));
            }
            // Nobody has said that the centre works, and a run that begins with only failures is given up.
            for _ in 0..if history.len() == 0 { SCATTERED.min(batch.room() / 2) } else { 0 } {
                region.admissible_from(&region.uniform(random), random).map(|unit| batch.offer(&unit));
            }
        }
        let first = (0..batch.next_trial()).next().filter(|&first| !history.has_ended(first));
        while let Some(from) = history.best().or(first).filter(|_| self.issued < size && batch.room() > 0) {
            let (mut point, axis) = (batch.unit(from).to_vec(), self.issued);
            let way = if point[axis] <= 0.5 { 1.0 } else { -1.0 };
            let moved = region.snap(axis, point[axis] + way * DESIGN_STEP);
            point[axis] = if moved == point[axis] {
                region.neighbour(axis, moved, way).unwrap_or(moved)
            } else {
                moved
            };
            region.repair(&point, random).map(|point| batch.offer(&point));
            self.issued += 1;
        }
        // An asynchronous run does not wait for the last few.
        history.best().filter(|_| batch.room() > 0 && 3 * history.told().len() >= 2 * size)
    }
}
