//! Evaluations as rows that a spreadsheet opens safely and `start_from` reads back.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::io;

use orebody_formats::table::spreadsheet_text;
use orebody_master::NamedPoint;
use orebody_proto::v1::{Evaluation, EvaluationPage};
use serde_json::{Value, json};

use super::timestamp;

const LEADING: [&str; 5] = ["id", "round", "status", "objective", "feasible"];
const TRAILING: [&str; 5] = ["attempts", "worker", "started", "seconds", "error"];

pub(crate) struct Columns {
    pub header: Vec<String>,
    outputs: Vec<String>,
}

impl Columns {
    pub(crate) fn new(first_page: &EvaluationPage) -> Self {
        let is_the_objective =
            |name: &&String| *name == "objective" && first_page.objective_output.as_ref() == Some(name);
        let outputs: Vec<String> =
            first_page.output_names.iter().filter(|name| !is_the_objective(name)).cloned().collect();
        let mut taken: HashSet<String> =
            LEADING.iter().chain(&TRAILING).map(|&name| name.to_owned()).collect();
        let mut header = LEADING.map(str::to_owned).to_vec();
        for (kind, names) in [("variable", &first_page.variable_names), ("output", &outputs)] {
            for name in names {
                header.push(if taken.insert(name.clone()) { text(name) } else { format!("{kind}.{name}") });
            }
        }
        header.extend(TRAILING.map(str::to_owned));
        Self { header, outputs }
    }

    pub(crate) fn row(&self, evaluation: &Evaluation) -> io::Result<Vec<u8>> {
        let Evaluation {
            id,
            round,
            status,
            objective,
            feasible,
            attempts,
            worker,
            started,
            seconds,
            error,
            ..
        } = evaluation;
        // The mark is in a column that every export has, so it survives when two are pasted together.
        let status = if evaluation.cheap { format!("cheap-{status}") } else { status.clone() };
        let mut values: Vec<Value> =
            vec![json!(id), json!(round), json!(status), json!(objective), json!(feasible)];
        values.extend(NamedPoint::of(evaluation).values().cloned());
        let mut row = csv::Writer::from_writer(Vec::new());
        values.iter().try_for_each(|value| row.write_field(cell(value)))?;
        let mut digits = Vec::new();
        for value in self.output_values(evaluation) {
            digits.clear();
            value.map_or(Ok(()), |value| serde_json::to_writer(&mut digits, &value))?;
            row.write_field(&digits)?;
        }
        let trailing =
            [json!(attempts), json!(worker), json!(started.map(timestamp)), json!(seconds), json!(error)];
        row.write_record(trailing.iter().map(cell))?;
        row.into_inner().map_err(csv::IntoInnerError::into_error)
    }

    /// One for each column. Outputs nearly always come in the columns' order, and are then not looked up.
    fn output_values(&self, evaluation: &Evaluation) -> impl Iterator<Item = Option<f64>> {
        let (outputs, places, mut next) = (&evaluation.outputs, OnceCell::<HashMap<&str, usize>>::new(), 0);
        self.outputs.iter().map(move |name| {
            // The objective may stand among them, and has no column here.
            let nearby = (next..outputs.len().min(next + 2)).find(|&place| outputs[place].name == *name);
            let index = || outputs.iter().map(|output| &*output.name).zip(0..).collect();
            let place = nearby.or_else(|| places.get_or_init(index).get(&**name).copied())?;
            next = place + 1;
            Some(outputs[place].value)
        })
    }
}

pub(crate) fn text(text: &str) -> String {
    spreadsheet_text(text).into_owned()
}

pub(crate) fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(string) => text(string),
        other => other.to_string(),
    }
}
