//! Options and values as people write them: `NAME=VALUE` arguments, and input files of such lines.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use orebody_formats::{number, text};
use serde_json::Value;

use crate::model::ModelError;

const LARGEST_FILE: u64 = 16 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setting {
    pub name: String,
    pub value: Value,
    /// The file and line that it stands on.
    pub origin: Option<(PathBuf, usize)>,
}

impl Setting {
    /// `NAME=VALUE` or `NAME VALUE`. A value is a number, several numbers, or JSON. The options
    /// in `texts` take it as it stands.
    pub(crate) fn parse(written: &str, texts: &[&str]) -> Result<Self, ModelError> {
        let written = written.trim();
        let end = written.find(|c: char| matches!(c, '=' | ':') || c.is_whitespace());
        let (name, rest) = written.split_at(end.unwrap_or(written.len()));
        let rest = rest.trim_start();
        let rest = rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start();
        if name.is_empty() || rest.is_empty() {
            let help = "write a name and its value, as in porosity=0.3 or x=1,2,3";
            return Err(ModelError::input(format!("`{written}` is neither a number nor a setting"), help));
        }
        let value = if texts.iter().any(|text| text.eq_ignore_ascii_case(name)) {
            rest.trim_matches(['"', '\'']).into()
        } else {
            serde_json::from_str(rest).or_else(|_| parse_numbers(name, rest))?
        };
        Ok(Self { name: name.to_lowercase(), value, origin: None })
    }

    /// Adds this setting's place to an error about it.
    pub(crate) fn blame(&self, error: ModelError) -> ModelError {
        match self.origin.clone() {
            Some((path, line)) => ModelError::InFile { error: Box::new(error), path, line },
            None => error,
        }
    }
}

fn parse_numbers(name: &str, written: &str) -> Result<Value, ModelError> {
    let unreadable = |why: String| ModelError::input(format!("cannot read the value of `{name}`"), why);
    let words: Vec<&str> = written.split_whitespace().collect();
    let has_inner_comma = |word: &&str| word.trim_matches(',').contains(',');
    if (words.len() > 1 || written.contains(';')) && words.iter().any(has_inner_comma) {
        return Err(unreadable(format!("`{written}` may have decimal commas; write decimals with a point")));
    }
    let parts = words.iter().flat_map(|word| word.split([',', ';'])).filter(|part| !part.is_empty());
    let parsed: Result<Vec<f64>, _> = parts.map(number::parse).collect();
    match parsed.map_err(|error| unreadable(error.to_string()))?.as_slice() {
        [single] => Ok((*single).into()),
        several => Ok(several.into()),
    }
}

pub(crate) fn read_text(path: &Path) -> Result<String, ModelError> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(io::Error::other(format!("it is larger than {} MiB", LARGEST_FILE >> 20)));
        }
        Ok(text::decode(&bytes).into_owned())
    };
    read().map_err(|error| ModelError::Read { path: path.to_owned(), error })
}

/// A setting to a line. `#` starts a comment.
pub(crate) fn read_file(path: &Path, texts: &[&str]) -> Result<Vec<Setting>, ModelError> {
    let mut settings: Vec<Setting> = Vec::new();
    let text = read_text(path)?.replace("\r\n", "\n");
    for (index, line) in text.split(['\n', '\r']).enumerate() {
        let line = line.split('#').next().unwrap_or_default();
        let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
        if line.is_empty() {
            continue;
        }
        let here = |error| ModelError::InFile { error: Box::new(error), path: path.into(), line: index + 1 };
        let setting = Setting::parse(line, texts).map_err(here)?;
        if settings.iter().any(|earlier| earlier.name == setting.name) {
            let problem = format!("`{}` is set twice", setting.name);
            return Err(here(ModelError::input(problem, "remove one of the two lines")));
        }
        settings.push(Setting { origin: Some((path.to_owned(), index + 1)), ..setting });
    }
    Ok(settings)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;

    #[test]
    fn values_are_read_as_people_and_programs_write_them() {
        for (written, value) in [
            ("a=2", json!(2)),
            ("A = 2.5D-01", json!(0.25)),
            ("a\t.5", json!(0.5)),
            ("a: 3.", json!(3.0)),
            ("a=1,-2", json!([1.0, -2.0])),
            ("a 1, 2 3", json!([1.0, 2.0, 3.0])),
            ("a=[[1, 2]]", json!([[1, 2]])),
        ] {
            assert_eq!(
                Setting::parse(written, &[]).unwrap(),
                Setting { name: "a".into(), value, origin: None }
            );
        }
    }

    #[test]
    fn decimal_commas_are_not_taken_for_separators() {
        for written in ["a 1,5 2,5", "a=1,5;2,5"] {
            assert!(Setting::parse(written, &[]).unwrap_err().to_string().contains("decimal commas"));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn lists_of_numbers_come_back_exactly(
            list in prop::collection::vec(-1e300..1e300f64, 2..6),
            separator in prop::sample::select(vec![",", " ", ", ", "\t", ";"]),
        ) {
            let written: Vec<String> = list.iter().map(|number| format!("{number:e}")).collect();
            let setting = Setting::parse(&format!("x={}", written.join(separator)), &[]).unwrap();
            prop_assert_eq!(setting.value, json!(list));
        }

        #[test]
        fn any_text_gives_a_named_setting_or_a_usage_error(written in "[a=:,;\\[\\] é0-9.eD+-]{0,12}") {
            match Setting::parse(&written, &[]) {
                Ok(setting) => prop_assert!(!setting.name.is_empty()),
                Err(error) => prop_assert!(error.is_usage()),
            }
        }
    }
}
