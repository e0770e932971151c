//! Finds the placeholders of a text. The loader checks them, and the filler replaces them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use orebody_formats::pest::template::Template;
use orebody_formats::text::{Utf16, excerpt};

use super::FillError;
use super::format::Format;
use crate::scoring::DerivedInput;
use crate::space::{Named, Space};
use crate::suggest;

/// Braces further apart than this hold no placeholder.
const LONGEST_PLACEHOLDER: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    /// The elements of derived names are counted on from the variables'.
    Variable(Named),
    Id,
    Seed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Braces(Format),
    PestField,
}

#[derive(Clone, Debug)]
pub(crate) struct Placeholder {
    pub(crate) bytes: Range<usize>,
    pub(crate) target: Target,
    pub(crate) style: Style,
}

#[derive(Debug, Default)]
pub(crate) struct Scan {
    /// Where the filled text starts: a PEST template's first line is left out.
    pub(crate) body: usize,
    pub(crate) placeholders: Vec<Placeholder>,
    /// Pairs of braces that are left alone.
    pub(crate) others: Vec<Range<usize>>,
}

/// A template as bytes that agree with ASCII, and the byte order to write it back in if it was UTF-16.
pub(crate) fn ascii_compatible(bytes: &[u8]) -> (Cow<'_, [u8]>, Option<Utf16>) {
    let decoded = Utf16::of(bytes).and_then(|order| Some((order.decode_exactly(bytes)?, order)));
    decoded.map_or((Cow::Borrowed(bytes), None), |(text, order)| (text.into_bytes().into(), Some(order)))
}

#[derive(Clone, Debug)]
pub(crate) struct Scanner {
    targets: HashMap<String, Target>,
    /// Elements in lower case, for PEST. `None` where two differ only in case.
    in_any_case: HashMap<String, Option<usize>>,
}

impl Scanner {
    pub(crate) fn new(space: &Space, derived: &[DerivedInput]) -> Self {
        let mut elements: Vec<String> = space.elements().iter().map(|it| it.name.clone()).collect();
        let mut names: Vec<_> = space.names().into_iter().map(|(name, it)| (name.to_owned(), it)).collect();
        for DerivedInput { name, length, .. } in derived {
            let first = elements.len();
            match length {
                None => elements.push(name.clone()),
                Some(length) => {
                    elements.extend((1..=*length).map(|number| format!("{name}{number}")));
                    names.push((name.clone(), Named::Array(first..first + length)));
                }
            }
            names.extend(
                (first..elements.len()).map(|index| (elements[index].clone(), Named::Element(index))),
            );
        }
        let mut in_any_case = HashMap::new();
        for (index, name) in elements.iter().enumerate() {
            in_any_case.entry(name.to_lowercase()).and_modify(|twice| *twice = None).or_insert(Some(index));
        }
        let own =
            [("id", Target::Id), ("seed", Target::Seed)].map(|(name, target)| (name.to_owned(), target));
        let named = names.into_iter().map(|(name, named)| (name, Target::Variable(named)));
        Self { targets: own.into_iter().chain(named).collect(), in_any_case }
    }

    /// The names that placeholders can use, in alphabetical order.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.targets.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }

    pub(crate) fn template(&self, bytes: &[u8]) -> Result<Scan, FillError> {
        let parsed = Template::parse(bytes).map_err(|error| {
            let at = error.offset()..error.offset() + 1;
            FillError::Pest { error, at }
        })?;
        let Some(template) = parsed else { return Ok(self.braces(bytes)) };
        let placeholders = template.fields.into_iter().map(|field| {
            let Some(element) = self.parameter(&field.name) else {
                let names = self.names().into_iter().filter(|name| self.parameter(name).is_some());
                let (name, help) = (excerpt(&field.name), suggest::help(&field.name, names));
                return Err(FillError::UnknownParameter { name, help, at: field.bytes });
            };
            let target = Target::Variable(Named::Element(element));
            Ok(Placeholder { bytes: field.bytes, target, style: Style::PestField })
        });
        Ok(Scan {
            body: template.body,
            placeholders: placeholders.collect::<Result<_, _>>()?,
            others: Vec::new(),
        })
    }

    pub(crate) fn braces(&self, bytes: &[u8]) -> Scan {
        let mut scan = Scan::default();
        let mut open = None;
        for (offset, &byte) in bytes.iter().enumerate() {
            match (byte, open) {
                (b'{', _) => open = Some(offset),
                (b'}', Some(start)) if offset - start <= LONGEST_PLACEHOLDER => {
                    let inside = orebody_formats::text::decode(&bytes[start + 1..offset]);
                    let bytes = start..offset + 1;
                    match self.resolve(&inside) {
                        Some((target, format)) => {
                            scan.placeholders.push(Placeholder {
                                bytes,
                                target,
                                style: Style::Braces(format),
                            });
                        }
                        None => scan.others.push(bytes),
                    }
                    open = None;
                }
                _ => {}
            }
        }
        scan
    }

    /// Names from PEST may hold colons, so the whole text is tried as a name first.
    fn resolve(&self, inside: &str) -> Option<(Target, Format)> {
        if let Some(target) = self.targets.get(inside) {
            return Some((target.clone(), Format::default()));
        }
        let (name, format) = inside.rsplit_once(':')?;
        Some((self.targets.get(name)?.clone(), Format::parse(format)?))
    }

    fn parameter(&self, name: &str) -> Option<usize> {
        match self.targets.get(name) {
            Some(Target::Variable(Named::Element(index))) => Some(*index),
            _ => *self.in_any_case.get(&name.to_lowercase())?,
        }
    }
}
