//! Regular expressions over an output of any size, a window at a time.

use std::io::{self, Read};

use orebody_formats::text;
use regex::{Regex, RegexBuilder};

use crate::simulation::log::LastLine;

/// How much is read at a time, and the longest match that is sure to be found.
const STRIDE: usize = 1 << 20;
const LONGEST_MATCH: usize = 64 << 10;

#[derive(Clone)]
pub(crate) struct Pattern(Regex);

impl Pattern {
    /// `^` and `$` are the ends of a line.
    pub(crate) fn new(pattern: &str) -> Result<Self, regex::Error> {
        RegexBuilder::new(pattern).multi_line(true).build().map(Self)
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub(crate) fn has_group(&self) -> bool {
        self.0.captures_len() > 1
    }

    /// Passes each match's first group, or the whole match, to `visit`. Gives the text's last line.
    pub(crate) fn scan(&self, source: impl Read, visit: impl FnMut(&str)) -> io::Result<LastLine> {
        self.scan_by(STRIDE, LONGEST_MATCH, source, visit)
    }

    fn scan_by(
        &self,
        stride: usize,
        longest_match: usize,
        source: impl Read,
        mut visit: impl FnMut(&str),
    ) -> io::Result<LastLine> {
        let mut source = text::byte_stream(source)?;
        let mut window = Window::default();
        loop {
            let at_end = source.by_ref().take(stride as u64).read_to_end(&mut window.unread)? < stride;
            window.search(&self.0, longest_match, at_end, &mut visit);
            if at_end {
                return Ok(window.last_line);
            }
        }
    }
}

/// The part of a text that has not been searched to the end.
#[derive(Default)]
struct Window {
    unread: Vec<u8>,
    text: String,
    from: usize,
    last_line: LastLine,
}

impl Window {
    fn search(&mut self, regex: &Regex, longest_match: usize, at_end: bool, mut visit: impl FnMut(&str)) {
        let Self { unread, text, from, last_line } = self;
        let whole = if at_end { unread.len() } else { whole_characters(unread) };
        last_line.push(&unread[..whole]);
        push_with_plain_line_ends(text, &text::decode_piece(&unread[..whole]));
        unread.drain(..whole);

        // A match that starts later might go on in what has not been read yet.
        let settled = text.floor_char_boundary(text.len().saturating_sub(longest_match));
        while *from <= text.len()
            && let Some(found) = regex.captures_at(text, *from)
        {
            let all = found.get_match();
            if all.start() >= settled && !at_end {
                break;
            }
            *from = all.end();
            if all.is_empty() {
                *from += text[*from..].chars().next().map_or(1, char::len_utf8);
            } else {
                visit(found.iter().skip(1).flatten().next().unwrap_or(all).as_str());
            }
        }
        // The character before `from` stays, for `^` and `\b`.
        *from = settled.max(*from);
        let dropped = text.floor_char_boundary(from.saturating_sub(1));
        text.drain(..dropped);
        *from -= dropped;
    }
}

/// Looks for a pattern's first match in a stream as it arrives, so that the stream need not be kept.
pub(crate) struct Watch {
    pattern: Pattern,
    window: Window,
    found: Option<String>,
}

impl Watch {
    pub(crate) fn new(pattern: &Pattern) -> Self {
        Self { pattern: pattern.clone(), window: Window::default(), found: None }
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) {
        if self.found.is_none() {
            self.window.unread.extend_from_slice(bytes);
        }
        if self.window.unread.len() >= STRIDE {
            self.search(false);
        }
    }

    pub(crate) fn finish(mut self) -> Option<String> {
        self.search(true);
        self.found
    }

    fn search(&mut self, at_end: bool) {
        let note = |text: &str| _ = self.found.get_or_insert_with(|| text.to_owned());
        self.window.search(&self.pattern.0, LONGEST_MATCH, at_end, note);
    }
}

/// The length without a last character or line end that the next bytes may complete.
fn whole_characters(bytes: &[u8]) -> usize {
    let start = bytes.len().saturating_sub(3);
    let unfinished =
        |&index: &usize| bytes[index] >= 0xc0 || bytes[index..].iter().all(|&byte| byte == b'\r');
    (start..bytes.len()).find(unfinished).unwrap_or(bytes.len())
}

fn push_with_plain_line_ends(window: &mut String, text: &str) {
    if text.contains('\r') {
        window.push_str(&text.replace("\r\n", "\n").replace('\r', "\n"));
    } else {
        window.push_str(text);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn matches(pattern: &str, text: &[u8], stride: usize) -> Vec<String> {
        let mut found = Vec::new();
        Pattern::new(pattern).unwrap().scan_by(stride, 16, text, |text| found.push(text.to_owned())).unwrap();
        found
    }

    #[test]
    fn a_match_is_its_first_group_on_any_line_in_any_encoding() {
        assert_eq!(matches(r"^T=(\S+)$", b"T=1\r\nxT=2\r\nT=3\rT=4", 99), ["1", "3", "4"]);
        assert_eq!(matches(r"TOTAL\n(\S+)", b"TOTAL\r\n5", 99), ["5"]);
        assert_eq!(matches(r"a=(\d)|b=(\d)", b"b=1 a=2", 99), ["1", "2"]);
        assert_eq!(matches(r"\d*", b"a12 3", 99), ["12", "3"]);
        assert_eq!(matches(r"°C.*=(\d)", b"\xb0C \xff =7", 99), ["7"]);
        assert_eq!(matches(r"^°C=(\d)", &text::Utf16::BigEndian.encode("\u{feff}°C=7"), 99), ["7"]);
    }

    proptest! {
        #![proptest_config(crate::simulation::seeded())]

        #[test]
        fn windows_find_what_the_whole_text_gives(text in "(é=12|=3|€|x| |\r\n|\n){0,60}", stride in 1usize..40) {
            let pattern = r"(?-u:^é=([0-9]{1,4})|\b=([0-9])$|€\n)";
            prop_assert_eq!(matches(pattern, text.as_bytes(), stride), matches(pattern, text.as_bytes(), 9999));
        }
    }
}
