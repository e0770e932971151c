//! Splits a stream into rows and cells.
//!
//! Unlike a strict CSV reader it bounds a row's length, allows spaces before a quote, splits on runs of
//! blanks, and refuses a quote that never closes, which would swallow the rows below it.

use std::io::BufRead;

use super::{Cell, LONGEST_ROW, TableError};

/// Stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';

/// One row of a table.
#[derive(Clone, Debug, Default)]
pub struct Row {
    line: u64,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The file ends before the line does.
    pub(super) is_open: bool,
    /// In an aligned table, it stops before the right edge of the last column.
    pub(super) ends_early: bool,
    /// Its cells are just its words, in no known columns.
    pub(super) is_unplaced: bool,
}

impl Row {
    /// Where the row starts in its file, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// A cell beyond the row's end is empty.
    pub fn cell(&self, column: usize) -> Cell<'_> {
        let Some(&end) = self.ends.get(column) else { return Cell::new(b"") };
        let start = column.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Cell::new(&self.bytes[start..end])
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    pub(super) fn restart(&mut self, line: u64) {
        (self.line, self.is_open, self.ends_early, self.is_unplaced) = (line, false, false, false);
        self.bytes.clear();
        self.ends.clear();
    }

    pub(super) fn push(&mut self, cell: impl Iterator<Item = u8>) {
        self.bytes.extend(cell);
        self.ends.push(self.bytes.len());
    }

    /// Removes the `#` that numpy and gnuplot put before a header.
    pub(super) fn uncomment(&mut self, separator: u8) {
        if !self.cell(0).bytes().starts_with(b"#") {
            return;
        }
        for byte in self.bytes[..self.ends[0]].iter_mut().take_while(|byte| b"# \t".contains(byte)) {
            *byte = b' ';
        }
        if separator == BLANKS && self.cell(0).is_empty() {
            self.ends.remove(0);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    CellStart,
    Bare,
    Quoted,
    AfterQuote,
}

pub(super) struct Records<R> {
    input: R,
    separator: u8,
    line: u64,
    after_carriage_return: bool,
}

impl<R: BufRead> Records<R> {
    pub(super) fn new(input: R, separator: u8) -> Self {
        Self { input, separator, line: 1, after_carriage_return: false }
    }

    /// Reads the next row into `row`, and returns false at the end of the file.
    pub(super) fn read(&mut self, row: &mut Row) -> Result<bool, TableError> {
        row.restart(self.line);
        let mut state = State::CellStart;
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                if state == State::Quoted {
                    return Err(TableError::OpenQuote { line: row.line });
                }
                let started = state != State::CellStart || !row.ends.is_empty();
                end_row(row, state, self.separator);
                row.is_open = true;
                return Ok(started);
            }
            let (mut used, mut ended) = (0, false);
            for &byte in buffer {
                used += 1;
                let second_half = byte == b'\n' && self.after_carriage_return;
                self.after_carriage_return = byte == b'\r';
                let ends_line = matches!(byte, b'\n' | b'\r');
                self.line += u64::from(ends_line && !second_half);
                if !ends_line || state == State::Quoted {
                    state = advance(row, state, byte, self.separator);
                } else if !second_half {
                    ended = true;
                    break;
                }
            }
            self.input.consume(used);
            if row.bytes.len() + row.ends.len() > LONGEST_ROW {
                let line = row.line;
                return Err(match state {
                    State::Quoted => TableError::OpenQuote { line },
                    _ => TableError::LongRow { line },
                });
            }
            if ended {
                end_row(row, state, self.separator);
                return Ok(true);
            }
        }
    }
}

fn advance(row: &mut Row, state: State, byte: u8, separator: u8) -> State {
    let blank = matches!(byte, b' ' | b'\t');
    let separates = if separator == BLANKS { blank && state != State::CellStart } else { byte == separator };
    match (state, byte) {
        (State::Quoted, b'"') => State::AfterQuote,
        (State::Quoted, _) | (State::AfterQuote, b'"') => {
            row.bytes.push(byte);
            State::Quoted
        }
        _ if separates => {
            row.ends.push(row.bytes.len());
            State::CellStart
        }
        (State::CellStart, b'"') => State::Quoted,
        (State::CellStart, _) if blank => State::CellStart,
        _ => {
            row.bytes.push(byte);
            State::Bare
        }
    }
}

fn end_row(row: &mut Row, state: State, separator: u8) {
    if separator != BLANKS || state != State::CellStart {
        row.ends.push(row.bytes.len());
    }
}
