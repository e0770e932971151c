//! Keeps the JSON Schema in step with the loader.

use serde_json::Value;

use super::super::keys as known;
use super::*;

/// Where each list of keys is in the schema, and in the complete job.
const SECTIONS: [(&str, &str, &[&str]); 6] = [
    ("", "", known::TOP),
    ("/properties/variables/additionalProperties", "variables.rate.", known::VARIABLE),
    ("/properties/simulation", "simulation.", known::SIMULATION),
    ("/properties/outputs/additionalProperties", "outputs.conc.", known::OUTPUT),
    ("/properties/calibration", "calibration.", known::CALIBRATION),
    ("/properties/search", "search.", known::SEARCH),
];

fn properties(pointer: &str) -> Options {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    let section = schema.pointer(pointer).unwrap();
    assert_eq!(section["additionalProperties"], false);
    section["properties"].as_object().unwrap().clone()
}

#[test]
fn the_schema_has_the_loaders_keys_and_keywords() {
    fn words<T>(table: &[(&str, T)]) -> Value {
        table.iter().map(|&(word, _)| word).collect()
    }
    for (pointer, _, keys) in SECTIONS {
        let properties = properties(pointer);
        assert_eq!(properties.keys().collect::<Vec<_>>(), keys);
        for (key, property) in &properties {
            let expected = match key.as_str() {
                "goal" => words(known::GOALS),
                "measure" => words(known::MEASURES),
                "dates" => words(known::DATE_ORDERS),
                "type" => words(known::TYPES),
                "scale" => words(known::SCALES),
                "protocol" => words(known::PROTOCOLS),
                "keep" => words(known::KEEPS),
                "reduce" => words(known::REDUCTIONS),
                _ => Value::Null,
            };
            assert!(property["enum"] == expected && property["description"].is_string(), "{key}");
        }
    }
}

#[test]
fn the_schema_has_the_loaders_ranges_types_and_defaults() {
    let project = Project::new();
    let text = format!(
        "objective = \"objective\"\n{VARIABLES}{SIMULATION}[outputs]\nobjective.regex = \"a\"\nconc.regex = \"b\""
    );
    for (pointer, prefix, _) in SECTIONS {
        for (key, property) in properties(pointer) {
            let with = |value: &Value| {
                project.load_with(&text, &[&format!("{prefix}{key}={value}")]).map(|loaded| loaded.job)
            };
            for (limit, beyond) in [("minimum", -1), ("maximum", 1)] {
                if let Some(limit) = property[limit].as_i64() {
                    assert!(with(&limit.into()).is_ok() && with(&(limit + beyond).into()).is_err(), "{key}");
                }
            }
            if matches!(property["type"].as_str(), Some("integer" | "number" | "boolean" | "object")) {
                assert!(with(&"text".into()).is_err(), "{key}");
            }
            let needs_another =
                ["factor", "measure", "interpreter", "responses", "aprepro"].contains(&key.as_str());
            if let Some(default) = property.get("default").filter(|_| !needs_another) {
                assert_eq!(with(default), Ok(project.load(&text).job), "{key}");
            }
        }
    }
}
