//! The instructions that move along one line.

use std::ops::Range;

use super::{Action, Dialect, Field, Marker, ReadProblem};
use crate::number;

/// PEST++ separates numbers by commas too.
fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b',')
}

pub(super) struct Cursor<'a> {
    pub(super) dialect: Dialect,
    pub(super) line: &'a [u8],
    /// The last column that was read, which is also the index of the next byte.
    pub(super) column: usize,
}

impl<'a> Cursor<'a> {
    /// Gives the text of an observation. `closing` is the marker that comes next, which may end a number.
    pub(super) fn take(
        &mut self,
        action: &Action,
        closing: Option<&Marker>,
    ) -> Result<Option<&'a [u8]>, ReadProblem> {
        self.column = match *action {
            Action::Advance(_) => self.column,
            Action::Find(ref marker) => {
                marker.find(self.line, self.column).ok_or(ReadProblem::NoSuchMarker)?.end
            }
            Action::Whitespace => self.past_whitespace().ok_or(ReadProblem::EndOfLine)?,
            Action::Tab(column) if column < self.column => return Err(ReadProblem::Backwards(self.column)),
            Action::Tab(column) if column > self.line.len() => return Err(ReadProblem::EndOfLine),
            Action::Tab(column) => column,
            Action::Read { field, kept } => {
                let is_strict = self.dialect == Dialect::PestPlusPlus;
                let place = match field {
                    Field::Fixed { first, last } if is_strict && !kept && first - 1 <= self.line.len() => {
                        first - 1..last.min(self.line.len())
                    }
                    Field::Fixed { first, last } => self.columns(first, last)?,
                    Field::SemiFixed { first, last } if is_strict => self.starting_in(first, last)?,
                    Field::SemiFixed { first, last } => self.around(first, last)?,
                    // An empty cell between two commas is not the number in the next one.
                    Field::Free if (kept || !is_strict) && self.is_at_empty_cell() => {
                        self.column..self.column
                    }
                    Field::Free => self.free(closing.filter(|_| !is_strict))?,
                };
                self.column = place.end;
                return Ok(kept.then(|| &self.line[place]));
            }
        };
        Ok(None)
    }

    fn past_whitespace(&self) -> Option<usize> {
        let skips = |at: &usize| {
            is_separator(self.line[*at]) && (self.dialect == Dialect::Lenient || self.line[*at] != b',')
        };
        let gap = (self.column..self.line.len()).find(skips)?;
        (gap..self.line.len()).find(|at| !skips(at))
    }

    fn is_at_empty_cell(&self) -> bool {
        self.line[..self.column].ends_with(b",")
            && self.line[self.column..].trim_ascii_start().starts_with(b",")
    }

    fn next_word(&self, from: usize) -> Option<usize> {
        (from..self.line.len()).find(|&index| !is_separator(self.line[index]))
    }

    fn word_end(&self, from: usize) -> usize {
        (from..self.line.len()).find(|&index| is_separator(self.line[index])).unwrap_or(self.line.len())
    }

    fn columns(&self, first: usize, last: usize) -> Result<Range<usize>, ReadProblem> {
        if first > self.line.len() {
            return Err(ReadProblem::EndOfLine);
        }
        let place = first - 1..last.min(self.line.len());
        if self.line[place.clone()].iter().all(|&byte| is_separator(byte)) {
            return Err(ReadProblem::BlankColumns);
        }
        Ok(place)
    }

    /// Every word that reaches into the columns, so that two of them do not pass for a number.
    fn around(&self, first: usize, last: usize) -> Result<Range<usize>, ReadProblem> {
        let mut filled = self.columns(first, last)?.filter(|&index| !is_separator(self.line[index]));
        let leftmost = filled.next().ok_or(ReadProblem::BlankColumns)?;
        let rightmost = filled.next_back().unwrap_or(leftmost);
        let start = self.line[..leftmost].iter().rposition(|&byte| is_separator(byte)).map_or(0, |at| at + 1);
        Ok(start..self.word_end(rightmost))
    }

    /// The first word in the columns, from where they start. A number is never read without its first digits.
    fn starting_in(&self, first: usize, last: usize) -> Result<Range<usize>, ReadProblem> {
        let whole = self.around(first, last)?;
        let start = whole.start.max(first - 1);
        let end = self.word_end(start);
        let cuts_number = whole.start < start && number::is_attempt(&self.line[whole.start..end]);
        Ok(if cuts_number { whole } else { start..end })
    }

    fn free(&self, closing: Option<&Marker>) -> Result<Range<usize>, ReadProblem> {
        let start = self.next_word(self.column).ok_or(ReadProblem::EndOfLine)?;
        let end = self.word_end(start);
        // A word that is a number stays whole, even if the marker is `-` or `E`.
        let closing = closing.filter(|_| !number::is_attempt(&self.line[start..end]));
        let marked = closing.and_then(|marker| marker.find(self.line, start + 1));
        Ok(start..marked.map_or(end, |place| place.start.min(end)))
    }
}
