//! One descent of MADS. Each iteration searches where quadratic models point, and if that fails polls d + 1
//! directions that span the space, the most promising first: by the cheap model if the job has one, as in Xie
//! (2017, §1.2.3), or else by the quadratics. The frame grows after a success, and halves after a failed poll.
//!
//! Departures:
//! - Points run as many at a time as there are slots. With enough slots a poll has all 2 d directions.
//! - The search has a trust radius of its own, and no Nelder–Mead steps.
//! - The search also tries a step down the slope of the cheap model's poll.
//! - A descent that starts on a plateau ends after one poll, since a smaller one would find the same.
//! - A point that breaks a constraint on variables alone is moved back to one that does not, off the mesh.

use std::collections::VecDeque;

use orebody_shared::outcome::Rank;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use super::barrier::{Barrier, Progress};
use super::estimates::Advice;
use super::poll::{self, Direction, Poll, on_mesh};
use super::quadratic::Models;
use crate::linalg::{Moves, Vector, moved_along, step_along, view};
use crate::problem::{History, Random};
use crate::solver::{Method, Oracle, Sample, neighbours};

const LARGEST_FRAME: f64 = 0.5;
/// A descent that has not beaten the incumbent by the time that its frame has shrunk by this much ends.
const PROBATION: f64 = 1.0 / 128.0;
const SEARCHES_BEFORE_A_POLL: usize = 2;
const MOST_REMEMBERED: usize = 1000;
/// Multiples of the trust radius, of which a third of the slots try one each.
const RADII: [f64; 5] = [1.0, 0.4, 2.5, 0.15, 6.0];

#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub first_frame: f64,
    pub tolerance: f64,
    pub has_models: bool,
    /// Whether a cheap model also proposes a point, besides ordering the poll.
    pub has_search_step: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Launch {
    pub seed: u64,
    /// How many points it runs at a time.
    pub width: usize,
    /// The best result when it began.
    pub incumbent: Option<Rank>,
}

impl Method for Rules {
    type Launch = Launch;
    /// Its best trial.
    type End = Option<usize>;
    /// The shakes since the last descent that ended at the best point.
    type Memory = usize;

    fn search(self, launch: Launch, start: Vec<f64>, oracle: Oracle) -> impl Future<Output = Self::End> {
        let descent = Descent {
            rules: self,
            launch,
            random: Random::new(launch.seed, 0),
            free: oracle.region.coordinates(|axis| !matches!(axis, Axis::Unordered { .. })),
            oracle,
            barrier: Barrier::default(),
            known: VecDeque::new(),
            models: None,
            cheap_model_works: false,
            ties: Some(0),
            frame: self.first_frame,
            radius: 2.0 * self.first_frame,
        };
        descent.run(start)
    }

    fn record(self, end: Option<usize>, shakes: &mut usize, history: &History) {
        if end == history.best() {
            *shakes = 0;
        }
    }
}

pub(super) struct Descent {
    pub(super) rules: Rules,
    pub(super) launch: Launch,
    pub(super) oracle: Oracle,
    random: Random,
    /// The ordered coordinates. Steps have an entry for each.
    pub(super) free: Vec<usize>,
    barrier: Barrier,
    /// Its own latest scored points.
    known: VecDeque<Sample>,
    models: Option<Models>,
    pub(super) cheap_model_works: bool,
    /// How many other results equal the first. `None` once any differs.
    ties: Option<usize>,
    frame: f64,
    radius: f64,
}

impl Descent {
    async fn run(mut self, start: Vec<f64>) -> Option<usize> {
        self.try_points(Moves::to(&start, [&start])).await;
        while self.frame >= self.rules.tolerance && self.ties.is_none_or(|ties| ties <= self.free.len()) {
            let best = self.barrier.best()?.rank();
            if self.frame < PROBATION * self.rules.first_frame
                && self.launch.incumbent.is_some_and(|incumbent| incumbent <= best)
            {
                break;
            }
            let violation = self.barrier.violation();
            let progress = self.iterate().await;
            self.barrier.end_iteration(progress, violation);
        }
        self.barrier.best()?.trial
    }

    async fn iterate(&mut self) -> Progress {
        let centres: Vec<Sample> = self.barrier.centres().cloned().collect();
        let centre = &centres[0];
        let poll = Poll::new(self.free.len(), self.frame, &mut self.random);
        let mut advice = self.ask_cheap_model(centre, &poll).await;
        let mut progress = Progress::None;
        if let Some(search_step) = advice.search_step.take_if(|_| self.launch.width == 1) {
            progress = self.try_steps(centre, vec![search_step]).await;
            if progress > Progress::None {
                return progress;
            }
        }
        for _ in 0..SEARCHES_BEFORE_A_POLL {
            self.fit_models(centre);
            progress = self.search(centre, &poll, &mut advice).await;
            if progress > Progress::None {
                return progress;
            }
        }
        self.fit_models(centre);
        let mut directions = self.directions(&poll, &advice.estimates).into_iter().peekable();
        while directions.peek().is_some() {
            let polled = directions.by_ref().map(|direction| poll.step(&direction));
            let steps = advice.search_step.take().into_iter().chain(polled).take(self.launch.width).collect();
            progress = progress.max(self.try_steps(centre, steps).await);
            if progress == Progress::Dominating {
                self.frame = (2.0 * self.frame).min(LARGEST_FRAME);
                self.radius = self.radius.max(self.frame);
                return progress;
            }
        }
        if let Some(secondary) = centres.get(1).filter(|_| !self.free.is_empty()) {
            let steps = [1.0, -1.0].map(|sign| poll.step(&[(0, sign)]));
            progress = progress.max(self.try_steps(secondary, steps.into()).await);
        }
        if progress == Progress::None {
            progress = self.poll_neighbours(centre).await;
        }
        if progress == Progress::None {
            self.frame /= 2.0;
            self.radius = self.radius.max(self.frame);
        }
        progress
    }

    fn fit_models(&mut self, centre: &Sample) {
        let choices = self.oracle.region.coordinates(|axis| matches!(axis, Axis::Unordered { .. }));
        let is_comparable = |other: &&Sample| {
            other.unit != centre.unit && choices.iter().all(|&it| other.unit[it] == centre.unit[it])
        };
        let others = self.known.iter().filter(is_comparable);
        let others = others.map(|other| (step_along(&self.free, &centre.unit, &other.unit), other)).collect();
        self.models = Models::fit(centre, others, self.models.as_ref());
    }

    /// Slots that the models' points leave free begin the poll.
    async fn search(&mut self, centre: &Sample, poll: &Poll, advice: &mut Advice) -> Progress {
        let Some(models) = &self.models else { return Progress::None };
        let origin = view(&centre.unit).select_rows(&self.free);
        let radii = RADII.iter().take(self.launch.width.div_ceil(3));
        let mut steps: Vec<_> = radii.filter_map(|it| models.optimum(it * self.radius, &origin)).collect();
        let Some(first) = steps.first() else { return Progress::None };
        let (promise, length) = (models.predict(first).loss, first.norm());
        steps.extend(advice.search_step.take());
        let polled =
            self.directions(poll, &advice.estimates).into_iter().take(self.launch.width - steps.len());
        steps.extend(polled.map(|direction| poll.step(&direction)));

        let progress = self.try_steps(centre, steps).await;
        let moved = self.barrier.centres().next().filter(|_| progress == Progress::Dominating);
        if let Some(moved) = moved {
            let length = step_along(&self.free, &centre.unit, &moved.unit).norm();
            let kept_promise = moved.rank().loss - centre.rank().loss <= 0.5 * promise;
            self.radius = if kept_promise {
                self.radius.max(2.0 * length).min(1.0)
            } else {
                length.max(self.radius / 2.0)
            };
        } else {
            self.radius = (length / 2.0).max(self.frame / 10.0);
        }
        progress
    }

    fn directions(&self, poll: &Poll, estimates: &[Rank]) -> Vec<Direction> {
        let mut outlooks = vec![[Rank::FAILED; 2]; 2 * self.free.len()];
        outlooks.iter_mut().zip(estimates).for_each(|(outlook, &estimate)| outlook[0] = estimate);
        if let Some(models) = &self.models {
            outlooks.iter_mut().zip(poll.sides()).for_each(|(outlook, it)| outlook[1] = models.predict(&it));
        }
        poll::ranked(&outlooks, self.launch.width)
    }

    /// Other choices, and the next levels of whole numbers that the frame has grown too small to reach.
    async fn poll_neighbours(&mut self, centre: &Sample) -> Progress {
        let region = &self.oracle.region;
        let is_out_of_reach = |coordinate: usize| match region.axes()[coordinate] {
            Axis::Ordered { levels } => self.frame * levels as f64 <= 2.0,
            _ => true,
        };
        self.try_points(neighbours(region, &centre.unit, is_out_of_reach)).await
    }

    async fn try_steps(&mut self, centre: &Sample, steps: Vec<Vector>) -> Progress {
        self.try_points(self.points(centre, steps)).await
    }

    pub(super) fn points(&self, centre: &Sample, steps: impl IntoIterator<Item = Vector>) -> Moves {
        let point = |step: Vector| {
            let step = step.map(|entry| on_mesh(entry, self.frame, self.rules.first_frame));
            self.oracle.region.snapped(&moved_along(&self.free, &centre.unit, &step))
        };
        Moves::to(&centre.unit, steps.into_iter().map(point))
    }

    async fn try_points(&mut self, points: Moves) -> Progress {
        let samples = self.oracle.sample_all(points).await;
        let mut progress = Progress::None;
        for sample in samples.into_iter().filter(|sample| sample.score.is_some()) {
            if let Some(best) = self.barrier.best().filter(|best| best.trial != sample.trial) {
                self.ties = self.ties.filter(|_| best.rank() == sample.rank()).map(|ties| ties + 1);
            }
            progress = progress.max(self.barrier.insert(&sample));
            if self.rules.has_models && self.known.iter().all(|old| old.trial != sample.trial) {
                self.known.push_front(sample);
                self.known.truncate(MOST_REMEMBERED);
            }
        }
        progress
    }
}
