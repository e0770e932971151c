//! The start of a surrogate search: a space-filling design, until there are results to go by.
//!
//! As in Krityakierne (2014, §3.4.3), the design is a symmetric Latin hypercube of 2(d + 1) points, or a
//! plain one of d + 1 in many dimensions, rounded up to whole rounds. Beyond the thesis: it is planned
//! for at most half the budget, and the points that a job gives take the place of as many of its own.

use serde::{Deserialize, Serialize};

use super::hypercube::spanning_hypercube;
use crate::problem::{Batch, Context, Random};

const MOST_DIMENSIONS_FOR_SYMMETRY: usize = 100;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct InitialDesign {
    plan: Option<Plan>,
    /// Set when the first guided point is chosen.
    end: Option<End>,
    #[serde(skip)]
    points: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    /// The decision whose random numbers make the design.
    decision: u64,
    symmetric: bool,
    size: usize,
    issued: usize,
    /// An asynchronous run goes on with random points until this many have ended.
    results_needed: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct End {
    trial: usize,
    proposed: usize,
}

impl InitialDesign {
    /// Offers what is left of the design. Returns the best trial, if the strategy is to fill the batch.
    pub(crate) fn offer(
        &mut self,
        context: &Context,
        batch: &mut Batch,
        random: &mut Random,
    ) -> Option<usize> {
        let plan = self.plan.get_or_insert_with(|| Plan::new(context, batch.room()));
        while plan.issued < plan.size && batch.room() > 0 {
            if self.points.is_empty() {
                self.points = plan.draw(context);
            }
            // A point that stays inadmissible, or repeats another, makes way for the next.
            if let Some(unit) = context.region.admissible_from(&self.points[plan.issued], random) {
                batch.offer(&unit);
            }
            plan.issued += 1;
        }
        let ready = batch.room() > 0 && context.history.told().len() >= plan.results_needed;
        let best = context.history.best().filter(|_| ready)?;
        self.end.get_or_insert(End { trial: batch.next_trial(), proposed: batch.proposed() });
        self.points = Vec::new();
        Some(best)
    }

    /// Whether a trial came after the initial design.
    pub(crate) fn precedes(&self, trial: usize) -> bool {
        self.end.is_some_and(|end| trial >= end.trial)
    }

    /// The chance that a candidate changes any one coordinate (equations 3.2.1 and 4.3.1). It falls from
    /// 20 coordinates' worth at the end of the initial design to none at the end of the budget.
    pub(crate) fn perturbation_probability(&self, context: &Context, batch: &Batch) -> f64 {
        (20.0 / context.region.dimension() as f64).min(1.0) * self.remaining(context, batch)
    }

    /// The share of the budget after the initial design that is left, on a logarithmic scale.
    pub(crate) fn remaining(&self, context: &Context, batch: &Batch) -> f64 {
        let opened = self.end.map_or(0, |end| end.proposed) as f64;
        let (spent, allowed) = (batch.proposed() as f64 - opened, context.config.budget as f64 - opened);
        let progress = libm::log(spent.max(0.0) + 1.0) / libm::log(allowed.max(2.0));
        (1.0 - progress).max(0.0)
    }
}

impl Plan {
    fn new(context: &Context, wanted: usize) -> Self {
        let (dimension, history) = (context.region.dimension(), context.history);
        let half_budget = usize::try_from(context.config.budget / 2).unwrap_or(usize::MAX);
        let symmetric = dimension <= MOST_DIMENSIONS_FOR_SYMMETRY && 2 * (dimension + 1) <= half_budget;
        let full = if symmetric { 2 * (dimension + 1) } else { (dimension + 1).min(half_budget).max(1) };
        let missing = full.saturating_sub(history.usable());
        let size = match context.config.batch {
            _ if missing == 0 => 0,
            Some(_) => wanted + missing.saturating_sub(wanted).next_multiple_of(context.slots),
            None => missing.max(wanted),
        };
        Self {
            decision: context.decision,
            symmetric,
            size,
            issued: 0,
            results_needed: full.min(dimension + 1),
        }
    }

    fn draw(&self, context: &Context) -> Vec<Vec<f64>> {
        let mut random = Random::for_design(context.config.seed, self.decision);
        spanning_hypercube(self.size, self.symmetric, context.region, &mut random)
    }
}
