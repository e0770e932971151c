//! `[cheap_simulation]`: read as `[simulation]` is, and then checked against the job that it stands in for.

use std::collections::HashSet;
use std::mem::discriminant;

use indexmap::IndexMap;

use super::program::{self, Launch};
use super::staging::Staging;
use super::variables::Variables;
use super::{Warnings, outputs, python, settings, simulation, usage};
use crate::catalog::Catalog;
use crate::scoring::Scorer;
use crate::spec::document::{Node, Section};
use crate::spec::{CheapSimulation, Job, JobError, keys};
use crate::suggest;
use crate::variable::Variable;

/// What has been read of the rest of the job.
pub(super) struct Rest<'a> {
    pub(super) job: &'a Job,
    pub(super) top: Section<'a>,
    /// A copy, since how the cheap model rounds a variable must not move the true points.
    pub(super) variables: Variables,
    pub(super) expressions: &'a usage::Expressions,
}

pub(super) fn read(
    table: &Node,
    Rest { job, top, mut variables, expressions }: Rest<'_>,
    catalog: &dyn Catalog,
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<CheapSimulation, JobError> {
    let section = Section::open(Some(table), keys::CHEAP_SIMULATION)?;
    let launch = program::read(table, section, top, catalog)?;
    check_variables(&launch, &job.variables)?;
    let mut policy = settings::policy(section)?;
    if let Some(node) = section.get("collect") {
        warnings.add(
            node.key.error("a cheap evaluation is never the best, so nothing is collected", "remove it"),
        );
        policy.collect.clear();
    }
    let rules = if section.get("outputs").is_some() {
        outputs::rules(section, &launch.program, &variables)?
    } else if discriminant(&launch.program) == discriminant(&job.simulation.program) {
        outputs::rules(top, &launch.program, &variables)?
    } else {
        IndexMap::new()
    };

    staging.send_afresh();
    staging.send_listed(section)?;
    let templates = staging.send_templates(section)?;
    let instructions = outputs::instructions(section, staging)?;
    launch.send_program(&templates, staging, warnings)?;
    python::review(&launch, section, staging, warnings);
    if let Some(known) = outputs::known(&launch, &rules, &instructions) {
        check_outputs(launch.node, &[known, outputs::of_series(&rules, job)].concat(), job)?;
    }
    usage::check(&launch, &templates, expressions, &mut variables, staging, warnings)?;

    let strategy = &job.search.strategy;
    if !catalog.uses_cheap_model(strategy) {
        let message = format!("the strategy `{strategy}` does not use a cheap model, so it is not run");
        warnings.add(table.key.error(message, "`auto` and `mads` use one"));
    }
    let simulation = simulation(section, launch, (templates, instructions), rules, staging)?;
    Ok(CheapSimulation { simulation, policy })
}

fn check_variables(launch: &Launch<'_>, variables: &[Variable]) -> Result<(), JobError> {
    let Some(builtin) = &launch.builtin else { return Ok(()) };
    let shapes = |variables: &[Variable]| {
        let shape =
            |it: &Variable| it.count.map_or(format!("`{}`", it.name), |n| format!("{n} of `{}`", it.name));
        let mut shapes: Vec<String> = variables.iter().map(shape).collect();
        shapes.sort();
        shapes.join(", ")
    };
    let (own, jobs) = (shapes(&builtin.variables), shapes(variables));
    if own == jobs {
        return Ok(());
    }
    let help =
        "it gets the job's variables: set its size in [cheap_simulation.options], as in [simulation.options]";
    Err(launch.node.error(format!("the cheap built-in takes {own}, but the job has {jobs}"), help))
}

fn check_outputs(program: &Node, known: &[String], job: &Job) -> Result<(), JobError> {
    let scorer = Scorer::for_job(job).map_err(|error| JobError::new(error, ""))?;
    let given: HashSet<String> = known.iter().map(|name| name.to_lowercase()).collect();
    let is_given = |name: String| given.contains(&name) || given.contains(&format!("{name}1"));
    let Some(name) = scorer.needed_outputs().find(|name| !is_given(name.to_lowercase())) else {
        return Ok(());
    };
    let message =
        format!("the cheap simulation gives no `{name}`, which the objective or a constraint needs");
    Err(program.error(message, suggest::help(name, known.iter().map(String::as_str))))
}
