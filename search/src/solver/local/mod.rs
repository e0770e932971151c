//! The local solver: quasi-Newton descent on the ordered variables, by turns with single changes of the
//! discrete ones.

mod differences;
mod sqp;

use std::sync::Arc;

use orebody_shared::options::Reader;
use orebody_shared::outcome::Score;
use orebody_shared::space::{Axis, Space};
use orebody_shared::variable::Variable;

use self::differences::stencil;
use self::sqp::Sqp;
use super::multistart::{Coroutine, Oracle, Sample};
use crate::linalg::{Change, Moves};
use crate::problem::Region;

pub(crate) fn tolerance(options: &mut Reader, default: f64) -> f64 {
    options.number(
        "tolerance",
        default,
        1e-13..=0.1,
        "a local search ends when its steps are below this share of a side",
    )
}

/// The other choices of one variable that count as a point's neighbours.
const MOST_OTHER_CHOICES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Solver {
    pub difference: f64,
    pub tolerance: f64,
}

/// Is shown each step's ends, and says whether to go on.
pub(super) type Callback<'a> = dyn FnMut(&Sample, &Sample) -> bool + Send + 'a;

pub(crate) struct Ending {
    pub sample: Sample,
    /// Otherwise its start failed, or the callback stopped it.
    pub converged: bool,
}

impl Solver {
    pub(crate) fn new(options: &mut Reader) -> Self {
        let about =
            "the step of finite differences, as a share of a side; raise it if outputs have few digits";
        Self {
            difference: options.number("difference", 1.25e-4, 1e-10..=0.1, about),
            tolerance: tolerance(options, 1e-6),
        }
    }

    pub(crate) async fn solve(self, oracle: &Oracle, start: &[f64], callback: &mut Callback<'_>) -> Ending {
        let region = &*oracle.region;
        let ordered = region.coordinates(|axis| !matches!(axis, Axis::Unordered { .. }));
        let continuous = region.coordinates(|axis| axis == Axis::Continuous);
        let stencil = stencil(region, start, &ordered, self.difference, false);
        let mut sample = oracle.sample(start, Some(stencil)).await;
        if sample.score.is_none() {
            return Ending { sample, converged: false };
        }
        // Rounding whole numbers spoils the steps of the others, so those get a descent of their own.
        let phases = if ordered == continuous { vec![&ordered] } else { vec![&ordered, &continuous] };
        let mut before = None;
        loop {
            oracle.report(&sample);
            for free in phases.iter().filter(|free| !free.is_empty()) {
                let ending = Sqp::new(self, oracle, free).run(sample, callback).await;
                if !ending.converged {
                    return ending;
                }
                sample = ending.sample;
            }
            // A descent may trade feasibility for loss, so only this makes sure that the turns end.
            let has_gained = before.replace(sample.rank()).is_none_or(|before| sample.rank() < before);
            let around = oracle.sample_all(neighbours(region, &sample.unit, |_| true)).await;
            let best = around.into_iter().min_by_key(|it| it.rank());
            match best.filter(|best| has_gained && best.rank() < sample.rank()) {
                Some(better) if callback(&sample, &better) => sample = better,
                Some(sample) => return Ending { sample, converged: false },
                None => return Ending { sample, converged: true },
            }
        }
    }
}

/// The points that differ in one discrete variable: by one level, or by another choice.
pub(crate) fn neighbours(region: &Region, unit: &[f64], is_wanted: impl Fn(usize) -> bool) -> Moves {
    let mut moves = Moves::around(unit);
    for coordinate in
        region.coordinates(|axis| axis != Axis::Continuous).into_iter().filter(|&it| is_wanted(it))
    {
        let is_choice = matches!(region.axes()[coordinate], Axis::Unordered { .. });
        let along = |direction| {
            let places = std::iter::successors(Some(unit[coordinate]), move |&place| {
                region.neighbour(coordinate, place, direction)
            });
            places.skip(1).take(if is_choice { MOST_OTHER_CHOICES } else { 1 })
        };
        along(1.0).chain(along(-1.0)).for_each(|place| moves.push([Change { coordinate, place }]));
    }
    moves
}

/// Minimizes a function on the unit cube that needs no simulation, along some axes and in at most so many steps.
pub(crate) fn minimize(
    start: &[f64],
    free: Vec<usize>,
    mut steps: usize,
    tolerance: f64,
    function: impl Fn(&[f64]) -> f64,
) -> Vec<f64> {
    let region = Arc::new(Region::new(Space::new(&[Variable::real("x", 0.0, 1.0, Some(start.len()))]), None));
    let sample = |point: Vec<f64>| {
        let unit = region.snapped(&point);
        let loss = Some(function(&unit)).filter(|loss| loss.is_finite());
        Sample { trial: None, unit, score: loss.map(|loss| Score { loss, constraints: Vec::new() }) }
    };
    let (solver, first) = (Solver { difference: 1e-5, tolerance }, sample(start.to_vec()));
    let mut callback = move |_: &Sample, _: &Sample| {
        steps = steps.saturating_sub(1);
        steps > 0
    };
    let search = |oracle| async move { Sqp::new(solver, &oracle, &free).run(first, &mut callback).await };
    let ending =
        Coroutine::new(region.clone(), search).run(|it| Some(it.needed.points().map(sample).collect()));
    ending.map_or_else(|| start.to_vec(), |it| it.sample.unit)
}
