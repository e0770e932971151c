//! A design's stations, for spreadsheets and for GIS programs. Places are in the terrain's coordinates.

use serde_json::{Map, Value, json};

use super::alignment::Place;
use super::design::Design;

const COLUMNS: [&str; 11] =
    ["chainage", "x", "y", "ground", "road", "grade", "cut", "fill", "borrow", "waste", "hauled"];

pub(super) fn csv(design: &Design) -> String {
    let lines = rows(design).map(|row| row.map(|value| value.to_string()).join(",") + "\n");
    COLUMNS.join(",") + "\n" + &lines.collect::<String>()
}

pub(super) fn geojson(design: &Design) -> String {
    let feature = |shape: &str, coordinates: Value, properties: Value| json!({ "type": "Feature", "geometry": { "type": shape, "coordinates": coordinates }, "properties": properties });
    let position = |row: [f64; COLUMNS.len()]| json!([row[1], row[2], row[4]]);
    let length = rounded(design.alignment.length, 3);
    let mut features = vec![feature(
        "LineString",
        rows(design).map(position).collect(),
        json!({ "kind": "road", "length": length }),
    )];
    for (&corner, &radius) in design.alignment.corners[1..].iter().zip(&design.alignment.radii) {
        let properties = json!({ "kind": "turn", "radius": rounded(radius, 3) });
        features.push(feature("Point", json!(coordinates(design, corner)), properties));
    }
    for row in rows(design) {
        let mut properties = Map::from_iter([("kind".to_owned(), json!("station"))]);
        properties.extend(COLUMNS.map(String::from).into_iter().zip(row.map(Value::from)));
        features.push(feature("Point", position(row), properties.into()));
    }
    format!("{}\n", json!({ "type": "FeatureCollection", "features": features }))
}

fn rows<'a>(design: &'a Design) -> impl Iterator<Item = [f64; COLUMNS.len()]> + 'a {
    design.rows().map(|(station, works)| {
        let [x, y] = coordinates(design, station.place);
        let [chainage, ground, road, grade] =
            [station.chainage, station.ground, works.height, 100.0 * works.grade]
                .map(|value| rounded(value, 3));
        let [cut, fill, borrow, waste, hauled] =
            [works.cut, works.fill, works.borrow, works.waste, works.hauled].map(|volume| rounded(volume, 1));
        [chainage, x, y, ground, road, grade, cut, fill, borrow, waste, hauled]
    })
}

/// To the millimetre.
fn coordinates(design: &Design, place: Place) -> Place {
    let terrain = &design.site.terrain;
    terrain.coordinates(place).map(|value| rounded(value, if terrain.is_in_degrees() { 8 } else { 3 }))
}

fn rounded(value: f64, decimals: i32) -> f64 {
    // Adding 0 turns −0 into 0.
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}
