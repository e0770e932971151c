//! A simulation's values through time, and the ones among them that were observed.

mod axis;
mod spelling;
#[cfg(test)]
mod tests;
mod time;

use std::io::Read;

pub use axis::Axis;
use time::Kind;
pub use time::Time;

use crate::table::{OutputRows, Row, Selection, TableError};

/// A series is held in memory.
const MOST_ROWS: usize = 10_000_000;

/// How to read `01/02/2001`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// Each message follows the name of the series' source and a colon.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SeriesError {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error(
        "{0} is neither a date nor a number\n  a date may look like 2001-01-31, 31/01/2001 or 31 Jan 2001 06:30"
    )]
    NotATime(String),
    #[error("{time} is not like the times before it, which are {others}")]
    MixedTimes { time: String, others: &'static str },
    #[error("{time} may be {day_first} or {month_first}, and no other date tells which")]
    EitherOrder { time: String, day_first: Time, month_first: Time },
    #[error("{day_first} has the day first, but {month_first} has the month first")]
    BothOrders { day_first: String, month_first: String },
    #[error("{0} does not have its day and month in the order that `dates` gives")]
    OtherOrder(String),
    #[error("it has more than {MOST_ROWS} times")]
    TooLong,
    #[error("it has no values")]
    Empty,
    #[error(
        "its times are {simulated}, such as {first}, but the observations' are {observed}, such as {example}"
    )]
    OtherKind { simulated: &'static str, first: Time, observed: &'static str, example: Time },
    #[error(
        "it lacks {count} of the {of} observed times, first {missing}\n  \
         its own times run from {first} to {last}, and the nearest is {nearest}"
    )]
    Unmatched { count: usize, of: usize, missing: Time, first: Time, last: Time, nearest: Time },
    #[error("it has two values for {time}{place}")]
    Repeated { time: Time, place: String },
    #[error("it has no finite number for {time}{place}")]
    NoValue { time: Time, place: String },
}

#[derive(Clone, Copy, Debug)]
struct Sample {
    time: Time,
    /// NaN where there is no number.
    value: f64,
    /// 0 if the series is not from a file.
    line: u64,
}

/// It has at least one value.
#[derive(Clone, Debug)]
pub struct Series(Vec<Sample>);

impl Series {
    /// Reads a column of a table. The columns `time` give each row's time together, from the year down.
    pub fn read(
        reader: impl Read,
        selection: Selection<'_>,
        time: &[String],
        order: Option<DateOrder>,
    ) -> Result<Self, SeriesError> {
        let (mut rows, columns) = OutputRows::open(reader, selection, time)?;
        let (mut row, mut axis, mut values) = (Row::default(), Axis::default(), Vec::new());
        while rows.read(&mut row)? {
            if values.len() == MOST_ROWS {
                return Err(SeriesError::TooLong);
            }
            match axis.push_row(&rows.table, &row, &columns) {
                Err(_) if row.looks_like_total() => continue,
                pushed => pushed?,
            }
            // A warm-up may well have no numbers yet.
            let value = match rows.number(&row) {
                Err(TableError::EmptyCell { .. } | TableError::NotANumber { .. }) => f64::NAN,
                read => read?,
            };
            values.push((value, row.line()));
        }
        Self::new(axis.finish(order)?, values)
    }

    /// A value that is not finite is harmless, unless its time is observed.
    pub fn from_pairs<T: AsRef<str>>(pairs: impl IntoIterator<Item = (T, f64)>) -> Result<Self, SeriesError> {
        let (mut axis, mut values) = (Axis::default(), Vec::new());
        for (time, value) in pairs {
            axis.push(time.as_ref())?;
            values.push((value, 0));
        }
        Self::new(axis.finish(None)?, values)
    }

    fn new(times: Vec<Time>, values: Vec<(f64, u64)>) -> Result<Self, SeriesError> {
        let sample = |(time, (value, line))| Sample { time, value, line };
        let samples: Vec<Sample> = times.into_iter().zip(values).map(sample).collect();
        if samples.is_empty() { Err(SeriesError::Empty) } else { Ok(Self(samples)) }
    }

    /// The value at each of the observed times. Nothing is interpolated, and no time is passed over: a run that
    /// stopped early would fit all the better.
    pub fn at(mut self, observed: &[Time]) -> Result<Vec<f64>, SeriesError> {
        let Some(&example) = observed.first() else { return Ok(Vec::new()) };
        let first = self.0[0].time;
        let other_kind = || SeriesError::OtherKind {
            simulated: first.kind.plural(),
            first,
            observed: example.kind.plural(),
            example,
        };
        let kind = if example.kind == Kind::Date { Kind::Date } else { first.kind };
        for sample in &mut self.0 {
            sample.time = sample.time.to(kind).ok_or_else(other_kind)?;
        }
        self.0.sort_by(|a, b| a.time.value.total_cmp(&b.time.value));

        let (mut values, mut unmatched) = (Vec::with_capacity(observed.len()), Vec::new());
        for time in observed {
            let time = time.to(kind).ok_or_else(other_kind)?;
            match self.nearest(time) {
                (samples, true) => values.push(value(samples)?),
                (samples, false) => unmatched.push((time, samples[0].time)),
            }
        }
        let (first, last) = (self.0[0].time, self.0[self.0.len() - 1].time);
        match unmatched[..] {
            [] => Ok(values),
            [(missing, nearest), ..] => Err(SeriesError::Unmatched {
                count: unmatched.len(),
                of: observed.len(),
                missing,
                first,
                last,
                nearest,
            }),
        }
    }

    /// The samples of the nearest time, and whether rounding explains what is between the two times.
    fn nearest(&self, time: Time) -> (&[Sample], bool) {
        let distance =
            |index: usize| self.0.get(index).map_or(f64::INFINITY, |it| (it.time.value - time.value).abs());
        let after = self.0.partition_point(|sample| sample.time.value < time.value);
        let index = if after == self.0.len() || distance(after.wrapping_sub(1)) < distance(after) {
            after - 1
        } else {
            after
        };
        let at = self.0[index].time.value;
        let (start, end) = (
            self.0.partition_point(|it| it.time.value < at),
            self.0.partition_point(|it| it.time.value <= at),
        );
        let step = distance(start.wrapping_sub(1)).min(distance(end));
        // Programs add up their steps in single precision, and print six digits.
        let rounding = match time.kind {
            Kind::Number => 1e-5 * time.value.abs() + if step.is_finite() { 1e-9 * step } else { 0.0 },
            Kind::Date | Kind::Clock => 1.0,
        };
        (&self.0[start..end], distance(index) <= rounding.min(0.01 * step))
    }
}

fn value(samples: &[Sample]) -> Result<f64, SeriesError> {
    let Sample { time, value, line } = samples[0];
    let place = |text: String| if line == 0 { String::new() } else { text };
    match samples.iter().find(|other| other.value.to_bits() != value.to_bits()) {
        Some(other) => {
            Err(SeriesError::Repeated { time, place: place(format!(", on lines {line} and {}", other.line)) })
        }
        None if value.is_finite() => Ok(value),
        None => Err(SeriesError::NoValue { time, place: place(format!(", on line {line}")) }),
    }
}
