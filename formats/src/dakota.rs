//! Dakota's parameters and results files, through which it talks to an analysis driver.

use std::io::{self, BufRead};

use crate::lines::{Lines, quote};
use crate::number::{self, NumberError};
use crate::text::byte_stream;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Standard,
    Aprepro,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Real(f64),
    Integer(i64),
    Text(String),
}

#[derive(Debug, thiserror::Error)]
pub enum ResultsError {
    #[error("the driver reported a failure: {0}")]
    Failed(String),
    #[error("expected {expected} values, but found {found}")]
    Count { expected: usize, found: usize },
    #[error("line {line}: {cause}")]
    Number { line: u64, cause: NumberError },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A parameters file that asks for each response's value, and for no derivative.
///
/// Drivers read it by column and by pattern, so the spacing is Dakota's own.
pub fn parameters(format: Format, variables: &[(&str, Value)], responses: &[String], id: u64) -> String {
    let line = |value: &str, tag: &str| match format {
        Format::Standard => format!("{:21}{value:>22} {tag}\n", ""),
        Format::Aprepro => format!("{:20}{{ {tag:<15} = {value:>22} }}\n", ""),
    };
    let count = |count: usize, standard, aprepro| {
        line(&count.to_string(), if format == Format::Standard { standard } else { aprepro })
    };
    let mut text = count(variables.len(), "variables", "DAKOTA_VARS");
    let mut derivatives = Vec::new();
    for (index, (name, value)) in variables.iter().enumerate() {
        let written = match value {
            Value::Real(value) => {
                derivatives.push((index + 1, name));
                scientific(*value)
            }
            Value::Integer(value) => value.to_string(),
            Value::Text(value) if format == Format::Aprepro => format!("{:21}\"{value}\"", ""),
            Value::Text(value) => value.clone(),
        };
        text += &line(&written, name);
    }
    text += &count(responses.len(), "functions", "DAKOTA_FNS");
    for (index, name) in responses.iter().enumerate() {
        text += &line("1", &format!("ASV_{}:{name}", index + 1));
    }
    text += &count(derivatives.len(), "derivative_variables", "DAKOTA_DER_VARS");
    for (index, (variable, name)) in derivatives.iter().enumerate() {
        text += &line(&variable.to_string(), &format!("DVV_{}:{name}", index + 1));
    }
    text += &count(0, "analysis_components", "DAKOTA_AN_COMPS");
    text += &line(&id.to_string(), if format == Format::Standard { "eval_id" } else { "DAKOTA_EVAL_ID" });
    text + &count(0, "metadata", "DAKOTA_METADATA")
}

/// Dakota's 16 digits, or 17 where fewer would give another number.
fn scientific(value: f64) -> String {
    let short = format!("{value:.15e}");
    let text = if short.parse() == Ok(value) { short } else { format!("{value:.16e}") };
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// Like [`each_result`], but every value has to be a finite number.
pub fn results(file: impl BufRead, responses: &[String]) -> Result<Vec<f64>, ResultsError> {
    let checked = |(line, value): Numbered| value.map_err(|cause| ResultsError::Number { line, cause });
    numbered_results(file, responses)?.into_iter().map(checked).collect()
}

/// The value of each response. Values are in the responses' order, unless their labels name them all.
///
/// One that is not finite spoils only itself.
pub fn each_result(
    file: impl BufRead,
    responses: &[String],
) -> Result<Vec<Result<f64, NumberError>>, ResultsError> {
    Ok(numbered_results(file, responses)?.into_iter().map(|(_, value)| value).collect())
}

/// A value with its line.
type Numbered = (u64, Result<f64, NumberError>);

fn numbered_results(file: impl BufRead, responses: &[String]) -> Result<Vec<Numbered>, ResultsError> {
    let mut lines = Lines::new(byte_stream(file)?);
    let mut labelled: Vec<(Numbered, Option<Vec<u8>>)> = Vec::new();
    let (mut found, mut may_be_label) = (0, false);
    'values: while lines.advance()? {
        for word in lines.line().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()) {
            if found == 0 && word.get(..4).is_some_and(|start| start.eq_ignore_ascii_case(b"fail")) {
                return Err(ResultsError::Failed(quote(lines.line())));
            }
            // Derivatives follow the values, from a driver that ignores what was asked for.
            if word.starts_with(b"[") {
                break 'values;
            }
            if std::mem::take(&mut may_be_label) && !number::is_attempt(word) {
                if let Some((_, label)) = labelled.get_mut(found - 1) {
                    *label = Some(word.to_vec());
                }
                continue;
            }
            let value = match number::parse_bytes(word) {
                Err(cause) if !cause.is_not_finite() => {
                    return Err(ResultsError::Number { line: lines.number(), cause });
                }
                value => (lines.number(), value),
            };
            if found < responses.len() {
                labelled.push((value, None));
            }
            (found, may_be_label) = (found + 1, true);
        }
    }
    if found != responses.len() {
        return Err(ResultsError::Count { expected: responses.len(), found });
    }
    let by_label: std::collections::HashMap<&[u8], &Numbered> =
        labelled.iter().filter_map(|(value, label)| Some((label.as_deref()?, value))).collect();
    let named: Option<Vec<Numbered>> =
        responses.iter().map(|name| by_label.get(name.as_bytes()).copied().cloned()).collect();
    Ok(named.unwrap_or_else(|| labelled.iter().map(|(value, _)| value.clone()).collect()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn example(format: Format) -> String {
        let variables =
            [("wells", Value::Integer(3)), ("rate", Value::Real(-0.25)), ("pump", Value::Text("big".into()))];
        parameters(format, &variables, &["cost".to_owned()], 17)
    }

    fn read(text: &str) -> Result<Vec<f64>, String> {
        results(text.as_bytes(), &["f".to_owned(), "g".to_owned()]).map_err(|error| error.to_string())
    }

    #[test]
    fn a_value_that_is_not_finite_spoils_only_itself() {
        let read = each_result(&b"NaN g\n2 f"[..], &["f".to_owned(), "g".to_owned()]).unwrap();
        assert_eq!(read.into_iter().map(Result::ok).collect::<Vec<_>>(), [Some(2.0), None]);
    }

    #[test]
    fn writes_the_standard_format() {
        let expected = "                                          3 variables
                                          3 wells
                     -2.500000000000000e-01 rate
                                        big pump
                                          1 functions
                                          1 ASV_1:cost
                                          1 derivative_variables
                                          2 DVV_1:rate
                                          0 analysis_components
                                         17 eval_id
                                          0 metadata
";
        assert_eq!(example(Format::Standard), expected);
    }

    #[test]
    fn writes_the_aprepro_format() {
        let expected = r#"                    { DAKOTA_VARS     =                      3 }
                    { wells           =                      3 }
                    { rate            = -2.500000000000000e-01 }
                    { pump            =                      "big" }
                    { DAKOTA_FNS      =                      1 }
                    { ASV_1:cost      =                      1 }
                    { DAKOTA_DER_VARS =                      1 }
                    { DVV_1:rate      =                      2 }
                    { DAKOTA_AN_COMPS =                      0 }
                    { DAKOTA_EVAL_ID  =                     17 }
                    { DAKOTA_METADATA =                      0 }
"#;
        assert_eq!(example(Format::Aprepro), expected);
    }

    #[test]
    fn reads_results_with_and_without_labels() {
        let texts = [
            "1 2",
            "1.0D0 obj\r\n2 con\r\n",
            "1\nf\n\n2",
            "2 g\n1 f",
            "1 failures\n2\n[ 3 4 ]\n[[5]]\n6 time",
        ];
        for text in texts {
            assert_eq!(read(text), Ok(vec![1.0, 2.0]), "{text}");
        }
    }

    #[test]
    fn refuses_results_that_are_not_the_responses() {
        let cases = [
            ("\n FAIL", "the driver reported a failure: \"FAIL\""),
            ("failed to mesh", "the driver reported a failure: \"failed to mesh\""),
            ("", "expected 2 values, but found 0"),
            ("1 f 2 g 3 h", "expected 2 values, but found 3"),
            ("1\nnan g", "line 2: \"nan\" is not a finite number"),
            ("1 two words\n2", "line 1: \"words\" is not a number"),
        ];
        for (text, message) in cases {
            assert_eq!(read(text).unwrap_err(), message);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_driver_that_echoes_its_variables_loses_no_digit(f in prop::num::f64::NORMAL, g in -1.0..1.0) {
            let file = parameters(Format::Standard, &[("g", Value::Real(g)), ("f", Value::Real(f))], &[], 1);
            let echoed: Vec<&str> = file.lines().skip(1).take(2).collect();
            prop_assert_eq!(read(&echoed.join("\n")), Ok(vec![f, g]));
        }

        #[test]
        fn any_file_gives_every_response_or_an_error(text in "[1f.g\\[*é \n]{0,12}") {
            prop_assert!(read(&text).map_or(true, |values| values.len() == 2));
        }
    }
}
