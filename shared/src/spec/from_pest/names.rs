//! PEST keeps parameters and observations apart and ignores case. A job has one set of names, with case.

use std::collections::{HashMap, HashSet};

use orebody_formats::pest::control::Control;
use orebody_formats::pest::instructions::Instructions;

use crate::scoring::in_expression;
use crate::spec::limits::LARGEST_TEMPLATE;
use crate::spec::{JobFiles, keys};

pub(super) struct Names {
    /// In lower case.
    taken: HashSet<String>,
    /// How the instruction files spell the observations that share a parameter's name.
    shared: HashMap<String, String>,
}

impl Names {
    pub(super) fn new(control: &Control, files: &dyn JobFiles) -> Self {
        let mut taken: HashSet<String> = control.parameters.iter().map(|it| it.name.to_lowercase()).collect();
        let mut shared = HashMap::new();
        for observation in &control.observations {
            if !taken.insert(observation.name.to_lowercase()) {
                shared.insert(observation.name.to_lowercase(), observation.name.clone());
            }
        }
        for (path, _) in control.instructions.iter().take(if shared.is_empty() { 0 } else { usize::MAX }) {
            let bytes = super::head(path, LARGEST_TEMPLATE, files).unwrap_or_default();
            for name in Instructions::parse(&bytes).iter().flat_map(Instructions::names) {
                shared.entry(name.to_lowercase()).and_modify(|spelling| spelling.clone_from(name));
            }
        }
        Self { taken, shared }
    }

    /// Templates ignore case, so another case gets round the names that are spoken for.
    pub(super) fn parameter(&self, name: &str) -> String {
        let is_free = |it: &String| !is_reserved(it) && self.shared.get(&name.to_lowercase()) != Some(it);
        [name.to_owned(), name.to_uppercase(), name.to_lowercase()]
            .into_iter()
            .find(is_free)
            .unwrap_or(name.into())
    }

    pub(super) fn output(&self, name: &str) -> String {
        self.shared.get(&name.to_lowercase()).map_or(name, String::as_str).to_owned()
    }

    pub(super) fn output_in_expression(&self, name: &str) -> String {
        if name == "pi" { "PI".to_owned() } else { in_expression(&self.output(name)) }
    }

    /// A name that nothing has yet, as near to `wanted` as can be.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        let (mut name, mut number) = (wanted.to_owned(), 1);
        while is_reserved(&name) || name == "pi" || !self.taken.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}

fn is_reserved(name: &str) -> bool {
    keys::RESERVED_NAMES.iter().any(|(reserved, _)| *reserved == name) || keys::AIMS.contains(&name)
}
