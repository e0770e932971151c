//! Warnings about placeholders, and values that they round.

use super::*;
use crate::placeholders::Filler;

fn load(variables: &str, template: &str) -> Result<LoadedJob, String> {
    let simulation = "[simulation]\ncommand = [\"solver\"]\ntemplates = { \"deck.tpl\" = \"deck.in\" }";
    Project::new()
        .with("deck.tpl", template)
        .load_with(format!("[variables]\n{variables}\n{simulation}"), &[])
}

const RATE_AND_X: &str = "rate = { min = 0, max = 1 }\nx = { min = 0, max = 1, count = 2 }";

#[test]
fn near_misses_draw_a_warning() {
    let cases = [
        ("{rtae}", "did you mean {rate}?"),
        ("{RATE:.2f}", "did you mean {rate}?"),
        ("{ rate }", "did you mean {rate}?"),
        ("{rate:%.2f}", "write a format like"),
        ("{x3}", "are {x1} to {x2}"),
        ("{x[0]}", "are {x1} to {x2}"),
    ];
    for (written, words) in cases {
        let warnings = load(RATE_AND_X, &format!("{{rate}} {{x}}\n  {written}")).unwrap().warnings;
        assert_eq!(warnings.len(), 1, "{written}");
        assert_says(&warnings[0], written, words);
        assert!(warnings[0].contains("deck.tpl:2:3"));
    }
}

#[test]
fn a_decks_own_braces_draw_none() {
    let deck = "{rate} {x} {y} {} {\"rate\": 1} {rate: 3} ${RATE} {2*pi*f} { print $1 } {i} {vdd}";
    assert_eq!(load(RATE_AND_X, deck).unwrap().warnings, [""; 0]);
}

#[test]
fn a_variable_that_nothing_uses_draws_a_warning() {
    assert_says(&load(RATE_AND_X, "{x}").unwrap().warnings[0], "rate", "the variable `rate` is not used");
    assert_says(&load(RATE_AND_X, "{rate} {x1}").unwrap().warnings[0], "x", "the variable `x2` is not used");
    for (script, warnings) in [("cat parameters.json", 0), ("echo 1", 1)] {
        let loaded = Project::new()
            .with("run.sh", script)
            .load(&format!("{VARIABLES}[simulation]\ncommand = [\"sh\", \"run.sh\"]"));
        assert_eq!(loaded.warnings.len(), warnings, "{script}");
    }
}

#[test]
fn the_point_is_the_one_that_the_model_sees() {
    for template in ["ptf ~\n~K   ~ ~k                         ~", "{k:.2f} {k:6.2f}", "{k:.1e} {k:.2g}"] {
        let loaded =
            load("k = { min = 0.123449, max = 987.654321, scale = \"log\", start = 3.14159265 }", template)
                .unwrap();
        let space = loaded.job.space();
        let points = (0..=100).map(|step| space.point(&[f64::from(step) / 100.0]));
        for point in points.chain([loaded.given[0].point.clone()]) {
            let filled = Filler::new(&space, &point, 1, 1).template(template.as_bytes()).unwrap();
            let seen: Vec<f64> = str::from_utf8(&filled)
                .unwrap()
                .split_whitespace()
                .map(|text| text.parse().unwrap())
                .collect();
            assert!(seen == [point.0[0]; 2] && space.contains(&point), "{template}: {seen:?} for {point:?}");
        }
    }
}

#[test]
fn a_rounded_label_does_not_round_the_point() {
    let job = load("k = { min = 0, max = 1 }", "title {k:.1f}\n{k}").unwrap().job;
    assert_eq!(job.space().point(&[0.123]).0, [0.123]);
}

#[test]
fn fields_that_are_too_narrow_are_named() {
    assert_says(
        &load("k = { min = 0, max = 1e6 }", "ptf ~\n~k~").unwrap_err(),
        "~k~",
        "does not fit in a field of 3",
    );
    assert_says(&load("k = { min = 1.001, max = 1.002 }", "ptf ~\n~k ~").unwrap_err(), "k", "cannot vary");
    assert_says(&load("k = { min = 0, max = 1 }", "ptf ~\n1\n~ kk ~").unwrap_err(), "~ kk ~", "deck.tpl:3:1");
    let loaded = load("k = { min = 3.14159, max = 3.14159 }", "ptf ~\n~k ~").unwrap();
    assert_says(&loaded.warnings[0], "k", "makes it 3.14");
    assert_eq!(loaded.job.space().point(&[]).0.first().map(f64::to_string).as_deref(), Some("3.14"));
}
