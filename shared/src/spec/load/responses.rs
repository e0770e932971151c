//! `responses`: the names of the values that a Dakota driver or a NOMAD blackbox gives.

use indexmap::IndexSet;
use orebody_formats::nomad::OutputType;

use super::names;
use crate::outcome::DEFAULT_OUTPUT;
use crate::spec::document::{Node, Section, Value};
use crate::spec::{JobError, keys};

/// NOMAD's words that are never a name. Its others, such as `f` and `obj`, are names that people give too.
const RESERVED: [&str; 9] =
    ["OBJ", "PB", "EB", "CSTR", "NOTHING", "EXTRA_O", "BBO_UNDEFINED", "CNT_EVAL", "-"];

/// The keys whose values may name an output.
const USERS: [&str; 4] = ["objective", "objectives", "constraints", "derived"];

/// The names, and the constraints that the words of NOMAD's `BB_OUTPUT_TYPE` imply.
pub(super) fn read(
    items: &[Node],
    is_nomad: bool,
    top: Section<'_>,
) -> Result<(Vec<String>, Vec<String>), JobError> {
    let mut words = Vec::new();
    for item in items {
        let text = item.text()?;
        let own = if is_nomad { text.split_whitespace().collect() } else { vec![text] };
        words.extend(own.into_iter().map(|word| (word, item)));
    }
    let users: Vec<&Node> =
        keys::TOP.iter().filter(|key| USERS.contains(key)).filter_map(|key| top.get(key)).collect();
    let has_objective = words.iter().any(|(word, _)| OutputType::parse(word) == Some(OutputType::Objective));
    let is_name = |word: &str| {
        let is_alone = words.len() == 1 && users.is_empty();
        let is_function = word.eq_ignore_ascii_case("f") && !has_objective;
        !RESERVED.contains(&word)
            && (is_alone || is_function || users.iter().any(|node| mentions(node, word)))
    };

    let (mut names, mut constraints) = (IndexSet::new(), Vec::new());
    for &(word, item) in &words {
        names::check(word, "an output", &item.place)?;
        let name = match OutputType::parse(word).filter(|_| is_nomad && !is_name(word)) {
            Some(OutputType::Objective) => DEFAULT_OUTPUT.to_owned(),
            Some(OutputType::Constraint) => {
                let name = format!("c{}", constraints.len() + 1);
                constraints.push(format!("{name} <= 0"));
                name
            }
            Some(_) if RESERVED.contains(&word) || names.contains(word) => {
                format!("extra{}", names.len() + 1)
            }
            _ => word.to_owned(),
        };
        if !names.insert(name) {
            return Err(item.error(format!("`{word}` names a response twice"), "give each its own name"));
        }
    }
    if names.is_empty() {
        names.insert(DEFAULT_OUTPUT.to_owned());
    }
    Ok((names.into_iter().collect(), constraints))
}

fn mentions(node: &Node, name: &str) -> bool {
    match &node.value {
        Value::Text(text) => {
            let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            words.any(|word| word.eq_ignore_ascii_case(name))
                || text.contains(&format!("{{{name}}}"))
                || text == name
        }
        Value::List(items) => items.iter().any(|item| mentions(item, name)),
        Value::Table(table) => {
            table.iter().any(|(key, value)| key.eq_ignore_ascii_case(name) || mentions(value, name))
        }
        _ => false,
    }
}
