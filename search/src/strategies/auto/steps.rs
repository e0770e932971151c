//! A trust region's points: its model's optimum, and the optima of models that the data would allow just as well.
//!
//! As in Thompson sampling, those have the gradient g + Rᵀξ, where RᵀR is its posterior covariance and ξ is standard
//! normal. So they differ most in the directions about which least is known.

use orebody_shared::space::Axis;

use super::lattice;
use crate::linalg::{Matrix, add_scaled, difference, norm, squared_distance, transposed_product};
use crate::parameters::steps::*;
use crate::problem::{Batch, Context, Random, Region};
use crate::solver::{Subspace, Variation};
use crate::surrogate::gp::LocalModels;

pub(super) struct Steps<'a> {
    region: &'a Region,
    models: &'a LocalModels,
    centre: &'a [f64],
    radius: f64,
    path: Vec<f64>,
    /// Of the first attempt at each point.
    boldness: f64,
    /// In which all but the choices move, whole numbers as if they were real.
    relaxed: Subspace,
    /// In which only real variables move. `None` if there are no others.
    real: Option<Subspace>,
    optimum: Vec<f64>,
    /// R.
    covariance_root: Option<Matrix>,
    /// The points in flight, in the metric.
    in_flight: Vec<Vec<f64>>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(
        context: &Context<'a>,
        models: &'a LocalModels,
        (centre, radius): (&'a [f64], f64),
        path: Vec<f64>,
        batch: &Batch,
    ) -> Self {
        let axes_where = |test: fn(Axis) -> bool| context.region.coordinates(test);
        let real = axes_where(|axis| axis == Axis::Continuous);
        let relaxed =
            Subspace::new(&models.root, &axes_where(|axis| !matches!(axis, Axis::Unordered { .. })));
        let optimum = relaxed.solve(models, &unvaried(centre, radius), centre, centre);
        Self {
            region: context.region,
            models,
            centre,
            radius,
            path,
            boldness: if context.slots == 1 && !context.config.noisy { SERIAL_BOLDNESS } else { 1.0 },
            relaxed,
            real: (real.len() < centre.len()).then(|| Subspace::new(&models.root, &real)),
            covariance_root: models
                .loss
                .as_ref()
                .and_then(|loss| loss.process.at(&optimum).gradient_covariance_root()),
            optimum,
            in_flight: batch.in_flight().map(|unit| models.root.apply(unit)).collect(),
        }
    }

    pub(super) fn offer_optimum(&mut self, batch: &mut Batch, random: &mut Random) -> bool {
        let variation = unvaried(self.centre, self.radius);
        // This time the margins are those at the optimum, and not those at the centre.
        let point = self.relaxed.solve(self.models, &variation, self.centre, &self.optimum);
        self.offer(&self.round_and_refit(&point, &variation), 0.0, batch, random)
    }

    pub(super) fn offer_sample(&mut self, batch: &mut Batch, random: &mut Random) -> bool {
        let length = self.distance_from_centre(&self.optimum).max(LEAST_LENGTH * self.radius);
        let jitter = match &self.models.loss {
            None => self.radius,
            Some(loss) if loss.hyperparameters.smooth => NOISY_JITTER * self.radius,
            Some(_) => JITTER * length,
        };
        (0..ATTEMPTS).any(|attempt| {
            let boldness = self.boldness * f64::from(1 << attempt);
            let mut point = self.sample(boldness, boldness * jitter, random);
            // Where bounds and constraints leave no freedom, every variation leads to the same point.
            if attempt > 0 {
                let free = self.real.as_ref().unwrap_or(&self.relaxed);
                add_scaled(&mut point, 0.5, &free.draw(boldness * jitter, random));
            }
            self.offer(&point, GAP * length, batch, random)
        })
    }

    fn sample(&self, boldness: f64, jitter: f64, random: &mut Random) -> Vec<f64> {
        let mut variation = unvaried(self.centre, self.radius);
        if let Some((loss, root)) = self.models.loss.as_ref().zip(self.covariance_root.as_ref()) {
            let size = GRADIENT_PERTURBATION * boldness * loss.variance.sqrt();
            variation.gradient = transposed_product(
                root,
                &self.centre.iter().map(|_| size * random.normal()).collect::<Vec<f64>>(),
            );
        }
        (variation.caution, variation.shift) = (random.between(0.0, 2.0), self.relaxed.draw(jitter, random));
        if random.chance(EXTRAPOLATION_SHARE) {
            add_scaled(&mut variation.shift, random.uniform(), &self.path);
        }
        let mut start = self.optimum.clone();
        add_scaled(&mut start, 1.0, &variation.shift);
        let mut point = self.relaxed.solve(self.models, &variation, self.centre, &start);
        let Some(real) = &self.real else { return point };
        if let Some(integer_move) = self.integer_move(&point, random) {
            variation.radius = variation.radius.max(2.0 * self.distance_from_centre(&integer_move));
            point = integer_move;
        }
        variation.shift = real.draw(jitter, random);
        self.round_and_refit(&point, &variation)
    }

    /// Whole numbers would freeze once the radius is below their step, so some samples take one anyway.
    fn integer_move(&self, point: &[f64], random: &mut Random) -> Option<Vec<f64>> {
        let is_whole = |&axis: &usize| matches!(self.region.axes()[axis], Axis::Ordered { .. });
        let whole: Vec<usize> = (0..point.len()).filter(is_whole).collect();
        let frozen = whole.iter().all(|&axis| self.region.snap(axis, point[axis]) == self.centre[axis]);
        if whole.is_empty() || !frozen || !random.chance(INTEGER_MOVE_SHARE) {
            return None;
        }
        let integer_move = |_| {
            let (axis, way) = (whole[random.below(whole.len())], if random.chance(0.5) { 1.0 } else { -1.0 });
            let level = self.region.neighbour(axis, self.centre[axis], way)?;
            let (along, mut next) = (self.relaxed.along(axis), point.to_vec());
            add_scaled(&mut next, (level - point[axis]) / along[axis], &along);
            let next = self.region.snapped(&next);
            Some((self.models.loss_at(&next), next))
        };
        (0..INTEGER_MOVES).filter_map(integer_move).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, next)| next)
    }

    /// Rounds the whole numbers, and fits the real variables to them.
    fn round_and_refit(&self, point: &[f64], variation: &Variation) -> Vec<f64> {
        let snapped = self.region.snapped(point);
        match &self.real {
            Some(real) => real.solve(self.models, variation, &snapped, &snapped),
            None => snapped,
        }
    }

    fn offer(&mut self, point: &[f64], gap: f64, batch: &mut Batch, random: &mut Random) -> bool {
        let Some(point) = self.region.repair(point, random) else { return false };
        let reach = LATTICE_REACH * self.radius.max(self.distance_from_centre(&point));
        let is_near = |unit: &[f64]| self.distance_from_centre(unit) <= reach;
        let point = lattice::improved(point, self.region, self.models, is_near, batch, random);
        let place = self.models.root.apply(&point);
        let taken = self.in_flight.iter().all(|other| squared_distance(&place, other) >= gap * gap)
            && batch.offer(&point);
        self.in_flight.extend(taken.then_some(place));
        taken
    }

    fn distance_from_centre(&self, unit: &[f64]) -> f64 {
        norm(&self.models.root.apply(&difference(unit, self.centre)))
    }
}

fn unvaried(centre: &[f64], radius: f64) -> Variation {
    Variation { radius, gradient: vec![0.0; centre.len()], shift: vec![0.0; centre.len()], caution: 1.0 }
}
