//! What a descent asks of the job's cheap model.

use orebody_shared::outcome::Rank;

use super::descent::Descent;
use super::poll::{Direction, Poll};
use crate::linalg::Vector;
use crate::problem::merits;
use crate::solver::Sample;

/// A poll's further axes come after those that the cheap model has ranked.
const MOST_ESTIMATED_AXES: usize = 100;
/// In frames.
const STEP_LENGTHS: [f64; 4] = [0.25, 0.5, 1.0, 2.0];

/// Empty without a cheap model.
#[derive(Default)]
pub(super) struct Advice {
    /// The cheap results at [`Poll::sides`].
    pub estimates: Vec<Rank>,
    /// A step down their slope, if the cheap model rates it above them all. It is taken out once it is tried.
    pub search_step: Option<Vector>,
}

impl Descent {
    pub(super) async fn ask_cheap_model(&mut self, centre: &Sample, poll: &Poll) -> Advice {
        // A poll that runs all at once needs no order.
        if !self.rules.has_search_step && self.launch.width >= 2 * self.free.len() {
            return Advice::default();
        }
        // A model that fails or hangs everywhere should do so at one point, and not at a whole poll.
        let stay = [Vector::zeros(0)];
        if !self.cheap_model_works && self.estimate(centre, stay).await.iter().all(|&it| it == Rank::FAILED) {
            return Advice::default();
        }
        self.cheap_model_works = true;
        let estimates = self.estimate(centre, poll.sides().take(2 * MOST_ESTIMATED_AXES)).await;
        let search_step =
            if self.rules.has_search_step { self.search_step(centre, poll, &estimates).await } else { None };
        Advice { estimates, search_step }
    }

    async fn search_step(&self, centre: &Sample, poll: &Poll, estimates: &[Rank]) -> Option<Vector> {
        let fall = |[forwards, backwards]: &[f64; 2]| backwards - forwards;
        let falls: Direction = merits(estimates).as_chunks().0.iter().map(fall).enumerate().collect();
        falls.iter().find(|(_, fall)| fall.is_normal())?;
        let steps = STEP_LENGTHS.map(|length| poll.step(&falls) * length);
        let found = self.estimate(centre, [Vector::zeros(0)].into_iter().chain(steps.clone())).await;
        let (at_centre, at_leaps) = found.split_first()?;
        let (best, search_step) = at_leaps.iter().zip(steps).min_by_key(|it| it.0)?;
        estimates.iter().chain([at_centre]).all(|other| best < other).then_some(search_step)
    }

    async fn estimate(&self, centre: &Sample, steps: impl IntoIterator<Item = Vector>) -> Vec<Rank> {
        self.oracle.estimate_all(self.points(centre, steps)).await
    }
}
