//! What `orebody strategies` tells, from the table that builds the strategies and checks their options.

use orebody_shared::catalog::OptionError;
use orebody_shared::options::Declared;
use orebody_shared::spec::Options;
use serde::Serialize;
use serde_json::Value;

use super::{Entry, TABLE, find};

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
    find(strategy).map(page_of)
}

fn page_of(entry: &Entry) -> StrategyPage {
    let options = entry.read(&Options::new()).into_declared().into_iter().map(line).collect();
    StrategyPage { name: entry.name, summary: entry.summary, options }
}

fn line(Declared { name, value, rule, accepts, about, .. }: Declared) -> OptionLine {
    let whole = value.as_f64().filter(|number| number.fract() == 0.0).map(|number| (number as i64).into());
    OptionLine { name, default: whole.unwrap_or(value), default_rule: rule, accepts, about }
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
