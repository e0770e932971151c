//! Finds the header among titles and remarks, which may have the wanted names in them too.

use super::arrange::{Body, SAMPLED_ROWS, arrange};
use super::headings::Evidence;
use super::{Layout, Line, misfit, units};
use crate::lines::Lines;
use crate::table::layout::SEARCHED_ROWS;
use crate::table::{Cell, Names, TableError};

fn lines(sample: &[u8]) -> Vec<Line> {
    let (mut source, mut lines) = (Lines::new(sample), Vec::new());
    while lines.len() < SEARCHED_ROWS + SAMPLED_ROWS && source.advance().unwrap_or(false) {
        lines.extend(Line::new(&source));
    }
    lines
}

fn names_in(line: &Line, wanted: &Names) -> usize {
    line.plain_row().cells().filter(|&cell| !cell.is_empty() && wanted.find(cell).is_some()).count()
}

/// The lines that may be the header, with what is under each.
fn candidates<'a>(lines: &'a [Line], wanted: &'a Names) -> impl Iterator<Item = (&'a Line, Body<'a>)> {
    const MOST: usize = 50;
    let may_head = |line: &Line| {
        let is_mostly_text = 2 * line.words.iter().filter(|word| word.is_text()).count() > line.words.len();
        names_in(line, wanted) > 0 || (is_mostly_text && wanted.occur_in(Cell::new(&line.text)))
    };
    let found = lines.iter().enumerate().take(SEARCHED_ROWS).filter(move |(_, line)| may_head(line));
    // A name that a later line has too, before any data, was in a title.
    let headers = found.filter(|(index, line)| {
        let mut above_data = lines[index + 1..].iter().take_while(|it| !it.is_data() || it.words.len() == 1);
        let names = names_in(line, wanted).max(1);
        let is_other = |it: &Line| !it.has_values() && !it.texts().eq(line.texts()) && !units::are_units(it);
        !above_data.any(|it| is_other(it) && names_in(it, wanted) >= names)
    });
    headers.map(|(index, line)| (line, Body::under(&lines[index + 1..]))).take(MOST)
}

/// Takes the first header with the most wanted names, among those that have their values under them.
pub(in crate::table) fn find(sample: &[u8], wanted: &Names) -> Option<Layout> {
    let lines = lines(sample);
    let mut best: Option<(usize, Layout)> = None;
    for (header, body) in candidates(&lines, wanted) {
        let Some((layout, evidence)) = arrange(header, &body, wanted) else { continue };
        let names = layout.names(wanted);
        // Any sentence splits on blanks, so a header needs a second name, or numbers or dates under the one.
        let has_value = |row: &&Line| {
            layout
                .wanted_cells(row, wanted)
                .iter()
                .flatten()
                .any(|it| !it.is_text() || it.text(&row.text)[0].is_ascii_digit())
        };
        let is_header = |line: &Line| {
            !units::are_units(line) && (!line.is_comment || arrange(line, &body, wanted).is_some())
        };
        let is_title = match evidence {
            Some(Evidence::Fair) => !body.preamble.is_empty(),
            Some(_) => false,
            None => body.preamble.iter().any(is_header),
        };
        let heads = names > 1 || (!is_title && body.rows.iter().any(has_value));
        if heads && names > best.as_ref().map_or(0, |(most, _)| *most) {
            best = Some((names, layout));
            if names >= wanted.count {
                break;
            }
        }
    }
    best.map(|(_, layout)| layout)
}

/// Says why [`find`] found nothing, if the file has a table with blanks at all.
pub(in crate::table) fn explain(sample: &[u8], wanted: &Names, name: &str) -> Option<TableError> {
    let lines = lines(sample);
    let is_heading = |line: &Line| !line.is_data() && !units::are_units(line);
    let first = |is_row: fn(&Line) -> bool| {
        let under_heading = lines.iter().position(is_heading)? + 1;
        (under_heading..lines.len()).find(|&index| is_row(&lines[index]))
    };
    let start = first(Line::is_data).or_else(|| first(Line::has_values))?;
    let index = lines[..start].iter().rposition(is_heading)?;
    let (header, body) = (&lines[index], Body::under(&lines[index + 1..]));
    Some(match arrange(header, &body, wanted) {
        Some((layout, _)) if layout.names(wanted) == 0 => TableError::no_column(name, &layout.header),
        Some((layout, _)) => {
            let unfit = body.rows.iter().find(|row| layout.columns.cells(row).is_none());
            let line = lines[start].number;
            unfit.map_or(
                TableError::unreadable(format!("line {line} has no number in column `{name}`")),
                |row| misfit(row, header.number),
            )
        }
        None if wanted.occur_in(Cell::new(&header.text)) => {
            let unfit = body.rows.iter().find(|row| row.words.len() != header.words.len());
            misfit(unfit.unwrap_or(&&lines[start]), header.number)
        }
        None => TableError::no_column(name, &header.plain_row()),
    })
}
