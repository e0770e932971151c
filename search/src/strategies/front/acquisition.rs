//! What a point is worth: its expected gain in hypervolume, times its chance of being feasible and of not failing.

use super::Purpose;
use super::boxes::Boxes;
use super::model::{Model, Prediction};
use super::results::Results;
use crate::parameters::front::{EXPLORING_BOLDNESS, FAILURE_SOFTNESS, MOST_BELIEVED};

pub(super) struct Acquisition<'a> {
    pub model: Model<'a>,
    bounds: Vec<[f64; 2]>,
    boldness: f64,
    results: &'a Results,
    boxes: Boxes,
    believed: usize,
}

impl<'a> Acquisition<'a> {
    pub(super) fn new(model: Model<'a>, results: &'a Results) -> Self {
        let mut boxes = Boxes::new(results.ranges.len());
        results.front.iter().for_each(|point| boxes.add(point));
        Self { model, bounds: Vec::new(), boldness: 1.0, results, boxes, believed: 0 }
    }

    pub(super) fn aim(&mut self, purpose: Purpose) {
        self.bounds = self.results.bounds(purpose);
        self.boldness = if purpose == Purpose::Explore { EXPLORING_BOLDNESS } else { 1.0 };
    }

    /// Its logarithm.
    pub(super) fn value(&self, prediction: &Prediction) -> f64 {
        if prediction.means.iter().any(|it| it.is_nan()) {
            return f64::MIN;
        }
        let scaled = prediction.deviations.iter().zip(&self.results.ranges);
        let deviations: Vec<f64> = scaled.map(|(it, range)| (self.boldness * it / range).min(1e6)).collect();
        let gain =
            self.boxes.log_expected_gain(&self.results.scaled(&prediction.means), &deviations, &self.bounds);
        // Until a point is feasible, that matters most.
        let gain = if self.results.front.is_empty() { gain.max(-10.0) } else { gain };
        (gain + self.log_chance(prediction)).max(f64::MIN)
    }

    /// Takes a point that is in flight to have the result that is predicted.
    pub(super) fn believe(&mut self, unit: &[f64]) {
        let prediction = self.model.predict(unit);
        if self.log_chance(&prediction) > -1.0 && !prediction.means.iter().any(|it| it.is_nan()) {
            self.boxes.add(&self.results.scaled(&prediction.means));
        }
        self.believed += 1;
        if self.believed <= MOST_BELIEVED {
            self.model.believe(unit);
        }
    }

    fn log_chance(&self, Prediction { means, deviations, risk_of_failure }: &Prediction) -> f64 {
        // A constraint that has no uncertainty is on variables alone, and the region sees to it.
        let constraints =
            means.iter().zip(deviations).skip(self.results.ranges.len()).filter(|it| *it.1 > 0.0);
        let of_constraints: f64 =
            constraints.map(|(mean, deviation)| log_normal_tail(mean / deviation)).sum();
        of_constraints + log_normal_tail(risk_of_failure / FAILURE_SOFTNESS)
    }
}

/// Of P(Z > z). Far out it falls only slowly, so that it still ranks points.
fn log_normal_tail(z: f64) -> f64 {
    match z {
        ..-6.0 => 0.0,
        ..30.0 => libm::log(0.5 * libm::erfc(z / std::f64::consts::SQRT_2)),
        _ => -455.0 - 900.0 * libm::log(z / 30.0),
    }
}
