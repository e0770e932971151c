//! The fast paths against plain references.

use orebody_shared::space::Space;
use orebody_shared::variable::Variable;
use pulp::Arch;

use super::*;
use crate::linalg::{Change, Strip, squared_distance, view};
use crate::problem::{Random, Region};

fn cloud(count: usize, dimension: usize, random: &mut Random) -> Vec<Vec<f64>> {
    (0..count).map(|_| (0..dimension).map(|_| random.between(-0.5, 0.5)).collect()).collect()
}

fn wavy(point: &[f64]) -> f64 {
    point.iter().map(|place| (5.0 * place).sin() + place * place).sum::<f64>() / point.len() as f64
}

fn rbf_through(points: &[Vec<f64>]) -> Rbf {
    let mut rbf = Rbf::new(points[0].len(), 0.5 * (points[0].len() as f64).sqrt());
    rbf.extend(points);
    rbf
}

fn moves_to(points: &[Vec<f64>]) -> Moves {
    Moves::to(&points[0], points)
}

fn predictions(rbf: &Rbf, values: Vec<f64>, at: &[Vec<f64>]) -> Vec<f64> {
    let scores = scoring::score(&rbf.points, &rbf.interpolate(vec![values]), &moves_to(at));
    (0..at.len()).map(|index| scores.values(index)[0]).collect()
}

fn cubed_distance(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b).powf(1.5)
}

/// `[Φ P; Pᵀ 0]`, by an LU factorization.
fn textbook(points: &[Vec<f64>], values: &[f64]) -> impl Fn(&[f64]) -> f64 {
    let basis = move |at: &[f64]| -> Vec<f64> {
        points.iter().map(|point| cubed_distance(point, at)).chain([1.0]).chain(at.iter().copied()).collect()
    };
    let (count, size) = (points.len(), points.len() + points[0].len() + 1);
    let mut system =
        Matrix::from_iterator(size, count, points.iter().flat_map(|it| basis(it))).resize(size, size, 0.0);
    system.fill_upper_triangle_with_lower_triangle();
    let weights = system.lu().solve(&view(values).resize_vertically(size, 0.0)).unwrap();
    move |at| weights.dot(&view(&basis(at)))
}

#[test]
fn the_rbf_interpolates_and_agrees_with_the_textbook_system() {
    let mut random = Random::new(1, 0);
    for (count, dimension) in [(12, 1), (60, 2), (100, 10), (150, 60)] {
        let (points, elsewhere) = (cloud(count, dimension, &mut random), cloud(50, dimension, &mut random));
        let values: Vec<f64> = points.iter().map(|point| wavy(point)).collect();
        let (rbf, reference) = (rbf_through(&points), textbook(&points, &values));
        for (ours, value) in predictions(&rbf, values.clone(), &points).iter().zip(&values) {
            assert!((ours - value).abs() < 1e-7, "d = {dimension}: {ours} at a point of {value}");
        }
        for (ours, at) in predictions(&rbf, values.clone(), &elsewhere).iter().zip(&elsewhere) {
            assert!((ours - reference(at)).abs() < 1e-3, "d = {dimension}: {ours} for {}", reference(at));
        }
    }
}

#[test]
fn the_matrix_is_definite_at_the_corners_of_a_large_cube() {
    let mut random = Random::new(2, 0);
    for dimension in [20, 1000] {
        let corners = cloud(40, dimension, &mut random);
        let towards = |scale: f64| {
            corners.iter().map(move |point| point.iter().map(|place| scale * place.signum()).collect())
        };
        let points: Vec<Vec<f64>> = [0.5, -0.5, 0.25, -0.25].into_iter().flat_map(towards).collect();
        let values: Vec<f64> = points.iter().map(|_| random.uniform()).collect();
        let fitted = predictions(&rbf_through(&points), values.clone(), &points);
        assert!(fitted.iter().zip(&values).all(|(ours, value)| (ours - value).abs() < 1e-6));
    }
}

#[test]
fn a_factor_is_the_same_however_its_points_arrived() {
    let points = cloud(203, 7, &mut Random::new(3, 0));
    let values: Vec<f64> = points.iter().map(|point| wavy(point)).collect();
    let at_once = predictions(&rbf_through(&points), values.clone(), &points);
    for round in [1, 8, 13] {
        let mut rbf = rbf_through(&points[..1]);
        points[1..].chunks(round).for_each(|points| rbf.extend(points));
        assert_eq!(predictions(&rbf, values.clone(), &points), at_once);
    }
}

#[test]
fn duplicates_that_disagree_leave_the_interpolant_as_it_was() {
    let mut random = Random::new(4, 0);
    let (mut points, elsewhere) = (cloud(40, 3, &mut random), cloud(50, 3, &mut random));
    let mut values: Vec<f64> = points.iter().map(|point| wavy(point)).collect();
    let before = predictions(&rbf_through(&points), values.clone(), &elsewhere);
    for (index, gap) in [0.0, 0.0, 1e-15, 1e-12, 1e-9, 1e-7].into_iter().enumerate() {
        points.push(points[index / 2].iter().map(|place| place + gap).collect());
        values.push(1.0);
    }
    let after = predictions(&rbf_through(&points), values, &elsewhere);
    assert!(before.iter().zip(&after).all(|(before, after)| (before - after).abs() < 1e-9));
}

#[test]
fn points_that_do_not_span_the_space_give_no_slope_across_it() {
    let on_a_line: Vec<Vec<f64>> = (0..5).map(|step| vec![0.1 * f64::from(step), 0.0]).collect();
    let values = on_a_line.iter().map(|point| point[0]).collect();
    let beside = predictions(&rbf_through(&on_a_line), values, &[vec![0.25, 0.4], vec![0.25, -0.4]]);
    assert!(beside.iter().all(|value| (value - 0.25).abs() < 5e-3), "{beside:?}");
}

fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [Arch::Scalar, Arch::new()].into_iter().chain(narrower).collect()
}

#[test]
fn the_kernel_agrees_with_plain_sums_for_sparse_dense_and_coincident_moves() {
    let mut random = Random::new(5, 0);
    for (count, dimension, probability) in
        [(1, 1, 1.0), (32, 5, 0.3), (77, 30, 0.1), (77, 30, 1.0), (65, 9, 0.8)]
    {
        let points = cloud(count, dimension, &mut random);
        let rbf = rbf_through(&points);
        let columns =
            [wavy, |point: &[f64]| point[0].abs()].map(|f| points.iter().map(|point| f(point)).collect());
        let interpolants = rbf.interpolate(columns.into());
        let mut moves = moves_to(&points[..1]);
        for _ in 0..300 {
            let change = |coordinate| {
                random.chance(probability).then(|| Change { coordinate, place: random.uniform() - 0.5 })
            };
            moves.push((0..dimension).filter_map(change));
        }
        for gap in [0.0, 1e-12, 1e-6] {
            moves.push_point(&points[count - 1].iter().map(|place| place + gap).collect::<Vec<_>>());
        }
        for (arch, outputs) in
            instruction_sets().into_iter().flat_map(|arch| [(arch, 0), (arch, 1), (arch, 2)])
        {
            let scores = scoring::score_with(arch, &rbf.points, &interpolants[..outputs], &moves);
            for (index, at) in (0..moves.len()).map(|index| (index, moves.point(index))) {
                let nearest =
                    points.iter().map(|point| squared_distance(point, &at)).fold(f64::MAX, f64::min);
                assert!((scores.nearest(index) - nearest.sqrt()).abs() < 1e-7);
                for (ours, fit) in scores.values(index).iter().zip(&interpolants) {
                    let terms = Strip::unpack(&fit.weights).zip(&points);
                    let radial: f64 = terms.map(|(weight, point)| weight * cubed_distance(point, &at)).sum();
                    let linear: f64 = fit.slope.iter().zip(&at).map(|(slope, place)| slope * place).sum();
                    assert!((ours - (radial + linear + fit.constant)).abs() < 1e-11, "{arch:?}");
                }
            }
        }
    }
}

/// Late in a run the points huddle, and the weights are huge and of both signs.
#[test]
fn the_kernel_agrees_with_plain_sums_among_huddled_points() {
    let mut random = Random::new(9, 0);
    for (dimension, gap) in [(2, 1e-3), (10, 1e-3), (10, 1e-4), (30, 1e-3)] {
        let mut points = cloud(40, dimension, &mut random);
        let centre = points[0].clone();
        let mut nearby = || -> Vec<f64> {
            let mut point = centre.clone();
            for _ in 0..3 {
                point[random.below(dimension)] += 3.0 * gap * random.normal();
            }
            point
        };
        points.extend((0..100).map(|_| nearby()));
        let trials: Vec<Vec<f64>> = (0..200).map(|_| nearby()).collect();
        let rbf = rbf_through(&points);
        let fits = rbf.interpolate(vec![points.iter().map(|_| random.uniform()).collect()]);
        let weights: Vec<f64> = Strip::unpack(&fits[0].weights).collect();
        assert!(weights.iter().any(|weight| weight.abs() > 1e5), "d = {dimension}");
        let moves = moves_to(&trials);
        for arch in instruction_sets() {
            let scores = scoring::score_with(arch, &rbf.points, &fits, &moves);
            for (index, at) in trials.iter().enumerate() {
                let radial: f64 =
                    weights.iter().zip(&points).map(|(weight, x)| weight * cubed_distance(x, at)).sum();
                let linear: f64 = fits[0].slope.iter().zip(at).map(|(slope, place)| slope * place).sum();
                let error = scores.values(index)[0] - (radial + linear + fits[0].constant);
                assert!(error.abs() < 1e-6, "{arch:?}, d = {dimension}: {error}");
                let nearest = points.iter().map(|point| squared_distance(point, at)).fold(f64::MAX, f64::min);
                assert!((scores.nearest(index) - nearest.sqrt()).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn choices_are_equally_far_apart_as_points_and_as_moves() {
    let embedding = Embedding::new(&[Axis::Unordered { levels: 4 }, Axis::Continuous]);
    let units = [0.125, 0.375, 0.625, 0.875].map(|place| vec![place, 0.3]);
    let moves = embedding.moves(&moves_to(&units));
    for (index, unit) in units.iter().enumerate() {
        assert_eq!(moves.point(index), embedding.point(unit));
    }
    assert_eq!(
        moves.squared_distances(0..4, &embedding.point(&units[1])).collect::<Vec<_>>(),
        [0.5, 0.0, 0.5, 0.5]
    );
}

#[test]
fn a_window_stays_bounded_keeps_the_best_and_is_found_again_without_replay() {
    let region = Region::new(Space::new(&[Variable::real("x", 0.0, 1.0, Some(3))]), None);
    let (embedding, mut random) = (Embedding::new(region.axes()), Random::new(6, 0));
    let (mut history, mut grown) = (History::default(), Window::new(&embedding, 32));
    for trial in 0..300 {
        let unit = region.uniform(&mut random);
        let score = Score { loss: wavy(&unit), constraints: Vec::new() };
        history.add(&region, unit, true);
        history.tell(trial, Some(score), 0);
        if random.chance(0.5) {
            continue;
        }
        let mut rebuilt = Window::new(&embedding, 32);
        rebuilt.follow(history.scored(), &history, &embedding);
        grown.follow(history.scored(), &history, &embedding);
        assert_eq!(grown.members, rebuilt.members);
        assert!(((trial + 1).min(17)..=32).contains(&grown.members.len()));
        assert!(grown.members.contains(&history.best().unwrap()) && grown.members.contains(&trial));
    }
}

#[test]
fn values_of_any_size_keep_their_order_and_stand_ins_leave_room_for_the_rest() {
    let rbf = rbf_through(&cloud(7, 1, &mut Random::new(8, 0)));
    let extreme = warp(&[f64::MIN, -1e308, -1e307, 0.0, 1e307, 1e308, f64::MAX], f64::MIN, &rbf);
    assert!(extreme.is_sorted() && (extreme[0], extreme[6]) == (0.0, 1.0), "{extreme:?}");
    let mostly_stand_ins = warp(&[1.0, 2.0, 3.0, 1e30, 1e300, 1e300, 1e300], 1.0, &rbf);
    assert!(mostly_stand_ins[1] > 0.2 && mostly_stand_ins[3..] == [1.0; 4], "{mostly_stand_ins:?}");
}

#[test]
fn a_cap_flattens_what_is_above_the_median() {
    assert_eq!(cap(&[1.0, 2.0, 3.0, 1e300], 1.0), [0.0, 0.5, 1.0, 1.0]);
    assert_eq!(cap(&[7.0; 3], 7.0), [0.0; 3]);
}

#[test]
fn a_warp_leaves_a_linear_output_alone_and_straightens_an_exponential_one() {
    let points = cloud(40, 3, &mut Random::new(7, 0));
    let rbf = rbf_through(&points);
    let lines: Vec<f64> = points.iter().map(|point| point[0] + 2.0 * point[1]).collect();
    let largest = lines.iter().fold(0.0, |largest: f64, line| largest.max(line.abs()));
    type Output = fn(f64) -> f64;
    let outputs: [(Output, f64); 2] = [(|line| 1e200 * line, 1e-9), (|line| (12.0 * line).sinh(), 0.1)];
    for (output, tolerance) in outputs {
        let warped = warp(&lines.iter().map(|&line| output(line)).collect::<Vec<_>>(), 0.0, &rbf);
        assert!(warped.iter().zip(&lines).all(|(ours, line)| (ours - line / largest).abs() < tolerance));
    }
    assert_eq!(warp(&[3.0; 40], 3.0, &rbf), [0.0; 40]);
}
