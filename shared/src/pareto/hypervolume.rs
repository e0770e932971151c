//! Exact hypervolume: the measure of what some points dominate, up to a reference point r.
//!
//! Two losses take a sweep, and three a sweep over a staircase (Beume, Fonseca, López-Ibáñez, Paquete and
//! Vahrenhold 2009). More are sliced along the last loss, as in WFG (While, Bradstreet and Barone 2012):
//!
//! ```text
//! HV(p₁ … pₙ) = Σ (r_last − pᵢ,last) · gain(pᵢ | p₁ … pᵢ₋₁), with the gain in the other losses
//! gain(p | S) = Π (r − p) − HV{max(p, s) : s ∈ S}
//! ```

use super::{covers, lexicographic};

/// A point that is not better than the reference in every loss adds nothing.
pub fn hypervolume<P: AsRef<[f64]>>(points: &[P], reference: &[f64]) -> f64 {
    volume(inside(points, reference).collect(), reference)
}

/// What `new` would add to the hypervolume of `front`.
pub fn improvement<P: AsRef<[f64]>>(front: &[P], new: &[f64], reference: &[f64]) -> f64 {
    if !is_inside(new, reference) || front.iter().any(|point| covers(point.as_ref(), new)) {
        return 0.0;
    }
    gain(new, inside(front, reference), reference)
}

fn is_inside(point: &[f64], reference: &[f64]) -> bool {
    point.len() == reference.len() && point.iter().zip(reference).all(|(loss, limit)| loss < limit)
}

fn inside<'a, P: AsRef<[f64]>>(points: &'a [P], reference: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
    points.iter().map(AsRef::as_ref).filter(|point| is_inside(point, reference))
}

fn volume(mut points: Vec<&[f64]>, reference: &[f64]) -> f64 {
    match (&points[..], reference) {
        ([], _) | (_, []) => 0.0,
        ([only], _) => box_volume(only, reference),
        (_, [limit]) => points.iter().fold(0.0, |longest, point| (limit - point[0]).max(longest)),
        (_, &[right, top]) => {
            points.sort_unstable_by(|a, b| lexicographic(a, b));
            let add = |(area, level): (f64, f64), point: &&[f64]| {
                (area + (right - point[0]) * (level - point[1]).max(0.0), level.min(point[1]))
            };
            points.iter().fold((0.0, top), add).0
        }
        (_, [others @ .., limit]) => {
            let last = others.len();
            points.sort_unstable_by(|a, b| a[last].total_cmp(&b[last]).then_with(|| lexicographic(a, b)));
            let (mut total, mut stairs, mut earlier) = (0.0, Vec::new(), Vec::new());
            for point in points {
                let section = match *others {
                    [right, top] => add_stair(&mut stairs, [point[0], point[1]], [right, top]),
                    _ => add_to_slice(&mut earlier, &point[..last], others),
                };
                total += section * (limit - point[last]);
            }
            total
        }
    }
}

/// Gives the area gained. The stairs go to the right and down.
fn add_stair(stairs: &mut Vec<[f64; 2]>, [x, y]: [f64; 2], [right, top]: [f64; 2]) -> f64 {
    let first = stairs.partition_point(|stair| stair[0] < x);
    let mut level = first.checked_sub(1).map_or(top, |before| stairs[before][1]);
    if level <= y || stairs.get(first).is_some_and(|stair| stair[0] == x && stair[1] <= y) {
        return 0.0;
    }
    let (mut area, mut left, mut end) = (0.0, x, first);
    while let Some(stair) = stairs.get(end).filter(|stair| stair[1] >= y) {
        area += (stair[0] - left) * (level - y);
        (left, level, end) = (stair[0], stair[1], end + 1);
    }
    area += (stairs.get(end).map_or(right, |stair| stair[0]) - left) * (level - y);
    stairs.splice(first..end, [[x, y]]);
    area
}

/// Gives the volume gained. No point of the slice covers another.
fn add_to_slice<'a>(slice: &mut Vec<&'a [f64]>, new: &'a [f64], reference: &[f64]) -> f64 {
    if slice.iter().any(|point| covers(point, new)) {
        return 0.0;
    }
    let gained = gain(new, slice.iter().copied(), reference);
    slice.retain(|point| !covers(new, point));
    slice.push(new);
    gained
}

fn gain<'a>(new: &[f64], others: impl Iterator<Item = &'a [f64]>, reference: &[f64]) -> f64 {
    // Few of the limited points are not covered by another, and only those are kept.
    let (width, mut limited) = (new.len().max(1), Vec::new());
    for other in others {
        let kept = limited.len();
        limited.extend(other.iter().zip(new).map(|(other, new)| other.max(*new)));
        let (earlier, point) = limited.split_at(kept);
        if let Some(place) = earlier.chunks_exact(width).position(|earlier| covers(earlier, point)) {
            limited.truncate(kept);
            // What covers one point tends to cover many, so it moves forward.
            (0..width).for_each(|axis| limited.swap(place * width + axis, place / 2 * width + axis));
            continue;
        }
        let mut end = 0;
        for start in (0..=kept).step_by(width) {
            if start == kept || !covers(&limited[kept..], &limited[start..start + width]) {
                limited.copy_within(start..start + width, end);
                end += width;
            }
        }
        limited.truncate(end);
    }
    (box_volume(new, reference) - volume(limited.chunks_exact(width).collect(), reference)).max(0.0)
}

fn box_volume(point: &[f64], reference: &[f64]) -> f64 {
    point.iter().zip(reference).map(|(loss, limit)| limit - loss).product()
}
