//! How runs, evaluations and workers are shown, to people and to scripts.

pub(crate) mod advice;
pub(crate) mod cheap;
pub(crate) mod cluster;
pub(crate) mod csv;
pub(crate) mod findings;
pub(crate) mod front;
pub(crate) mod json;
pub(crate) mod progress;
pub(crate) mod summary;

use std::time::{Duration, UNIX_EPOCH};

/// Six significant digits.
pub(crate) fn rounded(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// In its two largest units.
pub(crate) fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..10 => format!("{seconds:.1}s"),
        10..60 => format!("{whole}s"),
        60..3600 => format!("{}m {}s", whole / 60, whole % 60),
        3600..86_400 => format!("{}h {}m", whole / 3600, whole / 60 % 60),
        _ => format!("{}d {}h", whole / 86_400, whole / 3600 % 24),
    }
}

pub(crate) fn timestamp(seconds_since_1970: f64) -> String {
    const END_OF_9999: f64 = 253_402_300_799.0;
    let since = Duration::from_secs(seconds_since_1970.clamp(0.0, END_OF_9999) as u64);
    humantime::format_rfc3339_seconds(UNIX_EPOCH + since).to_string()
}

/// Keeps what a simulation printed from steering the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), " ")
}

pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width + 2 - cell.chars().count())))
            .collect();
        printable(cells.trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_six_digits_at_any_size() {
        let shown = [351.23456, 0.0, -0.000_012_345_678, 1e300, 123_456_789.0, f64::MAX].map(rounded);
        assert_eq!(shown, ["351.235", "0", "-1.23457e-5", "1e300", "123457000", "1.79769e308"]);
    }

    #[test]
    fn durations_show_two_units() {
        assert_eq!([0.42, 59.6, 3725.0, 90_000.0].map(duration), ["0.4s", "1m 0s", "1h 2m", "1d 1h"]);
    }

    #[test]
    fn a_table_lines_up_and_holds_no_escapes() {
        let rows =
            [vec!["RUN".to_owned(), "NOTE".to_owned()], vec!["größe".to_owned(), "a\x1b[2Jb".to_owned()]];
        assert_eq!(table(&rows), "RUN    NOTE\ngröße  a [2Jb");
    }
}
