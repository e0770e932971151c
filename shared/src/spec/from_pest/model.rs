//! The model's commands and files, as `[simulation]`.

use std::collections::HashSet;

use orebody_formats::pest::control::Control;
use orebody_formats::text::decode;

use super::notes::Notes;
use super::{head, long_list, quoted};
use crate::spec::JobFiles;
use crate::spec::files::{normalize, starts_itself};

/// What only PEST and PEST++ write beside a control file, under its name.
const PESTS_ALONE: [&str; 14] =
    ["pst", "bpa", "rei", "rsd", "jco", "jcb", "jst", "seo", "rmr", "rmf", "rns", "iobj", "ipar", "isen"];

/// Extensions that models use too, each with words that PEST's file has near its start.
const SHARED: [(&str, &str); 6] = [
    ("rec", "pest"),
    ("log", "pest"),
    ("par", "single point"),
    ("par", "double point"),
    ("res", "measured modelled"),
    ("sen", "parameter sensitivities"),
];

/// `table` is the name of the table of observations.
pub(super) fn simulation(
    control: &Control,
    stem: &str,
    table: &str,
    files: &dyn JobFiles,
    notes: &mut Notes,
) -> String {
    let steps: Vec<String> = control.commands.iter().map(|line| step(line, files, notes)).collect();
    let command = match &steps[..] {
        [only] => format!("command = {only}"),
        _ => format!("commands = {}", long_list(steps)),
    };
    let (templates, instructions) = (pairs(&control.templates, notes), pairs(&control.instructions, notes));

    // PEST runs a model among all that its folder holds.
    let named = control.templates.iter().chain(&control.instructions);
    let handled: HashSet<String> =
        named.flat_map(|(ours, models)| [normalize(ours), normalize(models)]).collect();
    let mut needed = files.names_in("");
    needed.retain(|name| {
        !name.starts_with('.') && name != "job.toml" && name != table && !handled.contains(name)
    });
    let own = needed.extract_if(.., |name| is_from_pest(name, stem, files));
    for name in own.filter(|name| !name.to_lowercase().ends_with(".pst")) {
        notes.about(&name, "PEST's own files");
    }
    format!(
        "[simulation]\n{command}\n\
         # Each evaluation gets a copy of these. Remove what the model does not read.\n\
         files = {}\n\n\
         [simulation.templates]\n{templates}\n\
         [simulation.instructions]\n{instructions}",
        long_list(needed.iter().map(|name| quoted(name)))
    )
}

/// PEST hands a command to the system's shell.
fn step(line: &str, files: &dyn JobFiles, notes: &mut Notes) -> String {
    let whole =
        line.strip_prefix('"').and_then(|line| line.strip_suffix('"')).filter(|line| !line.contains('"'));
    let line = with_slashes(whole.unwrap_or(line).trim(), files);
    let program = line.split_whitespace().next().unwrap_or_default();
    if [".bat", ".cmd", ".exe"].iter().any(|extension| program.to_lowercase().ends_with(extension)) {
        notes.about(
            program,
            "programs that seem to be for Windows, and need their counterparts for the workers",
        );
    }
    let start = head(program, 4, files).ok().filter(|_| !program.starts_with('/'));
    let prefix = match start.map(|start| starts_itself(&start)) {
        Some(false) => "sh ",
        Some(true) if !program.contains('/') => "./",
        _ => "",
    };
    let needs_shell =
        line.contains(['|', '<', '>', '&', ';', '$', '*', '"', '\'', '=', '`', '\\']) || program == "cd";
    let line = format!("{prefix}{line}");
    let words = if needs_shell { vec!["sh", "-c", &line] } else { line.split_whitespace().collect() };
    format!("[{}]", words.into_iter().map(quoted).collect::<Vec<_>>().join(", "))
}

/// Turns the backslashes of Windows paths, and leaves those that escape something for a shell or for `sed`.
fn with_slashes(line: &str, files: &dyn JobFiles) -> String {
    let is_separator = |letter: char| letter.is_whitespace() || "|<>&;\"'=".contains(letter);
    let is_path = |word: &str| {
        let parts: Vec<&str> = word.split('\\').collect();
        let [first, .., last] = parts[..] else { return false };
        let has_extension =
            last.split_once('.').is_some_and(|(stem, rest)| !stem.is_empty() && !rest.is_empty());
        word.chars().all(|letter| letter.is_alphanumeric() || "\\._-".contains(letter))
            && !first.is_empty()
            && (matches!(first, "." | "..") || has_extension || !files.names_in(first).is_empty())
    };
    let turned = |piece: &str| match is_path(piece.trim_end_matches(is_separator)) {
        true => piece.replace('\\', "/"),
        false => piece.to_owned(),
    };
    line.split_inclusive(is_separator).map(turned).collect()
}

fn pairs(pairs: &[(String, String)], notes: &mut Notes) -> String {
    let (mut seen, mut lines) = (HashSet::new(), String::new());
    for (ours, models) in pairs {
        let (ours, models) = (normalize(ours), normalize(models));
        if seen.insert(ours.clone()) {
            lines += &format!("{} = {}\n", quoted(&ours), quoted(&models));
        } else {
            notes.about(&format!("{ours} for {models}"), "second uses of a file, which need a copy of it");
        }
    }
    lines
}

fn is_from_pest(name: &str, stem: &str, files: &dyn JobFiles) -> bool {
    let extension = name.strip_prefix(stem).and_then(|rest| rest.strip_prefix('.')?.split('.').next());
    let Some(extension) = extension.map(str::to_lowercase) else { return false };
    let says = |words: &str| {
        let start = decode(&head(name, 1000, files).unwrap_or_default()).to_lowercase();
        let found: Vec<&str> =
            start.split(|letter: char| !letter.is_alphabetic()).filter(|it| !it.is_empty()).collect();
        format!(" {} ", found.join(" ")).contains(&format!(" {words} "))
    };
    PESTS_ALONE.contains(&extension.as_str())
        || SHARED.iter().any(|&(shared, words)| shared == extension && says(words))
}
