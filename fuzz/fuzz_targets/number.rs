#![no_main]

use orebody_formats::number;
use orebody_formats::pest::template::fit;
use orebody_fuzz::shown;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(value) = shown(number::parse_bytes(input)) else { return };
    assert!(value.is_finite() && number::is_attempt(input));
    let width = input.len() % 30;
    if let Some(text) = fit(value, width) {
        assert!(text.len() <= width && number::parse(&text).is_ok(), "{value:e} became {text}");
    }
});
