//! `observations`: the table of measured values that a calibration fits.

mod series;
mod timeline;

use std::collections::HashMap;

use indexmap::IndexMap;
use orebody_formats::table::{Names, Row, Table, TableError};
use orebody_formats::text::excerpt;

use self::series::Declared;
use self::timeline::{Timeline, Window};
use super::Warnings;
use super::staging::Staging;
use crate::spec::document::{Node, Section};
use crate::spec::limits::MOST_ROWS;
use crate::spec::{JobError, Observed, OutputReader, OutputRule, Side};
use crate::suggest;

/// What each column may be headed, the preferred first. PEST's headings are among them.
const NAME: [&str; 5] = ["name", "output", "obsnme", "observation", "id"];
const VALUE: [&str; 4] = ["value", "observed", "obsval", "measured"];
const WEIGHT: [&str; 2] = ["weight", "weights"];
const GROUP: [&str; 2] = ["group", "obgnme"];
/// A number in one of these columns takes the place of the row's value.
const BOUNDS: [(&str, Side); 2] = [("greater_than", Side::GreaterThan), ("less_than", Side::LessThan)];

const LAYOUT: &str = "the table needs the columns `name` and `value`, and may have `weight` and `group`";

/// A value, and the side of it where the output should lie.
type Target = (f64, Side);

/// The table's file, and what the job says of it.
struct Source<'a> {
    node: &'a Node,
    path: &'a str,
    series: &'a [Declared<'a>],
    window: Window<'a>,
}

impl Source<'_> {
    fn error(&self, message: impl std::fmt::Display, help: impl std::fmt::Display) -> JobError {
        self.node.error(format!("{}: {message}", self.path), help)
    }
}

/// Reads a table with a row for each observation.
struct Reader<'a> {
    source: &'a Source<'a>,
    table: Table<'a>,
    name: usize,
    value: Option<usize>,
    weight: Option<usize>,
    group: Option<usize>,
    bounds: Vec<(usize, Side)>,
    outputs: Option<(&'a [String], Names)>,
}

/// `outputs` has the derived names too.
pub(super) fn read(
    top: Section<'_>,
    node: &Node,
    (outputs, rules): (Option<&[String]>, &IndexMap<String, OutputRule>),
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Vec<Observed>, JobError> {
    let declared: Vec<Declared> = rules
        .iter()
        .filter_map(|(name, rule)| match &rule.reader {
            OutputReader::Series { name: column, time, .. } => Some(Declared { name, column, time }),
            _ => None,
        })
        .collect();
    let source = Source { node, path: node.text()?, series: &declared, window: Window::read(top)? };
    let names = outputs.map(|outputs| {
        outputs.iter().cloned().chain(declared.iter().map(|it| it.name.to_owned())).collect::<Vec<_>>()
    });

    let wanted = [&NAME[..], &VALUE, &WEIGHT, &GROUP, &BOUNDS.map(|(heading, _)| heading)].concat();
    let reader = Table::open(staging.open(node)?, &wanted)
        .and_then(|table| by_rows(&source, table, &wanted, names.as_deref()));
    let observed = match reader.map(|reader| reader.rows(warnings)) {
        Ok(observed) => observed?,
        Err(cause) => {
            let is_lacking = matches!(cause, TableError::NoColumn { .. });
            match Table::open(staging.open(node)?, &series::headings(&declared)) {
                Ok(table) if is_lacking && (outputs.is_none() || !declared.is_empty()) => {
                    series::read(&source, table, warnings)?
                }
                Ok(_) if is_lacking => {
                    return Err(source
                        .error(cause, format!("{LAYOUT}; to observe a series, add `time` to its output")));
                }
                Err(cause) if !declared.is_empty() => return Err(source.error(cause, series::LAYOUT)),
                _ => return Err(source.error(cause, LAYOUT)),
            }
        }
    };
    if observed.iter().all(|observation| observation.weight == 0.0) {
        return Err(source.error("it has no observation with a weight above zero and a value", LAYOUT));
    }
    Ok(observed)
}

fn by_rows<'a>(
    source: &'a Source<'a>,
    table: Table<'a>,
    wanted: &[&str],
    outputs: Option<&'a [String]>,
) -> Result<Reader<'a>, TableError> {
    let column = |headings: &[&str]| {
        (0..wanted.len())
            .filter(|&index| headings.contains(&wanted[index]))
            .find_map(|index| table.column(index))
    };
    let name = column(&NAME).ok_or_else(|| table.lacks(NAME[0]))?;
    let (value, weight, group) = (column(&VALUE), column(&WEIGHT), column(&GROUP));
    let bounds: Vec<_> =
        BOUNDS.iter().filter_map(|&(heading, side)| Some((column(&[heading])?, side))).collect();
    if value.is_none() && bounds.is_empty() {
        return Err(table.lacks(VALUE[0]));
    }
    let outputs = outputs.map(|outputs| (outputs, Names::new(outputs)));
    Ok(Reader { source, table, name, value, weight, group, bounds, outputs })
}

impl Reader<'_> {
    fn rows(mut self, warnings: &mut Warnings) -> Result<Vec<Observed>, JobError> {
        if self.weight.is_none() {
            doubt_weights(self.source, &self.table, warnings);
        }
        let mut timeline = Timeline::new(self.source, &self.table);
        let (mut observed, mut gaps) = (Vec::new(), Vec::new());
        let (mut lines, mut groups) = (HashMap::new(), HashMap::new());
        let mut row = Row::default();
        while self.table.read_row(&mut row).map_err(|cause| self.error(cause, ""))? {
            let line = row.line();
            if observed.is_empty() && row.cell(self.name).is_empty() && row.looks_like_units() {
                continue;
            }
            if lines.len() + timeline.len() + gaps.len() == MOST_ROWS {
                return Err(self.error(format!("it has more than {MOST_ROWS} rows"), "thin them out"));
            }
            let Some((targets, weight)) = self.targets(&row)? else {
                gaps.push(line);
                continue;
            };
            let output = self.output(&row, targets[0].0, weight, &observed)?;
            if self.source.series.iter().any(|series| series.name == output) {
                timeline.push(&self.table, &row)?;
                (0..targets.len()).for_each(|index| timeline.stamp(observed.len() + index));
            } else if let Some(first) = lines.insert(output.clone(), line) {
                let message = format!("lines {first} and {line} both observe `{output}`");
                return Err(
                    self.error(message, "give each output one row, with the mean of repeated measurements")
                );
            }
            // A group keeps its first spelling, whatever the letter case of later ones.
            let group = self.group.map(|column| row.cell(column).text()).unwrap_or_default();
            let group: &String = groups.entry(group.to_lowercase()).or_insert_with(|| group.into_owned());
            let entry = |(value, side)| Observed {
                output: output.clone(),
                value,
                weight,
                group: group.clone(),
                side,
                time: None,
            };
            observed.extend(targets.into_iter().map(entry));
        }
        self.remark(&observed, &gaps, warnings);
        timeline.finish(observed, warnings)
    }

    fn remark(&self, observed: &[Observed], gaps: &[u64], warnings: &mut Warnings) {
        match gaps {
            [] => {}
            [line] => warnings.add(self.error(format!("line {line} has no value, and is left out"), "")),
            [line, ..] => {
                let message = format!("{} rows have no value, and are left out", gaps.len());
                warnings.add(self.error(message, format!("the first is line {line}")));
            }
        }
        let sounds_one_sided = |it: &&Observed| {
            it.side.is_both() && it.weight > 0.0 && BOUNDS.iter().any(|(word, _)| it.group.starts_with(word))
        };
        if let Some(Observed { group, .. }) = observed.iter().find(sounds_one_sided) {
            let message =
                format!("the group `{}` is fitted from both sides, whatever its name", excerpt(group));
            warnings.add(self.error(message, "put a bound in a column `less_than` or `greater_than`"));
        }
    }

    /// What the row's output should be, and its weight. `None` is a gap in the measurements.
    fn targets(&self, row: &Row) -> Result<Option<(Vec<Target>, f64)>, JobError> {
        let line = row.line();
        let number = |column| self.table.number(row, column).map_err(|cause| self.error(cause, ""));
        let is_given = |column: &usize| !row.cell(*column).is_missing();
        let mut columns: Vec<_> =
            self.bounds.iter().copied().filter(|(column, _)| is_given(column)).collect();
        if columns.is_empty() {
            columns.extend(self.value.filter(is_given).map(|column| (column, Side::Both)));
        }
        if columns.is_empty() && self.weight.filter(is_given).is_none() {
            return Ok(None);
        }
        let weight = self.weight.map_or(Ok(1.0), number)?;
        if weight < 0.0 {
            return Err(
                self.error(format!("line {line} has a negative weight"), "a weight of 0 leaves a row out")
            );
        }
        let targets = columns.into_iter().map(|(column, side)| Ok((number(column)?, side)));
        match targets.collect::<Result<Vec<_>, JobError>>()?[..] {
            [] => Ok((weight == 0.0).then(|| (vec![(0.0, Side::Both)], weight))),
            [(low, _), (high, _)] if low > high => {
                Err(self.error(format!("line {line} has `greater_than` above `less_than`"), "swap them"))
            }
            ref targets => Ok(Some((targets.to_vec(), weight))),
        }
    }

    fn output(&self, row: &Row, value: f64, weight: f64, above: &[Observed]) -> Result<String, JobError> {
        let (line, cell) = (row.line(), row.cell(self.name));
        let written = cell.text();
        let known =
            self.outputs.as_ref().and_then(|(outputs, names)| Some(outputs[names.find(cell)?].clone()));
        Ok(match (known, &self.outputs) {
            (Some(output), _) => output,
            _ if cell.is_empty() => return Err(self.error(format!("line {line} has no name"), LAYOUT)),
            _ if row.looks_like_total() && (self.outputs.is_some() || is_sum(value, above)) => {
                return Err(self.error(format!("line {line} is a row of totals"), "remove it"));
            }
            (None, None) if !cell.is_decodable() => {
                return Err(self.error(
                    format!("line {line} has a name in an unknown encoding"),
                    "save it as CSV UTF-8",
                ));
            }
            (None, Some((outputs, _))) if weight > 0.0 => {
                let message = format!("line {line} observes `{}`, which is not an output", excerpt(&written));
                return Err(self.error(message, suggest::help(&written, outputs.iter().map(String::as_str))));
            }
            (None, _) => written.into_owned(),
        })
    }

    fn error(&self, message: impl std::fmt::Display, help: impl std::fmt::Display) -> JobError {
        self.source.error(message, help)
    }
}

/// For a table without weights, in case it has them under another heading.
fn doubt_weights(source: &Source<'_>, table: &Table<'_>, warnings: &mut Warnings) {
    let may_weigh = |heading: &String| {
        ["sigma", "sd", "std", "stdev", "w", "wt"].contains(&heading.as_str())
            || heading.contains("weight")
            || suggest::closest(heading, WEIGHT).is_some()
    };
    if let Some(heading) = table.header().cells().map(|cell| cell.text().to_lowercase()).find(may_weigh) {
        let message = format!("the column `{heading}` is not used, so every weight is 1");
        warnings.add(
            source.error(message, "head the weights `weight`; each is 1 over its value's standard deviation"),
        );
    }
}

fn is_sum(value: f64, above: &[Observed]) -> bool {
    let sum: f64 = above.iter().map(|observed| observed.value).sum();
    above.len() > 1 && (value - sum).abs() <= 1e-9 * sum.abs()
}
