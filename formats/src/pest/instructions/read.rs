//! Follows instructions through a program's output.

use std::fmt;
use std::io::BufRead;

use super::cursor::Cursor;
use super::{Action, Dialect, Instructions, Step};
use crate::lines::{LONGEST_LINE, Lines, quote};
use crate::number::{self, NumberError};
use crate::text::byte_stream;

/// An instruction that the output does not fit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ReadError {
    /// The first observation that was not read, if any is left.
    pub observation: Option<String>,
    pub instruction: String,
    pub instruction_line: u64,
    /// The output's line that was reached, counting from 1, and its text in quotes.
    pub output_line: u64,
    pub output_text: String,
    pub problem: ReadProblem,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadProblem {
    #[error("the output is empty")]
    EmptyOutput,
    #[error("the output ends too soon")]
    EndOfOutput,
    #[error("no line after line {after} has this marker")]
    NoSuchLine { after: u64 },
    #[error("the rest of the line does not have this marker")]
    NoSuchMarker,
    #[error("the line ends too soon")]
    EndOfLine,
    #[error("the line has already been read up to column {0}")]
    Backwards(usize),
    #[error("these columns are blank")]
    BlankColumns,
    #[error(transparent)]
    Number(#[from] NumberError),
    #[error("the line is longer than {} MiB", LONGEST_LINE >> 20)]
    TooLong,
    #[error("the output cannot be read: {0}")]
    Io(String),
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "instruction `{}` on line {}: {}", self.instruction, self.instruction_line, self.problem)?;
        if self.output_line > 0 {
            write!(f, "\n  line {} of the output is {}", self.output_line, self.output_text)?;
        }
        Ok(())
    }
}

/// Follows both dialects in one pass, since an output may be too large to hold.
pub(super) fn values(instructions: &Instructions, output: impl BufRead) -> Result<Vec<Value>, ReadError> {
    let [mut strict, mut lenient] =
        [Dialect::PestPlusPlus, Dialect::Lenient].map(|it| Reading::new(instructions, it));
    let unreadable = |cause: std::io::Error, at: &Reading| at.error((0, 0), cause.into(), 0, b"");
    let mut lines = Lines::new(byte_stream(output).map_err(|cause| unreadable(cause, &strict))?);
    while strict.end.is_none() || (lenient.end.is_none() && matches!(strict.end, Some(Err(_)))) {
        let has_line = lines.advance().map_err(|cause| unreadable(cause, &strict))?;
        for reading in [&mut strict, &mut lenient].into_iter().filter(|reading| reading.end.is_none()) {
            reading.end = if has_line { reading.follow(&lines) } else { Some(reading.at_end(&lines)) };
        }
    }
    match (strict.end, lenient.end) {
        (Some(Err(_)), Some(Ok(()))) => Ok(lenient.values),
        (Some(Err(error)), _) if strict.furthest > lenient.furthest => Err(error),
        (Some(Err(_)), Some(Err(error))) => Err(error),
        _ => Ok(strict.values),
    }
}

type Value = Result<f64, ReadError>;

/// A group, and a step in it.
type Place = (usize, usize);

/// How far one dialect has come through the instructions.
struct Reading<'a> {
    instructions: &'a Instructions,
    dialect: Dialect,
    place: Place,
    /// A search for markers goes back to its group's start, so this is what to blame if it fails.
    furthest: Place,
    /// The output's line when the group began.
    group_line: u64,
    /// The lines that the present line advance has passed.
    passed: u64,
    values: Vec<Value>,
    end: Option<Result<(), ReadError>>,
}

impl<'a> Reading<'a> {
    fn new(instructions: &'a Instructions, dialect: Dialect) -> Self {
        let values = Vec::with_capacity(instructions.names.len());
        Self {
            instructions,
            dialect,
            place: (0, 0),
            furthest: (0, 0),
            group_line: 0,
            passed: 0,
            values,
            end: None,
        }
    }

    /// Takes every step that this new line allows. Gives `None` if the next one needs another line.
    fn follow(&mut self, lines: &Lines<impl BufRead>) -> Option<Result<(), ReadError>> {
        let mut cursor = Cursor { dialect: self.dialect, line: lines.line(), column: 0 };
        let mut is_new = true;
        while let Some(group) = self.instructions.groups.get(self.place.0) {
            let (before, rest) = group.split_at(self.place.1);
            let action = &rest[0].action;
            let needs_line = before.is_empty() || matches!(action, Action::Advance(_));
            if needs_line && !std::mem::take(&mut is_new) {
                return None;
            }
            if let Action::Advance(count) = action {
                self.passed = (self.passed + 1) % count;
                if self.passed > 0 {
                    return None;
                }
            }
            let failed = |problem| self.error(self.place, problem, lines.number(), lines.line());
            if lines.is_cut() && !needs_line {
                return Some(Err(failed(ReadProblem::TooLong)));
            }
            let closing = rest
                .get(1)
                .and_then(|next| if let Action::Find(it) = &next.action { Some(it) } else { None });
            match cursor.take(action, closing).map(|text| text.map(number::parse_bytes)) {
                Ok(None) => {}
                Ok(Some(Err(cause))) if !cause.is_not_finite() => return Some(Err(failed(cause.into()))),
                Ok(Some(value)) => self.values.push(value.map_err(|cause| failed(cause.into()))),
                Err(ReadProblem::NoSuchMarker) if self.searches_on(before) => {
                    self.place.1 = 0;
                    return None;
                }
                Err(problem) => return Some(Err(failed(problem))),
            }
            self.place.1 += 1;
            if rest.len() == 1 {
                (self.place, self.group_line) = ((self.place.0 + 1, 0), lines.number());
            }
            self.furthest = self.furthest.max(self.place);
        }
        Some(Ok(()))
    }

    /// Whether a marker that the line lacks, after these steps, starts its group again on the next line.
    fn searches_on(&self, before: &[Step]) -> bool {
        before.iter().all(|step| match step.action {
            Action::Find(_) => true,
            Action::Advance(_) | Action::Whitespace => self.dialect == Dialect::PestPlusPlus,
            Action::Tab(_) | Action::Read { .. } => false,
        })
    }

    fn at_end(&self, lines: &Lines<impl BufRead>) -> Result<(), ReadError> {
        let (groups, (group, step)) = (&self.instructions.groups, self.furthest);
        let is_last = group + 1 == groups.len() && step + 1 == groups[group].len();
        let problem = match groups[group][step].action {
            _ if lines.number() == 0 => ReadProblem::EmptyOutput,
            // PEST++ finds an empty line after the last line end.
            Action::Advance(count) if is_last && self.passed + 1 == count => return Ok(()),
            Action::Advance(_) => ReadProblem::EndOfOutput,
            _ => ReadProblem::NoSuchLine { after: self.group_line },
        };
        Err(self.error(self.furthest, problem, lines.number(), lines.line()))
    }

    fn error(&self, (group, step): Place, problem: ReadProblem, output_line: u64, text: &[u8]) -> ReadError {
        let step = &self.instructions.groups[group][step];
        ReadError {
            observation: self.instructions.names.get(self.values.len()).cloned(),
            instruction: step.written.clone(),
            instruction_line: step.line,
            output_line,
            output_text: quote(text),
            problem,
        }
    }
}
