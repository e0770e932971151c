//! Observations with times.

use super::*;

const FLOW: &str = "flow = { file = 'out.csv', column = 'Q', time = 'date' }\n";

fn load(table: &str, outputs: &str, settings: &str) -> Result<LoadedJob, String> {
    let outputs = if outputs.is_empty() { String::new() } else { format!("[outputs]\n{outputs}") };
    let job = format!("observations = 'o.csv'\n{VARIABLES}{SIMULATION}{outputs}[calibration]\n{settings}");
    Project::new().with("o.csv", table).load_with(job, &[])
}

fn observed(table: &str, outputs: &str, settings: &str) -> Vec<String> {
    let Objective::Calibration(observed) = load(table, outputs, settings).unwrap().job.objective else {
        panic!()
    };
    observed.iter().map(|it| format!("{} = {} x {}", it.output, it.value, it.weight)).collect()
}

#[test]
fn a_gauges_table_gives_the_same_observations_however_it_was_saved() {
    let tables = [
        "date,flow\n2001-01-31,1.5\n2001-02-01,NA\n2001-02-02,2.5\n",
        "Gauge 7\n\nDatum;Flow (m³/s)\n02.02.2001;2,5\n01.02.2001;\n31.01.2001;1,5\n;\n",
        "date,flow\n-,m3/s\n1/31/2001,1.5\n2/1/2001,-9999\n2/2/2001,2.5\nTotal,4\n",
        "year month day flow\n2001 1 31 1.5\n2001 2 1 NaN\n2001 2 2 2.5\n",
        "date flow\n31-Jan-01 1.5\n02-Feb-01 2.5\n",
        "Date,Time,flow\n31/1/2001,0:00,1.5\n2/2/2001,0:00,2.5\n",
        ",flow\n2001-01-31,1.5\n2001-02-02,2.5\n",
    ];
    let expected = ["flow[2001-01-31] = 1.5 x 1", "flow[2001-02-02] = 2.5 x 1"];
    for table in tables {
        let lowered = |all: Vec<String>| all.iter().map(|it| it.to_lowercase()).collect::<Vec<_>>();
        assert_eq!(observed(table, FLOW, ""), expected, "{table}");
        if !table.starts_with(',') {
            assert_eq!(lowered(observed(table, "", "")), expected, "{table}");
        }
    }
    assert_eq!(observed("date,rain,Q\n2001-01-31,9,1.5\n2001-02-02,9,2.5\n", FLOW, ""), expected);
}

#[test]
fn each_series_is_a_group_with_its_times_and_weights() {
    let outputs = format!("{FLOW}head = {{ file = 'h.csv', column = 'h', time = 't' }}\npeak.regex = 'p'\n");
    let wide = "t,flow,head,weight,head_weight\n1,5,,2,\n2.5,6,30,0,10\n";
    assert_eq!(observed(wide, &outputs, ""), ["flow[1] = 5 x 2", "head[2.5] = 30 x 10"]);

    let long = "name,time,value\nFLOW,2,6\npeak,,9\nflow,1,5\nhead,1,30\n";
    let Objective::Calibration(all) = load(long, &outputs, "").unwrap().job.objective else { panic!() };
    let found: Vec<_> = all.iter().map(|it| (&*it.output, &*it.group, it.time.as_deref())).collect();
    let series =
        [("flow[1]", "flow", Some("1")), ("flow[2]", "flow", Some("2")), ("head[1]", "head", Some("1"))];
    assert_eq!((found[0], &found[1..]), (("peak", "", None), &series[..]));
}

#[test]
fn from_and_until_take_in_their_own_days() {
    let table = "date,flow\n01/02/2001 23:00,1\n02/02/2001 00:00,2\n03/02/2001 23:00,3\n04/02/2001 00:00,4\n";
    let kept = observed(table, FLOW, "dates = 'day-first'\nfrom = 2001-02-02\nuntil = '3 Feb 2001'");
    assert_eq!(kept, ["flow[2001-02-02] = 2 x 1", "flow[2001-02-03T23:00] = 3 x 1"]);
    assert_eq!(observed("day,flow\n1,5\n2,6\n3,7\n", FLOW, "from = 2\nuntil = 2"), ["flow[2] = 6 x 1"]);
}

#[test]
fn what_is_in_doubt_is_refused_with_its_cure() {
    let good = "date,flow\n2001-01-31,1\n";
    let cases = [
        ("date,flow\n01/02/2001,1\n", FLOW, "", "dates = \"day-first\""),
        (
            "date,flow\n2001-01-31,1\n31 Jan 2001,2\n",
            FLOW,
            "",
            "lines 2 and 3 both observe `flow` at 2001-01-31",
        ),
        ("date,flow\n2001-01-31,1\n,2\n", FLOW, "", "line 3 has nothing in column `date`"),
        ("date,flow\n2001-02-30,1\n", FLOW, "", "on line 2 is neither a date nor a number"),
        ("date,rain\n2001-01-31,1\n", FLOW, "", "no column `flow`"),
        ("name,value\nflow,1\n", FLOW, "", "no column of times"),
        (good, FLOW, "from = '2002-01-01'", "the observations run from 2001-01-31 to 2001-01-31"),
        (good, FLOW, "from = '01/02/2001'", "neither a clear date"),
        (good, FLOW, "from = 30", "not like the observations' times"),
        ("name,value\npeak,1\n", "peak.regex = 'p'\n", "from = 30", "only for observations of a series"),
        (good, "flow = { file = 'out.csv', column = 'Q' }\n", "", "add `time` to its output"),
        (good, "flow = { regex = 'Q', time = 'date' }\n", "", "is only for `column`"),
        (good, "flow = { column = 'Q', time = 'date', reduce = 'max' }\n", "", "cannot go with `time`"),
    ];
    let limited = format!(
        "observations = 'o.csv'\nconstraints = ['max(flow) <= 3']\n{VARIABLES}{SIMULATION}[outputs]\n{FLOW}"
    );
    assert!(Project::new().with("o.csv", good).error(&limited).contains("add an output with `reduce`"));
    for (table, outputs, settings, expected) in cases {
        let message = load(table, outputs, settings).map(drop).unwrap_err();
        assert!(message.contains(expected), "{expected:?} is not in\n{message}");
    }
    assert!(
        Project::new()
            .error(&format!("{VARIABLES}{SIMULATION}[outputs]\n{FLOW}"))
            .contains("needs `observations`")
    );
}
