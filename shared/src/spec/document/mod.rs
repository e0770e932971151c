//! A job file with its overrides, as a tree whose every value knows where it was written.

mod overrides;
mod section;
mod syntax;
mod values;

use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexMap;
pub(super) use section::Section;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{JobError, JobSource};

#[derive(Debug)]
struct Origin {
    /// `None` for a `--set`.
    file_name: Option<String>,
    text: String,
}

#[derive(Clone, Debug)]
pub(super) struct Place {
    origin: Rc<Origin>,
    at: Range<usize>,
}

impl Place {
    pub(super) fn error(&self, message: impl Display, help: impl Display) -> JobError {
        let error = JobError::new(message, help);
        match &self.origin.file_name {
            Some(name) => error.in_file(name, self.origin.text.as_bytes(), self.at.clone()),
            None => error.in_argument("--set", &self.origin.text, self.at.clone()),
        }
    }

    fn written(&self) -> &str {
        self.origin.text.get(self.at.clone()).unwrap_or_default()
    }

    fn moved_to(&self, at: Range<usize>) -> Self {
        Self { origin: Rc::clone(&self.origin), at }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Text(String),
    Integer(i64),
    Real(f64),
    Flag(bool),
    DateOrTime,
    List(Vec<Node>),
    Table(IndexMap<String, Node>),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    /// The keys that lead here, such as `search.seed`. A list's items share its path.
    pub(super) path: Rc<str>,
    pub(super) key: Place,
    pub(super) place: Place,
    pub(super) value: Value,
}

pub(super) fn parse(source: &JobSource) -> Result<Node, JobError> {
    super::source::check_size(&source.file_name, &source.text)?;
    let text = source.text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
    let start =
        Place { origin: Rc::new(Origin { file_name: Some(source.file_name.clone()), text }), at: 0..0 };
    let table = DeTable::parse(&start.origin.text).map_err(|error| syntax::explain(&error, &start))?;
    let table = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    let mut root = Node::new(&table, "".into(), start.clone(), 0)?;
    for setting in &source.overrides {
        overrides::apply(&mut root, setting)?;
    }
    Ok(root)
}

impl Node {
    /// `offset` is where in the key's origin the parsed text starts.
    fn new(
        parsed: &Spanned<DeValue<'_>>,
        path: Rc<str>,
        key: Place,
        offset: usize,
    ) -> Result<Self, JobError> {
        let place_of = |span: Range<usize>| key.moved_to(span.start + offset..span.end + offset);
        let place = place_of(parsed.span());
        let is_text = parsed.get_ref().is_str();
        if let Some(garbled) = [&key]
            .into_iter()
            .chain(is_text.then_some(&place))
            .find(|place| syntax::is_garbled(place.written()))
        {
            return Err(garbled.error("the job file is in an unknown encoding", syntax::SAVE_AS_UTF8));
        }
        let value = match parsed.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
                Ok(integer) => Value::Integer(integer),
                Err(_) => {
                    return Err(place.error(format!("`{path}` is too large"), "whole numbers are below 2^63"));
                }
            },
            DeValue::Float(real) => Value::Real(real.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => Value::DateOrTime,
            DeValue::Array(items) => {
                let item = |item| Self::new(item, Rc::clone(&path), key.clone(), offset);
                Value::List(items.iter().map(item).collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => {
                let mut entries = IndexMap::new();
                for (name, value) in table {
                    let node =
                        Self::new(value, child_path(&path, name.get_ref()), place_of(name.span()), offset)?;
                    entries.insert(name.get_ref().to_string(), node);
                }
                Value::Table(entries)
            }
        };
        Ok(Self { path, key, place, value })
    }

    pub(super) fn error(&self, message: impl Display, help: impl Display) -> JobError {
        self.place.error(message, help)
    }

    /// The place of some bytes of this string, or of all of it where escapes have moved them.
    pub(super) fn within(&self, at: Range<usize>) -> Place {
        let Value::Text(text) = &self.value else { return self.place.clone() };
        let start = self.place.written().rfind(text.as_str()).map(|found| self.place.at.start + found);
        start
            .map_or_else(|| self.place.clone(), |start| self.place.moved_to(start + at.start..start + at.end))
    }
}

/// Long keys are shortened, or each of a table's entries would hold a copy.
fn child_path(parent: &str, name: &str) -> Rc<str> {
    let name = orebody_formats::text::excerpt(name);
    if parent.is_empty() { name.into() } else { format!("{parent}.{name}").into() }
}
