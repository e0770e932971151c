//! The tables that a job names: `start_from` and `observations`.

use proptest::prelude::*;

use super::*;

const JOB: &str = r#"
objective = "cost"
constraints = ["rate <= 40"]
[variables]
rate  = { min = 0, max = 50 }
round = { choices = ["=a", "b", 2.5] }
g     = { min = 9.8, max = 9.8 }
[simulation]
command = ["solver"]
[search]
start_from = "earlier.csv"
"#;

fn start_from(table: &str) -> Result<LoadedJob, String> {
    Project::new().with("earlier.csv", table).load_with(JOB, &[])
}

fn given(rate: f64, choice: f64, outputs: &[(&str, f64)]) -> GivenPoint {
    let known = outputs.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    GivenPoint { point: Point(vec![rate, choice, 9.8]), outputs: (!outputs.is_empty()).then_some(known) }
}

#[test]
fn an_export_is_read_back() {
    let loaded = start_from(
        "id,round,status,objective,feasible,rate,variable.round,g,cost,output.seconds,attempts,worker,started,seconds,error\n\
         1,1,ok,7.5,true,1.5,'=a,9.8,7.5,3,1,node7,2026-01-05T10:00:00Z,0.98,\n\
         2,1,failed,,,2,b,9.8,,,1,node7,2026-01-05T10:00:00Z,0.1,\"it crashed, at\n  step 3\"\n\
         3,2,pending,,,3,2.5,9.8,,,0,,,,\n",
    );
    let loaded = loaded.unwrap();
    assert_eq!(
        loaded.given,
        [given(1.5, 0.0, &[("cost", 7.5), ("seconds", 3.0)]), given(2.0, 1.0, &[]), given(3.0, 2.0, &[])]
    );
    assert!(matches!(&loaded.warnings[..], [only] if only.contains("1 row is to be simulated again")));
}

#[test]
fn a_spreadsheet_of_ones_own_is_read() {
    for heading in ["Cost", "objective"] {
        let table = format!(
            "Trials in May;;;\n\nNotes;{heading};ROUND;Rate\n;EUR;-;m3/d\nok;1.234,5;B;1,5\n;;2,5;50,0000000000001\n;;;\n"
        );
        let loaded = Project::new().with("earlier.csv", table).load_with(JOB, &["constraints=[]"]).unwrap();
        assert_eq!(loaded.given, [given(1.5, 1.0, &[("cost", 1234.5)]), given(50.0, 2.0, &[])]);
    }
}

#[test]
fn each_point_is_used_once_and_unusable_rows_are_reported() {
    let rows = "1,b,\n1,b,5\n1.0,b,5\n1,b,6\n51,b,1\n2,c,1\n45,b,\n46,b,2\n3,b,#N/A\n";
    let loaded = start_from(&format!("rate,round,cost\n{rows}")).unwrap();
    assert_eq!(
        loaded.given,
        [given(1.0, 1.0, &[("cost", 5.0)]), given(46.0, 1.0, &[("cost", 2.0)]), given(3.0, 1.0, &[])]
    );
    let expected = [
        "2 rows are left out, outside",
        "see line 6, where `rate` is 51",
        "breaking a constraint",
        "with other results",
        "1 row is to be simulated",
    ];
    let warnings = loaded.warnings.join("\n");
    assert!(expected.iter().all(|words| warnings.contains(words)), "{warnings}");
}

#[test]
fn results_are_never_dropped_in_silence() {
    assert!(
        start_from("rate,round,price\n1,b,5\n").unwrap().warnings[0].contains("no column `cost`, so all")
    );
    let cases = [
        ("rat,round\n1,b\n", "no column `rate`"),
        ("rate,round,cost\n1,b,about 5\n", "line 2 has \"about 5\" in column `cost`"),
        ("rate,round,cost\n1,b,5\n,b,5\n", "line 3 has nothing in column `rate`"),
        ("id,status,objective,feasible,rate,variable.round\n1,ok,5,true,1,b\n", "no column `cost`"),
    ];
    for (table, words) in cases {
        assert_says(&start_from(table).unwrap_err(), "\"earlier.csv\"", words);
    }
}

fn observed(table: &str) -> Result<LoadedJob, String> {
    let project = Project::new().with("observed.csv", table).with("a.ins", "pif ~\nl1 !H-1! !q!\n");
    project.load_with(
        format!(
            "observations = \"observed.csv\"\n{VARIABLES}{SIMULATION}instructions = {{ \"a.ins\" = \"out\" }}"
        ),
        &[],
    )
}

#[test]
fn observations_take_the_outputs_names() {
    let row = |output: &str, value, weight| Observed::new(output, value, weight);
    let objective = |table| observed(table).unwrap().job.objective;
    let expected = vec![row("H-1", 1.5, 2.0), row("q", 0.0, 0.0)];
    assert_eq!(
        objective("Weight\tOBSVAL\tOBSNME\n2\t1,5\th-1\n0\tn/a\tQ\n"),
        Objective::Calibration(expected)
    );
    assert_eq!(objective("name,value\nq,3\n"), Objective::Calibration(vec![row("q", 3.0, 1.0)]));
    assert!(observed("name,value,sigma\nq,3,2\n").unwrap().warnings[0].contains("`sigma` is not used"));
}

#[test]
fn bad_observations_are_named() {
    let cases = [
        ("name,value\nh1,1\n", "did you mean `H-1`?"),
        ("name,value\nq,1\nQ,2\n", "lines 2 and 3 both observe `q`"),
        ("name,value,weight\nq,1,-1\n", "negative weight"),
        ("name,value,weight\nq,1,\n", "line 2 has nothing in column `weight`"),
        ("name,value,weight\nq,1,0\n", "no observation with a weight"),
        ("name,head\nq,1\n", "no column `value`"),
        ("name,value\nq,1\nTotal,1\n", "row of totals"),
    ];
    for (table, words) in cases {
        assert_says(&observed(table).unwrap_err(), "\"observed.csv\"", words);
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn given_points_are_distinct_within_bounds_and_scorable(rows in "((1|-0|0|41|60|x|),(b|B|2.5|z|),(5|1e308|nan|)\n){0,6}") {
        let Ok(LoadedJob { job, given, .. }) = start_from(&format!("rate,round,cost\n1,b,5\n{rows}")) else { return Ok(()) };
        let scorer = crate::scoring::Scorer::for_job(&job).unwrap();
        for (index, GivenPoint { point, outputs }) in given.iter().enumerate() {
            prop_assert!(job.space().contains(point) && given[..index].iter().all(|other| other.point != *point));
            let usable = outputs.as_ref().map_or(scorer.precheck(point) == 0.0, |outputs| scorer.score(point, outputs).is_ok());
            prop_assert!(usable);
        }
    }
}

#[test]
fn observations_are_not_misread_where_only_the_simulation_knows_its_outputs() {
    let load = |table: &[u8]| {
        Project::new()
            .with("o.csv", table)
            .load_with(format!("observations = \"o.csv\"\n{VARIABLES}{SIMULATION}"), &[])
    };
    assert!(load(b"name,value\na,1\nb,2\nTotal,3\n").unwrap_err().contains("row of totals"));
    assert!(load(b"name,value\na,1\nb,2\ntotal,7\n").is_ok());
    assert!(load(b"name,value\n\xCD\xE0\xEF\xEE\xF0,1\n").unwrap_err().contains("unknown encoding"));
}
