//! Finding admissible points where drawing at random would not: in slabs, corners and simplices.
//!
//! A repair takes Polyak's steps x ← x − v ∇v / ‖∇v‖² on the violation v. Slice sampling (Neal 2003) then moves
//! the point away from the boundary.

use orebody_shared::space::Axis;

use super::Region;
use crate::problem::Random;

const MOST_STEPS: usize = 100;
const MOST_STALLED_STEPS: usize = 8;
/// Multiples of the step that would just reach a flat boundary. The longer ones cross curved boundaries
/// and get into corners.
const OVERSHOOTS: [f64; 6] = [1.0, 1.000_001, 1.001, 1.1, 1.5, 2.0];
const MOST_SHRINKS: usize = 16;

impl Region {
    /// The point itself if it is admissible, and otherwise one inside the region on the same side.
    pub(crate) fn admissible_from(&self, start: &[f64], random: &mut Random) -> Option<Vec<f64>> {
        let unit = self.snapped(start);
        if self.admits(&unit) {
            return Some(unit);
        }
        self.repair(&unit, random).map(|unit| self.slice_sample(unit, random))
    }

    /// As [`Self::repair`], but the same for the same point, whenever it is asked.
    pub(crate) fn nearest_admissible(&self, unit: &[f64]) -> Option<Vec<f64>> {
        self.repair(unit, &mut Random::new(0, 0))
    }

    /// An admissible point near `start`, by Newton steps on the violation.
    pub(crate) fn repair(&self, start: &[f64], random: &mut Random) -> Option<Vec<f64>> {
        let mut unit = self.snapped(start);
        let mut violation = self.violation(&unit);
        let (mut least, mut stalled) = (violation, 0);
        for _ in 0..MOST_STEPS {
            if violation == 0.0 || stalled == MOST_STALLED_STEPS {
                break;
            }
            // Rounding can undo a step along discrete axes, and then the others must do the work.
            let continuous_only = stalled % 2 == 1;
            if let Some(next) = self.newton_step(&unit, violation, continuous_only) {
                (unit, violation) = next;
            }
            if stalled >= 2 {
                violation = self.try_each_axis(&mut unit, violation, random);
            }
            (least, stalled) = if violation < 0.99 * least { (violation, 0) } else { (least, stalled + 1) };
        }
        (violation == 0.0).then_some(unit)
    }

    /// Moves an admissible point about inside the region, since a repair leaves it on the boundary.
    pub(crate) fn slice_sample(&self, mut unit: Vec<f64>, random: &mut Random) -> Vec<f64> {
        let mut coordinates: Vec<usize> = (0..2 * unit.len()).map(|turn| turn % unit.len()).collect();
        random.shuffle(&mut coordinates);
        for coordinate in coordinates {
            let home = unit[coordinate];
            let (mut low, mut high) = (0.0, 1.0);
            for _ in 0..MOST_SHRINKS {
                let place = random.between(low, high);
                unit[coordinate] = self.snap(coordinate, place);
                if self.admits(&unit) {
                    break;
                }
                unit[coordinate] = home;
                *(if place < home { &mut low } else { &mut high }) = place;
            }
        }
        unit
    }

    /// The step may raise the violation: leaving one constraint is often the way to meet another.
    fn newton_step(&self, unit: &[f64], violation: f64, continuous_only: bool) -> Option<(Vec<f64>, f64)> {
        let mut probe = unit.to_vec();
        let slope_along = |(coordinate, axis): (usize, &Axis)| match axis {
            Axis::Continuous => self.slope(&mut probe, coordinate, violation),
            Axis::Ordered { .. } if !continuous_only => self.slope(&mut probe, coordinate, violation),
            _ => 0.0,
        };
        let slopes: Vec<f64> = self.axes.iter().enumerate().map(slope_along).collect();
        let length = violation / slopes.iter().map(|slope| slope * slope).sum::<f64>();
        if !length.is_finite() {
            return None;
        }
        let step = |overshoot: f64| {
            let moved = unit.iter().zip(&slopes).map(|(place, slope)| place - overshoot * length * slope);
            let moved = self.snapped(&moved.collect::<Vec<f64>>());
            let violation = self.violation(&moved);
            (moved, violation)
        };
        OVERSHOOTS.into_iter().map(step).min_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1.is_finite())
    }

    /// Zero where the way down leads out of the cube.
    fn slope(&self, unit: &mut [f64], coordinate: usize, violation: f64) -> f64 {
        let home = unit[coordinate];
        let above = self.neighbour(coordinate, home, 1.0);
        let below = self.neighbour(coordinate, home, -1.0);
        let Some(next) = above.or(below) else { return 0.0 };
        unit[coordinate] = next;
        let slope = (self.violation(unit) - violation) / (next - home);
        unit[coordinate] = home;
        let downhill = if slope > 0.0 { below } else { above };
        if slope.is_finite() && downhill.is_some() { slope } else { 0.0 }
    }

    /// Gets off plateaus, and takes the single steps that whole numbers and choices need.
    fn try_each_axis(&self, unit: &mut [f64], mut violation: f64, random: &mut Random) -> f64 {
        let first = random.below(unit.len());
        for coordinate in (first..unit.len()).chain(0..first) {
            let nearby = [1.0, -1.0].map(|direction| self.neighbour(coordinate, unit[coordinate], direction));
            for place in nearby.into_iter().flatten().chain([self.snap(coordinate, random.uniform())]) {
                let home = std::mem::replace(&mut unit[coordinate], place);
                match self.violation(unit) {
                    0.0 => return 0.0,
                    tried if tried <= violation => violation = tried,
                    _ => unit[coordinate] = home,
                }
            }
        }
        violation
    }
}
