//! `mads`: Audet and Dennis's mesh adaptive direct search, as NOMAD runs it for Sremac (2015, §3.3).
//!
//! One descent is in `descent`. This is the variable neighbourhood search around it: further descents start
//! from the best point, shaken ever harder until one of them finds a better.
//!
//! Departure: those descents run in any slots that the first leaves free, and not only once it has converged.

mod barrier;
mod descent;
mod estimates;
mod poll;
mod quadratic;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;

use super::restarts::Restarts;
use crate::problem::{Config, Context, Random, Strategy};
use crate::solver::tolerance;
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
    Rules { first_frame, tolerance: tolerance(options, 1e-9), has_models, has_search_step }.into_strategy()
}

impl Restarts for Rules {
    fn draw_start(shakes: &mut usize, context: &Context, random: &mut Random) -> Vec<f64> {
        let amplitude = (1 + *shakes % NEIGHBOURHOODS) as f64 / NEIGHBOURHOODS as f64;
        *shakes += 1;
        let Some(best) = context.history.best() else { return context.region.uniform(random) };
        let place = |(&home, axis): (&f64, &Axis)| match axis {
            Axis::Unordered { .. } if random.chance(amplitude) => random.uniform(),
            Axis::Unordered { .. } => home,
            _ => random.between((home - amplitude).max(0.0), (home + amplitude).min(1.0)),
        };
        context.history.unit(best).iter().zip(context.region.axes()).map(place).collect()
    }

    fn launch(_: &usize, is_first: bool, context: &Context, random: &mut Random) -> Launch {
        let incumbent = context.history.best().filter(|_| !is_first).map(|best| context.history.rank(best));
        Launch { seed: random.below(1 << 32) as u64, width: context.slots, incumbent }
    }
}
