//! Reduces an error to what it has in common with others of the same cause.

const LONGEST: usize = 240;

/// The error's first line, and the simulation's last words if it quotes them. Their numbers become `#`.
pub(crate) fn of(error: &str) -> String {
    let first = error.lines().next().unwrap_or_default();
    let last_words = error.split_once(" ends with:\n").and_then(|(_, words)| words.lines().last());
    let lines = std::iter::once(first).chain(last_words);
    lines
        .map(|line| without_numbers(line.trim()).chars().take(LONGEST).collect())
        .collect::<Vec<String>>()
        .join("\n")
}

pub(crate) fn keep_first_line(error: &mut Option<String>) {
    if let Some(error) = error {
        error.truncate(error.find('\n').unwrap_or(error.len()));
    }
}

/// Digits in a name stay, and so do an exit status and the job's timeout.
fn without_numbers(mut rest: &str) -> String {
    let mut masked = String::new();
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        masked += &rest[..start];
        let (number, after) = rest[start..].split_at(number_length(&rest[start..]));
        let in_name = masked.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        if in_name || ["status ", "signal ", "timeout of "].iter().any(|word| masked.ends_with(word)) {
            masked += number;
        } else {
            masked.truncate(masked.strip_suffix('-').unwrap_or(&masked).len());
            masked.push('#');
        }
        rest = after;
    }
    masked + rest
}

fn number_length(text: &str) -> usize {
    let mut rest = text.as_bytes();
    loop {
        rest = match rest {
            [b'0', b'x', tail @ ..] => {
                &tail[tail.iter().take_while(|byte| byte.is_ascii_hexdigit()).count()..]
            }
            [b'0'..=b'9', tail @ ..]
            | [b'.' | b'e' | b'E', b'0'..=b'9', tail @ ..]
            | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', tail @ ..] => tail,
            _ => return text.len() - rest.len(),
        };
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn errors_that_differ_only_in_their_numbers_have_one_cause() {
        let cases = [
            ("the simulation exited with status 3", "the simulation exited with status 3"),
            ("`x12` is -1.5e-7 at step 40.\n  a hint", "`x12` is # at step #."),
            ("crash\n  its stderr ends with:\n    one\n    bad cell 17 at 0x7ffe", "crash\nbad cell # at #"),
            ("größe 5µm", "größe #µm"),
            ("", ""),
        ];
        for (error, cause) in cases {
            assert_eq!(super::of(error), cause);
        }
    }
}
