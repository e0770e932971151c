//! Writing to stdout and stderr. `println!` would panic on a closed pipe or a lost terminal.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

use crate::error::CommandError;
use crate::logging;

/// A line of the command's result.
pub(crate) fn print(text: impl Display) -> Result<(), CommandError> {
    writeln!(io::stdout().lock(), "{text}").map_err(stdout_failed)
}

pub(crate) fn print_json(document: &impl Serialize) -> Result<(), CommandError> {
    print(serde_json::to_string_pretty(document).map_err(CommandError::failed)?)
}

/// A line of progress or advice, on stderr.
pub(crate) fn note(text: impl Display) {
    if logging::is_json() { tracing::info!("{}", text.to_string().trim()) } else { to_stderr(text) }
}

pub(crate) fn to_stderr(text: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

pub(crate) fn stdout_failed(cause: io::Error) -> CommandError {
    match cause.kind() {
        io::ErrorKind::BrokenPipe => CommandError::StdoutClosed,
        _ => CommandError::Failed(format!("cannot write to stdout: {cause}")),
    }
}

/// The words, as a person would type them in a shell.
pub(crate) fn shell_line(words: &[impl AsRef<str>]) -> String {
    let quoted = |word: &str| {
        let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_./=+,:@%".contains(c));
        if is_plain && !word.is_empty() {
            word.to_owned()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        }
    };
    words.iter().map(|word| quoted(word.as_ref())).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_back_the_same_words() {
        let words = ["--rate=1.5", "", "it's", "x^2 + $y", "`id` \\ \"é\" *", "~", "#"];
        let script = format!("printf '%s\\n' {}", shell_line(&words));
        let printed = std::process::Command::new("sh").args(["-c", &script]).output().unwrap().stdout;
        assert_eq!(String::from_utf8(printed).unwrap(), words.join("\n") + "\n");
        assert_eq!(shell_line(&["awk", "x=1", "(x - 1)^2"]), "awk x=1 '(x - 1)^2'");
    }
}
