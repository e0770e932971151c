#![no_main]

use orebody_fuzz::shown;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(ground) = shown(orebody_formats::terrain::read(input)) {
        assert_eq!(ground.heights.len(), ground.counts[0] * ground.counts[1]);
        assert!(ground.cell.iter().all(|size| size.is_finite() && *size > 0.0), "{:?}", ground.cell);
        assert!(ground.origin.iter().all(|place| place.is_finite()), "{:?}", ground.origin);
    }
});
