//! The cost as the sum of its parts, and the one `violation` as the smooth limits that it adds up.

use orebody_shared::catalog::Structure;
use orebody_shared::outcome::DEFAULT_OUTPUT;

use super::approximation::Approximation;
use super::specification::Specification;

pub(super) const CONSTRAINT: &str = "violation <= 0";

pub(super) fn of(spec: &Specification) -> Structure {
    let mut structure = Structure::default();
    if matches!(spec.approximation, Approximation::Constant) {
        return structure;
    }
    let min_radius = spec.standards.min_radius;
    let outputs = [
        (DEFAULT_OUTPUT, "road_cost + cut_cost + fill_cost + haul_cost + borrow_cost + waste_cost"),
        ("overlap", "sum(max(-straight, 0))"),
        ("too_tight", &format!("sum(max({min_radius:?} - radius, 0))")),
        ("off_terrain", "max(-clearance, 0)"),
        ("too_steep", "max(-spare_length, 0)"),
    ];
    structure.outputs = outputs.map(|(name, formula)| (name.to_owned(), formula.to_owned())).into();
    let limits =
        ["straight >= 0", &format!("radius >= {min_radius:?}"), "clearance >= 0", "spare_length >= 0"];
    structure.constraints.push((CONSTRAINT.to_owned(), limits.map(String::from).into()));
    structure
}
