//! Jobs made from PEST control files.

use super::*;
use crate::outcome::Score;
use crate::placeholders::Filler;
use crate::scoring::Scorer;

const CONTROL: &str = "pcf
* control data
restart estimation
5 2 1 1 1
1 1 single point
* parameter data
k:h  log   factor 4    1  1.6+1 g  1   0 1
kv   tied  factor 1    1  16    g  0.5 0 1
id   log   factor 2    1  4     w -1   3 1
top  fixed factor 3    0  9     g  1   7 1
base tied  factor 1    0  9     g  1   1 1
s    none  factor 1    0  5     w  2   1 1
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
++forecasts(h.1)
";

fn project() -> Project {
    let fields = ["K:H", "kv", "id", "top", "base", "s"].map(|name| format!("~{name:22}~")).join(" ");
    let project = Project::new().with("in.tpl", format!("ptf ~\n{fields}\n"));
    let project = project.with("out.ins", "pif ~\nl1 !H.1! !-Q!\n");
    project.with("model.sh", "solver\n").with("grid/a", "").with("out.dat", "")
}

fn convert_in(project: Project, control: &str) -> Result<(Conversion, LoadedJob), String> {
    let mut project = project.with("case.pst", control);
    let conversion = from_pest("case.pst", &Folder::beside(&project.path("case.pst")))
        .map_err(|error| error.to_string())?;
    if !conversion.observations.0.is_empty() {
        project = project.with(&conversion.observations.0, &conversion.observations.1);
    }
    let loaded = project.load(&conversion.job);
    Ok((conversion, loaded))
}

fn convert(control: &str) -> Result<(Conversion, LoadedJob), String> {
    convert_in(project(), control)
}

/// At the start, where the outputs are these.
fn score(loaded: &LoadedJob, head: f64, flow: f64) -> Score {
    let outputs = Outputs::from([("H.1".into(), head), ("-Q".into(), flow)]);
    Scorer::for_job(&loaded.job).unwrap().score(&loaded.given[0].point, &outputs).unwrap()
}

#[test]
fn the_model_sees_what_pest_would_give_it() {
    let (_, loaded) = convert(CONTROL).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    let space = loaded.job.space();
    let assert_sees = |point: &Point, expected: [f64; 6]| {
        let template = fs::read(project().path("in.tpl")).unwrap();
        let filled =
            Filler::with_derived(&space, &loaded.job.derived, point, 1, 1).template(&template).unwrap();
        let seen = String::from_utf8(filled).unwrap();
        let seen: Vec<f64> = seen.split_whitespace().map(|number| number.parse().unwrap()).collect();
        assert!(seen.len() == 6 && seen.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{seen:?}");
    };
    assert_sees(&loaded.given[0].point, [4.0, 0.5, 1.0, 10.0, 2.0, 3.0]);
    // Halfway along `id`'s axis is the geometric mean of its bounds.
    assert_sees(&space.point(&[1.0, 0.5, 1.0]), [16.0, 2.0, 1.0, 10.0, 5.0, 11.0]);
    assert_sees(&space.point(&[0.0, 1.0, 0.0]), [1.0, 0.125, -1.0, 10.0, 1.25, 1.0]);
}

#[test]
fn the_objective_is_pests_with_its_inequalities() {
    let (_, loaded) = convert(CONTROL).unwrap();
    assert_eq!([score(&loaded, 12.0, -3.0).loss, score(&loaded, 12.0, 5.0).loss], [36.0, 36.0 + 4.0]);

    let table = "obsnme,obsval,weight,obgnme,less_than,greater_than\nh.1,0,3,h,11,9\n-q,1,0.5,q,,NaN\n";
    let control = CONTROL.replace("data\nh.1 10 3   heads\n-q  1  0.5 less_flow", "data external\no.csv");
    let (_, loaded) = convert_in(project().with("o.csv", table), &control).unwrap();
    assert_eq!([10.0, 12.0, 7.0].map(|head| score(&loaded, head, -3.0).loss), [4.0, 13.0, 40.0]);
}

#[test]
fn prior_information_and_regularization_count_as_in_pest() {
    let equations = [
        ("p1 2 * log(k:h) = 1 3 regul_k", 1.5 * (2.0 * 4_f64.log10() - 1.0)),
        ("p2 -4 * s = 2 0.5 other", 0.5 * (-4.0 - 2.0)),
        ("p3 1 * log(id) = 0 1 other", 2_f64.log10()),
        ("s 1 * log(k:h) - 2 * log(id) + 3 * s - 1 * top + 1 * base = 0.5 2 regul", 0.5),
        ("p5 1 * s = 3 1 other", -2.0),
        ("p6 1 * s = 3 1 l_s", 0.0),
    ];
    let section: String = equations.iter().map(|(line, _)| format!("{line}\n")).collect();
    let control = format!("{CONTROL}* prior information\n{section}* regularisation\n10 11\n0.5 1e-9 1e9\n");
    let (conversion, loaded) = convert(&control.replace("estimation", "regularisation")).unwrap();
    let phi: f64 = equations.iter().map(|(_, residual)| residual * residual).sum();
    assert!((score(&loaded, 10.0, 0.0).loss - phi).abs() < 1e-12, "{}", conversion.job);
    assert_eq!(loaded.job.calibration.priors.len(), 3);
    assert!(conversion.job.contains("WFINIT, 0.5"));
}

#[test]
fn a_file_for_pestpp_opt_is_an_optimization() {
    let equations =
        "* prior information\ncost 2 * s - 3 * id = 0 1 obj\nleast 1 * s + 1 * id = 5 0 greater_sum\n";
    let convert = |options: &str| {
        let control = format!("{CONTROL}{equations}++opt_dec_var_groups(W)\n{options}");
        convert_in(project().with("costs.dat", "# dollars\nS 7\n\nid, 0.5\n"), &control)
    };
    let cases = [
        ("++opt_obj_func(COST)", -4.0),
        ("++opt_objective_function(h.1) opt_direction(max)", -12.0),
        ("++opt_obj_func(costs.dat)", 8.0),
        ("", 3.0),
    ];
    for (options, loss) in cases {
        let (conversion, loaded) = convert(options).unwrap();
        assert_eq!((conversion.observations, loaded.job.space().dimension()), (Default::default(), 2));
        let outputs = Outputs::from([("H.1".into(), 12.0), ("-Q".into(), 4.0)]);
        let score = Scorer::for_job(&loaded.job)
            .unwrap()
            .score(&loaded.job.space().point(&[0.5, 0.2]), &outputs)
            .unwrap();
        assert!((score.loss - loss).abs() < 1e-12, "{options} gave {score:?}");
        assert!(score.constraints.iter().map(|excess| excess.round()).eq([3.0, 2.0]), "{score:?}");
    }
    assert!(convert("++opt_obj_func(nothing)").unwrap_err().contains("no observation, equation or file"));
}

#[test]
fn a_parameter_may_share_its_name_with_an_observation() {
    let project = project().with("out.ins", "pif ~\nl1 !Base! !s!\n");
    let control = CONTROL.replace("h.1 10", "base 10").replace("-q  1", "S 1");
    let (_, loaded) =
        convert_in(project, &format!("{control}* prior information\np 1 * s + 1 * top = 0 1 g")).unwrap();
    let outputs = Outputs::from([("Base".into(), 12.0), ("s".into(), 5.0)]);
    assert_eq!(
        Scorer::for_job(&loaded.job).unwrap().score(&loaded.given[0].point, &outputs).unwrap().loss,
        56.0
    );
}

#[test]
fn every_command_is_run_and_only_paths_lose_their_backslashes() {
    let lines = ".\\model.sh > out\\run.log\ngrid\\tool -v\nsed 's/a\\.b/\\t/' in.dat\nprintf a\\\\n";
    let project = project().with("grid/tool", "#!/bin/sh\n");
    let (_, loaded) = convert_in(project, &CONTROL.replace("model.sh > log", lines)).unwrap();
    let expected: [&[&str]; 4] = [
        &["sh", "-c", "sh ./model.sh > out/run.log"],
        &["grid/tool", "-v"],
        &["sh", "-c", "sed 's/a\\.b/\\t/' in.dat"],
        &["sh", "-c", "printf a\\\\n"],
    ];
    assert_eq!(loaded.job.simulation.commands().collect::<Vec<_>>(), expected);
}

#[test]
fn a_models_files_are_sent_even_if_they_have_the_cases_name() {
    let project =
        project().with("case.res", "RESERVOIR 1\n").with("case.rec", " PEST RUN RECORD: CASE case\n");
    let project =
        project.with("case.jco", "").with("case.par", "single point\nkv 1 1 0\n").with("case.rst", "");
    let (conversion, loaded) = convert_in(project, CONTROL).unwrap();
    assert_eq!(paths(&loaded), ["case.res", "case.rst", "grid/a", "in.tpl", "model.sh", "out.ins"]);
    assert!(conversion.job.contains("PEST's own files: case.jco, case.par, case.rec"));
}

#[test]
fn what_is_left_out_is_named_in_a_few_lines() {
    let many: String = (0..2000).map(|number| format!("p{number} none factor 1 0 1e11 g 2 0 1\n")).collect();
    let control =
        CONTROL.replace("kv k:h", &format!("{many}kv k:h")) + "++ies_num_reals(9)\n* pareto\nregul\n";
    let (conversion, _) = convert(&control).unwrap();
    let parts =
        ["`forecasts`, which", "output: h.1", "ies_num_reals", "pareto", "less_flow", "p5 and 1994 more"];
    for part in parts {
        assert!(
            conversion.left_out.iter().any(|note| note.contains(part)) && conversion.job.contains(part),
            "{part}"
        );
    }
    assert!(conversion.left_out.concat().len() < 1000);
}

#[test]
fn a_fault_is_shown_on_its_line() {
    let message = convert(&CONTROL.replace("h.1 10", "h.1 ten")).unwrap_err();
    assert_says(&message, "h.1 ten 3   heads", "case.pst:16:1");
}
