//! `observations`: the table of measured values that a calibration fits.

use std::collections::HashMap;

use orebody_formats::table::{Names, Row, Table};
use orebody_formats::text::excerpt;

use super::Warnings;
use super::staging::Staging;
use crate::spec::document::Node;
use crate::spec::limits::MOST_ROWS;
use crate::spec::{JobError, Observed};
use crate::suggest;

/// What each column may be headed, the preferred first. PEST's headings are among them.
const NAME: [&str; 5] = ["name", "output", "obsnme", "observation", "id"];
const VALUE: [&str; 4] = ["value", "observed", "obsval", "measured"];
const WEIGHT: [&str; 2] = ["weight", "weights"];

const LAYOUT: &str = "the table needs the columns `name` and `value`, and may have `weight`";

struct Reader<'a> {
    node: &'a Node,
    path: &'a str,
    table: Table<'a>,
    name: usize,
    value: usize,
    weight: Option<usize>,
    outputs: Option<(&'a [String], Names)>,
}

pub(super) fn read(
    node: &Node,
    outputs: Option<&[String]>,
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Vec<Observed>, JobError> {
    let path = node.text()?;
    let unreadable = |cause| node.error(format!("{path}: {cause}"), LAYOUT);
    let wanted = [&NAME[..], &VALUE, &WEIGHT].concat();
    let table = Table::open(staging.open(node)?, &wanted).map_err(unreadable)?;
    let column = |headings: &[&str]| {
        (0..wanted.len())
            .filter(|&index| headings.contains(&wanted[index]))
            .find_map(|index| table.column(index))
    };
    let required = |headings: &[&str]| column(headings).ok_or_else(|| unreadable(table.lacks(headings[0])));
    let (name, value, weight) = (required(&NAME)?, required(&VALUE)?, column(&WEIGHT));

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
    Reader { node, path, table, name, value, weight, outputs }.rows()
}

impl Reader<'_> {
    fn rows(mut self) -> Result<Vec<Observed>, JobError> {
        let mut observed = Vec::new();
        let mut lines = HashMap::new();
        let mut row = Row::default();
        while self.table.read_row(&mut row).map_err(|cause| self.error(cause, ""))? {
            let line = row.line();
            if observed.is_empty() && row.cell(self.name).is_empty() && row.looks_like_units() {
                continue;
            }
            if observed.len() == MOST_ROWS {
                return Err(self.error(format!("it has more than {MOST_ROWS} rows"), "thin them out"));
            }
            let observation = self.observation(&row, &observed)?;
            if let Some(first) = lines.insert(observation.output.clone(), line) {
                let message = format!("lines {first} and {line} both observe `{}`", observation.output);
                return Err(
                    self.error(message, "give each output one row, with the mean of repeated measurements")
                );
            }
            observed.push(observation);
        }
        if observed.iter().all(|observation| observation.weight == 0.0) {
            return Err(self.error("it has no observation with a weight above zero", LAYOUT));
        }
        Ok(observed)
    }

    fn observation(&self, row: &Row, above: &[Observed]) -> Result<Observed, JobError> {
        let (line, cell) = (row.line(), row.cell(self.name));
        let number = |column| self.table.number(row, column).map_err(|cause| self.error(cause, ""));
        let weight = self.weight.map_or(Ok(1.0), number)?;
        if weight < 0.0 {
            return Err(
                self.error(format!("line {line} has a negative weight"), "a weight of 0 leaves a row out")
            );
        }
        let unmeasured = weight == 0.0 && row.cell(self.value).is_missing();
        let value = if unmeasured { 0.0 } else { number(self.value)? };

        let written = cell.text();
        let known =
            self.outputs.as_ref().and_then(|(outputs, names)| Some(outputs[names.find(cell)?].clone()));
        let output = match (known, &self.outputs) {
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
        };
        Ok(Observed { output, value, weight })
    }

    fn error(&self, message: impl std::fmt::Display, help: impl std::fmt::Display) -> JobError {
        self.node.error(format!("{}: {message}", self.path), help)
    }
}

fn is_sum(value: f64, above: &[Observed]) -> bool {
    let sum: f64 = above.iter().map(|observed| observed.value).sum();
    above.len() > 1 && (value - sum).abs() <= 1e-9 * sum.abs()
}
