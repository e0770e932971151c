//! Which trials there are. Every job is checked under every algorithm before any starts.

use std::collections::{BTreeSet, HashSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use orebody_master::Registry;
use orebody_shared::spec::{self, Folder, Goal, JobSource, LoadedJob};

use super::lists::{self, Variant};
use crate::error::CommandError;
use crate::output;

const MOST_TRIALS: usize = 100_000;
/// Two such parts and three numbers fit the name of a run.
const LONGEST_PART: usize = 28;
const NO_OPTIONS: &str = "search.options={}";

#[derive(clap::Args)]
pub(crate) struct PlanArguments {
    /// The job files. Each is a problem, known by its name
    #[arg(required = true, value_name = "JOB")]
    jobs: Vec<PathBuf>,

    /// The strategies to try [default: each job's own]
    #[arg(long, alias = "strategy", value_name = "A,B", value_delimiter = ',')]
    strategies: Vec<String>,

    /// The points in a round, to try each of [default: each job's own, or else 1]
    #[arg(long, alias = "batch", value_name = "P,Q", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    batches: Vec<u32>,

    /// A trial is run with each seed
    #[arg(long, value_name = "1-30", default_value = "1-30", value_delimiter = ',', value_parser = lists::seeds)]
    seeds: Vec<RangeInclusive<u64>>,

    /// Give every batch this many rounds, in place of the job's evaluations
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rounds: Option<u32>,

    /// Override a key of every job, as in --set search.evaluations=200
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Try the jobs with these keys changed, as an algorithm of this name. Repeat it for each
    #[arg(long = "variant", value_name = "NAME:KEY=VALUE,…", value_parser = lists::variant)]
    variants: Vec<Variant>,
}

pub(crate) struct Plan {
    pub cases: Vec<Case>,
    seeds: BTreeSet<u64>,
}

/// One job under one algorithm and batch.
pub(crate) struct Case {
    pub algorithm: String,
    pub batch: u32,
    pub folder: Folder,
    pub loaded: LoadedJob,
    source: JobSource,
}

/// They are ordered as in the CSV.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Trial {
    pub case: usize,
    pub seed: u64,
}

impl Plan {
    pub(crate) fn new(arguments: &PlanArguments) -> Result<Self, CommandError> {
        let (mut cases, mut problems, mut names) = (Vec::new(), HashSet::new(), HashSet::new());
        for path in &arguments.jobs {
            let of_job = arguments.cases(path)?;
            let problem = of_job[0].problem().to_owned();
            if of_job.iter().any(|case| case.loaded.job.objectives != of_job[0].loaded.job.objectives) {
                return Err(CommandError::Usage(format!(
                    "the variants of `{problem}` have different objectives, so they cannot be compared\n  \
                     make a job of each"
                )));
            }
            if !problems.insert(problem.clone()) {
                return Err(CommandError::Usage(format!(
                    "two jobs are named `{problem}`\n  give {} another `name`",
                    path.display()
                )));
            }
            cases.extend(of_job);
        }
        if let Some(twin) =
            cases.iter().find(|case| !names.insert((case.problem(), &case.algorithm, case.batch)))
        {
            return Err(CommandError::Usage(format!(
                "`{}` would run twice with a batch of {}\n  name each strategy, variant and batch once",
                twin.algorithm, twin.batch
            )));
        }
        let seeds = arguments.seeds.iter().flat_map(|range| range.clone().take(MOST_TRIALS + 1));
        let seeds: BTreeSet<u64> = seeds.collect();
        if seeds.len() * cases.len() > MOST_TRIALS {
            return Err(CommandError::Usage(format!(
                "that is over {MOST_TRIALS} trials\n  take fewer --seeds"
            )));
        }
        let warnings: BTreeSet<&String> = cases.iter().flat_map(|case| &case.loaded.warnings).collect();
        warnings.iter().for_each(|warning| output::note(format_args!("warning: {}", warning.trim_end())));
        if cases.iter().any(|case| case.loaded.job.search.time.is_some()) {
            output::note(
                "warning: `search.time` is wall-clock time, so where a trial stops depends on the slots that it gets\n  \
                 --set search.time=default takes it out",
            );
        }
        Ok(Self { cases, seeds })
    }

    /// Seed by seed, so that a bench that is cut short has treated all algorithms alike.
    pub(crate) fn trials(&self) -> Vec<Trial> {
        self.seeds
            .iter()
            .flat_map(|&seed| (0..self.cases.len()).map(move |case| Trial { case, seed }))
            .collect()
    }
}

impl PlanArguments {
    /// There is at least one.
    fn cases(&self, path: &Path) -> Result<Vec<Case>, CommandError> {
        let own =
            Case::load(path, [&self.set[..], &[NO_OPTIONS.to_owned()]].concat())?.loaded.job.search.strategy;
        let strategies =
            if self.strategies.is_empty() { std::slice::from_ref(&own) } else { &self.strategies };
        let mut cases = Vec::new();
        for strategy in strategies.iter().map(|strategy| strategy.trim().to_lowercase()) {
            // The job's options are those of its own strategy.
            let mut changes = Vec::from_iter((strategy != own).then(|| NO_OPTIONS.to_owned()));
            changes.extend(self.set.iter().cloned().chain([format!("search.strategy={strategy}")]));
            for variant in each_or_none(&self.variants) {
                let algorithm = match variant {
                    Some(variant) if strategies.len() > 1 => format!("{strategy}+{}", variant.name),
                    Some(variant) => variant.name.clone(),
                    None => strategy.clone(),
                };
                let changes = [&changes[..], variant.map_or(&[], |variant| &variant.changes)].concat();
                for batch in each_or_none(&self.batches) {
                    cases.push(Case {
                        algorithm: algorithm.clone(),
                        ..self.case(path, changes.clone(), batch)?
                    });
                }
            }
        }
        Ok(cases)
    }

    /// Always in rounds: without them, a trial would depend on the slots that it happened to get.
    fn case(&self, path: &Path, mut changes: Vec<String>, batch: Option<&u32>) -> Result<Case, CommandError> {
        let batch = match batch {
            Some(&batch) => batch,
            None => Case::load(path, changes.clone())?.batch,
        };
        changes.push(format!("search.batch={batch}"));
        changes.extend(
            self.rounds.map(|rounds| format!("search.evaluations={}", u64::from(rounds) * u64::from(batch))),
        );
        Case::load(path, changes)
    }
}

fn each_or_none<T>(items: &[T]) -> impl Iterator<Item = Option<&T>> {
    items.iter().map(Some).chain(items.is_empty().then_some(None))
}

impl Case {
    fn load(path: &Path, changes: Vec<String>) -> Result<Self, CommandError> {
        let (source, folder) =
            (JobSource::read(path, &changes).map_err(CommandError::usage)?, Folder::beside(path));
        let loaded = spec::load(&source, &folder, &Registry).map_err(CommandError::usage)?;
        let search = &loaded.job.search;
        Ok(Self {
            algorithm: search.strategy.clone(),
            batch: search.batch.unwrap_or(1),
            folder,
            loaded,
            source,
        })
    }

    /// Of the CSV's `objective`, which with several objectives is the hypervolume.
    pub(crate) fn goal(&self) -> Goal {
        if self.loaded.job.objectives.is_empty() { self.loaded.job.goal } else { Goal::Maximize }
    }

    pub(crate) fn problem(&self) -> &str {
        &self.loaded.job.name
    }

    /// The budget is in the run's name, because a run that is extended differs from one that had it all along.
    pub(crate) fn source(&self, seed: u64) -> JobSource {
        let (problem, algorithm) = (name_part(self.problem()), name_part(&self.algorithm));
        let name =
            format!("{problem}.{algorithm}.p{}.n{}.s{seed}", self.batch, self.loaded.job.search.evaluations);
        let mut source = self.source.clone();
        source.overrides.extend([format!("name='{name}'"), format!("search.seed={seed}")]);
        source
    }
}

/// Different names give different parts.
fn name_part(name: &str) -> String {
    let is_fit = |character: &char| character.is_alphanumeric() || "-_+".contains(*character);
    let fit: String = name.trim_start_matches('-').chars().filter(is_fit).collect();
    if fit == name && name.len() <= LONGEST_PART {
        return fit;
    }
    let stem = fit[..fit.floor_char_boundary(LONGEST_PART - 9)].trim_start_matches('-');
    format!("{stem}_{}", &blake3::hash(name.as_bytes()).to_hex()[..8])
}
