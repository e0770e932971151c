//! The optimum, against another solver with another formulation.

use std::fs;
use std::process::Command;

use serde_json::json;

use super::{WINDING, in_the_hills, outputs};
use crate::road::section::LIFTS;

#[test]
#[ignore = "needs python3 with the highspy package"]
fn highs_finds_the_same_optimum() {
    let straight = [&[0.0; 8][..], &[100.0; 4]].concat();
    let zigzag = [0.0, 0.3, -0.2, 0.0, -0.3, 0.6, -0.5, -0.9, 150.0, 150.0, 150.0, 150.0];
    for (values, options) in [
        (&WINDING[..], json!({})),
        (&straight, json!({ "sections": 50, "segments": 17, "max_grade": 5, "haul_price": 8 })),
        (
            &zigzag,
            json!({ "sections": 80, "waste_pits": [], "borrow_pits": [0, 0.4], "vertical_radius": 5000 }),
        ),
    ] {
        let designer = in_the_hills(options);
        let (site, spec) = (&designer.site, &designer.site.spec);
        let stations = site.stations(&site.alignment(values), spec.sections);
        let vertical = designer.vertical(&stations);
        let prices = &spec.prices;
        let instance = json!({
            "length": vertical.length(),
            "ends": site.end_heights,
            "segments": spec.segments,
            "max_grade": spec.standards.max_grade,
            "vertical_radius": spec.standards.vertical_radius,
            "prices": [prices.cut, prices.fill, prices.haul, prices.borrow, prices.waste],
            "borrow_pits": vertical.pit_stations(&spec.borrow_pits),
            "waste_pits": vertical.pit_stations(&spec.waste_pits),
            "lifts": LIFTS,
            "stations": stations.iter().map(|at| json!([at.ground, at.section.cut.0, at.section.fill.0])).collect::<Vec<_>>(),
        });
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, instance.to_string()).unwrap();
        let ended =
            Command::new("python3").args(["-c", include_str!("highs.py")]).arg(file.path()).output().unwrap();
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        let theirs: f64 = String::from_utf8_lossy(&ended.stdout).trim().parse().unwrap();
        let outputs = outputs(&designer, values);
        let ours = 1000.0 * (outputs["objective"] - outputs["road_cost"]);
        println!("earthwork: ${ours:.2}, and by HiGHS ${theirs:.2}");
        assert!(ours > 1e4 && (ours / theirs - 1.0).abs() < 1e-6);
    }
}
