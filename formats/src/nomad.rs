//! NOMAD's convention for a blackbox: a file of coordinates goes in, and values come out on stdout.

use std::io::{self, BufRead};

use crate::lines::Lines;
use crate::number::{self, NumberError};
use crate::text::byte_stream;

#[derive(Debug, thiserror::Error)]
pub enum ValuesError {
    #[error("expected {expected} values, but found {found}")]
    Count { expected: usize, found: usize },
    /// `index` counts from 0.
    #[error("value {}: {cause}", index + 1)]
    Number { index: usize, cause: NumberError },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The file that a blackbox gets as its argument.
pub fn coordinates(values: impl IntoIterator<Item = String>) -> String {
    values.into_iter().collect::<Vec<String>>().join(" ") + "\n"
}

/// What a word of `BB_OUTPUT_TYPE` says of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputType {
    Objective,
    /// Met if it is at most 0.
    Constraint,
    Unused,
}

impl OutputType {
    /// Knows the words of NOMAD 3 and 4, in any case, and with the `-R` that marks a revealing output.
    pub fn parse(word: &str) -> Option<Self> {
        let word = word.to_ascii_uppercase();
        match word.strip_suffix("-R").unwrap_or(&word) {
            "OBJ" => Some(Self::Objective),
            "PB" | "EB" | "CSTR" | "RPB" | "PEB" | "F" => Some(Self::Constraint),
            "NOTHING" | "EXTRA_O" | "BBO_UNDEFINED" | "-" | "CNT_EVAL" | "STAT_AVG" | "STAT_SUM" => {
                Some(Self::Unused)
            }
            _ => None,
        }
    }
}

/// Like [`each_value`], but every value has to be a finite number.
pub fn values(stdout: impl BufRead, expected: usize) -> Result<Vec<f64>, ValuesError> {
    let checked =
        |(index, value): (usize, Result<f64, _>)| value.map_err(|cause| ValuesError::Number { index, cause });
    each_value(stdout, expected)?.into_iter().enumerate().map(checked).collect()
}

/// Reads exactly `expected` values, which blanks or line ends separate. One that is not finite spoils only itself.
///
/// NOMAD 4 reads only the first line, so text on the lines after the values is passed over.
pub fn each_value(
    stdout: impl BufRead,
    expected: usize,
) -> Result<Vec<Result<f64, NumberError>>, ValuesError> {
    let mut lines = Lines::new(byte_stream(stdout)?);
    let mut parsed = Vec::new();
    let mut found = 0;
    while lines.advance()? {
        let mut words =
            lines.line().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).peekable();
        if found == expected && words.peek().is_some_and(|word| !number::is_attempt(word)) {
            break;
        }
        for word in words {
            found += 1;
            if found <= expected {
                parsed.push(number::parse_bytes(word));
            }
        }
    }
    if found != expected {
        return Err(ValuesError::Count { expected, found });
    }
    // A word is more likely a message that took a value's place, and that moved the others.
    let checked = |(index, value): (usize, Result<f64, NumberError>)| match value {
        Err(cause) if !cause.is_not_finite() => Err(ValuesError::Number { index, cause }),
        value => Ok(value),
    };
    parsed.into_iter().enumerate().map(checked).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_wrong_count_or_a_bad_value_is_named() {
        let message = |text: &str| values(text.as_bytes(), 2).unwrap_err().to_string();
        assert_eq!(message("1"), "expected 2 values, but found 1");
        assert_eq!(message("starting\n1 2"), "expected 2 values, but found 3");
        assert_eq!(message("1 inf"), "value 2: \"inf\" is not a finite number");
    }

    #[test]
    fn a_value_that_is_not_finite_spoils_only_itself() {
        let read = each_value(&b"1 -nan 3"[..], 3).unwrap();
        assert_eq!(read.into_iter().map(Result::ok).collect::<Vec<_>>(), [Some(1.0), None, Some(3.0)]);
        assert!(each_value(&b"1 failed 3"[..], 3).is_err());
    }

    #[test]
    fn remarks_may_follow_the_values() {
        assert_eq!(values(&b"1 2\n\ndone in 3 s\n4"[..], 2).unwrap(), [1.0, 2.0]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn values_survive_any_spacing(
            written in prop::collection::vec(prop::num::f64::NORMAL, 1..6),
            gap in "[ \t\r\n]{1,3}",
        ) {
            let text = coordinates(written.iter().map(|value| format!("{value:e}"))).replace(' ', &gap);
            prop_assert_eq!(&values(text.as_bytes(), written.len()).unwrap(), &written);
            prop_assert!(values(text.as_bytes(), written.len() + 1).is_err());
        }
    }
}
