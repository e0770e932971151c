//! Arrays and derived names.

use super::*;

fn result() -> Outputs {
    outputs([("cost", 40.0), ("Conc2", 3.0), ("conc1", 0.5), ("conc3", 1.5), ("q1", 7.0), ("q2", 8.0)])
}

#[test]
fn arrays_go_element_by_element_and_are_reduced() {
    let cases = [
        ("cost + 50 * sum(max(conc - 1, 0))", 165.0),
        ("sum(max(conc, 1))", 5.5),
        ("sum(x * conc) + mean(q) + min(conc)", 15.5 + 7.5 + 0.5),
        ("sum((x - 2)^2) + max(-x)", 16.0),
        ("mean(conc, q, 4)", 4.0),
        ("sum(conc > 1)", 2.0),
        ("sum(max(1 * x, conc))", 10.0),
        // A whole array of variables beside single numbers gives all its elements.
        ("sum(max(x, 3))", 6.0),
        ("min(x, y, cost)", 1.0),
    ];
    for (text, expected) in cases {
        assert_eq!(score(&formulas(text, &[], &[]), &result()).map(|it| it.loss), Ok(expected), "{text}");
    }
    let limits = formulas("cost", &["conc <= 2", "1 <= conc <= x + 3", "x >= 1"], &[]);
    assert_eq!(score(&limits, &result()).unwrap().constraints, [1.0, 0.5, 0.0]);
}

#[test]
fn an_array_that_does_not_fit_fails_the_evaluation() {
    let cases = [
        ("conc", None, "an array of 3 elements, where one number is wanted"),
        ("sum(conc - q)", None, "an array of 3 elements meets one of 2"),
        ("sum(conc)", Some("conc5"), "`conc5` does not follow on from `conc1` to `conc3`"),
        ("sum(conc)", Some("CONC0"), "`conc0` does not follow on"),
        ("sum(max(x, conc))", None, "beside an array of variables"),
        ("sum(con)", None, "did you mean the array `conc`?"),
        ("sum(head)", Some("head2"), "produced no `head`"),
    ];
    for (text, extra, words) in cases {
        let mut given = result();
        given.extend(outputs(extra.map(|name| (name, 1.0))));
        let message = score(&formulas(text, &[], &[]), &given).unwrap_err().message;
        assert!(message.contains(words), "{text} gave {message}");
    }
    assert!(refusal(&formulas("2 * x", &[], &[])).contains("an array of 3"));
}

#[test]
fn a_single_output_comes_before_an_array_of_its_name() {
    let mut given = result();
    given.insert("conc".into(), 100.0);
    assert_eq!(score(&formulas("max(conc)", &[], &[]), &given).unwrap().loss, 100.0);
}

#[test]
fn derived_names_come_in_any_order_and_have_elements() {
    let derived = [
        ("worst", "max(over) + share2"),
        ("over", "conc - limit"),
        ("share", "x / sum(x) * 9"),
        ("q", "q1 + q2"),
        ("lost", "nothing"),
        ("undefined", "ln(1 - conc)"),
    ];
    let mut formulas = formulas("worst + q + q1", &["over3 <= 0", "share <= 5"], &derived);
    formulas.derived.insert("limit".into(), Definition::Array(vec!["1".into(), "y / 4".into()]));
    let (scorer, point) = (scorer(&formulas), Point(POINT.into()));
    assert_eq!(scorer.score(&point, &result()), Ok(Score { loss: 26.0, constraints: vec![0.25, 1.0] }));
    assert_eq!(scorer.precheck(&point), 1.0);
    assert_eq!(scorer.placeholders(), ["share", "limit"]);

    let values = scorer.derived(&point, &result());
    let names = "worst over1 over2 over3 share1 share2 share3 q undefined1 limit1 limit2 limit3";
    assert!(values.keys().eq(names.split(' ')), "{values:?}");
    assert_eq!((values["over2"], values["limit3"]), (2.0, 1.25));
    let used = ["CONC17", "q1", "cost", "nothing"].map(|name| scorer.uses(name));
    assert_eq!(used, [true, true, false, false]);
}

#[test]
fn a_circle_of_names_is_refused() {
    assert!(refusal(&formulas("a", &[], &[("a", "2 * a")])).contains("`a` is defined by itself"));
    let circle = [("a", "b"), ("b", "c + 1"), ("c", "a")];
    assert!(refusal(&formulas("a", &[], &circle)).contains("defined by each other"));
    let through_an_output = formulas("q", &[], &[("a", "q1"), ("q", "2 * a")]);
    assert_eq!(score(&through_an_output, &result()).unwrap().loss, 14.0);
}

#[test]
fn an_array_of_no_variables_is_no_name() {
    let scorer =
        Scorer::of(&[Variable::real("x", 0.0, 1.0, Some(0))], &formulas("sum(x)", &[], &[])).unwrap();
    assert!(scorer.score(&Point(Vec::new()), &result()).unwrap_err().message.contains("produced no `x`"));
}

/// Each name is `step` of the one before it, and they are listed from the last.
fn tower(height: usize, step: impl Fn(&str) -> Definition) -> Formulas {
    let mut formulas =
        formulas(&format!("sum(n{height}_)"), &[&format!("n{height}_ <= 1")], &[("n0_", "cost")]);
    formulas.derived.extend((1..=height).rev().map(|it| (format!("n{it}_"), step(&format!("n{}_", it - 1)))));
    formulas
}

#[test]
fn names_that_build_on_each_other_cost_no_more_than_their_text() {
    let names = ["cost".to_owned()];
    for (height, step, loss) in
        [(20_000, "@ + 1", 20_040.0), (300, "(abs(@) + max(@, -@)) / 2", 40.0), (300, "max(@, @ - 1)", 40.0)]
    {
        let formulas = tower(height, |below| Definition::Expression(step.replace('@', below)));
        assert_eq!(score(&formulas, &result()).unwrap().loss, loss);
        if let Some(composite) = scorer(&formulas).composite(&names) {
            let mut terms = Terms::default();
            composite.terms(&POINT, &[40.0], &mut terms);
            assert_close(terms.merit(), loss);
        }
    }
    let doubling = tower(100, |below| Definition::Array(vec![below.into(), below.into()]));
    assert!(score(&doubling, &result()).unwrap_err().message.contains("operations on elements"));
}
