//! Fronts and hypervolume for two objectives, both minimized (Krityakierne 2014, §4.2.2).
//!
//! A set's hypervolume is the area that it dominates, up to a reference point.

pub(crate) type Objectives = [f64; 2];

/// Indexes, front by front, and within a front by the first objective. Takes O(n log n).
///
/// In order of the first objective, a point is dominated by a front exactly if it is by that front's
/// latest point, and then by all earlier fronts too. So its own front is found by bisection.
pub(crate) fn fronts(points: &[Objectives]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| by_first_then_second(&points[a], &points[b]));
    let mut fronts: Vec<Vec<usize>> = Vec::new();
    for index in order {
        let level = fronts.partition_point(|front| dominates(points[front[front.len() - 1]], points[index]));
        match fronts.get_mut(level) {
            Some(front) => front.push(index),
            None => fronts.push(vec![index]),
        }
    }
    fronts
}

/// The share of the box around the front and the new point that only the new point dominates (Figure 4.4).
pub(crate) fn relative_improvement(front: &[Objectives], new: Objectives) -> f64 {
    let worst = [0, 1].map(|axis| front.iter().fold(new[axis], |worst, point| worst.max(point[axis])));
    let best = [0, 1].map(|axis| front.iter().fold(f64::INFINITY, |best, point| best.min(point[axis])));
    if front.iter().any(|point| point[0] <= new[0] && point[1] <= new[1]) {
        return 0.0;
    }
    let whole = (worst[0] - best[0]) * (worst[1] - best[1]);
    if whole <= 0.0 || front.is_empty() {
        // A front of one point spans no box, and whatever it does not dominate extends it.
        return 1.0;
    }
    (hypervolume([front, &[new]].concat(), worst) - hypervolume(front.to_vec(), worst)) / whole
}

fn hypervolume(mut points: Vec<Objectives>, reference: Objectives) -> f64 {
    points.sort_by(by_first_then_second);
    let (mut volume, mut level) = (0.0, reference[1]);
    for [first, second] in points {
        volume += (reference[0] - first) * (level - second).max(0.0);
        level = level.min(second);
    }
    volume
}

fn dominates(a: Objectives, b: Objectives) -> bool {
    a[0] <= b[0] && a[1] <= b[1] && a != b
}

fn by_first_then_second(a: &Objectives, b: &Objectives) -> std::cmp::Ordering {
    // Adding zero turns -0 into 0.
    (a[0] + 0.0).total_cmp(&(b[0] + 0.0)).then(a[1].total_cmp(&b[1]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Random;

    #[test]
    fn fronts_are_those_found_by_peeling() {
        let mut random = Random::new(1, 0);
        for levels in [2, 5, 1000] {
            let points: Vec<Objectives> =
                (0..200).map(|_| [0, 1].map(|_| random.below(levels) as f64)).collect();
            let mut left: Vec<usize> = (0..points.len()).collect();
            for mut front in fronts(&points) {
                assert!(front.is_sorted_by_key(|&index| points[index][0]));
                let undominated = |&b: &usize| !left.iter().any(|&a| dominates(points[a], points[b]));
                let (expected, rest): (Vec<usize>, Vec<usize>) = left.iter().copied().partition(undominated);
                front.sort_unstable();
                assert_eq!(front, expected);
                left = rest;
            }
            assert!(left.is_empty());
        }
    }

    #[test]
    fn improvement_is_the_area_gained_over_that_of_the_box() {
        let front = [[0.0, 4.0], [2.0, 2.0], [4.0, 0.0]];
        assert_eq!(relative_improvement(&front, [1.0, 1.0]), (9.0 - 4.0) / 16.0);
        assert_eq!(relative_improvement(&front, [1.0, 3.0]), 1.0 / 16.0);
        assert_eq!(relative_improvement(&front, [3.0, 3.0]), 0.0);
        assert_eq!(relative_improvement(&[[1.0, 1.0]], [0.0, 0.0]), 1.0);
        assert_eq!(relative_improvement(&[[1.0, 1.0]], [1.0, 1.0]), 0.0);
    }
}
