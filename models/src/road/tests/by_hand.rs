//! Roads that can be worked out on paper. The roadbed is 10 m wide; cuts slope at 1 in 1, and banks at 1 in 1.5.

use std::f64::consts::PI;

use orebody_formats::terrain::Elevations;
use serde_json::json;

use super::{STRAIGHT, assert_outputs, on, outputs};
use crate::road::alignment::distance;
use crate::road::section::Section;
use crate::road::terrain::{Terrain, Units};

#[test]
fn flat_ground_needs_no_earthwork() {
    let flat = on(|_, _| 300.0, json!({ "boxes": [200, 1000] }));
    let idle = [("cut", 0.0), ("fill", 0.0), ("haul", 0.0), ("borrow", 0.0), ("waste", 0.0), ("grade", 0.0)];
    // A right angle at (500, 500), whose arc is shorter than the two tangents that it replaces.
    for (values, length) in
        [(STRAIGHT, 1000.0), ([0.0, 1.0, 200.0], 1000.0 * 2f64.sqrt() - 400.0 + 100.0 * PI)]
    {
        let outputs = outputs(&flat, &values);
        assert_outputs(&outputs, &idle);
        assert_outputs(&outputs, &[("length", length), ("objective", 0.6 * length)]);
    }
}

#[test]
fn a_gentle_ramp_is_followed() {
    let outputs = outputs(&on(|x, _| 0.05 * x, json!({})), &STRAIGHT);
    assert_outputs(&outputs, &[("grade", 5.0), ("cut", 0.0), ("fill", 0.0), ("objective", 600.0)]);
}

#[test]
fn a_bank_up_a_ramp_is_borrowed_and_hauled() {
    // The ends leave no choice: the road climbs at the limit, 4 m above the ramp.
    let options = json!({ "start": [0, 0, 4], "end": [1000, 0, 84], "borrow_pits": [0], "borrow_price": 3 });
    let outputs = outputs(&on(|x, _| 0.08 * x, options), &STRAIGHT);
    let fill = (10.0 * 4.0 + 1.5 * 4.0 * 4.0) * 1000.0;
    let haul = fill * 0.5;
    assert_outputs(
        &outputs,
        &[("grade", 8.0), ("cut", 0.0), ("fill", fill), ("borrow", fill), ("haul", haul)],
    );
    assert_outputs(&outputs, &[("objective", 600.0 + (fill * (5.0 + 3.0) + haul * 2.0) / 1000.0)]);
}

#[test]
fn a_single_hill_is_climbed_at_the_limit_and_cut_through() {
    // It rises at 12% and the road at 8%, so the cut deepens evenly to 20 m.
    let options = json!({ "segments": 100, "vertical_radius": 10, "waste_pits": [0.5], "haul_price": 1 });
    let outputs = outputs(&on(|x, _| 60.0 - 0.12 * (x - 500.0).abs(), options), &STRAIGHT);
    // The means of 10 d + d² over the depths, and of that times the distance to the pit.
    let cut = 1000.0 * (10.0 * 20.0 / 2.0 + 400.0 / 3.0);
    let haul = 1000.0 * 0.5 * (10.0 * 20.0 / 6.0 + 400.0 / 12.0);
    assert_outputs(&outputs, &[("grade", 8.0), ("fill", 0.0), ("widening", 0.0), ("waste", outputs["cut"])]);
    // Levelling off within a 10 m segment loses half of its climb.
    assert_outputs(&outputs, &[("deepest_cut", 20.0 + 0.4)]);
    let cost = 600.0 + (cut * (9.0 + 2.0) + haul) / 1000.0;
    for (name, exact) in [("cut", cut), ("haul", haul), ("objective", cost)] {
        // Chords lie a little above the parabola.
        assert!(
            (0.9999..1.015).contains(&(outputs[name] / exact)),
            "{name} is {}, not {exact}",
            outputs[name]
        );
    }
}

#[test]
fn the_vertical_radius_rounds_a_crest() {
    // A parabola that meets both 6% slopes passes R g² / 2 below their peak.
    let hill = |x: f64, _| 30.0 - 0.06 * (x - 500.0).abs();
    let options = json!({ "segments": 100, "vertical_radius": 2000, "fill_price": 1000 });
    let depth = outputs(&on(hill, options), &STRAIGHT)["deepest_cut"];
    assert!((depth - 2000.0 * 0.06 * 0.06 / 2.0).abs() < 0.02, "{depth}");
}

#[test]
fn a_hillside_has_both_cut_and_fill() {
    let flat = on(|_, _| 0.0, json!({}));
    let section = Section::survey(&flat.site.spec.standards, |left| Some(0.2 * left));
    // Each is a triangle, 1 m high at the roadbed's edge.
    assert!((section.cut.at(0.0) - (5.0 + 1.0 / (1.0 - 0.2)) / 2.0).abs() < 1e-9);
    assert!((section.fill.at(0.0) - (5.0 + 1.0 / (1.0 / 1.5 - 0.2)) / 2.0).abs() < 1e-9);
    let beside_a_cliff =
        Section::survey(&flat.site.spec.standards, |left| Some(if left > 40.0 { 99.0 } else { 0.0 }));
    assert!((beside_a_cliff.cut.at(-2.0) - 24.0).abs() < 1e-9);
}

#[test]
fn an_arc_keeps_its_radius_and_the_road_has_no_gap() {
    let alignment = on(|_, _| 0.0, json!({ "boxes": [200, 1000] })).site.alignment(&[0.0, -1.0, 200.0]);
    let centre = [500.0, -500.0 + 200.0 * 2f64.sqrt()];
    for aside in [-150.0, 0.0, 100.0] {
        assert!((distance(alignment.at(alignment.length / 2.0 + aside).place, centre) - 200.0).abs() < 1e-9);
    }
    assert!(distance(alignment.at(alignment.length).place, [1000.0, 0.0]) < 1e-9);
}

#[test]
fn each_violation_is_measured_in_metres() {
    let flat = on(|_, _| 0.0, json!({ "boxes": [200, 1000] }));
    let leg = 500.0 * 2f64.sqrt();
    for (radius, overlap, too_tight, violation) in [
        (800.0, 2.0 * (800.0 - leg), 0.0, 2.0 * (800.0 - leg)),
        (70.0, 0.0, 30.0, 30.0),
        (700.0, 0.0, 0.0, 700.0 - leg),
    ] {
        let expected = [("overlap", overlap), ("too_tight", too_tight), ("violation", violation)];
        assert_outputs(&outputs(&flat, &[0.0, 1.0, radius]), &expected);
    }
    let steep = outputs(&on(|x, _| 0.1 * x, json!({})), &STRAIGHT);
    assert_outputs(&steep, &[("too_steep", 250.0), ("violation", 250.0)]);
}

#[test]
fn missing_ground_is_infeasible_and_not_free() {
    // One cell wide, and between two stations.
    let crack = on(|x, _| if x == 450.0 { f64::NAN } else { 0.0 }, json!({ "sections": 10 }));
    assert_outputs(&outputs(&crack, &STRAIGHT), &[("off_terrain", 10.0), ("violation", 10.0)]);

    let plateau = |x: f64, _| if (200.0..=800.0).contains(&x) { 40.0 } else { 0.0 };
    let holed = |x: f64, y| if (400.0..=600.0).contains(&x) { f64::NAN } else { plateau(x, y) };
    let whole = outputs(&on(plateau, json!({})), &STRAIGHT);
    assert_outputs(
        &outputs(&on(holed, json!({})), &STRAIGHT),
        &[("violation", 210.0), ("objective", whole["objective"])],
    );

    let wide = on(|_, _| 0.0, json!({ "boxes": [200, 2000] }));
    let [inside, beyond, far] =
        [0.5, 0.8, 1.0].map(|across| outputs(&wide, &[0.0, across, 100.0])["off_terrain"]);
    assert!(inside == 0.0 && 0.0 < beyond && beyond < far, "{beyond} {far}");
}

#[test]
fn degrees_become_metres() {
    let grid =
        |cell| Elevations { counts: [2, 2], origin: [10.0, 45.0], cell: [cell; 2], heights: vec![0.0; 4] };
    let step =
        |cell, units| Terrain::new(grid(cell), units, [[10.0, 45.0]; 2]).place([11.0, 46.0]).map(f64::round);
    assert_eq!(step(0.001, Units::Auto), [78_847.0, 111_132.0]);
    assert_eq!([step(1.0, Units::Auto), step(0.001, Units::Metres)], [[1.0; 2]; 2]);
}
