//! Which column of a table of earlier points holds what.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use indexmap::IndexSet;
use orebody_formats::table::{Table, TableError};

use super::Problem;
use crate::outcome::DEFAULT_OUTPUT;
use crate::scoring::as_element;
use crate::spec::Objective;

/// The columns that `orebody export` adds. A variable or output of such a name has a prefix there.
const EXPORT_COLUMNS: [&str; 10] =
    ["id", "round", "status", "objective", "feasible", "attempts", "worker", "started", "seconds", "error"];

pub(super) struct Columns {
    /// For each element. One that is fixed or tied needs none.
    pub(super) elements: Vec<Option<usize>>,
    /// The outputs that a score needs.
    pub(super) needed: Vec<(String, usize)>,
    /// The first of them that the table lacks.
    pub(super) lacking: Option<String>,
    /// Other outputs, which are kept where they have a value.
    pub(super) others: Vec<(String, usize)>,
    pub(super) status: Option<usize>,
    pub(super) objective: Option<usize>,
}

pub(super) fn open<'a>(
    reader: impl Read + 'a,
    problem: Problem<'_>,
) -> Result<(Table<'a>, Columns), TableError> {
    let elements = problem.space.elements();
    let needed: IndexSet<&str> = problem.scorer.needed_outputs().collect();
    let needed_in_lower_case: HashSet<String> = needed.iter().map(|name| name.to_lowercase()).collect();
    let declared = problem.outputs.into_iter().flatten().map(String::as_str);
    let others: Vec<&str> =
        declared.filter(|name| !needed_in_lower_case.contains(&name.to_lowercase())).collect();

    let variables = elements.iter().map(|element| ("variable", element.name.as_str()));
    let named: Vec<_> = variables.chain(needed.iter().chain(&others).map(|&name| ("output", name))).collect();
    let bare = named.iter().map(|&(_, name)| name).chain(EXPORT_COLUMNS).map(str::to_owned);
    let wanted: IndexSet<String> =
        bare.chain(named.iter().map(|(kind, name)| format!("{kind}.{name}"))).collect();
    let table = Table::open(reader, &wanted.iter().collect::<Vec<_>>())?;

    let headed = |name: &str| table.column(wanted.get_index_of(name)?);
    let is_export = ["id", "status", "objective", "feasible"].into_iter().all(|name| headed(name).is_some());
    let column = |kind: &str, name: &str| {
        let is_taken = is_export && EXPORT_COLUMNS.contains(&name) && name != DEFAULT_OUTPUT;
        headed(&format!("{kind}.{name}")).or(headed(name).filter(|_| !is_taken))
    };
    let mut columns = Columns {
        elements: elements.iter().map(|element| column("variable", &element.name)).collect(),
        needed: Vec::new(),
        lacking: None,
        others: others.iter().filter_map(|&name| Some((name.to_owned(), column("output", name)?))).collect(),
        status: headed("status").filter(|_| is_export || named.iter().all(|&(_, name)| name != "status")),
        objective: headed("objective"),
    };
    if let Some((element, _)) =
        elements.iter().zip(&columns.elements).find(|(element, column)| element.varies() && column.is_none())
    {
        return Err(table.lacks(&element.name));
    }
    let arrays = arrays(&table, &needed_in_lower_case);
    for &name in &needed {
        // An export's objective may be another job's, but a table of one's own has no other to mean.
        let is_objective = !is_export
            && problem.job.objectives.is_empty()
            && matches!(&problem.job.objective, Objective::Expression(text) if text.trim() == name);
        match column("output", name).or(columns.objective.filter(|_| is_objective)) {
            Some(column) => columns.needed.push((name.to_owned(), column)),
            None if let Some(elements) = arrays.get(&name.to_lowercase()) => {
                columns
                    .needed
                    .extend(elements.iter().map(|&(index, column)| (format!("{name}{}", index + 1), column)));
            }
            None => columns.lacking = columns.lacking.or_else(|| Some(name.to_owned())),
        }
    }
    if is_export && problem.outputs.is_none() {
        columns.others = remaining_outputs(&table, &columns);
        // Derived values are worked out afresh, so they are not kept as outputs.
        let names: Vec<String> =
            columns.needed.iter().chain(&columns.others).map(|it| it.0.clone()).collect();
        let derived: HashSet<String> = problem.scorer.derived_names(&names).into_iter().collect();
        columns.others.retain(|(name, _)| !derived.contains(name));
    }
    Ok((table, columns))
}

/// For each of the names that heads columns as `name1`, `name2`, …: each element's index and column.
fn arrays(table: &Table<'_>, names: &HashSet<String>) -> HashMap<String, Vec<(usize, usize)>> {
    let mut arrays: HashMap<String, Vec<_>> = HashMap::new();
    for (column, cell) in table.header().cells().enumerate() {
        let heading = cell.text().to_lowercase();
        for (array, index) in as_element(heading.strip_prefix("output.").unwrap_or(&heading)) {
            if names.contains(array) {
                arrays.entry(array.to_owned()).or_default().push((index, column));
            }
        }
    }
    arrays.retain(|_, elements| elements.iter().any(|&(index, _)| index == 0));
    arrays
}

/// An export has its outputs between its variables and `attempts`.
fn remaining_outputs(table: &Table<'_>, columns: &Columns) -> Vec<(String, usize)> {
    let Some(last_variable) = columns.elements.iter().flatten().max() else { return Vec::new() };
    let taken: HashSet<usize> = columns.needed.iter().map(|&(_, column)| column).collect();
    let headings = table.header().cells().map(|cell| cell.text()).enumerate().skip(last_variable + 1);
    let outputs =
        headings.take_while(|(_, heading)| !EXPORT_COLUMNS.contains(&heading.to_lowercase().as_str()));
    let named = |(column, heading): (usize, std::borrow::Cow<'_, str>)| {
        (heading.strip_prefix("output.").unwrap_or(&heading).to_owned(), column)
    };
    outputs.filter(|(column, heading)| !taken.contains(column) && !heading.is_empty()).map(named).collect()
}
