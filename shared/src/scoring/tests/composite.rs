//! The formulas as a search sees them.

use proptest::prelude::*;

use super::*;
use crate::outcome::OutputVector;

fn result(values: [f64; 5]) -> Outputs {
    outputs(["spare", "a", "b", "c1", "c2", "c3"].into_iter().zip([0.0].into_iter().chain(values)))
}

fn usual() -> Outputs {
    result([10.0, 4.0, 0.5, 3.0, 1.5])
}

fn composite(formulas: &Formulas) -> Option<Composite> {
    scorer(formulas).composite(&usual().into_keys().collect::<Vec<_>>())
}

fn terms_at(composite: &Composite, point: &[f64], outputs: &Outputs) -> Terms {
    let mut terms = Terms::default();
    // What an earlier call left behind must not matter.
    composite.terms(&[], &[], &mut terms);
    composite.terms(point, &composite.pack(&outputs.into()).unwrap(), &mut terms);
    terms
}

fn terms(formulas: &Formulas) -> Terms {
    terms_at(&composite(formulas).unwrap(), &POINT, &usual())
}

#[test]
fn there_is_nothing_to_gain_from_monotone_uses_of_single_outputs() {
    let limits = ["b <= 3", "2 * ln(c1) > 1", "c2 == 1", "rate + x1 <= 5", "pump == 'large'"];
    for objective in ["a", "3 - A / 2", "-log10(a + 1)", "1 / a", "a^3 * g", "sum(a)"] {
        assert!(composite(&formulas(objective, &limits, &[])).is_none(), "{objective}");
    }
    for objective in ["a + b", "a + rate", "(a - 1)^2", "abs(a)", "max(c)", "rate"] {
        assert!(composite(&formulas(objective, &[], &[])).is_some(), "{objective}");
    }
    for constraint in ["c <= 1", "0 <= b <= 1", "b <= a", "b <= rate", "abs(b) <= 1"] {
        assert!(composite(&formulas("a", &[constraint], &[])).is_some(), "{constraint}");
    }
    assert!(composite(&calibration(Measure::Squares, vec![Observed::new("a", 1.0, 1.0)])).is_some());
    assert!(composite(&formulas("a + missing", &[], &[])).is_none());
}

#[test]
fn an_objective_is_taken_apart_at_its_squares_and_kinks() {
    let cases = [
        ("a + 50 * sum(max(c - 1, 0))", "10.0 [] [] [-25.0, 100.0, 25.0] []"),
        ("4 * (a - b)^2 + sum((c - x) * (c - x)) + rate", "3.0 [12.0, -0.5, 1.0, -4.5] [] [] []"),
        ("3 + sqrt(mean(over^2) * 12)", "0.0 [-1.0, 4.0, 1.0] [] [] []"),
        ("9 * max(0, a - 12)^2 + (2 * min(b, 0))^2 + abs(c1)^2", "0.0 [0.5] [-6.0, -8.0] [] []"),
        ("2 * abs(a - 11) - min(c)", "0.0 [] [] [] [[-2.0, 2.0], [-0.5, -3.0, -1.5]]"),
        ("max(abs(a), b + 1, 2)", "0.0 [] [] [] [[10.0, -10.0, 5.0, 2.0]]"),
        ("max(a, 12) - b^2 + min(a, b)", "0.0 [] [] [-2.0] []"),
        ("hypot(a, b - 1)", "0.0 [10.0, 3.0] [] [] []"),
        ("a + sqrt(b^2)", "10.0 [2.0] [] [] []"),
        ("a * b", "40.0 [] [] [] []"),
    ];
    for (text, expected) in cases {
        let Terms { smooth, squares, one_sided, hinges, maxima, .. } =
            terms(&formulas(text, &[], &[("over", "c - 1")]));
        assert_eq!(
            format!("{:?} {squares:?} {one_sided:?} {hinges:?} {maxima:?}", smooth + 0.0),
            expected,
            "{text}"
        );
    }
    let mut maximized = formulas("exp(-(a - 7)^2) / 2", &[], &[]);
    maximized.goal = Goal::Maximize;
    assert_eq!(terms(&maximized).squares, [3.0]);
}

#[test]
fn a_constraint_is_split_into_its_limits() {
    let cases: [(&str, &[f64]); 10] = [
        ("max(c) <= 2", &[-1.5, 1.0, -0.5]),
        ("min(c) >= rate", &[2.5, 0.0, 1.5]),
        ("2 * max(c, 1) - b <= a", &[-13.0, -12.0, -8.0, -12.0, -11.0, -12.0]),
        ("abs(a - 11) <= 0.5", &[-1.5, 0.5]),
        ("1 <= c <= 2", &[0.5, -2.0, -0.5, -1.5, 1.0, -0.5]),
        ("sum(max(c - 1, 0)) <= 0", &[-0.5, 2.0, 0.5]),
        ("sum(max(c - 1, 0)) <= 2", &[0.5]),
        ("min(c) <= 1", &[-0.5]),
        ("max(wells, 1) < 2", &[f64::EPSILON]),
        ("x1 + size <= 20", &[6.5]),
    ];
    for (text, expected) in cases {
        assert_eq!(terms(&formulas("a + b", &[text], &[])).constraints, expected, "{text}");
    }
}

#[test]
fn every_measure_is_a_sum_of_squares() {
    let row = |(name, value, group): (&str, f64, &str)| Observed {
        group: group.into(),
        ..Observed::new(name, value, 2.0)
    };
    let rows =
        [("c1", 1.0, "c"), ("c2", 2.0, "c"), ("c3", 2.5, "c"), ("a", 8.0, "h"), ("b", 5.0, "h")].map(row);
    for measure in [Measure::Squares, Measure::Rmse, Measure::Nse, Measure::LogNse, Measure::Kge] {
        let formulas = calibration(measure, rows.to_vec());
        let found = terms(&formulas);
        assert_eq!(found.squares.len(), if measure == Measure::Kge { 6 } else { 5 });
        assert_close(found.smooth, if measure.goal() == Goal::Maximize { -1.0 } else { 0.0 });
        assert_close(found.merit(), score(&formulas, &usual()).unwrap().loss);
    }
    let mut formulas = calibration(Measure::Squares, rows.to_vec());
    formulas.calibration.priors.push(Prior::new("rate", 1.0, 0.5, false));
    assert_eq!(terms(&formulas).squares, [-1.0, 2.0, -2.0, 4.0, -2.0, 4.0]);
    assert_eq!(terms(&calibration(Measure::Rmse, rows[3..4].to_vec())).squares, [4.0]);
}

#[test]
fn only_results_with_the_same_outputs_are_packed() {
    let composite = composite(&formulas("b + max(c)", &[], &[])).unwrap();
    assert_eq!(composite.outputs(), ["b", "c1", "c2", "c3"]);
    let pack = |outputs: Outputs| composite.pack(&OutputVector::from(&outputs));
    let mut other = outputs([("c3", 3.0), ("C2", 2.0), ("c1", 1.0), ("b", 9.0)]);
    assert_eq!(pack(other.clone()), Some(vec![9.0, 1.0, 2.0, 3.0]));
    other.insert("c4".into(), 4.0);
    assert_eq!(pack(other), None);
    assert_eq!(pack(array("c", &[1.0, 2.0, 3.0])), None);
}

#[test]
fn a_models_formulas_reach_the_search_but_not_the_score() {
    let mut formulas = formulas("spare", &["b <= 0"], &[]);
    formulas.structure.outputs.push(("spare".into(), "a + 2 * sum(max(c - 1, 0))".into()));
    formulas.structure.constraints.push(("b <= 0".into(), vec!["c >= 1".into()]));
    let found = terms(&formulas);
    assert_eq!((found.merit(), found.constraints), (15.0, vec![0.5, -2.0, -0.5]));
    let earlier = outputs([("spare", 7.0), ("b", 1.0)]);
    assert_eq!(score(&formulas, &earlier), Ok(Score { loss: 7.0, constraints: vec![1.0] }));
    assert_eq!(composite(&formulas).unwrap().pack(&(&earlier).into()), None);
    assert!(scorer(&formulas).composite(&["spare".into(), "b".into()]).is_none());
}

/// Expressions that may be arrays of three, rich in what is taken apart.
fn written() -> impl Strategy<Value = String> {
    let leaves = ["a", "b", "c", "c2", "x", "rate", "wells", "size", "g", "0", "1", "2", "0.5", "d"];
    let forms = [
        "(@ + #)",
        "(@ - #)",
        "(@ * #)",
        "(3 * @)",
        "(@ / -2)",
        "-@",
        "(@)^2",
        "abs(@)",
        "max(1 * @, 1 * #)",
        "min(1 * @, 1 * #)",
        "max(1 * @, 0)",
        "min(0, 1 * @)",
        "max(@)",
        "min(@)",
        "sum(@)",
        "mean(@)",
        "sqrt(sum((@)^2) + 1)",
        "sqrt(abs(@))",
        "hypot(@, #)",
        "atan(@)",
        "(@ < #)",
    ];
    prop::sample::select(leaves.to_vec()).prop_map(String::from).prop_recursive(5, 24, 2, move |inner| {
        (prop::sample::select(forms.to_vec()), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('@', &a).replace('#', &b))
    })
}

fn sample() -> impl Strategy<Value = (Point, Outputs)> {
    (prop::collection::vec(0.0..1.0, 9), prop::array::uniform5(-3.0..3.0))
        .prop_map(|(unit, values)| (Space::new(&variables()).point(&unit), result(values)))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..crate::seeded() })]

    #[test]
    fn terms_rank_points_and_admit_them_as_scores_do(
        objective in written(), left in written(), right in written(), maximize: bool,
        comparison in prop::sample::select(vec!["<=", ">=", "<", "!="]), samples in [sample(), sample()],
    ) {
        let constraints = [format!("{left} {comparison} {right}"), "c <= 9".to_owned()];
        let mut formulas = formulas(&format!("sum({objective})"), &[&constraints[0], &constraints[1]], &[("d", "abs(a - c)")]);
        formulas.goal = if maximize { Goal::Maximize } else { Goal::Minimize };
        let (scorer, composite) = (scorer(&formulas), composite(&formulas).unwrap());
        let [(score, terms), (other_score, other_terms)] = samples.map(|(point, outputs)| {
            (scorer.score(&point, &outputs).unwrap(), terms_at(&composite, &point.0, &outputs))
        });
        let margin = 1e-9 * (1.0 + score.loss.abs());
        if (score.loss - other_score.loss).abs() > margin {
            prop_assert_eq!(score.loss < other_score.loss, terms.merit() < other_terms.merit());
        }
        if !["sqrt", "hypot", "atan"].iter().any(|peeled| objective.contains(peeled)) {
            prop_assert!((terms.merit() - score.loss).abs() <= margin, "{:?} is not {}", terms, score.loss);
        }
        let worst = terms.constraints.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if score.constraints[0].abs() > 1e-9 {
            prop_assert_eq!(worst <= 0.0, score.feasible());
        } else {
            prop_assert!(worst <= 1e-9);
        }
    }

    #[test]
    fn any_formulas_are_refused_or_can_be_used(
        texts in prop::array::uniform4("(-|sum\\(|max\\(|abs\\(|sqrt\\()?(@)(( [-+*/^,<] |<=|==)(@)){0,2}\\)?"),
        leaves in prop::collection::vec(
            prop::sample::select(vec!["c", "c2", "x", "y", "p", "p1", "q", "q9", "0", "1e308", "size", "a"]), 12),
    ) {
        let mut leaves = leaves.into_iter();
        let [objective, limit, p, q] = texts.map(|text| {
            let text = text.chars().map(|it| if it == '@' { leaves.next().unwrap().into() } else { it.to_string() });
            let text: String = text.collect();
            let open = text.trim_end_matches(')');
            if open.contains('(') { format!("{open})") } else { open.to_owned() }
        });
        let formulas = formulas(&objective, &[&format!("{limit} <= 1")], &[("p", &p), ("q", &q)]);
        let Ok(scorer) = Scorer::of(&variables(), &formulas) else { return Ok(()) };
        let point = Point(POINT.into());
        prop_assert!(scorer.precheck(&point).is_finite());
        prop_assert!(scorer.derived(&point, &usual()).values().all(|value| value.is_finite()));
        if let (Ok(score), Some(composite)) = (scorer.score(&point, &usual()), composite(&formulas)) {
            let terms = terms_at(&composite, &POINT, &usual());
            prop_assert!(score.loss.is_finite() && (score.feasible() || !terms.constraints.is_empty()));
        }
    }
}
