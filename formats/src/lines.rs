//! Reads what a program wrote, a line at a time, in bounded memory.

use std::io::{self, BufRead};

use crate::text::decode_piece;

/// What is kept of one line.
pub const LONGEST_LINE: usize = 16 << 20;

/// Lines that end with LF, CRLF or CR.
pub struct Lines<R> {
    source: R,
    line: Vec<u8>,
    number: u64,
    cut: bool,
    ended: bool,
    /// Empty lines that were passed while looking for the LF after a CR.
    owed: u64,
}

impl<R: BufRead> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { source, line: Vec::new(), number: 0, cut: false, ended: false, owed: 0 }
    }

    /// Moves to the next line. At the end it gives false, and the last line stays.
    pub fn advance(&mut self) -> io::Result<bool> {
        if self.owed == 0 && self.source.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.line.clear();
        self.cut = false;
        self.number += 1;
        if self.owed > 0 {
            self.owed -= 1;
        } else if self.read_to_line_end()? == Some(b'\r') {
            self.finish_carriage_return()?;
        }
        Ok(true)
    }

    /// The line without its end, or its first [`LONGEST_LINE`] bytes.
    pub fn line(&self) -> &[u8] {
        &self.line
    }

    /// Counts from 1. It is 0 before the first line.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether the line was longer than what is kept of it.
    pub fn is_cut(&self) -> bool {
        self.cut
    }

    /// Whether the line has its line end. Only a file's last line can lack it.
    pub(crate) fn is_ended(&self) -> bool {
        self.ended
    }

    fn read_to_line_end(&mut self) -> io::Result<Option<u8>> {
        loop {
            let chunk = self.source.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', chunk);
            let length = end.unwrap_or(chunk.len());
            let kept = length.min(LONGEST_LINE - self.line.len());
            self.line.extend_from_slice(&chunk[..kept]);
            self.cut |= kept < length;
            let terminator = end.map(|end| chunk[end]);
            self.source.consume(length + usize::from(end.is_some()));
            if terminator.is_some() || length == 0 {
                self.ended = terminator.is_some();
                return Ok(terminator);
            }
        }
    }

    /// Any number of CRs before an LF are one line end: text mode on Windows doubles them.
    fn finish_carriage_return(&mut self) -> io::Result<()> {
        loop {
            match self.source.fill_buf()?.first() {
                Some(b'\r') => self.owed += 1,
                Some(b'\n') => {
                    self.owed = 0;
                    self.source.consume(1);
                    return Ok(());
                }
                _ => return Ok(()),
            }
            self.source.consume(1);
        }
    }
}

/// A program's text as a message may show it: in quotes, short, and without control characters.
pub fn quote(bytes: &[u8]) -> String {
    const MOST_CHARACTERS: usize = 120;
    let bytes = bytes.trim_ascii();
    let text = decode_piece(&bytes[..bytes.len().min(4 * MOST_CHARACTERS + 4)]);
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let shown: String = text.chars().take(MOST_CHARACTERS).map(printable).collect();
    let more = if text.chars().nth(MOST_CHARACTERS).is_some() { "…" } else { "" };
    format!("\"{shown}{more}\"")
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Read};

    use proptest::prelude::*;

    use super::*;

    fn all(source: impl BufRead) -> Vec<String> {
        let mut lines = Lines::new(source);
        let mut found = Vec::new();
        while lines.advance().unwrap() {
            found.push(decode_piece(lines.line()).into_owned());
        }
        found
    }

    #[test]
    fn only_the_start_of_an_endless_line_is_kept() {
        let source = io::repeat(b'x').take(LONGEST_LINE as u64 + 10).chain(&b"\nnext"[..]);
        let mut lines = Lines::new(BufReader::new(source));
        lines.advance().unwrap();
        assert_eq!((lines.line().len(), lines.is_cut()), (LONGEST_LINE, true));
        lines.advance().unwrap();
        assert_eq!((lines.line(), lines.is_cut(), lines.number()), (&b"next"[..], false, 2));
    }

    #[test]
    fn a_quotation_is_short_and_cannot_steer_a_terminal() {
        assert_eq!(quote(b"  a\x1b[2Jb\n"), "\"a [2Jb\"");
        assert_eq!(quote("€".repeat(500).as_bytes()), format!("\"{}…\"", "€".repeat(120)));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn line_ends_and_buffer_sizes_do_not_matter(
            lines in prop::collection::vec("[a-c ]{0,4}", 0..8),
            end in prop::sample::select(vec!["\n", "\r\n", "\r", "\r\r\n"]),
            buffer in 1usize..9,
        ) {
            let text: String = lines.iter().map(|line| format!("{line}{end}")).collect();
            prop_assert_eq!(all(BufReader::with_capacity(buffer, text.as_bytes())), lines);
        }
    }
}
