//! `auto`: the default. docs/auto.md explains and measures it, and `parameters` has its constants.
//! What it does may change with each release.
//!
//! After a space-filling design, two proposers share the slots by their recent gains. Trust regions follow local
//! models down into basins, and race to find the deepest. [`Coordinates`] changes a few variables of the best point
//! at a time, by a model of the whole run. Where the job's formulas use several outputs, `composite` takes the
//! trust regions' place.

mod allocation;
mod composite;
mod coordinates;
mod lattice;
mod restart;
mod smoothing;
mod steps;
mod survey;
mod trust_region;
mod trust_regions;

use std::collections::BTreeSet;

use orebody_shared::options::Reader;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use self::allocation::Allocation;
use self::composite::CompositeSearch;
use self::coordinates::{Coordinates, StepSize};
use self::trust_regions::TrustRegions;
use crate::design::{InitialDesign, SimplexDesign};
use crate::parameters::composite::DISCRETE_SHARE;
use crate::parameters::coordinates::EXPLORATION;
use crate::parameters::restarts::MOST_DIMENSIONS;
use crate::problem::state::{Unreadable, decode};
use crate::problem::{Batch, Config, Context, Formulas, Persistent, Random, Strategy};

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Box::new(Auto {
        coordinates: Coordinates::new(config, options),
        state: State::after(InitialDesign::default()),
    })
}

struct Auto {
    coordinates: Coordinates,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    layout: u8,
    allocation: Allocation,
    regions: TrustRegions,
    step_size: StepSize,
    /// The coordinate moves that await their results.
    moves: BTreeSet<usize>,
    simplex: SimplexDesign,
    composite: CompositeSearch,
}

/// Stored after the design. Format 4's databases have 0 or 1 there, and another state behind it.
const LAYOUT: u8 = 2;

impl State {
    fn after(design: InitialDesign) -> Self {
        Self { design, layout: LAYOUT, ..Self::default() }
    }

    fn leading_formulas<'a>(&self, context: &Context<'a>) -> Option<Formulas<'a>> {
        Formulas::of(context).filter(|formulas| self.composite.leads(context, formulas))
    }

    /// Returns the best trial, once there are results to go by.
    fn offer_design(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) -> Option<usize> {
        if context.config.scorer.as_ref().is_some_and(|scorer| scorer.is_calibration()) {
            return self.simplex.offer(context, batch, random);
        }
        // People tend to put their best guess in the middle of each range.
        if context.history.len() == 0 {
            batch.offer(&vec![0.5; context.region.dimension()]);
        }
        self.design.offer(context, batch, random)
    }
}

impl Strategy for Auto {
    fn tell(&mut self, context: &Context, ended: &[usize]) {
        let state = &mut self.state;
        let moves: Vec<usize> = ended.iter().copied().filter(|trial| state.moves.remove(trial)).collect();
        let steps = state.regions.tell(context, ended);
        if let Some(formulas) = state.leading_formulas(context) {
            state.composite.tell(context, &formulas, ended);
        }
        state.step_size.tell(context, &moves);
        state.allocation.tell(context, &steps, &moves);
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let (state, dimension) = (&mut self.state, context.region.dimension());
        let best = state.offer_design(context, batch, random);
        batch.trace("the initial design");
        let Some(best) = best else { return };
        if batch.proposed() == 0 {
            offer_safe_point(context, best, batch, random);
        }
        if let Some(formulas) = state.leading_formulas(context) {
            let is_discrete = context.region.axes().iter().any(|&axis| axis != Axis::Continuous);
            let count = (0..batch.room()).filter(|_| !(is_discrete && random.chance(DISCRETE_SHARE))).count();
            state.composite.propose(context, &formulas, count, batch, random);
        } else if dimension <= MOST_DIMENSIONS {
            let end = || (0..batch.next_trial()).take_while(|&trial| !state.design.precedes(trial)).count();
            state.regions.survey.begin(end);
            let (trailing, stakes) = (state.regions.trail(context), state.regions.stakes(context, best));
            let count = state.allocation.for_trust_regions(batch.room(), trailing, stakes);
            state.regions.propose(context, best, count, batch, random);
        }
        batch.trace("a trust region");
        let (first, centre) = (batch.next_trial(), state.regions.incumbent(context).unwrap_or(best));
        let perturbation = state.step_size.perturbation(dimension, state.design.remaining(context, batch));
        if state.regions.trail(context) && random.chance(EXPLORATION / dimension as f64) {
            self.coordinates.explore(context, centre, batch, random);
        }
        self.coordinates.propose(context, centre, perturbation, batch, random);
        batch.trace("a coordinate move");
        state.moves.extend(first..batch.next_trial());
    }

    fn incumbent(&self, context: &Context) -> Option<usize> {
        self.state.composite.incumbent().or(self.state.regions.incumbent(context))
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }

    /// Of an earlier layout it keeps the design. A new trust region then sets out from the best point.
    fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        let (design, layout): (InitialDesign, u8) = decode(bytes)?;
        self.state = if layout == LAYOUT { decode(bytes)? } else { State::after(design) };
        Ok(())
    }
}

/// For when known results have taken the whole design's place. If the best lies at the edge of a region that
/// fails, every step may cross it, and a run that begins with only failures is given up as badly set up.
fn offer_safe_point(context: &Context, best: usize, batch: &mut Batch, random: &mut Random) {
    let history = context.history;
    let others = history.scored().iter().copied().filter(|&trial| trial != best);
    let Some(second) = others.min_by_key(|&trial| history.rank(trial)) else {
        return;
    };
    let between: Vec<f64> =
        history.unit(best).iter().zip(history.unit(second)).map(|(a, b)| 0.5 * (a + b)).collect();
    if let Some(point) = context.region.repair(&between, random) {
        batch.offer(&point);
    }
}
