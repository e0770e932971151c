//! `observations`: the table of measured values that a calibration fits.

use std::collections::HashMap;

use orebody_formats::table::{Names, Row, Table};
use orebody_formats::text::excerpt;

use super::Warnings;
use super::staging::Staging;
use crate::spec::document::Node;
use crate::spec::limits::MOST_ROWS;
use crate::spec::{JobError, Observed, Side};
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

struct Reader<'a> {
    node: &'a Node,
    path: &'a str,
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
    node: &Node,
    outputs: Option<&[String]>,
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Vec<Observed>, JobError> {
    let path = node.text()?;
    let unreadable = |cause| node.error(format!("{path}: {cause}"), LAYOUT);
    let wanted = [&NAME[..], &VALUE, &WEIGHT, &GROUP, &BOUNDS.map(|(heading, _)| heading)].concat();
    let table = Table::open(staging.open(node)?, &wanted).map_err(unreadable)?;
    let column = |headings: &[&str]| {
        (0..wanted.len())
            .filter(|&index| headings.contains(&wanted[index]))
            .find_map(|index| table.column(index))
    };
    let name = column(&NAME).ok_or_else(|| unreadable(table.lacks(NAME[0])))?;
    let (value, weight, group) = (column(&VALUE), column(&WEIGHT), column(&GROUP));
    let bounds: Vec<_> =
        BOUNDS.iter().filter_map(|&(heading, side)| Some((column(&[heading])?, side))).collect();
    if value.is_none() && bounds.is_empty() {
        return Err(unreadable(table.lacks(VALUE[0])));
    }

    let headings: Vec<String> = table.header().cells().map(|cell| cell.text().to_lowercase()).collect();
    let may_weigh = |heading: &&String| {
        ["sigma", "sd", "std", "stdev", "w", "wt"].contains(&heading.as_str())
            || heading.contains("weight")
            || suggest::closest(heading, WEIGHT).is_some()
    };
    if let (None, Some(heading)) = (weight, headings.iter().find(may_weigh)) {
        let message = format!("{path}: the column `{heading}` is not used, so every weight is 1");
        warnings.add(
            node.error(message, "head the weights `weight`; each is 1 over its value's standard deviation"),
        );
    }
    let outputs = outputs.map(|outputs| (outputs, Names::new(outputs)));
    Reader { node, path, table, name, value, weight, group, bounds, outputs }.rows(warnings)
}

impl Reader<'_> {
    fn rows(mut self, warnings: &mut Warnings) -> Result<Vec<Observed>, JobError> {
        let (mut observed, mut gaps) = (Vec::new(), Vec::new());
        let (mut lines, mut groups) = (HashMap::new(), HashMap::new());
        let mut row = Row::default();
        while self.table.read_row(&mut row).map_err(|cause| self.error(cause, ""))? {
            let line = row.line();
            if observed.is_empty() && row.cell(self.name).is_empty() && row.looks_like_units() {
                continue;
            }
            if lines.len() + gaps.len() == MOST_ROWS {
                return Err(self.error(format!("it has more than {MOST_ROWS} rows"), "thin them out"));
            }
            let Some((targets, weight)) = self.targets(&row)? else {
                gaps.push(line);
                continue;
            };
            let output = self.output(&row, targets[0].0, weight, &observed)?;
            if let Some(first) = lines.insert(output.clone(), line) {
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
            };
            observed.extend(targets.into_iter().map(entry));
        }
        if observed.iter().all(|observation| observation.weight == 0.0) {
            return Err(self.error("it has no observation with a weight above zero and a value", LAYOUT));
        }
        self.remark(&observed, &gaps, warnings);
        Ok(observed)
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
        self.node.error(format!("{}: {message}", self.path), help)
    }
}

fn is_sum(value: f64, above: &[Observed]) -> bool {
    let sum: f64 = above.iter().map(|observed| observed.value).sum();
    above.len() > 1 && (value - sum).abs() <= 1e-9 * sum.abs()
}
