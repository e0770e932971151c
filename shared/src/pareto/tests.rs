use std::process::Command;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::*;

/// On a coarse grid, so that there are many ties.
fn lattice_points() -> impl Strategy<Value = Vec<Vec<f64>>> {
    (1..=5_usize).prop_flat_map(|losses| vec(vec((0..5).prop_map(f64::from), losses), 1..30))
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn fronts_are_those_found_by_peeling(points in lattice_points()) {
        let mut left: Vec<usize> = (0..points.len()).collect();
        prop_assert_eq!(&non_dominated(&points), &fronts(&points)[0]);
        for mut front in fronts(&points) {
            prop_assert!(front.is_sorted_by_key(|&index| &points[index]));
            let is_free = |&b: &usize| !left.iter().any(|&a| dominates(&points[a], &points[b]));
            let (expected, rest): (Vec<usize>, Vec<usize>) = left.iter().copied().partition(is_free);
            front.sort_unstable();
            prop_assert_eq!(front, expected);
            left = rest;
        }
        prop_assert!(left.is_empty());
    }

    #[test]
    fn hypervolume_is_the_number_of_cells_covered(points in lattice_points()) {
        let losses = points[0].len() as u32;
        let corner = |cell: u32| (0..losses).map(|axis| f64::from(cell >> (2 * axis) & 3)).collect::<Vec<_>>();
        let cells = |points: &[Vec<f64>]| {
            (0..4_u32.pow(losses)).map(corner).filter(|it| points.iter().any(|point| covers(point, it))).count() as f64
        };
        let reference = vec![4.0; losses as usize];
        prop_assert_eq!(hypervolume(&points, &reference), cells(&points));
        prop_assert_eq!(improvement(&points[1..], &points[0], &reference), cells(&points) - cells(&points[1..]));
        let history = bounded::history(&points, &reference);
        for count in 1..=points.len() {
            let latest = history.iter().rfind(|(index, _)| *index < count).unwrap().1;
            prop_assert_eq!(latest.value, hypervolume(&points[..count], &reference));
        }
    }
}

#[test]
fn the_compromise_is_balanced_in_any_units_and_keeps_to_what_is_of_interest() {
    // A weighted sum would take an end of this concave front.
    let front = [[0.0, 1000.0], [0.4, 900.0], [0.7, 700.0], [0.9, 400.0], [1.0, 0.0]];
    assert_eq!(compromise(&front, &[f64::INFINITY; 2]), Some(2));
    assert_eq!(compromise(&front, &[f64::INFINITY, 700.0]), Some(3));
    assert_eq!(compromise(&front, &[-1.0, -1.0]), Some(2));
    assert_eq!(compromise(&[[f64::MAX, f64::MIN], [0.0, 0.0], [f64::MIN, f64::MAX]], &[]), Some(1));
    assert_eq!(compromise(&[[1.0, 2.0], [1.0, 2.0]], &[]), Some(0));
    assert_eq!(compromise::<[f64; 2]>(&[], &[]), None);
}

#[test]
fn a_large_front_of_many_objectives_gets_a_close_estimate() {
    let on_simplex =
        |point: Vec<f64>| point.iter().map(|it| it / point.iter().sum::<f64>()).collect::<Vec<_>>();
    let points = vec(vec(0.01..1.0_f64, 7).prop_map(on_simplex), 160);
    let points = points.new_tree(&mut TestRunner::deterministic()).unwrap().current();
    let (estimate, history) = (bounded::volume(&points, &[0.5; 7]), bounded::history(&points, &[0.5; 7]));
    assert!(!estimate.is_exact && history.last().unwrap().1 == estimate);
    assert!((estimate.value / hypervolume(&points, &[0.5; 7]) - 1.0).abs() < 0.01);
}

#[test]
#[ignore = "needs python3 with the moocore package"]
fn hypervolumes_agree_with_moocore() {
    const SCRIPT: &str = "import json, sys, moocore
points, reference = json.load(open(sys.argv[1]))
print(json.dumps([moocore.hypervolume(points, ref=reference), int(sum(moocore.is_nondominated(points)))]))";
    let mut runner = TestRunner::deterministic();
    for (losses, count) in [(2, 3000), (3, 3000), (4, 400), (5, 200), (6, 150), (8, 30)] {
        let mut points = vec(vec(0.01..1.0_f64, losses), count).new_tree(&mut runner).unwrap().current();
        // Most lie on an ellipsoid, and the rest behind it or beyond the reference.
        for (index, point) in points.iter_mut().enumerate() {
            let norm =
                point.iter().map(|it| it * it).sum::<f64>().sqrt() / if index % 5 == 0 { 1.3 } else { 1.0 };
            point.iter_mut().zip(1..).for_each(|(it, axis)| *it = *it / norm * f64::from(axis) - 1.0);
        }
        let reference: Vec<f64> = (1..=losses).map(|axis| 0.95 * axis as f64 - 1.0).collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, serde_json::to_string(&(&points, &reference)).unwrap()).unwrap();
        let ended = Command::new("python3").args(["-c", SCRIPT]).arg(file.path()).output().unwrap();
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        let (theirs, size): (f64, usize) = serde_json::from_slice(&ended.stdout).unwrap();
        assert!((hypervolume(&points, &reference) / theirs - 1.0).abs() < 1e-10, "{losses} losses");
        assert_eq!(non_dominated(&points).len(), size);
    }
}
