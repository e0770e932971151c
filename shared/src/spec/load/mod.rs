//! Reads a job and checks all of it, so that nothing is found wrong once simulations have been paid for.

mod builtin_files;
mod calibration;
mod cheap;
mod command;
mod derived;
mod given;
mod names;
mod objective;
mod objectives;
mod observations;
mod outputs;
mod program;
mod python;
mod responses;
mod settings;
mod staging;
mod start_from;
mod success;
mod usage;
mod variables;

use std::collections::BTreeMap;

use indexmap::IndexMap;

use self::outputs::InstructionFile;
use self::program::Launch;
use self::staging::{Staging, Template};
use super::document::{self, Node, Section};
use super::{Edition, GivenPoint, Job, JobError, JobFile, JobFiles, JobSource, OutputRule, Simulation, keys};
use crate::catalog::{Catalog, OptionError};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadedJob {
    pub job: Job,
    /// No two are the same point, and all are within bounds.
    pub given: Vec<GivenPoint>,
    /// Each is laid out like an error, and lacks only the word "warning".
    pub warnings: Vec<String>,
    /// Every file that loading needed, `start_from` and `observations` too. They load the same job again.
    pub sources: Vec<JobFile>,
}

#[derive(Default)]
struct Warnings(Vec<String>);

impl Warnings {
    fn add(&mut self, warning: JobError) {
        self.0.push(warning.to_string());
    }
}

pub fn load(source: &JobSource, files: &dyn JobFiles, catalog: &dyn Catalog) -> Result<LoadedJob, JobError> {
    let root = document::parse(source)?;
    let top = Section::open(Some(&root), keys::TOP)?;
    let simulation = Section::open(top.get("simulation"), keys::SIMULATION)?;
    let search = Section::open(top.get("search"), keys::SEARCH)?;
    let mut warnings = Warnings::default();

    let name = names::run_name(top.get("name"), &source.default_name)?;
    let launch = program::read(top.get("simulation").unwrap_or(&root), simulation, top, catalog)?;
    let mut variables = variables::read(top.get("variables"), launch.builtin.as_ref(), &root)?;
    let policy = settings::policy(simulation)?;
    let rules = outputs::rules(top, &launch.program, &variables)?;
    let settings = settings::search(search, variables.space().dimension(), catalog, &mut warnings)?;

    let mut staging = Staging::new(files, source);
    staging.send_listed(simulation)?;
    let templates = staging.send_templates(simulation)?;
    let instructions = outputs::instructions(simulation, &mut staging)?;
    launch.send_program(&templates, &mut staging, &mut warnings)?;
    python::review(&launch, simulation, &staging, &mut warnings);

    let known = outputs::known(&launch, &rules, &instructions);
    let aims = objective::read(top, &variables, (known.as_deref(), &rules), &mut staging, &mut warnings)?;
    usage::check(&launch, &templates, &aims.expressions, &mut variables, &staging, &mut warnings)?;

    let mut job = Job {
        name,
        goal: aims.goal,
        objective: aims.objective,
        constraints: [&aims.constraints[..], &launch.constraints].concat(),
        variables: variables.list(),
        simulation: self::simulation(simulation, launch, (templates, instructions), rules, &staging)?,
        policy,
        search: settings,
        cheap: None,
        objectives: aims.objectives,
        derived: aims.derived,
        calibration: aims.calibration,
        refinements: variables.refinements(),
        edition: Edition::LATEST,
    };
    objectives::check_search(&job, top, search, catalog)?;
    job.checked_space().map_err(|error| variables::locate(error, top, &root))?;
    if let Some(table) = top.get("cheap_simulation") {
        let rest =
            cheap::Rest { job: &job, top, variables: variables.clone(), expressions: &aims.expressions };
        job.cheap = Some(cheap::read(table, rest, catalog, &mut staging, &mut warnings)?);
    }
    let given = given::read(
        &job,
        &variables,
        search.get("start_from"),
        known.as_deref(),
        &mut staging,
        &mut warnings,
    )?;
    Ok(LoadedJob { job, given, warnings: warnings.0, sources: staging.into_sources()? })
}

fn simulation(
    section: Section<'_>,
    launch: Launch<'_>,
    (templates, instructions): (Vec<Template>, Vec<InstructionFile>),
    outputs: IndexMap<String, OutputRule>,
    staging: &Staging<'_>,
) -> Result<Simulation, JobError> {
    Ok(Simulation {
        success: success::read(section, &launch.program)?,
        clean_directory: section.read("clean_directory", Node::flag)?,
        program: launch.program,
        earlier_commands: launch.earlier_commands,
        files: staging.sent(&templates),
        templates: templates.into_iter().map(|template| (template.path, template.target)).collect(),
        instructions: instructions.into_iter().map(|file| (file.path, file.output)).collect(),
        env: environment(section)?,
        outputs,
    })
}

fn environment(simulation: Section<'_>) -> Result<BTreeMap<String, String>, JobError> {
    let entry = |(name, node): (&String, &Node)| {
        if name.is_empty() || name.contains(['=', '\0']) {
            let message = format!("\"{name}\" cannot be the name of an environment variable");
            return Err(node.key.error(message, "write env = { OMP_NUM_THREADS = \"1\" }"));
        }
        Ok((name.clone(), node.word()?.to_owned()))
    };
    simulation.entries("env")?.map(entry).collect()
}

/// Points at the option that a strategy or a built-in refused, or else at its `owner`.
fn option_error(error: OptionError, options: Option<&Node>, owner: Option<&Node>) -> JobError {
    let at_fault = options.zip(error.key.as_deref()).and_then(|(options, key)| {
        // A key such as `wells[2].x` is shown by its first part.
        let table = options.table().ok()?;
        table.get(key).or_else(|| table.get(key.split(['.', '[']).next()?))
    });
    let help = error.help.unwrap_or_default();
    match at_fault.or(options).or(owner) {
        Some(node) => node.key.error(error.message, help),
        None => JobError::new(error.message, help),
    }
}
