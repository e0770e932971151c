#![no_main]

use orebody_formats::table::{Row, Table, read_column};
use orebody_fuzz::shown;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    shown(read_column(input, "Flow", |value| assert!(value.is_finite())));
    let Some(mut table) = shown(Table::open(input, &["day", "peak stage", "débit"])) else { return };
    let mut row = Row::default();
    while shown(table.read_row(&mut row)) == Some(true) {
        assert!(row.line() > table.header().line());
        for column in 0..table.header().width() {
            assert!(shown(table.number(&row, column)).is_none_or(f64::is_finite));
        }
    }
});
