//! The times of observations, and the part of them that `from` and `until` leave.

use std::collections::HashMap;

use indexmap::IndexMap;
use orebody_formats::series::{Axis, DateOrder, SeriesError, Time};
use orebody_formats::table::{Row, Table};
use orebody_formats::text::excerpt;

use super::Source;
use super::series::bare_headings;
use crate::spec::document::{Node, Section};
use crate::spec::load::Warnings;
use crate::spec::{JobError, Observed, keys};

const DATES: [&str; 7] = ["date", "datetime", "date time", "timestamp", "datum", "fecha", "data"];
const TIMES: [&str; 4] = ["time", "zeit", "uhrzeit", "hora"];
/// From the year down. Each needs those before it.
const PARTS: [&[&str]; 6] = [
    &["year", "yr", "yyyy"],
    &["month", "mon", "mo"],
    &["day", "da", "dd"],
    &["hour", "hr", "hh"],
    &["minute", "min"],
    &["second", "sec"],
];
const STEPS: [&str; 9] = ["t", "doy", "day", "days", "hour", "hours", "step", "year", "seconds"];

pub(super) fn headings<'a>() -> impl Iterator<Item = &'a str> {
    DATES.into_iter().chain(TIMES).chain(STEPS)
}

/// The keys of `[calibration]` that are about times.
pub(super) struct Window<'a> {
    section: Section<'a>,
    limits: [Option<(Time, &'a Node)>; 2],
    order: Option<DateOrder>,
}

impl<'a> Window<'a> {
    pub(super) fn read(top: Section<'a>) -> Result<Self, JobError> {
        let section = Section::open(top.get("calibration"), keys::CALIBRATION)?;
        let limit = |key| {
            let Some(node) = section.get(key) else { return Ok(None) };
            let unclear = || {
                node.error(
                    format!("`{key}` is neither a clear date nor a number"),
                    "write a date as \"2001-01-31\"",
                )
            };
            Ok::<_, JobError>(Some((Time::parse(node.word()?).ok_or_else(unclear)?, node)))
        };
        let order = section.read("dates", |node| node.keyword(keys::DATE_ORDERS))?;
        let order =
            order.map(|day_first| if day_first { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        Ok(Self { section, limits: [limit("from")?, limit("until")?], order })
    }

    fn holds(&self, time: Time) -> Result<bool, JobError> {
        let mut holds = true;
        for (is_end, (limit, node)) in
            [false, true].into_iter().zip(self.limits).filter_map(|(end, it)| Some((end, it?)))
        {
            let (time, mut limit) = time.beside(limit).ok_or_else(|| {
                node.error(
                    format!("`{}` is not like the observations' times, such as {time}", node.path),
                    "write it as they are",
                )
            })?;
            if is_end && !node.word()?.contains(':') {
                limit = limit.end_of_day();
            }
            holds &= if is_end {
                time.position() <= limit.position()
            } else {
                time.position() >= limit.position()
            };
        }
        Ok(holds)
    }
}

/// Gathers the times of a table's rows, and gives them to the observations at the end.
pub(super) struct Timeline<'a> {
    source: &'a Source<'a>,
    headings: Vec<String>,
    columns: Option<Vec<usize>>,
    axis: Axis,
    /// For each time on the axis, its line.
    lines: Vec<u64>,
    /// From an observation's position to that of its time.
    stamps: HashMap<usize, usize>,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(source: &'a Source<'a>, table: &Table<'_>) -> Self {
        let headings = bare_headings(table);
        Self {
            source,
            headings,
            columns: None,
            axis: Axis::default(),
            lines: Vec::new(),
            stamps: HashMap::new(),
        }
    }

    /// The columns that give a row's time together. The first row that is asked about settles them.
    pub(super) fn columns(&mut self, row: &Row) -> Result<&[usize], JobError> {
        let lacking = || self.source.error("it has no column of times", "head it `date` or `time`");
        let columns = self.columns.take().or_else(|| self.find(row)).ok_or_else(lacking)?;
        Ok(self.columns.insert(columns))
    }

    fn find(&self, row: &Row) -> Option<Vec<usize>> {
        let headed = |name: &str| {
            self.headings
                .iter()
                .position(|heading| heading.replace('_', " ") == name.to_lowercase().replace('_', " "))
        };
        let first_of = |names: &[&str]| names.iter().find_map(|name| headed(name));
        let has_clock = |column: usize| row.cell(column).text().contains(':');
        let (date, time) = (first_of(&DATES), first_of(&TIMES));
        let both = date.zip(time).filter(|&(date, time)| !has_clock(date) && has_clock(time));
        let mut parts: Vec<usize> = PARTS.iter().map_while(|names| first_of(names)).collect();
        if parts.len() == 1 {
            parts.extend(first_of(&["doy", "jday", "day"]));
        }
        let as_simulated =
            || self.source.series.iter().find_map(|it| it.time.iter().map(|name| headed(name)).collect());
        both.map(|(date, time)| vec![date, time])
            .or(Some(parts).filter(|parts| parts.len() > 1 && date.is_none()))
            .or_else(as_simulated)
            .or_else(|| date.or(time).or(first_of(&STEPS)).map(|column| vec![column]))
            // pandas leaves its index without a heading.
            .or_else(|| self.headings.first().filter(|heading| heading.is_empty()).map(|_| vec![0]))
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn has_time(&mut self, row: &Row) -> Result<bool, JobError> {
        Ok(self.columns(row)?.iter().any(|&column| !row.cell(column).is_empty()))
    }

    pub(super) fn push(&mut self, table: &Table<'_>, row: &Row) -> Result<(), JobError> {
        let columns = self.columns(row)?.to_vec();
        self.lines.push(row.line());
        self.axis.push_row(table, row, &columns).map_err(|cause| self.source.error(cause, ""))
    }

    /// Gives the latest time to the observation at this position, whose `output` is a series' name.
    pub(super) fn stamp(&mut self, position: usize) {
        self.stamps.insert(position, self.lines.len() - 1);
    }

    /// The other observations, and then each series in order of time, as a group of its own.
    pub(super) fn finish(
        self,
        observed: Vec<Observed>,
        warnings: &mut Warnings,
    ) -> Result<Vec<Observed>, JobError> {
        let (source, window) = (self.source, &self.source.window);
        let times = self.axis.finish(window.order).map_err(|cause| {
            let help = "in [calibration], write dates = \"day-first\" or dates = \"month-first\"";
            source.error(&cause, if matches!(cause, SeriesError::EitherOrder { .. }) { help } else { "" })
        })?;
        let (mut all, mut series) = (Vec::new(), IndexMap::<String, Vec<(Time, u64, Observed)>>::new());
        for (position, entry) in observed.into_iter().enumerate() {
            let Some(&index) = self.stamps.get(&position) else {
                all.push(entry);
                continue;
            };
            let kept = series.entry(entry.output.clone()).or_default();
            if entry.weight > 0.0 && window.holds(times[index])? {
                kept.push((times[index], self.lines[index], entry));
            }
        }
        if series.is_empty() {
            window.section.refuse(&["from", "until", "dates"], "is only for observations of a series")?;
        }
        for (name, mut entries) in series {
            entries.sort_by(|a, b| a.0.position().total_cmp(&b.0.position()));
            if let Some([(time, first, _), (_, second, _)]) =
                entries.array_windows().find(|[a, b]| a.0 == b.0 && a.1 != b.1)
            {
                let message =
                    format!("lines {first} and {second} both observe `{}` at {time}", excerpt(&name));
                return Err(
                    source.error(message, "give each time one row, with the mean of repeated measurements")
                );
            }
            if entries.is_empty() {
                warnings.add(source.error(format!("no value of `{}` is left to fit", excerpt(&name)), ""));
            }
            all.extend(entries.into_iter().map(|(time, _, entry)| Observed {
                output: format!("{name}[{time}]"),
                group: name.clone(),
                time: Some(time.to_string()),
                ..entry
            }));
        }
        let by_position = |a: &&Time, b: &&Time| a.position().total_cmp(&b.position());
        match (
            window.limits.iter().flatten().next(),
            times.iter().min_by(by_position),
            times.iter().max_by(by_position),
        ) {
            (Some((_, node)), Some(first), Some(last)) if all.is_empty() => Err(node.error(
                "`from` and `until` leave no observation",
                format!("the observations run from {first} to {last}"),
            )),
            _ => Ok(all),
        }
    }
}
