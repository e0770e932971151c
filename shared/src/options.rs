//! Reads the options of a strategy or a built-in model. Reading one declares it, which serves checking and the
//! manual alike.

use std::ops::RangeInclusive;
use std::{fs, io};

use serde::Serialize;
use serde_json::Value;

use crate::catalog::{OptionError, ReadFile};
use crate::spec::Options;
use crate::suggest;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Declared {
    pub name: &'static str,
    /// What was given, or else the default.
    pub value: Value,
    /// How the default follows from the job, if it does. Then the value is null.
    #[serde(skip)]
    pub rule: Option<&'static str>,
    pub accepts: String,
    pub about: &'static str,
}

/// A bad value is remembered and its default is returned, so that every option gets declared and a
/// misspelt name can be matched against them all.
pub struct Reader<'a> {
    owner: &'static str,
    /// The command that lists the owner's options.
    manual: &'static str,
    given: &'a Options,
    read_file: ReadFile<'a>,
    declared: Vec<Declared>,
    first_error: Option<OptionError>,
}

impl<'a> Reader<'a> {
    /// For a built-in model.
    pub fn new(owner: &'static str, given: &'a Options) -> Self {
        let (declared, first_error) = (Vec::new(), None);
        Self { owner, manual: "model", given, read_file: &read_from_disk, declared, first_error }
    }

    pub fn for_strategy(owner: &'static str, given: &'a Options) -> Self {
        Self { manual: "strategies", ..Self::new(owner, given) }
    }

    pub fn with_files(self, read_file: ReadFile<'a>) -> Self {
        Self { read_file, ..self }
    }

    pub fn read_file(&self, path: &str) -> io::Result<Vec<u8>> {
        (self.read_file)(path)
    }

    pub fn number(
        &mut self,
        name: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
        about: &'static str,
    ) -> f64 {
        let accepts = format!("a number from {} to {}", short(*range.start()), short(*range.end()));
        self.read(name, default, accepts, about, |value| value.as_f64().filter(|n| range.contains(n)))
    }

    pub fn count(
        &mut self,
        name: &'static str,
        default: usize,
        range: RangeInclusive<usize>,
        about: &'static str,
    ) -> usize {
        let accepts = match (range.start(), range.end()) {
            (least, most) if *most == least + 1 => format!("{least} or {most}"),
            (least, most) => format!("a whole number from {least} to {most}"),
        };
        self.read(name, default, accepts, about, |value| whole(value).filter(|n| range.contains(n)))
    }

    /// A number whose default the caller works out, as `rule` says in words.
    pub fn number_or(
        &mut self,
        name: &'static str,
        rule: &'static str,
        range: RangeInclusive<f64>,
        about: &'static str,
    ) -> Option<f64> {
        let number = self.number(name, *range.start(), range, about);
        self.has_no_need_of(rule).then_some(number)
    }

    /// The same for a whole number.
    pub fn count_or(
        &mut self,
        name: &'static str,
        rule: &'static str,
        range: RangeInclusive<usize>,
        about: &'static str,
    ) -> Option<usize> {
        let count = self.count(name, *range.start(), range, about);
        self.has_no_need_of(rule).then_some(count)
    }

    /// Whether the latest option was given. If not, its value is declared to follow the rule.
    fn has_no_need_of(&mut self, rule: &'static str) -> bool {
        match self.declared.last_mut() {
            Some(latest) if !self.given.contains_key(latest.name) => {
                (latest.value, latest.rule) = (Value::Null, Some(rule));
                false
            }
            _ => true,
        }
    }

    pub fn path(&mut self, name: &'static str, about: &'static str) -> Option<String> {
        let path = self.read(name, String::new(), "a file's path".to_owned(), about, |value| {
            value.as_str().map(String::from)
        });
        Some(path).filter(|path| !path.is_empty())
    }

    /// One of these words, in any letter case. The first is the default.
    pub fn word<T: Copy>(
        &mut self,
        name: &'static str,
        words: &[(&'static str, T)],
        about: &'static str,
    ) -> T {
        // `approximation=true` on a command line means `=true`.
        let bare = |word: &str| word.trim().trim_start_matches('=').to_lowercase();
        let find = |given: &str| words.iter().find(|(word, _)| bare(word) == bare(given));
        let accepts =
            format!("one of {}", words.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", "));
        let chosen = self.read(name, words[0].0, accepts, about, |value| {
            find(&value.as_str().map_or_else(|| value.to_string(), String::from)).map(|(word, _)| *word)
        });
        find(chosen).unwrap_or(&words[0]).1
    }

    /// An option of any shape. `parse` gives `None` for a value that `accepts` does not describe.
    pub fn read<T: Serialize>(
        &mut self,
        name: &'static str,
        default: T,
        accepts: String,
        about: &'static str,
        parse: impl FnOnce(&Value) -> Option<T>,
    ) -> T {
        let given = self.given.get(name);
        let parsed = given.and_then(parse);
        if let (Some(written), None) = (given, &parsed) {
            self.first_error.get_or_insert_with(|| OptionError {
                key: Some(name.to_owned()),
                message: format!("`{name}` must be {accepts}, but is {}", excerpt(written)),
                help: Some(format!("{name}: {about}")),
            });
        }
        let chosen = parsed.unwrap_or(default);
        let value = serde_json::to_value(&chosen).unwrap_or_default();
        self.declared.push(Declared { name, value, rule: None, accepts, about });
        chosen
    }

    /// Refuses unknown names and bad values.
    pub fn check(&self) -> Result<(), OptionError> {
        let known = || self.declared.iter().map(|option| option.name);
        if let Some(unknown) = self.given.keys().find(|&key| !known().any(|name| name == key)) {
            return Err(OptionError {
                key: Some(unknown.clone()),
                message: format!("`{}` has no option `{unknown}`", self.owner),
                help: Some(match suggest::closest(unknown, known()) {
                    Some(name) => format!("did you mean `{name}`?"),
                    None if self.declared.is_empty() => {
                        format!("`{}` takes no options: remove it", self.owner)
                    }
                    None => format!("see its options: orebody {} {}", self.manual, self.owner),
                }),
            });
        }
        self.first_error.clone().map_or(Ok(()), Err)
    }

    pub fn is_given(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    pub fn into_declared(self) -> Vec<Declared> {
        self.declared
    }
}

pub fn read_from_disk(path: &str) -> io::Result<Vec<u8>> {
    // A pipe or a device might never end.
    if fs::metadata(path)?.is_file() {
        fs::read(path)
    } else {
        Err(io::Error::other("it is not a regular file"))
    }
}

/// 3 and 3.0 are both whole: templates and spreadsheets write either.
pub fn whole(value: &Value) -> Option<usize> {
    let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(number);
    value.as_f64().filter(is_whole).map(|number| number as usize)
}

/// A number, or a list of numbers.
pub fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Array(items) => items.iter().map(Value::as_f64).collect(),
        single => single.as_f64().map(|number| vec![number]),
    }
}

/// The number in full, with an exponent only where that is easier to read.
pub fn short(number: f64) -> String {
    if number == 0.0 || (1e-4..1e6).contains(&number.abs()) {
        format!("{number}")
    } else {
        format!("{number:e}")
    }
}

/// The start of a value, for a message.
pub fn excerpt(value: &Value) -> String {
    const LONGEST: usize = 60;
    let text = written(value);
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// A value as a job file would have it.
pub fn written(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(written).collect::<Vec<_>>().join(", ")),
        other => other.as_f64().map_or_else(|| other.to_string(), short),
    }
}
