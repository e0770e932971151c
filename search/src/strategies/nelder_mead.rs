//! `nelder-mead`: the simplex method of Nelder and Mead (Sremac 2015, §3.2), with the usual coefficients.
//!
//! Departures:
//! - The function is mirrored at the bounds, since clipping vertices would flatten the simplex.
//! - A simplex can stall short of a minimum, so a small one is built where it ends, until that gains nothing.
//! - Free slots try the expansion and both contractions along with the reflection, and then run further
//!   simplices from random points. So does a single slot, once the first simplex has converged.

use orebody_shared::options::Reader;
use orebody_shared::outcome::Rank;
use serde::{Deserialize, Serialize};

use crate::linalg::{Change, Moves, add_scaled, difference, max_norm};
use crate::problem::findings::Findings;
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy};
use crate::solver::{LocalSearches, Method, Minima, Oracle, Sample, next_start, separation, tolerance};

/// Where each move lies on the line from the worst vertex, at -1, through the centroid of the others.
const REFLECTION: f64 = 1.0;
const EXPANSION: f64 = 2.0;
const OUTER_CONTRACTION: f64 = 0.5;
const INNER_CONTRACTION: f64 = -0.5;
const MOST_STEPS_PER_DIMENSION: usize = 1000;

pub(super) fn build(_: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let step = options.number("step", 0.25, 1e-9..=0.5, "the size of a first simplex, as a share of a side");
    let (separation, tolerance) = (separation(options), tolerance(options, 1e-6));
    Box::new(NelderMead { simplex: Simplex { step, tolerance }, separation, state: State::default() })
}

struct NelderMead {
    simplex: Simplex,
    separation: f64,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    has_begun: bool,
    searches: LocalSearches<Simplex>,
    minima: Minima,
}

impl NelderMead {
    fn record(&mut self, end: Sample, context: &Context) {
        if let Some(trial) = end.trial.filter(|_| end.score.is_some()) {
            self.state.minima.add(trial, context.history, self.separation);
        }
    }
}

impl Strategy for NelderMead {
    fn tell(&mut self, context: &Context, _: &[usize]) {
        for end in self.state.searches.catch_up(&self.simplex, context) {
            self.record(end, context);
        }
    }

    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        self.state.searches.offer(context, batch);
        while batch.room() > 0 {
            let uniform = |random: &mut Random| context.region.uniform(random);
            let Some(start) = next_start(&mut self.state.has_begun, context, batch, random, uniform) else {
                return;
            };
            if let Some(end) = self.state.searches.launch(&self.simplex, (start, ()), context, batch) {
                self.record(end, context);
            }
        }
    }

    fn findings(&mut self, history: &History) -> Option<Findings> {
        self.state.minima.findings(history, None)
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

#[derive(Clone, Copy)]
struct Simplex {
    step: f64,
    tolerance: f64,
}

/// Its place may lie beyond the bounds, or between whole numbers.
struct Vertex {
    place: Vec<f64>,
    sample: Sample,
}

impl Vertex {
    fn rank(&self) -> Rank {
        self.sample.rank()
    }
}

impl Method for Simplex {
    type Launch = ();
    type End = Sample;

    fn search(
        &self,
        (): &(),
        start: Vec<f64>,
        oracle: Oracle,
    ) -> impl Future<Output = Sample> + Send + 'static {
        let simplex = *self;
        async move {
            let mut best = simplex.converge(&oracle, &start).await;
            loop {
                let again =
                    Simplex { step: simplex.step / 100.0, ..simplex }.converge(&oracle, &best.unit).await;
                let distance = max_norm(difference(&again.unit, &best.unit));
                let has_gained = again.rank() < best.rank();
                best = if has_gained { again } else { best };
                if !has_gained || distance < 100.0 * simplex.tolerance {
                    return best;
                }
            }
        }
    }
}

impl Simplex {
    async fn converge(&self, oracle: &Oracle, start: &[f64]) -> Sample {
        let mut corners = Moves::around(start);
        corners.push([]);
        for (coordinate, home) in start.iter().enumerate() {
            let place = if home + self.step <= 1.0 { home + self.step } else { home - self.step };
            corners.push([Change { coordinate, place }]);
        }
        let mut vertices = sample_all(oracle, corners).await;
        for _ in 0..MOST_STEPS_PER_DIMENSION * start.len() {
            vertices.sort_by_key(|it| it.rank());
            let best = &vertices[0];
            let is_close = |other: &Vertex| max_norm(difference(&other.place, &best.place)) < self.tolerance;
            if best.sample.score.is_none() || vertices.iter().all(is_close) {
                break;
            }
            match replace_worst(oracle, &vertices).await {
                Some(vertex) => vertices[start.len()] = vertex,
                None => vertices = shrink(oracle, &vertices).await,
            }
        }
        vertices.swap_remove(0).sample
    }
}

fn mirrored(place: &[f64]) -> Vec<f64> {
    place.iter().map(|place| (place - 2.0 * (place / 2.0).round()).abs()).collect()
}

async fn sample_all(oracle: &Oracle, places: Moves) -> Vec<Vertex> {
    let mut inside = Moves::around(&mirrored(places.centre()));
    (0..places.len()).for_each(|index| inside.push_point(&mirrored(&places.point(index))));
    let samples = oracle.sample_all(inside, None).await;
    samples
        .into_iter()
        .enumerate()
        .map(|(index, sample)| Vertex { place: places.point(index), sample })
        .collect()
}

/// The vertices are sorted, the best first.
async fn replace_worst(oracle: &Oracle, vertices: &[Vertex]) -> Option<Vertex> {
    let (worst, others) = vertices.split_last()?;
    let mut centroid = vec![0.0; worst.place.len()];
    others.iter().for_each(|other| add_scaled(&mut centroid, 1.0 / others.len() as f64, &other.place));
    let along = |share: f64| -> Vec<f64> {
        centroid.iter().zip(&worst.place).map(|(centre, worst)| centre + share * (centre - worst)).collect()
    };
    let try_at = async |share: f64, guesses: Option<Moves>| {
        let place = along(share);
        Vertex { sample: oracle.sample(&mirrored(&place), guesses).await, place }
    };
    let mut guesses = Moves::around(&centroid);
    [INNER_CONTRACTION, EXPANSION, OUTER_CONTRACTION]
        .iter()
        .for_each(|&share| guesses.push_point(&mirrored(&along(share))));

    let reflected = try_at(REFLECTION, Some(guesses)).await;
    if reflected.rank() < others[0].rank() {
        let expanded = try_at(EXPANSION, None).await;
        Some(if expanded.rank() < reflected.rank() { expanded } else { reflected })
    } else if reflected.rank() < others.last()?.rank() {
        Some(reflected)
    } else if reflected.rank() < worst.rank() {
        Some(try_at(OUTER_CONTRACTION, None).await).filter(|it| it.rank() <= reflected.rank())
    } else {
        Some(try_at(INNER_CONTRACTION, None).await).filter(|it| it.rank() < worst.rank())
    }
}

async fn shrink(oracle: &Oracle, vertices: &[Vertex]) -> Vec<Vertex> {
    let best = &vertices[0].place;
    let mut places = Moves::around(best);
    for vertex in vertices {
        places.push_point(
            &vertex.place.iter().zip(best).map(|(own, best)| (own + best) / 2.0).collect::<Vec<_>>(),
        );
    }
    sample_all(oracle, places).await
}
