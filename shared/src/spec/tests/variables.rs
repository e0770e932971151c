//! `step`, `ordered`, `when`, and equalities of variables.

use super::*;
use crate::space::{Axis, OUTSIDE};

fn job(constraints: &str, variables: &str) -> String {
    format!("constraints = [{constraints}]\nsimulation.command = ['solve']\n[variables]\n{variables}\n")
}

fn given(loaded: &LoadedJob) -> Vec<&[f64]> {
    loaded.given.iter().map(|given| &*given.point.0).collect()
}

const FRACTIONS: &str = "x = { min = 0, max = 1, count = 3 }";
const KIND: &str = "kind = { choices = ['plain', 'ribbed'] }";

#[test]
fn numbers_are_ordered_by_size_and_texts_only_if_the_job_says_so() {
    let variables = "a.choices = [400, 100, 2.5]\nb.choices = ['s', 'm', 'l']\n\
                     c = { choices = ['s', 'm', 'l'], ordered = true }\nd = { choices = [1, 2, 3], ordered = false }";
    let mut job = Project::new().load(&job("", variables)).job;
    let ordered = |job: &Job| [0, 1, 2, 3].map(|at| job.space().axis(at) == Axis::Ordered { levels: 3 });
    assert_eq!(ordered(&job), [true, false, true, false]);
    assert_eq!(job.space().point(&[0.0; 4]).0, [2.0, 0.0, 0.0, 0.0]);
    assert_eq!(job.space().unit(&Point(vec![0.0; 4]))[0], 5.0 / 6.0);
    job.edition = Edition::First;
    assert_eq!(ordered(&job), [false, false, true, false]);
}

#[test]
fn steps_go_with_log_scales_and_whole_numbers() {
    let variables = "a = { min = 0.1, max = 100.3, step = 0.5, scale = 'log' }\n\
                     n = { min = 10, max = 45, step = 10, type = 'integer' }";
    let space = Project::new().load(&job("", variables)).job.space();
    assert_eq!([0, 1].map(|at| space.axis(at)), [201, 4].map(|levels| Axis::Ordered { levels }));
    let points = [0.0, 0.55, 1.0].map(|place| space.point(&[place; 2]).0);
    assert_eq!(points, [[0.1, 10.0], [3.1, 30.0], [100.1, 40.0]]);
}

#[test]
fn an_arrays_elements_rest_one_by_one_at_their_starts() {
    let variables = "on.choices = [false, true]\nn = { min = 1, max = 3, type = 'integer', when = 'on == true' }\n\
                     rate = { min = 0, max = 9, count = 3, start = [1, 2, 3], when = 'number <= n' }\n\
                     [derived]\nnumber = [1, 2, 3]";
    let space = Project::new().load(&job("", variables)).job.space();
    assert_eq!(space.point(&[1.0, 0.5, 1.0, 1.0, 1.0]).0, [1.0, 2.0, 9.0, 9.0, 3.0]);
    assert_eq!(space.point(&[0.0, 0.5, 1.0, 1.0, 1.0]).0, [0.0, 1.0, 1.0, 2.0, 3.0]);
}

#[test]
fn variables_without_a_start_make_up_what_an_equality_needs() {
    let with_start = |start: &str| {
        let variables = format!(
            "a.min = 0\na.max = 1\nb.min = 0\nb.max = 1\nc = {{ min = 0, max = 1, start = 0.8 }}\n{start}"
        );
        Project::new().load(&job("'a + b + c == 1'", &variables))
    };
    assert_eq!(given(&with_start("b.start = 0.05")), [[0.15, 0.05, 0.8]]);
    assert!(given(&with_start(""))[0].iter().zip([0.1, 0.1, 0.8]).all(|(a, b)| (a - b).abs() < 1e-15));
    let too_much = with_start("b.start = 0.5");
    assert!(too_much.given.is_empty() && too_much.warnings[0].contains("breaks a constraint"));
}

#[test]
fn an_equality_leaves_only_the_ranges_that_can_meet_it() {
    let space = |constraint| Project::new().load(&job(constraint, FRACTIONS)).job.space();
    assert_eq!(space("'sum(x) == 0.25'").point(&[1.0, 0.0]).0, [0.25, 0.0, 0.0]);
    assert_eq!(space("'x1 + x2 == 2'").point(&[0.5]).0, [1.0, 1.0, 0.5]);
    assert_eq!(space("'x1 == x2 == 2 * x3'").point(&[1.0]).0, [1.0, 1.0, 0.5]);
}

#[test]
fn rows_of_a_table_are_read_as_the_designs_that_they_are() {
    let variables = format!(
        "{KIND}\nribs = {{ min = 1, max = 8, type = 'integer', when = 'kind == \"ribbed\"' }}\n\
         a = {{ min = 0, max = 1, step = 0.1 }}\nb = {{ min = 0, max = 1 }}\n[search]\nstart_from = 'old.csv'"
    );
    let table = "kind,ribs,a,b,objective\nplain,,0.30000000000000004,0.7,1\nplain,0,0.3,0.7,1\nplain,5,0.3,0.7,\n\
                 ribbed,5,0.25,0.75,\nribbed,5,0.2,0.81,\nribbed,4,0.2,0.81,2\nribbed,9,0.2,0.8,3";
    let loaded = Project::new().with("old.csv", table).load(&job("'a + b == 1'", &variables));
    assert_eq!(given(&loaded), [[0.0, 1.0, 0.3, 0.7], [1.0, 4.0, 0.2, 0.81]]);
    assert_eq!(loaded.job.space().locate(&loaded.given[1].point), [OUTSIDE; 4]);
    let remarks = ["`ribs` is 9", "between a variable's steps", "breaking a constraint", "never the best"];
    assert!(remarks.iter().all(|it| loaded.warnings.concat().contains(it)), "{:?}", loaded.warnings);
}

#[test]
fn what_cannot_be_done_is_refused_at_its_place() {
    let error = |constraints: &str, variables: &str| Project::new().error(&job(constraints, variables));
    for (keys, at, words) in [
        ("step = 0", "0", "above zero"),
        ("step = 10", "10", "wider than its bounds"),
        ("step = 1e-20", "1e-20", "too fine"),
        ("step = 0.5, type = 'integer'", "0.5", "whole number"),
        ("step = 2, start = 3", "a", "between its steps"),
        ("ordered = true", "true", "no choices"),
        ("when = 'knd == 1'", "knd", "did you mean `kind`"),
        ("when = 'kind == \"rib\"'", "\"rib\"", "not a choice"),
        ("when = 'b > 1 and b < 3'", "and", "for both"),
        ("when = 'x > 0.5'", "x > 0.5", "3 elements"),
        ("when = 'a > 1'", "'a > 1'", "`a` depends on `a`"),
        ("when = 'b > 1'", "'b > 1'", "`a` depends on `b` depends on `a`"),
    ] {
        let others = format!("b = {{ min = 0, max = 9, when = 'a > 2' }}\n{KIND}\n{FRACTIONS}");
        assert_says(&error("", &format!("a = {{ min = 0, max = 9, {keys} }}\n{others}")), at, words);
    }
    for (constraints, at, words) in [
        ("'x1 * x2 == 1'", "==", "must be linear"),
        ("'x1 == flow'", "==", "allow a tolerance"),
        ("'0 <= x1 == x2'", "==", "chained"),
        ("'sum(x) == 3.1'", "'sum(x) == 3.1'", "no values within"),
        ("'x1 + x2 == 1.5', 'x1 - x2 == 0.8'", "'x1 - x2 == 0.8'", "all the equalities"),
        ("'sum(x) == 1', 'sum(x) == 1.000001'", "'sum(x) == 1.000001'", "equalit"),
        ("'sum(s) == 1'", "'sum(s) == 1'", "steps"),
        ("'r + s1 == 1'", "'r + s1 == 1'", "no `when`"),
    ] {
        let others =
            "s = { min = 0, max = 1, step = 0.3, count = 3 }\nr = { min = 0, max = 1, when = 's2 > 0' }";
        assert_says(&error(constraints, &format!("{FRACTIONS}\n{others}")), at, words);
    }
    let rounded = |format: &str, text: String| {
        Project::new().error(&text.replace("'solve'", &format!("'solve', '{{x:{format}}}'")))
    };
    assert!(rounded(".1f", job("", "x = { min = 0, max = 1, step = 0.25 }")).contains("would round"));
    assert!(rounded(".3g", job("'sum(x) == 1'", FRACTIONS)).contains("does not round"));
}
