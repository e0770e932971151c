//! Gives each lane of an aligned table the heading that stands over it.

use super::Line;
use super::lanes::{Lane, over, under};
use super::words::Word;

/// The narrowest field whose heading is taken to fill it, and so to touch the one before.
const NARROWEST_FULL_FIELD: usize = 6;

/// How a heading stands over its values.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fit {
    Flush,
    Overlaps,
    NoValues,
    /// Several headings share the values, or several columns of numbers the heading.
    Clash,
}

pub(super) struct Column {
    pub(super) heading: Option<Word>,
    pub(super) lane: Lane,
    fit: Fit,
}

/// How well the positions bear out a table's columns.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Evidence {
    /// Enough where counting the words gives no answer.
    Fair,
    /// Enough against a count that has to join words.
    Strong,
    /// As good as a count that finds one word in each row for each word of the header.
    Even,
    /// Better than that count.
    Decisive,
}

pub(super) fn place(header: &Line, lanes: &[Lane]) -> Option<(Vec<Column>, Evidence)> {
    let mut columns: Vec<Column> = Vec::new();
    let mut next_lane = 0;
    let unheaded = |lane: &Lane| Column { heading: None, lane: lane.clone(), fit: Fit::Overlaps };
    for heading in headings(header, lanes) {
        let reached = under(lanes, &heading);
        columns.extend(lanes[next_lane.min(reached.start)..reached.start].iter().map(unheaded));
        next_lane = reached.end;
        columns.push(column(header, heading, &lanes[reached]));
    }
    columns.extend(lanes[next_lane..].iter().map(unheaded));
    let columns = with_labels_whole(columns);
    evidence(header, &columns).map(|evidence| (columns, evidence))
}

/// The header's words, apart where they fill their fields, and together where they share one.
fn headings(header: &Line, lanes: &[Lane]) -> Vec<Word> {
    let words = unglued(header, lanes);
    let is_flush_right = |word: &Word| lanes[under(lanes, word)].iter().any(|it| it.right == Some(word.end));
    let is_flush_left = |word: &Word| lanes[under(lanes, word)].iter().any(|it| it.left == Some(word.start));
    let mut headings: Vec<Word> = Vec::new();
    for (index, word) in words.iter().enumerate() {
        let Some(last) = headings.last_mut() else {
            headings.push(word.clone());
            continue;
        };
        let (before, reached) = (under(lanes, last), under(lanes, word));
        let goes_on = words.get(index + 1).is_some_and(|next| word.gap_to(next) == 1 && !is_flush_left(next));
        let is_unit = matches!(word.text(&header.text), [b'(' | b'[', ..]);
        let belongs = match (before.is_empty(), reached.is_empty()) {
            (false, false) => reached.start < before.end,
            _ if last.gap_to(word) != 1 => false,
            (false, true) => is_unit || !(goes_on && is_flush_right(last)),
            (true, _) => !is_flush_left(word) || is_flush_right(word) || is_unit,
        };
        if belongs { last.extend(word) } else { headings.push(word.clone()) }
    }
    headings
}

/// Cuts a word such as SWAT's `SOLPST_INmgSOLPST_OUTmg` where the fields under it end.
fn unglued(header: &Line, lanes: &[Lane]) -> Vec<Word> {
    let mut words = Vec::new();
    for word in &header.words {
        let (mut rest, reached) = (word.clone(), &lanes[under(lanes, word)]);
        // The header's format may be a column off from that of the rows.
        let shift = reached.last().and_then(|last| last.right).filter(|right| right.abs_diff(word.end) <= 1);
        for pair in reached.windows(2).filter(|pair| !pair[0].is_text && !pair[1].is_text) {
            if let (Some(last), Some(seam), Some(end)) = (shift, pair[0].right, pair[1].right)
                && end >= seam + NARROWEST_FULL_FIELD
                && let Some([part, after]) = rest.cut(&header.text, (seam + word.end).saturating_sub(last))
            {
                words.push(part);
                rest = after;
            }
        }
        words.push(rest);
    }
    // Such a shift must not make a heading reach into the field beside its own.
    for index in 1..words.len() {
        if words[index - 1].end == words[index].start {
            words[index].start += 1;
        }
    }
    words
}

fn column(header: &Line, heading: Word, lanes: &[Lane]) -> Column {
    let Some((first, others)) = lanes.split_first() else {
        let mut lane = Lane::of(&header.text, &heading);
        lane.is_text = false;
        return Column { heading: Some(heading), lane, fit: Fit::NoValues };
    };
    let mut lane = first.clone();
    others.iter().for_each(|next| lane.extend(next));
    let is_flush = lane.left == Some(heading.start)
        || lane.right.is_some_and(|right| right.abs_diff(heading.end) <= 1)
        || lane.middle.is_some_and(|middle| middle.abs_diff(heading.start + heading.end) <= 1);
    let is_several = heading.text(&header.text).windows(2).any(|pair| pair == b"  " || pair[0] == b'\t');
    let fit = match is_flush {
        _ if is_several || (lanes.len() > 1 && lanes.iter().all(|lane| !lane.is_text)) => Fit::Clash,
        true => Fit::Flush,
        false => Fit::Overlaps,
    };
    Column { heading: Some(heading), lane, fit }
}

/// What has no heading and is at most a blank away from a column may be a part of it, as in `2020 01 05`.
fn with_labels_whole(columns: Vec<Column>) -> Vec<Column> {
    let mut whole: Vec<Column> = Vec::new();
    for column in columns {
        let is_part = |last: &Column| {
            let gap = column.lane.start.saturating_sub(last.lane.end);
            match (&last.heading, &column.heading) {
                (Some(_), Some(_)) => false,
                _ if gap > 1 => false,
                (None, _) => !last.lane.is_text || column.lane.is_text,
                (_, None) => last.lane.is_text || !column.lane.is_text,
            }
        };
        match whole.last_mut() {
            Some(last) if is_part(last) => {
                let are_numbers = last.fit == Fit::Clash || !(last.lane.is_text || column.lane.is_text);
                last.lane.extend(&column.lane);
                if column.heading.is_some() {
                    (last.heading, last.fit) = (column.heading, column.fit);
                }
                if are_numbers {
                    last.fit = Fit::Clash;
                }
            }
            _ => whole.push(column),
        }
    }
    whole
}

fn evidence(header: &Line, columns: &[Column]) -> Option<Evidence> {
    let first = columns.iter().position(|column| column.heading.is_some())?;
    let last = columns.iter().rposition(|column| column.heading.is_some())?;
    let has_unheaded_numbers =
        |part: &[Column]| part.iter().any(|it| it.heading.is_none() && !it.lane.is_text);
    // With numbers left over on the right alone, it may be that the header is not indented for the labels.
    if has_unheaded_numbers(&columns[first..if first == 0 { columns.len() } else { last }]) {
        return None;
    }
    let count = |fit| columns.iter().filter(|column| column.heading.is_some() && column.fit == fit).count();
    let [flush, overlapping, empty, clashing] =
        [Fit::Flush, Fit::Overlaps, Fit::NoValues, Fit::Clash].map(count);
    let is_spread = header.words.windows(2).any(|pair| pair[0].gap_to(&pair[1]) > 1);
    let is_strong = is_spread
        && clashing == 0
        && if empty == 0 { flush >= overlapping } else { overlapping == 0 && flush > empty };
    // SWAT's header is a column off, but no such allowance is made where a heading has nothing under it.
    let is_exact = is_spread && clashing == 0 && is_uniform(columns, usize::from(empty == 0));
    let has_label = first > 0 && columns[0].lane.is_text;
    // A header that is merely wider than its rows ends with a heading over nothing, too.
    let is_whole =
        columns[last].fit != Fit::NoValues && (empty == 0 || (flush > empty && (first == 0 || has_label)));
    if is_exact && is_whole && flush > 0 {
        Some(Evidence::Decisive)
    } else if is_exact
        && flush >= empty
        && (has_label || (flush > 2 && flush + overlapping + empty <= header.words.len()))
    {
        Some(Evidence::Even)
    } else if is_strong {
        Some(Evidence::Strong)
    } else {
        (empty + clashing == 0 || flush >= 2 * (overlapping + empty + clashing)).then_some(Evidence::Fair)
    }
}

/// Whether all headings of numbers are flush right, to within `slack`, or all flush left, or all centred.
fn is_uniform(columns: &[Column], slack: usize) -> bool {
    let all = |is_flush: &dyn Fn(&Word, &Lane) -> bool| {
        let numeric = columns.iter().filter(|column| !column.lane.is_text && column.fit != Fit::NoValues);
        numeric
            .filter_map(|column| Some((column.heading.as_ref()?, &column.lane)))
            .all(|(word, lane)| is_flush(word, lane))
    };
    all(&|heading, lane| lane.right.is_some_and(|right| right.abs_diff(heading.end) <= slack))
        || all(&|heading, lane| lane.left == Some(heading.start))
        || all(&|heading, lane| lane.middle.is_some_and(|it| it.abs_diff(heading.start + heading.end) <= 1))
}

/// Whether a row lines up with the header too well for one of these cells to belong under another heading.
pub(super) fn belie(header: &Line, headings: &[Word], cells: &[Option<Word>]) -> bool {
    let is_flush = |cell: &&Word| {
        header.words.binary_search_by_key(&cell.end, |word| word.end).is_ok()
            || header.words.binary_search_by_key(&cell.start, |word| word.start).is_ok()
    };
    let is_astray = |(heading, cell): (&Word, &Word)| {
        (cell.end <= heading.start || heading.end <= cell.start) && !over(&header.words, cell).is_empty()
    };
    let flush = cells.iter().flatten().filter(is_flush).count();
    flush > 1 && 2 * flush > cells.len() && headings.iter().zip(cells.iter().flatten()).any(is_astray)
}
