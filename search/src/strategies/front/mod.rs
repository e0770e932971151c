//! `auto` with several objectives. docs/trade-offs.md explains and measures it, and `parameters` has its constants.
//!
//! After a space-filling design, each point has the greatest expected gain in hypervolume on a model of the outputs.
//! Points in flight are taken to return what is predicted, so a round spreads along the front.

mod acquisition;
mod boxes;
mod evolution;
mod model;
mod results;
mod window;

use orebody_shared::options::Reader;
use serde::{Deserialize, Serialize};

use self::acquisition::Acquisition;
use self::evolution::Evolution;
use self::model::Model;
use self::results::Results;
use self::window::Window;
use crate::design::InitialDesign;
use crate::linalg::squared_distance;
use crate::parameters::front::{
    CANDIDATES, CHILDREN, EXPLORE_EVERY, EXTEND_EVERY, LEARNING_STEPS, LOCAL_SHARE, MOST_CHILDREN,
    MOST_LEARNING_STEPS, MOST_POINTS, MOST_PROPOSALS,
};
use crate::problem::{Batch, Config, Context, Formulas, Persistent, Random, Strategy};
use crate::solver::candidates_or;
use crate::surrogate::gp::Hyperparameters;

pub(super) fn build(_: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let candidates = candidates_or("500", options).unwrap_or(CANDIDATES);
    Box::new(FrontSearch { candidates, state: State::default() })
}

/// What a point is for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// It improves the front between its ends.
    Fill,
    /// It may also lie far beyond them.
    Extend,
    /// It looks for a part of the front that the model does not expect.
    Explore,
}

impl Purpose {
    fn of(number: usize) -> Self {
        match (number % EXTEND_EVERY, number % EXPLORE_EVERY) {
            (0, _) => Self::Extend,
            (_, 2) => Self::Explore,
            _ => Self::Fill,
        }
    }
}

struct FrontSearch {
    candidates: usize,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    /// Of the model of the whole box, and of the models of one part.
    learned: [Learned; 2],
}

#[derive(Default, Serialize, Deserialize)]
struct Learned {
    hyperparameters: Vec<Hyperparameters>,
    /// How many results there were when they last learned.
    results: usize,
}

impl Strategy for FrontSearch {
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        // People tend to put their best guess in the middle of each range.
        if context.history.len() == 0 {
            batch.offer(&vec![0.5; context.region.dimension()]);
        }
        let is_ready = self.state.design.offer(context, batch, random).is_some();
        batch.trace("the initial design");
        let Some(results) = is_ready.then(|| Results::of(context)).flatten() else { return };
        while batch.room() > 0 {
            let is_local = context.history.told().len() > window_size(context) && random.chance(LOCAL_SHARE);
            let has_more = is_local && self.propose(context, &results, true, batch, random).is_some();
            if !has_more && self.propose(context, &results, false, batch, random).is_none() {
                break;
            }
        }
        batch.trace("the expected gain in hypervolume");
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl FrontSearch {
    /// Offers the points of one model: of the whole box, or of one part of the front. `None` if it has no more.
    fn propose(
        &mut self,
        context: &Context,
        results: &Results,
        is_local: bool,
        batch: &mut Batch,
        random: &mut Random,
    ) -> Option<()> {
        let (history, region, formulas) = (context.history, context.region, Formulas::of(context));
        let (known, size) = (history.told().len(), window_size(context));
        let centre = results.leaders[random.below(results.leaders.len())];
        let window = if is_local { Window::around } else { Window::spread }(history, results, centre, size);
        let learned = &mut self.state.learned[usize::from(is_local)];
        let news = known.saturating_sub(std::mem::replace(&mut learned.results, known));
        let steps = (LEARNING_STEPS * news).div_ceil(known.min(size)).min(MOST_LEARNING_STEPS);
        let model = Model::fit(
            context,
            formulas.as_ref(),
            (&window.trials, &window.failed),
            &mut learned.hyperparameters,
            steps,
        )?;

        let mut acquisition = Acquisition::new(model, results);
        let is_inside = |unit: &&[f64]| squared_distance(unit, window.ball.0) <= window.ball.1;
        batch.in_flight().filter(is_inside).for_each(|unit| acquisition.believe(unit));
        let parents = results.leaders.iter().map(|&trial| history.unit(trial)).filter(is_inside).collect();
        let mut evolution = Evolution { region, parents, ball: window.ball, sample: Vec::new() };
        evolution.draw(self.candidates, &acquisition, random);
        let children = CHILDREN.min(MOST_CHILDREN / (batch.next_trial() - history.len() + batch.room()));
        for _ in 0..batch.room().min(MOST_PROPOSALS) {
            let purpose = Purpose::of(batch.proposed());
            acquisition.aim(purpose);
            let has_explored =
                purpose == Purpose::Explore && evolution.explore(&mut acquisition, batch, random);
            if !has_explored && !evolution.pick(children, &mut acquisition, batch, random) {
                return None;
            }
        }
        Some(())
    }
}

/// Many dimensions need more than the limit.
fn window_size(context: &Context) -> usize {
    MOST_POINTS.max(context.region.dimension() * 5 / 2)
}
