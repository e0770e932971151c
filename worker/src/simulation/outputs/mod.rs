//! Finds the outputs that a job names in `[outputs]` and in PEST instruction files.

pub(super) mod json;
mod pattern;
mod reading;
mod reduce;
pub(super) mod series;
mod stdout;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use orebody_formats::lines::quote;
use orebody_formats::number::{self, NumberError};
use orebody_formats::pest::instructions::{Instructions, ReadError, ReadProblem};
use orebody_formats::series::{DateOrder, Series};
use orebody_formats::table::{self, Selection, TableError};
use orebody_formats::text::decode_piece;
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::{Job, OutputReader, Reduction, Simulation};
use orebody_shared::suggest;
pub(super) use pattern::{Pattern, Watch};
pub(super) use reading::Reading;
use reading::unusable_value;
use reduce::Reducer;
use serde_json::Value;
pub(super) use stdout::Stdout;

use super::plan::{normal, unusable};

/// A job's ways to its outputs, ready to use.
pub(super) struct Readers {
    rules: Vec<Rule>,
    instructions: Vec<InstructionFile>,
}

struct Rule {
    name: String,
    /// `None` is stdout.
    file: Option<String>,
    method: Method,
    matches: Option<u64>,
    conditions: Vec<(String, String)>,
}

enum Method {
    Pattern(Pattern, Reduction),
    Column(String, Reduction),
    Pointer(String),
    Series { column: String, time: Vec<String>, order: Option<DateOrder> },
}

struct InstructionFile {
    path: String,
    instructions: Instructions,
    output: String,
}

/// What one evaluation left.
pub(super) struct Sources<'a> {
    pub directory: &'a Path,
    pub stdout: &'a Stdout,
    /// The job's files that were not staged because they have an output's name.
    pub stale: &'a [String],
}

impl Readers {
    /// `load` gives the content of one of the job's files.
    pub(super) fn new(
        simulation: &Simulation,
        load: impl Fn(&str) -> Result<Vec<u8>, Failure>,
    ) -> Result<Self, Failure> {
        let mut readers = Self { rules: Vec::new(), instructions: Vec::new() };
        for (name, rule) in &simulation.outputs {
            let method = match &rule.reader {
                OutputReader::Regex { pattern, reduce } => {
                    let invalid = |error| unusable(format!("the regex of `{name}` is invalid: {error}"));
                    Method::Pattern(Pattern::new(pattern).map_err(invalid)?, *reduce)
                }
                OutputReader::Column { name, reduce } => Method::Column(name.clone(), *reduce),
                OutputReader::Pointer(pointer) => Method::Pointer(pointer.clone()),
                OutputReader::Series { name, time, day_first } => {
                    let order =
                        day_first.map(|it| if it { DateOrder::DayFirst } else { DateOrder::MonthFirst });
                    Method::Series { column: name.clone(), time: time.clone(), order }
                }
            };
            readers.rules.push(Rule {
                name: name.clone(),
                file: rule.file.clone(),
                method,
                matches: rule.matches,
                conditions: rule.conditions.clone(),
            });
        }
        for (path, output) in &simulation.instructions {
            let instructions =
                Instructions::parse(&load(path)?).map_err(|error| unusable(format!("{path}, {error}")))?;
            readers.instructions.push(InstructionFile {
                path: path.clone(),
                instructions,
                output: output.clone(),
            });
        }
        Ok(readers)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.instructions.is_empty()
    }

    pub(super) fn need_stdout(&self) -> bool {
        self.rules.iter().any(|rule| rule.file.is_none())
    }

    /// The files that outputs are read from.
    pub(super) fn files(&self) -> impl Iterator<Item = &str> {
        let instructed = self.instructions.iter().map(|file| file.output.as_str());
        self.rules.iter().filter_map(|rule| rule.file.as_deref()).chain(instructed)
    }

    /// `reading` has the simulation's answer, if it gave one.
    pub(super) fn read(&self, job: &Job, sources: &Sources, reading: &mut Reading) -> Result<(), Failure> {
        let mut observed = series::observed(job);
        let mut documents = HashMap::new();
        for rule in &self.rules {
            match &rule.method {
                Method::Pattern(pattern, reduction) => rule.search(sources, pattern, *reduction, reading)?,
                Method::Column(column, reduction) => {
                    rule.reduce_column(sources, column, *reduction, reading)?
                }
                Method::Series { column, time, order } => {
                    let Some(observed) = observed.remove(rule.name.as_str()) else { continue };
                    let read = Series::read(rule.open(sources)?, rule.selection(column), time, *order);
                    series::pick(read, (&rule.name, &observed), Some(rule.source()), reading)?;
                }
                Method::Pointer(pointer) => match documents.entry(&rule.file) {
                    Entry::Occupied(entry) => rule.point(entry.get(), pointer, reading)?,
                    Entry::Vacant(entry) => {
                        rule.point(entry.insert(rule.document(sources)?), pointer, reading)?
                    }
                },
            }
        }
        for (name, observed) in observed {
            series::pick(series::from_answer(name, reading)?, (name, &observed), None, reading)?;
        }
        self.instructions.iter().try_for_each(|file| file.read(sources, reading))
    }
}

impl Rule {
    fn search(
        &self,
        sources: &Sources,
        pattern: &Pattern,
        reduction: Reduction,
        reading: &mut Reading,
    ) -> Result<(), Failure> {
        let mut reducer = Reducer::new(reduction);
        let scanned = pattern.scan(self.open(sources)?, |text| reducer.push(number::parse(text)));
        let last = scanned.map_err(|error| self.missing(format!("cannot be read: {error}")))?;
        let (regex, count) = (pattern.as_str(), reducer.count());
        let ending = || format!("its last line is {}", quote(last.line()));
        let value = match reducer.finish() {
            Some(value) => value,
            None if last.line().is_empty() => return Err(self.missing("is empty".to_owned())),
            None => return Err(self.missing(format!("has no match for '{regex}'; {}", ending()))),
        };
        self.check_count(count, || format!("match(es) for '{regex}'"))?;
        let is_text = matches!(value, Err(NumberError::Malformed(_))) && !pattern.has_group();
        let advice =
            if is_text { "\n  put ( ) around the number; to ask only for text, use `require`" } else { "" };
        reading.add(&self.name, value, || format!("{}, where '{regex}' matches{advice}", self.source()))
    }

    fn reduce_column(
        &self,
        sources: &Sources,
        column: &str,
        reduction: Reduction,
        reading: &mut Reading,
    ) -> Result<(), Failure> {
        let mut reducer = Reducer::new(reduction);
        let failure = |error: &TableError| missing(&self.name, &format!("{}: {error}", self.source()));
        let total = match table::read_selection(self.open(sources)?, self.selection(column), |value| {
            reducer.push(Ok(value))
        }) {
            Ok(total) => total,
            Err(error) if has_undefined_cell(&error) => {
                reading.add_undefined(&self.name, failure(&error));
                return Ok(());
            }
            Err(error) => return Err(failure(&error)),
        };
        if let (Some(line), Reduction::Last) = (total, reduction) {
            return Err(self.missing(format!(
                "ends with a total on line {line}, so its last `{column}` is ambiguous\n  \
                 for the total, write reduce = \"sum\""
            )));
        }
        self.check_count(reducer.count(), || format!("value(s) in `{column}`"))?;
        let value = reducer.finish().ok_or_else(|| self.missing(format!("has no values in `{column}`")))?;
        reading.add(&self.name, value, || format!("{}, column `{column}`", self.source()))
    }

    fn selection<'a>(&'a self, column: &'a str) -> Selection<'a> {
        Selection::column(column).only(&self.conditions)
    }

    fn check_count(&self, count: u64, of_what: impl FnOnce() -> String) -> Result<(), Failure> {
        match self.matches.filter(|&expected| expected != count) {
            Some(expected) => {
                Err(self.missing(format!("has {count} {}, but `matches` is {expected}", of_what())))
            }
            None => Ok(()),
        }
    }

    fn document(&self, sources: &Sources) -> Result<Value, Failure> {
        json::read_document(self.open(sources)?).or_else(|reason| {
            // Progress messages may come before the JSON on stdout.
            let last = decode_piece(if self.file.is_none() { sources.stdout.last_line() } else { b"" });
            json::parse(&last).map_err(|_| self.missing(reason))
        })
    }

    fn point(&self, document: &Value, pointer: &str, reading: &mut Reading) -> Result<(), Failure> {
        let value = json::follow(document, pointer).map_err(|reason| self.missing(reason))?;
        let no_number = || self.missing(format!("has {} at {pointer}, not a number", json::describe(value)));
        match json::number(value) {
            Some(number) => reading.add(&self.name, number, || format!("{}, at {pointer}", self.source()))?,
            // Many writers of JSON have no other way to say NaN.
            None if value.is_null() => reading.add_undefined(&self.name, no_number()),
            None => return Err(no_number()),
        }
        Ok(())
    }

    fn open<'a>(&self, sources: &Sources<'a>) -> Result<Box<dyn Read + 'a>, Failure> {
        sources.open(self.file.as_deref()).map_err(|reason| missing(&self.name, &reason))
    }

    fn source(&self) -> &str {
        self.file.as_deref().unwrap_or("stdout")
    }

    /// `reason` follows the name of the source.
    fn missing(&self, reason: String) -> Failure {
        missing(&self.name, &format!("{} {reason}", self.source()))
    }
}

impl InstructionFile {
    fn read(&self, sources: &Sources, reading: &mut Reading) -> Result<(), Failure> {
        let first = self.instructions.names().first().map_or("", String::as_str);
        let file = sources.open(Some(&self.output)).map_err(|reason| missing(first, &reason))?;
        let values =
            self.instructions.read_each(BufReader::new(file)).map_err(|error| self.failure(&error))?;
        for (name, value) in self.instructions.names().iter().zip(values) {
            match value {
                Ok(value) => _ = reading.outputs.insert(name.clone(), value),
                Err(error) if matches!(&error.problem, ReadProblem::Number(cause) if cause.is_not_finite()) =>
                {
                    reading.add_undefined(name, self.failure(&error));
                }
                Err(error) => return Err(self.failure(&error)),
            }
        }
        Ok(())
    }

    fn failure(&self, error: &ReadError) -> Failure {
        let (path, output) = (&self.path, &self.output);
        let mut place = format!("`{}` on line {} of {path}", error.instruction, error.instruction_line);
        let seen = format!("\n  line {} of {output} is {}", error.output_line, error.output_text);
        let seen = if error.output_line > 0 { seen.as_str() } else { "" };
        if let (Some(name), ReadProblem::Number(cause)) = (&error.observation, &error.problem) {
            return unusable_value(name, cause, &format!("{output}, read by {place}{seen}"));
        }
        place = format!("{output} does not fit {place}: {}{seen}", error.problem);
        match &error.observation {
            Some(name) => missing(name, &place),
            None => Failure::new(FailureKind::Output, place),
        }
    }
}

fn has_undefined_cell(error: &TableError) -> bool {
    matches!(error, TableError::NotANumber { text, .. } if number::parse(text).is_err_and(|cause| cause.is_not_finite()))
}

impl<'a> Sources<'a> {
    /// Opens a file, or stdout for `None`. The error says why not.
    pub(super) fn open(&self, file: Option<&str>) -> Result<Box<dyn Read + 'a>, String> {
        let Some(file) = file else {
            return self.stdout.open().map_err(|error| format!("stdout cannot be read: {error}"));
        };
        let path = self.directory.join(file);
        // Opening a named pipe would wait for ever.
        match path.metadata().and_then(|found| found.is_file().then(|| File::open(&path)).transpose()) {
            Ok(Some(opened)) => Ok(Box::new(opened)),
            Ok(None) => Err(format!("{file} is not a regular file")),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(self.not_written(file, &path)),
            Err(error) => Err(format!("{file} cannot be read: {error}")),
        }
    }

    fn not_written(&self, file: &str, path: &Path) -> String {
        let beside = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
        let beside: Vec<String> =
            beside.take(1000).map(|entry| entry.file_name().display().to_string()).collect();
        let name = file.rsplit('/').next().unwrap_or(file);
        let hint = match suggest::closest(name, beside.iter().map(String::as_str)) {
            _ if self.stale.contains(&normal(file)) => {
                "; the copy among the job's files is left out, since it would pass for a result".to_owned()
            }
            Some(similar) => format!(", but there is a {similar}"),
            None => String::new(),
        };
        format!("it did not write {file}{hint}")
    }
}

fn missing(name: &str, reason: &str) -> Failure {
    Failure::new(FailureKind::Output, format!("the simulation produced no `{name}`\n  {reason}"))
}
