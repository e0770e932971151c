//! `start_from`: a table of points, with the results of those that have been simulated.

mod columns;

use std::collections::{BTreeMap, HashMap};
use std::io::Read;

use orebody_formats::table::{Names, Row, Table, TableError};

use self::columns::Columns;
use super::Warnings;
use super::given::GivenPoints;
use crate::outcome::Outputs;
use crate::scoring::Scorer;
use crate::space::{Point, Space};
use crate::spec::document::Node;
use crate::spec::limits::MOST_ROWS;
use crate::spec::{Job, JobError};
use crate::variable::Domain;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) job: &'a Job,
    pub(super) space: &'a Space,
    pub(super) scorer: &'a Scorer,
    /// `None` if only the simulation knows them.
    pub(super) outputs: Option<&'a [String]>,
}

/// Why a row is not used as it stands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Remark {
    Cheap,
    OutOfBounds,
    BetweenSteps,
    Inadmissible,
    Unscorable,
    Conflicting,
    Excluded,
    Incomplete,
    Failed,
}

impl Remark {
    fn describe(self) -> &'static str {
        match self {
            Self::Cheap => "left out, coming from a cheap model",
            Self::OutOfBounds => "left out, outside the variables' bounds or choices",
            Self::BetweenSteps => "left out, lying between a variable's steps",
            Self::Excluded => "kept, but never the best, lying between steps or missing an equality",
            Self::Inadmissible => "left out, breaking a constraint on the variables",
            Self::Unscorable => "left out, with results that give no finite objective or constraint",
            Self::Conflicting => "left out, repeating an earlier point with other results",
            Self::Failed => "to be simulated again, having failed; remove what would fail again",
            Self::Incomplete => "to be simulated, with results that are incomplete or not numbers",
        }
    }
}

struct Reader<'a> {
    problem: Problem<'a>,
    table: Table<'a>,
    columns: Columns,
    /// For each element that has choices.
    choices: HashMap<usize, Names>,
    /// How many rows each remark is about, and where the first is.
    remarks: BTreeMap<Remark, (usize, String)>,
}

pub(super) fn read(
    node: &Node,
    file: impl Read,
    problem: Problem<'_>,
    given: &mut GivenPoints,
    warnings: &mut Warnings,
) -> Result<(), JobError> {
    let path = node.text()?;
    let about = |message: &dyn std::fmt::Display, help: &str| node.error(format!("{path}: {message}"), help);
    let (table, columns) = columns::open(file, problem).map_err(|cause| {
        let lacks_column = matches!(cause, TableError::NoColumn { .. });
        about(
            &cause,
            if lacks_column {
                "it needs a column for each variable; an array `x` has `x1`, `x2`, …"
            } else {
                ""
            },
        )
    })?;
    let mut reader =
        Reader { problem, table, columns, choices: choice_names(problem.space), remarks: BTreeMap::new() };

    let (mut row, mut count) = (Row::default(), 0);
    while reader.table.read_row(&mut row).map_err(|cause| about(&cause, ""))? {
        count += 1;
        if count > MOST_ROWS {
            return Err(about(&format!("it has more than {MOST_ROWS} rows"), "keep the best of them"));
        }
        if reader.status(&row).starts_with("cheap") {
            reader.remark(Remark::Cheap, &row, "");
            continue;
        }
        if let Some(name) = reader.columns.lacking.as_ref().filter(|_| reader.has_results(&row)) {
            let help =
                "its results cannot be used without it; to simulate its points again, remove their results";
            return Err(about(&reader.table.lacks(name), help));
        }
        match reader.add(&row, given) {
            Err(_) if count == 1 && row.looks_like_units() => {}
            Err(_) if row.looks_like_total() => {
                return Err(about(&format!("line {} is a row of totals", row.line()), "remove it"));
            }
            added => added.map_err(|cause| about(&cause, ""))?,
        }
    }

    if count == 0 {
        warnings.add(about(&"it has no rows", "the search starts from nothing"));
    } else if let Some(name) = reader.columns.lacking.as_ref().filter(|_| reader.has_spare_columns()) {
        let message = format!("it has no column `{name}`, so all of its points are simulated");
        warnings.add(about(&message, "if it has results, head each with its output's name"));
    }
    for (remark, (count, first)) in reader.remarks {
        let rows = if count == 1 { "1 row is".to_owned() } else { format!("{count} rows are") };
        warnings.add(about(&format!("{rows} {}", remark.describe()), &first));
    }
    Ok(())
}

fn choice_names(space: &Space) -> HashMap<usize, Names> {
    let text = |choice: &serde_json::Value| {
        choice.as_str().map_or_else(|| choice.to_string(), |text| text.trim().to_owned())
    };
    let names = space.elements().iter().enumerate().filter_map(|(index, element)| match &element.domain {
        Domain::Choice { choices } => Some((index, Names::new(choices.iter().map(text)))),
        _ => None,
    });
    names.collect()
}

impl Reader<'_> {
    fn add(&mut self, row: &Row, given: &mut GivenPoints) -> Result<(), TableError> {
        let Problem { space, scorer, .. } = self.problem;
        let Some(point) = self.point(row)? else { return Ok(()) };
        match self.outputs(row)? {
            None if !space.is_on_steps(&point) => self.remark(Remark::BetweenSteps, row, ""),
            None => match space.settle(&point) {
                point if scorer.precheck(&point) > 0.0 => self.remark(Remark::Inadmissible, row, ""),
                point => drop(given.add(point, None)),
            },
            Some(outputs) if scorer.score(&point, &outputs).is_err() => {
                self.remark(Remark::Unscorable, row, "")
            }
            outputs => {
                if !space.includes(&point) {
                    self.remark(Remark::Excluded, row, "");
                }
                if !given.add(point, outputs) {
                    self.remark(Remark::Conflicting, row, "");
                }
            }
        }
        Ok(())
    }

    /// `None` if it is out of bounds.
    fn point(&mut self, row: &Row) -> Result<Option<Point>, TableError> {
        let space = self.problem.space;
        let mut point = space.lowest();
        let mut unreadable = HashMap::new();
        for (index, element) in space.elements().iter().enumerate() {
            let Some(column) = self.columns.elements[index] else { continue };
            if !element.varies() && row.cell(column).is_empty() {
                continue;
            }
            let value = match &element.domain {
                Domain::Choice { choices } => self.choice(row, column, index, choices),
                domain => self.table.number(row, column).map(|value| Some(onto_bound(value, domain))),
            };
            let value = value.map_err(|cause| unreadable.insert(index, cause)).ok().flatten();
            let value = value.map(|value| element.on_step(value).unwrap_or(value) + 0.0);
            point.0[index] = value.filter(|&value| element.domain.contains(value)).unwrap_or(f64::NAN);
        }
        // The cell of a resting variable may hold anything.
        space.rest(&mut point.0);
        let lacking = || (0..point.0.len()).filter(|&index| point.0[index].is_nan());
        if let Some(cause) = lacking().find_map(|index| unreadable.remove(&index)) {
            return Err(cause);
        }
        if let Some((index, column)) =
            lacking().find_map(|index| Some((index, self.columns.elements[index]?)))
        {
            let detail = format!(", where `{}` is {}", space.elements()[index].name, row.cell(column).text());
            self.remark(Remark::OutOfBounds, row, &detail);
            return Ok(None);
        }
        Ok(Some(space.with_ties(point.0)))
    }

    fn choice(
        &self,
        row: &Row,
        column: usize,
        element: usize,
        choices: &[serde_json::Value],
    ) -> Result<Option<f64>, TableError> {
        if let Some(index) = self.choices[&element].find(row.cell(column)) {
            return Ok(Some(index as f64));
        }
        match self.table.number(row, column) {
            Ok(number) => Ok(choices
                .iter()
                .position(|choice| choice.as_f64() == Some(number))
                .map(|index| index as f64)),
            Err(TableError::NotANumber { .. }) if !row.looks_like_units() => Ok(None),
            Err(cause) => Err(cause),
        }
    }

    /// `None` if the row has yet to be simulated.
    fn outputs(&mut self, row: &Row) -> Result<Option<Outputs>, TableError> {
        if self.status(row) == "failed" {
            self.remark(Remark::Failed, row, "");
        }
        if !self.has_results(row) {
            return Ok(None);
        }
        if self.columns.needed.iter().any(|&(_, column)| row.cell(column).is_missing()) {
            self.remark(Remark::Incomplete, row, "");
            return Ok(None);
        }
        let mut outputs = Vec::new();
        for (name, column) in &self.columns.needed {
            outputs.push((*column, name.clone(), self.table.number(row, *column)?));
        }
        for (name, column) in &self.columns.others {
            outputs.extend(self.table.number(row, *column).ok().map(|value| (*column, name.clone(), value)));
        }
        outputs.sort_by_key(|&(column, ..)| column);
        Ok(Some(outputs.into_iter().map(|(_, name, value)| (name, value)).collect()))
    }

    fn status(&self, row: &Row) -> String {
        self.columns.status.map_or_else(String::new, |column| row.cell(column).text().to_lowercase())
    }

    fn has_results(&self, row: &Row) -> bool {
        let mut results = self.columns.needed.iter().map(|&(_, column)| column).chain(self.columns.objective);
        // An export has none for a pending point, so any that its row has were filled in.
        self.status(row) != "failed" && results.any(|column| !row.cell(column).is_empty())
    }

    /// Whether some column is neither a variable nor a result.
    fn has_spare_columns(&self) -> bool {
        let headed = self.table.header().cells().filter(|cell| !cell.is_empty()).count();
        let used = self.columns.elements.iter().flatten().count() + self.columns.needed.len();
        self.columns.objective.is_none() && headed > used
    }

    fn remark(&mut self, remark: Remark, row: &Row, detail: &str) {
        self.remarks.entry(remark).or_insert_with(|| (0, format!("see line {}{detail}", row.line()))).0 += 1;
    }
}

/// A spreadsheet keeps 15 digits, which can put a value on a bound just outside it.
fn onto_bound(value: f64, domain: &Domain) -> f64 {
    let (min, max) = domain.bounds();
    let nearest = value.max(min).min(max);
    if (value - nearest).abs() <= 1e-14 * nearest.abs() { nearest } else { value }
}
