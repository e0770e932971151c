//! Every key of a job file. The JSON Schema and the reference are tested against these lists.

use super::{Goal, Keep, Measure, Reduction};

pub(super) const TOP: &[&str] = &[
    "name",
    "goal",
    "objective",
    "observations",
    "constraints",
    "variables",
    "derived",
    "objectives",
    "simulation",
    "cheap_simulation",
    "outputs",
    "calibration",
    "search",
];

pub(super) const VARIABLE: &[&str] = &[
    "min", "max", "type", "scale", "step", "choices", "ordered", "count", "start", "when", "tied_to",
    "factor", "prior",
];

pub(super) const CRITERION: &[&str] = &["goal", "worst"];

pub(super) const PRIOR: &[&str] = &["mean", "sd"];

pub(super) const SIMULATION: &[&str] = &[
    "command",
    "commands",
    "python",
    "builtin",
    "options",
    "interpreter",
    "protocol",
    "responses",
    "aprepro",
    "files",
    "templates",
    "instructions",
    "env",
    "exit_codes",
    "require",
    "reject",
    "clean_directory",
    "timeout",
    "retries",
    "keep",
    "collect",
    "slots",
    "tags",
    "duplicate_stragglers",
    "max_lost_workers",
];

/// Those of `[simulation]`, and `outputs`.
pub(super) const CHEAP_SIMULATION: &[&str] = &{
    let mut keys = ["outputs"; SIMULATION.len() + 1];
    keys.split_at_mut(SIMULATION.len()).0.copy_from_slice(SIMULATION);
    keys
};

pub(super) const OUTPUT: &[&str] =
    &["file", "regex", "column", "pointer", "reduce", "matches", "where", "time", "dates"];

pub(super) const TEXT_RULE: &[&str] = &["regex", "file"];

pub(super) const CALIBRATION: &[&str] = &["measure", "epsilon", "from", "until", "dates"];

pub(super) const SEARCH: &[&str] = &[
    "strategy",
    "options",
    "evaluations",
    "batch",
    "seed",
    "time",
    "target",
    "start_from",
    "give_up_after",
    "noisy",
];

/// Where each list's keys are written, to redirect one that has strayed.
pub(super) const HOMES: [(&[&str], &str); 6] = [
    (TOP, "at the top of the file, above the first [table]"),
    (SEARCH, "in [search]"),
    (SIMULATION, "in [simulation]"),
    (VARIABLE, "in a variable's { }"),
    (OUTPUT, "in an output's { }"),
    (CALIBRATION, "in [calibration]"),
];

/// What other optimizers call our keys.
pub(super) const SYNONYMS: [(&str, &[&str]); 24] = [
    ("min", &["low", "lower", "lower_bound", "minimum", "lb", "bounds", "range"]),
    ("max", &["high", "upper", "upper_bound", "maximum", "ub"]),
    ("choices", &["values", "options", "categories"]),
    ("start", &["initial", "init", "default", "x0"]),
    ("count", &["size", "length", "dimension", "dim"]),
    ("scale", &["log"]),
    ("step", &["increment", "granularity", "resolution", "q"]),
    ("ordered", &["ordinal", "is_ordered", "sorted"]),
    ("when", &["if", "condition", "active", "depends_on"]),
    ("goal", &["direction", "sense", "maximize", "minimize"]),
    ("worst", &["reference", "threshold", "limit", "bound", "max", "min"]),
    ("variables", &["parameters", "params", "vars", "inputs"]),
    ("simulation", &["simulator", "model"]),
    ("cheap_simulation", &["cheap", "cheap_model", "surrogate", "low_fidelity", "coarse"]),
    ("search", &["optimizer", "optimization"]),
    ("evaluations", &["budget", "evals", "max_evals", "max_evaluations", "iterations", "trials", "n_trials"]),
    ("strategy", &["algorithm", "method", "optimizer", "sampler"]),
    ("batch", &["batch_size", "parallel"]),
    ("command", &["cmd", "run", "executable", "program", "script"]),
    ("env", &["environment"]),
    ("regex", &["pattern", "match"]),
    ("sd", &["sigma", "std", "stdev", "standard_deviation"]),
    ("measure", &["metric", "criterion", "objective_function"]),
    ("matches", &["count", "expect", "expected", "rows"]),
];

/// The keys at the top that say what a job is after.
pub(super) const AIMS: [&str; 4] = ["goal", "objective", "observations", "constraints"];

/// What a variable cannot be called, and why.
pub(super) const RESERVED_NAMES: [(&str, &str); 3] = [
    ("id", "{id} is the evaluation's number"),
    ("seed", "{seed} is the evaluation's seed"),
    ("objective", "that is the output to optimize"),
];

pub(super) const GOALS: &[(&str, Goal)] = &[("minimize", Goal::Minimize), ("maximize", Goal::Maximize)];

pub(super) const MEASURES: &[(&str, Measure)] = &[
    ("squares", Measure::Squares),
    ("rmse", Measure::Rmse),
    ("nse", Measure::Nse),
    ("log-nse", Measure::LogNse),
    ("kge", Measure::Kge),
];

/// Whether the day comes first.
pub(super) const DATE_ORDERS: &[(&str, bool)] = &[("day-first", true), ("month-first", false)];

/// Whether the variable is an integer.
pub(super) const TYPES: &[(&str, bool)] = &[("real", false), ("integer", true)];

/// Whether the scale is logarithmic.
pub(super) const SCALES: &[(&str, bool)] = &[("linear", false), ("log", true)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ProtocolName {
    Plain,
    Stream,
    Dakota,
    Nomad,
}

pub(super) const PROTOCOLS: &[(&str, ProtocolName)] = &[
    ("plain", ProtocolName::Plain),
    ("stream", ProtocolName::Stream),
    ("dakota", ProtocolName::Dakota),
    ("nomad", ProtocolName::Nomad),
];

pub(super) const KEEPS: &[(&str, Keep)] = &[
    ("best-and-failed", Keep::BestAndFailed),
    ("best", Keep::Best),
    ("failed", Keep::Failed),
    ("all", Keep::All),
    ("none", Keep::None),
];

pub(super) const REDUCTIONS: &[(&str, Reduction)] = &[
    ("last", Reduction::Last),
    ("first", Reduction::First),
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("sum", Reduction::Sum),
    ("mean", Reduction::Mean),
];
