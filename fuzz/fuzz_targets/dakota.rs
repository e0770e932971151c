#![no_main]

use orebody_fuzz::{assert_finite, shown};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(values) = shown(orebody_formats::dakota::results(input, &["f".to_owned(), "g".to_owned()])) {
        assert_finite(&values, 2);
    }
});
