//! Hypervolumes in bounded time, for progress that is shown while a run goes on.
//!
//! The exact value's cost grows exponentially with the objectives. Beyond a size, the share of the box between the
//! ideal and the reference that the points dominate is counted at the places frac(i √prime) (Richtmyer 1951).

use super::{covers, dominates, hypervolume, improvement};

const PRIMES: [f64; 8] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0];
const SAMPLES: u32 = 1 << 14;
/// Each step of an exact history goes through the whole front.
const LONGEST_EXACT_HISTORY: usize = 3000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    pub value: f64,
    pub is_exact: bool,
}

/// About a tenth of a second's worth of points.
fn most_exact(objectives: usize) -> usize {
    match objectives {
        ..=3 => usize::MAX,
        4 => 3000,
        5 => 1000,
        6 => 400,
        7 => 150,
        _ => 80,
    }
}

pub fn volume<P: AsRef<[f64]>>(front: &[P], reference: &[f64]) -> Volume {
    let is_exact = front.len() <= most_exact(reference.len());
    let value =
        if is_exact { hypervolume(front, reference) } else { sampled_gains(front, reference).iter().sum() };
    Volume { value, is_exact }
}

/// The indexes of the points that no earlier one covers.
pub fn records<P: AsRef<[f64]>>(points: &[P]) -> Vec<usize> {
    let mut front = Vec::new();
    (0..points.len()).filter(|&index| admit(&mut front, points[index].as_ref())).collect()
}

/// The hypervolume after each of the [`records`], with its index.
pub fn history<P: AsRef<[f64]>>(points: &[P], reference: &[f64]) -> Vec<(usize, Volume)> {
    let indexes = records(points);
    let records: Vec<&[f64]> = indexes.iter().map(|&index| points[index].as_ref()).collect();
    let (is_exact, mut front) =
        (records.len() <= most_exact(reference.len()).min(LONGEST_EXACT_HISTORY), Vec::new());
    let exact_gain = |&new| {
        let gain = improvement(&front, new, reference);
        admit(&mut front, new);
        gain
    };
    let gains =
        if is_exact { records.iter().map(exact_gain).collect() } else { sampled_gains(&records, reference) };
    let totals = gains.into_iter().scan(0.0, |value, gain| {
        *value += gain;
        Some(Volume { value: *value, is_exact })
    });
    indexes.into_iter().zip(totals).collect()
}

fn admit<'a>(front: &mut Vec<&'a [f64]>, new: &'a [f64]) -> bool {
    let is_record = !front.iter().any(|member| covers(member, new));
    if is_record {
        front.retain(|member| !dominates(new, member));
        front.push(new);
    }
    is_record
}

/// Each sample counts for the first point that covers it.
fn sampled_gains<P: AsRef<[f64]>>(points: &[P], reference: &[f64]) -> Vec<f64> {
    let width = reference.len().max(1);
    let flat: Vec<f64> = points.iter().flat_map(|point| point.as_ref()).copied().collect();
    let side = |(axis, &limit): (usize, &f64)| {
        flat.iter().skip(axis).step_by(width).fold(0.0, |side, loss| (limit - loss).max(side))
    };
    let sides: Vec<f64> = reference.iter().enumerate().map(side).collect();
    let (cell, mut gains) = (sides.iter().product::<f64>() / f64::from(SAMPLES), vec![0.0; points.len()]);
    for number in 1..=SAMPLES {
        let axes = reference.iter().zip(&sides).zip(PRIMES.iter().cycle());
        let sample: Vec<f64> = axes
            .map(|((limit, side), prime)| limit - side * (f64::from(number) * prime.sqrt()).fract())
            .collect();
        // Without a branch for each loss, this is several times quicker.
        let covers = |point: &[f64]| point.iter().zip(&sample).fold(true, |all, (a, b)| all & (a <= b));
        if let Some(first) = flat.chunks_exact(width).position(covers) {
            gains[first] += cell;
        }
    }
    gains
}
