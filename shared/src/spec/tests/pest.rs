//! Jobs made from PEST control files.

use super::*;
use crate::scoring::Scorer;

const CONTROL: &str = "pcf
* control data
restart regularisation
5 2 1 1 1
1 1 single point
* parameter data
k:h  log   factor 4    1  16 g  1   0 1
kv   tied  factor 1    1  16 g  0.5 0 1
id   log   factor 2    1  4  g -1   0 1
top  fixed factor 3    0  9  g  1   7 1
base tied  factor 1    0  9  g  1   1 1
kv k:h
base k:h
* observation data
h.1 10 3   heads
-q  1  0.5 less_flow
* model command line
model.sh > log
* model input/output
in.tpl .\\in.dat
out.ins out.dat
* prior information
pi1 1.0 * log(k:h) = 1.0 3.0 regul
++forecasts(h.1)
";

fn convert(control: &str) -> Result<(Conversion, LoadedJob), String> {
    let fields = "ptf ~\n~K:H       ~ ~kv        ~ ~id        ~ ~top       ~ ~base      ~\n";
    let project = Project::new()
        .with("case.pst", control)
        .with("in.tpl", fields)
        .with("out.ins", "pif ~\nl1 !H.1! !-Q!\n");
    let project =
        project.with("model.sh", "solver\n").with("grid/a", "").with("case.rec", "").with("out.dat", "");
    let conversion = from_pest("case.pst", &Folder::beside(&project.path("case.pst")))
        .map_err(|error| error.to_string())?;
    let loaded = project.with(&conversion.observations.0, &conversion.observations.1).load(&conversion.job);
    Ok((conversion, loaded))
}

#[test]
fn the_job_has_pests_parameters_and_objective() {
    let (_, loaded) = convert(CONTROL).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    assert_eq!(paths(&loaded), ["grid/a", "in.tpl", "model.sh", "out.ins"]);
    let arguments = ["sh", "-c", "sh model.sh > log"].map(String::from).into();
    assert_eq!(loaded.job.simulation.program, Program::Command { arguments, protocol: Protocol::Plain });

    let start = &loaded.given[0].point;
    assert_eq!(start.0, [4.0, 0.5, -2.0, 10.0, 2.0]);
    assert_eq!(loaded.job.space().point(&[1.0, 0.0]).0, [16.0, 2.0, -4.0, 10.0, 2.0]);
    let outputs = Outputs::from([("H.1".into(), 12.0), ("-Q".into(), -3.0)]);
    let phi = (3.0_f64 * 2.0).powi(2) + (0.5_f64 * 4.0).powi(2);
    assert_eq!(Scorer::new(&loaded.job).unwrap().score(start, &outputs).unwrap().loss, phi);
}

#[test]
fn what_is_left_out_is_named_in_the_job_too() {
    let (conversion, _) = convert(CONTROL).unwrap();
    let parts = [
        "prior information",
        "regularisation",
        "forecasts",
        "initial values: base",
        "not all positive: id",
        "less_flow",
        "bounds: kv, id, top, base",
    ];
    for part in parts {
        assert!(
            conversion.left_out.iter().any(|note| note.contains(part)) && conversion.job.contains(part),
            "{part}"
        );
    }
}

#[test]
fn a_fault_is_shown_on_its_line() {
    let message = convert(&CONTROL.replace("h.1 10", "h.1 ten")).unwrap_err();
    assert_says(&message, "h.1 ten 3   heads", "case.pst:15:1");
}
