//! A job, once it has been read and checked.
//!
//! These types are stored as JSON in the database and sent to workers, so a new field needs a default.
//! Those that are not `#[non_exhaustive]` may be shared with `released.rs`, which says how they can grow.

mod calibration;
mod document;
mod error;
mod files;
mod from_pest;
mod json;
mod keys;
pub mod limits;
mod load;
mod source;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use self::calibration::{Calibration, Measure, Observed, Prior, Side};
pub use self::error::JobError;
pub use self::files::{Folder, JobFiles, is_contained, select};
pub use self::from_pest::{Conversion, from_pest};
pub use self::load::{LoadedJob, load};
pub use self::source::JobSource;
use crate::outcome::Outputs;
use crate::space::{Point, Rules, Space, SpaceError};
use crate::variable::{Refinement, Variable};

/// The JSON Schema of a job file, for editors.
pub const SCHEMA: &str = include_str!("../../job.schema.json");

/// A short commented job that runs as it is.
pub const STARTER: &str = include_str!("starter.toml");

/// The settings of a strategy or of a built-in simulation.
pub type Options = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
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
    /// Empty unless there are several. Then `goal` and `objective` are the first of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub objectives: Vec<Criterion>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub derived: IndexMap<String, Definition>,
    #[serde(default, skip_serializing_if = "Calibration::is_default")]
    pub calibration: Calibration,
    /// By the variables' names.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub refinements: IndexMap<String, Refinement>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub edition: Edition,
}

impl Job {
    /// Of a job that was loaded, and so checked.
    pub fn space(&self) -> Space {
        self.checked_space().unwrap_or_else(|_| Space::new(&self.variables))
    }

    #[doc(hidden)]
    pub fn checked_space(&self) -> Result<Space, SpaceError> {
        Space::refined(&self.variables, self.rules())
    }

    fn rules(&self) -> Rules<'_> {
        let Self { refinements, constraints, derived, edition, .. } = self;
        Rules { refinements, constraints, derived, edition: *edition }
    }

    /// The same problem with the cheap simulation in the true one's place. It has no budget and no stops.
    pub fn cheap_job(&self) -> Option<Self> {
        let CheapSimulation { simulation, policy } = self.cheap.clone()?;
        let search = SearchSettings {
            evaluations: 0,
            batch: None,
            time: None,
            target: None,
            give_up_after: 0,
            noisy: false,
            ..self.search.clone()
        };
        Some(Self { simulation, policy, search, cheap: None, ..self.clone() })
    }
}

/// How a job maps onto the unit cube where it does not say. A run keeps the one that it began with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Edition {
    /// Release 0.1.0: choices have no order, and an equality of whole numbers is a constraint like any other.
    #[default]
    First,
    /// Choices that are numbers are ordered, and every linear equality is solved for a variable.
    Second,
}

impl Edition {
    pub const LATEST: Self = Self::Second;
}

/// A stand-in for the simulation that guides the search, but whose results are never the run's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CheapSimulation {
    pub simulation: Simulation,
    pub policy: Policy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    #[default]
    Minimize,
    Maximize,
}

impl Goal {
    /// Turns an objective into a loss, where lower is better, and a loss back into the objective.
    pub fn orient(self, value: f64) -> f64 {
        match self {
            Self::Minimize => value,
            Self::Maximize => 0.0 - value,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    Expression(String),
    /// The fit to observations, by the job's [`Calibration`].
    Calibration(Vec<Observed>),
}

/// One of several objectives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Criterion {
    /// Of an output, a derived value or a variable.
    pub name: String,
    pub goal: Goal,
    /// The worst value that is still of interest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst: Option<f64>,
}

impl Criterion {
    pub fn new(name: impl Into<String>, goal: Goal) -> Self {
        Self { name: name.into(), goal, worst: None }
    }

    /// Infinite if every value is of interest.
    pub fn worst_loss(&self) -> f64 {
        self.worst.map_or(f64::INFINITY, |worst| self.goal.orient(worst))
    }
}

/// [`Goal::orient`] for a value of each objective.
pub fn oriented(objectives: &[Criterion], values: &[f64]) -> Vec<f64> {
    objectives.iter().zip(values).map(|(objective, &value)| objective.goal.orient(value)).collect()
}

/// What a derived name stands for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Definition {
    Expression(String),
    /// The elements of all these expressions.
    Array(Vec<String>),
}

impl Definition {
    pub fn texts(&self) -> &[String] {
        match self {
            Self::Expression(text) => std::slice::from_ref(text),
            Self::Array(texts) => texts,
        }
    }
}

/// Everything that decides which outputs a point gives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Simulation {
    pub program: Program,
    /// Every file that a worker needs, templates, instruction files and Python source included.
    pub files: Vec<JobFile>,
    /// From a template's path to the path of the file that it fills.
    pub templates: IndexMap<String, String>,
    /// From a PEST instruction file's path to the path of the output that it reads.
    pub instructions: IndexMap<String, String>,
    pub env: BTreeMap<String, String>,
    pub outputs: IndexMap<String, OutputRule>,
    /// All but the last of `commands`, which is the `program`. They run first, in its directory.
    #[serde(default, skip_serializing_if = "is_default")]
    pub earlier_commands: Vec<Vec<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub success: Success,
    /// A long-lived process finds nothing but the job's files at each point. `None` is no, with a warning
    /// if it leaves any.
    #[serde(default, skip_serializing_if = "is_default")]
    pub clean_directory: Option<bool>,
}

impl Simulation {
    /// The commands as written, in order. A Python function or a built-in has none.
    pub fn commands(&self) -> impl Iterator<Item = &[String]> {
        let last =
            if let Program::Command { arguments, .. } = &self.program { Some(arguments) } else { None };
        self.earlier_commands.iter().chain(last).map(Vec::as_slice)
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What a simulation must show before its outputs are believed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Success {
    pub exit_codes: Vec<u8>,
    /// Each must match.
    pub require: Vec<TextRule>,
    /// None may match.
    pub reject: Vec<TextRule>,
}

impl Default for Success {
    fn default() -> Self {
        Self { exit_codes: vec![0], require: Vec::new(), reject: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TextRule {
    pub regex: String,
    /// `None` is stdout or stderr.
    pub file: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Program {
    Command { arguments: Vec<String>, protocol: Protocol },
    Python { file: String, function: String, interpreter: Option<String> },
    Builtin { name: String, options: Options },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    Plain,
    Stream,
    /// `responses` names the values of the results file, in order.
    Dakota {
        aprepro: bool,
        responses: Vec<String>,
    },
    /// `responses` names the values on stdout, in order.
    Nomad {
        responses: Vec<String>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobFile {
    /// Relative to the evaluation's directory, with `/` between its parts.
    pub path: String,
    /// BLAKE3 of the content, in hex.
    pub hash: String,
    pub size: u64,
    pub executable: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutputRule {
    /// `None` is the simulation's stdout.
    pub file: Option<String>,
    pub reader: OutputReader,
    /// How many matches or rows there must be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub matches: Option<u64>,
    /// The rows that count have each of these texts or numbers under its heading.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<(String, String)>,
}

impl OutputRule {
    pub fn is_series(&self) -> bool {
        matches!(self.reader, OutputReader::Series { .. })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OutputReader {
    Regex {
        pattern: String,
        reduce: Reduction,
    },
    Column {
        name: String,
        reduce: Reduction,
    },
    Pointer(String),
    /// A column that gives an output for each observed time. `time` has the headings that tell a row's time.
    Series {
        name: String,
        time: Vec<String>,
        day_first: Option<bool>,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reduction {
    First,
    #[default]
    Last,
    Min,
    Max,
    Sum,
    Mean,
}

/// How evaluations are run. It is written in `[simulation]`, but may change in the middle of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Policy {
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub keep: Keep,
    /// Output files of the best point that are sent to the master.
    pub collect: Vec<String>,
    /// Slots that one evaluation occupies.
    pub slots: u32,
    /// Only workers with all of these tags run the job.
    pub tags: Vec<String>,
    pub duplicate_stragglers: bool,
    /// A point fails once this many workers have been lost while they ran it.
    pub max_lost_workers: u32,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            timeout: None,
            retries: 0,
            keep: Keep::default(),
            collect: Vec::new(),
            slots: 1,
            tags: Vec::new(),
            duplicate_stragglers: false,
            max_lost_workers: 4,
        }
    }
}

/// Which evaluations' directories stay on the workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Keep {
    All,
    #[default]
    BestAndFailed,
    Best,
    Failed,
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchSettings {
    pub strategy: String,
    pub options: Options,
    pub evaluations: u64,
    pub batch: Option<u32>,
    /// `None` leaves the master to draw one. A seed is below 2^63.
    pub seed: Option<u64>,
    pub time: Option<Duration>,
    pub target: Option<f64>,
    /// The run stops if this many of its first evaluations all fail. Zero never stops it.
    pub give_up_after: u32,
    /// The same point may give different results.
    #[serde(default)]
    pub noisy: bool,
}

/// A point that the job itself names, by `start` or `start_from`.
#[derive(Clone, Debug, PartialEq)]
pub struct GivenPoint {
    pub point: Point,
    /// `None` has it simulated first.
    pub outputs: Option<Outputs>,
}
