//! `[derived]`: named expressions.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::names;
use crate::scoring::{Expression, Scope, as_element};
use crate::spec::document::{Node, Section, Value};
use crate::spec::limits::MOST_DERIVED;
use crate::spec::{Definition, JobError, keys};

pub(super) struct Derived<'a> {
    pub(super) table: IndexMap<String, Definition>,
    /// Each with its text in the job file.
    pub(super) expressions: Vec<(&'a Node, Expression)>,
}

/// Adds the names to the scope.
pub(super) fn read<'a>(
    top: Section<'a>,
    scope: &mut Scope,
    outputs: Option<&[String]>,
) -> Result<Derived<'a>, JobError> {
    let (mut table, mut nodes) = (IndexMap::new(), Vec::new());
    for (name, node) in top.entries("derived")? {
        check_name(name, node)?;
        if table.len() == MOST_DERIVED {
            let message = format!("the job has more than {MOST_DERIVED} derived names");
            return Err(node.key.error(message, "an expression can work on whole arrays"));
        }
        let text = |node: &Node| match node.value {
            Value::Integer(integer) => Ok(integer.to_string()),
            Value::Real(_) => Ok(format!("{:?}", node.number()?)),
            Value::Text(_) => node.text().map(str::to_owned),
            _ => {
                Err(node.mistyped("an expression or a number", "write it in quotes, like \"30 - min(head)\""))
            }
        };
        let definition = match &node.value {
            Value::List(items) => Definition::Array(items.iter().map(text).collect::<Result<_, _>>()?),
            _ => Definition::Expression(text(node)?),
        };
        table.insert(name.clone(), definition);
        nodes.push(node);
    }
    let node_at = |(name, item): (usize, usize)| -> &'a Node {
        nodes[name].list().ok().and_then(|items| items.get(item)).unwrap_or(nodes[name])
    };
    let expressions = scope.derive(&table).map_err(|(position, error)| {
        let place = if error.at == (0..0) {
            nodes[position.0].key.clone()
        } else {
            node_at(position).within(error.at)
        };
        place.error(error.message, error.help)
    })?;
    if let Some(outputs) = outputs {
        let taken: HashSet<String> = table.keys().cloned().chain(scope.derived_names(outputs)).collect();
        let owner = |name: &str| {
            table
                .get_index_of(name)
                .or_else(|| as_element(name).find_map(|(array, _)| table.get_index_of(array)))
        };
        if let Some((output, position)) =
            outputs.iter().filter(|it| taken.contains(*it)).find_map(|it| Some((it, owner(it)?)))
        {
            let message = format!("`{output}` is both an output and a derived name");
            return Err(nodes[position].key.error(message, "rename one"));
        }
    }
    let expressions = expressions.into_iter().map(|(position, it)| (node_at(position), it)).collect();
    Ok(Derived { table, expressions })
}

fn check_name(name: &str, node: &Node) -> Result<(), JobError> {
    names::check(name, "a derived value", &node.key)?;
    // A key of the file's top that has strayed below the table's heading would quietly lose its meaning.
    if keys::AIMS.contains(&name) {
        let help = format!("`{name}` belongs {}", keys::HOMES[0].1);
        return Err(node.key.error(format!("a derived value cannot be named `{name}`"), help));
    }
    match keys::RESERVED_NAMES.iter().find(|(reserved, _)| *reserved == name) {
        Some((_, reason)) => Err(node
            .key
            .error(format!("a derived value cannot be named `{name}`"), format!("rename it: {reason}"))),
        None => Ok(()),
    }
}
