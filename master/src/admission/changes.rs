//! What differs between a run's job and the one submitted now.
//!
//! Budgets, stops and the way that evaluations are run may change freely, so they are not listed.

use std::collections::BTreeMap;

use orebody_shared::scoring::Scorer;
use orebody_shared::spec::{Job, JobFile, Measure, Objective, Simulation};
use orebody_shared::variable::{Domain, Variable};

use crate::store::JobRecord;

pub(super) struct Change {
    pub what: String,
    pub impact: Impact,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Impact {
    /// New points may give other outputs than they would have.
    Simulation,
    /// The cheap model's results are set aside, and the strategy starts afresh from the true ones.
    Cheap,
    /// The job brings other points of its own.
    Given,
    /// The strategy starts afresh from the history.
    Search,
    /// Old outputs get new objectives.
    Scoring,
    /// Old points get new places, in the unit cube or outside it, and are scored again.
    Bounds,
    /// Old points are not points of the new problem.
    Problem,
}

pub(super) fn between(old: &JobRecord, new: &JobRecord) -> Vec<Change> {
    let mut changes = variables(&old.job, &new.job);
    let mut note =
        |differs: bool, impact, what: String| changes.extend(differs.then_some(Change { what, impact }));
    let changed = |key: &str| format!("{key} changed");
    let became = |key: &str, old: &dyn ToString, new: &dyn ToString| {
        format!("{key} was {}, and is now {}", old.to_string(), new.to_string())
    };

    let (was, is) = (&old.job, &new.job);
    if was.objectives == is.objectives {
        note(was.goal != is.goal, Impact::Scoring, changed("`goal`"));
        note(objective(was) != objective(is), Impact::Scoring, changed("the objective"));
    } else {
        note(true, Impact::Scoring, changed("the objectives"));
    }
    let of_formulas = if was.space().has_formulas() || is.space().has_formulas() {
        Impact::Bounds
    } else {
        Impact::Scoring
    };
    note(was.constraints != is.constraints, of_formulas, changed("`constraints`"));

    let (fitted, fits) = (&was.calibration, &is.calibration);
    let measures = became("the measure", &fitted.measure.name(), &fits.measure.name());
    note(fitted.measure != fits.measure, Impact::Scoring, measures);
    note(fitted.epsilon != fits.epsilon, Impact::Scoring, changed("`calibration.epsilon`"));
    note(fitted.priors != fits.priors, Impact::Scoring, changed("the priors"));
    note(was.derived != is.derived, of_formulas, changed("`derived`"));
    if let Some(name) = changed_placeholder(was, is) {
        note(true, Impact::Simulation, format!("the simulation may get another `{name}` at the same point"));
    }

    let (was, is) = (&old.job.search, &new.job.search);
    let batch = |batch: Option<u32>| batch.map_or("not set".to_owned(), |batch| batch.to_string());
    note(
        was.strategy != is.strategy,
        Impact::Search,
        became("`search.strategy`", &was.strategy, &is.strategy),
    );
    note(was.noisy != is.noisy, Impact::Scoring, became("`search.noisy`", &was.noisy, &is.noisy));
    note(was.options != is.options, Impact::Search, changed("`search.options`"));
    note(
        was.batch != is.batch,
        Impact::Search,
        became("`search.batch`", &batch(was.batch), &batch(is.batch)),
    );
    note(old.seed != new.seed, Impact::Search, became("`search.seed`", &old.seed, &new.seed));
    note(
        old.given_digest != new.given_digest,
        Impact::Given,
        changed("the points from `start` or `start_from`"),
    );

    for what in simulation("simulation", &old.job.simulation, &new.job.simulation) {
        note(true, Impact::Simulation, what);
    }
    let of_cheap = match (&old.job.cheap, &new.job.cheap) {
        (None, None) => Vec::new(),
        (None, Some(_)) => vec!["`cheap_simulation` is new".to_owned()],
        (Some(_), None) => vec!["`cheap_simulation` is gone".to_owned()],
        (Some(was), Some(is)) => simulation("cheap_simulation", &was.simulation, &is.simulation),
    };
    for what in of_cheap {
        let whose = if what.contains("cheap") { "" } else { ", for the cheap simulation" };
        note(true, Impact::Cheap, what + whose);
    }
    changes
}

/// A sum of squares is the same however its observations are grouped.
fn objective(job: &Job) -> Objective {
    let mut objective = job.objective.clone();
    if let (Objective::Calibration(observed), Measure::Squares) = (&mut objective, job.calibration.measure) {
        observed.iter_mut().for_each(|observed| observed.group.clear());
    }
    objective
}

/// The first derived name of variables alone that is gone, or stands for something else.
fn changed_placeholder(was: &Job, is: &Job) -> Option<String> {
    let names = (was.derived != is.derived).then(|| Scorer::for_job(was).ok())??.placeholders();
    names.into_iter().find(|name| was.derived.get(name) != is.derived.get(name))
}

fn simulation(table: &str, was: &Simulation, is: &Simulation) -> Vec<String> {
    let parts = [
        (
            (&was.program, &was.earlier_commands) != (&is.program, &is.earlier_commands),
            format!("the {}'s command or options", table.replace('_', " ")),
        ),
        (was.templates != is.templates, format!("`{table}.templates`")),
        (was.instructions != is.instructions, format!("`{table}.instructions`")),
        (was.env != is.env, format!("`{table}.env`")),
        (was.success.exit_codes != is.success.exit_codes, format!("`{table}.exit_codes`")),
        (was.success.require != is.success.require, format!("`{table}.require`")),
        (was.success.reject != is.success.reject, format!("`{table}.reject`")),
        (
            was.clean_directory.unwrap_or(false) != is.clean_directory.unwrap_or(false),
            format!("`{table}.clean_directory`"),
        ),
        (was.outputs != is.outputs, "`outputs`".to_owned()),
    ];
    let changed =
        parts.into_iter().filter(|(differs, _)| *differs).map(|(_, part)| format!("{part} changed"));
    changed.chain(files(&was.files, &is.files)).collect()
}

fn files<'a>(old: &'a [JobFile], new: &'a [JobFile]) -> impl Iterator<Item = String> {
    let mut versions: BTreeMap<&str, [Option<&JobFile>; 2]> = BTreeMap::new();
    for (side, files) in [old, new].into_iter().enumerate() {
        files.iter().for_each(|file| versions.entry(&file.path).or_default()[side] = Some(file));
    }
    versions.into_iter().filter_map(|(path, versions)| match versions {
        [None, _] => Some(format!("the file {path} is new")),
        [_, None] => Some(format!("the file {path} is gone")),
        [old, new] => (old != new).then(|| format!("the file {path} changed")),
    })
}

fn variables(was: &Job, is: &Job) -> Vec<Change> {
    let (old, new) = (&was.variables, &is.variables);
    let names = |variables: &[Variable]| variables.iter().map(|it| &*it.name).collect::<Vec<_>>().join(", ");
    if names(old) != names(new) {
        let what = format!("the variables were {}, and are now {}", names(old), names(new));
        return vec![Change { what, impact: Impact::Problem }];
    }
    let change = |(old, new): (&Variable, &Variable)| {
        let (impact, how) = if old.count != new.count || old.tie != new.tie {
            (Impact::Problem, "changed")
        } else if !keeps_meaning(&new.domain, &old.domain) {
            (Impact::Problem, "no longer has all its earlier values")
        } else if old != new {
            (Impact::Bounds, "has another range")
        } else if was.refinements.get(&old.name) != is.refinements.get(&old.name) {
            (Impact::Bounds, "has another `step`, `ordered` or `when`, or rests elsewhere")
        } else {
            return None;
        };
        Some(Change { what: format!("the variable `{}` {how}", old.name), impact })
    };
    old.iter().zip(new).filter_map(change).collect()
}

/// Whether the numbers of old points still stand for the same values, within the bounds or not.
fn keeps_meaning(new: &Domain, old: &Domain) -> bool {
    match (new, old) {
        (Domain::Choice { choices: new }, Domain::Choice { choices: old }) => new.starts_with(old),
        (Domain::Choice { .. }, _)
        | (_, Domain::Choice { .. })
        | (Domain::Integer { .. }, Domain::Real { .. }) => false,
        _ => true,
    }
}
