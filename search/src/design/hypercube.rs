//! Latin hypercubes (McKay, Beckman and Conover 1979), and symmetric ones (Ye, Li and Sudjianto 2000).
//!
//! Point i has the coordinate (πⱼ(i) + ½) / n on axis j, for a random permutation πⱼ of 0, …, n − 1.

use crate::problem::Random;

pub(super) fn latin_hypercube(size: usize, dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
    from_slices(size, dimension, || {
        let mut slices: Vec<usize> = (0..size).collect();
        random.shuffle(&mut slices);
        slices
    })
}

/// Each point of the first half has its mirror image through the centre in the second half. An odd size
/// ends with the centre itself.
pub(super) fn symmetric_latin_hypercube(size: usize, dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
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
    use super::*;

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
