//! The points of a composite trust region: its model's optima, and points that teach the model most.
//!
//! Those are Thompson samples, as in `auto`'s other `steps`, and geometry steps from the optimum along the leading
//! eigenvector of RᵀR, the posterior covariance of the gradient.

use orebody_shared::space::Axis;

use crate::linalg::{Matrix, Vector, squared_distance, view};
use crate::parameters::composite::*;
use crate::parameters::steps::{ATTEMPTS, GAP, LEAST_LENGTH};
use crate::problem::{Batch, Context, Random, Region};
use crate::solver::{CompositeProblem, Target};
use crate::surrogate::gp::OutputModel;

/// Limit: the multiplications of one subproblem, up to a factor.
const EFFORT: usize = 30_000_000;

pub(super) struct Steps<'a> {
    region: &'a Region,
    model: &'a OutputModel<'a>,
    centre: &'a [f64],
    radius: f64,
    metric: Matrix,
    /// In which all but the choices move, whole numbers as if they were real.
    relaxed: CompositeProblem<'a>,
    iterations: usize,
    optimum: Vec<f64>,
    /// Of the merit, in units of the process's own.
    deviation: f64,
    /// R, less what the geometry steps so far will tell.
    root: Option<Matrix>,
    in_flight: Vec<Vec<f64>>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(
        context: &Context<'a>,
        model: &'a OutputModel,
        centre: &'a [f64],
        radius: f64,
        batch: &Batch,
    ) -> Self {
        let (region, dimension) = (context.region, centre.len());
        let metric = model.regression.hyperparameters.metric.power(METRIC_POWER).dense();
        let axes = region.coordinates(|axis| !matches!(axis, Axis::Unordered { .. }));
        let relaxed = CompositeProblem::new(model, region, centre, axes, &metric);
        let most =
            if model.formulas.squares.is_empty() { MOST_ITERATIONS } else { MOST_GAUSS_NEWTON_ITERATIONS };
        let iterations =
            (EFFORT / (dimension * dimension * (dimension + model.deviations.len()))).clamp(1, most);
        let (optimum, weights) = relaxed.solve(&target(radius, dimension), iterations);
        let (deviation, in_flight) =
            (model.deviation_of(&weights), batch.in_flight().map(Vec::from).collect());
        Self {
            region,
            model,
            centre,
            radius,
            metric,
            relaxed,
            iterations,
            optimum,
            deviation,
            root: None,
            in_flight,
        }
    }

    pub(super) fn optimum(&self) -> &[f64] {
        &self.optimum
    }

    /// Whether the optimum is the model's own, and not held back by the radius.
    pub(super) fn is_inside(&self) -> bool {
        self.length(&self.optimum) < 0.9 * self.radius
    }

    pub(super) fn length(&self, unit: &[f64]) -> f64 {
        let step = view(unit) - view(self.centre);
        step.dot(&(&self.metric * &step)).sqrt()
    }

    /// Within this multiple of the optimum's distance.
    pub(super) fn offer_optimum(&mut self, share: f64, batch: &mut Batch, random: &mut Random) -> bool {
        if share == 1.0 {
            let point = self.round_and_refit(&self.optimum, &target(self.radius, self.centre.len()));
            return self.offer(&point, 0.0, batch, random);
        }
        let target = target(share * self.length(&self.optimum).max(1e-12), self.centre.len());
        (share < 1.0 || !self.is_inside())
            && self.offer(&self.solve(&target, self.iterations), GAP / 2.0 * self.radius, batch, random)
    }

    pub(super) fn offer_for_model(&mut self, batch: &mut Batch, random: &mut Random) -> bool {
        let length = self.length(&self.optimum).clamp(LEAST_LENGTH * self.radius, self.radius);
        let mut root = self.root.take().unwrap_or_else(|| self.covariance_root());
        let taken = (0..ATTEMPTS).any(|attempt| {
            let point = if attempt == 0 && self.iterations > 1 && random.chance(SAMPLE_SHARE) {
                self.thompson_sample(&root, random)
            } else {
                self.geometry_step(
                    &mut root,
                    GEOMETRY_LENGTH * length * f64::from(1 << attempt.saturating_sub(1)),
                    random,
                )
            };
            self.offer(&point, GAP * length, batch, random)
        });
        self.root = Some(root);
        taken
    }

    fn covariance_root(&self) -> Matrix {
        let root = self.model.regression.process.at(&self.optimum).gradient_covariance_root();
        let mut root = root.unwrap_or_else(|| Matrix::identity(self.centre.len(), self.centre.len()));
        for axis in self.region.coordinates(|axis| matches!(axis, Axis::Unordered { .. })) {
            root.fill_column(axis, 0.0);
        }
        root
    }

    fn thompson_sample(&self, root: &Matrix, random: &mut Random) -> Vec<f64> {
        let gradient =
            root.tr_mul(&Vector::from_fn(root.nrows(), |_, _| self.deviation * random.normal())).data.into();
        let target = Target { radius: self.radius, caution: random.between(0.0, 4.0 * CAUTION), gradient };
        self.solve(&target, self.iterations.div_ceil(2))
    }

    /// It goes to the side that has room, and that the model likes better.
    fn geometry_step(&self, root: &mut Matrix, length: f64, random: &mut Random) -> Vec<f64> {
        let power_step = |direction: Vector, _| {
            root.tr_mul(&(&*root * &direction)).try_normalize(0.0).unwrap_or(direction)
        };
        let direction = (0..4).fold(Vector::from_fn(root.nrows(), |_, _| random.normal()), power_step);
        if let Some(learned) = (&*root * &direction).try_normalize(0.0) {
            root.ger(-0.9, &learned, &root.tr_mul(&learned), 1.0);
        }
        let sides = [length, -length].map(|length| {
            // A whole number is rounded at random, or short steps would never change it.
            let place = |(axis, (from, step)): (usize, (&f64, &f64))| match self.region.axes()[axis] {
                Axis::Ordered { levels } => from + length * step + random.between(-0.5, 0.5) / levels as f64,
                Axis::Unordered { .. } => *from,
                Axis::Continuous => from + length * step,
            };
            self.region
                .snapped(&self.optimum.iter().zip(&direction).enumerate().map(place).collect::<Vec<_>>())
        });
        let is_cut_short = |unit: &[f64]| squared_distance(unit, &self.optimum).sqrt() < 0.6 * length;
        let rank = |unit: &[f64]| (self.iterations > 1).then(|| self.model.rank(unit));
        sides.into_iter().min_by_key(|unit| (is_cut_short(unit), rank(unit))).unwrap_or_default()
    }

    fn solve(&self, target: &Target, iterations: usize) -> Vec<f64> {
        self.round_and_refit(&self.relaxed.solve(target, iterations).0, target)
    }

    /// Rounds the whole numbers, and fits the real variables to them.
    fn round_and_refit(&self, point: &[f64], target: &Target) -> Vec<f64> {
        // The barrier keeps a hair's breadth from the bounds.
        let onto_bound = |&place: &f64| {
            if (place - place.round()).abs() < 1e-4 * target.radius { place.round() } else { place }
        };
        let settled = |point: &[f64]| self.region.snapped(&point.iter().map(onto_bound).collect::<Vec<_>>());
        let (snapped, real) = (settled(point), self.region.coordinates(|axis| axis == Axis::Continuous));
        if real.is_empty() || !self.region.axes().iter().any(|axis| matches!(axis, Axis::Ordered { .. })) {
            return snapped;
        }
        settled(
            &CompositeProblem::new(self.model, self.region, &snapped, real, &self.metric)
                .solve(target, self.iterations)
                .0,
        )
    }

    /// It keeps `gap` from the points in flight.
    fn offer(&mut self, point: &[f64], gap: f64, batch: &mut Batch, random: &mut Random) -> bool {
        let Some(point) = self.region.repair(point, random) else { return false };
        let taken = self.in_flight.iter().all(|other| squared_distance(&point, other) >= gap * gap)
            && batch.offer(&point);
        self.in_flight.extend(taken.then_some(point));
        taken
    }
}

fn target(radius: f64, dimension: usize) -> Target {
    Target { radius, caution: CAUTION, gradient: vec![0.0; dimension] }
}
