//! A table of observations with a column of times, and a column for each series.

use indexmap::IndexSet;
use orebody_formats::table::{Row, Table};
use orebody_formats::text::{excerpt, plain_name};

use super::timeline::{self, Timeline};
use super::{Source, VALUE, WEIGHT};
use crate::spec::limits::MOST_ROWS;
use crate::spec::load::Warnings;
use crate::spec::{JobError, Observed};

pub(super) const LAYOUT: &str =
    "the table needs a column of times, such as `date`, and one that has each series' name";

/// Numbers that loggers and archives write where they have no measurement.
const GAP_CODES: [f64; 8] = [-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0];

/// An output that has `time`.
pub(super) struct Declared<'a> {
    pub(super) name: &'a str,
    pub(super) column: &'a str,
    pub(super) time: &'a [String],
}

struct Column {
    series: String,
    value: usize,
    weight: Option<usize>,
}

/// The headings that show where the header is.
pub(super) fn headings(declared: &[Declared<'_>]) -> Vec<String> {
    let own = declared.iter().flat_map(|it| [it.name].into_iter().chain(it.time.iter().map(String::as_str)));
    let all: IndexSet<String> = own.chain(timeline::headings()).map(str::to_lowercase).collect();
    all.into_iter().collect()
}

/// In lower case, and without a unit in brackets.
pub(super) fn bare_headings(table: &Table<'_>) -> Vec<String> {
    table.header().cells().map(|cell| bare(&cell.text()).to_lowercase()).collect()
}

fn bare(heading: &str) -> String {
    let unit = heading.find(['(', '[']).filter(|&at| at > 0 && heading.ends_with([')', ']']));
    plain_name(&heading[..unit.unwrap_or(heading.len())])
}

pub(super) fn read(
    source: &Source<'_>,
    mut table: Table<'_>,
    warnings: &mut Warnings,
) -> Result<Vec<Observed>, JobError> {
    let mut timeline = Timeline::new(source, &table);
    let (mut row, mut columns, mut observed, mut gaps) = (Row::default(), None, Vec::new(), Vec::new());
    while table.read_row(&mut row).map_err(|cause| source.error(cause, ""))? {
        if (columns.is_none() && row.looks_like_units()) || row.looks_like_total() {
            continue;
        }
        let columns = match &mut columns {
            Some(columns) => columns,
            none => none.insert(find_columns(source, &table, timeline.columns(&row)?, warnings)?),
        };
        let number = |column| table.number(&row, column).map_err(|cause| source.error(cause, ""));
        if columns.iter().all(|column| row.cell(column.value).is_missing()) && !timeline.has_time(&row)? {
            continue;
        }
        timeline.push(&table, &row)?;
        for Column { series, value, weight } in columns.iter() {
            if row.cell(*value).is_missing() {
                gaps.push(row.line());
                continue;
            }
            let weight = weight.map_or(Ok(1.0), number)?;
            if weight < 0.0 {
                return Err(source.error(
                    format!("line {} has a negative weight", row.line()),
                    "a weight of 0 leaves a value out",
                ));
            }
            timeline.stamp(observed.len());
            observed.push(Observed::new(series, number(*value)?, weight));
        }
        if observed.len() + gaps.len() > MOST_ROWS {
            return Err(source.error(format!("it has more than {MOST_ROWS} values"), "thin them out"));
        }
    }
    if let [line, ..] = gaps[..] {
        let message = format!("it has {} gap(s), first on line {line}; they are left out", gaps.len());
        warnings.add(source.error(message, ""));
    }
    leave_out_gap_codes(source, &mut observed, warnings);
    timeline.finish(observed, warnings)
}

fn find_columns(
    source: &Source<'_>,
    table: &Table<'_>,
    times: &[usize],
    warnings: &mut Warnings,
) -> Result<Vec<Column>, JobError> {
    let headings = bare_headings(table);
    let free =
        || (0..headings.len()).filter(|column| !times.contains(column) && !headings[*column].is_empty());
    let headed = |name: &str| {
        let name = plain_name(name).to_lowercase().replace(' ', "_");
        let mut found = free().filter(|&column| headings[column].replace(' ', "_") == name);
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => {
                let message = format!("columns {} and {} are both named `{name}`", first + 1, second + 1);
                Err(source.error(message, "rename or remove one of them"))
            }
            (found, _) => Ok(found),
        }
    };
    let first_of =
        |names: &[&str]| names.iter().map(|name| headed(name)).find_map(Result::transpose).transpose();
    let column = |series: &str, value| {
        let weight = first_of(&[&format!("{series}_weight"), WEIGHT[0], WEIGHT[1]])?;
        Ok::<_, JobError>(Column { series: series.to_owned(), value, weight })
    };

    let mut columns = Vec::new();
    if source.series.is_empty() {
        // Only the simulation knows its series, so every column has to be one.
        for value in free().filter(|&column| !WEIGHT.iter().any(|word| headings[column].ends_with(word))) {
            headed(&headings[value])?;
            columns.push(column(&bare(&table.header().cell(value).text()), value)?);
        }
    }
    for declared in source.series {
        let others =
            if source.series.len() == 1 { [&[declared.column][..], &VALUE].concat() } else { Vec::new() };
        match first_of(&[&[declared.name][..], &others].concat())? {
            Some(value) => columns.push(column(declared.name, value)?),
            None if source.series.len() > 1 => {
                let message =
                    format!("it has no column `{}`, so that series is not used", excerpt(declared.name));
                warnings.add(source.error(message, ""));
            }
            None => {}
        }
    }
    if !source.series.is_empty() && columns.iter().all(|column| column.weight.is_none()) {
        super::doubt_weights(source, table, warnings);
    }
    let lacking = || source.error(table.lacks(source.series.first().map_or("flow", |it| it.name)), LAYOUT);
    if columns.is_empty() { Err(lacking()) } else { Ok(columns) }
}

/// A code is taken as one only where no other value of its series comes near it.
fn leave_out_gap_codes(source: &Source<'_>, observed: &mut [Observed], warnings: &mut Warnings) {
    let is_code = |it: &Observed| GAP_CODES.contains(&it.value) && it.weight > 0.0;
    let suspects: IndexSet<String> =
        observed.iter().filter(|it| is_code(it)).map(|it| it.output.clone()).collect();
    for series in suspects {
        let own = observed.iter().filter(|it| it.output == series && !is_code(it));
        let lowest = own.fold(0.0, |lowest, it| it.value.min(lowest));
        let mut coded = observed
            .iter_mut()
            .filter(|it| it.output == series && is_code(it) && it.value < 3.0 * lowest)
            .peekable();
        if let Some(first) = coded.peek() {
            let message =
                format!("{} in `{}` is taken for a gap, and left out", first.value, excerpt(&series));
            warnings.add(source.error(message, ""));
        }
        coded.for_each(|it| it.weight = 0.0);
    }
}
