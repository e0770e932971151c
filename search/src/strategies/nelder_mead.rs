//! `nelder-mead`: the simplex method of Nelder and Mead (Sremac 2015, §3.2), with the usual coefficients.
//!
//! Departures:
//! - The function is mirrored at the bounds, since clipping vertices would flatten the simplex.
//! - A simplex can stall short of a minimum, so a small one is built where it ends, until that gains nothing.
//! - Free slots try the expansion and both contractions along with the reflection, and then run further
//!   simplices from random points. So does a single slot, once the first simplex has converged.

use orebody_shared::options::Reader;
use orebody_shared::outcome::Rank;

use super::restarts::Restarts;
use crate::linalg::{Change, Moves, add_scaled, difference, max_norm};
use crate::problem::findings::Findings;
use crate::problem::{Config, Context, History, Random, Strategy};
use crate::solver::{Method, Minima, Oracle, Sample, separation, tolerance};

/// Where each move lies on the line from the worst vertex, at -1, through the centroid of the others.
const REFLECTION: f64 = 1.0;
const EXPANSION: f64 = 2.0;
const OUTER_CONTRACTION: f64 = 0.5;
const INNER_CONTRACTION: f64 = -0.5;
const MOST_STEPS_PER_DIMENSION: usize = 1000;

pub(super) fn build(_: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let step = options.number("step", 0.25, 1e-9..=0.5, "the size of a first simplex, as a share of a side");
    NelderMead { step, separation: separation(options), tolerance: tolerance(options, 1e-6) }.into_strategy()
}

#[derive(Clone, Copy)]
struct NelderMead {
    step: f64,
    separation: f64,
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

impl Method for NelderMead {
    type Launch = ();
    type End = Sample;
    type Memory = Minima;

    async fn search(self, (): (), start: Vec<f64>, oracle: Oracle) -> Sample {
        let mut best = self.converge(&oracle, &start).await;
        loop {
            let again = Self { step: self.step / 100.0, ..self }.converge(&oracle, &best.unit).await;
            if again.rank() >= best.rank() {
                return best;
            } else if max_norm(difference(&again.unit, &best.unit)) < 100.0 * self.tolerance {
                return again;
            }
            best = again;
        }
    }

    fn record(self, end: Sample, minima: &mut Minima, history: &History) {
        minima.add(end.score.and(end.trial), history, self.separation);
    }
}

impl Restarts for NelderMead {
    fn launch(_: &Minima, _: bool, _: &Context, _: &mut Random) {}

    fn findings(self, minima: &mut Minima, history: &History) -> Option<Findings> {
        minima.findings(history, None)
    }
}

impl NelderMead {
    async fn converge(&self, oracle: &Oracle, start: &[f64]) -> Sample {
        let mut corners = Moves::to(start, [start]);
        for (coordinate, home) in start.iter().enumerate() {
            let place = if home + self.step <= 1.0 { home + self.step } else { home - self.step };
            corners.push([Change { coordinate, place }]);
        }
        let mut vertices = sample_all(oracle, corners).await;
        // On a plateau, shrinking would only find the same.
        if vertices.iter().all(|it| it.rank() == vertices[0].rank()) {
            return vertices.swap_remove(0).sample;
        }
        for _ in 0..MOST_STEPS_PER_DIMENSION * start.len() {
            vertices.sort_by_cached_key(|it| it.rank());
            let best = &vertices[0];
            let is_close = |other: &Vertex| max_norm(difference(&other.place, &best.place)) < self.tolerance;
            if best.sample.score.is_none() || vertices.iter().all(is_close) {
                break;
            }
            match replace_worst(oracle, &vertices).await {
                Some(vertex) => vertices[start.len()] = vertex,
                None => vertices = sample_all(oracle, shrunk(&vertices)).await,
            }
        }
        vertices.swap_remove(0).sample
    }
}

fn mirrored(place: &[f64]) -> Vec<f64> {
    place.iter().map(|place| (place - 2.0 * (place / 2.0).round()).abs()).collect()
}

async fn sample_all(oracle: &Oracle, places: Moves) -> Vec<Vertex> {
    let inside = Moves::to(&mirrored(places.centre()), places.points().map(|place| mirrored(&place)));
    let samples = oracle.sample_all(inside).await;
    places.points().zip(samples).map(|(place, sample)| Vertex { place, sample }).collect()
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
    let guesses = [INNER_CONTRACTION, EXPANSION, OUTER_CONTRACTION].map(|share| mirrored(&along(share)));

    let reflected = try_at(REFLECTION, Some(Moves::to(&centroid, guesses))).await;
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

fn shrunk(vertices: &[Vertex]) -> Moves {
    let best = &vertices[0].place;
    let halfway =
        |it: &Vertex| -> Vec<f64> { it.place.iter().zip(best).map(|(a, b)| (a + b) / 2.0).collect() };
    Moves::to(best, vertices.iter().map(halfway))
}
