//! Gives an output for each time at which a series was observed.

use std::collections::BTreeMap;

use orebody_formats::series::{Series, SeriesError, Time};
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::{Job, Objective, Observed};
use orebody_shared::suggest;
use serde_json::Value;

use super::{Reading, json, missing};
use crate::simulation::plan::unusable;

/// The observations of each series, by its name.
pub(crate) fn observed(job: &Job) -> BTreeMap<&str, Vec<&Observed>> {
    let mut series: BTreeMap<&str, Vec<&Observed>> = BTreeMap::new();
    if let Objective::Calibration(observed) = &job.objective {
        for entry in observed.iter().filter(|entry| entry.time.is_some()) {
            series.entry(&entry.group).or_default().push(entry);
        }
    }
    series
}

/// Takes a series from the answer, where it is an object from times to numbers.
pub(super) fn from_answer(name: &str, reading: &Reading) -> Result<Result<Series, SeriesError>, Failure> {
    let objects = &reading.objects;
    let in_any_case =
        || objects.iter().find(|(key, _)| key.to_lowercase() == name.to_lowercase()).map(|it| it.1);
    let Some(Value::Object(values)) = objects.get(name).or_else(in_any_case) else {
        let hint = match suggest::closest(name, objects.keys().map(String::as_str)) {
            Some(similar) => format!("the answer has `{similar}`"),
            None => format!(
                "answer with {{\"{name}\": {{\"2001-01-31\": 1.5, …}}}}, or name its table in [outputs] with `time`"
            ),
        };
        return Err(missing(name, &format!("the observations have a series of that name; {hint}")));
    };
    let number = |value| json::number(value).and_then(Result::ok).unwrap_or(f64::NAN);
    Ok(Series::from_pairs(values.iter().map(|(time, value)| (time, number(value)))))
}

/// `source` is what messages call the series' file.
pub(super) fn pick(
    series: Result<Series, SeriesError>,
    (name, observed): (&str, &[&Observed]),
    source: Option<&str>,
    reading: &mut Reading,
) -> Result<(), Failure> {
    let times: Option<Vec<Time>> = observed.iter().map(|entry| Time::parse(entry.time.as_deref()?)).collect();
    let times = times.ok_or_else(|| unusable(format!("an observed time of `{name}` cannot be read")))?;
    let values = series.and_then(|series| series.at(&times)).map_err(|error| {
        let help = match (&error, source) {
            (SeriesError::Unmatched { .. }, _) => "\n  to leave times out, set `from` and `until` in [calibration]",
            (SeriesError::EitherOrder { .. }, None) => "\n  write the dates with the year first",
            (SeriesError::EitherOrder { .. }, _) => "\n  add dates = \"day-first\" or dates = \"month-first\" to the output",
            (SeriesError::Repeated { .. }, Some(_)) => {
                "\n  choose rows, as in where = { reach = 3 }, or give `time` more columns, as in [\"date\", \"time\"]"
            }
            _ => "",
        };
        let message = format!("the series `{name}` is unusable\n  {}: {error}{help}", source.unwrap_or("the answer"));
        Failure::new(FailureKind::Output, message)
    })?;
    reading.outputs.extend(observed.iter().map(|entry| entry.output.clone()).zip(values));
    Ok(())
}
