#![no_main]

use orebody_formats::pest::instructions::Instructions;
use orebody_fuzz::{assert_finite, shown};

// A form feed parts the instructions from the output.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |byte| *byte == b'\x0C');
    let Some(instructions) = shown(Instructions::parse(parts.next().unwrap_or_default())) else { return };
    if let Some(values) = shown(instructions.read(parts.next().unwrap_or_default())) {
        assert_finite(&values, instructions.names().len());
    }
});
