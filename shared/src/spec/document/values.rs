//! A node as the type that its key wants.

use std::ops::RangeInclusive;
use std::time::Duration;

use indexmap::IndexMap;

use super::{Node, Value};
use crate::spec::limits::LONGEST_DURATION_YEARS;
use crate::spec::{JobError, Options};
use crate::suggest;

impl Node {
    pub(in crate::spec) fn text(&self) -> Result<&str, JobError> {
        match &self.value {
            Value::Text(text) if text.contains('\0') => {
                Err(self.error(format!("`{}` holds a NUL character", self.path), "remove it"))
            }
            Value::Text(text) => Ok(text),
            // On the command line, `name=2024` needs no quotes.
            _ if self.place.origin.file_name.is_none() && self.is_scalar() => Ok(self.place.written()),
            _ if self.is_scalar() => {
                Err(self.mistyped("text", &format!("write \"{}\"", self.place.written())))
            }
            _ => Err(self.mistyped("text", "write one text, in quotes")),
        }
    }

    /// Text, or a number or truth value as it was written.
    pub(in crate::spec) fn word(&self) -> Result<&str, JobError> {
        if self.is_scalar() && !matches!(self.value, Value::Text(_)) {
            Ok(self.place.written())
        } else {
            self.text()
        }
    }

    pub(in crate::spec) fn number(&self) -> Result<f64, JobError> {
        match self.value {
            Value::Integer(integer) => Ok(integer as f64),
            Value::Real(real) if real.is_finite() => Ok(real),
            Value::Real(_) => {
                Err(self.error(format!("`{}` must be finite", self.path), "write a number, like 1e6"))
            }
            _ => Err(self.mistyped("a number", "write one without quotes, like 2.5")),
        }
    }

    pub(in crate::spec) fn integer(&self, allowed: RangeInclusive<i64>) -> Result<i64, JobError> {
        const EXACT_UP_TO: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        let integer = match self.value {
            Value::Integer(integer) => integer,
            Value::Real(real) if real.fract() == 0.0 && real.abs() <= EXACT_UP_TO => real as i64,
            Value::Real(real) if real.abs() > EXACT_UP_TO => {
                let help = format!("write a whole number from {} to {}", allowed.start(), allowed.end());
                return Err(self.error(format!("`{}` is out of range", self.path), help));
            }
            _ => {
                return Err(self.mistyped("a whole number", "write one without quotes or a fraction, like 8"));
            }
        };
        if allowed.contains(&integer) {
            return Ok(integer);
        }
        let (side, limit) =
            if integer < *allowed.start() { ("least", allowed.start()) } else { ("most", allowed.end()) };
        let help = format!("write a whole number from {} to {}", allowed.start(), allowed.end());
        Err(self.error(format!("`{}` must be at {side} {limit}, not {integer}", self.path), help))
    }

    /// A whole number from `least` on that a `u32` holds with room to spare.
    pub(in crate::spec) fn count(&self, least: u32) -> Result<u32, JobError> {
        Ok(self.integer(least.into()..=1_000_000)? as u32)
    }

    pub(in crate::spec) fn flag(&self) -> Result<bool, JobError> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.mistyped("true or false", "write one of them without quotes")),
        }
    }

    pub(in crate::spec) fn keyword<T: Copy>(&self, known: &[(&str, T)]) -> Result<T, JobError> {
        let written = self.word()?;
        let found = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(written.trim()));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let help = suggest::help(written, known.iter().map(|&(name, _)| name));
            self.error(format!("`{}` cannot be \"{written}\"", self.path), help)
        })
    }

    /// `"90s"`, `"1h 30m"`, a clock's `"12:00:00"`, or a number of seconds. `"none"` is none.
    pub(in crate::spec) fn duration(&self) -> Result<Option<Duration>, JobError> {
        let help = "write a duration like \"90s\", \"45m\", \"1h 30m\" or \"2d\"";
        let written = self.word()?.trim();
        let seconds = match self.value {
            Value::Integer(_) | Value::Real(_) => Some(self.number()?),
            _ if written.eq_ignore_ascii_case("none") => return Ok(None),
            _ => seconds_in(written),
        };
        let seconds = seconds.ok_or_else(|| self.error(format!("\"{written}\" is not a duration"), help))?;
        if !(0.001..=LONGEST_DURATION_YEARS as f64 * 365.25 * 86_400.0).contains(&seconds) {
            let message = format!("`{}` must be between 1 ms and {LONGEST_DURATION_YEARS} years", self.path);
            return Err(self.error(message, "for no limit, leave it out"));
        }
        Ok(Some(Duration::from_secs_f64(seconds)))
    }

    /// A lone value counts as a list of one.
    pub(in crate::spec) fn list(&self) -> Result<&[Node], JobError> {
        match &self.value {
            Value::List(items) => Ok(items),
            Value::Table(_) => {
                Err(self.mistyped("a list", "write its items in [ ], with commas between them"))
            }
            _ => Ok(std::slice::from_ref(self)),
        }
    }

    pub(in crate::spec) fn table(&self) -> Result<&IndexMap<String, Node>, JobError> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => {
                let help = format!("write {{ key = value }}, or put its keys under a line [{}]", self.path);
                Err(self.mistyped("a table", &help))
            }
        }
    }

    pub(in crate::spec) fn options(&self) -> Result<Options, JobError> {
        self.table()?.iter().map(|(name, node)| Ok((name.clone(), node.json()?))).collect()
    }

    pub(in crate::spec) fn json(&self) -> Result<serde_json::Value, JobError> {
        Ok(match &self.value {
            Value::Text(_) | Value::DateOrTime => self.word()?.into(),
            Value::Integer(integer) => (*integer).into(),
            Value::Real(_) => self.number()?.into(),
            Value::Flag(flag) => (*flag).into(),
            Value::List(items) => items.iter().map(Self::json).collect::<Result<_, _>>()?,
            Value::Table(_) => self.options()?.into(),
        })
    }

    pub(in crate::spec) fn is_scalar(&self) -> bool {
        !matches!(self.value, Value::List(_) | Value::Table(_))
    }

    pub(in crate::spec) fn mistyped(&self, wanted: &str, help: &str) -> JobError {
        let found = match self.value {
            Value::Text(_) => "text",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
            _ => self.place.written(),
        };
        self.error(format!("`{}` must be {wanted}, not {found}", self.path), help)
    }
}

fn seconds_in(written: &str) -> Option<f64> {
    // Without this, "30M" would be months.
    let written = written.to_lowercase();
    let (days, clock) = written.split_once('-').unwrap_or(("0", &written));
    if let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] {
        let parts = [(days, 86_400.0), (hours, 3600.0), (minutes, 60.0), (seconds, 1.0)];
        return parts.iter().map(|(part, unit)| Some(f64::from(part.parse::<u32>().ok()?) * unit)).sum();
    }
    written.parse().ok().or_else(|| Some(humantime::parse_duration(&written).ok()?.as_secs_f64()))
}
