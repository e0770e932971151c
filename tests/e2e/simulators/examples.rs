//! The examples that connect a simulator, from `check` to a result.

use serde_json::Value;

use crate::harness::{Sandbox, project_file};

/// Gives the best evaluation, which is feasible.
fn optimize(example: &str) -> Value {
    let (sandbox, job) = (Sandbox::new(), project_file(&format!("examples/{example}/job.toml")));
    let checked = sandbox.json(&["check", &job]);
    assert_eq!(checked["warnings"], serde_json::json!([]));
    let result = sandbox.json(&["run", &job, "--slots", "2"]);
    assert_eq!((&result["evaluations"]["ok"], &result["best"]["feasible"]), (&120.into(), &true.into()));
    result["best"].clone()
}

#[test]
#[ignore = "needs ngspice"]
fn ngspice_is_tuned_through_a_template_and_patterns() {
    let best = optimize("ngspice");
    let output = |name: &str| best["outputs"][name].as_f64().unwrap();
    // The centre draws 1.66 mW. At 0.378 mW both constraints are tight.
    assert!(output("power") < 0.40 && output("gain") >= 20.0, "{best}");
    assert!(output("gain_1mhz") >= output("gain") - 3.0, "{best}");
}

#[test]
#[ignore = "needs Python"]
fn a_python_function_is_optimized_over_mixed_variables() {
    let best = optimize("python");
    // The centre weighs 677 g, and the best of a fine grid 101 g.
    assert!(best["objective"].as_f64().unwrap() < 105.0, "{best}");
    assert_eq!(best["variables"]["material"], "aluminium");
}

#[test]
#[ignore = "needs Python"]
fn a_runoff_model_is_fitted_to_a_gauges_series() {
    let (sandbox, job) = (Sandbox::new(), project_file("examples/runoff/job.toml"));
    let warnings = sandbox.json(&["check", &job])["warnings"].to_string();
    assert_eq!(warnings, "[]");
    let best = &sandbox.json(&["run", &job, "--slots", "2"])["best"];
    // The values that made the data reach 0.9967, for its noise.
    assert!(best["objective"].as_f64().unwrap() > 0.98, "{}", best["variables"]);
    assert_eq!(best["outputs"].as_object().unwrap().len(), 356);
}
