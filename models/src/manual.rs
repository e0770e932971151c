//! What `orebody model` tells a person.

use orebody_shared::outcome::Outputs;
use orebody_shared::variable::{Domain, Variable};
use serde_json::{Value, json};

use crate::BUILTINS;
use crate::model::{Builtin, Model};
use crate::options::{Declared, short, written};
use crate::values::length;

pub(crate) fn list() -> String {
    let rows = BUILTINS.iter().map(|builtin| [builtin.name().to_owned(), builtin.summary().to_owned()]);
    format!("Built-in simulations:\n{}\nSee one's variables and options: orebody model NAME\n", table(rows))
}

pub(crate) fn list_json() -> Value {
    BUILTINS.iter().map(|builtin| json!({ "name": builtin.name(), "summary": builtin.summary() })).collect()
}

pub(crate) fn page(builtin: &dyn Builtin, model: &dyn Model, options: &[Declared]) -> String {
    let name = builtin.name();
    let variables = model.variables();
    let example: Vec<String> = variables.iter().map(|variable| format!("{}=1", variable.name)).collect();
    let option = |option: &Declared| {
        [format!("{} = {}", option.name, written(&option.value)), option.about.to_owned()]
    };
    let sections = [
        format!("{name}: {}\n", builtin.summary()),
        format!("Variables:\n{}", table(variables.iter().map(variable_row))),
        format!("Outputs:\n  {}\n", abridged(&model.outputs())),
        model.notes().iter().map(|note| format!("{note}\n")).collect(),
        format!("Options:\n{}", table(options.iter().map(option))),
        format!(
            "Evaluate a point:  orebody model {name} {}\n\
             Optimize it:       write builtin = \"{name}\" under [simulation] in a job file\n",
            example.join(" ")
        ),
    ];
    sections.join("\n")
}

pub(crate) fn page_json(builtin: &dyn Builtin, model: &dyn Model, options: &[Declared]) -> Value {
    json!({
        "name": builtin.name(),
        "summary": builtin.summary(),
        "variables": model.variables(),
        "outputs": model.outputs(),
        "options": options,
    })
}

/// A lone output is printed as a bare number, which the `plain` protocol takes as the objective.
pub(crate) fn results(outputs: &Outputs) -> String {
    if outputs.len() == 1 {
        return format!("{}\n", short(outputs[0]));
    }
    let width = outputs.keys().map(String::len).max().unwrap_or(0);
    outputs.iter().map(|(name, value)| format!("{name:width$}  {value:>12.4}\n")).collect()
}

fn variable_row(variable: &Variable) -> [String; 2] {
    let range = match &variable.domain {
        Domain::Real { min, max, .. } => format!("from {} to {}", short(*min), short(*max)),
        Domain::Integer { min, max, .. } => format!("from {min} to {max}"),
        Domain::Choice { choices } => format!("of {}", written(&choices.as_slice().into())),
    };
    let count = length(variable);
    [variable.name.clone(), format!("{count} value{} {range}", if count == 1 { "" } else { "s" })]
}

fn abridged(names: &[String]) -> String {
    const SHOWN: usize = 7;
    match names.last() {
        Some(last) if names.len() > SHOWN + 1 => format!("{}, …, {last}", names[..SHOWN].join(", ")),
        _ => names.join(", "),
    }
}

/// Two columns. A long first cell gets a line of its own.
fn table(rows: impl Iterator<Item = [String; 2]>) -> String {
    const WIDEST: usize = 32;
    let rows: Vec<[String; 2]> = rows.collect();
    let width = rows.iter().map(|[left, _]| left.len()).filter(|&width| width <= WIDEST).max().unwrap_or(0);
    let line = |[left, right]: &[String; 2]| {
        if left.len() > width {
            format!("  {left}\n  {:width$}  {right}\n", "")
        } else {
            format!("  {left:width$}  {right}\n")
        }
    };
    rows.iter().map(line).collect()
}
