//! A table whose keys are known in advance.

use indexmap::IndexMap;

use super::Node;
use crate::spec::{JobError, keys};
use crate::suggest;

#[derive(Clone, Copy)]
pub(in crate::spec) struct Section<'a> {
    entries: Option<&'a IndexMap<String, Node>>,
    known: &'static [&'static str],
}

impl<'a> Section<'a> {
    /// Refuses any key that is not `known`. A table that is absent has no keys.
    pub(in crate::spec) fn open(
        node: Option<&'a Node>,
        known: &'static [&'static str],
    ) -> Result<Self, JobError> {
        let entries = node.map(Node::table).transpose()?;
        match entries.into_iter().flatten().find(|(name, _)| !known.contains(&name.as_str())) {
            Some((name, node)) => {
                Err(node.key.error(format!("unknown key `{}`", node.path), advice(name, known)))
            }
            None => Ok(Self { entries, known }),
        }
    }

    pub(in crate::spec) fn get(&self, key: &str) -> Option<&'a Node> {
        debug_assert!(self.known.contains(&key), "`{key}` is not in its list of keys");
        self.entries?.get(key)
    }

    /// The key's value, if it is there.
    pub(in crate::spec) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T, JobError>,
    ) -> Result<Option<T>, JobError> {
        self.get(key).map(read).transpose()
    }

    /// The items of a list that may be absent.
    pub(in crate::spec) fn items(&self, key: &str) -> Result<&'a [Node], JobError> {
        Ok(self.read(key, Node::list)?.unwrap_or_default())
    }

    /// The entries of a table that may be absent.
    pub(in crate::spec) fn entries(
        &self,
        key: &str,
    ) -> Result<impl Iterator<Item = (&'a String, &'a Node)> + use<'a>, JobError> {
        Ok(self.read(key, Node::table)?.into_iter().flatten())
    }

    /// Refuses keys that have no meaning beside the others.
    pub(in crate::spec) fn refuse(&self, keys: &[&str], reason: &str) -> Result<(), JobError> {
        match keys.iter().find_map(|key| self.get(key)) {
            Some(node) => Err(node.key.error(format!("`{}` {reason}", node.path), "remove it")),
            None => Ok(()),
        }
    }

    /// The one of `keys` that is there, if any is.
    pub(in crate::spec) fn one_of(
        &self,
        keys: &[&'static str],
    ) -> Result<Option<(&'static str, &'a Node)>, JobError> {
        let mut present = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (present.next(), present.next()) {
            (Some((first, _)), Some((second, node))) => Err(node
                .key
                .error(format!("`{first}` and `{second}` exclude each other"), "keep one of them")),
            (found, _) => Ok(found),
        }
    }
}

fn advice(name: &str, known: &[&str]) -> String {
    let lower = name.to_lowercase();
    let synonym =
        keys::SYNONYMS.iter().find(|(key, others)| known.contains(key) && others.contains(&lower.as_str()));
    if let Some((key, _)) = synonym {
        return format!("did you mean `{key}`?");
    }
    let help = suggest::help(name, known.iter().copied());
    let is_close = suggest::closest(name, known.iter().copied()).is_some();
    match keys::HOMES.iter().find(|(keys, _)| keys.contains(&name)) {
        Some((_, home)) if is_close => format!("{help}\n`{name}` itself belongs {home}"),
        Some((_, home)) => format!("`{name}` belongs {home}"),
        None if is_close => help,
        None if known == keys::SEARCH => format!("{help}\na strategy's settings go in [search.options]"),
        None if known == keys::SIMULATION => {
            format!("{help}\na built-in's settings go in [simulation.options]")
        }
        None if known == keys::CHEAP_SIMULATION => {
            format!("{help}\na built-in's settings go in [cheap_simulation.options]")
        }
        None => help,
    }
}
