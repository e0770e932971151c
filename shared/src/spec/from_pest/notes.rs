//! What a conversion leaves out or changes, in a line for each kind.

use indexmap::{IndexMap, IndexSet};
use orebody_formats::pest::control::Case;
use orebody_formats::text::excerpt;

use super::optimization;

const MOST_NAMED: usize = 6;

/// Sections that are carried over, or hold only settings of PEST's search.
const ACCOUNTED_FOR: [&str; 5] = [
    "prior information",
    "parameter groups",
    "singular value decomposition",
    "regularization",
    "regularisation",
];

/// Each kind of note, with the names that it concerns.
#[derive(Default)]
pub(super) struct Notes(IndexMap<String, IndexSet<String>>);

impl Notes {
    pub(super) fn add(&mut self, note: impl Into<String>) {
        self.0.entry(note.into()).or_default();
    }

    pub(super) fn about(&mut self, name: &str, note: &str) {
        self.0.entry(note.to_owned()).or_default().insert(name.to_owned());
    }

    pub(super) fn add_unused_parts(&mut self, case: &Case) {
        let control = &case.control;
        if case.has_derivative_commands {
            self.add(
                "DERCOM: every command is run for every point, so remove any that only serves derivatives",
            );
        }
        let is_carried = |mode: &&String| *mode == "estimation" || mode.starts_with("regul");
        if let Some(mode) = control.mode.as_ref().filter(|mode| !is_carried(mode)) {
            self.add(format!(
                "the mode `{}`: every observation counts with its written weight",
                excerpt(mode)
            ));
        }
        for group in &control.correlated_groups {
            self.about(group, "covariance matrices, so that the written weights count in the groups");
        }
        for name in case.words(&["forecasts", "predictions"]) {
            self.about(&name, "`forecasts`, which are exported like any other output");
        }
        self.add("the settings of PEST's search: change limits, derivatives and stopping rules");
        for section in &control.other_sections {
            if !ACCOUNTED_FOR.contains(&section.trim_end_matches(" external")) {
                self.about(section, "the sections");
            }
        }
        let is_named =
            |key: &str| optimization::CARRIED.contains(&key) || matches!(key, "forecasts" | "predictions");
        for (key, _) in case.settings.iter().filter(|(key, _)| !is_named(key)) {
            self.about(key, "the PEST++ options");
        }
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let line = |(note, names): (&String, &IndexSet<String>)| {
            let named =
                names.iter().take(MOST_NAMED).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
            let line = match names.len() {
                0 => note.clone(),
                1..=MOST_NAMED => format!("{note}: {named}"),
                count => format!("{note}: {named} and {} more", count - MOST_NAMED),
            };
            line.replace(char::is_control, " ")
        };
        self.0.iter().map(line).collect()
    }
}
