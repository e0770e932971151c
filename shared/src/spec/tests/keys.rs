//! Good jobs, and what their keys become.

use orebody_formats::text::Utf16;
use serde_json::json;

use super::*;
use crate::variable::Domain;

const COMPLETE: &str = r#"
name = "clean-up"
goal = "maximize"
objective = "cost - mass"
constraints = ["conc <= 1.0", "rate + depth <= 55"]

[variables]
rate  = { min = 0, max = 50 }
depth = { min = 1e-3, max = 10, scale = "log", start = 0.1 }
wells = { min = 1, max = 8, type = "integer" }
pump  = { choices = ["small", "large"], start = "small" }
x     = { min = -5, max = 5, count = 2, start = [1, 2] }

[simulation]
command = ["solver", "--rate", "{rate}", "{x}", 4]
protocol = "plain"
files = ["./mesh/"]
templates = { "deck.tpl" = "deck.in" }
instructions = { "heads.ins" = "heads.out" }
env = { OMP_NUM_THREADS = 1 }
timeout = "1h 30m"
retries = 2
keep = "all"
collect = ["plume.vtk"]
slots = 4
tags = ["gpu"]
duplicate_stragglers = true
max_lost_workers = 9

[outputs]
cost = { regex = 'TOTAL\s+(\S+)' }
conc = { file = "wells.csv", column = "conc", reduce = "max" }
mass = { file = "result.json", pointer = "/mass/final" }

[search]
strategy = "sop"
evaluations = 480
batch = 8
seed = 9223372036854775807
time = "1-12:00:00"
target = 0.001
give_up_after = 0
noisy = true
options = { candidates = 50 }
"#;

pub(super) fn complete() -> (Project, &'static str) {
    let project = Project::new().with("mesh/a.dat", "1").with("deck.tpl", "{depth} {wells} {pump}");
    (project.with("heads.ins", "pif ~\nl1 !H1!\n"), COMPLETE)
}

#[test]
fn every_key_reaches_the_job() {
    let (project, text) = complete();
    let loaded = project.load(text);
    let Job { name, goal, variables, simulation, policy, search, .. } = loaded.job.clone();
    assert_eq!((name.as_str(), goal, loaded.warnings.len()), ("clean-up", Goal::Maximize, 0));
    assert_eq!(variables[1].domain, Domain::Real { min: 1e-3, max: 10.0, log: true });
    assert_eq!(variables[2].domain, Domain::Integer { min: 1, max: 8, log: false });
    assert_eq!(
        loaded.given,
        [GivenPoint { point: Point(vec![25.0, 0.1, 5.0, 0.0, 1.0, 2.0]), outputs: None }]
    );

    let arguments = ["solver", "--rate", "{rate}", "{x}", "4"].map(String::from).into();
    assert_eq!(simulation.program, Program::Command { arguments, protocol: Protocol::Plain });
    assert_eq!(paths(&loaded), ["deck.tpl", "heads.ins", "mesh/a.dat"]);
    assert_eq!(
        (&*simulation.templates["deck.tpl"], &*simulation.instructions["heads.ins"]),
        ("deck.in", "heads.out")
    );
    assert_eq!(simulation.env["OMP_NUM_THREADS"], "1");
    assert_eq!(
        simulation.outputs["conc"].reader,
        OutputReader::Column { name: "conc".into(), reduce: Reduction::Max }
    );
    assert_eq!(simulation.outputs["cost"].file, None);
    let expected = Policy {
        timeout: Some(Duration::from_secs(5400)),
        retries: 2,
        keep: Keep::All,
        collect: vec!["plume.vtk".into()],
        slots: 4,
        tags: vec!["gpu".into()],
        duplicate_stragglers: true,
        max_lost_workers: 9,
    };
    assert_eq!(policy, expected);
    let expected = SearchSettings {
        strategy: "sop".into(),
        options: Options::from_iter([("candidates".into(), json!(50))]),
        evaluations: 480,
        batch: Some(8),
        seed: Some(i64::MAX as u64),
        time: Some(Duration::from_secs(36 * 3600)),
        target: Some(0.001),
        give_up_after: 0,
        noisy: true,
    };
    assert_eq!(search, expected);
}

#[test]
fn variables_and_a_command_are_enough() {
    let job = Project::new().load(&format!("{VARIABLES}{SIMULATION}")).job;
    assert_eq!((job.name.as_str(), job.goal, job.policy), ("aquifer", Goal::Minimize, Policy::default()));
    assert_eq!(job.objective, Objective::Expression("objective".into()));
    assert_eq!((job.search.strategy.as_str(), job.search.evaluations, job.search.batch), ("auto", 100, None));
}

#[test]
fn the_way_a_job_is_saved_makes_no_difference() {
    let (project, text) = complete();
    let windows = format!("\u{FEFF}# débit\r\n{}", text.replace('\n', "\r\n"));
    let saved = [
        windows.clone().into_bytes(),
        Utf16::LittleEndian.encode(&windows),
        Utf16::BigEndian.encode(text),
        [b"# d\xE9bit", text.replace('\n', "\r").as_bytes()].concat(),
    ];
    for bytes in saved {
        assert_eq!(project.load_with(bytes, &[]).unwrap().job, project.load(text).job);
    }
}

#[test]
fn overrides_replace_add_and_remove_keys() {
    let (project, text) = complete();
    let settings = [
        "search.seed=3",
        "search.batch=default",
        "search.strategy=auto",
        "name=2024",
        "variables.rate.max = .5",
        "simulation.env.\"A.B\"=x=1",
        "simulation.timeout=30M",
        "constraints=[\"conc <= 2\"]",
        "search.evaluations=1e3",
    ];
    let job = project.load_with(text, &settings).unwrap().job;
    assert_eq!((job.search.seed, job.search.batch, job.search.evaluations), (Some(3), None, 1000));
    assert_eq!((job.name.as_str(), job.search.strategy.as_str()), ("2024", "auto"));
    assert_eq!(job.variables[0].domain.bounds(), (0.0, 0.5));
    assert_eq!((&*job.simulation.env["A.B"], job.policy.timeout), ("x=1", Some(Duration::from_secs(1800))));
    assert_eq!(job.constraints, ["conc <= 2"]);
}

#[test]
fn a_job_may_narrow_and_start_a_builtins_variables() {
    let loaded =
        Project::new().load("[variables]\nx = { max = 1, start = 0.5 }\n[simulation]\nbuiltin = \"sphere\"");
    assert_eq!(loaded.job.variables, [Variable::real("x", -5.0, 1.0, Some(2))]);
    assert_eq!(loaded.given[0].point, Point(vec![0.5, 0.5]));
}

#[test]
fn nomads_output_types_become_outputs_and_constraints() {
    let job = Project::new()
        .load(&format!("{VARIABLES}{SIMULATION}protocol = \"nomad\"\nresponses = \"PB OBJ - EB\""))
        .job;
    let responses = ["c1", "objective", "extra3", "c2"].map(String::from).into();
    assert!(
        matches!(job.simulation.program, Program::Command { protocol, .. } if protocol == Protocol::Nomad { responses })
    );
    assert_eq!(job.constraints, ["c1 <= 0", "c2 <= 0"]);
}

#[test]
fn nomads_words_are_types_in_any_case_unless_the_job_uses_them_as_names() {
    let cases = [
        ("", "OBJ PB-R", "objective c1", 1),
        ("", "Obj-r eb rpb F peb cstr", "objective c1 c2 c3 c4 c5", 5),
        ("", "obj nothing nothing STAT_SUM mass", "objective nothing extra3 STAT_SUM mass", 0),
        ("objective = 'f'\n", "f PB", "f c1", 1),
        ("", "f", "f", 0),
        ("constraints = ['F <= 3']\n", "OBJ F", "objective F", 1),
        ("objective = 'obj + 2 * pb'\n", "obj pb", "obj pb", 0),
    ];
    for (top, words, names, constraints) in cases {
        let text = format!("{top}{VARIABLES}{SIMULATION}protocol = 'nomad'\nresponses = '{words}'");
        let job = Project::new().load(&text).job;
        let responses = names.split(' ').map(String::from).collect();
        let Program::Command { protocol, .. } = job.simulation.program else { panic!() };
        assert_eq!(
            (protocol, job.constraints.len()),
            (Protocol::Nomad { responses }, constraints),
            "{words}"
        );
    }
}

#[test]
fn a_lone_output_is_the_objective_whatever_its_name() {
    for objective in ["", "objective = \"V(out)\"\n"] {
        let text =
            format!("{objective}{VARIABLES}{SIMULATION}[outputs]\n\"V(out)\" = {{ file = \"v.txt\" }}");
        assert_eq!(Project::new().load(&text).job.objective, Objective::Expression("{V(out)}".into()));
    }
}

#[test]
fn the_starter_job_and_its_comments_load() {
    assert_eq!(Project::new().load(STARTER).warnings, [""; 0]);
    let is_example =
        |line: &str| line.contains(" = ") && !line.contains("python") || line.starts_with("[outputs]");
    let lines =
        STARTER.lines().map(|line| line.strip_prefix("# ").filter(|line| is_example(line)).unwrap_or(line));
    let project = Project::new().with("mesh/a", "").with("deck.tpl", "{depth} {wells} {pump}");
    assert_eq!(project.load(&lines.collect::<Vec<_>>().join("\n")).job.variables.len(), 5);
}

#[test]
fn a_code_page_is_not_guessed_where_it_matters() {
    let with = |line: &[u8]| {
        Project::new().load_with([line, b"\n", VARIABLES.as_bytes(), SIMULATION.as_bytes()].concat(), &[])
    };
    assert_eq!(with(b"name = \"Gr\xF6\xDFe\"").unwrap().job.name, "Größe");
    assert_eq!(with(b"# \xCD\xE0\xEF\xEE\xF0").unwrap().job.name, "aquifer");
    assert!(with(b"name = \"\xCD\xE0\xEF\xEE\xF0\"").unwrap_err().contains("save it as UTF-8"));
}
