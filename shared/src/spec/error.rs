//! Messages that show where in a file the fault is.

use std::fmt;
use std::ops::Range;

/// How many characters are shown on each side of the fault.
const CONTEXT: usize = 60;

/// What is wrong with a job, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobError {
    message: String,
    location: String,
    help: String,
}

impl JobError {
    /// Lines of `message` after its first come before the `help`, which may be empty.
    pub(crate) fn new(message: impl fmt::Display, help: impl fmt::Display) -> Self {
        let whole = format!("{message}\n{help}");
        let (message, help) = whole.split_once('\n').unwrap_or_default();
        Self { message: message.to_owned(), location: String::new(), help: help.to_owned() }
    }

    /// Shows the line of a file, with carets under the bytes `at`.
    pub(crate) fn in_file(mut self, name: &str, content: &[u8], at: Range<usize>) -> Self {
        let Snippet { line, column, text, carets } = Snippet::new(content, at);
        let margin = " ".repeat(line.to_string().len());
        self.location = format!("{name}:{line}:{column}\n{line} | {text}\n{margin} | {carets}");
        self
    }

    /// Shows a whole line of a file, counted from 1.
    pub(crate) fn on_line(self, name: &str, text: &str, line: usize) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let start = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        self.in_file(name, text.as_bytes(), start..text.len())
    }

    /// Shows an argument of the command line, with carets under the bytes `at`.
    pub(crate) fn in_argument(mut self, flag: &str, argument: &str, at: Range<usize>) -> Self {
        let Snippet { text, carets, .. } = Snippet::new(argument.as_bytes(), at);
        self.location = format!("{flag} {text}\n{} {carets}", " ".repeat(flag.len()));
        self
    }
}

impl fmt::Display for JobError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&self.message))?;
        let advice = self.help.lines().map(str::trim_start).filter(|line| !line.is_empty());
        self.location.lines().chain(advice).try_for_each(|line| write!(formatter, "\n  {}", printable(line)))
    }
}

impl std::error::Error for JobError {}

/// Messages quote the user's text, which may be of any length and hold a terminal's control codes.
fn printable(line: &str) -> String {
    const ENDS: usize = 300;
    let shown = |character: char| if character.is_control() { ' ' } else { character };
    let characters: Vec<char> = line.chars().map(shown).collect();
    match characters.len().checked_sub(2 * ENDS) {
        Some(1..) => {
            characters[..ENDS].iter().chain(&['…']).chain(&characters[characters.len() - ENDS..]).collect()
        }
        _ => characters.into_iter().collect(),
    }
}

struct Snippet {
    line: usize,
    column: usize,
    text: String,
    carets: String,
}

impl Snippet {
    fn new(content: &[u8], at: Range<usize>) -> Self {
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let (above, below) = content.split_at(at.start.min(content.len()));
        let before = &above[above.iter().rposition(is_line_end).map_or(0, |end| end + 1)..];
        let rest = &below[..below.iter().position(is_line_end).unwrap_or(below.len())];
        let (fault, after) = rest.split_at(at.len().min(rest.len()));

        let characters = |bytes| String::from_utf8_lossy(bytes).chars().collect::<Vec<char>>();
        let (mut before, fault) = (characters(before), characters(fault));
        let column = before.len() + 1;
        if before.len() > CONTEXT {
            before.splice(..before.len() - CONTEXT, ['…']);
        }
        let marked = fault.len().min(CONTEXT);
        let mut rest = [fault, characters(after)].concat();
        if rest.len() > marked + CONTEXT {
            rest.splice(marked + CONTEXT.., ['…']);
        }
        Self {
            line: above.iter().filter(|&&byte| byte == b'\n').count() + 1,
            column,
            text: before.iter().chain(&rest).collect(),
            carets: " ".repeat(before.len()) + &"^".repeat(marked.max(1)),
        }
    }
}
