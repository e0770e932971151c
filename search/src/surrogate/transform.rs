//! Transforms that bring results of any size into a form that a model can follow.
//!
//! The warp is Johnson's (1949) S_U, w(v) = asinh(v / (knee · median |v|)): linear near zero, logarithmic beyond
//! the knee, and of the same sign. A model chooses the knee under which the values are likeliest, which is their
//! likelihood after the warp times its Jacobian Π w′(vᵢ) (Snelson, Rasmussen and Ghahramani 2003).

use orebody_shared::outcome::Score;
use orebody_shared::stand_in;

#[derive(Clone, Copy)]
pub(crate) struct Warp {
    pub median: f64,
    /// In medians.
    pub knee: f64,
}

impl Warp {
    pub(crate) fn apply(self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.one(value)).collect()
    }

    pub(crate) fn one(self, value: f64) -> f64 {
        libm::asinh(self.relative(value))
    }

    /// The value with this warp, and its derivative by the warp.
    pub(crate) fn inverse(self, warped: f64) -> (f64, f64) {
        let (relative, scale) = (libm::sinh(warped.clamp(-230.0, 230.0)), self.median * self.knee);
        (scale * relative, scale * (1.0 + relative * relative).sqrt())
    }

    /// −Σ log w′, but for a term that is the same for every knee.
    pub(crate) fn negative_log_jacobian(self, values: &[f64]) -> f64 {
        values.iter().map(|&value| libm::log(self.knee * libm::hypot(1.0, self.relative(value)))).sum()
    }

    fn relative(self, value: f64) -> f64 {
        (value / self.median / self.knee).clamp(-1e100, 1e100)
    }
}

/// Each value's excess over a level: halved, to keep it finite. One that is only rounding counts as none.
pub(crate) fn excesses(values: &[f64], level: f64) -> Vec<f64> {
    let excesses = values.iter().map(|value| value / 2.0 - level / 2.0);
    excesses.map(|excess| if excess.abs() > 1e-14 * level.abs() { excess } else { 0.0 }).collect()
}

/// The size above which excesses are stand-ins, if any are. At least a quarter of them are ordinary.
pub(crate) fn largest_ordinary(excesses: &[f64]) -> Option<f64> {
    let sizes = sorted_sizes(excesses);
    sizes[sizes.len() / 4..].windows(2).find(|pair| pair[1] / stand_in::GAP > pair[0]).map(|pair| pair[0])
}

/// Stand-ins become twice the largest ordinary excess.
pub(crate) fn without_stand_ins(mut excesses: Vec<f64>) -> Vec<f64> {
    if let Some(ordinary) = largest_ordinary(&excesses) {
        excesses.iter_mut().for_each(|it| *it = it.clamp(-2.0 * ordinary, 2.0 * ordinary));
    }
    excesses
}

/// Up to `most` columns for the constraints that some score violates, each scaled as `scale` says. Further constraints
/// share a column, through the worst of each group. One that was never violated could only raise false alarms.
pub(crate) fn constraint_columns(
    scores: &[&Score],
    most: usize,
    scale: impl Fn(Vec<f64>) -> Vec<f64>,
) -> Vec<Vec<f64>> {
    let count = scores.first().map_or(0, |score| score.constraints.len());
    let violated = (0..count).filter(|&index| scores.iter().any(|score| score.constraints[index] > 0.0));
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for (number, index) in violated.enumerate() {
        let scaled = scale(scores.iter().map(|score| score.constraints[index]).collect());
        match columns.get_mut(number % most) {
            Some(shared) => shared.iter_mut().zip(scaled).for_each(|(worst, own)| *worst = worst.max(own)),
            None => columns.push(scaled),
        }
    }
    columns
}

/// Of those that are not zero. `None` if all are.
pub(crate) fn median_size(values: &[f64]) -> Option<f64> {
    let sizes = sorted_sizes(values);
    sizes.get(sizes.len() / 2).copied()
}

fn sorted_sizes(values: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).filter(|&size| size > 0.0).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    sizes
}
