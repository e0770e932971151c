//! Tables as spreadsheets and simulators save them, read a row at a time.
//!
//! The caller names the columns that it wants. They show where the header is, under any title, and which
//! separator is in use.

mod blank;
mod cell;
mod layout;
mod numbers;
mod output;
mod records;
#[cfg(test)]
mod tests;
mod unnamed;

use std::io::{self, BufRead, Cursor, Read};

pub use cell::{Cell, Names, spreadsheet_text};
use layout::Layout;
use numbers::{Notation, Unreadable};
pub(crate) use output::OutputRows;
pub use output::{Selection, read_column, read_selection};
use records::Records;
pub use records::Row;

use crate::lines::Lines;
use crate::text::{self, excerpt};

/// The most bytes that a row may hold.
pub const LONGEST_ROW: usize = 16 << 20;

/// The header and the decimal mark are found in this much of a file, and the rest of its last line.
const SAMPLE_BYTES: u64 = 128 << 10;

/// Each message follows the file's name and a colon.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("it cannot be read: {0}")]
    Io(#[from] io::Error),
    #[error("it is empty")]
    Empty,
    #[error("it is a workbook, not text\n  save it as CSV")]
    Workbook,
    #[error("it has no column `{wanted}`\n  line {line} has {found}")]
    NoColumn { wanted: String, line: u64, found: String },
    #[error("columns {first} and {second} are both named `{name}`\n  rename or remove one of them")]
    TwoColumns { name: String, first: usize, second: usize },
    #[error("column `{0}` has no values")]
    NoValues(String),
    #[error("line {line} opens a quote that is never closed")]
    OpenQuote { line: u64 },
    #[error("line {line} is longer than {} MiB", LONGEST_ROW >> 20)]
    LongRow { line: u64 },
    #[error(
        "line {line} has {found} cells, but the header has {expected}\n  \
         a cell that holds the separator, such as a number with a decimal comma, needs quotes"
    )]
    ExtraCells { line: u64, found: usize, expected: usize },
    #[error("line {line} has nothing in column `{column}`")]
    EmptyCell { line: u64, column: String },
    #[error("line {line} has \"{text}\" in column `{column}`, which is not a finite number")]
    NotANumber { line: u64, column: String, text: String },
    #[error(
        "line {line} has \"{text}\" in column `{column}`, which may be {small} or {large}\n  \
         save the file with decimal points and without thousands separators"
    )]
    AmbiguousNumber { line: u64, column: String, text: String, small: f64, large: f64 },
}

impl TableError {
    pub(crate) fn unreadable(reason: String) -> Self {
        Self::Io(io::Error::new(io::ErrorKind::InvalidData, reason))
    }

    fn no_column(wanted: &str, header: &Row) -> Self {
        const MOST_LISTED: usize = 16;
        let names = header.cells().filter(|cell| !cell.is_empty()).take(MOST_LISTED);
        let mut found =
            names.map(|cell| format!("`{}`", excerpt(&cell.text()))).collect::<Vec<_>>().join(", ");
        if header.filled() > MOST_LISTED {
            found += &format!(" and {} more", header.filled() - MOST_LISTED);
        }
        Self::NoColumn { wanted: wanted.to_owned(), line: header.line(), found }
    }
}

enum Source<R> {
    Delimited(Records<R>),
    Blanks(Lines<R>, blank::Layout),
}

impl<R: BufRead> Source<R> {
    /// Starts under the header.
    fn new(input: R, layout: &Layout) -> Result<Self, TableError> {
        match layout {
            Layout::Blanks(layout) => Ok(Self::Blanks(Lines::new(input), layout.clone())),
            Layout::Delimited { separator, header } => {
                let (mut records, mut skipped) = (Records::new(input, *separator), Row::default());
                while records.read(&mut skipped)? && skipped.line() < header.line() {}
                Ok(Self::Delimited(records))
            }
        }
    }

    fn read(&mut self, row: &mut Row) -> Result<bool, TableError> {
        match self {
            Self::Delimited(records) => records.read(row),
            Self::Blanks(lines, layout) => layout.read(lines, row),
        }
    }
}

pub struct Table<'a> {
    source: Source<Box<dyn BufRead + 'a>>,
    header: Row,
    notation: Notation,
    /// For each wanted name, its column.
    columns: Vec<Option<usize>>,
}

impl<'a> Table<'a> {
    /// Finds the header, which has to hold at least one of the `wanted` names.
    pub fn open(reader: impl Read + 'a, wanted: &[impl AsRef<str>]) -> Result<Self, TableError> {
        let mut input = text::byte_stream(reader)?;
        let mut sample = Vec::new();
        input.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)?;
        input.by_ref().take(LONGEST_ROW as u64 / 8).read_until(b'\n', &mut sample)?;

        let names = Names::new(wanted);
        let Some(layout) = layout::find(&sample, &names) else {
            return Err(layout::explain(&sample, &names, wanted.first().map_or("", AsRef::as_ref)));
        };
        let (header, separator) = match &layout {
            Layout::Delimited { separator, header } => (header.clone(), *separator),
            Layout::Blanks(layout) => (layout.header.clone(), records::BLANKS),
        };
        let columns = assign_columns(&header, &names).map_err(|error| match (error, &layout) {
            (TableError::TwoColumns { name, .. }, Layout::Blanks(_)) => TableError::unreadable(format!(
                "the header on line {} has `{name}` twice\n  \
                 if one is a part of a longer heading, the headings need two blanks between them",
                header.line()
            )),
            (error, _) => error,
        })?;

        let mut notation =
            Notation { semicolons: separator == b';' && header.width() > 1, ..Notation::default() };
        let (mut sampled, mut row) = (Source::new(&sample[..], &layout)?, Row::default());
        while sampled.read(&mut row).unwrap_or(false) {
            // Between commas, a "1,2" in a column of remarks says nothing about the numbers.
            match separator {
                b',' => columns.iter().flatten().for_each(|&column| notation.observe(row.cell(column))),
                _ => row.cells().for_each(|cell| notation.observe(cell)),
            }
        }

        let input: Box<dyn BufRead> = Box::new(Cursor::new(sample).chain(input));
        Ok(Self { source: Source::new(input, &layout)?, header, notation, columns })
    }

    fn is_aligned(&self) -> bool {
        matches!(&self.source, Source::Blanks(_, layout) if layout.is_aligned())
    }

    pub fn header(&self) -> &Row {
        &self.header
    }

    /// The column of the name at this position of `wanted`.
    pub fn column(&self, wanted: usize) -> Option<usize> {
        self.columns.get(wanted).copied().flatten()
    }

    /// The error for a column that the caller cannot do without.
    pub fn lacks(&self, name: &str) -> TableError {
        TableError::no_column(name, &self.header)
    }

    /// Reads the next row into `row`, and returns false after the last. It passes over empty rows,
    /// comments and repeats of the header.
    pub fn read_row(&mut self, row: &mut Row) -> Result<bool, TableError> {
        while self.source.read(row)? {
            let first = row.cell(0);
            let comment = first.bytes().starts_with(b"#") && !first.is_spreadsheet_error();
            // A name such as #3 and the ##### of a narrow column have numbers beside them.
            let data = || first.bytes().get(1).is_some_and(|byte| *byte != b' ') && has_number(row);
            if row.cells().all(Cell::is_empty) || (comment && !data()) || row.cells().eq(self.header.cells())
            {
                continue;
            }
            if let Source::Delimited(_) = self.source
                && let Some(last) =
                    (self.header.width()..row.width()).rfind(|&column| !row.cell(column).is_empty())
            {
                let expected = self.header.width();
                return Err(TableError::ExtraCells { line: row.line(), found: last + 1, expected });
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64, TableError> {
        if row.is_unplaced {
            let (line, header) = (row.line(), self.header.line());
            return Err(TableError::unreadable(format!(
                "the total on line {line} does not fit the header on line {header}"
            )));
        }
        let cell = row.cell(column);
        self.notation.read(cell).map_err(|unreadable| {
            let (line, text) = (row.line(), excerpt(&cell.text()));
            let column = excerpt(&self.header.cell(column).text());
            match unreadable {
                _ if cell.is_empty() => TableError::EmptyCell { line, column },
                Unreadable::NotANumber => TableError::NotANumber { line, column, text },
                Unreadable::Ambiguous(small, large) => {
                    TableError::AmbiguousNumber { line, column, text, small, large }
                }
            }
        })
    }
}

/// Gives each name the column that matches it best. Two that match equally well are ambiguous.
fn assign_columns(header: &Row, names: &Names) -> Result<Vec<Option<usize>>, TableError> {
    let ranked = |(column, cell)| names.find_ranked(cell).map(|(name, rank)| (rank, column, name));
    let mut matches: Vec<_> = header.cells().enumerate().filter_map(ranked).collect();
    matches.sort_unstable();
    let mut assigned = vec![None; names.count];
    for (rank, column, name) in matches {
        match assigned[name] {
            None => assigned[name] = Some((rank, column)),
            Some((best, first)) if best == rank => {
                let name = excerpt(&header.cell(first).text());
                return Err(TableError::TwoColumns { name, first: first + 1, second: column + 1 });
            }
            Some(_) => {}
        }
    }
    Ok(assigned.into_iter().map(|found| found.map(|(_, column)| column)).collect())
}

fn has_number(row: &Row) -> bool {
    row.cells().any(numbers::is_number)
}

impl Row {
    /// Whether this row, if it is the first under the header, gives units and not values.
    pub fn looks_like_units(&self) -> bool {
        let is_unit = |cell: Cell<'_>| {
            let digit_first = cell.bytes().first().is_some_and(u8::is_ascii_digit);
            let reciprocal = cell.bytes().starts_with(b"1/");
            cell.bytes().iter().all(|byte| *byte == b'-')
                || (!cell.is_missing() && (!digit_first || reciprocal))
        };
        let bracketed = matches!(self.cell(0).bytes(), [b'(', .., b')'] | [b'[', .., b']']);
        (self.width() > 1 || bracketed) && !has_number(self) && self.cells().all(is_unit)
    }

    /// Whether a cell labels this row as the sum of those above.
    pub fn looks_like_total(&self) -> bool {
        self.cells().any(|cell| {
            let label = cell.bytes().strip_suffix(b":").unwrap_or(cell.bytes());
            ["total", "totals", "grand total", "sum"]
                .iter()
                .any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
        })
    }
}
