//! Points from which a composite trust region may start.
//!
//! Of random candidates, the half that is farthest from earlier probes and minima is kept. A model of the outputs over
//! the whole run picks the one of those with the best merit.

use serde::{Deserialize, Serialize};

use crate::linalg::squared_distance;
use crate::parameters::composite::{
    CANDIDATES, MARGIN, MOST_DIMENSIONS_TO_PROBE, PROBE_EVERY, PROBES_FOR_A_START,
};
use crate::problem::{Batch, Context, Formulas, History, Random};
use crate::strategies::auto::restart::remember;
use crate::strategies::auto::survey::far_from;
use crate::surrogate::gp::{Hyperparameters, OutputModel};

/// Limits on the time that the model takes.
const MOST_MODELLED: usize = 120;
const MOST_CONSIDERED: usize = 2000;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Probes {
    /// The latest, and those of them that may yet be a start.
    trials: Vec<usize>,
    unused: Vec<usize>,
    hyperparameters: Option<Hyperparameters>,
}

impl Probes {
    /// `None` until enough have a result.
    pub(super) fn take_best(&mut self, context: &Context) -> Option<usize> {
        let history = context.history;
        let scored: Vec<usize> =
            self.unused.iter().copied().filter(|&it| history.score(it).is_some()).collect();
        let best = scored
            .iter()
            .copied()
            .min_by_key(|&it| history.rank(it))
            .filter(|_| scored.len() >= PROBES_FOR_A_START)?;
        // With few slots no probes run beside a region, so the next start gets fresh ones.
        self.unused.retain(|&it| it != best && context.slots >= PROBE_EVERY);
        Some(best)
    }

    pub(super) fn offer(
        &mut self,
        context: &Context,
        formulas: &Formulas,
        minima: &[usize],
        count: usize,
        batch: &mut Batch,
        random: &mut Random,
    ) {
        let (history, dimension) = (context.history, context.region.dimension());
        let Some(best) = history.best().filter(|_| count > 0) else { return };
        let hyperparameters =
            self.hyperparameters.get_or_insert_with(|| Hyperparameters::for_outputs(dimension, false));
        let spread = || farthest_first(history, best, (4 * dimension + 20).min(MOST_MODELLED));
        let model = (dimension <= MOST_DIMENSIONS_TO_PROBE)
            .then(|| OutputModel::fit(context, formulas, &spread(), hyperparameters, 2))
            .flatten();
        for _ in 0..count {
            let others = [&self.trials, minima].concat();
            let candidates = far_from(context, &others, (CANDIDATES, MARGIN), batch, random);
            let far = candidates.iter().take(CANDIDATES / 2);
            let trial = batch.next_trial();
            if far
                .min_by_key(|unit| model.as_ref().map(|it| it.rank(unit)))
                .is_some_and(|unit| batch.offer(unit))
            {
                [&mut self.trials, &mut self.unused].into_iter().for_each(|trials| remember(trials, trial));
            }
        }
    }
}

/// Ended trials that are spread over the box, each the farthest from those before it (Gonzalez 1985).
fn farthest_first(history: &History, first: usize, most: usize) -> Vec<usize> {
    let latest = history.told().iter().rev().take(MOST_CONSIDERED);
    let (mut chosen, mut rest): (_, Vec<(f64, usize)>) =
        (vec![first], latest.map(|&it| (f64::MAX, it)).collect());
    while let Some(&last) = chosen.last().filter(|_| chosen.len() < most) {
        rest.iter_mut()
            .for_each(|it| it.0 = it.0.min(squared_distance(history.unit(it.1), history.unit(last))));
        let Some(&(_, next)) = rest.iter().filter(|it| it.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        chosen.push(next);
    }
    chosen
}
