//! Latin hypercubes (McKay, Beckman and Conover 1979), and symmetric ones (Ye, Li and Sudjianto 2000).
//!
//! Point i has the coordinate (πⱼ(i) + ½) / n on axis j, for a random permutation πⱼ of 0, …, n − 1.

use crate::linalg::{add_scaled, difference, dot, norm};
use crate::problem::{Random, Region};

/// In more dimensions a flat design is too rare to be worth the cubic cost of looking.
const MOST_CHECKED_DIMENSIONS: usize = 64;
const MOST_DRAWS: usize = 100;

/// A design whose snapped points span as many dimensions as so many points can. A small one often lies on a
/// line or a plane by chance, and then says nothing about the other directions.
pub(super) fn spanning_hypercube(
    size: usize,
    symmetric: bool,
    region: &Region,
    random: &mut Random,
) -> Vec<Vec<f64>> {
    let design = if symmetric { symmetric_latin_hypercube } else { latin_hypercube };
    let dimension = region.dimension();
    let wanted = dimension.min(if symmetric { size / 2 } else { size.saturating_sub(1) });
    let spans =
        |points: &Vec<Vec<f64>>| dimension > MOST_CHECKED_DIMENSIONS || span(points, region) >= wanted;
    let mut draws = std::iter::repeat_with(|| design(size, dimension, random));
    draws.by_ref().take(MOST_DRAWS).find(spans).or_else(|| draws.next()).unwrap_or_default()
}

/// The dimension of the points' affine hull, by Gram–Schmidt.
fn span(points: &[Vec<f64>], region: &Region) -> usize {
    let snapped = |point: &Vec<f64>| -> Vec<f64> {
        point.iter().enumerate().map(|(coordinate, &place)| region.snap(coordinate, place)).collect()
    };
    let origin = points.first().map(snapped).unwrap_or_default();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut rest in points.iter().map(|point| difference(&snapped(point), &origin)) {
        for direction in &basis {
            let along = dot(&rest, direction);
            add_scaled(&mut rest, -along, direction);
        }
        let length = norm(&rest);
        basis.extend((length > 1e-8).then(|| rest.iter().map(|entry| entry / length).collect()));
        if basis.len() == origin.len() {
            break;
        }
    }
    basis.len()
}

fn latin_hypercube(size: usize, dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
    from_slices(size, dimension, || {
        let mut slices: Vec<usize> = (0..size).collect();
        random.shuffle(&mut slices);
        slices
    })
}

/// Each point of the first half has its mirror image through the centre in the second half. An odd size
/// ends with the centre itself.
fn symmetric_latin_hypercube(size: usize, dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mirror = |slice: usize| size - 1 - slice;
    from_slices(size, dimension, || {
        let either_side = |slice| if random.chance(0.5) { slice } else { mirror(slice) };
        let mut half: Vec<usize> = (0..size / 2).map(either_side).collect();
        random.shuffle(&mut half);
        let centre = (size % 2 == 1).then_some(size / 2);
        half.iter().copied().chain(half.iter().map(|&slice| mirror(slice))).chain(centre).collect()
    })
}

fn from_slices(size: usize, dimension: usize, mut next_axis: impl FnMut() -> Vec<usize>) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); size];
    for _ in 0..dimension {
        for (point, slice) in points.iter_mut().zip(next_axis()) {
            point.push((slice as f64 + 0.5) / size as f64);
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use orebody_shared::space::Space;
    use orebody_shared::variable::Variable;

    use super::*;

    #[test]
    fn a_design_is_drawn_again_only_if_it_lies_on_a_line() {
        let region = Region::new(Space::new(&[Variable::real("x", 0.0, 1.0, Some(2))]), None);
        let has_area = |points: &[Vec<f64>]| {
            let offsets: Vec<Vec<f64>> = points.iter().map(|it| difference(it, &points[0])).collect();
            offsets.iter().any(|it| (it[0] * offsets[1][1] - it[1] * offsets[1][0]).abs() > 1e-9)
        };
        for (size, symmetric) in [(3, false), (6, true)] {
            let design = if symmetric { symmetric_latin_hypercube } else { latin_hypercube };
            let is_redrawn = |&seed: &u64| {
                let first = design(size, 2, &mut Random::new(seed, 0));
                let taken = spanning_hypercube(size, symmetric, &region, &mut Random::new(seed, 0));
                assert!(has_area(&taken) && has_area(&first) == (first == taken), "{seed}");
                first != taken
            };
            assert!((0..200).filter(is_redrawn).count() > 0);
        }
    }

    #[test]
    fn every_slice_of_every_axis_has_one_point() {
        for size in [1, 2, 7, 24] {
            for design in [latin_hypercube, symmetric_latin_hypercube] {
                let points = design(size, 5, &mut Random::new(1, 0));
                for axis in 0..5 {
                    let mut slices: Vec<usize> =
                        points.iter().map(|point| (point[axis] * size as f64) as usize).collect();
                    slices.sort_unstable();
                    assert_eq!(slices, (0..size).collect::<Vec<_>>());
                }
            }
        }
    }

    #[test]
    fn a_symmetric_design_holds_the_mirror_image_of_each_point() {
        for size in [8, 9] {
            let points = symmetric_latin_hypercube(size, 3, &mut Random::new(2, 0));
            let mirrors = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a + b - 1.0).abs() < 1e-12);
            assert!(points.iter().all(|a| points.iter().any(|b| mirrors(a, b))));
        }
    }
}
