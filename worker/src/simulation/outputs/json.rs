//! JSON as programs print it, with `NaN` and Fortran's numbers in it.

use std::io::Read;
use std::sync::LazyLock;

use orebody_formats::number::{self, NumberError};
use orebody_formats::text;
use orebody_shared::suggest;
use regex::{Captures, Regex};
use serde_json::Value;

/// A document is held in memory, unlike every other kind of output.
const LARGEST_DOCUMENT: u64 = 64 << 20;

/// A string, or a bare word.
static TOKEN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(?:[^"\\]|\\.)*"|[-+.*#()0-9A-Za-z]+"#).expect("the pattern is valid"));

/// Numbers that JSON does not allow become strings, which [`number`] reads.
pub(crate) fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|error| {
        let repair = |token: &Captures| match &token[0] {
            word if number::is_attempt(word.as_bytes()) && serde_json::from_str::<f64>(word).is_err() => {
                format!("\"{word}\"")
            }
            other => other.to_owned(),
        };
        serde_json::from_str(&TOKEN.replace_all(text, repair)).map_err(|_| error)
    })
}

/// `None` for a value that is not meant as a number.
pub(crate) fn number(value: &Value) -> Option<Result<f64, NumberError>> {
    match value {
        Value::Number(number) => number.as_f64().map(Ok),
        Value::Bool(truth) => Some(Ok(f64::from(u8::from(*truth)))),
        Value::String(text) if number::is_attempt(text.as_bytes()) => Some(number::parse(text)),
        _ => None,
    }
}

/// The error follows the file's name.
pub(crate) fn read_document(source: impl Read) -> Result<Value, String> {
    let mut bytes = Vec::new();
    source
        .take(LARGEST_DOCUMENT + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| format!("cannot be read: {error}"))?;
    if bytes.len() as u64 > LARGEST_DOCUMENT {
        return Err(format!("is larger than {} MiB; read it with `regex`", LARGEST_DOCUMENT >> 20));
    }
    let text = text::decode(&bytes);
    if text.trim().is_empty() {
        return Err("is empty".to_owned());
    }
    parse(&text).map_err(|error| format!("is not valid JSON: {error}"))
}

/// What a JSON pointer leads to. The error follows the file's name, and says how far it got.
pub(crate) fn follow<'a>(document: &'a Value, pointer: &str) -> Result<&'a Value, String> {
    document.pointer(pointer).ok_or_else(|| {
        let step = |(at, _)| Some((&pointer[..at], document.pointer(&pointer[..at])?, &pointer[at + 1..]));
        let (reached, value, rest) =
            pointer.rmatch_indices('/').find_map(step).unwrap_or(("", document, pointer));
        let key = rest.split('/').next().unwrap_or(rest);
        let reached = if reached.is_empty() { "the document" } else { reached };
        let help = match value {
            Value::Object(object) => {
                format!("{reached} has no `{key}`; {}", suggest::help(key, object.keys().map(String::as_str)))
            }
            Value::Array(array) => format!("{reached} has {} elements, which count from 0", array.len()),
            _ => format!("{reached} is {}", describe(value)),
        };
        format!("has nothing at {pointer}: {help}")
    })
}

pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::Object(_) => "an object".to_owned(),
        Value::Array(_) => "an array".to_owned(),
        scalar => text::excerpt(&scalar.to_string()),
    }
}

#[test]
fn a_pointer_that_leads_nowhere_says_how_far_it_got() {
    let document = parse(r#"{"mass": {"final": 2D0, "steps": [1, 2]}}"#).unwrap();
    assert_eq!(follow(&document, "/mass/final").map(number), Ok(Some(Ok(2.0))));
    let cases = [
        ("/mass/finl", "/mass has no `finl`; did you mean `final`?"),
        ("/Mass/final", "the document has no `Mass`; did you mean `mass`?"),
        ("/mass/steps/2", "/mass/steps has 2 elements, which count from 0"),
        ("/mass/steps/0/x", "/mass/steps/0 is 1"),
    ];
    for (pointer, help) in cases {
        assert_eq!(follow(&document, pointer).unwrap_err(), format!("has nothing at {pointer}: {help}"));
    }
}
