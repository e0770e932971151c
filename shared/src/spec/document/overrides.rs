//! `--set KEY=VALUE`.

use std::rc::Rc;

use indexmap::IndexMap;
use toml::de::{DeTable, DeValue};

use super::{Node, Origin, Place, Value, child_path};
use crate::spec::JobError;

/// As a value, this takes the key out of the job.
const REMOVAL: &str = "default";

const EXAMPLE: &str = "write it as KEY=VALUE, as in --set search.seed=3";

pub(super) fn apply(root: &mut Node, setting: &str) -> Result<(), JobError> {
    let origin = Rc::new(Origin { file_name: None, text: setting.to_owned() });
    let whole = Place { origin, at: 0..setting.len() };
    let Some((key, value)) = setting.split_once('=') else {
        return Err(whole.error("a --set has no `=`", EXAMPLE));
    };
    let value_start = setting.len() - value.trim_start().len();
    let value = whole.moved_to(value_start..value_start + value.trim().len());
    if value.at.is_empty() {
        return Err(value.error("a --set has no value", format!("give one, or the word {REMOVAL}")));
    }
    let mut names = names(key, &whole).unwrap_or_default();
    let Some((last, last_place)) = names.pop() else {
        return Err(whole.moved_to(0..key.len()).error(format!("`{key}` is not a key"), EXAMPLE));
    };

    let mut parent = root;
    for (name, place) in names {
        let path = child_path(&parent.path, &name);
        let table =
            Node { path, key: place.clone(), place: place.clone(), value: Value::Table(IndexMap::new()) };
        parent = entries(parent, &place)?.entry(name).or_insert(table);
    }
    let path = child_path(&parent.path, &last);
    let entries = entries(parent, &last_place)?;
    if value.written() != REMOVAL {
        entries.insert(last, read_value(&value, path, last_place)?);
    } else if entries.shift_remove(&last).is_none() {
        // Saying nothing would hide a misspelt key.
        let help = crate::suggest::help(&last, entries.keys().map(String::as_str));
        return Err(last_place.error(format!("the job has no `{path}` to take out"), help));
    }
    Ok(())
}

/// The parts of a dotted key, which may be quoted.
fn names(key: &str, whole: &Place) -> Option<Vec<(String, Place)>> {
    if key.contains(['\n', '\r']) {
        return None;
    }
    let line = format!("{key}=0");
    let parsed = DeTable::parse(&line).ok()?;
    let mut table = Some(parsed.get_ref());
    let mut names = Vec::new();
    while let Some((name, value)) = table.and_then(|table| table.iter().next()) {
        names.push((name.get_ref().to_string(), whole.moved_to(name.span())));
        table = value.get_ref().as_table();
    }
    Some(names)
}

fn entries<'a>(parent: &'a mut Node, child: &Place) -> Result<&'a mut IndexMap<String, Node>, JobError> {
    match &mut parent.value {
        Value::Table(entries) => Ok(entries),
        _ => Err(child.error(format!("`{}` has no keys of its own", parent.path), "set it as a whole")),
    }
}

/// A shell takes quotes away, so what is not TOML is text.
fn read_value(place: &Place, path: Rc<str>, key: Place) -> Result<Node, JobError> {
    let written = place.written();
    match DeValue::parse(written) {
        Ok(parsed) => Node::new(&parsed, path, key, place.at.start),
        Err(error) if written.starts_with('[') || (written.starts_with('{') && written.contains(" = ")) => {
            let help =
                "quote it all, so that the shell keeps the quotes inside: --set 'constraints=[\"x <= 1\"]'";
            Err(place.error(format!("the value of `{path}` is not valid TOML: {}", error.message()), help))
        }
        Err(_) => {
            let number = written.parse().ok().filter(|number: &f64| number.is_finite());
            let value = number.map_or_else(|| Value::Text(written.to_owned()), Value::Real);
            Ok(Node { path, key, place: place.clone(), value })
        }
    }
}
