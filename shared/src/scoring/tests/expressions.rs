use proptest::prelude::*;

use super::*;

fn value(
    parse: fn(&mut Scope, &str) -> Result<Expression, ExpressionError>,
    text: &str,
) -> Result<f64, ExpressionError> {
    let mut scope = Scope::new(&Space::new(&variables()));
    let root = parse(&mut scope, text)?.root;
    let names = ["cost", "h-01", "sin", "exposure", "minimum", "e"];
    let given = outputs(names.map(|name| (name, 40.0)));
    match Evaluator::at(&scope, &POINT, Some(&given)).scalar(root) {
        Ok(Operand::Known(value)) => Ok(value),
        _ => Ok(f64::NAN),
    }
}

fn objective(text: &str) -> Result<f64, ExpressionError> {
    value(Scope::objective, text)
}

fn excess(text: &str) -> Result<f64, ExpressionError> {
    value(Scope::constraint, text)
}

#[test]
fn expressions_mean_what_they_mean_on_paper() {
    let cases = [
        ("1/2", 0.5),
        ("-rate^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1*4", 2.0),
        ("10 - 3 - 2 + 1", 6.0),
        ("cost / 4 / 5 * 3", 6.0),
        ("1e3 + 2.5E-1 + .5 + 3. + 1d1 + 1_000", 2013.75),
        ("max(1, min(cost, 7, 9), max(2, 3)) + MIN(x)", 8.0),
        ("sum(x) + mean(x, 7) + x3", 19.0),
        ("log(exp(2)) + log10(100) + log2(8) + abs(-sqrt(4)) + cos(pi)", 8.0),
        ("atan2(0, 1) + atan(0) + hypot(3, 4) + mod(-1, 3) + pow(2, 3)", 15.0),
        ("{h-01} + sin + exposure + minimum + e", 200.0),
        ("100 * (pump == \"large\") + (pump != 'large') + size + (rate > wells)", 126.5),
        ("\t- -rate\n", 3.0),
    ];
    for (text, expected) in cases {
        assert_eq!(objective(text), Ok(expected), "{text}");
    }
}

#[test]
fn a_constraint_gives_its_excess() {
    let cases = [
        ("cost <= 50", -10.0),
        ("cost >= 50", 10.0),
        ("rate + x3 ≤ 8", 1.0),
        ("0 <= rate <= 4", -1.0),
        ("5 <= rate <= 6", 2.0),
        ("wells <= 2", 0.0),
        ("wells < 2", f64::EPSILON),
        ("wells + 1 == 5", 2.0),
        ("wells != 2", 1.0),
        ("pump == \"large\"", 0.0),
        ("pump != \"large\"", 1.0),
    ];
    for (text, expected) in cases {
        assert_eq!(excess(text), Ok(expected), "{text}");
    }
}

#[test]
fn errors_point_at_the_fault() {
    let cases = [
        ("cost + <= 1", "<=", "a number or a name is missing"),
        ("(cost <= 1", "(", "never closed"),
        ("cost) <= 1", ")", "closes nothing"),
        ("2 rate <= 1", "rate", "an operator is missing"),
        ("2rate <= 1", "2rate", "not a finite number"),
        ("cost <= 1,5", ",", "a comma"),
        ("x[1] <= 1", "[", "no meaning"),
        ("x + y <= 1", "+", "an array of 3 elements meets one of 2"),
        ("sqr(cost) <= 1", "sqr", "unknown function"),
        ("log(cost, 2) <= 1", "log", "takes one argument, not 2"),
        ("pump <= 1", "pump", "is text"),
        ("pump == \"big\"", "\"big\"", "not a choice"),
        ("rate^2 == 1", "==", "must be linear"),
        ("cost", "cost", "needs a comparison"),
    ];
    for (text, fault, message) in cases {
        let error = excess(text).unwrap_err();
        assert!(error.message.contains(message) && text[error.at.clone()] == *fault, "{text} gave {error:?}");
    }
}

#[test]
fn size_and_depth_are_bounded() {
    assert_eq!(objective(&format!("{}1{}", "(".repeat(64), ")".repeat(64))), Ok(1.0));
    assert_eq!(objective(&format!("{}1", "cost + ".repeat(1000))), Ok(40_001.0));
    for hostile in ["(".repeat(5000), "-".repeat(5000), "2^".repeat(2000), "abs(".repeat(2000)] {
        assert!(objective(&hostile).unwrap_err().message.contains("nested"));
    }
    assert!(objective(&"1+".repeat(1_000_000)).unwrap_err().message.contains("longer"));
}

#[test]
fn maximizing_negates_the_loss_and_prechecks_need_no_outputs() {
    let mut formulas = formulas("cost * rate", &["Cost <= 1", "rate <= 1", "sqrt(x1 - 1) <= 9"], &[]);
    formulas.goal = Goal::Maximize;
    let scorer = scorer(&formulas);
    let score = scorer.score(&Point(POINT.into()), &outputs([("cost", 2.0)])).unwrap();
    assert_eq!(score, Score { loss: -6.0, constraints: vec![1.0, 2.0, -9.0] });
    assert!(scorer.has_precheck());
    assert_eq!(scorer.precheck(&Point(POINT.into())), 2.0);
    assert_eq!(scorer.precheck(&Point(vec![0.0; POINT.len()])), UNDEFINED_VIOLATION);
}

#[test]
fn a_missing_or_undefined_value_fails_the_evaluation() {
    let failure = |text: &str, given: Outputs| score(&formulas(text, &[], &[]), &given).unwrap_err().message;
    assert_eq!(
        failure("cost", outputs([("costs", 1.0)])),
        "the simulation produced no `cost`\n  did you mean `costs`?"
    );
    assert_eq!(
        failure("1 / a", outputs([("a", 0.0)])),
        "the objective \"1 / a\" has no finite value\n  `a` is 0.0"
    );
    assert!(failure("max(sqrt(a), 0)", outputs([("a", -1.0)])).contains("no finite value"));
}

/// An expression with no more parentheses than it needs, its value, and how tightly it binds.
fn written() -> impl Strategy<Value = (String, f64, u8)> {
    let leaf = prop_oneof![
        (1..9_u8).prop_map(|number| (number.to_string(), f64::from(number), 4)),
        Just(("rate".to_owned(), 3.0, 4)),
        Just(("cost".to_owned(), 40.0, 4)),
    ];
    leaf.prop_recursive(6, 40, 2, |inner| {
        (inner.clone(), 0..8_u8, inner).prop_map(|(left, operator, right)| {
            let tight = |(text, _, binding): &(String, f64, u8), needed: u8| {
                if *binding >= needed { text.clone() } else { format!("({text})") }
            };
            let (a, b) = (left.1, right.1);
            match operator {
                0 => (format!("{}+{}", left.0, tight(&right, 1)), a + b, 0),
                1 => (format!("{}-{}", left.0, tight(&right, 1)), a - b, 0),
                2 => (format!("{}*{}", tight(&left, 1), tight(&right, 2)), a * b, 1),
                3 => (format!("{}/{}", tight(&left, 1), tight(&right, 2)), a / b, 1),
                4 => (format!("-{}", tight(&left, 2)), -a, 2),
                5 => (format!("{}^{}", tight(&left, 4), tight(&right, 2)), a.powf(b), 3),
                6 => (format!("sin({})", left.0), a.sin(), 4),
                _ => (format!("atan2({}, {})", left.0, right.0), a.atan2(b), 4),
            }
        })
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn an_expression_has_the_value_of_its_tree((text, expected, _) in written()) {
        let value = objective(&text).unwrap();
        prop_assert!(value == expected || (value.is_nan() && expected.is_nan()), "{} gave {}", text, value);
    }

    #[test]
    fn any_text_is_read_or_refused_with_a_position(
        text in "([-+*/^(),<=\"{} é.]|1e|2|x|rate|pump|max\\(|sum\\(|==){0,12}",
    ) {
        for error in [objective(&text), excess(&text)].into_iter().filter_map(Result::err) {
            prop_assert!(text.get(error.at).is_some());
        }
    }
}
