#![no_main]

use orebody_formats::nomad::{self, OutputType};
use orebody_fuzz::{assert_finite, shown};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    OutputType::parse(&String::from_utf8_lossy(input));
    if let Some(values) = shown(nomad::values(input, 3)) {
        assert_finite(&values, 3);
    }
});
