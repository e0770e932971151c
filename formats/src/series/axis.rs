//! A column of times, which settles as a whole whether the day or the month comes first.

use super::spelling::{self, Spelt};
use super::time::day_of_year;
use super::{DateOrder, SeriesError, Time};
use crate::table::{Row, Table, TableError};
use crate::text::excerpt;

/// Gathers the times of a series.
#[derive(Default)]
pub struct Axis {
    times: Vec<Spelt>,
    /// The first time that needs the day first, the first that needs the month first, and the first that may have either.
    day_first: Option<Example>,
    month_first: Option<Example>,
    either: Option<(Example, [Time; 2])>,
}

/// A text in quotes, and its line.
type Example = String;

impl Axis {
    /// Adds the time that these columns of a row give together.
    pub fn push_row(&mut self, table: &Table<'_>, row: &Row, columns: &[usize]) -> Result<(), SeriesError> {
        let place = || format!(" on line {}", row.line());
        let texts = columns.iter().map(|&column| row.cell(column).text());
        let text = texts.collect::<Vec<_>>().join(" ");
        let spelt = match *columns {
            [column] => match table.number(row, column) {
                Ok(number) => Some(Spelt::sure(Time::number(number))),
                Err(TableError::NotANumber { .. }) => spelling::parse(&text),
                Err(error) => return Err(error.into()),
            },
            // Only its heading tells a day of the year from a month.
            [year, day] if !table.header().cell(day).text().to_lowercase().starts_with('m') => {
                match (row.cell(year).text().parse(), row.cell(day).text().parse()) {
                    (Ok(year @ 1..9999), Ok(day)) => {
                        day_of_year(year, day).map(|date| Spelt::sure(Time::date(date, 0.0)))
                    }
                    _ => spelling::parse(&text),
                }
            }
            _ => spelling::parse(&text),
        };
        self.add(spelt, &text, place)
    }

    pub fn push(&mut self, text: &str) -> Result<(), SeriesError> {
        self.add(spelling::parse(text), text, String::new)
    }

    fn add(
        &mut self,
        spelt: Option<Spelt>,
        text: &str,
        place: impl Fn() -> String,
    ) -> Result<(), SeriesError> {
        let example = || format!("\"{}\"{}", excerpt(text), place());
        let spelt = spelt.ok_or_else(|| SeriesError::NotATime(example()))?;
        let kind = |spelt: &Spelt| spelt.day_first.or(spelt.month_first).map(|time| time.kind);
        if let Some(first) = self.times.first().and_then(kind).filter(|first| Some(*first) != kind(&spelt)) {
            return Err(SeriesError::MixedTimes { time: example(), others: first.plural() });
        }
        match (spelt.day_first, spelt.month_first) {
            (Some(one), Some(other)) if one != other => {
                _ = self.either.get_or_insert_with(|| (example(), [one, other]))
            }
            (Some(_), None) => _ = self.day_first.get_or_insert_with(example),
            (None, _) => _ = self.month_first.get_or_insert_with(example),
            _ => {}
        }
        self.times.push(spelt);
        Ok(())
    }

    /// The times, in the order that they were added.
    pub fn finish(self, stated: Option<DateOrder>) -> Result<Vec<Time>, SeriesError> {
        let order = match (self.day_first, self.month_first, stated) {
            (Some(day_first), Some(month_first), _) => {
                return Err(SeriesError::BothOrders { day_first, month_first });
            }
            (Some(time), _, Some(DateOrder::MonthFirst)) | (_, Some(time), Some(DateOrder::DayFirst)) => {
                return Err(SeriesError::OtherOrder(time));
            }
            (Some(_), ..) => DateOrder::DayFirst,
            (_, Some(_), _) => DateOrder::MonthFirst,
            (None, None, Some(order)) => order,
            (None, None, None) => match self.either {
                Some((time, [day_first, month_first])) => {
                    return Err(SeriesError::EitherOrder { time, day_first, month_first });
                }
                None => DateOrder::DayFirst,
            },
        };
        let read =
            |spelt: Spelt| if order == DateOrder::DayFirst { spelt.day_first } else { spelt.month_first };
        Ok(self.times.into_iter().filter_map(read).collect())
    }
}
