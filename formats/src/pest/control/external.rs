//! The tables that PEST++ can keep outside a control file.

use std::io::Read;

use crate::table::{Row, Table, TableError};

/// The headings of each item in an external table, in the order of a section's line. Some have a default.
pub(super) type Columns = &'static [([&'static str; 2], Option<&'static str>)];

pub(super) const PARAMETER_COLUMNS: Columns = &[
    (["parnme", "name"], None),
    (["partrans", "transform"], None),
    (["parchglim", "change_limit"], Some("factor")),
    (["parval1", "value"], None),
    (["parlbnd", "lower_bound"], None),
    (["parubnd", "upper_bound"], None),
    (["pargp", "group"], Some("")),
    (["scale", "scale"], Some("1")),
    (["offset", "offset"], Some("0")),
    (["dercom"; 2], Some("1")),
    (["partied", "partied"], Some("")),
];
pub(super) const OBSERVATION_COLUMNS: Columns = &[
    (["obsnme", "name"], None),
    (["obsval", "value"], None),
    (["weight"; 2], None),
    (["obgnme", "group"], Some("")),
    (["greater_than"; 2], Some("")),
    (["less_than"; 2], Some("")),
];
pub(super) const EQUATION_COLUMNS: Columns = &[
    (["pilbl", "name"], None),
    (["equation"; 2], None),
    (["weight"; 2], None),
    (["obgnme", "group"], Some("")),
];
pub(super) const FILE_COLUMNS: Columns = &[(["pest_file"; 2], None), (["model_file"; 2], None)];

const NUMERIC: [&str; 7] = ["parval1", "parlbnd", "parubnd", "scale", "offset", "obsval", "weight"];
/// Numbers that a row may go without.
const BOUNDS: [&str; 2] = ["greater_than", "less_than"];

/// An external table's rows, as the items of a section's lines.
pub(super) fn rows(file: impl Read, columns: Columns) -> Result<Vec<Vec<String>>, TableError> {
    let wanted: Vec<&str> = columns.iter().flat_map(|(headings, _)| *headings).collect();
    let mut table = Table::open(file, &wanted)?;
    let mut places = Vec::new();
    for (index, (headings, default)) in columns.iter().enumerate() {
        let place = table.column(2 * index).or(table.column(2 * index + 1));
        if place.is_none() && default.is_none() {
            return Err(table.lacks(headings[0]));
        }
        places.push(place);
    }
    let (mut row, mut rows) = (Row::default(), Vec::new());
    while table.read_row(&mut row)? {
        let item = |(place, (headings, default)): (&Option<usize>, &([&str; 2], Option<&str>))| match (
            *place, default,
        ) {
            (Some(place), _) if BOUNDS.contains(&headings[0]) => match row.cell(place).is_missing() {
                true => Ok(String::new()),
                false => table.number(&row, place).map(|number| format!("{number:e}")),
            },
            (Some(place), _)
                if NUMERIC.contains(&headings[0]) && (default.is_none() || !row.cell(place).is_empty()) =>
            {
                table.number(&row, place).map(|number| format!("{number:e}"))
            }
            (Some(place), _) if !row.cell(place).is_empty() => Ok(row.cell(place).text().into_owned()),
            _ => Ok(default.unwrap_or_default().to_owned()),
        };
        rows.push(places.iter().zip(columns).map(item).collect::<Result<_, _>>()?);
    }
    Ok(rows)
}
