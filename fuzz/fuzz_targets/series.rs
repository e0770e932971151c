#![no_main]

use orebody_formats::series::{Series, Time};
use orebody_formats::table::Selection;
use orebody_fuzz::{assert_finite, shown};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let times: Vec<Time> = input.split(['\n', ';']).filter_map(Time::parse).collect();
    for time in &times {
        // Observed times are stored as text.
        assert_eq!(Time::parse(&time.to_string()).map(|again| again.to_string()), Some(time.to_string()));
    }
    for columns in [&["t".to_owned()][..], &["year".to_owned(), "day".to_owned()]] {
        let series = Series::read(input.as_bytes(), Selection::column("Q"), columns, None);
        if let Some(values) = shown(series.and_then(|series| series.at(&times))) {
            assert_finite(&values, times.len());
        }
    }
});
