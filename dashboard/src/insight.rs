//! What a surrogate makes of a run: importance, slices, contours, and how far to trust them.

use std::sync::Arc;

use orebody_search::driver::landscape::{Data, Landscape, cross_validate, spread};
use orebody_shared::outcome::Score;
use orebody_shared::space::{Axis, Point};
use serde_json::{Value, json};

use crate::accuracy;
use crate::mirror::Mirror;
use crate::row::{Problem, Row};

const FEWEST_POINTS: usize = 10;
const MOST_POINTS: usize = 300;
/// The best evaluations, and evenly spaced others, from which those are chosen.
const CANDIDATES: (usize, usize) = (500, 2500);
/// Each step of learning costs the cube of this.
const MOST_VARIABLES: usize = 500;
/// Further constraints share a model, through the worst of each group.
const MOST_CONSTRAINT_MODELS: usize = 4;
const MOST_SLICES: usize = 48;
const SLICE_STEPS: u64 = 61;
const CONTOUR_STEPS: u64 = 29;

struct Scored {
    id: u64,
    point: Point,
    unit: Vec<f64>,
    score: Score,
}

/// What is taken from a run, so that the run can go on changing while this is worked on.
pub(crate) struct Snapshot {
    problem: Arc<Problem>,
    results: usize,
    /// The best first.
    candidates: Vec<Scored>,
}

impl Snapshot {
    pub(crate) fn of(mirror: &Mirror) -> Self {
        let scored = mirror.ranked();
        let (leaders, others) = scored.split_at(scored.len().min(CANDIDATES.0));
        let known = |(row, score): &(&Row, &Score)| Scored {
            id: row.head.id,
            point: row.point.clone(),
            unit: mirror.problem.space.unit(&row.point),
            score: (*score).clone(),
        };
        let others = others.iter().step_by(others.len().div_ceil(CANDIDATES.1).max(1));
        let candidates = leaders.iter().chain(others).map(known).collect();
        Self { problem: mirror.problem.clone(), results: scored.len(), candidates }
    }

    pub(crate) fn insight(&self) -> Value {
        let space = &self.problem.space;
        let units: Vec<&[f64]> = self.candidates.iter().map(|known| &*known.unit).collect();
        let sample: Vec<&Scored> =
            spread(&units, MOST_POINTS).into_iter().map(|index| &self.candidates[index]).collect();
        let lacking = |why: String| json!({ "lacking": why });
        if sample.len() < FEWEST_POINTS {
            let count = sample.len();
            return lacking(format!(
                "It takes results at {FEWEST_POINTS} distinct points, and this run has {count}."
            ));
        }
        if space.dimension() > MOST_VARIABLES {
            return lacking(format!("It is fitted to runs of up to {MOST_VARIABLES} variables."));
        }
        let axes: Vec<Axis> = (0..space.dimension()).map(|coordinate| space.axis(coordinate)).collect();
        let data = |values| Data {
            axes: &axes,
            units: sample.iter().map(|known| &*known.unit).collect(),
            values,
            noisy: self.problem.job.search.noisy,
        };
        let losses = data(sample.iter().map(|known| known.score.loss).collect());
        let Some(loss) = Landscape::fit(&losses) else {
            return lacking("Every result has the same objective.".to_owned());
        };
        let importance = loss.importance(&losses.units);
        let constraints = constraint_columns(&sample)
            .into_iter()
            .filter_map(|it| ConstraintModel::fit(&data(it)))
            .collect();
        let free = (0..space.elements().len()).filter(|&index| space.elements()[index].is_free()).collect();
        let view = View { problem: &self.problem, best: sample[0], loss, constraints, free };

        let mut order: Vec<usize> = (0..axes.len()).collect();
        order.sort_by(|&a, &b| importance[b].total_cmp(&importance[a]));
        let crossed = &order[..order.len().min(if axes.len() <= 32 { 8 } else { 5 })];
        let pairs = crossed
            .iter()
            .enumerate()
            .flat_map(|(index, &x)| crossed[index + 1..].iter().map(move |&y| (x, y)));
        json!({
            "results": self.results,
            "best": { "id": view.best.id, "values": view.best.point, "objective": view.objective(view.best.score.loss) },
            "importance": order.iter().map(|&it| (view.free[it], importance[it])).collect::<Vec<_>>(),
            "slices": order.iter().take(MOST_SLICES).map(|&it| view.slice(it)).collect::<Vec<_>>(),
            "contours": pairs.map(|(x, y)| view.contour(x, y)).collect::<Vec<_>>(),
            "accuracy": view.accuracy(&losses),
            "sample": sample.iter().map(|known| (known.id, &known.point)).collect::<Vec<_>>(),
        })
    }
}

/// A constraint that no point of the sample violates gets no model.
fn constraint_columns(sample: &[&Scored]) -> Vec<Vec<f64>> {
    let column = |index: usize| sample.iter().map(|known| known.score.constraints[index]).collect::<Vec<_>>();
    let all = (0..sample[0].score.constraints.len()).map(column);
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (number, own) in all.filter(|column| column.iter().any(|&excess| excess > 0.0)).enumerate() {
        match columns.get_mut(number % MOST_CONSTRAINT_MODELS) {
            Some(shared) => shared.iter_mut().zip(own).for_each(|(worst, own)| *worst = worst.max(own)),
            None => columns.push(own),
        }
    }
    columns
}

struct ConstraintModel {
    model: Landscape,
    /// Makes the model agree with the best point, which often lies right at the limit.
    offset: f64,
}

impl ConstraintModel {
    fn fit(excesses: &Data) -> Option<Self> {
        let model = Landscape::fit(excesses)?;
        let rounding = 1e-9 * excesses.values.iter().fold(0.0, |largest, it| it.abs().max(largest));
        let error = model.predict(excesses.units[0]) - excesses.values[0];
        Some(Self { model, offset: if excesses.noisy { 0.0 } else { error + rounding } })
    }
}

/// The models, as seen from the best point.
struct View<'a> {
    problem: &'a Problem,
    best: &'a Scored,
    loss: Landscape,
    constraints: Vec<ConstraintModel>,
    /// The element that each coordinate stands for.
    free: Vec<usize>,
}

impl View<'_> {
    fn objective(&self, loss: f64) -> f64 {
        self.problem.job.goal.orient(loss)
    }

    /// Places along a coordinate, each with its value. Few whole numbers or choices get one each.
    fn steps(&self, coordinate: usize, most: u64) -> (Vec<f64>, Vec<f64>) {
        let space = &self.problem.space;
        let samples = match space.axis(coordinate) {
            // On a log scale, the last level is far narrower than the first.
            Axis::Ordered { levels } | Axis::Unordered { levels } if levels <= most => 16 * most,
            _ => most,
        };
        let places = (0..samples).map(|step| space.snap(coordinate, step as f64 / (samples - 1) as f64));
        let mut steps: Vec<(f64, f64)> =
            places.map(|place| (place, space.value_at(coordinate, place))).collect();
        steps.dedup();
        // Choices are drawn as they are listed.
        steps.sort_by(|a, b| a.1.total_cmp(&b.1));
        steps.into_iter().unzip()
    }

    fn moved(&self, changes: &[(usize, f64)]) -> Vec<f64> {
        let mut unit = self.best.unit.clone();
        changes.iter().for_each(|&(coordinate, place)| unit[coordinate] = place);
        // The models know resting variables only at rest.
        let space = &self.problem.space;
        if space.has_formulas() { space.unit(&space.point(&unit)) } else { unit }
    }

    /// Above zero where a constraint is expected to fail. `None` if none is known to.
    fn excess(&self, unit: &[f64]) -> Option<f32> {
        let Problem { scorer, space, .. } = self.problem;
        let certain =
            scorer.has_precheck().then(|| scorer.precheck(&space.point(unit))).filter(|&it| it > 0.0);
        self.constraints
            .iter()
            .map(|limit| limit.model.predict(unit) - limit.offset)
            .chain(certain)
            .reduce(f64::max)
            .map(|it| it as f32)
    }

    fn slice(&self, coordinate: usize) -> Value {
        let (places, values) = self.steps(coordinate, SLICE_STEPS);
        let units: Vec<Vec<f64>> = places.iter().map(|&place| self.moved(&[(coordinate, place)])).collect();
        json!({
            "variable": self.free[coordinate],
            "values": values,
            "bands": units.iter().map(|unit| self.loss.band(unit).map(|it| self.objective(it))).collect::<Vec<_>>(),
            "excesses": units.iter().map(|unit| self.excess(unit)).collect::<Vec<_>>(),
        })
    }

    fn contour(&self, x: usize, y: usize) -> Value {
        let [(across, x_values), (up, y_values)] =
            [x, y].map(|coordinate| self.steps(coordinate, CONTOUR_STEPS));
        let units = || up.iter().flat_map(|&v| across.iter().map(move |&u| self.moved(&[(x, u), (y, v)])));
        let excesses: Vec<Option<f32>> = units().map(|unit| self.excess(&unit)).collect();
        json!({
            "variables": [self.free[x], self.free[y]],
            "values": [x_values, y_values],
            "heights": units().map(|unit| self.objective(self.loss.predict(&unit))).collect::<Vec<_>>(),
            "excesses": excesses.iter().any(|excess| *excess > Some(0.0)).then_some(&excesses),
        })
    }

    fn accuracy(&self, losses: &Data) -> Value {
        let predictions = cross_validate(losses);
        json!({
            "explained": accuracy::explained(&losses.values, &predictions),
            "rankCorrelation": accuracy::rank_correlation(&losses.values, &predictions),
            "medianError": accuracy::median_error(&losses.values, &predictions),
            "predictions": predictions.iter().map(|&loss| self.objective(loss)).collect::<Vec<_>>(),
        })
    }
}
