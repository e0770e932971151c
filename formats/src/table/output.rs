//! A table that a simulation wrote, which may have been cut off while it was being written.

use std::io::Read;

use super::{Cell, Names, Row, Table, TableError, numbers};
use crate::number;

/// A column of a table, and which of its rows count.
#[derive(Clone, Copy, Debug)]
pub struct Selection<'a> {
    column: &'a str,
    conditions: &'a [(String, String)],
}

impl<'a> Selection<'a> {
    pub fn column(column: &'a str) -> Self {
        Self { column, conditions: &[] }
    }

    /// Keeps the rows that have each of these texts or numbers under its heading.
    pub fn only(self, conditions: &'a [(String, String)]) -> Self {
        Self { conditions, ..self }
    }
}

struct Condition {
    column: usize,
    text: Names,
    number: Option<f64>,
}

/// The selected rows of values, without the units above them.
pub(crate) struct OutputRows<'a> {
    pub(crate) table: Table<'a>,
    /// The column whose numbers are used.
    column: usize,
    conditions: Vec<Condition>,
    /// What to say if no row meets the conditions. `None` once one has.
    unmet: Option<String>,
    seen: u64,
    /// Of the rows so far: the fewest cells, whether all have a number after the column, and how all end.
    narrowest: usize,
    numbers_follow: bool,
    ending: Option<Ending>,
    /// The line of the latest row, if it looks cut short. That matters only if it is the last.
    short: Option<u64>,
}

/// The digits after a number's decimal point, and the characters of its exponent.
#[derive(Clone, Copy, PartialEq)]
struct Ending {
    decimals: usize,
    exponent: usize,
}

impl Ending {
    fn of(cell: Cell<'_>) -> Self {
        let tail = cell.bytes().splitn(2, |byte| *byte == b'.').nth(1).unwrap_or_default();
        let decimals = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
        Self { decimals, exponent: tail.len() - decimals }
    }
}

impl<'a> OutputRows<'a> {
    /// Also gives the columns of the `others`.
    pub(crate) fn open(
        reader: impl Read + 'a,
        selection: Selection<'_>,
        others: &[String],
    ) -> Result<(Self, Vec<usize>), TableError> {
        let headings = selection.conditions.iter().map(|(heading, _)| heading);
        let names: Vec<&str> =
            [selection.column].into_iter().chain(headings.chain(others).map(String::as_str)).collect();
        let mut wanted = names.clone();
        wanted.sort_by_key(|name| (*name != selection.column, *name));
        wanted.dedup();
        let table = Table::open(reader, &wanted)?;
        let find = |name: &&str| {
            wanted
                .iter()
                .position(|it| it == name)
                .and_then(|it| table.column(it))
                .ok_or_else(|| table.lacks(name))
        };
        let mut columns: Vec<usize> = names.iter().map(find).collect::<Result<_, _>>()?;
        let others = columns.split_off(1 + selection.conditions.len());
        let condition = |(&column, (_, text)): (&usize, &(String, String))| Condition {
            column,
            text: Names::new([text]),
            number: number::parse(text).ok(),
        };
        let conditions = columns[1..].iter().zip(selection.conditions).map(condition).collect();
        let described: Vec<String> = selection
            .conditions
            .iter()
            .map(|(heading, text)| format!("`{text}` in column `{heading}`"))
            .collect();
        let unmet = (!described.is_empty()).then(|| format!("no row has {}", described.join(" and ")));
        let rows = Self {
            table,
            column: columns[0],
            conditions,
            unmet,
            seen: 0,
            narrowest: usize::MAX,
            numbers_follow: true,
            ending: None,
            short: None,
        };
        Ok((rows, others))
    }

    pub(crate) fn number(&self, row: &Row) -> Result<f64, TableError> {
        self.table.number(row, self.column)
    }

    fn is_selected(&self, row: &Row) -> bool {
        self.conditions.iter().all(|Condition { column, text, number }| {
            text.find(row.cell(*column)).is_some()
                || (number.is_some() && self.table.number(row, *column).ok() == *number)
        })
    }

    /// Reads the next row into `row`, and returns false after the last.
    pub(crate) fn read(&mut self, row: &mut Row) -> Result<bool, TableError> {
        let mut may_be_units = self.seen == 0;
        while self.table.read_row(row)? {
            if std::mem::take(&mut may_be_units) && row.looks_like_units() {
                continue;
            }
            self.short = (self.is_short(row) && !row.looks_like_total()).then(|| row.line());
            let ending = Ending::of(row.cell(row.width().saturating_sub(1)));
            self.ending = Some(ending).filter(|_| self.seen == 0 || self.ending == Some(ending));
            self.narrowest = self.narrowest.min(row.width());
            self.numbers_follow =
                self.numbers_follow && row.cells().skip(self.column + 1).any(numbers::is_number);
            self.seen += 1;
            if self.is_selected(row) {
                self.unmet = None;
                return Ok(true);
            }
        }
        let cut = |line| {
            format!(
                "its last row, on line {line}, is cut short\n  the simulation may have stopped while it was writing"
            )
        };
        self.short
            .map(cut)
            .or(self.unmet.take())
            .map_or(Ok(false), |reason| Err(TableError::unreadable(reason)))
    }

    fn is_short(&self, row: &Row) -> bool {
        let is_aligned = self.table.is_aligned();
        if !row.is_open {
            let lost_numbers = self.seen > 0 && self.numbers_follow;
            return lost_numbers && row.width() == self.column + 1 && !is_aligned;
        }
        let usual = if self.seen == 0 { self.table.header.filled() } else { self.narrowest };
        // Many programs leave out the last line end, so only a fixed format shows that digits are missing.
        let last = Ending::of(row.cell(row.width().saturating_sub(1)));
        let lost_digits = self.ending.filter(|_| self.seen > 1).is_some_and(|usual| {
            let is_fixed = (3..=10).contains(&usual.decimals)
                && (usual.exponent > 0 || (is_aligned && usual.decimals > 4));
            is_fixed
                && last.decimals <= usual.decimals
                && last.decimals + last.exponent < usual.decimals + usual.exponent
        });
        row.width() < usual || (row.width() == usual && (row.ends_early || lost_digits))
    }
}

/// [`read_selection`], with all of a column's rows.
pub fn read_column(reader: impl Read, name: &str, visit: impl FnMut(f64)) -> Result<Option<u64>, TableError> {
    read_selection(reader, Selection::column(name), visit)
}

/// Passes each selected number to `visit`, without holding the file. There is at least one.
///
/// A last row that is labelled as the total of the rows above is not passed on. Its line is returned.
pub fn read_selection(
    reader: impl Read,
    selection: Selection<'_>,
    mut visit: impl FnMut(f64),
) -> Result<Option<u64>, TableError> {
    let ((mut rows, _), mut row) = (OutputRows::open(reader, selection, &[])?, Row::default());
    let (mut values, mut labelled) = (0_u64, 0_u64);
    let mut total = None;
    while rows.read(&mut row)? {
        let value = rows.number(&row);
        if let Some((_, held)) = total.take() {
            visit(held?);
        }
        // Where several rows have the label, it is data like any other.
        let is_labelled = row.looks_like_total();
        labelled += u64::from(is_labelled);
        if is_labelled && labelled == 1 && values > 0 {
            total = Some((row.line(), value));
        } else {
            visit(value?);
        }
        values += 1;
    }
    if values == 0 {
        Err(TableError::NoValues(selection.column.to_owned()))
    } else {
        Ok(total.map(|(line, _)| line))
    }
}
