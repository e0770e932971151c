//! Puts a point's values into a command's arguments and into templates.

pub(crate) mod format;
pub(crate) mod near_miss;
pub(crate) mod scan;
#[cfg(test)]
mod tests;

use std::ops::Range;

use indexmap::IndexMap;
use orebody_formats::pest::template::{self, TemplateError};
use orebody_formats::text::decode;
use serde_json::Value;

use self::format::Format;
use self::scan::{Placeholder, Scan, Scanner, Style, Target};
use crate::scoring::{DerivedInput, Scope};
use crate::space::{Point, Space};
use crate::spec::Definition;

/// Each has the bytes of the text that are `at` fault. Loading a job finds all of them in advance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FillError {
    #[error("{error}")]
    Pest { error: TemplateError, at: Range<usize> },
    #[error("the PEST template names `{name}`, which is not a variable\n  {help}")]
    UnknownParameter { name: String, help: String, at: Range<usize> },
    #[error("{value} does not fit in a field of {} characters\n  move the markers further apart", at.len())]
    NarrowField { value: Value, at: Range<usize> },
    /// The value is null where a derived name has no finite one.
    #[error("{}", unsuitable(placeholder, value))]
    Format { placeholder: String, value: Value, at: Range<usize> },
}

fn unsuitable(placeholder: &str, value: &Value) -> String {
    match value {
        Value::Null => format!(
            "{placeholder} has no finite value at this point\n  \
             narrow the bounds, or add a constraint on the variables that keeps the search away"
        ),
        _ => format!(
            "the format of {placeholder} does not suit the value {value}\n  \
             `e`, `f` and `g` are for numbers, and `d` for integers; `.0f` writes a real number without decimals"
        ),
    }
}

impl FillError {
    pub(crate) fn at(&self) -> Range<usize> {
        let (Self::Pest { at, .. }
        | Self::UnknownParameter { at, .. }
        | Self::NarrowField { at, .. }
        | Self::Format { at, .. }) = self;
        at.clone()
    }
}

/// The values of one evaluation.
#[derive(Clone, Debug)]
pub struct Filler {
    scanner: Scanner,
    values: Vec<Value>,
    id: Value,
    seed: Value,
}

impl Filler {
    pub fn new(space: &Space, point: &Point, id: u64, seed: u64) -> Self {
        Self::with_inputs(space, &[], point, id, seed)
    }

    /// Also fills in the derived names that are worked out from variables alone.
    pub fn with_derived(
        space: &Space,
        derived: &IndexMap<String, Definition>,
        point: &Point,
        id: u64,
        seed: u64,
    ) -> Self {
        if derived.is_empty() {
            return Self::new(space, point, id, seed);
        }
        let mut scope = Scope::new(space);
        // A job is not loaded unless its derived names can be read.
        drop(scope.derive(derived));
        let inputs = scope.derived_inputs();
        let mut filler = Self::with_inputs(space, &inputs, point, id, seed);
        filler.values.extend(scope.input_values(&inputs, &point.0));
        filler
    }

    fn with_inputs(space: &Space, inputs: &[DerivedInput], point: &Point, id: u64, seed: u64) -> Self {
        let mut values: Vec<Value> = space.flat(point).map(|(_, value)| value).collect();
        values.resize(space.elements().len(), Value::Null);
        Self { scanner: Scanner::new(space, inputs), values, id: id.into(), seed: seed.into() }
    }

    /// An array that is a whole argument becomes an argument for each element.
    pub fn arguments(&self, written: &[String]) -> Result<Vec<String>, FillError> {
        let mut arguments = Vec::new();
        for argument in written {
            let bytes = argument.as_bytes();
            let scan = self.scanner.braces(bytes);
            match scan.placeholders.as_slice() {
                [whole] if whole.bytes.len() == bytes.len() => arguments.extend(self.texts(whole, bytes)?),
                _ => arguments.push(String::from_utf8_lossy(&self.fill(bytes, &scan)?).into_owned()),
            }
        }
        Ok(arguments)
    }

    /// Fills a template with braces, or a PEST template. Every other byte stays as it is.
    pub fn template(&self, bytes: &[u8]) -> Result<Vec<u8>, FillError> {
        let (bytes, utf16) = scan::ascii_compatible(bytes);
        let scan = self.scanner.template(&bytes)?;
        let filled = self.fill(&bytes, &scan)?;
        let Some(order) = utf16 else { return Ok(filled) };
        let lost_mark = scan.body > 0 && bytes.starts_with("\u{FEFF}".as_bytes());
        let mark = if lost_mark { "\u{FEFF}" } else { "" };
        Ok(order.encode(&format!("{mark}{}", String::from_utf8_lossy(&filled))))
    }

    fn fill(&self, bytes: &[u8], scan: &Scan) -> Result<Vec<u8>, FillError> {
        let mut filled = Vec::with_capacity(bytes.len());
        let mut copied = scan.body;
        for placeholder in &scan.placeholders {
            filled.extend_from_slice(&bytes[copied..placeholder.bytes.start]);
            filled.extend_from_slice(self.texts(placeholder, bytes)?.join(" ").as_bytes());
            copied = placeholder.bytes.end;
        }
        filled.extend_from_slice(&bytes[copied..]);
        Ok(filled)
    }

    fn texts(&self, placeholder: &Placeholder, bytes: &[u8]) -> Result<Vec<String>, FillError> {
        let values = match &placeholder.target {
            Target::Variable(named) => &self.values[named.elements()],
            Target::Id => std::slice::from_ref(&self.id),
            Target::Seed => std::slice::from_ref(&self.seed),
        };
        values.iter().map(|value| write(value, placeholder, bytes)).collect()
    }
}

/// The text that stands for a value in a placeholder of `bytes`.
pub(crate) fn write(value: &Value, placeholder: &Placeholder, bytes: &[u8]) -> Result<String, FillError> {
    let at = placeholder.bytes.clone();
    let unsuitable = || FillError::Format {
        placeholder: decode(&bytes[at.clone()]).into_owned(),
        value: value.clone(),
        at: at.clone(),
    };
    match placeholder.style {
        _ if value.is_null() => Err(unsuitable()),
        Style::Braces(format) => format.apply(value).ok_or_else(unsuitable),
        Style::PestField => {
            let width = at.len();
            let text = match value.as_f64() {
                Some(real) if value.is_f64() => template::fit(real, width),
                _ => Format::default().apply(value).filter(|text| text.len() <= width),
            };
            let padded = text.map(|text| " ".repeat(width - text.len()) + &text);
            padded.ok_or_else(|| FillError::NarrowField { value: value.clone(), at })
        }
    }
}
