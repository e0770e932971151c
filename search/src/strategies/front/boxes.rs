//! The expected gain in hypervolume (Emmerich, Giannakoglou and Naujoks 2006), summed over boxes.
//!
//! What no point dominates is cut into disjoint boxes [l, u), one for each local upper bound u (Lacour, Klamroth and
//! Fonseca 2017). For independent losses Y the expected gain is Σ Πₖ (Ψₖ(uₖ) − Ψₖ(lₖ)), with Ψₖ(t) = E max(t − Yₖ, 0).

use crate::linalg::vectorized;
use crate::parameters::front::MOST_BOXES;

/// In standard deviations: how far a loss may be from its mean.
pub(super) const REACH: f64 = 4.0;
/// The places in `levels` of minus and plus infinity.
const BELOW: u32 = 0;
const ABOVE: u32 = 1;

pub(super) struct Boxes {
    /// For each objective: the two infinities, then each point's loss.
    levels: Vec<Vec<f64>>,
    /// For each box and objective, the point that sets the upper bound there.
    uppers: Vec<u32>,
    lowers: Vec<u32>,
}

impl Boxes {
    /// All of space.
    pub(super) fn new(objectives: usize) -> Self {
        let levels = vec![vec![f64::NEG_INFINITY, f64::INFINITY]; objectives];
        Self { levels, uppers: vec![ABOVE; objectives], lowers: vec![BELOW; objectives] }
    }

    /// Takes away what the point dominates. Of equal losses, the later counts as the greater.
    pub(super) fn add(&mut self, point: &[f64]) {
        let (count, new) = (point.len(), self.levels[0].len() as u32);
        self.levels.iter_mut().zip(point).for_each(|(levels, &loss)| levels.push(loss));
        let level = |objective: usize, point: u32| self.levels[objective][point as usize];
        // Of the points that set these bounds, the one that is highest in another objective.
        let highest = |upper: &[u32], objective: usize| {
            let others = upper.iter().enumerate().filter(|it| it.0 != objective && *it.1 != ABOVE);
            others
                .map(|it| *it.1)
                .max_by(|&a, &b| level(objective, a).total_cmp(&level(objective, b)))
                .unwrap_or(BELOW)
        };
        let (mut uppers, mut lowers) = (Vec::new(), Vec::new());
        for (upper, lower) in self.uppers.chunks(count).zip(self.lowers.chunks(count)) {
            if (0..count).any(|it| point[it] >= level(it, upper[it])) {
                uppers.extend(upper);
                lowers.extend(lower);
                continue;
            }
            for cut in (0..count).filter(|&it| point[it] >= level(it, highest(upper, it))) {
                let first = uppers.len();
                uppers.extend(upper);
                uppers[first + cut] = new;
                lowers.extend((0..count).map(|it| highest(&uppers[first..first + it], it)));
            }
        }
        if uppers.len() > 2 * MOST_BOXES * count {
            // Losses are of order one here.
            let side = |place: usize| {
                let [low, high] =
                    [&lowers, &uppers].map(|it| level(place % count, it[place]).clamp(-0.1, 1.1));
                high - low + 1e-3
            };
            let mut volumes: Vec<(f64, usize)> = (0..uppers.len())
                .step_by(count)
                .map(|it| ((it..it + count).map(side).product(), it))
                .collect();
            volumes.sort_by(|a, b| b.0.total_cmp(&a.0));
            let largest = |all: &[u32]| {
                volumes[..MOST_BOXES].iter().flat_map(|it| &all[it.1..][..count]).copied().collect()
            };
            (uppers, lowers) = (largest(&uppers), largest(&lowers));
        }
        (self.uppers, self.lowers) = (uppers, lowers);
    }

    /// Its logarithm, within a lower and an upper bound on each loss. Where there is no hope of a gain, it is far below any logarithm and
    /// falls with the distance from one, so that a search can climb out.
    pub(super) fn log_expected_gain(&self, means: &[f64], deviations: &[f64], bounds: &[[f64; 2]]) -> f64 {
        let (count, size) = (self.levels.len(), self.levels[0].len());
        let mut table = self.levels.concat();
        for (index, row) in table.chunks_mut(size).enumerate() {
            let (mean, deviation, [low, high]) = (means[index], deviations[index].max(1e-12), bounds[index]);
            vectorized(
                #[inline(always)]
                || {
                    row.iter_mut()
                        .for_each(|it| *it = expected_excess(it.max(low).min(high) - mean, deviation))
                },
            );
        }
        let boxes = self.uppers.chunks_exact(count).zip(self.lowers.chunks_exact(count));
        let volume = |(upper, lower): (&[u32], &[u32])| {
            let sides = table.chunks_exact(size).zip(upper.iter().zip(lower));
            sides.map(|(row, (&high, &low))| row[high as usize] - row[low as usize]).product::<f64>()
        };
        let gain: f64 = boxes.map(volume).sum();
        if gain > 0.0 {
            return libm::log(gain);
        }
        let shortfall = |upper: &[u32]| {
            let along = |it: usize| {
                means[it] - REACH * deviations[it] - self.levels[it][upper[it] as usize].min(bounds[it][1])
            };
            (0..count).map(along).fold(0.0, f64::max)
        };
        -1e3 * (1.0 + self.uppers.chunks_exact(count).map(shortfall).fold(f64::MAX, f64::min))
    }
}

/// E max(margin + deviation · Z, 0). For a standard normal Z, this polynomial is within 0.02 deviations of it.
#[inline(always)]
fn expected_excess(margin: f64, deviation: f64) -> f64 {
    let near = (1.0 - margin.abs() * (1.0 / (REACH * deviation))).max(0.0);
    margin.max(0.0) + 0.4 * deviation * near * (near * near) * (near * near)
}

#[cfg(test)]
mod tests {
    use orebody_shared::pareto;

    use super::*;
    use crate::problem::Random;

    #[test]
    fn a_certain_gain_is_that_of_the_hypervolume_even_among_ties() {
        let mut random = Random::new(1, 0);
        for (count, levels) in [(2, 1000), (2, 6), (3, 1000), (3, 5), (4, 4), (6, 1000), (6, 3)] {
            let (mut boxes, mut points, reference) = (Boxes::new(count), Vec::new(), vec![0.9; count]);
            for _ in 0..60 {
                let point: Vec<f64> =
                    (0..count).map(|_| random.below(levels) as f64 / levels as f64).collect();
                let gain =
                    boxes.log_expected_gain(&point, &vec![0.0; count], &vec![[-1.0, 0.9]; count]).exp();
                assert!((gain - pareto::improvement(&points, &point, &reference)).abs() < 1e-9, "{count}");
                boxes.add(&point);
                points.push(point);
            }
        }
    }

    #[test]
    fn the_expected_excess_is_near_the_normal_one() {
        for z in (-50..50).map(|tenths| f64::from(tenths) / 10.0) {
            let exact =
                z * libm::erfc(-z / 2f64.sqrt()) / 2.0 + (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
            assert!((expected_excess(3.0 * z, 3.0) - 3.0 * exact).abs() < 0.06, "{z}");
        }
    }
}
