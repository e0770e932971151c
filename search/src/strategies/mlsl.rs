//! `mlsl`: Rinnooy Kan and Timmer's multi-level single linkage (Krityakierne 2014, Algorithm 2.3).
//!
//! Each iteration simulates uniform points, and applies the rule in `linkage` to the best of all so far.

use orebody_shared::options::Reader;

use super::linkage::{Linkage, Rules};
use crate::problem::findings::Findings;
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy};

/// The defaults are those of Table 2.1.
pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let about_samples = "the uniform points that each iteration simulates";
    let about_fraction = "the best share of those points, from which searches may start";
    Box::new(Mlsl {
        samples: options
            .count_or("samples", "10 d", 1..=1_000_000, about_samples)
            .unwrap_or(10 * config.space.dimension()),
        fraction: options.number("fraction", 0.2, 1e-6..=1.0, about_fraction),
        rules: Rules::new(options),
        state: Linkage::default(),
    })
}

struct Mlsl {
    rules: Rules,
    samples: usize,
    fraction: f64,
    state: Linkage,
}

impl Strategy for Mlsl {
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let (rules, linkage) = (self.rules, &mut self.state);
        linkage.carry_on(rules, context, batch);
        if linkage.has_results_of(self.samples) {
            let reduced = (self.fraction * linkage.ended as f64).ceil() as usize;
            linkage.choose_starts(rules, context, reduced, linkage.ended);
        }
        linkage.launch(rules, context, batch);
        while batch.room() > 0 && linkage.sample(context, batch, random) {}
    }

    fn findings(&mut self, history: &History) -> Option<Findings> {
        self.state.findings(history)
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}
