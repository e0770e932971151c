//! A model of an output over the whole space, to explain a run to people. No strategy depends on it.

use orebody_shared::space::Axis;

use crate::linalg::squared_distance;
use crate::problem::Random;
use crate::surrogate::Embedding;
use crate::surrogate::gp::{Hyperparameters, Regression, TrainingSet};
use crate::surrogate::transform::{excesses, largest_ordinary};

const MOST_LEARNING_STEPS: usize = 14;
/// A step that gains less log-likelihood than this is the last.
const LEAST_GAIN: f64 = 0.3;
const FOLDS: usize = 5;
/// Predictions spent on [`Landscape::importance`].
const IMPORTANCE_EFFORT: usize = 12_000;

/// Places in the unit cube, and a value at each. The model is closest where the values are low.
pub struct Data<'a> {
    pub axes: &'a [Axis],
    pub units: Vec<&'a [f64]>,
    pub values: Vec<f64>,
    pub noisy: bool,
}

pub struct Landscape {
    embedding: Embedding,
    model: Regression,
    /// The values as the model sees them and as they are, rising.
    warp: Vec<(f64, f64)>,
}

impl Landscape {
    /// `None` if the values are all the same.
    pub fn fit(data: &Data) -> Option<Self> {
        let embedding = Embedding::new(data.axes);
        let points: Vec<Vec<f64>> = data.units.iter().map(|unit| embedding.point(unit)).collect();
        let values = without_stand_ins(&data.values)?;
        let sample = TrainingSet::of_losses(points.iter().map(Vec::as_slice).collect(), &values)?;
        let mut model = Regression::new(&sample, Hyperparameters::new(embedding.dimension(), data.noisy));
        for _ in 0..MOST_LEARNING_STEPS {
            let before = model.negative_log_posterior();
            model = model.improved(&sample);
            if before - model.negative_log_posterior() < LEAST_GAIN {
                break;
            }
        }
        let mut warp: Vec<(f64, f64)> = model.targets.values.iter().copied().zip(values).collect();
        warp.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        warp.dedup_by_key(|pair| pair.0);
        (warp.len() > 1 && model.variance.is_finite()).then_some(Self { embedding, model, warp })
    }

    pub fn predict(&self, unit: &[f64]) -> f64 {
        self.unwarped(self.model.mean(&self.embedding.point(unit)))
    }

    /// The low end of the 95% interval, the prediction, and the high end.
    pub fn band(&self, unit: &[f64]) -> [f64; 3] {
        let posterior = self.model.process.at(&self.embedding.point(unit));
        let (mean, margin) = (
            posterior.mean(self.model.weights.as_slice()),
            1.96 * posterior.standard_deviation() * self.model.variance.sqrt(),
        );
        [mean - margin, mean, mean + margin].map(|warped| self.unwarped(warped))
    }

    /// Each coordinate's share of the mean squared change that comes of drawing it anew at one of `units`.
    /// For units that fill the cube, these are Sobol's total indices by Jansen's formula, scaled to sum to one.
    pub fn importance(&self, units: &[&[f64]]) -> Vec<f64> {
        let dimension = self.embedding.coordinates();
        let draws = (IMPORTANCE_EFFORT / dimension).clamp(32, 2048);
        let (least, most) = (self.warp[0].1, self.warp[self.warp.len() - 1].1);
        let height = |unit: &[f64]| (self.predict(unit).clamp(least, most) - least) / (most - least);
        let (mut random, mut changes) = (Random::new(0, 0), vec![0.0; dimension]);
        for draw in 0..draws {
            let mut unit = units[draw * units.len() / draws].to_vec();
            let before = height(&unit);
            for (coordinate, change) in changes.iter_mut().enumerate() {
                let place = std::mem::replace(&mut unit[coordinate], random.uniform());
                *change += (height(&unit) - before).powi(2);
                unit[coordinate] = place;
            }
        }
        let total = changes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        changes.iter().map(|change| change / total).collect()
    }

    /// Beyond the known values, it goes on at the mean slope of their outer quarter.
    fn unwarped(&self, warped: f64) -> f64 {
        let (last, quarter) = (self.warp.len() - 1, (self.warp.len() / 4).max(1));
        let (from, to) = match self.warp.partition_point(|pair| pair.0 < warped) {
            0 => (0, quarter),
            above if above > last => (last - quarter, last),
            above => (above - 1, above),
        };
        let (from, to) = (self.warp[from], self.warp[to]);
        from.1 + (to.1 - from.1) * ((warped - from.0) / (to.0 - from.0))
    }
}

/// Each value as it is predicted by a model that was made without it, its hyperparameters included.
pub fn cross_validate(data: &Data) -> Vec<f64> {
    let mut predictions = vec![0.0; data.values.len()];
    for fold in 0..FOLDS {
        let (held_out, kept): (Vec<usize>, Vec<usize>) =
            (0..predictions.len()).partition(|index| index % FOLDS == fold);
        let (units, values) = kept.iter().map(|&index| (data.units[index], data.values[index])).unzip();
        let rest = Data { units, values, ..*data };
        let landscape = Landscape::fit(&rest);
        let constant = rest.values.first().copied().unwrap_or_default();
        for index in held_out {
            predictions[index] = landscape.as_ref().map_or(constant, |it| it.predict(data.units[index]));
        }
    }
    predictions
}

/// Up to `most` indices into `units`, which come best first: good ones, and then others at random.
///
/// None lies close to an earlier one. A converged search leaves clusters, which would flatter cross-validation.
pub fn spread(units: &[&[f64]], most: usize) -> Vec<usize> {
    let least_square = 0.005_f64.powi(2) * units.first().map_or(0, |unit| unit.len().min(16)) as f64;
    let mut shuffled: Vec<usize> = (0..units.len()).collect();
    Random::new(0, 0).shuffle(&mut shuffled);
    let mut chosen: Vec<usize> = Vec::new();
    for (candidates, enough) in [((0..units.len()).collect(), most / 5), (shuffled, most)] {
        for index in candidates {
            let is_apart = |&other: &usize| squared_distance(units[index], units[other]) > least_square;
            if chosen.len() < enough && chosen.iter().all(is_apart) {
                chosen.push(index);
            }
        }
    }
    chosen
}

fn without_stand_ins(values: &[f64]) -> Option<Vec<f64>> {
    let least = values.iter().copied().reduce(f64::min)?;
    let ceiling = largest_ordinary(&excesses(values, least)).map_or(f64::MAX, |excess| least + 2.0 * excess);
    Some(values.iter().map(|value| value.min(ceiling)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cloud(count: usize, dimension: usize) -> Vec<Vec<f64>> {
        let mut random = Random::new(1, 0);
        (0..count).map(|_| (0..dimension).map(|_| random.uniform()).collect()).collect()
    }

    fn data(units: &[Vec<f64>], value: impl FnMut(&Vec<f64>) -> f64) -> Data<'_> {
        let axes = &[Axis::Continuous; 30][..units[0].len()];
        Data {
            axes,
            units: units.iter().map(Vec::as_slice).collect(),
            values: units.iter().map(value).collect(),
            noisy: false,
        }
    }

    fn explained(data: &Data) -> f64 {
        let mean = data.values.iter().sum::<f64>() / data.values.len() as f64;
        let spread: f64 = data.values.iter().map(|value| (value - mean).powi(2)).sum();
        1.0 - squared_distance(&cross_validate(data), &data.values) / spread
    }

    #[test]
    fn importance_is_that_of_the_ishigami_function() {
        let units = cloud(300, 4);
        let data = data(&units, |unit| {
            let [a, b, c] = [0, 1, 2].map(|axis| std::f64::consts::TAU * (unit[axis] - 0.5));
            a.sin() + 7.0 * b.sin().powi(2) + 0.1 * c.powi(4) * a.sin()
        });
        let shares = Landscape::fit(&data).unwrap().importance(&data.units);
        for (share, total_index) in shares.iter().zip([0.558, 0.442, 0.244, 0.0]) {
            assert!((share - total_index / 1.244).abs() < 0.05, "{shares:?}");
        }
    }

    #[test]
    fn cross_validation_tells_a_bowl_from_noise() {
        let (units, mut random) = (cloud(80, 6), Random::new(2, 0));
        assert!(explained(&data(&units, |unit| unit.iter().map(|x| (x - 0.3).powi(2)).sum())) > 0.99);
        assert!(explained(&data(&units, |_| random.normal())) < 0.1);
    }

    #[test]
    fn predictions_are_in_the_units_of_the_values_despite_stand_ins() {
        let units = cloud(60, 2);
        let data = data(&units, |unit| if unit[0] > 0.95 { 1e30 } else { 500.0 + 100.0 * unit[0] });
        let [low, mean, high] = Landscape::fit(&data).unwrap().band(&[0.4, 0.5]);
        assert!((mean - 540.0).abs() < 1.0 && low < mean && mean < high, "{low} {mean} {high}");
    }

    #[test]
    fn a_cluster_counts_once() {
        let mut units = vec![vec![0.5, 0.5]; 50];
        units.extend([vec![0.1, 0.1], vec![0.9, 0.1]]);
        assert_eq!(spread(&units.iter().map(Vec::as_slice).collect::<Vec<_>>(), 100), [0, 50, 51]);
    }
}
