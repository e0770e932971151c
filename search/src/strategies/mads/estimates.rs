//! What a descent asks of the job's cheap model.

use orebody_shared::outcome::Rank;

use super::descent::Descent;
use super::order::{self, Direction};
use super::poll::Basis;
use crate::problem::merits;
use crate::solver::Sample;

/// A poll's further axes come after those that the cheap model has ranked.
const MOST_ESTIMATED_AXES: usize = 100;
/// In frames.
const STEP_LENGTHS: [f64; 4] = [0.25, 0.5, 1.0, 2.0];

/// Empty without a cheap model.
#[derive(Default)]
pub(super) struct Advice {
    /// The cheap results at [`order::sides`].
    pub estimates: Vec<Rank>,
    /// A step down their slope, if the cheap model rates it above them all. It is taken out once it is tried.
    pub search_step: Option<Vec<f64>>,
}

impl Descent {
    pub(super) async fn ask_cheap_model(&mut self, centre: &Sample, basis: &Basis) -> Advice {
        // A poll that runs all at once needs no order.
        if !self.rules.has_search_step && self.launch.width >= 2 * self.free.len() {
            return Advice::default();
        }
        // A model that fails or hangs everywhere should do so at one point, and not at a whole poll.
        if !self.cheap_model_works {
            self.cheap_model_works =
                self.estimate(centre, [Vec::new()]).await.iter().any(|&it| it != Rank::FAILED);
        }
        if !self.cheap_model_works {
            return Advice::default();
        }
        let sides = order::sides(self.free.len().min(MOST_ESTIMATED_AXES));
        let steps: Vec<Vec<f64>> = sides.map(|side| self.poll_step(basis, &side)).collect();
        let estimates = self.estimate(centre, steps).await;
        let search_step =
            if self.rules.has_search_step { self.search_step(centre, basis, &estimates).await } else { None };
        Advice { estimates, search_step }
    }

    async fn search_step(&self, centre: &Sample, basis: &Basis, estimates: &[Rank]) -> Option<Vec<f64>> {
        let fall = |[forwards, backwards]: &[f64; 2]| backwards - forwards;
        let mut falls: Vec<f64> = merits(estimates).as_chunks().0.iter().map(fall).collect();
        falls.iter().find(|fall| fall.is_normal())?;
        falls.resize(self.free.len(), 0.0);
        let step = self.poll_step(basis, &Direction::Sum(falls));
        let steps = STEP_LENGTHS.map(|length| step.iter().map(|entry| entry * length).collect::<Vec<f64>>());
        let found = self.estimate(centre, [Vec::new()].into_iter().chain(steps.clone())).await;
        let (at_centre, at_leaps) = found.split_first()?;
        let (best, search_step) = at_leaps.iter().zip(steps).min_by_key(|it| it.0)?;
        estimates.iter().chain([at_centre]).all(|other| best < other).then_some(search_step)
    }

    async fn estimate(&self, centre: &Sample, steps: impl IntoIterator<Item = Vec<f64>>) -> Vec<Rank> {
        self.oracle.estimate_all(self.points(centre, steps)).await
    }
}
