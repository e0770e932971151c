use proptest::prelude::*;

use super::*;

const CLASSIC: &str = "\
# drawdown test
PCF
* control data
restart Regularisation
3 2 1 1 2
1 1 single point
* Parameter   Groups
k relative 0.01 0.0 switch 2.0 parabolic
* parameter data
kh  LOG   factor 5.0D0 .1 10. k 1.0 0.0 1 # metres a day
kv  tied  factor 0.5   .1 10  k 2.0 0.0
s#1 fixed factor 1e-4  0  1   k
KV Kh
* observation groups
heads
flows flows.cov
* observation data
h1 1.5 2.0 Heads
q1 -3  0   flows
* model command line
./model 'a # b' > log
* model input/output
\"in put.tpl\" data\\in.dat
out.ins out.dat
* prior information
pi1 1.0 * log(kh) = 1.0 3.0 regul
++ lambdas(0.1, 1) Forecasts(q1)
";

fn parse(text: &str) -> Result<Control, ControlError> {
    Control::parse(text, &|path| {
        let table = match path {
            "parameters.csv" => {
                "ParNme;partrans;parval1;parlbnd;parubnd;scale;partied\nkh;log;5;0,1;10;;\nkv;tied;0,5;0,1;10;2;kh\n"
            }
            "more.dat" => "name transform value lower_bound upper_bound\ns#1 fixed 1e-4 0 1\n",
            "observed.csv" => "obsnme,obsval,weight,obgnme\nh1,1.5,2,heads\nq1,-3,0,flows\n",
            "in.csv" => "pest_file,model_file\nin put.tpl,data/in.dat\n",
            "out.dat" => "pest_file model_file\nout.ins out.dat\n",
            _ => return Err(io::ErrorKind::NotFound.into()),
        };
        Ok(Box::new(table.as_bytes()))
    })
}

#[test]
fn reads_the_classic_layout() {
    let control = parse(CLASSIC).unwrap();
    let parameter = |name: &str, transform, value, lower, upper, scale| Parameter {
        name: name.into(),
        transform,
        value,
        lower,
        upper,
        scale,
        offset: 0.0,
    };
    let observation = |name: &str, value, weight, group: &str| Observation {
        name: name.into(),
        value,
        weight,
        group: group.into(),
    };
    let expected = Control {
        mode: Some("regularisation".into()),
        parameters: vec![
            parameter("kh", Transform::Log, 5.0, 0.1, 10.0, 1.0),
            parameter("kv", Transform::Tied(0), 0.5, 0.1, 10.0, 2.0),
            parameter("s#1", Transform::Fixed, 1e-4, 0.0, 1.0, 1.0),
        ],
        observations: vec![observation("h1", 1.5, 2.0, "heads"), observation("q1", -3.0, 0.0, "flows")],
        commands: vec!["./model 'a # b' > log".into()],
        templates: vec![("in put.tpl".into(), "data/in.dat".into())],
        instructions: vec![("out.ins".into(), "out.dat".into())],
        correlated_groups: vec!["flows".into()],
        other_sections: vec!["parameter groups".into(), "prior information".into()],
        options: vec!["lambdas".into(), "forecasts".into()],
    };
    assert_eq!(control, expected);
    for line_end in ["\r\n", "\r", " \n\n"] {
        assert_eq!(parse(&CLASSIC.replace('\n', line_end)).unwrap(), expected);
    }
}

#[test]
fn external_tables_say_the_same() {
    let control = parse(
        "pcf version=2\n* control data keyword\npestmode estimation\n\
         * parameter data external\nparameters.csv\nmore.dat sep w\n* observation data external\nobserved.csv\n\
         * model command line\nmodel\n* model input external\nin.csv\n* model output external\nout.dat sep w\n",
    );
    let (control, classic) = (control.unwrap(), parse(CLASSIC).unwrap());
    assert_eq!(control.mode.as_deref(), Some("estimation"));
    assert_eq!((control.parameters, control.observations), (classic.parameters, classic.observations));
    assert_eq!((control.templates, control.instructions), (classic.templates, classic.instructions));
}

#[test]
fn equations_options_and_fortrans_exponents_are_read() {
    let more =
        "pi2 2*LOG(Kh) - 0.5 * s#1\n& + -1.0-1 * kv =3 1.5 Less\n* regularization\n1 2\n0.25 1e-10 1e10\n++";
    let text = CLASSIC.replace("++", more).replace(".1 10. k", "1.-1 1.0+1 k");
    let case = Case::parse(&text, &|_| unreachable!()).unwrap();
    assert_eq!(case.control.parameters, parse(CLASSIC).unwrap().parameters);
    let term = |factor, parameter, log| Term { factor, parameter, log };
    let terms = vec![term(2.0, 0, true), term(-0.5, 2, false), term(-0.1, 1, false)];
    let second = Equation { name: "pi2".into(), terms, value: 3.0, weight: 1.5, group: "less".into() };
    assert_eq!((case.equations.len(), &case.equations[1]), (2, &second));
    assert_eq!(
        (case.words(&["lambdas"]), case.regularization_weight),
        (vec!["0.1".into(), "1".into()], Some(0.25))
    );
    for (good, bad) in [("log(kh) =", "log(kx) ="), ("1.0 * log", "log"), ("= 1.0 3.0 regul", "= 1")] {
        let error = Case::parse(&CLASSIC.replace(good, bad), &|_| unreachable!()).unwrap_err();
        assert_eq!(error.line, 26, "{bad}");
    }
}

#[test]
fn faults_are_named_with_their_line() {
    let cases = [
        ("PCF", "ptf ~", "line 2: a PEST control file starts with `pcf`"),
        ("LOG", "ln", "line 10: `ln` is none of"),
        ("5.0D0", "5,0", "line 10: \"5,0\" is not a finite number"),
        ("KV Kh", "KV KV", "line 11: `kv` is tied, but"),
        ("q1 -3", "H1 -3", "line 19: `H1` is named twice"),
        ("h1 1.5 2.0 Heads", "h1 1.5", "line 18: this line should have OBSNME"),
        ("out.ins out.dat\n", "", "the file has no instruction file"),
        ("* observation data", "* observation data external", "line 18: h1: it cannot be read"),
    ];
    for (good, bad, expected) in cases {
        let message = parse(&CLASSIC.replace(good, bad)).unwrap_err().to_string();
        assert!(message.contains(expected), "{bad} gave {message}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_file_is_refused_or_is_still_sound(at in 0..CLASSIC.len(), cut in 0..40_usize, added in "[ \n*#\"'+(é0-9a-z]{0,6}") {
        let text = format!("{}{added}{}", &CLASSIC[..at], &CLASSIC[CLASSIC.len().min(at + cut)..]);
        match parse(&text) {
            Err(error) => prop_assert!((1..=text.lines().count().max(1)).contains(&error.line)),
            Ok(control) => for parameter in &control.parameters {
                if let Transform::Tied(parent) = parameter.transform {
                    prop_assert!(!matches!(control.parameters[parent].transform, Transform::Tied(_)));
                }
            },
        }
    }
}
