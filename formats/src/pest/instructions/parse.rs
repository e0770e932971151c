//! From the text of an instruction file to its steps.

use std::collections::HashMap;

use super::{Action, Field, Instructions, Marker, Step};
use crate::lines::{LONGEST_LINE, Lines, quote};
use crate::text::{byte_stream, decode_piece};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct SyntaxError {
    pub line: u64,
    pub problem: SyntaxProblem,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SyntaxProblem {
    #[error("an instruction file starts with `pif` and its marker delimiter, such as `pif ~`")]
    Header,
    #[error("`{0}` cannot delimit markers; use a character such as `~`, `@` or `$`")]
    Delimiter(char),
    #[error("the marker {0} is not closed")]
    UnclosedMarker(String),
    #[error("a marker is empty")]
    EmptyMarker,
    #[error("{0} is not an instruction; those are markers, l1, w, t9, !name!, [name]1:9, (name)1:9 and &")]
    Unknown(String),
    #[error("{0} needs two columns that count from 1 and ascend, as in [name]1:9")]
    Columns(String),
    #[error("{0} cannot come first; a line starts with a line advance such as l1, a marker or &")]
    BadStart(String),
    #[error("{0} can only come first on its line")]
    NotFirst(String),
    #[error("& has no line to continue")]
    NothingToContinue,
    #[error("the observation `{name}` is already read on line {first}; names ignore case")]
    Repeated { name: String, first: u64 },
    #[error("the file reads no observation")]
    NoObservations,
    #[error("the line is longer than {} MiB", LONGEST_LINE >> 20)]
    TooLong,
}

#[derive(Default)]
struct Parser {
    delimiter: Vec<u8>,
    names: Vec<String>,
    first_read: HashMap<String, u64>,
    groups: Vec<Vec<Step>>,
}

pub(super) fn instructions(bytes: &[u8]) -> Result<Instructions, SyntaxError> {
    let no_header = || SyntaxError { line: 1, problem: SyntaxProblem::Header };
    let mut lines = Lines::new(byte_stream(bytes).map_err(|_| no_header())?);
    let mut parser = Parser::default();
    while lines.advance().map_err(|_| no_header())? {
        let text = lines.line().trim_ascii();
        let parsed = match text {
            _ if lines.is_cut() => Err(SyntaxProblem::TooLong),
            // DOS ends a text file with Ctrl-Z.
            [] | [0x1a] => Ok(()),
            _ if parser.delimiter.is_empty() => delimiter(text).map(|found| parser.delimiter = found),
            _ => parser.line(text, lines.number()),
        };
        parsed.map_err(|problem| SyntaxError { line: lines.number(), problem })?;
    }
    if parser.delimiter.is_empty() {
        return Err(no_header());
    }
    if parser.names.is_empty() {
        return Err(SyntaxError { line: lines.number(), problem: SyntaxProblem::NoObservations });
    }
    Ok(Instructions { names: parser.names, groups: parser.groups })
}

fn delimiter(header: &[u8]) -> Result<Vec<u8>, SyntaxProblem> {
    let (word, rest) = header.split_at_checked(3).ok_or(SyntaxProblem::Header)?;
    let rest = rest.trim_ascii();
    let known = word.eq_ignore_ascii_case(b"pif") || word.eq_ignore_ascii_case(b"jif");
    match decode_piece(rest).chars().collect::<Vec<char>>()[..] {
        [c] if known && (c.is_ascii_alphanumeric() || "![]():&".contains(c)) => {
            Err(SyntaxProblem::Delimiter(c))
        }
        [_] if known => Ok(rest.to_vec()),
        _ => Err(SyntaxProblem::Header),
    }
}

impl Parser {
    fn line(&mut self, text: &[u8], line: u64) -> Result<(), SyntaxProblem> {
        let mut rest = match text.strip_prefix(b"&") {
            Some(rest) => rest.trim_ascii_start(),
            None => {
                self.groups.push(Vec::new());
                text
            }
        };
        let mut group = self.groups.pop().ok_or(SyntaxProblem::NothingToContinue)?;
        while !rest.is_empty() {
            let (item, after) = rest.split_at(self.item_length(rest)?);
            let action = self.action(item, line)?;
            match action {
                Action::Advance(_) | Action::Find(_) => {}
                _ if group.is_empty() => return Err(SyntaxProblem::BadStart(quote(item))),
                _ => {}
            }
            group.push(Step { action, line, written: decode_piece(item).into_owned() });
            rest = after.trim_ascii_start();
        }
        self.groups.push(group);
        Ok(())
    }

    fn item_length(&self, text: &[u8]) -> Result<usize, SyntaxProblem> {
        let next_delimiter = |text: &[u8]| memchr::memmem::find(text, &self.delimiter);
        if let Some(inside) = text.strip_prefix(&self.delimiter[..]) {
            let length = next_delimiter(inside).ok_or_else(|| SyntaxProblem::UnclosedMarker(quote(text)))?;
            return Ok(length + 2 * self.delimiter.len());
        }
        let word = &text[..text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len())];
        // A marker may touch the item before it, but a name may hold the delimiter.
        let name_end = word.iter().skip(1).position(|byte| b"!])".contains(byte)).map_or(0, |at| at + 2);
        let name_end = if b"![(".contains(&word[0]) { name_end } else { 0 };
        Ok(next_delimiter(&word[name_end..]).map_or(word.len(), |at| name_end + at))
    }

    fn action(&mut self, item: &[u8], line: u64) -> Result<Action, SyntaxProblem> {
        if let Some(inside) = item.strip_prefix(&self.delimiter[..]) {
            return match &inside[..inside.len() - self.delimiter.len()] {
                [] => Err(SyntaxProblem::EmptyMarker),
                text => Ok(Action::Find(Marker::new(text))),
            };
        }
        let text = decode_piece(item);
        let unknown = || SyntaxProblem::Unknown(quote(item));
        let columns = |closing: char| {
            let (name, range) = text[1..].rsplit_once(closing).ok_or_else(unknown)?;
            let (first, last) = column_range(range).ok_or_else(|| SyntaxProblem::Columns(quote(item)))?;
            Ok((name, first, last))
        };
        let (name, field) = match item[0].to_ascii_lowercase() {
            b'l' => return positive(&text[1..]).map(|n| Action::Advance(n as u64)).ok_or_else(unknown),
            b't' => return positive(&text[1..]).map(Action::Tab).ok_or_else(unknown),
            b'w' if item.len() == 1 => return Ok(Action::Whitespace),
            b'&' if item.len() == 1 => return Err(SyntaxProblem::NotFirst(quote(item))),
            b'!' => (text[1..].strip_suffix('!').ok_or_else(unknown)?, Field::Free),
            b'[' => columns(']').map(|(name, first, last)| (name, Field::Fixed { first, last }))?,
            b'(' => columns(')').map(|(name, first, last)| (name, Field::SemiFixed { first, last }))?,
            _ => return Err(unknown()),
        };
        if name.is_empty() || name.contains('!') {
            return Err(unknown());
        }
        Ok(Action::Read { field, kept: self.observe(name, line)? })
    }

    /// Records a name, and says whether it is a real one.
    fn observe(&mut self, name: &str, line: u64) -> Result<bool, SyntaxProblem> {
        if name.eq_ignore_ascii_case("dum") {
            return Ok(false);
        }
        if let Some(first) = self.first_read.insert(name.to_lowercase(), line) {
            return Err(SyntaxProblem::Repeated { name: name.to_owned(), first });
        }
        self.names.push(name.to_owned());
        Ok(true)
    }
}

fn positive(text: &str) -> Option<usize> {
    text.parse().ok().filter(|&number| number > 0)
}

fn column_range(text: &str) -> Option<(usize, usize)> {
    let (first, last) = text.split_once(':')?;
    Some((positive(first)?, positive(last)?)).filter(|(first, last)| first <= last)
}
