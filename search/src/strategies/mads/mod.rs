//! `mads`: Audet and Dennis's mesh adaptive direct search, as NOMAD runs it for Sremac (2015, §3.3).
//!
//! One descent is in `descent`. This is the variable neighbourhood search around it: further descents start
//! from the best point, shaken ever harder until one of them finds a better.
//!
//! Departure: those descents run in any slots that the first leaves free, and not only once it has converged.

mod barrier;
mod descent;
mod estimates;
mod order;
mod poll;
mod quadratic;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use crate::problem::{Batch, Config, Context, Persistent, Random, Strategy};
use crate::solver::{LocalSearches, next_start, tolerance};
use descent::{Launch, Rules};

const MOST_MODELLED_DIMENSIONS: usize = 50;
/// The hardest shake reaches across the box.
const NEIGHBOURHOODS: usize = 10;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let first_frame =
        options.number("frame", 0.1, 1e-9..=0.5, "the size of the first poll, as a share of a side");
    let about = "what proposes points before a poll and orders it, in up to 50 dimensions";
    let has_search_step = options.word("models", &[("quadratic", true), ("none", false)], about);
    let has_models = has_search_step && config.space.dimension() <= MOST_MODELLED_DIMENSIONS;
    let rules = Rules { first_frame, tolerance: tolerance(options, 1e-9), has_models, has_search_step };
    Box::new(Mads { rules, state: State::default() })
}

struct Mads {
    rules: Rules,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    has_begun: bool,
    searches: LocalSearches<Rules>,
    /// Since the last descent that ended at the best point.
    shakes: usize,
}

impl Strategy for Mads {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        if self.state.searches.catch_up(&self.rules, context).contains(&context.history.best()) {
            self.state.shakes = 0;
        }
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let (history, state) = (context.history, &mut self.state);
        state.searches.offer(context, batch);
        while batch.room() > 0 {
            let is_first = !state.has_begun;
            let shaken = |random: &mut Random| {
                state.shakes += 1;
                let amplitude = (1 + (state.shakes - 1) % NEIGHBOURHOODS) as f64 / NEIGHBOURHOODS as f64;
                shake(context, amplitude, random)
            };
            let Some(start) = next_start(&mut state.has_begun, context, batch, random, shaken) else {
                return;
            };
            let incumbent = history.best().filter(|_| !is_first).map(|best| history.rank(best));
            let launch = Launch { seed: random.below(1 << 32) as u64, width: context.slots, incumbent };
            state.searches.launch(&self.rules, (start, launch), context, batch);
        }
    }

    fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        self.state.searches.awaited_estimates()
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

fn shake(context: &Context, amplitude: f64, random: &mut Random) -> Vec<f64> {
    let Some(best) = context.history.best() else { return context.region.uniform(random) };
    let place = |(&home, axis): (&f64, &Axis)| match axis {
        Axis::Unordered { .. } if random.chance(amplitude) => random.uniform(),
        Axis::Unordered { .. } => home,
        _ => random.between((home - amplitude).max(0.0), (home + amplitude).min(1.0)),
    };
    context.history.unit(best).iter().zip(context.region.axes()).map(place).collect()
}
