//! A place on a series' axis.

use std::fmt;

use jiff::civil::{self, DateTime};
use jiff::{SignedDuration, ToSpan};

const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);
const DAY: f64 = 86_400.0;

/// A date with its time of day, a time of day alone, or a number in the model's own unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    pub(super) kind: Kind,
    /// For a date, the seconds since 1970. For a time of day, those since midnight.
    pub(super) value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Date,
    Clock,
}

impl Kind {
    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Number => "numbers",
            Self::Date => "dates",
            Self::Clock => "times of day",
        }
    }
}

impl Time {
    pub fn number(value: f64) -> Self {
        Self { kind: Kind::Number, value: value + 0.0 }
    }

    pub(super) fn date(date: civil::Date, seconds: f64) -> Self {
        let midnight = date.at(0, 0, 0, 0).duration_since(EPOCH).as_secs_f64();
        Self { kind: Kind::Date, value: midnight + seconds }
    }

    /// Reads one time whose spelling leaves no doubt, as that of [`Time`]'s own `Display` does.
    pub fn parse(text: &str) -> Option<Self> {
        let spelt = super::spelling::parse(text)?;
        spelt
            .day_first
            .xor(spelt.month_first)
            .or(spelt.day_first.filter(|_| spelt.day_first == spelt.month_first))
    }

    /// Orders times of one kind.
    pub fn position(self) -> f64 {
        self.value
    }

    /// The two as one kind, if they are one, or if a number can stand for a date.
    pub fn beside(self, other: Self) -> Option<(Self, Self)> {
        let kind = if other.kind == Kind::Date { Kind::Date } else { self.kind };
        self.to(kind).zip(other.to(kind))
    }

    /// The last moment that a limit such as `until = "2001-12-31"` takes in.
    pub fn end_of_day(self) -> Self {
        Self { value: self.value + if self.kind == Kind::Date { DAY - 1e-3 } else { 0.0 }, ..self }
    }

    pub(super) fn to(self, kind: Kind) -> Option<Self> {
        match (self.kind, kind) {
            (own, other) if own == other => Some(self),
            (Kind::Number, Kind::Date) => self.as_digits().or_else(|| self.as_serial()),
            _ => None,
        }
    }

    /// `20010131`, perhaps with hours, minutes and seconds after it.
    fn as_digits(self) -> Option<Self> {
        let digits = self.value.to_string();
        let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit());
        let padded =
            (is_whole && [8, 10, 12, 14].contains(&digits.len())).then(|| format!("{digits:0<14}"))?;
        let (date, clock) = padded.split_at(8);
        Self::parse(&format!("{date}T{clock}"))
    }

    /// The days that a spreadsheet counts, from 1927 to 2119. Smaller numbers are more likely a model's steps.
    fn as_serial(self) -> Option<Self> {
        let origin = Self::date(civil::date(1899, 12, 30), 0.0);
        let value = origin.value + (self.value * DAY).round();
        (10_000.0..80_000.0).contains(&self.value).then_some(Self { value, ..origin })
    }
}

pub(super) fn day_of_year(year: i16, day: i64) -> Option<civil::Date> {
    let date = civil::Date::new(year, 1, 1).ok()?.checked_add((day.clamp(0, 367) - 1).days()).ok()?;
    (date.year() == year).then_some(date)
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = (self.value * 1e3).round() as i64;
        let moment = EPOCH.saturating_add(SignedDuration::from_millis(milliseconds));
        let hours = match self.kind {
            Kind::Number if self.value == 0.0 || (1e-9..1e18).contains(&self.value.abs()) => {
                return write!(f, "{}", self.value);
            }
            Kind::Number => return write!(f, "{:e}", self.value),
            Kind::Date if moment.time() == civil::Time::midnight() => return write!(f, "{}", moment.date()),
            Kind::Date => write!(f, "{}T", moment.date()).map(|()| i64::from(moment.hour()))?,
            Kind::Clock => milliseconds / 3_600_000,
        };
        write!(f, "{hours:02}:{:02}", moment.minute())?;
        match (moment.second(), moment.millisecond()) {
            (0, 0) => Ok(()),
            (second, 0) => write!(f, ":{second:02}"),
            (second, thousandths) => write!(f, ":{second:02}.{thousandths:03}"),
        }
    }
}
