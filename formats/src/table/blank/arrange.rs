//! Weighs a table's positions against the count of its words.

use super::counting::{self, Counted};
use super::headings::{self, Evidence};
use super::lanes::{self, Lane};
use super::words::Word;
use super::{Columns, Layout, Line, units};
use crate::table::Names;

/// The columns are found from this many rows.
pub(super) const SAMPLED_ROWS: usize = 100;
/// The most lines of units and remarks between a header and its rows.
const LONGEST_PREAMBLE: usize = 8;

/// The lines under one that may be a header.
pub(super) struct Body<'a> {
    /// Units and remarks.
    pub(super) preamble: &'a [Line],
    pub(super) rows: Vec<&'a Line>,
}

impl<'a> Body<'a> {
    pub(super) fn under(lines: &'a [Line]) -> Self {
        let start = lines.iter().take(LONGEST_PREAMBLE + 1).position(Line::has_values);
        let (preamble, rest) = lines.split_at(start.unwrap_or(0));
        let rows = rest.iter().filter(|line| !line.is_comment).take(SAMPLED_ROWS);
        let is_row =
            |line: &&Line| start.is_none() || (line.has_values() && !line.plain_row().looks_like_total());
        let mut rows: Vec<&Line> = rows.filter(is_row).collect();
        if rows.len() > 1 {
            rows.pop_if(|row| row.is_open);
        } else if rows.is_empty() {
            rows.extend(rest.iter().find(|line| !line.is_comment));
        }
        Self { preamble, rows }
    }
}

fn is_one_to_one(header: &Line, rows: &[&Line]) -> bool {
    rows.iter().all(|row| row.words.len() == header.words.len())
}

/// Gives the first heading the first cell, and so on, unless the positions speak against that.
fn in_order(header: &Line, headings: &[Word], rows: &[&Line], lanes: Option<&[Lane]>) -> Option<Columns> {
    // More lanes than cells means that rows have gaps, each in its own place.
    let is_plain = headings.len() == header.words.len() && is_one_to_one(header, rows);
    let numeric_lanes =
        lanes.filter(|_| !is_plain).into_iter().flatten().filter(|lane| !lane.is_text).count();
    let counted = Counted::find(headings, header, rows).filter(|it| it.numeric_columns() >= numeric_lanes);
    let lined = lanes.filter(|lanes| lanes.len() == headings.len() && counting::are_padded(rows));
    let lined = lined.map(|lanes| Columns::aligned(headings.last(), lanes.to_vec()));
    let judged = counted.map(Columns::Counted).into_iter().chain(lined).filter_map(|columns| {
        let fitting: Vec<_> = rows.iter().filter_map(|row| Some((row, columns.cells(row)?))).collect();
        let (row, full) =
            fitting.iter().find(|(_, cells)| cells.iter().flatten().count() == headings.len())?;
        let is_belied = counting::is_chance(header, headings, &row.text, full)
            || (lanes.is_some() && !is_plain && headings::belie(header, headings, full));
        (!is_belied).then_some((fitting.len(), columns))
    });
    judged.max_by_key(|(fitting, _)| *fitting).map(|(_, columns)| columns)
}

/// The layout that has this header, unless there is none or there are two that give different cells.
pub(super) fn arrange(header: &Line, body: &Body, wanted: &Names) -> Option<(Layout, Option<Evidence>)> {
    let rows = &body.rows[..];
    let first = rows.first()?;
    let units = body.preamble.iter().filter(|line| units::are_units(line));
    let repeated: Vec<Vec<Vec<u8>>> =
        units.chain([header]).map(|it| it.texts().map(<[u8]>::to_vec).collect()).collect();
    let layout = |headings: Vec<Option<Word>>, columns| Layout {
        header: header.row(&headings),
        repeated: repeated.clone(),
        columns,
    };

    let is_padded = counting::even_gap(header, rows).is_none();
    let lanes = is_padded.then(|| lanes::find(&header.words, rows)).flatten();
    let by_order = |headings: Vec<Word>| {
        let columns = in_order(header, &headings, rows, lanes.as_deref())?;
        Some(layout(headings.into_iter().map(Some).collect(), columns))
    };
    let mut counted: Vec<Layout> =
        counting::headings(header, rows).into_iter().filter_map(by_order).collect();
    let most = counted.iter().map(|layout| layout.names(wanted)).max();
    counted.retain(|layout| Some(layout.names(wanted)) == most);

    let placed =
        lanes.as_ref().and_then(|lanes| headings::place(header, lanes)).map(|(columns, evidence)| {
            let (headings, lanes): (Vec<_>, _) =
                columns.into_iter().map(|column| (column.heading, column.lane)).unzip();
            let columns = Columns::aligned(headings.last().and_then(Option::as_ref), lanes);
            (layout(headings, columns), evidence)
        });
    let places = |layout: &Layout| -> Vec<_> {
        layout.wanted_cells(first, wanted).into_iter().map(|cell| cell.map(|word| word.bytes)).collect()
    };
    let agrees = |layout: &Layout| counted.iter().all(|other| places(other) == places(layout));
    // One word to each word of the header is seldom chance, so it takes more to overrule that count.
    let is_plain = is_one_to_one(header, rows);
    let by_count = counted.first().filter(|layout| agrees(layout)).map(|layout| (layout.clone(), None));
    let Some((layout, evidence)) = placed else { return by_count };
    match evidence {
        _ if is_plain && by_count.is_some() && !counting::are_padded(rows) => by_count,
        Evidence::Decisive => Some((layout, Some(evidence))),
        Evidence::Even if is_plain && !agrees(&layout) => None,
        _ if is_plain && layout.header.cell(0).is_empty() => by_count,
        _ if counted.is_empty() || (!is_plain && evidence >= Evidence::Strong) => {
            Some((layout, Some(evidence)))
        }
        _ => by_count,
    }
}
