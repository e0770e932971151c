use orebody_search::check_options;
use serde_json::{Value, json};

use crate::driver::{Run, reals, sphere};

fn complaint(strategy: &str, options: Value) -> String {
    let error = check_options(strategy, options.as_object().unwrap()).unwrap_err();
    format!("{:?}: {}; {}", error.key, error.message, error.help.unwrap())
}

#[test]
fn a_bad_option_is_named_with_its_fix() {
    assert_eq!(complaint("spo", json!({})), "None: there is no strategy `spo`; did you mean `sop`?");
    assert_eq!(
        complaint("sop", json!({"candidate": 5})),
        "Some(\"candidate\"): `sop` has no option `candidate`; did you mean `candidates`?"
    );
    assert!(complaint("sop", json!({"perturbation": "even"})).contains("must be one of normal, uniform"));
    assert_eq!(check_options("sop", json!({"perturbation": "Uniform"}).as_object().unwrap()), Ok(()));
    assert!(complaint("pads", json!({"variant": 3})).contains("`variant` must be 1 or 2, but is 3"));
    assert!(complaint("random", json!({"variant": 1})).contains("takes no options"));
    for count in [json!(0), json!(-1), json!(2.5), json!(1e300), json!("many")] {
        assert!(complaint("pads", json!({"candidates": count})).contains("from 1 to 1000000, but is"));
    }
}

#[test]
fn each_option_changes_the_points() {
    let cases = [
        ("sop", "perturbation", json!("uniform")),
        ("sop", "candidates", json!(1)),
        ("pads", "variant", json!(2)),
        ("pads", "patience", json!(50)),
        ("parlmsrbf", "candidates", json!(1e2)),
    ];
    for (strategy, key, value) in cases {
        let run = || Run::new(strategy, &[reals(2, 0.0, 1.0)], 60, sphere);
        let changed = run().with(|setup| drop(setup.options.insert(key.to_owned(), value)));
        assert!(run().finish().trials != changed.finish().trials, "{strategy}: {key}");
    }
}
