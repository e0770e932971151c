//! When a trust region takes the small bumps of a function for noise, and follows the trend beneath them.
//!
//! Otherwise it would settle in the first lucky dimple. It does so once, and leaves time to descend exactly.

use serde::{Deserialize, Serialize};

use crate::parameters::smoothing::{LATEST_END, LATEST_START, PATIENCE};
use crate::problem::Context;
use crate::surrogate::gp::Hyperparameters;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Smoothing {
    NotYet,
    Under {
        lost: usize,
    },
    Over,
    /// The job says that its results are noisy.
    Always,
}

impl Smoothing {
    pub(super) fn is_on(self) -> bool {
        matches!(self, Self::Under { .. } | Self::Always)
    }

    /// After a round, in which `lost` results showed no trend. `born` is how many points had been proposed
    /// when the trust region began.
    pub(super) fn next(
        self,
        context: &Context,
        hyperparameters: &Hyperparameters,
        lost: usize,
        born: usize,
    ) -> Self {
        let left = (context.config.budget as f64 - born as f64).max(1.0);
        let progress = context.history.proposed().saturating_sub(born) as f64 / left;
        match self {
            Self::NotYet if hyperparameters.are_bumpy() && progress < LATEST_START => Self::Under { lost: 0 },
            Self::Under { lost } if progress > LATEST_END || lost > PATIENCE * context.region.dimension() => {
                Self::Over
            }
            Self::Under { lost: earlier } => Self::Under { lost: earlier + lost },
            _ => self,
        }
    }
}
