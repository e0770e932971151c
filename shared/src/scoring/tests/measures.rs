use super::*;

const OBSERVED: [f64; 6] = [3.1, 12.5, 7.25, 1.4, 0.6, 22.0];
const SIMULATED: [f64; 6] = [2.7, 14.0, 6.5, 2.2, 0.9, 17.5];

fn series(name: &str, values: &[f64]) -> Vec<Observed> {
    let row =
        |(output, value): (String, f64)| Observed { group: name.into(), ..Observed::new(output, value, 1.0) };
    array(name, values).into_iter().map(row).collect()
}

fn objective(formulas: &Formulas, outputs: &Outputs) -> f64 {
    formulas.goal.orient(score(formulas, outputs).unwrap().loss)
}

#[test]
fn weights_are_squared_with_their_residuals() {
    let observed = vec![Observed::new("H-1", 10.0, 3.0), Observed::new("q", 1.0, 0.5)];
    let given = outputs([("h-1", 12.0), ("q", -3.0)]);
    assert_eq!(objective(&calibration(Measure::Squares, observed), &given), 36.0 + 4.0);
}

/// The figures are spotpy's. The one with a zero is hydroeval's, with its logarithmic transform.
#[test]
fn measures_agree_with_other_packages() {
    let given = array("q", &SIMULATED);
    let cases = [
        (Measure::Rmse, 1.998019853087885),
        (Measure::Nse, 0.9293274142409822),
        (Measure::LogNse, 0.9500894301845861),
        (Measure::Kge, 0.8233129919891531),
    ];
    for (measure, expected) in cases {
        assert_close(objective(&calibration(measure, series("q", &OBSERVED)), &given), expected);

        let mut both = calibration(measure, [series("q", &OBSERVED), series("h", &[1.0, 2.0])].concat());
        let with_perfect_heads = given.clone().into_iter().chain(array("h", &[1.0, 2.0])).collect();
        let perfect = if measure == Measure::Rmse { 0.0 } else { 1.0 };
        assert_close(objective(&both, &with_perfect_heads), (expected + perfect) / 2.0);
        both.calibration.priors.push(Prior::new("rate", 1.0, 1.0, false));
        assert!(refusal(&both).contains("a prior cannot be weighed"));
    }
    let mut dry = OBSERVED;
    dry[4] = 0.0;
    assert_close(objective(&calibration(Measure::LogNse, series("q", &dry)), &given), 0.6755326459400677);
}

#[test]
fn in_an_efficiency_a_weight_of_two_counts_as_four_rows() {
    for measure in [Measure::Nse, Measure::LogNse, Measure::Kge] {
        let mut weighted = series("q", &OBSERVED);
        let repeated = [weighted.clone(), vec![weighted[1].clone(); 3]].concat();
        weighted[1].weight = 2.0;
        let [a, b] =
            [weighted, repeated].map(|it| objective(&calibration(measure, it), &array("q", &SIMULATED)));
        assert_close(a, b);
    }
}

#[test]
fn the_mean_flow_has_the_kge_that_knoben_gives_it() {
    let formulas = calibration(Measure::Kge, series("q", &[1.0, 2.0, 6.0]));
    assert_close(objective(&formulas, &array("q", &[3.0; 3])), 1.0 - 2.0_f64.sqrt());
}

#[test]
fn one_sided_observations_priors_and_derived_names_are_residuals() {
    let bound = |name: &str, value, side| Observed { side, ..Observed::new(name, value, 2.0) };
    let observed = vec![
        bound("q1", 2.0, Side::LessThan),
        bound("q1", 1.0, Side::GreaterThan),
        bound("q2", 9.0, Side::LessThan),
        bound("drop2", 26.0, Side::GreaterThan),
    ];
    assert_eq!([observed[0].residual(3.0), observed[1].residual(3.0)], [2.0, 0.0]);
    let mut formulas = calibration(Measure::Squares, observed);
    formulas.derived.insert("drop".into(), Definition::Expression("30 - q".into()));
    formulas.calibration.priors =
        vec![Prior::new("x3", 5.0, 0.5, false), Prior::new("rate", 300.0, 0.5, true)];
    assert_close(objective(&formulas, &array("q", &[3.0, 7.0])), 4.0 + 36.0 + 4.0 + 16.0);
}

#[test]
fn a_measure_that_has_no_value_says_why() {
    let one_sided = vec![Observed { side: Side::LessThan, ..Observed::new("q", 1.0, 1.0) }];
    let cases = [
        (Measure::Nse, series("q", &[0.1, 0.1, 0.1]), "of the group `q` do not vary"),
        (Measure::Kge, series("q", &[-1.0, 1.0]), "a mean of zero"),
        (Measure::LogNse, series("q", &[1.0, -1.0]), "`q2` is observed as -1.0"),
        (Measure::Nse, one_sided, "one-sided"),
    ];
    for (measure, observed, words) in cases {
        assert!(refusal(&calibration(measure, observed)).contains(words), "{words}");
    }
    let failure = |measure, given| score(&calibration(measure, series("q", &[1.0, 2.0])), &array("q", given));
    assert!(
        failure(Measure::LogNse, &[9.0, 0.0]).unwrap_err().message.contains("`q2` is 0.0, which has no log")
    );
    assert!(failure(Measure::Squares, &[9.0, 1e300]).unwrap_err().message.contains("`q2` is 1e300"));
}
