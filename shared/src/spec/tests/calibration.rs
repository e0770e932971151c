//! Gaps, groups and bounds among observations; `[calibration]`; priors.

use super::*;

const TABLE: &str = "name,value\na,1\nb,2\n";

fn load(table: &str, overrides: &[&str]) -> Result<LoadedJob, String> {
    let text = format!("observations = \"o.csv\"\n{VARIABLES}{SIMULATION}");
    Project::new().with("o.csv", table).load_with(text, overrides)
}

#[test]
fn gaps_are_left_out_with_a_note() {
    let loaded = load("name,value,weight\na,,1\nb,2,1\nc,NA,\nd,NaN,3\ne,,0\n", &[]).unwrap();
    let expected = vec![Observed::new("b", 2.0, 1.0), Observed::new("e", 0.0, 0.0)];
    assert_eq!(loaded.job.objective, Objective::Calibration(expected));
    assert_says(&loaded.warnings[0], "\"o.csv\"", "3 rows have no value, and are left out");
    assert!(load("name,value\na,\n", &[]).unwrap_err().contains("no observation with"));
    assert!(load("name,value\na,1\nb,1..2\n", &[]).unwrap_err().contains("not a finite number"));
}

#[test]
fn rows_have_groups_and_bounds() {
    let table = "name;value;OBGNME;less_than;Greater Than\na;1;Heads;;\nb;7;HEADS;2,5;\nc;;;4;3\n";
    let row = |name: &str, value, group: &str, side| Observed {
        group: group.into(),
        side,
        ..Observed::new(name, value, 1.0)
    };
    let expected = vec![
        row("a", 1.0, "Heads", Side::Both),
        row("b", 2.5, "Heads", Side::LessThan),
        row("c", 3.0, "", Side::GreaterThan),
        row("c", 4.0, "", Side::LessThan),
    ];
    let loaded = load(table, &[]).unwrap();
    assert_eq!((loaded.job.objective, loaded.warnings), (Objective::Calibration(expected), vec![]));
    assert!(
        load(&table.replace(";4;3", ";3;4"), &[]).unwrap_err().contains("line 4 has `greater_than` above")
    );
    assert!(
        load("name,value,group\na,1,less_than_h\n", &[]).unwrap().warnings[0].contains("from both sides")
    );
}

#[test]
fn the_measure_decides_the_goal() {
    let goal = |overrides: &[&str]| load(TABLE, overrides).map(|loaded| loaded.job.goal);
    assert_eq!(goal(&["calibration.measure=rmse"]), Ok(Goal::Minimize));
    assert_eq!(goal(&["calibration.measure=KGE"]), Ok(Goal::Maximize));
    assert_eq!(goal(&["calibration.measure=nse", "goal=maximize"]), Ok(Goal::Maximize));
    assert!(
        goal(&["calibration.measure=nse", "goal=minimize"]).unwrap_err().contains("best at its greatest")
    );
    assert!(goal(&["calibration.epsilon=1"]).unwrap_err().contains("only for measure"));
    assert!(
        goal(&["calibration.measure=nse", "observations=default"])
            .unwrap_err()
            .contains("needs `observations`")
    );
    let stray = load("name,value,group\na,1,flows\nb,2,flows\nc,3,flow\n", &["calibration.measure=rmse"]);
    assert!(stray.unwrap().warnings[0].contains("`flow` has one row, and counts as much as all of `flows`"));
    assert_says(&load("name,value\na,1\n", &["calibration.measure=nse"]).unwrap_err(), "nse", "do not vary");
    assert!(
        load("name,value\na,1\nb,0\n", &["calibration.measure=log-nse"]).unwrap().warnings[0].contains("1%")
    );
}

#[test]
fn a_prior_is_kept_for_each_element() {
    let k = "variables.k={ min = 1, max = 9, scale = 'log', count = 2, prior = { mean = [2, 3], sd = 0.5 } }";
    let priors = load(TABLE, &[k]).unwrap().job.calibration.priors;
    assert_eq!(priors, [Prior::new("k1", 2.0, 0.5, true), Prior::new("k2", 3.0, 0.5, true)]);
    let cases = [
        ("variables.k.prior.sd=0", "must be above zero"),
        ("variables.k.prior.mean=-1", "must be above zero"),
        ("variables.k.prior.mean=default", "has no `mean`"),
        ("variables.k.prior.sigma=1", "did you mean `sd`?"),
        ("observations=default", "needs `observations`"),
        ("calibration.measure=kge", "cannot be weighed against the KGE"),
    ];
    for (setting, words) in cases {
        assert!(load(TABLE, &[k, setting]).unwrap_err().contains(words), "{setting}");
    }
}

#[test]
fn a_job_without_the_new_keys_is_stored_without_them() {
    let stored = serde_json::to_string(&load(TABLE, &[]).unwrap().job).unwrap();
    assert!(stored.contains(r#"{"output":"a","value":1.0,"weight":1.0}"#));
    assert!(!stored.contains("derived") && !stored.contains("measure"));
}
