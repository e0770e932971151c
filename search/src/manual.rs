//! What `orebody strategies` tells, from the table that builds the strategies and checks their options.

use orebody_shared::catalog::OptionError;
use orebody_shared::spec::Options;
use serde::Serialize;
use serde_json::Value;

use crate::options::{Preset, Setting};
use crate::strategies::{Entry, TABLE, checked_entry};

#[derive(Serialize)]
pub struct StrategyPage {
    pub name: &'static str,
    pub summary: &'static str,
    pub options: Vec<OptionLine>,
}

#[derive(Serialize)]
pub struct OptionLine {
    pub name: &'static str,
    /// Null if it depends on the job.
    pub default: Value,
    /// How it then does.
    pub default_rule: Option<&'static str>,
    pub accepts: String,
    pub about: &'static str,
}

pub fn pages() -> Vec<StrategyPage> {
    TABLE.iter().map(page_of).collect()
}

pub fn page(strategy: &str) -> Result<StrategyPage, OptionError> {
    checked_entry(strategy, &Options::new()).map(page_of)
}

fn page_of(entry: &Entry) -> StrategyPage {
    StrategyPage {
        name: entry.name,
        summary: entry.summary,
        options: entry.settings.iter().map(line).collect(),
    }
}

fn line(setting: &Setting) -> OptionLine {
    let (default, default_rule) = match setting.default {
        Preset::Number(number) if number.fract() == 0.0 => ((number as i64).into(), None),
        Preset::Number(number) => (number.into(), None),
        Preset::Word(word) => (word.into(), None),
        Preset::Rule(rule) => (Value::Null, Some(rule)),
    };
    OptionLine { name: setting.key, default, default_rule, accepts: setting.accepts(), about: setting.about }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_is_a_value_that_its_option_takes() {
        for page in pages() {
            let fixed = page.options.into_iter().filter(|option| option.default_rule.is_none());
            let defaults = fixed.map(|option| (option.name.to_owned(), option.default)).collect();
            assert_eq!(crate::check_options(page.name, &defaults), Ok(()));
        }
    }
}
