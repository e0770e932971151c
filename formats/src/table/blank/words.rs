//! The words of a line, with their places.

use std::ops::Range;

use crate::number;
use crate::table::{Cell, Row, numbers};

const TAB_STOP: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number,
    /// Stands where a number would, as `NaN`, `*****` and `-` do.
    Missing,
    Text,
    /// Numbers with blanks between them, which must not pass for one number in groups of thousands.
    Numbers,
}

#[derive(Clone, Debug)]
pub(super) struct Word {
    pub(super) bytes: Range<usize>,
    /// Where it starts and ends on a screen.
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) kind: Kind,
}

/// A line with a blank for each no-break space, except where one groups a number's thousands.
pub(super) fn with_plain_blanks(line: &[u8]) -> Vec<u8> {
    let Some(text) = str::from_utf8(line).ok().filter(|text| !text.is_ascii()) else { return line.to_vec() };
    let plain = |(at, letter): (usize, char)| {
        let digits = || text[at + letter.len_utf8()..].bytes().take(4).take_while(u8::is_ascii_digit).count();
        let is_grouping = || text[..at].ends_with(|it: char| it.is_ascii_digit()) && digits() == 3;
        if !letter.is_ascii() && letter.is_whitespace() && !is_grouping() { ' ' } else { letter }
    };
    text.char_indices().map(plain).collect::<String>().into_bytes()
}

pub(super) fn words(line: &[u8]) -> Vec<Word> {
    let is_utf8 = str::from_utf8(line).is_ok();
    // Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    let is_blank = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, 0 | 0x1A);
    let (mut words, mut at, mut column) = (Vec::new(), 0, 0);
    while let Some(byte) = line.get(at) {
        if is_blank(byte) {
            column = if *byte == b'\t' { (column / TAB_STOP + 1) * TAB_STOP } else { column + 1 };
            at += 1;
            continue;
        }
        let mut quoted = false;
        let ends = |next: &u8| {
            quoted ^= *byte == b'"' && *next == b'"';
            !quoted && is_blank(next)
        };
        let length = line[at..].iter().position(ends).unwrap_or(line.len() - at);
        let text = &line[at..at + length];
        let width = text.iter().filter(|&byte| !is_utf8 || byte & 0xC0 != 0x80).count();
        words.push(Word { bytes: at..at + length, start: column, end: column + width, kind: kind(text) });
        (at, column) = (at + length, column + width);
    }
    words
}

fn unquoted(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"\"")?.strip_suffix(b"\"")
}

fn kind(text: &[u8]) -> Kind {
    let text = unquoted(text).unwrap_or(text);
    let plain = str::from_utf8(text).ok().and_then(|text| text.parse::<f64>().ok());
    let is_word = text.first().is_some_and(u8::is_ascii_alphabetic);
    if plain.is_some_and(f64::is_finite) || (!is_word && numbers::is_number(Cell::new(text))) {
        Kind::Number
    } else if Cell::new(text).is_missing() || (!is_word && number::is_attempt(text)) {
        Kind::Missing
    } else {
        Kind::Text
    }
}

impl Word {
    pub(super) fn text<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        &line[self.bytes.clone()]
    }

    pub(super) fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Numbers)
    }

    pub(super) fn gap_to(&self, next: &Self) -> usize {
        next.start.saturating_sub(self.end)
    }

    /// Takes in a later word, and the blanks between the two.
    pub(super) fn extend(&mut self, next: &Self) {
        let are_numbers = self.kind != Kind::Text && next.kind != Kind::Text;
        self.kind = if are_numbers { Kind::Numbers } else { Kind::Text };
        (self.bytes.end, self.end) = (next.bytes.end, next.end);
    }

    /// The parts before and from a column of the screen, if both have something.
    pub(super) fn cut(&self, line: &[u8], column: usize) -> Option<[Self; 2]> {
        let width = self.end - self.start;
        let at = column.checked_sub(self.start).filter(|at| (1..width).contains(at))?;
        (self.bytes.len() == width).then(|| [self.part(line, 0..at), self.part(line, at..width)])
    }

    /// Only for a word with one byte to each character.
    fn part(&self, line: &[u8], within: Range<usize>) -> Self {
        let bytes = self.bytes.start + within.start..self.bytes.start + within.end;
        let (start, end) = (self.start + within.start, self.start + within.end);
        Self { kind: kind(&line[bytes.clone()]), bytes, start, end }
    }
}

/// Joins each word to the one before it, where `belongs` says so of the two.
pub(super) fn joined(words: &[Word], belongs: impl Fn(&Word, &Word) -> bool) -> Vec<Word> {
    let mut phrases: Vec<Word> = Vec::with_capacity(words.len());
    for word in words {
        match phrases.last_mut() {
            Some(last) if belongs(last, word) => last.extend(word),
            _ => phrases.push(word.clone()),
        }
    }
    phrases
}

/// Parts the numbers that touch at a minus sign or at the stars of an overflow, as in `0.35-1050.31`.
pub(super) fn parted(line: &[u8], words: &[Word]) -> Vec<Word> {
    let mut all = Vec::with_capacity(words.len());
    for word in words {
        match parts(line, word) {
            Some(parts) => all.extend(parts),
            None => all.push(word.clone()),
        }
    }
    all
}

fn parts(line: &[u8], word: &Word) -> Option<Vec<Word>> {
    let text = word.text(line);
    // Dates have hyphens too.
    if word.kind != Kind::Text || !text.is_ascii() || !text.iter().any(|byte| b".*".contains(byte)) {
        return None;
    }
    let is_seam = |&at: &usize| {
        (text[at] == b'-' && matches!(text[at - 1], b'0'..=b'9' | b'.'))
            || (text[at] == b'*') != (text[at - 1] == b'*')
    };
    let seams = (1..text.len()).filter(is_seam).chain([text.len()]);
    let mut from = 0;
    let part = |to| {
        let part = word.part(line, std::mem::replace(&mut from, to)..to);
        (!part.is_text()).then_some(part)
    };
    seams.map(part).collect()
}

/// Makes `row` hold these cells, without the empty ones at its end.
pub(super) fn fill(row: &mut Row, number: u64, line: &[u8], cells: &[Option<Word>]) {
    row.restart(number);
    let width = cells.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    for cell in &cells[..width] {
        let text = cell.as_ref().map_or(&[][..], |word| word.text(line));
        if let Some(inside) = unquoted(text) {
            let mut doubled = false;
            row.push(inside.iter().copied().filter(|&byte| {
                doubled = byte == b'"' && !doubled;
                !doubled
            }));
        } else if cell.as_ref().is_some_and(|word| word.kind == Kind::Numbers) {
            row.push(text.iter().map(|&byte| if byte == b' ' { b'\t' } else { byte }));
        } else {
            row.push(text.iter().copied());
        }
    }
}
