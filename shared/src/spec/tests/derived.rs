//! `[derived]`, and arrays of outputs.

use super::*;
use crate::placeholders::Filler;
use crate::space::Point;

const JOB: &str = r#"
[variables]
x = { min = 0, max = 4, count = 2 }
n = { min = 1, max = 9, type = "integer" }
[derived]
share = "x / sum(x)"
cells = "2 * n + 1"
Half  = "n / 2"
depth = 30.0
worst = "max(head)"
[simulation]
command = ["solver", "{share}", "{cells:03d}", "{depth}", "{x1:.1f}"]
"#;

#[test]
fn a_derived_name_of_variables_is_a_placeholder() {
    let loaded = Project::new().load(JOB);
    assert_eq!(loaded.warnings, [""; 0]);
    let Job { derived, variables, simulation, .. } = &loaded.job;
    assert!(variables[0].roundings.is_empty(), "`share` sees all the digits of `x1`");
    let filler =
        |point: [f64; 3]| Filler::with_derived(&loaded.job.space(), derived, &Point(point.into()), 1, 1);
    let Program::Command { arguments, .. } = &simulation.program else { panic!() };
    let usual = filler([1.0, 3.0, 4.0]);
    assert_eq!(usual.arguments(arguments).unwrap(), ["solver", "0.25", "0.75", "009", "30.0", "1.0"]);
    assert_eq!(usual.template(b"{share2:.1e} {cells} {Half} {worst}").unwrap(), b"7.5e-01 9 2.0 {worst}");
    assert_eq!(usual.template(b"ptf ~\n~CELLS~~half~").unwrap(), b"      9   2.0");
    let undefined = filler([0.0, 0.0, 4.0]).arguments(arguments).unwrap_err();
    assert!(undefined.to_string().starts_with("{share} has no finite value at this point"));
}

#[test]
fn a_variable_is_not_used_by_a_derived_name_that_nothing_uses() {
    let warnings = Project::new().load(&JOB.replace("{cells:03d}", "{cels}")).warnings;
    assert!(warnings[0].contains("did you mean {cells}?") && warnings[1].contains("`n` is not used"));
}

#[test]
fn faults_are_shown_in_their_expressions() {
    let job = |top: &str, derived: &str| {
        let outputs = "[outputs]\nh1.regex = 'a'\nh2.regex = 'b'\ncost.regex = 'c'";
        format!("{top}\n{VARIABLES}{SIMULATION}{outputs}\n[derived]\n{derived}")
    };
    let project = Project::new();
    assert_eq!(
        project.load(&job("objective = 'low'", "low = 'min(H - gap)'\ngap = [1, 'rate']")).warnings,
        [""; 0]
    );
    let cases = [
        ("a = 'cst + 1'", "cst", "did you mean `cost`?"),
        ("a = [1, '2 +* 3']", "*", "missing here"),
        ("a = 'b'\nb = '1 + a'", "a", "defined by each other"),
        ("a = [1, 2, 3]\nb = 'a - h'", "'a - h'", "an array of 3 elements meets one of 2"),
        ("rate = '1'", "rate", "both a variable and a derived name"),
        ("cost = '1'", "cost", "both an output and a derived name"),
        ("a = [1, 2]\na2 = 3", "a", "`a2` is also an element of `a`"),
        ("h = [1, 2]", "h", "`h1` is both an output and a derived name"),
        ("a = []", "a", "an empty list"),
        ("constraints = ['cost <= 1']", "constraints", "belongs at the top"),
        ("a = true", "true", "must be an expression"),
    ];
    for (derived, at, words) in cases {
        assert_says(&project.error(&job("objective = 'cost'", derived)), at, words);
    }
    assert_says(&project.error(&job("objective = 'h - 1'", "")), "'h - 1'", "reduce it with sum");
}

#[test]
fn a_maximum_that_pools_an_array_within_a_sum_draws_a_warning() {
    let warnings = Project::new().load(&format!("objective = 'sum(max(x, 1))'{JOB}")).warnings;
    assert_says(&warnings[0], "max", "gives one number");
}

#[test]
fn an_export_gives_back_its_arrays_of_outputs_but_not_its_derived_values() {
    let table = "id,status,objective,feasible,x1,x2,n,head1,head2,flow,cells,worst,attempts\n\
                 1,ok,8,true,1,2,3,7,8,0.5,7,8,1\n";
    let text = format!("objective = 'worst'{JOB}[search]\nstart_from = 'old.csv'");
    let loaded = Project::new().with("old.csv", table).load(&text);
    let expected =
        [("head1", 7.0), ("head2", 8.0), ("flow", 0.5)].map(|(name, value)| (name.to_owned(), value));
    assert_eq!(loaded.given[0].outputs, Some(expected.into()));
}
