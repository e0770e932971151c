#![no_main]

use orebody_fuzz::{shown, variables};
use orebody_shared::placeholders::Filler;
use orebody_shared::space::{Point, Space};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let filler = Filler::new(&Space::new(&variables()), &Point(vec![1.0 / 3.0, -5.0, 0.0, 1e-300]), 7, 9);
    shown(filler.template(input));
    shown(filler.arguments(&String::from_utf8_lossy(input).lines().map(str::to_owned).collect::<Vec<_>>()));
});
