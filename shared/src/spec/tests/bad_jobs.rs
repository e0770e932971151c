//! Each fault is shown where it is, with its fix.

use proptest::prelude::*;

use super::keys::complete;
use super::*;

/// Each case replaces some text of the complete job, and gives the marked text and words of the message.
fn assert_refused(cases: &[(&str, &str, &str, &str)]) {
    let (project, text) = complete();
    for (good, bad, at, words) in cases {
        assert!(text.contains(good), "{good}");
        assert_says(&project.error(&text.replacen(good, bad, 1)), at, words);
    }
}

#[test]
fn a_message_has_the_line_a_caret_and_the_fix() {
    let message = Project::new().error(&format!("{VARIABLES}{SIMULATION}[search]\nevaluatons = 3\n"));
    let expected = "unknown key `search.evaluatons`\n  job.toml:6:1\n  6 | evaluatons = 3\n    | ^^^^^^^^^^\n  did you mean `evaluations`?";
    assert_eq!(message, expected);
}

#[test]
fn keys_and_types() {
    assert_refused(&[
        ("[search]", "[serach]", "serach", "did you mean `search`?"),
        ("evaluations", "budget", "budget", "did you mean `evaluations`?"),
        ("retries = 2", "seed = 2", "seed", "belongs in [search]"),
        ("[simulation]", "goal = \"minimize\"\n[simulation]", "\"minimize\"", "above the first [table]"),
        ("options = { candidates = 50 }", "candidates = 50", "candidates", "go in [search.options]"),
        ("candidates", "candies", "candies", "try `candidates`"),
        ("\"sop\"", "\"sopp\"", "\"sopp\"", "did you mean `sop`?"),
        ("\"maximize\"", "\"maximise\"", "\"maximise\"", "did you mean `maximize`?"),
        ("480", "\"480\"", "\"480\"", "must be a whole number, not text"),
        ("batch = 8", "batch = 0", "0", "must be at least 1"),
        ("9223372036854775807", "9223372036854775808", "9223372036854775808", "too large"),
        ("0.001", "nan", "nan", "must be finite"),
        ("\"1h 30m\"", "\"soon\"", "\"soon\"", "not a duration"),
        ("\"1h 30m\"", "-5", "-5", "between 1 ms and"),
        ("clean-up", "../up", "\"../up\"", "try \"up\""),
        ("protocol = \"plain\"", "builtin = \"sphere\"", "builtin", "exclude each other"),
        ("protocol = \"plain\"", "responses = [\"a\"]", "responses", "only for the protocols"),
        ("\"plain\"", "\"stream\"", "cost", "has a stdout"),
    ]);
}

#[test]
fn toml_mistakes() {
    assert_refused(&[
        ("\"sop\"", "sop", "sop", "put text in quotes: \"sop\""),
        ("'TOTAL\\s+(\\S+)'", "\"TOTAL\\s\"", "s", "in single quotes"),
        ("retries = 2", "retries = 2\nretries = 3", "retries", "only once"),
        ("\"deck.tpl\"", "deck.tpl", "deck", "in quotes: \"deck.tpl\""),
        ("true", "True", "True", "in lower case"),
    ]);
    let (project, text) = complete();
    assert!(project.error(&text.replace("0.001", ".5")).contains("0.5"));
    assert!(project.error(&text.replace("\"sop\"", "“sop”")).contains("curly quotes"));
    assert!(project.error("pcf\n* control data\n").contains("init --from"));
}

#[test]
fn variables() {
    assert_refused(&[
        ("min = 0, max = 50", "min = 60, max = 50", "60", "its min, 60, above its max, 50"),
        ("min = 0, max = 50", "min = 0", "{ min = 0 }", "`rate` has no `max`"),
        ("min = 0,", "lower = 0,", "lower", "did you mean `min`?"),
        ("{ min = 0, max = 50 }", "3.5", "3.5", "{ min = 3.5, max = 3.5 }"),
        ("1e-3", "0", "0", "must be above zero"),
        ("max = 8", "max = 8.5", "8.5", "whole number"),
        ("start = 0.1", "start = 11", "11", "outside its bounds"),
        ("start = \"small\"", "start = \"smal\"", "\"smal\"", "did you mean `\"small\"`?"),
        ("[1, 2]", "[1]", "[1]", "has 1 values, but the variable has 2"),
        ("\"large\"", "\"small\"", "\"small\"", "a choice twice"),
        ("wells =", "x2 =", "x", "both use the name `x2`"),
        ("wells =", "seed =", "seed", "cannot be named `seed`"),
        ("count = 2, start = [1, 2]", "count = 10000", "x", "more than 10000 variables"),
        ("count = 2", "count = 1000000000000", "1000000000000", "at most 10000"),
        ("min = 0, max = 50", "tied_to = \"dept\"", "\"dept\"", "did you mean `depth`?"),
    ]);
}

#[test]
fn expressions_and_outputs() {
    assert_refused(&[
        ("cost - mass", "cost - mas", "mas", "did you mean `mass`?"),
        ("rate + depth", "rate + + * depth", "*", "is missing here"),
        ("conc <= 1.0", "1 <= 2", "\"1 <= 2\"", "names no variable"),
        ("objective = \"cost - mass\"", "", "outputs", "add objective = \"cost\""),
        ("(\\S+)'", "(\\S+'", "'TOTAL\\s+(\\S+'", "unclosed group"),
        ("/mass/final", "mass.final", "\"mass.final\"", "did you mean \"/mass/final\"?"),
        ("conc = {", "rate = {", "rate", "both a variable and an output"),
        ("reduce = \"max\"", "regex = \"x\"", "column", "exclude each other"),
    ]);
}

#[test]
fn paths_and_commands() {
    assert_refused(&[
        ("./mesh/", "mesh/a.dt", "\"mesh/a.dt\"", "did you mean mesh/a.dat?"),
        ("./mesh/", "mesh/*.dat", "\"mesh/*.dat\"", "patterns are not expanded"),
        ("./mesh/", "mesh/../../secret", "\"mesh/../../secret\"", "outside the job's folder"),
        ("./mesh/", "/etc", "\"/etc\"", "outside the job's folder"),
        ("deck.in", "../deck.in", "\"../deck.in\"", "not a file inside"),
        ("wells.csv", "/tmp/wells.csv", "\"/tmp/wells.csv\"", "not a file inside"),
        ("plume.vtk", "../x", "\"../x\"", "not a file inside"),
        ("\"deck.tpl\" = \"deck.in\"", "\"deck.in\" = \"deck.tpl\"", "\"deck.in\"", "swap the two"),
        ("\"heads.ins\" =", "\"deck.tpl\" =", "{depth} {wells} {pump}", "deck.tpl:1:1"),
        ("\"solver\"", "\"./solver\"", "\"./solver\"", "there is no file solver"),
        ("\"solver\"", "\"solver -n 4\"", "\"solver -n 4\"", "[\"solver\", \"-n\", \"4\"]"),
        ("\"solver\", \"--rate\"", "\"python3\", \"run.py\"", "\"run.py\"", "there is no file run.py"),
        ("{rate}", "{rate:d}", "{rate:d}", "does not suit"),
    ]);
}

#[test]
fn overrides() {
    let (project, text) = complete();
    let cases = [
        ("search.sed=3", "sed", "did you mean `seed`?"),
        ("search.batch=many", "many", "must be a whole number"),
        ("search.seed", "search.seed", "has no `=`"),
        ("name.x=1", "x", "`name` has no keys"),
        ("search..seed=1", "search..seed", "is not a key"),
        ("search.bach=default", "bach", "did you mean `batch`?"),
        ("objective=cost + mas", "mas", "did you mean `mass`?"),
        ("constraints=[conc <= 1]", "[conc <= 1]", "quote it all"),
    ];
    for (setting, at, words) in cases {
        assert_says(&project.load_with(text, &[setting]).unwrap_err(), at, words);
    }
}

#[test]
fn huge_and_deep_jobs_get_short_messages() {
    let project = Project::new();
    assert!(project.error(&"# padding\n".repeat(1 << 20)).contains("larger than 2 MiB"));
    let constraints = format!("constraints = [{}]\n{VARIABLES}{SIMULATION}", "'rate <= 1',".repeat(1001));
    assert!(project.error(&constraints).contains("may have 1000 constraints"));
    let long = "a".repeat(100_000);
    for text in [
        format!("name = {}", "[".repeat(100_000)),
        format!("{}b = 1", "a.".repeat(100_000)),
        format!("{long} = 1"),
        String::new(),
    ] {
        assert!(project.error(&text).len() < 1500);
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_job_is_refused_on_a_line_or_is_still_sound(
        at in 0..900_usize, cut in 0..12_usize, added in "([\\[\\]{}\"'=,.#\n\\\\é-]|1e999|0|x|\\.\\./){0,3}",
    ) {
        let (project, text) = complete();
        let at = at.min(text.len());
        let damaged = format!("{}{added}{}", &text[..at], &text[text.len().min(at + cut)..]);
        match project.load_with(&damaged, &[]) {
            Err(message) => prop_assert!(message.contains("\n  job.toml:") && message.contains('^'), "{}", message),
            Ok(loaded) => {
                let space = loaded.job.space();
                prop_assert!(space.contains(&space.point(&vec![1.0; space.dimension()])));
                prop_assert!(paths(&loaded).into_iter().all(is_contained));
            }
        }
    }

    #[test]
    fn any_override_is_applied_or_refused(setting in "(search|seed|name|variables|rate|[.=\"'\\[\\]{} é1#\n]){0,8}") {
        if let Err(message) = Project::new().load_with(format!("{VARIABLES}{SIMULATION}"), &[&setting]) {
            prop_assert!(message.contains('^'), "{}", message);
        }
    }
}
