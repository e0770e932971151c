//! Tables whose cells are told by their order alone.

use super::Line;
use super::words::{Kind, Word, joined, parted};

/// A wider gap is padding, even if it is the same everywhere.
pub(super) const WIDEST_JOIN: usize = 4;

/// Which words of a row make one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Grouping {
    Words,
    /// A time of day goes with the date before it.
    Clock,
    /// Text goes with text that is a single blank away.
    Labels,
    /// Text goes with whatever is a single blank away.
    Phrases,
}

#[derive(Clone, Debug)]
pub(super) struct Counted {
    grouping: Grouping,
    /// For each column, whether it holds text.
    texts: Vec<bool>,
}

/// The width of the gaps between cells, if it is always the same, as when a program joins them.
pub(super) fn even_gap(header: &Line, rows: &[&Line]) -> Option<usize> {
    let indent = |line: &Line| line.words.first().map(|word| word.start);
    let is_indented =
        |row: &&Line| indent(row) != indent(rows[0]) || (indent(row) != indent(header) && !header.is_comment);
    let mut gaps = rows.iter().chain([&header]).flat_map(|line| {
        let inner = line
            .words
            .windows(2)
            .map(|pair| (pair[0].gap_to(&pair[1]), pair[0].is_text() || pair[1].is_text()));
        inner.filter(|&(gap, by_text)| gap > 1 || !by_text).map(|(gap, _)| gap)
    });
    let first = gaps.next().unwrap_or(1);
    (first <= WIDEST_JOIN && gaps.all(|gap| gap == first) && !rows.iter().any(is_indented)).then_some(first)
}

/// Whether the rows were laid out in fields, whatever the header was.
pub(super) fn are_padded(rows: &[&Line]) -> bool {
    even_gap(rows[0], rows).is_none() || rows[0].words[0].start > 1
}

/// The ways to tell a header's headings apart.
pub(super) fn headings(header: &Line, rows: &[&Line]) -> Vec<Vec<Word>> {
    let is_open = |word: &Word| {
        let count = |marks: &[u8]| word.text(&header.text).iter().filter(|byte| marks.contains(byte)).count();
        word.bytes.len() < 64 && count(b"([") > count(b")]")
    };
    let is_unit = |word: &Word| matches!(word.text(&header.text), [b'(' | b'[', ..]);
    let with_units =
        joined(&header.words, |last, next| last.gap_to(next) == 1 && (is_unit(next) || is_open(last)));
    let is_closed = |word: &Word| matches!(word.text(&header.text), [.., b')' | b']']);
    let phrases = joined(&with_units, |last, next| last.gap_to(next) == 1 && !is_closed(last));

    // Where wide gaps part the cells, a single blank is within a heading, unless the rows have it too.
    let is_wide = even_gap(header, rows).is_some_and(|gap| gap > 1) && phrases.len() > 1;
    let mut ways = Vec::new();
    if !is_wide || narrow(&with_units) == narrow(&rows[0].words) {
        ways.push(with_units);
        if !rows[0].words.iter().any(Word::is_text) {
            ways.push(header.words.clone());
        }
    }
    // A header that was laid out in fields may have a single blank between two headings as well.
    let mut gaps = phrases.windows(2).map(|pair| pair[0].gap_to(&pair[1]));
    if gaps.next().is_some_and(|first| first > 1 && gaps.all(|gap| gap == first)) {
        ways.push(phrases);
    }
    ways.dedup_by_key(|way| way.len());
    ways
}

/// For each gap between these words, whether it is a single blank.
fn narrow(words: &[Word]) -> Vec<bool> {
    words.windows(2).map(|pair| pair[0].gap_to(&pair[1]) == 1).collect()
}

/// Whether a row may have as many cells as there are headings by chance, with a word too many on each side.
pub(super) fn is_chance(header: &Line, headings: &[Word], line: &[u8], cells: &[Option<Word>]) -> bool {
    let cells: Vec<Word> = cells.iter().map_while(Clone::clone).collect();
    let [label, value, ..] = &cells[..] else { return false };
    let first = &headings[0];
    let is_under = |cell: &Word, heading: &Word| cell.start < heading.end && heading.start < cell.end;
    let is_close = narrow(headings);
    let has_phrase = is_close.contains(&true);
    let is_flush = value.start == first.start || value.end == first.end;
    let has_unheaded_label =
        label.is_text() && label.end < first.start && is_under(value, first) && !header.is_comment;
    let parts_label = cells.windows(2).zip(headings).zip(&is_close).any(|((pair, heading), is_close)| {
        let is_label = pair[0].is_text() && pair[1].is_text() && pair[0].gap_to(&pair[1]) == 1;
        is_label && !is_close && (has_phrase || is_under(&pair[1], heading))
    });
    let parts_date = cells.windows(2).zip(&headings[1..]).any(|(pair, heading)| {
        let is_date_and_time =
            pair[0].is_text() && pair[0].gap_to(&pair[1]) == 1 && is_clock(pair[1].text(line));
        is_date_and_time && !is_under(&pair[1], heading) && !names_time(heading.text(&header.text))
    });
    parts_label || parts_date || (has_unheaded_label && (has_phrase || is_flush))
}

impl Counted {
    /// The way to get a cell for each heading from most of the rows, and from at least half.
    pub(super) fn find(headings: &[Word], header: &Line, rows: &[&Line]) -> Option<Self> {
        let width = headings.len();
        let is_time = |heading: &Word| names_time(heading.text(&header.text));
        let has_own_time = headings.iter().skip(1).any(is_time)
            || (narrow(headings).contains(&true) && narrow(headings) == narrow(&rows[0].words));
        // The last of those that fit equally well is taken.
        let groupings: &[Grouping] = match even_gap(header, rows) {
            Some(2..) if has_own_time => &[Grouping::Words, Grouping::Phrases],
            Some(2..) => &[Grouping::Phrases],
            _ => &[Grouping::Labels, Grouping::Clock, Grouping::Words],
        };
        let tried = groupings.iter().filter_map(|&grouping| {
            let mut fitting = rows.iter().filter_map(|row| grouping.exactly(width, &row.text, &row.words));
            let texts = fitting.next()?.iter().map(Word::is_text).collect();
            Some((1 + fitting.count(), Self { grouping, texts }))
        });
        let (fitting, counted) = tried.max_by_key(|(fitting, _)| *fitting)?;
        (2 * fitting >= rows.len()).then_some(counted)
    }

    pub(super) fn numeric_columns(&self) -> usize {
        self.texts.iter().filter(|is_text| !**is_text).count()
    }

    /// A row's cells, or `None` if it has too many, or if it is in doubt which it lacks.
    pub(super) fn cells(&self, line: &[u8], words: &[Word]) -> Option<Vec<Option<Word>>> {
        let cells = self.grouping.exactly(self.texts.len(), line, words).or_else(|| {
            // Only remarks at the end of a row can be left out.
            let cells = self.grouping.apply(line, words);
            let (present, absent) = self.texts.split_at_checked(cells.len())?;
            let are_alike = cells.iter().map(Word::is_text).eq(present.iter().copied());
            (are_alike && absent.iter().all(|is_text| *is_text)).then_some(cells)
        })?;
        // Where labels have blanks in them, the 2 of `Well 2` may stand in for an empty cell.
        let is_numbered = |pair: &[Word]| {
            pair[0].is_text()
                && pair[0].gap_to(&pair[1]) == 1
                && pair[1].text(line).iter().all(u8::is_ascii_digit)
        };
        if self.grouping == Grouping::Labels && cells.windows(2).any(is_numbered) {
            return None;
        }
        Some(cells.into_iter().map(Some).collect())
    }
}

impl Grouping {
    fn exactly(self, width: usize, line: &[u8], words: &[Word]) -> Option<Vec<Word>> {
        let fits = |cells: &Vec<Word>| cells.len() == width;
        let apart = || Some(self.apply(line, &parted(line, words))).filter(fits);
        Some(self.apply(line, words)).filter(fits).or_else(apart)
    }

    fn apply(self, line: &[u8], words: &[Word]) -> Vec<Word> {
        joined(words, |last, next| match self {
            Self::Words => false,
            Self::Clock => last.kind == Kind::Text && last.gap_to(next) == 1 && is_clock(next.text(line)),
            Self::Labels => last.gap_to(next) == 1 && last.is_text() && next.is_text(),
            Self::Phrases => last.gap_to(next) == 1 && (last.is_text() || next.is_text()),
        })
    }
}

fn is_clock(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'9', b':', ..] | [b'0'..=b'9', b'0'..=b'9', b':', ..])
        || text.eq_ignore_ascii_case(b"am")
        || text.eq_ignore_ascii_case(b"pm")
}

fn names_time(heading: &[u8]) -> bool {
    let heading = String::from_utf8_lossy(heading).to_lowercase();
    ["time", "hour", "hr", "hh", "clock", "tod", "utc", "zeit", "hora", "heure"]
        .iter()
        .any(|word| heading.contains(word))
}
