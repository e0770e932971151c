//! The few lines of a simulation's output that are likely to say why it failed.

use std::sync::LazyLock;

use orebody_formats::text::decode_piece;
use regex::Regex;

const MOST_LINES: usize = 6;

/// The backtraces of gfortran, Intel Fortran, glibc, Open MPI and Java, which follow the cause.
static STACK_FRAME: LazyLock<Regex> = LazyLock::new(|| {
    let frames = [
        r"\s*#\d+\s+(0x)?[0-9a-fA-F]{6,}",
        r"\s+at \S+(:\d+|\(.*\))$",
        r"(Error termination\. Backtrace|Backtrace for this error):",
        r"Image\s+PC\s+Routine",
        r"\S+\s+[0-9A-F]{16}\s+\S+\s+\S+\s+\S+$",
        r".*\[0x[0-9a-f]+\]$",
    ];
    Regex::new(&format!("(?-u)^(?:{})", frames.join("|").replace(r"\S", "[!-~]").replace(".*", "[ -~]*")))
        .expect("the pattern is valid")
});

/// The last lines that are no stack frames, after an earlier line that names an error if they name none.
pub(super) fn telling_lines(output: &[u8]) -> Vec<String> {
    let text = decode_piece(output);
    let is_telling = |line: &&str| !line.is_empty() && !STACK_FRAME.is_match(line);
    let lines: Vec<&str> = text.split(['\n', '\r']).map(str::trim_end).filter(is_telling).collect();
    let (earlier, last) = lines.split_at(lines.len().saturating_sub(MOST_LINES));
    let cause = earlier.iter().rposition(|line| names_an_error(line));
    let cause = cause.filter(|_| !last.iter().any(|line| names_an_error(line)));
    let gap = cause.filter(|index| index + 1 < earlier.len()).map(|_| "…");
    let shown = cause.map(|index| earlier[index]).into_iter().chain(gap).chain(last.iter().copied());
    shown.map(printable).collect()
}

fn names_an_error(line: &str) -> bool {
    let mut words = line.split(|letter: char| !letter.is_alphabetic());
    words.any(|word| ["error", "fatal", "severe", "failed"].iter().any(|it| word.eq_ignore_ascii_case(it)))
}

/// One line of a simulation's, short enough for a message and unable to steer a terminal.
pub(super) fn printable(line: &str) -> String {
    const MOST_CHARACTERS: usize = 300;
    let mut characters = line.trim_end().chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = characters.by_ref().take(MOST_CHARACTERS).collect();
    if characters.next().is_some() { shown + "…" } else { shown }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backtrace_does_not_hide_its_cause() {
        let gnu = "#1  0x7f3a1c2218c2 in ???\n\tat ../sysdeps/nptl/libc_start_call_main.h:58\n".repeat(9);
        let gnu = format!("At line 3 of s.f90\nEnd of file\n\nError termination. Backtrace:\n{gnu}");
        assert_eq!(telling_lines(gnu.as_bytes()), ["At line 3 of s.f90", "End of file"]);
        let intel = "a.out     0000000000403A2B  Unknown     Unknown  Unknown\n".repeat(9);
        let intel = format!("forrtl: end-of-file\nImage   PC   Routine   Line   Source\n{intel}");
        assert_eq!(telling_lines(intel.as_bytes()), ["forrtl: end-of-file"]);
    }

    #[test]
    fn an_error_is_shown_from_above_a_long_summary() {
        let lines = telling_lines(b"start\nFATAL: no mesh\n1\n2\n3\n4\n5\n6\n7\n");
        assert_eq!(lines, ["FATAL: no mesh", "…", "2", "3", "4", "5", "6", "7"]);
    }
}
