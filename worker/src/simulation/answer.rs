//! The one line with which a simulation answers: a number, or a JSON object of named numbers.

use orebody_formats::lines::quote;
use orebody_formats::number::{self, NumberError};
use orebody_formats::text::decode_piece;
use orebody_shared::outcome::{DEFAULT_OUTPUT, Failure, FailureKind};
use serde_json::{Map, Value};

use super::excerpt::printable;
use super::log::LONGEST_ANSWER;
use super::outputs::{Reading, json};

/// A line that is meant as an answer, good or bad.
pub(super) enum Answer {
    Number(Result<f64, NumberError>),
    Object(Map<String, Value>),
}

impl Answer {
    /// The error says why the line is no answer at all.
    pub(super) fn parse(line: &[u8]) -> Result<Self, String> {
        if line.len() > LONGEST_ANSWER {
            return Err(format!("{} is longer than {} MiB", quote(line), LONGEST_ANSWER >> 20));
        }
        let text = decode_piece(line);
        let text = text.trim_start_matches('\u{feff}').trim();
        if !text.starts_with('{') {
            return match number::parse(text) {
                Err(error) if !number::is_attempt(line) => Err(error.to_string()),
                number => Ok(Self::Number(number)),
            };
        }
        match json::parse(text) {
            Ok(Value::Object(object)) => Ok(Self::Object(object)),
            Ok(_) => Err(format!("{} is not a JSON object", quote(line))),
            Err(error) => Err(format!("{} is not valid JSON: {error}", quote(line))),
        }
    }

    pub(super) fn field(&self, name: &str) -> Option<&Value> {
        if let Self::Object(object) = self { object.get(name) } else { None }
    }

    /// Text and `null` are not outputs, and an object may be a series. An array `x` gives `x1`, `x2`, ….
    pub(super) fn outputs(self) -> Result<Reading, Failure> {
        let mut reading = Reading::default();
        let object = match self {
            Self::Number(Ok(value)) => {
                reading.outputs.insert(DEFAULT_OUTPUT.to_owned(), value);
                return Ok(reading);
            }
            Self::Number(Err(error)) => {
                return Err(Failure::new(FailureKind::Output, format!("the answer is unusable: {error}")));
            }
            Self::Object(object) => object,
        };
        // A number named `error` is an output like any other.
        match object.get("error") {
            Some(Value::String(why)) if !why.is_empty() && !number::is_attempt(why.as_bytes()) => {
                return Err(reported(why));
            }
            Some(why @ (Value::Bool(true) | Value::Object(_))) => return Err(reported(&why.to_string())),
            _ => {}
        }
        for (name, value) in object {
            let is_array = value.is_array();
            let values = match value {
                Value::Array(elements) => {
                    (1..).zip(elements).map(|(index, element)| (format!("{name}{index}"), element)).collect()
                }
                Value::Object(_) => {
                    reading.objects.insert(name, value);
                    continue;
                }
                value => vec![(name, value)],
            };
            for (name, value) in values {
                match json::number(&value) {
                    Some(number) => reading.add(&name, number, || "the answer".to_owned())?,
                    // An array with a gap must not pass for a shorter one.
                    None if is_array && !value.is_array() && !value.is_object() => {
                        let message =
                            format!("`{name}` is {} in the answer, not a number", json::describe(&value));
                        reading.add_undefined(&name, Failure::new(FailureKind::Output, message));
                    }
                    None => {}
                }
            }
        }
        Ok(reading)
    }
}

/// The answer of a simulation whose job does not say where the outputs are.
pub(super) fn from_last_line(line: &[u8]) -> Result<Reading, Failure> {
    let no_answer = |reason: String| {
        let hint = "print a number or a JSON object last, or say in [outputs] where the results are";
        Failure::new(FailureKind::Output, format!("{reason}\n  {hint}"))
    };
    if line.is_empty() {
        return Err(no_answer("the simulation printed nothing on stdout".to_owned()));
    }
    let answer = Answer::parse(line);
    let outputs =
        answer.map_err(|why| no_answer(format!("the last line of stdout is no answer: {why}")))?.outputs()?;
    if outputs.is_empty() && outputs.objects.is_empty() {
        Err(no_answer(format!("the answer {} has no numbers", quote(line))))
    } else {
        Ok(outputs)
    }
}

/// The simulation's own words, of which a long traceback keeps its start and its end.
fn reported(why: &str) -> Failure {
    const HALF: usize = 20;
    let mut lines: Vec<String> = why.lines().filter(|line| !line.trim().is_empty()).map(printable).collect();
    if lines.len() > 2 * HALF + 1 {
        lines.splice(HALF..lines.len() - HALF, ["…".to_owned()]);
    }
    let message =
        if lines.is_empty() { "the simulation reported an error".to_owned() } else { lines.join("\n  ") };
    Failure::new(FailureKind::Crash, message)
}

#[cfg(test)]
mod tests {
    use orebody_shared::outcome::Outputs;
    use proptest::prelude::*;

    use super::*;

    fn from_last_line(line: &[u8]) -> Result<Outputs, Failure> {
        super::from_last_line(line)?.finish(|name| name == "cost" || name.starts_with("head"))
    }

    #[test]
    fn an_answer_is_a_number_or_named_numbers() {
        let cases: &[(&str, &[(&str, f64)])] = &[
            ("\u{feff} 2.5D-03", &[("objective", 2.5e-3)]),
            (r#"{"b": 1, "a": -2.5}"#, &[("b", 1.0), ("a", -2.5)]),
            (r#"{"a": .5, "b": 3., "c": 1.0-120}"#, &[("a", 0.5), ("b", 3.0), ("c", 1e-120)]),
            (r#"{"ok": true, "mesh": "fine", "note": null, "error": null}"#, &[("ok", 1.0)]),
            (r#"{"a": 1, "ratio": NaN, "rates": [null, 2]}"#, &[("a", 1.0), ("rates2", 2.0)]),
            (r#"{"error": 0.25, "h": [1, 2]}"#, &[("error", 0.25), ("h1", 1.0), ("h2", 2.0)]),
        ];
        for (line, expected) in cases {
            let outputs = from_last_line(line.as_bytes()).unwrap();
            let found: Vec<(&str, f64)> =
                outputs.iter().map(|(name, value)| (name.as_str(), *value)).collect();
            assert_eq!(found, *expected);
        }
    }

    #[test]
    fn anything_else_fails_with_its_reason() {
        let cases = [
            ("", FailureKind::Output, "printed nothing"),
            ("41.7 kg", FailureKind::Output, "\"41.7 kg\" is a number followed by more text"),
            ("*****", FailureKind::Output, "does not fit its field"),
            ("-inf", FailureKind::Output, "\"-inf\" is not a finite number"),
            (r#"{"cost": NaN}"#, FailureKind::Output, "`cost` is unusable: \"NaN\" is not a finite number"),
            (r#"{"cost": 1e999}"#, FailureKind::Output, "\"1e999\" is not a finite number"),
            (r#"{"a": 1, "cost": NaN}"#, FailureKind::Output, "`cost` is unusable"),
            (r#"{"head": [1, null]}"#, FailureKind::Output, "`head2` is null in the answer"),
            ("{'cost': 1}", FailureKind::Output, "is not valid JSON"),
            (r#"{"cost": "high"}"#, FailureKind::Output, "has no numbers"),
            (r#"{"cost": 1, "error": "diverged\nat step 3"}"#, FailureKind::Crash, "diverged\n  at step 3"),
        ];
        for (line, kind, reason) in cases {
            let failure = from_last_line(line.as_bytes()).unwrap_err();
            assert!(failure.kind == kind && failure.message.contains(reason), "{line}: {failure:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::simulation::seeded())]

        #[test]
        fn outputs_come_back_exactly(named in prop::collection::btree_map("\\PC{1,6}", prop::num::f64::NORMAL, 1..5)) {
            let outputs = from_last_line(&serde_json::to_vec(&named).unwrap()).unwrap();
            prop_assert!(outputs.into_iter().eq(named));
        }

        #[test]
        fn any_line_gives_finite_outputs_or_a_failure(line in "(\\{\"a\":)?[-1e9.\\[\\],\"Na\\\\é]{0,8}\\}?") {
            prop_assert!(from_last_line(line.as_bytes()).map_or(true, |all| all.values().all(|v| v.is_finite())));
        }
    }
}
