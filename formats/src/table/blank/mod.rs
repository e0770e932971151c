//! Tables with blanks between their cells, as Fortran and C programs print them.
//!
//! A blank may also stand within a cell, a cell may be empty, and two numbers may touch. So a table is read in
//! two ways: by where its words stand, and by counting them. A row that neither settles is an error.

mod arrange;
mod counting;
mod header;
mod headings;
mod lanes;
#[cfg(test)]
mod tests;
mod units;
mod words;

use std::io::BufRead;

use counting::Counted;
pub(super) use header::{explain, find};
use lanes::Lane;
use words::{Kind, Word, fill, with_plain_blanks, words};

use super::{Names, Row, TableError};
use crate::lines::{Lines, quote};

struct Line {
    number: u64,
    text: Vec<u8>,
    /// Without the `#` of a comment.
    words: Vec<Word>,
    is_comment: bool,
    /// The file ends before the line does, so it may be cut short.
    is_open: bool,
}

impl Line {
    /// `None` for a line that is empty, or drawn across the table.
    fn new(lines: &Lines<impl BufRead>) -> Option<Self> {
        let mut text = with_plain_blanks(lines.line());
        let mut found = words(&text);
        let is_drawn = |word: &Word| word.text(&text).iter().all(|byte| b"-=_+".contains(byte));
        if found.iter().all(is_drawn) {
            return None;
        }
        let (first, has_number) = (found[0].text(&text), found.iter().any(|word| word.kind == Kind::Number));
        // A name such as #3 and the ##### of a narrow column have numbers beside them.
        let is_comment = first[0] == b'#' && found[0].is_text() && !(first.len() > 1 && has_number);
        if is_comment {
            text[found[0].bytes.clone()]
                .iter_mut()
                .take_while(|byte| **byte == b'#')
                .for_each(|byte| *byte = b' ');
            found = words(&text);
        }
        Some(Self { number: lines.number(), text, words: found, is_comment, is_open: !lines.is_ended() })
    }

    fn has_values(&self) -> bool {
        let is_value = |word: &Word| {
            let text = word.text(&self.text);
            let may_touch =
                text.contains(&b'.') && text.iter().all(|byte| b"0123456789.+-*ED".contains(byte));
            (may_touch || !word.is_text()) && text.iter().any(|byte| !b"-.".contains(byte))
        };
        !self.is_comment && self.words.iter().any(is_value)
    }

    /// Stricter than [`Self::has_values`], which a sentence with a number in it passes.
    fn is_data(&self) -> bool {
        self.has_values() && 2 * self.words.iter().filter(|word| word.is_text()).count() <= self.words.len()
    }

    fn texts(&self) -> impl Iterator<Item = &[u8]> {
        self.words.iter().map(|word| word.text(&self.text))
    }

    fn row(&self, cells: &[Option<Word>]) -> Row {
        let mut row = Row::default();
        fill(&mut row, self.number, &self.text, cells);
        row
    }

    fn plain_row(&self) -> Row {
        self.row(&self.words.iter().cloned().map(Some).collect::<Vec<_>>())
    }
}

#[derive(Clone)]
enum Columns {
    Aligned { lanes: Vec<Lane>, ends_flush_right: bool },
    Counted(Counted),
}

impl Columns {
    fn aligned(last_heading: Option<&Word>, lanes: Vec<Lane>) -> Self {
        let ends_flush_right = last_heading.zip(lanes.last()).is_some_and(|(heading, lane)| {
            !lane.is_text && lane.right == Some(heading.end) && lane.left != Some(heading.start)
        });
        Self::Aligned { lanes, ends_flush_right }
    }

    fn cells(&self, line: &Line) -> Option<Vec<Option<Word>>> {
        match self {
            Self::Aligned { lanes, .. } => lanes::cells(lanes, &line.text, &line.words),
            Self::Counted(counted) => counted.cells(&line.text, &line.words),
        }
    }
}

/// How one table's lines divide into cells.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) header: Row,
    /// The header's words and those of its units, which a table may repeat on each page.
    repeated: Vec<Vec<Vec<u8>>>,
    columns: Columns,
}

impl Layout {
    pub(super) fn is_aligned(&self) -> bool {
        matches!(self.columns, Columns::Aligned { .. })
    }

    /// Reads the next row under the header into `row`, and returns false at the end of the file.
    pub(super) fn read(&self, lines: &mut Lines<impl BufRead>, row: &mut Row) -> Result<bool, TableError> {
        while lines.advance()? {
            if lines.is_cut() {
                return Err(TableError::LongRow { line: lines.number() });
            }
            let Some(line) = Line::new(lines) else { continue };
            let is_repeated =
                || self.repeated.iter().any(|words| line.texts().eq(words.iter().map(Vec::as_slice)));
            if line.number <= self.header.line() || line.is_comment || is_repeated() {
                continue;
            }
            match self.columns.cells(&line) {
                Some(cells) => fill(row, line.number, &line.text, &cells),
                None => {
                    *row = line.plain_row();
                    row.is_unplaced = true;
                    if !row.looks_like_total() {
                        return Err(misfit(&line, self.header.line()));
                    }
                }
            }
            row.is_open = line.is_open;
            if let Columns::Aligned { lanes, ends_flush_right: true } = &self.columns {
                row.ends_early =
                    line.words.last().map(|word| word.end) < lanes.last().and_then(|lane| lane.right);
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub(super) fn names(&self, wanted: &Names) -> usize {
        self.header.cells().filter(|&cell| !cell.is_empty() && wanted.find(cell).is_some()).count()
    }

    /// What a line has under each wanted heading.
    fn wanted_cells(&self, line: &Line, wanted: &Names) -> Vec<Option<Word>> {
        let cells = self.columns.cells(line).unwrap_or_default();
        let is_wanted = |&column: &usize| wanted.find(self.header.cell(column)).is_some();
        (0..self.header.width())
            .filter(is_wanted)
            .map(|column| cells.get(column).cloned().flatten())
            .collect()
    }
}

fn misfit(line: &Line, header: u64) -> TableError {
    TableError::unreadable(format!(
        "line {} does not fit the header on line {header}: {}\n  \
         its cells neither line up with the headings nor match them in number; \
         have the table written with commas, or read the number with `regex`",
        line.number,
        quote(&line.text),
    ))
}
