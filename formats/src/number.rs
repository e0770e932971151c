//! Numbers as programs print them.

use crate::lines::quote;

/// Why a text is not a finite number. Each holds the text, quoted and shortened for a message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error("it is empty, where a number should be")]
    Empty,
    #[error("{0} is what Fortran prints when a number does not fit its field")]
    FieldOverflow(String),
    #[error("{0} is not a finite number")]
    NotFinite(String),
    #[error("{0} has a comma; write a number with a decimal point and no separators")]
    Comma(String),
    #[error("{0} is a number followed by more text")]
    TrailingText(String),
    #[error("{0} is not a number")]
    Malformed(String),
}

impl NumberError {
    /// Whether the program meant a number, but had no finite one to print.
    pub fn is_not_finite(&self) -> bool {
        matches!(self, Self::FieldOverflow(_) | Self::NotFinite(_))
    }
}

/// Reads one finite number, with nothing but blanks around it.
///
/// Besides what C prints, that is Fortran's `2.5D-03`, `2.5Q-03` and `1.0-120`, and `.5` and `3.`.
pub fn parse(text: &str) -> Result<f64, NumberError> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\0'));
    let value = match text.parse::<f64>() {
        Ok(value) => value,
        Err(_) => parse_unusual(text)?,
    };
    if value.is_finite() { Ok(value) } else { Err(NumberError::NotFinite(quote(text.as_bytes()))) }
}

/// [`parse`], for bytes in any encoding that agrees with ASCII.
pub fn parse_bytes(bytes: &[u8]) -> Result<f64, NumberError> {
    parse(&String::from_utf8_lossy(bytes))
}

/// Whether a program meant the text as a number, be it a usable one or not.
pub fn is_attempt(bytes: &[u8]) -> bool {
    parse_bytes(bytes).err().is_none_or(|error| error.is_not_finite())
}

fn parse_unusual(written: &str) -> Result<f64, NumberError> {
    let text = written.replace('\u{2212}', "-");
    let (mantissa, rest) = text.split_at(mantissa_length(&text));
    let (exponent, rest) = split_exponent(mantissa, rest);
    let value = format!("{mantissa}e{exponent}").parse::<f64>().ok();
    let shown = || quote(written.as_bytes());
    match value {
        Some(value) if rest.is_empty() => Ok(value),
        _ if text.is_empty() => Err(NumberError::Empty),
        _ if text.bytes().all(|byte| byte == b'*') => Err(NumberError::FieldOverflow(shown())),
        _ if names_non_finite(&text) => Err(NumberError::NotFinite(shown())),
        Some(_) if rest.strip_prefix(',').is_some_and(|rest| digits(rest) > 0) => {
            Err(NumberError::Comma(shown()))
        }
        Some(_) => Err(NumberError::TrailingText(shown())),
        None => Err(NumberError::Malformed(shown())),
    }
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn sign_length(text: &str) -> usize {
    usize::from(text.starts_with(['+', '-']))
}

fn mantissa_length(text: &str) -> usize {
    let whole = sign_length(text) + digits(&text[sign_length(text)..]);
    text[whole..].strip_prefix('.').map_or(whole, |fraction| whole + 1 + digits(fraction))
}

/// The signed exponent that `rest` starts with, or "0", and what follows it.
fn split_exponent<'a>(mantissa: &str, rest: &'a str) -> (&'a str, &'a str) {
    let (exponent, lettered) = match rest.strip_prefix(['e', 'E', 'd', 'D', 'q', 'Q']) {
        // Some compilers print a blank for the plus sign.
        Some(after) => (after.strip_prefix(' ').unwrap_or(after), true),
        None => (rest, false),
    };
    let sign = sign_length(exponent);
    let count = digits(&exponent[sign..]);
    // Fortran drops the letter only to make room for a third digit, so `2020-01` and `1.5-2` stay text.
    let valid = if lettered { count > 0 } else { sign == 1 && count == 3 && mantissa.contains('.') };
    if valid { exponent.split_at(sign + count) } else { ("0", rest) }
}

/// The spellings of NaN and infinity that Rust does not know, such as `-nan(ind)` and `1.#INF00`.
fn names_non_finite(text: &str) -> bool {
    let word = text[sign_length(text)..].to_ascii_lowercase();
    ["nan(", "1.#"].iter().any(|start| word.starts_with(start))
        || ["nan", "nanq", "nans", "qnan", "snan", "inf", "infinity", "∞"].contains(&word.as_str())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn reads_what_programs_print() {
        let cases = [
            ("2.5D-03", 2.5e-3),
            ("2.5d+3", 2500.0),
            ("1Q2", 100.0),
            ("1.0-120", 1e-120),
            ("-0.25+101", -0.25e101),
            ("0.15E 02", 15.0),
            (".5", 0.5),
            ("3.", 3.0),
            ("+3.D0", 3.0),
            ("\u{feff} 7\r\n", 7.0),
            ("\u{2212}4.5e\u{2212}1", -0.45),
            ("1e-999", 0.0),
        ];
        for (text, value) in cases {
            assert_eq!(parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn says_why_a_text_is_not_a_number() {
        let cases = [
            (&["", " \r\n"][..], "it is empty"),
            (&["*****"], "does not fit its field"),
            (&["NaN", "-inf", "+Infinity", "-nan(ind)", "-1.#IND", "1e999", "1.0+999"], "not a finite"),
            (&["1,5", "1,234.5"], "has a comma"),
            (&["41.7 kg", "3 4", "2020-01", "1.5-2", "1e", "0x10", "1.2.3", "5%"], "followed by more text"),
            (&["done", ".", "-", "e5", "information"], "is not a number"),
        ];
        for (texts, reason) in cases {
            for text in texts {
                let message = parse(text).unwrap_err().to_string();
                assert!(message.contains(reason), "{text}: {message}");
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_spelling_of_a_number_gives_it_exactly(value in proptest::num::f64::NORMAL) {
            let c = format!("{value:.16e}");
            let (mantissa, exponent) = c.split_once('e').unwrap();
            let exponent: i32 = exponent.parse().unwrap();
            for letter in ["e", "E", "D", "d", ""] {
                prop_assert_eq!(parse(&format!(" {mantissa}{letter}{exponent:+04} ")), Ok(value));
            }
        }

        #[test]
        fn any_text_gives_a_finite_number_or_an_error(text in "[-+.0-9eEdD,*#naif ∞\u{2212}é]{0,12}") {
            prop_assert!(parse(&text).map_or(true, f64::is_finite));
        }
    }
}
