//! The `[search.options]` that strategies take.

use orebody_shared::catalog::OptionError;
use orebody_shared::spec::Options;
use orebody_shared::suggest;
use serde_json::Value;

pub struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    pub default: Preset,
    /// One line, for `orebody strategies`.
    pub about: &'static str,
}

pub enum Kind {
    Whole { min: u64, max: u64 },
    Real { min: f64, max: f64 },
    Word(&'static [&'static str]),
}

pub enum Preset {
    Number(f64),
    Word(&'static str),
    /// How the strategy works it out from the job. d is the dimension, and P the number of slots.
    Rule(&'static str),
}

impl Setting {
    /// `None` if it is not given and its default is a rule.
    pub fn number(&self, options: &Options) -> Option<f64> {
        let preset = if let Preset::Number(number) = self.default { Some(number) } else { None };
        options.get(self.key).and_then(Value::as_f64).or(preset)
    }

    pub fn whole(&self, options: &Options) -> Option<usize> {
        self.number(options).map(|number| number as usize)
    }

    pub fn word<'a>(&self, options: &'a Options) -> Option<&'a str> {
        let preset = if let Preset::Word(word) = self.default { Some(word) } else { None };
        options.get(self.key).and_then(Value::as_str).or(preset)
    }

    /// The values that it takes, in words.
    pub fn accepts(&self) -> String {
        match self.kind {
            Kind::Whole { min, max } if max == min + 1 => format!("{min} or {max}"),
            Kind::Whole { min, max } => format!("a whole number from {min} to {max}"),
            Kind::Real { min, max } => format!("a number from {} to {}", short(min), short(max)),
            Kind::Word(words) => format!("\"{}\"", words.join("\" or \"")),
        }
    }

    fn check(&self, value: &Value) -> Result<(), OptionError> {
        let fits = match self.kind {
            Kind::Whole { min, max } => whole_number(value).is_some_and(|n| (min..=max).contains(&n)),
            Kind::Real { min, max } => value.as_f64().is_some_and(|n| (min..=max).contains(&n)),
            Kind::Word(words) => value.as_str().is_some_and(|word| words.contains(&word)),
        };
        if fits {
            return Ok(());
        }
        let help = match self.kind {
            Kind::Word(words) => suggest::help(value.as_str().unwrap_or_default(), words.iter().copied()),
            _ => format!("write {}", self.accepts()),
        };
        let message = format!("`{}` cannot be {value}", self.key);
        Err(OptionError { key: Some(self.key.to_owned()), message, help: Some(help) })
    }
}

fn short(number: f64) -> String {
    if number == 0.0 || (1e-4..1e6).contains(&number) { number.to_string() } else { format!("{number:e}") }
}

/// TOML reads `1e3` as a float, and it is a whole number all the same.
fn whole_number(value: &Value) -> Option<u64> {
    value.as_f64().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as u64)
}

pub fn check(strategy: &str, settings: &[Setting], options: &Options) -> Result<(), OptionError> {
    options.iter().try_for_each(|(key, value)| match settings.iter().find(|setting| setting.key == key) {
        Some(setting) => setting.check(value),
        None => Err(OptionError {
            key: Some(key.clone()),
            message: format!("the strategy `{strategy}` has no option `{key}`"),
            help: Some(match settings {
                [] => format!("`{strategy}` takes no options: remove it, or name another strategy"),
                _ => suggest::help(key, settings.iter().map(|setting| setting.key)),
            }),
        }),
    })
}
