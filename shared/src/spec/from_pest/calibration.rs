//! Observations and prior information, as a table of observations and priors.

use std::fmt::Write;

use orebody_formats::pest::control::Case;
use orebody_formats::table::spreadsheet_text;

use super::{Draft, quoted};
use crate::spec::Side;

struct Row<'a> {
    name: String,
    value: f64,
    weight: f64,
    group: &'a str,
    /// What the output should be greater than, and less than.
    bounds: [Option<f64>; 2],
}

/// PEST++ tells an inequality by how its group's name starts.
pub(super) fn side_of(group: &str) -> Side {
    let starts = |prefixes: [&str; 3]| prefixes.iter().any(|prefix| group.starts_with(prefix));
    match (starts(["l_", "less", ">@"]), starts(["g_", "greater", "<@"])) {
        (true, _) => Side::LessThan,
        (_, true) => Side::GreaterThan,
        _ => Side::Both,
    }
}

impl<'a> Draft<'a> {
    /// Returns the table of observations.
    pub(super) fn calibration(&mut self) -> String {
        let case = self.case;
        let factor = self.regularization_factor(case);
        let weighted =
            |weight: f64, group: &str| weight.abs() * if group.starts_with("regul") { factor } else { 1.0 };
        let mut rows = Vec::new();
        for (it, &bounds) in case.control.observations.iter().zip(&case.bounds) {
            let name = self.names.output(&it.name);
            rows.push(self.row(name, it.value, weighted(it.weight, &it.group), &it.group, bounds));
        }
        if rows.iter().all(|row| row.weight == 0.0 || side_of(row.group) != Side::Both) {
            self.notes
                .add("no observation is fitted from both sides; for PESTPP-OPT, add ++opt_direction(min)");
        }
        for it in case.equations.iter().filter(|equation| equation.weight != 0.0) {
            let weight = weighted(it.weight, &it.group);
            if let (&[term], Side::Both) = (&it.terms[..], side_of(&it.group))
                && self.parameters.add_prior(term, it.value, weight)
            {
                continue;
            }
            let name = self.names.fresh(&it.name);
            let formula =
                self.linear(&name, it.terms.iter().map(|term| (term.factor, term.parameter, term.log)));
            self.derive(&name, &quoted(&formula));
            rows.push(self.row(name, it.value, weight, &it.group, [None; 2]));
        }
        table(&rows)
    }

    fn row(
        &mut self,
        name: String,
        value: f64,
        weight: f64,
        group: &'a str,
        bounds: [Option<f64>; 2],
    ) -> Row<'a> {
        let bounds = match side_of(group) {
            Side::Both => return Row { name, value, weight, group, bounds },
            Side::GreaterThan => [Some(value), None],
            Side::LessThan => [None, Some(value)],
        };
        self.notes.about(group, "groups whose names make them one-sided, as in PEST++");
        Row { name, value, weight, group, bounds }
    }

    fn regularization_factor(&mut self, case: &Case) -> f64 {
        if !case.control.mode.as_ref().is_some_and(|mode| mode.starts_with("regul")) {
            return 1.0;
        }
        let factor = case.regularization_weight.unwrap_or(1.0);
        self.notes.add(format!(
            "the search for a weight of regularization that meets PHIMLIM: it stays at WFINIT, {factor:?}"
        ));
        factor
    }
}

fn table(rows: &[Row<'_>]) -> String {
    let cell = |text: &str| match spreadsheet_text(text) {
        text if text.contains([',', '"', ';']) => format!("\"{}\"", text.replace('"', "\"\"")),
        text => text.into_owned(),
    };
    let has_bounds = rows.iter().any(|row| row.bounds != [None; 2]);
    let mut table =
        format!("name,value,weight,group{}\n", if has_bounds { ",greater_than,less_than" } else { "" });
    for Row { name, value, weight, group, bounds } in rows {
        let _ = write!(table, "{},{value:?},{weight:?},{}", cell(name), cell(group));
        for bound in bounds.iter().filter(|_| has_bounds) {
            table += &bound.map_or(",".to_owned(), |bound| format!(",{bound:?}"));
        }
        table.push('\n');
    }
    table
}
