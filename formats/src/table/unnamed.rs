//! Tables of numbers that may have no header.

use std::io::BufRead;

use super::numbers::{self, Notation};
use super::records::{BLANKS, Records};
use super::{Cell, Row, SAMPLE_BYTES, Source, Table, TableError, layout};

impl<'a> Table<'a> {
    /// Starts at the first row that has a number for each of `names`, or gives `None` if there is none.
    ///
    /// The header is the last row above with as many cells. Failing that, it is made of `names`.
    pub(crate) fn open_numbers(text: &'a str, names: &[&str]) -> Result<Option<Self>, TableError> {
        let sample = &text.as_bytes()[..text.len().min(SAMPLE_BYTES as usize)];
        let start = |separator| {
            // "100,5 200,5" is two numbers, and has no 5 200 in it.
            let is_number = |cell: &Cell| {
                numbers::is_number(*cell) && (separator != b',' || !cell.bytes().contains(&b' '))
            };
            let is_data = |row: &Row| {
                let lacks_one = row.cells().any(|cell| cell.is_missing() && !cell.is_empty());
                let numbers = row.cells().filter(is_number).count() + usize::from(lacks_one);
                numbers >= names.len() && !row.cell(0).bytes().starts_with(b"#")
            };
            layout::rows(sample, separator).find(is_data).map(|row| (separator, row))
        };
        let starts = [b';', b'\t', b'|', b',', BLANKS].into_iter().filter_map(start);
        let Some((separator, first)) = starts.min_by_key(|(_, row)| row.line()) else { return Ok(None) };

        let mut records = Records::new(Box::new(text.as_bytes()) as Box<dyn BufRead>, separator);
        let mut header = None;
        for mut above in layout::rows(sample, separator).take_while(|row| row.line() < first.line()) {
            records.read(&mut Row::default())?;
            above.uncomment(separator);
            let is_units = header.is_some() && above.cells().any(is_unit);
            if above.filled() >= names.len() && above.width().abs_diff(first.width()) <= 1 && !is_units {
                header = Some(above);
            }
        }
        let header = header.filter(|header| header.width() >= first.filled()).unwrap_or_else(|| {
            let made: Vec<&str> =
                names.iter().copied().chain(std::iter::repeat("?")).take(first.width()).collect();
            layout::rows(made.join(";").as_bytes(), b';').next().unwrap_or_default()
        });
        let mut notation = Notation { semicolons: separator == b';', ..Notation::default() };
        for row in layout::rows(sample, separator).filter(|row| row.line() >= first.line()) {
            row.cells().for_each(|cell| notation.observe(cell));
        }
        Ok(Some(Self { source: Source::Delimited(records), header, notation, columns: Vec::new() }))
    }
}

fn is_unit(cell: Cell<'_>) -> bool {
    matches!(cell.bytes(), [b'(' | b'[' | b'-', ..] | b"m" | b"deg")
}
