mod by_hand;
mod highs;
mod whole;

use orebody_formats::terrain::Elevations;
use orebody_shared::outcome::Outputs;
use serde_json::{Value, json};

use super::design::Designer;
use super::site::Site;
use super::specification::Specification;
use crate::options::Reader;
use crate::values;

/// One turn that does not turn.
const STRAIGHT: [f64; 3] = [0.0, 0.0, 100.0];
/// Four turns that find their way between the invented hills.
const WINDING: [f64; 12] = [0.4, 0.5, -0.9, 0.3, 0.55, -0.4, -0.3, 0.5, 300.0, 200.0, 150.0, 400.0];

/// A road from x = 0 to 1,000 along y = 0, on ground that is known from −200 to 1,200 and from −600 to 600.
fn on(ground: impl Fn(f64, f64) -> f64, options: Value) -> Designer {
    let mut all = json!({ "start": [0, 0], "end": [1000, 0], "turns": 1, "sections": 100 })
        .as_object()
        .unwrap()
        .clone();
    all.extend(options.as_object().unwrap().clone());
    let height = |cell: usize| ground((cell % 141) as f64 * 10.0 - 200.0, (cell / 141) as f64 * 10.0 - 600.0);
    let heights = (0..141 * 121).map(height).collect();
    let grid = Elevations { counts: [141, 121], origin: [-200.0, -600.0], cell: [10.0; 2], heights };
    Designer::new(Site::new(Specification::read(&mut Reader::new("road", &all)).unwrap(), grid).unwrap())
}

fn in_the_hills(options: Value) -> Designer {
    Designer::new(Site::open(&mut Reader::new("road", options.as_object().unwrap())).unwrap())
}

fn outputs(designer: &Designer, values: &[f64]) -> Outputs {
    values::evaluate(designer, values, 0).unwrap().0
}

/// To a millionth, or to 0.02 for small values.
#[track_caller]
fn assert_outputs(outputs: &Outputs, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        assert!(
            (outputs[name] - value).abs() < 0.02 + 1e-6 * value.abs(),
            "{name} is not {value}: {outputs:?}"
        );
    }
}
