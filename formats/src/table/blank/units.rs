//! Tells a line of units from a line of headings, which would make the line above it a title.

use super::Line;
use super::words::Word;

const UNITS: &str = "s sec secs second seconds min mins minute minutes h hr hrs hour hours d day days month \
    months a y yr yrs year years date ms us ns m mm cm km um nm meter meters metre metres ft feet in inch inches \
    ha acres l ml gal g mg ug kg t ton tons tonnes lb lbs mol n kn mn nm knm pa hpa kpa mpa gpa bar atm psi j kj \
    mj ev w kw mw kwh mwh v mv kv ma ohm hz khz mhz ghz db rpm k c f deg degc degf degrees rad ppm ppb pct percent \
    cms cfs cumecs lps mld mgd gpm none unit units count";

pub(super) fn are_units(line: &Line) -> bool {
    let is_marked = |text: &[u8]| match text {
        [b'(' | b'[', ..] | [b'-'] | [b'-', b'-', ..] => true,
        // `Q(m3/s)` is a heading.
        _ if text.iter().any(|byte| b"([".contains(byte)) => false,
        _ => text.iter().any(|byte| b"/^%\xB0".contains(byte)),
    };
    let is_known = |text: &[u8]| {
        let stem = text.strip_suffix(b"2").or(text.strip_suffix(b"3")).unwrap_or(text);
        UNITS.split(' ').any(|unit| stem.eq_ignore_ascii_case(unit.as_bytes()))
    };
    // Beside a sure unit, a plain word in lower case is one too, unless that unit is its own.
    let is_named_unit = |pair: &[Word]| {
        pair[0].gap_to(&pair[1]) == 1 && matches!(pair[1].text(&line.text), [b'(' | b'[', ..])
    };
    let has_marks = !line.words.windows(2).any(is_named_unit)
        && 2 * line.texts().filter(|text| is_marked(text)).count() >= line.words.len();
    let is_plain =
        |text: &[u8]| text != b"time" && text.iter().all(|it| it.is_ascii_lowercase() || b"-:.".contains(it));
    line.texts().all(|text| is_marked(text) || is_known(text) || (has_marks && is_plain(text)))
}
