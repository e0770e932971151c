//! The areas of cut and fill at a station, as functions of the road's height above the ground.
//!
//! The roadbed is level, and its side slopes run out until they meet the ground as it really lies across the
//! road. Both areas are then convex in the height, so chords describe them in a linear program.

use super::specification::Standards;

/// The road's heights above the ground at which areas are worked out, in metres. Chords join them.
pub(super) const LIFTS: [f64; 27] = {
    let above = [1.0, 2.0, 4.0, 6.0, 9.0, 13.0, 18.0, 25.0, 35.0, 50.0, 70.0, 100.0, 140.0];
    let (mut lifts, mut index) = ([0.0; 27], 0);
    while index < above.len() {
        lifts[above.len() + 1 + index] = above[index];
        lifts[above.len() - 1 - index] = -above[index];
        index += 1;
    }
    lifts
};
/// How far from the roadbed a slope is followed if it never meets the ground.
const REACH: f64 = 400.0;

/// In m², at each of [`LIFTS`].
pub(super) struct Areas(pub [f64; LIFTS.len()]);

/// `area = intercept + slope × lift`
#[derive(Clone, Copy)]
pub(super) struct Chord {
    pub intercept: f64,
    pub slope: f64,
}

impl Areas {
    pub(super) fn at(&self, lift: f64) -> f64 {
        let chord = self.chord(chord_at(lift));
        (chord.intercept + chord.slope * lift).max(0.0)
    }

    /// Those that are above zero somewhere between two lifts.
    pub(super) fn chords(&self, [least, most]: [f64; 2]) -> impl Iterator<Item = Chord> {
        let matters = |&index: &usize| self.0[index].max(self.0[index + 1]) > 1e-9;
        (chord_at(least)..=chord_at(most)).filter(matters).map(|index| self.chord(index))
    }

    fn chord(&self, index: usize) -> Chord {
        let slope = (self.0[index + 1] - self.0[index]) / (LIFTS[index + 1] - LIFTS[index]);
        Chord { intercept: self.0[index] - slope * LIFTS[index], slope }
    }
}

/// The outermost chords carry on for ever.
fn chord_at(lift: f64) -> usize {
    LIFTS.partition_point(|&known| known <= lift).clamp(1, LIFTS.len() - 1) - 1
}

pub(super) struct Section {
    pub cut: Areas,
    pub fill: Areas,
}

impl Section {
    /// `rise` gives the ground at a distance to the left, above that at the centre. Where it gives none, the
    /// ground is taken to go on level.
    pub(super) fn survey(standards: &Standards, rise: impl Fn(f64) -> Option<f64>) -> Self {
        let edge = standards.width / 2.0;
        let (mut cut, mut fill) = ([0.0; LIFTS.len()], [0.0; LIFTS.len()]);
        for side in [-1.0, 1.0] {
            // With the road at ground level: how thick the cut and the fill are at the last distance.
            let (mut out, mut ground, mut last) = (0.0, 0.0, [0.0_f64; 2]);
            let mut step = edge / 2.0;
            while out < edge + REACH && last[0].max(last[1]) > LIFTS[0] {
                out += step;
                ground = rise(side * out).unwrap_or(ground);
                let beyond = (out - edge).max(0.0);
                let mut here =
                    [ground - beyond / standards.cut_slope, -ground - beyond / standards.fill_slope];
                if beyond > 0.0 {
                    // A slope ends where it first meets the ground, and does not start again further out.
                    here = [0, 1].map(|kind| here[kind].min(last[kind]));
                }
                for (index, lift) in LIFTS.iter().enumerate() {
                    cut[index] += step * mean_above_zero(last[0] - lift, here[0] - lift);
                    fill[index] += step * mean_above_zero(last[1] + lift, here[1] + lift);
                }
                last = here;
                step = step.max(beyond * 0.4);
            }
        }
        Self { cut: Areas(cut), fill: Areas(fill) }
    }
}

/// The mean of the positive part of a straight line between two values.
fn mean_above_zero(from: f64, to: f64) -> f64 {
    match (from.min(to), from.max(to)) {
        (_, high) if high <= 0.0 => 0.0,
        (low, high) if low >= 0.0 => (low + high) / 2.0,
        (low, high) => high * high / (2.0 * (high - low)),
    }
}
