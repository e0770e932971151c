//! What is remembered of a simulation's output, however long that is.

use std::borrow::Cow;
use std::collections::VecDeque;

use encoding_rs::{Decoder, Encoding};

use super::excerpt;
use super::outputs::{Pattern, Watch};

const HEAD_BYTES: usize = 8 << 10;
const TAIL_BYTES: usize = 24 << 10;

/// The longest line that can be an answer.
pub(super) const LONGEST_ANSWER: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Logs {
    pub stdout: Log,
    pub stderr: Log,
    pub warnings: Vec<String>,
    /// Whether the next point will find files of this one, although the job does not say that it should.
    pub has_left_files: bool,
}

impl Logs {
    /// Looks for these patterns in all that is printed from now on.
    pub(super) fn watch<'a>(&mut self, patterns: impl Iterator<Item = &'a Pattern>) {
        let pairs = patterns.map(|pattern| (Watch::new(pattern), Watch::new(pattern)));
        (self.stdout.watches, self.stderr.watches) = pairs.unzip();
    }

    /// Keeps the last line of one step from running into the first of the next.
    pub(super) fn begin_step(&mut self) {
        for log in [&mut self.stdout, &mut self.stderr] {
            log.watches.iter_mut().for_each(|watch| watch.push(b"\n"));
            log.text = Utf8Stream::default();
        }
    }

    /// Ends the watch, and gives each pattern's first match.
    pub(super) fn stream_matches(&mut self) -> Vec<Option<String>> {
        let pairs = self.stdout.watches.drain(..).zip(self.stderr.watches.drain(..));
        pairs.map(|(stdout, stderr)| stdout.finish().or_else(|| stderr.finish())).collect()
    }

    pub(super) fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// How both streams end, to follow a message. Either may hold the cause.
    pub(super) fn excerpts(&self) -> String {
        let mut words = String::new();
        for (name, log) in [("stderr", &self.stderr), ("stdout", &self.stdout)] {
            let lines = excerpt::telling_lines(&log.to_bytes());
            if !lines.is_empty() {
                words += &format!("\n  its {name} ends with:\n    {}", lines.join("\n    "));
            }
        }
        words
    }
}

/// Decodes a stream that starts with a byte-order mark, as a Windows program's may.
#[derive(Default)]
pub(super) struct Utf8Stream {
    started: bool,
    decoder: Option<Decoder>,
}

impl Utf8Stream {
    pub(super) fn decode<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        if !bytes.is_empty() && !std::mem::replace(&mut self.started, true) {
            self.decoder = Encoding::for_bom(bytes).map(|(encoding, _)| encoding.new_decoder());
        }
        let Some(decoder) = &mut self.decoder else { return bytes.into() };
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let _ = decoder.decode_to_string(bytes, &mut text, false);
        text.into_bytes().into()
    }
}

/// The head and the tail of a stream.
#[derive(Default)]
pub(super) struct Log {
    head: Vec<u8>,
    tail: VecDeque<u8>,
    total: u64,
    text: Utf8Stream,
    watches: Vec<Watch>,
}

impl Log {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        if !self.watches.is_empty() {
            let text = self.text.decode(bytes);
            self.watches.iter_mut().for_each(|watch| watch.push(&text));
        }
        self.total += bytes.len() as u64;
        let (head, rest) = bytes.split_at(bytes.len().min(HEAD_BYTES - self.head.len()));
        self.head.extend_from_slice(head);
        let rest = &rest[rest.len().saturating_sub(TAIL_BYTES)..];
        self.tail.drain(..(self.tail.len() + rest.len()).saturating_sub(TAIL_BYTES));
        self.tail.extend(rest);
    }

    pub(super) fn total(&self) -> u64 {
        self.total
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.head.clone();
        let left_out = self.total - (self.head.len() + self.tail.len()) as u64;
        if left_out > 0 {
            bytes.extend_from_slice(format!("\n[… {left_out} bytes left out …]\n").as_bytes());
        }
        bytes.extend(&self.tail);
        bytes
    }
}

/// Follows a stream's last line that is not blank. It keeps one byte more than an answer may have.
#[derive(Debug, Default)]
pub(super) struct LastLine {
    line: Vec<u8>,
    ended: bool,
}

impl LastLine {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let filled = bytes.trim_ascii_end();
        let start = memchr::memrchr2(b'\n', b'\r', filled).map(|end| end + 1);
        if !filled.is_empty() && (self.ended || start.is_some()) {
            self.line.clear();
            self.ended = false;
        }
        if !self.ended {
            self.ended = bytes[filled.len()..].iter().any(is_end);
            let piece = &bytes[start.unwrap_or(0)..];
            self.line.extend_from_slice(&piece[..piece.len().min(LONGEST_ANSWER + 1 - self.line.len())]);
        }
    }

    pub(super) fn line(&self) -> &[u8] {
        if self.line.len() > LONGEST_ANSWER { &self.line } else { self.line.trim_ascii() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_long_stream_keeps_its_ends_and_says_what_is_missing() {
        let stream: Vec<u8> = (0..100_000u32).map(|index| (index % 251) as u8).collect();
        for size in [7, 9_000, 70_000] {
            let mut log = Log::default();
            stream.chunks(size).for_each(|chunk| log.push(chunk));
            let notice = "\n[… 67232 bytes left out …]\n".as_bytes();
            assert_eq!(
                log.to_bytes(),
                [&stream[..HEAD_BYTES], notice, &stream[100_000 - TAIL_BYTES..]].concat()
            );
        }
    }

    #[test]
    fn a_stream_that_fits_is_kept_whole() {
        let stream = vec![b'x'; HEAD_BYTES + TAIL_BYTES];
        let mut log = Log::default();
        log.push(&stream);
        assert_eq!(log.to_bytes(), stream);
    }

    #[test]
    fn an_endless_line_is_bounded_and_the_next_one_is_found() {
        let mut last = LastLine::default();
        (0..100).for_each(|_| last.push(&[b'.'; 1 << 16]));
        assert_eq!(last.line().len(), LONGEST_ANSWER + 1);
        last.push(b"..\n4.5\n");
        assert_eq!(last.line(), b"4.5");
    }

    proptest! {
        #![proptest_config(crate::simulation::seeded())]

        #[test]
        fn the_last_line_does_not_depend_on_how_the_stream_arrives(text in "[ab \r\n]{0,24}", size in 1usize..7) {
            let mut last = LastLine::default();
            text.as_bytes().chunks(size).for_each(|chunk| last.push(chunk));
            let expected = text.trim_end().rsplit(['\r', '\n']).next().unwrap().trim();
            prop_assert_eq!(last.line(), expected.as_bytes());
        }
    }
}
