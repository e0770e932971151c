//! Random moves around a centre (Krityakierne 2014, Figure 3.2 and §4.3.3).
//!
//! The thesis has only real variables. Here a whole number that a step would leave unchanged sometimes
//! moves by one, so that it never freezes as the radius shrinks, and a choice jumps to any other.

use orebody_shared::space::Axis;
use rayon::prelude::*;

use crate::linalg::{Change, Moves};
use crate::problem::{Random, Region};

/// The candidates drawn from one random stream. It is fixed, so the number of threads has no effect.
const CHUNK: usize = 256;
/// Bounds the memory of one set of candidates.
const MOST_CHANGES: f64 = 8e6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    TruncatedNormal,
    ReflectedNormal,
    Uniform,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Perturbation {
    pub shape: Shape,
    /// A normal's standard deviation, or half a uniform's width, as a share of the side.
    pub radius: f64,
    /// That any one coordinate is perturbed. At least one always is.
    pub probability: f64,
}

impl Perturbation {
    /// Up to `count` admissible moves.
    pub(crate) fn moves(self, region: &Region, centre: &[f64], count: usize, random: &mut Random) -> Moves {
        let perturbed = (self.probability * centre.len() as f64).max(1.0);
        let count = count.min((MOST_CHANGES / perturbed) as usize).max(1);
        let discrete = region.axes().iter().filter(|&&axis| axis != Axis::Continuous).count();
        let nudge = (1.0 / (self.probability * discrete as f64)).min(0.5);
        let sizes = binomial_distribution(centre.len(), self.probability);
        let sampler = Sampler { perturbation: self, region, centre, nudge, sizes };

        let jobs: Vec<(usize, Random)> =
            (0..count).step_by(CHUNK).map(|first| (CHUNK.min(count - first), random.split())).collect();
        let chunks: Vec<Moves> =
            jobs.into_par_iter().map(|(count, mut random)| sampler.chunk(count, &mut random)).collect();
        Moves::joined(centre, &chunks)
    }

    #[inline(always)]
    fn step_from(self, home: f64, random: &mut Random) -> f64 {
        match self.shape {
            Shape::Uniform => random.between((home - self.radius).max(0.0), (home + self.radius).min(1.0)),
            Shape::ReflectedNormal => {
                let place = (home + self.radius * random.normal()).abs();
                let place = if place <= 2.0 { place } else { place % 2.0 };
                place.min(2.0 - place)
            }
            Shape::TruncatedNormal => loop {
                let place = home + self.radius * random.normal();
                if (0.0..=1.0).contains(&place) {
                    break place;
                }
            },
        }
    }
}

/// The chance of at most 0, 1, … `tosses` - 1 successes.
fn binomial_distribution(tosses: usize, probability: f64) -> Vec<f64> {
    if probability >= 1.0 {
        return vec![0.0; tosses];
    }
    // In logarithms, since the chance of none can be too small for a float.
    let odds = probability.max(0.0) / (1.0 - probability);
    let (mut log_chance, mut sum) = (tosses as f64 * libm::log1p(-probability), 0.0);
    let at_most = |successes: usize| {
        sum += libm::exp(log_chance);
        log_chance += libm::log(odds * (tosses - successes) as f64 / (successes + 1) as f64);
        sum
    };
    (0..tosses).map(at_most).collect()
}

struct Sampler<'a> {
    perturbation: Perturbation,
    region: &'a Region,
    centre: &'a [f64],
    /// The chance that a discrete coordinate moves although the step was too short. About one does.
    nudge: f64,
    /// The chance that a move changes at most 0, 1, 2, … coordinates.
    sizes: Vec<f64>,
}

impl Sampler<'_> {
    /// Drawing how many coordinates change, and then which, equals a toss for each and takes fewer draws.
    fn chunk(&self, count: usize, random: &mut Random) -> Moves {
        let size = |draw: f64| self.sizes.partition_point(|&chance| chance <= draw).max(1);
        let mut sizes: Vec<usize> = (0..count).map(|_| size(random.uniform())).collect();
        // In order of size, every later loop over a move's changes has a length that the CPU can predict.
        // But repairs go to the first moves, which must then be a fair sample.
        if !self.region.has_precheck() {
            sizes.sort_unstable();
        }
        let mut moves = Moves::around(self.centre);
        moves.reserve(count, sizes.iter().sum());
        let mut coordinates: Vec<usize> = (0..self.centre.len()).collect();
        for size in sizes {
            if size < coordinates.len() {
                for taken in 0..size {
                    let other = taken + random.below(coordinates.len() - taken);
                    coordinates.swap(taken, other);
                }
            }
            moves.push(coordinates[..size].iter().map(|&coordinate| self.change(coordinate, random)));
        }
        if self.region.has_precheck() { self.admissible(&moves, random) } else { moves }
    }

    /// Some of the rejected moves are repaired. That puts them on the boundary, where optima tend to be,
    /// and in a thin region they are the only ones left.
    fn admissible(&self, moves: &Moves, random: &mut Random) -> Moves {
        let mut repairs = (64 / self.centre.len()).clamp(1, 8);
        let mut kept = Moves::around(self.centre);
        for unit in moves.points() {
            if self.region.admits(&unit) {
                kept.push_point(&unit);
            } else if repairs > 0 {
                repairs -= 1;
                self.region.repair(&unit, random).iter().for_each(|unit| kept.push_point(unit));
            }
        }
        kept
    }

    #[inline]
    fn change(&self, coordinate: usize, random: &mut Random) -> Change {
        let place = match self.region.axes()[coordinate] {
            Axis::Continuous => self.stepped(coordinate, random),
            Axis::Ordered { .. } => self.stepped_or_nudged(coordinate, random),
            Axis::Unordered { levels } => self.jumped(coordinate, levels, random),
        };
        Change { coordinate, place }
    }

    #[inline(always)]
    fn stepped(&self, coordinate: usize, random: &mut Random) -> f64 {
        self.region.snap(coordinate, self.perturbation.step_from(self.centre[coordinate], random))
    }

    #[inline(never)]
    fn stepped_or_nudged(&self, coordinate: usize, random: &mut Random) -> f64 {
        let (home, place) = (self.centre[coordinate], self.stepped(coordinate, random));
        if place != home || !random.chance(self.nudge) {
            return place;
        }
        let direction = if random.chance(0.5) { 1.0 } else { -1.0 };
        let mut either_way = [direction, -direction].into_iter();
        either_way.find_map(|way| self.region.neighbour(coordinate, home, way)).unwrap_or(home)
    }

    #[inline(never)]
    fn jumped(&self, coordinate: usize, levels: u64, random: &mut Random) -> f64 {
        let home = self.centre[coordinate];
        if !random.chance(self.nudge.max(self.perturbation.radius)) {
            return home;
        }
        let shift = (1 + random.below(levels as usize - 1)) as f64 / levels as f64;
        self.region.snap(coordinate, (home + shift).fract())
    }
}

#[cfg(test)]
mod tests {
    use orebody_shared::space::Space;
    use orebody_shared::variable::Variable;

    use super::*;

    fn changes(shape: Shape, probability: f64, home: f64) -> Vec<Change> {
        let region = Region::new(Space::new(&[Variable::real("x", 0.0, 1.0, Some(10))]), None);
        let perturbation = Perturbation { shape, radius: 0.2, probability };
        let moves = perturbation.moves(&region, &[home; 10], 10_000, &mut Random::new(1, 0));
        (0..moves.len()).flat_map(|index| moves.changes(index).to_vec()).collect()
    }

    #[test]
    fn each_coordinate_changes_with_the_probability_and_one_always_does() {
        for probability in [0.0, 0.1, 0.6, 1.0] {
            let changes = changes(Shape::Uniform, probability, 0.5);
            let expected = probability + (1.0 - probability).powi(10) / 10.0;
            for coordinate in 0..10 {
                let share =
                    changes.iter().filter(|change| change.coordinate == coordinate).count() as f64 / 1e4;
                assert!((share - expected).abs() < 0.02, "{probability}: {share}");
            }
        }
    }

    #[test]
    fn the_number_of_changes_is_binomial_in_any_dimension() {
        let close = |a: f64, b: f64| (a - b).abs() < 1e-9;
        let few = binomial_distribution(3, 0.5);
        assert!(few.iter().zip([0.125, 0.5, 0.875]).all(|(&ours, exact)| close(ours, exact)), "{few:?}");
        assert!(close(binomial_distribution(9999, 0.5)[4999], 0.5));
        assert_eq!(binomial_distribution(2, 0.0), [1.0, 1.0]);
    }

    #[test]
    fn steps_near_a_bound_have_the_means_of_their_distributions() {
        // For N(0.1, 0.2²): truncated at 0, μ + σ φ(½) / Φ(½); folded at 0, 2σ φ(½) + μ (2Φ(½) - 1).
        let means =
            [(Shape::TruncatedNormal, 0.2018), (Shape::ReflectedNormal, 0.1791), (Shape::Uniform, 0.15)];
        for (shape, expected) in means {
            let changes = changes(shape, 1.0, 0.1);
            let mean = changes.iter().map(|change| change.place).sum::<f64>() / changes.len() as f64;
            assert!((mean - expected).abs() < 0.002, "{shape:?}: {mean}");
        }
    }
}
