//! The job as release 0.1.0 exported it, under `job`. Programs written against it still compile.
//!
//! Nothing here may grow. A type of [`spec`] that is re-exported here gets a copy before it does.

use std::collections::BTreeMap;
use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::catalog::Catalog;
use crate::scoring::{Scorer, ScoringError};
use crate::space::Space;
use crate::spec;
pub use crate::spec::{
    Conversion, Folder, GivenPoint, Goal, JobError, JobFile, JobFiles, JobSource, Keep, Options, Program,
    Protocol, Reduction, SCHEMA, STARTER, SearchSettings, from_pest, is_contained, limits, select,
};
use crate::variable::Variable;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub name: String,
    pub goal: Goal,
    pub objective: Objective,
    pub constraints: Vec<String>,
    pub variables: Vec<Variable>,
    pub simulation: Simulation,
    pub policy: Policy,
    pub search: SearchSettings,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cheap: Option<CheapSimulation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheapSimulation {
    pub simulation: Simulation,
    pub policy: Policy,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    Expression(String),
    Calibration(Vec<Observed>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observed {
    pub output: String,
    pub value: f64,
    pub weight: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    pub program: Program,
    pub files: Vec<JobFile>,
    pub templates: IndexMap<String, String>,
    pub instructions: IndexMap<String, String>,
    pub env: BTreeMap<String, String>,
    pub outputs: IndexMap<String, OutputRule>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputRule {
    pub file: Option<String>,
    pub reader: OutputReader,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OutputReader {
    Regex { pattern: String, reduce: Reduction },
    Column { name: String, reduce: Reduction },
    Pointer(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Policy {
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub keep: Keep,
    pub collect: Vec<String>,
    pub slots: u32,
    pub tags: Vec<String>,
    pub duplicate_stragglers: bool,
    pub max_lost_workers: u32,
}

#[derive(Clone, Debug)]
pub struct LoadedJob {
    pub job: Job,
    pub given: Vec<GivenPoint>,
    pub warnings: Vec<String>,
    pub sources: Vec<JobFile>,
}

impl Default for Policy {
    fn default() -> Self {
        let spec::Policy {
            timeout,
            retries,
            keep,
            collect,
            slots,
            tags,
            duplicate_stragglers,
            max_lost_workers,
            ..
        } = spec::Policy::default();
        Self { timeout, retries, keep, collect, slots, tags, duplicate_stragglers, max_lost_workers }
    }
}

impl Job {
    /// What is left of a job's JSON when it is read as one of these.
    #[doc(hidden)]
    pub fn understood(json: &Value) -> serde_json::Result<Value> {
        serde_json::to_value(Self::deserialize(json)?)
    }

    pub fn space(&self) -> Space {
        Space::new(&self.variables)
    }

    pub fn cheap_job(&self) -> Option<Self> {
        let CheapSimulation { simulation, policy } = self.cheap.clone()?;
        let search = spec::Job::from(self.clone()).cheap_job()?.search;
        Some(Self { simulation, policy, search, cheap: None, ..self.clone() })
    }
}

impl Scorer {
    #[doc(hidden)]
    pub fn new(job: &Job) -> Result<Self, ScoringError> {
        Self::for_job(&job.clone().into())
    }
}

/// Refuses a job that says more than a [`Job`] can hold.
pub fn load(source: &JobSource, files: &dyn JobFiles, catalog: &dyn Catalog) -> Result<LoadedJob, JobError> {
    let spec::LoadedJob { job, given, warnings, sources } = spec::load(source, files, catalog)?;
    let job = narrow(job).map_err(|newer| {
        let message = format!("{} is too new for `orebody_shared::job::load`: {newer}", source.file_name);
        JobError::new(message, "load it with `orebody_shared::spec::load`")
    })?;
    Ok(LoadedJob { job, given, warnings, sources })
}

fn narrow(mut job: spec::Job) -> Result<Job, String> {
    // The release passed over a table's groups, and they change no sum of squares.
    if let spec::Objective::Calibration(observed) = &mut job.objective
        && job.calibration.measure == spec::Measure::Squares
    {
        observed.iter_mut().for_each(|it| it.group.clear());
    }
    job.edition = spec::Edition::First;
    if job.refinements.is_empty() && job.space().has_formulas() {
        return Err("it has an equality of real variables".to_owned());
    }
    let attempt = || {
        let whole = serde_json::to_value(&job)?;
        let narrowed = Job::deserialize(&whole)?;
        serde_json::Result::Ok((first_lost(&whole, &serde_json::to_value(&narrowed)?), narrowed))
    };
    match attempt().map_err(|error| error.to_string())? {
        (Some(path), _) => Err(format!("it needs `{}`", path.trim_start_matches('.'))),
        (None, narrowed) => Ok(narrowed),
    }
}

/// The path to the first part of `whole` that `kept` lacks.
fn first_lost(whole: &Value, kept: &Value) -> Option<String> {
    match (whole, kept) {
        (Value::Object(fields), Value::Object(_)) => {
            fields.iter().find_map(|(key, it)| first_lost(it, &kept[key]).map(|rest| format!(".{key}{rest}")))
        }
        (Value::Array(items), Value::Array(_)) => {
            items.iter().enumerate().find_map(|(index, it)| first_lost(it, &kept[index]))
        }
        _ => (whole != kept).then(String::new),
    }
}

// These do not go through JSON, which has no place for the infinite bounds that a program may give.
impl From<Job> for spec::Job {
    fn from(job: Job) -> Self {
        let Job { name, goal, objective, constraints, variables, simulation, policy, search, cheap } = job;
        let objective = match objective {
            Objective::Expression(text) => spec::Objective::Expression(text),
            Objective::Calibration(observed) => spec::Objective::Calibration(
                observed.into_iter().map(|it| spec::Observed::new(it.output, it.value, it.weight)).collect(),
            ),
        };
        let cheap = cheap
            .map(|it| spec::CheapSimulation { simulation: it.simulation.into(), policy: it.policy.into() });
        Self {
            name,
            goal,
            objective,
            constraints,
            variables,
            simulation: simulation.into(),
            policy: policy.into(),
            search,
            cheap,
            objectives: Vec::new(),
            derived: IndexMap::new(),
            calibration: spec::Calibration::default(),
            refinements: IndexMap::new(),
            edition: spec::Edition::First,
        }
    }
}

impl From<Simulation> for spec::Simulation {
    fn from(Simulation { program, files, templates, instructions, env, outputs }: Simulation) -> Self {
        Self {
            program,
            files,
            templates,
            instructions,
            env,
            outputs: outputs.into_iter().map(|(name, rule)| (name, rule.into())).collect(),
            earlier_commands: Vec::new(),
            success: spec::Success::default(),
            clean_directory: None,
        }
    }
}

impl From<OutputRule> for spec::OutputRule {
    fn from(OutputRule { file, reader }: OutputRule) -> Self {
        let reader = match reader {
            OutputReader::Regex { pattern, reduce } => spec::OutputReader::Regex { pattern, reduce },
            OutputReader::Column { name, reduce } => spec::OutputReader::Column { name, reduce },
            OutputReader::Pointer(pointer) => spec::OutputReader::Pointer(pointer),
        };
        Self { file, reader, matches: None, conditions: Vec::new() }
    }
}

impl From<Policy> for spec::Policy {
    fn from(policy: Policy) -> Self {
        let Policy { timeout, retries, keep, collect, slots, tags, duplicate_stragglers, max_lost_workers } =
            policy;
        Self { timeout, retries, keep, collect, slots, tags, duplicate_stragglers, max_lost_workers }
    }
}
