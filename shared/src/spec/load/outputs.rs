//! Where a simulation's results are: `[outputs]` and PEST instruction files.

use std::collections::HashMap;

use indexmap::IndexMap;
use orebody_formats::pest::instructions::Instructions;

use super::names;
use super::program::Launch;
use super::staging::{self, Staging};
use super::variables::Variables;
use crate::spec::document::{Node, Section};
use crate::spec::limits::MOST_OUTPUT_RULES;
use crate::spec::{Job, JobError, Objective, Observed, OutputReader, OutputRule, Program, Protocol, keys};

const EXAMPLE: &str =
    "write { file = \"summary.txt\", regex = 'TOTAL\\s+(\\S+)' }, or with `column` or `pointer`";

/// Stands in for a reader where only a file is given: its last line that is not empty.
const WHOLE_LINE: &str = r"(\S[^\r\n]*)";

pub(super) struct InstructionFile {
    pub(super) path: String,
    pub(super) output: String,
    names: Vec<String>,
}

pub(super) fn rules(
    top: Section<'_>,
    program: &Program,
    variables: &Variables,
) -> Result<IndexMap<String, OutputRule>, JobError> {
    let space = variables.space();
    let taken = space.names();
    let mut rules = IndexMap::new();
    for (name, node) in top.entries("outputs")? {
        names::check(name, "an output", &node.key)?;
        if taken.contains_key(name.as_str()) {
            let message = format!("`{name}` is both a variable and an output");
            return Err(node.key.error(message, format!("rename the output, say to `{name}_out`")));
        }
        if rules.len() == MOST_OUTPUT_RULES {
            let message = format!("the job has more than {MOST_OUTPUT_RULES} outputs");
            return Err(node.key.error(message, "a PEST instruction file can read any number"));
        }
        let rule = rule(name, node)?;
        let runs_once = matches!(program, Program::Command { protocol, .. } if *protocol != Protocol::Stream);
        if rule.file.is_none() && !runs_once {
            let help = "name the `file` that holds it, or give it in the answer, as a named number";
            return Err(node
                .key
                .error(format!("only a command that runs once has a stdout to read `{name}` from"), help));
        }
        rules.insert(name.clone(), rule);
    }
    Ok(rules)
}

fn rule(name: &str, node: &Node) -> Result<OutputRule, JobError> {
    if node.table().is_err() {
        let home = keys::HOMES[..3].iter().find(|(keys, _)| keys.contains(&name));
        return Err(node.mistyped(
            "a table",
            &home.map_or(EXAMPLE.to_owned(), |(_, home)| format!("`{name}` belongs {home}")),
        ));
    }
    let section = Section::open(Some(node), keys::OUTPUT)?;
    let file = section.read("file", staging::produced_path)?;
    let reduce = section.read("reduce", |reduce| reduce.keyword(keys::REDUCTIONS))?.unwrap_or_default();
    if section.get("column").is_none() {
        section.refuse(&["time", "where"], "is only for `column`")?;
    }
    match section.get("time") {
        Some(_) => section.refuse(&["reduce", "matches"], "cannot go with `time`, which keeps each row")?,
        None => section.refuse(&["dates"], "is only for a series, which has `time`")?,
    }
    let reader = match section.one_of(&["regex", "column", "pointer"])? {
        Some(("regex", pattern)) => OutputReader::Regex { pattern: regex(pattern, EXAMPLE)?, reduce },
        Some(("column", column)) if column.text().is_ok_and(|name| !name.trim().is_empty()) => {
            let name = column.text()?.to_owned();
            let day_first = section.read("dates", |node| node.keyword(keys::DATE_ORDERS))?;
            match section.read("time", time_headings)? {
                Some(time) => OutputReader::Series { name, time, day_first },
                None => OutputReader::Column { name, reduce },
            }
        }
        Some(("column", column)) => {
            return Err(column.error("`column` must be a name from the table's header", "write it in quotes"));
        }
        Some((_, pointer)) => {
            section.refuse(&["reduce", "matches"], "cannot go with `pointer`, which names one number")?;
            OutputReader::Pointer(json_pointer(pointer)?)
        }
        None if file.is_some() => OutputReader::Regex { pattern: WHOLE_LINE.to_owned(), reduce },
        None => {
            return Err(node.error(format!("the output `{name}` does not say where its number is"), EXAMPLE));
        }
    };
    let matches = section.read("matches", |count| Ok(count.integer(1..=i64::MAX)? as u64))?;
    let condition = |(heading, node): (&String, &Node)| Ok((heading.clone(), node.word()?.to_owned()));
    let conditions = section.entries("where")?.map(condition).collect::<Result<_, JobError>>()?;
    Ok(OutputRule { file, reader, matches, conditions })
}

fn time_headings(node: &Node) -> Result<Vec<String>, JobError> {
    let headings = node.list()?.iter().map(|item| Ok(item.text()?.to_owned()));
    let headings = headings.collect::<Result<Vec<_>, JobError>>()?;
    if !(1..=6).contains(&headings.len()) || headings.iter().any(|heading| heading.trim().is_empty()) {
        let help = "write time = \"date\", or time = [\"year\", \"month\", \"day\"]";
        return Err(node.error("`time` must be a heading of the table, or a list of up to six", help));
    }
    Ok(headings)
}

pub(super) fn check_series(top: Section<'_>, rules: &IndexMap<String, OutputRule>) -> Result<(), JobError> {
    match top.entries("outputs")?.find(|(name, _)| rules.get(*name).is_some_and(OutputRule::is_series)) {
        Some((name, node)) if top.get("observations").is_none() => Err(node.key.error(
            format!("the series `{name}` needs `observations` at the top of the file"),
            "to make one number of its rows, write `reduce` in place of `time`",
        )),
        _ => Ok(()),
    }
}

/// The outputs that the series give: one for each observed time.
pub(super) fn of_series(rules: &IndexMap<String, OutputRule>, job: &Job) -> Vec<String> {
    let Objective::Calibration(observed) = &job.objective else { return Vec::new() };
    let is_given =
        |it: &&Observed| it.time.is_some() && rules.get(&it.group).is_some_and(OutputRule::is_series);
    observed.iter().filter(is_given).map(|it| it.output.clone()).collect()
}

pub(super) fn regex(node: &Node, example: &str) -> Result<String, JobError> {
    let pattern = node.text()?;
    regex::Regex::new(pattern).map_err(|error| {
        // The crate's message draws the pattern over several lines, and gives the reason last.
        let message = error.to_string();
        let reason = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
        let help = "put a backslash before ( ) [ ] { } . * + ? to match them as they are";
        node.error(format!("the regex is not valid: {reason}"), help)
    })?;
    if pattern.contains('\u{8}') {
        return Err(node.error("in double quotes, \\b is a backspace", "put the regex in single quotes"));
    }
    if pattern.is_empty() { Err(node.error("the regex is empty", example)) } else { Ok(pattern.to_owned()) }
}

fn json_pointer(node: &Node) -> Result<String, JobError> {
    let pointer = node.text()?;
    if pointer.is_empty() || pointer.starts_with('/') {
        return Ok(pointer.to_owned());
    }
    let mended = pointer.trim_start_matches(['$', '.']).replace(['.', '['], "/").replace(']', "");
    Err(node.error("a JSON pointer starts with a slash", format!("did you mean \"/{mended}\"?")))
}

pub(super) fn instructions(
    simulation: Section<'_>,
    staging: &mut Staging<'_>,
) -> Result<Vec<InstructionFile>, JobError> {
    let mut files = Vec::new();
    let mut readers: HashMap<String, String> = HashMap::new();
    for (written, node) in simulation.entries("instructions")? {
        let (path, content, output) = staging.send_pair(written, node)?;
        let parsed = Instructions::parse(&content).map_err(|error| {
            let text = orebody_formats::text::decode(&content);
            JobError::new(format!("{path} is not a valid instruction file"), error.problem).on_line(
                &path,
                &text,
                error.line as usize,
            )
        })?;
        for name in parsed.names() {
            if let Some(other) = readers.insert(name.to_lowercase(), path.clone()) {
                let message = format!("{other} and {path} both read `{name}`");
                return Err(node.key.error(message, "give each observation its own name; names ignore case"));
            }
        }
        files.push(InstructionFile { path, output, names: parsed.names().to_vec() });
    }
    Ok(files)
}

/// The names of all outputs but the series, or `None` if only the simulation knows them.
pub(super) fn known(
    launch: &Launch<'_>,
    rules: &IndexMap<String, OutputRule>,
    instructions: &[InstructionFile],
) -> Option<Vec<String>> {
    let own: &[String] = match (&launch.program, &launch.builtin) {
        (_, Some(builtin)) => &builtin.outputs,
        (
            Program::Command {
                protocol: Protocol::Dakota { responses, .. } | Protocol::Nomad { responses },
                ..
            },
            _,
        ) => responses,
        (Program::Command { protocol: Protocol::Plain, .. }, _)
            if !rules.is_empty() || !instructions.is_empty() =>
        {
            &[]
        }
        _ => return None,
    };
    let read = instructions.iter().flat_map(|file| &file.names);
    let single = rules.iter().filter(|(_, rule)| !rule.is_series()).map(|(name, _)| name);
    Some(own.iter().chain(single).chain(read).cloned().collect())
}
