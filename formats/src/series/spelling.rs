//! Dates and times as people and programs spell them. jiff keeps the calendar.

use jiff::civil::Date;

use super::time::{Kind, Time, day_of_year};
use crate::{number, text};

/// How each month's name starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "mrt", "maa"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott", "out"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 13] = ["st", "nd", "rd", "th", "of", "de", "at", "t", "年", "月", "日", "년", "월"];

/// In seconds.
const LONGEST_DURATION: f64 = 1e9;

/// What a text says if the day comes before the month, and what if it comes after.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spelt {
    pub(super) day_first: Option<Time>,
    pub(super) month_first: Option<Time>,
}

impl Spelt {
    pub(super) fn sure(time: Time) -> Self {
        Self { day_first: Some(time), month_first: Some(time) }
    }
}

pub(super) fn parse(written: &str) -> Option<Spelt> {
    if let Ok(value) = number::parse(written) {
        return Some(Spelt::sure(Time::number(value)));
    }
    let text = expanded(
        text::plain_name(written.get(..written.len().min(80)).filter(|it| it.len() == written.len())?)
            .to_lowercase(),
    );
    let (date, seconds) = match text.find(':') {
        None => (text.as_str(), 0.0),
        Some(colon) => {
            let date = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
            let seconds = clock(&text[date.len()..], date.is_empty())?;
            if date.is_empty() {
                return (0.0..=LONGEST_DURATION)
                    .contains(&seconds)
                    .then(|| Spelt::sure(Time { kind: Kind::Clock, value: seconds }));
            }
            (date, seconds)
        }
    };
    let [day_first, month_first] = [true, false].map(|is_day_first| {
        let (date, more) = calendar(date, is_day_first)?;
        // An offset or 24:00 may lead into a year that cannot be written.
        let time = Time::date(date, seconds + more);
        let [first, last] = [1, 9999].map(|year| Time::date(Date::constant(year, 1, 1), 0.0).value);
        (first..last).contains(&time.value).then_some(time)
    });
    day_first.or(month_first).map(|_| Spelt { day_first, month_first })
}

/// Gives ISO 8601's `20010131T0600` its hyphens and colons.
fn expanded(text: String) -> String {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    if digits(&text) != 8 || !text[8..].starts_with(['t', ' ', '_']) {
        return text;
    }
    let (date, time) = (format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..8]), &text[9..]);
    match digits(time) {
        4 => format!("{date} {}:{}", &time[..2], &time[2..]),
        6 => format!("{date} {}:{}:{}", &time[..2], &time[2..4], &time[4..]),
        _ => format!("{date} {time}"),
    }
}

/// The seconds since midnight of `6:30`, `06:30:15.5`, `6:30 pm` or `06:30+01:00`, which is taken to UTC.
fn clock(text: &str, is_duration: bool) -> Option<f64> {
    let length =
        text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter)).unwrap_or(text.len());
    let parts: Vec<f64> =
        text[..length].split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let (mut hours, minutes, seconds) = match parts[..] {
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let rest = text[length..].replace([' ', '.'], "");
    let mut zone = rest.as_str();
    if let Some((half @ ("am" | "pm"), after)) = zone.split_at_checked(2) {
        hours = (hours <= 12.0).then(|| hours % 12.0 + if half == "pm" { 12.0 } else { 0.0 })?;
        zone = after;
    }
    let zone = ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    Some(within_day(hours, minutes, seconds, is_duration)? - offset(zone)?)
}

fn within_day(hours: f64, minutes: f64, seconds: f64, is_duration: bool) -> Option<f64> {
    let total = ((hours * 3600.0 + minutes * 60.0 + seconds) * 1e3).round() / 1e3;
    // Models end a day at 24:00.
    (minutes < 60.0 && seconds < 60.0 && total <= if is_duration { LONGEST_DURATION } else { 86_400.0 })
        .then_some(total)
}

fn offset(zone: &str) -> Option<f64> {
    let Some((sign, rest)) = zone.split_at_checked(1) else { return zone.is_empty().then_some(0.0) };
    let sign = [("+", 60.0), ("-", -60.0)].into_iter().find(|(mark, _)| *mark == sign)?.1;
    let digits = rest.replace(':', "");
    let value = digits.parse::<u16>().ok()?;
    let (hours, minutes) = if digits.len() <= 2 { (value, 0) } else { (value / 100, value % 100) };
    (hours <= 14 && minutes < 60).then(|| sign * f64::from(hours * 60 + minutes))
}

/// The date, and the seconds that numbers after it add, as in `2001 01 31 06 30 00`.
fn calendar(text: &str, is_day_first: bool) -> Option<(Date, f64)> {
    let numbers: Vec<&str> =
        text.split(|letter: char| !letter.is_ascii_digit()).filter(|it| !it.is_empty()).collect();
    let is_noise = |word: &str| {
        FILLERS.contains(&word)
            || word == "일"
            || (word.len() > 2 && WEEKDAYS.iter().any(|day| day.starts_with(word)))
    };
    let words: Vec<&str> = text
        .split(|letter: char| !letter.is_alphabetic())
        .filter(|it| !it.is_empty() && !is_noise(it))
        .collect();
    let named =
        |word: &str| MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start)));
    let day = |year: &str, month: i8, day: &str| Date::new(full_year(year)?, month, day.parse().ok()?).ok();
    let date = match (&words[..], &numbers[..]) {
        ([name], rest) => {
            let month = named(name)? as i8 + 1;
            match *rest {
                [year] if year.len() == 4 => day(year, month, "1"),
                [year, of_month] if year.len() == 4 => day(year, month, of_month),
                [of_month, year] => day(year, month, of_month),
                _ => None,
            }
        }
        ([], &[year, of_year]) if year.len() == 4 && of_year.len() == 3 => {
            day_of_year(full_year(year)?, of_year.parse().ok()?)
        }
        ([], &[year, month] | &[month, year]) if year.len() == 4 && month.len() <= 2 => {
            day(year, month.parse().ok()?, "1")
        }
        ([], &[year, month, of_month, ref time @ ..]) if year.len() == 4 && time.len() <= 3 => {
            let part = |index: usize| time.get(index).map_or(Some(0.0), |part| part.parse().ok());
            let seconds = within_day(part(0)?, part(1)?, part(2)?, false)?;
            return Some((day(year, month.parse().ok()?, of_month)?, seconds));
        }
        ([], &[first, second, year]) => {
            // Where dates have points, the day comes first.
            let is_day_first =
                is_day_first || (text.contains('.') && second.parse::<u8>().is_ok_and(|it| it <= 12));
            let (of_month, month) = if is_day_first { (first, second) } else { (second, first) };
            day(year, month.parse().ok()?, of_month)
        }
        _ => None,
    };
    Some((date?, 0.0))
}

/// Two digits are a year from 1969 to 2068, as in POSIX.
fn full_year(digits: &str) -> Option<i16> {
    match (digits.len(), digits.parse().ok()?) {
        (2, year @ 69..) => Some(1900 + year),
        (2, year) => Some(2000 + year),
        (4, year) => Some(year),
        _ => None,
    }
}
