//! The columns of an aligned table, as the strips of the page that its values stand in.

use std::ops::Range;

use super::Line;
use super::counting::WIDEST_JOIN;
use super::words::{Kind, Word, joined, parted};

/// How many rows are tried as the pattern for the others. Any one may be too wide for its format.
const PATTERNS: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Lane {
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) is_text: bool,
    /// Where all of its numbers start, end and have their decimal mark, if they agree.
    pub(super) left: Option<usize>,
    pub(super) right: Option<usize>,
    point: Option<usize>,
    /// Twice their middle, to within one.
    pub(super) middle: Option<usize>,
}

impl Lane {
    pub(super) fn of(line: &[u8], word: &Word) -> Self {
        let point = word.text(line).iter().position(|byte| b".,".contains(byte));
        Self {
            start: word.start,
            end: word.end,
            is_text: word.is_text(),
            left: Some(word.start),
            right: Some(word.end),
            point: Some(point.map_or(word.end, |at| word.start + at)),
            middle: Some(word.start + word.end),
        }
    }

    /// The lane with this word in it too, if the word keeps to one of its edges.
    fn with(&self, line: &[u8], word: &Word) -> Option<Self> {
        let new = Self::of(line, word);
        let lane = Self {
            start: self.start.min(new.start),
            end: self.end.max(new.end),
            is_text: self.is_text,
            left: self.left.filter(|_| self.left == new.left),
            right: self.right.filter(|_| self.right == new.right),
            point: self.point.filter(|_| self.point == new.point),
            middle: self.middle.filter(|middle| middle.abs_diff(word.start + word.end) <= 1),
        };
        lane.left.or(lane.right).or(lane.point).or(lane.middle).map(|_| lane)
    }

    /// Takes in the next lane, which makes this one a column of text.
    pub(super) fn extend(&mut self, next: &Self) {
        *self = Self { end: next.end, right: next.right, is_text: true, point: None, middle: None, ..*self };
    }
}

/// The lanes that a word reaches into.
pub(super) fn under(lanes: &[Lane], word: &Word) -> Range<usize> {
    lanes.partition_point(|lane| lane.end <= word.start)..lanes.partition_point(|lane| lane.start < word.end)
}

/// The lanes that at least half of the rows keep to.
pub(super) fn find(header: &[Word], rows: &[&Line]) -> Option<Vec<Lane>> {
    let phrases: Vec<Vec<Word>> = rows.iter().map(|row| phrases(header, row)).collect();
    let fullest = (0..rows.len()).max_by_key(|&row| phrases[row].len());
    let patterns = (0..rows.len()).step_by(rows.len().div_ceil(PATTERNS).max(1)).chain(fullest);
    let grown = patterns.map(|pattern| {
        let mut lanes: Vec<Lane> =
            phrases[pattern].iter().map(|it| Lane::of(&rows[pattern].text, it)).collect();
        let mut fitting = 0;
        for (row, phrases) in rows.iter().zip(&phrases) {
            if let Some(wider) = widened(&lanes, header, &row.text, phrases) {
                (lanes, fitting) = (wider, fitting + 1);
            }
        }
        (fitting, lanes)
    });
    let most = grown.filter(|(fitting, _)| 2 * fitting >= rows.len());
    most.max_by_key(|(fitting, lanes)| (lanes.len(), *fitting)).map(|(_, lanes)| lanes)
}

/// The header's words that stand over a word.
pub(super) fn over<'a>(header: &'a [Word], word: &Word) -> &'a [Word] {
    &header
        [header.partition_point(|it| it.end <= word.start)..header.partition_point(|it| it.start < word.end)]
}

/// A row's words, with those of one label together, as in `Mill Creek`, `Well 2` and `5 May`.
fn phrases(header: &[Word], row: &Line) -> Vec<Word> {
    joined(&parted(&row.text, &row.words), |last, next| {
        let (before, after) = (over(header, last), over(header, next));
        let has_own_heading = after.last().is_some_and(|own| before.last().is_none_or(|it| it.end < own.end));
        let at_edge = before.last().is_some_and(|it| it.end == last.end)
            || after.first().is_some_and(|it| it.start == next.start);
        last.gap_to(next) == 1
            && match (last.is_text(), next.is_text()) {
                (true, true) => !(has_own_heading && at_edge),
                (true, false) => !has_own_heading,
                (false, true) => before.is_empty(),
                (false, false) => false,
            }
    })
}

fn widened(lanes: &[Lane], header: &[Word], line: &[u8], phrases: &[Word]) -> Option<Vec<Lane>> {
    let mut wider = lanes.to_vec();
    let mut free = 0;
    for phrase in phrases {
        let reached = under(&wider, phrase);
        match reached.len() {
            _ if reached.start < free => return None,
            // A column that was empty so far has a heading with nothing under it.
            0 if over(header, phrase).iter().any(|heading| under(&wider, heading).is_empty()) => {
                wider.insert(reached.start, Lane::of(line, phrase));
            }
            1 => wider[reached.start] = wider[reached.start].with(line, phrase)?,
            _ => return None,
        }
        free = reached.start + 1;
    }
    Some(wider)
}

/// A row's cell for each lane, or `None` if that is in doubt.
pub(super) fn cells(lanes: &[Lane], line: &[u8], words: &[Word]) -> Option<Vec<Option<Word>>> {
    let words = parted(line, words);
    by_position(lanes, line, &words).or_else(|| {
        // A value that is too wide for C's printf pushes the rest of its row to the right.
        let words = match words.len() == lanes.len() {
            true => words,
            false => joined(&words, |last, next| last.gap_to(next) == 1 && last.is_text() && next.is_text()),
        };
        let is_pushed =
            |(word, lane): (&Word, &Lane)| word.end > lane.start && (lane.is_text || !word.is_text());
        // An empty cell would leave a longer step than that between the lanes.
        let is_next = |(words, lanes): (&[Word], &[Lane])| {
            words[0].gap_to(&words[1]) <= WIDEST_JOIN
                || words[1].end + lanes[0].end <= lanes[1].end + words[0].end
                || words[1].start + lanes[0].start <= lanes[1].start + words[0].start
        };
        let fits = words.len() == lanes.len()
            && words.iter().zip(lanes).all(is_pushed)
            && words.windows(2).zip(lanes.windows(2)).all(is_next);
        fits.then(|| words.into_iter().map(Some).collect())
    })
}

fn by_position(lanes: &[Lane], line: &[u8], words: &[Word]) -> Option<Vec<Option<Word>>> {
    let mut cells: Vec<Option<Word>> = vec![None; lanes.len()];
    for word in words {
        let mut word = word.clone();
        let reached = under(lanes, &word);
        if reached.is_empty() {
            let label = cells[reached.start.checked_sub(1)?].as_mut()?;
            (label.kind == Kind::Text && label.gap_to(&word) == 1).then(|| label.extend(&word))?;
        }
        // Numbers that fill their fields touch. What reads as one number is never cut.
        let is_cut = reached.len() > 1;
        if is_cut && !word.is_text() {
            return None;
        }
        for index in reached.clone() {
            let (lane, mut part) = (&lanes[index], word.clone());
            if index + 1 < reached.end {
                let cut = |seam: Option<usize>| word.cut(line, seam?);
                [part, word] = cut(lane.right.filter(|_| lanes[index + 1].right.is_some()))?;
            }
            let is_astray = match is_cut {
                true => !lane.is_text && (part.is_text() || lane.right != Some(part.end)),
                false => !lane.is_text && part.kind == Kind::Number && lane.with(line, &part).is_none(),
            };
            match &mut cells[index] {
                _ if is_astray => return None,
                Some(cell) if lane.is_text || cell.is_text() => cell.extend(&part),
                Some(_) => return None,
                empty => *empty = Some(part),
            }
        }
    }
    Some(cells)
}
