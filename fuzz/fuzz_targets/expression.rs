#![no_main]

use orebody_fuzz::{shown, variables};
use orebody_shared::outcome::{OutputVector, Outputs};
use orebody_shared::scoring::{Formulas, Scorer, Terms};
use orebody_shared::space::Point;
use orebody_shared::spec::Objective;

// The first line is the objective, and the others are constraints.
libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut lines = input.lines().map(str::to_owned);
    let mut formulas = Formulas::new(Objective::Expression(lines.next().unwrap_or_default()));
    formulas.constraints = lines.collect();
    let Some(scorer) = shown(Scorer::of(&variables(), &formulas)) else { return };
    let outputs = [("cost", 2.5), ("h1", 0.0), ("h2", -1.0), ("h3", 1e300)];
    let outputs = Outputs::from(outputs.map(|(name, value)| (name.to_owned(), value)));
    let point = Point(vec![3.0, -5.0, 0.0, 0.25]);
    assert!(!scorer.precheck(&point).is_nan());
    let packed = OutputVector::from(&outputs);
    if let Some(composite) = scorer.composite(packed.names())
        && let Some(values) = composite.pack(&packed)
    {
        composite.terms(&point.0, &values, &mut Terms::default());
    }
    if let Ok(score) = scorer.score(&point, &outputs) {
        assert!(score.loss.is_finite() && score.constraints.iter().all(|excess| excess.is_finite()));
    }
});
