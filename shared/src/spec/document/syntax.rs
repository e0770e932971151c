//! Advice for the usual ways in which a file is not TOML.

use super::Place;
use crate::spec::JobError;

pub(super) const SAVE_AS_UTF8: &str = "save it as UTF-8";

pub(super) fn is_garbled(text: &str) -> bool {
    text.contains(char::REPLACEMENT_CHARACTER)
}

pub(super) fn explain(error: &toml::de::Error, start: &Place) -> JobError {
    let place = start.moved_to(error.span().unwrap_or_default());
    let text = &place.origin.text;
    let line_start = text.get(..place.at.start).and_then(|above| above.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[line_start..].lines().next().unwrap_or_default();
    let help = advice(error.message(), place.written(), line, text);
    place.error(format!("the job file is not valid TOML: {}", error.message()), help)
}

fn advice(message: &str, fault: &str, line: &str, text: &str) -> String {
    let code = line.split('#').next().unwrap_or_default();
    let fault = fault.trim();
    let advice = if text.trim_start().get(..3).is_some_and(|start| start.eq_ignore_ascii_case("pcf")) {
        "this is a PEST control file: `orebody init --from FILE` turns it into a job"
    } else if is_garbled(code) {
        SAVE_AS_UTF8
    } else if code.contains(['\u{A0}', '\u{200B}', '\u{3000}']) {
        "the line has a no-break or other unusual space, as text from a web page does; type it again"
    } else if code.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with straight ones: \""
    } else if code.contains(['\u{2212}', '\u{2013}']) {
        "replace the typographic minus with a plain one: -"
    } else if code.starts_with("```") {
        "remove the lines of ``` that came with the copied text"
    } else if message.contains("duplicate") {
        "a key or a [table] can be written only once"
    } else if message.contains("escape") || message.contains("unicode") {
        "put text with backslashes, such as a regex, in single quotes: 'TOTAL\\s+(\\S+)'"
    } else if ["true", "false"].contains(&fault.to_lowercase().as_str()) {
        "write true or false in lower case"
    } else if let Ok(number) = orebody_formats::number::parse(fault) {
        return format!(
            "if this is a number, write it as {number:?}, with a decimal point and no separators"
        );
    } else if message.contains("must be quoted") {
        return format!("put text in quotes: \"{fault}\"");
    } else if message.contains("number") || message.contains("mantissa") || message.contains("exponent") {
        "write a number like 0.5, 5.0 or 5e-3, and text or a duration in quotes, like \"2h\""
    } else {
        "each line is `key = value`, a [table] or a # comment; text needs quotes, and lists need commas"
    };
    advice.to_owned()
}
