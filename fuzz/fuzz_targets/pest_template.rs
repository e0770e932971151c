#![no_main]

use orebody_formats::pest::template::Template;
use orebody_fuzz::shown;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(Some(template)) = shown(Template::parse(input)) else { return };
    let mut done = template.body;
    for field in &template.fields {
        assert!(done <= field.bytes.start && field.bytes.end <= input.len() && !field.name.is_empty());
        done = field.bytes.end;
    }
});
