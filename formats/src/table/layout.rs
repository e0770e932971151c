//! Finds a table's separator and header in the start of its file.

use super::records::{BLANKS, Records};
use super::{Cell, Names, Row, TableError, blank, numbers};

/// The header is looked for in this many rows.
pub(super) const SEARCHED_ROWS: usize = 1000;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// A header's first value is looked for in this many rows.
const NEARBY_ROWS: usize = 20;

pub(super) enum Layout {
    Delimited { separator: u8, header: Row },
    Blanks(blank::Layout),
}

/// Ranks the rows that may be the header.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Merit {
    names: usize,
    /// A title may be the very name that is wanted, but it stands alone.
    has_company: bool,
    has_values: bool,
}

/// The rows of a sample, as far as they can be read. The sample may end in the middle of one.
pub(super) fn rows(sample: &[u8], separator: u8) -> impl Iterator<Item = Row> {
    let mut records = Records::new(sample, separator);
    std::iter::from_fn(move || {
        let mut row = Row::default();
        records.read(&mut row).ok()?.then_some(row)
    })
}

/// Takes the row, and the separator, that give the most wanted names.
pub(super) fn find(sample: &[u8], wanted: &Names) -> Option<Layout> {
    let used = SEPARATORS.into_iter().filter(|separator| sample.contains(separator));
    let best = best_header(sample, wanted, used.chain([b';']));
    let is_sure = best.as_ref().is_some_and(|(merit, separator, header)| {
        merit.has_values && !(*separator == b'\t' && is_padded_with_tabs(sample, header))
    });
    let names = best.as_ref().map_or(0, |(merit, ..)| merit.names);
    let blanks = (!is_sure).then(|| blank::find(sample, wanted)).flatten();
    match (blanks.filter(|layout| layout.names(wanted) >= names), best) {
        (Some(layout), _) => Some(Layout::Blanks(layout)),
        (None, Some((merit, _, header))) if !merit.has_values && is_over_header(sample, &header, wanted) => {
            None
        }
        // A lone column is split on semicolons, which leaves its decimal commas whole.
        (None, Some((_, _, header))) if header.width() == 1 => {
            Some(Layout::Delimited { separator: b';', header })
        }
        (None, best) => best.map(|(_, separator, header)| Layout::Delimited { separator, header }),
    }
}

fn best_header(
    sample: &[u8],
    wanted: &Names,
    separators: impl IntoIterator<Item = u8>,
) -> Option<(Merit, u8, Row)> {
    let mut best = None;
    let mut best_merit = Merit::default();
    for separator in separators {
        let rows: Vec<Row> = rows(sample, separator).take(SEARCHED_ROWS + NEARBY_ROWS).collect();
        for (index, header) in rows.iter().enumerate().take(SEARCHED_ROWS) {
            let mut header = header.clone();
            header.uncomment(separator);
            let columns = wanted_columns(&header, wanted);
            if columns.is_empty() || columns.len() < best_merit.names {
                continue;
            }
            let has_values = has_values(&header, &columns, &rows[index + 1..], wanted);
            let merit = Merit { names: columns.len(), has_company: header.filled() > 1, has_values };
            if merit > best_merit {
                (best, best_merit) = (Some((merit, separator, header)), merit);
            }
            if best_merit >= (Merit { names: wanted.count, has_company: true, has_values: true }) {
                return best;
            }
        }
    }
    best
}

fn wanted_columns(row: &Row, wanted: &Names) -> Vec<usize> {
    (0..row.width()).filter(|&it| !row.cell(it).is_empty() && wanted.find(row.cell(it)).is_some()).collect()
}

/// Whether a value comes under a wanted name before a line that would make this header a title.
fn has_values(header: &Row, columns: &[usize], below: &[Row], wanted: &Names) -> bool {
    let is_remark = |row: &Row| row.cell(0).bytes().starts_with(b"#") && !super::has_number(row);
    let is_value = |cell: Cell<'_>| numbers::is_number(cell) || (cell.is_missing() && !cell.is_empty());
    for row in below.iter().filter(|row| row.filled() > 0).take(NEARBY_ROWS) {
        let is_split = row.width() > 1 || header.filled() == 1;
        if is_split && columns.iter().any(|&column| is_value(row.cell(column))) {
            return true;
        }
        let mut bare = row.clone();
        bare.uncomment(b',');
        let is_another = wanted_columns(&bare, wanted).len() >= columns.len();
        if is_another || (row.width() == 1 && !is_remark(row) && !row.looks_like_units()) {
            break;
        }
    }
    false
}

/// Whether a name that stands alone is the title of a longer line that has it too.
fn is_over_header(sample: &[u8], title: &Row, wanted: &Names) -> bool {
    let has_name = |row: Row| row.width() > 1 && !wanted_columns(&row, wanted).is_empty();
    let below = rows(sample, BLANKS).filter(|row| row.line() > title.line() && row.filled() > 0);
    title.width() == 1 && below.take(3).any(has_name)
}

/// Whether tabs are there to line the cells up, so that a short cell has two after it.
fn is_padded_with_tabs(sample: &[u8], header: &Row) -> bool {
    let filled = |row: &Row| (0..row.width()).filter(|&it| !row.cell(it).is_empty()).collect::<Vec<usize>>();
    let headed = filled(header);
    let below = rows(sample, b'\t').filter(|row| row.line() > header.line() && super::has_number(row));
    let below: Vec<Vec<usize>> = below.take(SEARCHED_ROWS).map(|row| filled(&row)).collect();
    below.iter().all(|row| row.len() == headed.len()) && below.iter().any(|row| *row != headed)
}

/// Says why no header was found, with the columns of the row that looks most like one.
pub(super) fn explain(sample: &[u8], names: &Names, wanted: &str) -> TableError {
    if sample.starts_with(b"PK\x03\x04") || sample.starts_with(b"\xD0\xCF\x11\xE0") {
        return TableError::Workbook;
    }
    let candidates = SEPARATORS.into_iter().flat_map(|separator| rows(sample, separator).take(20));
    let words = |row: &Row| row.cells().filter(|&cell| !cell.is_empty() && !numbers::is_number(cell)).count();
    let likeliest = candidates.max_by_key(|row| (words(row), row.filled(), std::cmp::Reverse(row.line())));
    let is_delimited = |header: &Row| {
        let is_under =
            |row: Row| row.line() > header.line() && row.width() == header.width() && super::has_number(&row);
        header.width() > 1 && SEPARATORS.into_iter().flat_map(|it| rows(sample, it).take(40)).any(is_under)
    };
    if !likeliest.as_ref().is_some_and(is_delimited)
        && let Some(error) = blank::explain(sample, names, wanted)
    {
        return error;
    }
    match likeliest.filter(|row| row.filled() > 0) {
        Some(header) => TableError::no_column(wanted, &header),
        None if sample.trim_ascii_start().starts_with(b"\"") => TableError::OpenQuote { line: 1 },
        None => TableError::Empty,
    }
}
