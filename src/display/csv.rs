//! Evaluations as rows that a spreadsheet opens safely and `start_from` reads back.

use std::collections::{HashMap, HashSet};

use orebody_formats::table::spreadsheet_text;
use orebody_master::NamedPoint;
use orebody_proto::v1::{Evaluation, EvaluationPage};
use serde_json::{Value, json};

use super::timestamp;

const LEADING: [&str; 5] = ["id", "round", "status", "objective", "feasible"];
const TRAILING: [&str; 5] = ["attempts", "worker", "started", "seconds", "error"];

pub struct Columns {
    pub header: Vec<String>,
    outputs: Vec<String>,
}

impl Columns {
    pub fn new(first_page: &EvaluationPage) -> Self {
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

    pub fn row(&self, evaluation: &Evaluation) -> Vec<String> {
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
        let outputs: HashMap<&str, f64> =
            evaluation.outputs.iter().map(|output| (&*output.name, output.value)).collect();
        values.extend(self.outputs.iter().map(|name| outputs.get(&**name).copied().into()));
        values.extend([
            json!(attempts),
            json!(worker),
            json!(started.map(timestamp)),
            json!(seconds),
            json!(error),
        ]);
        values.iter().map(cell).collect()
    }
}

pub fn text(text: &str) -> String {
    spreadsheet_text(text).into_owned()
}

pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(string) => text(string),
        other => other.to_string(),
    }
}
