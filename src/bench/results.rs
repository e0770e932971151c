//! The CSV. It holds whole trials only, and is always written anew from what the database has.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use orebody_master::{Objectives, Overview};
use orebody_proto::v1::Evaluation;
use orebody_shared::spec::{Goal, oriented};
use serde_json::{Value, json};

use super::fronts::{self, FrontHistory};
use super::plan::{Case, Plan, Trial};
use super::timeline::{Moment, VirtualClock};
use crate::display::csv::cell;
use crate::display::json;
use crate::error::CommandError;

const HEADER: &str = "algorithm,problem,trial,seconds,objective,evaluations,batch";
const SAVING_INTERVAL: Duration = Duration::from_secs(5);

pub(crate) struct ResultsFile<'a> {
    path: PathBuf,
    plan: &'a Plan,
    evaluation_time: Option<f64>,
    trials: BTreeMap<Trial, (Value, Course)>,
    saved: Instant,
}

enum Course {
    Improvements(Vec<Moment>),
    Front(FrontHistory),
}

impl<'a> ResultsFile<'a> {
    /// A path that cannot be written ends here, and not after the simulations.
    pub(crate) fn new(
        path: &Path,
        plan: &'a Plan,
        evaluation_time: Option<Duration>,
    ) -> Result<Self, CommandError> {
        let refuse = |why: String| CommandError::Usage(format!("{why}\n  choose another --output"));
        let mut start = Vec::new();
        if path.is_file() {
            let _ = File::open(path).and_then(|file| file.take(HEADER.len() as u64).read_to_end(&mut start));
        }
        if path.is_dir() || !(start.is_empty() || start == HEADER.as_bytes()) {
            return Err(refuse(format!("{} exists, and is not a CSV as bench writes it", path.display())));
        }
        let results = Self {
            path: path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            plan,
            evaluation_time: evaluation_time.map(|evaluation_time| evaluation_time.as_secs_f64()),
            trials: BTreeMap::new(),
            saved: Instant::now(),
        };
        if !results.is_stream() {
            results
                .draft()
                .map_err(|cause| refuse(format!("cannot write {}: {}", path.display(), cause.kind())))?;
        }
        Ok(results)
    }

    pub(crate) fn trials(&self) -> usize {
        self.trials.len()
    }

    pub(crate) fn json(&self) -> Vec<&Value> {
        self.trials.values().map(|trial| &trial.0).collect()
    }

    /// For each problem with several objectives: the value of each, up to which hypervolumes are taken.
    pub(crate) fn references(&self) -> Value {
        let named = |(problem, (case, reference)): (&str, (&Case, Vec<f64>))| {
            let objectives = &case.loaded.job.objectives;
            let names = objectives.iter().map(|it| it.name.clone());
            (problem.to_owned(), Value::from_iter(names.zip(oriented(objectives, &reference))))
        };
        self.reference_losses().into_iter().map(named).collect()
    }

    fn reference_losses(&self) -> BTreeMap<&str, (&Case, Vec<f64>)> {
        let mut problems: BTreeMap<&str, (&Case, Vec<&FrontHistory>)> = BTreeMap::new();
        for (trial, (_, course)) in &self.trials {
            if let (case, Course::Front(history)) = (&self.plan.cases[trial.case], course) {
                problems.entry(case.problem()).or_insert((case, Vec::new())).1.push(history);
            }
        }
        let problems = problems.into_iter();
        problems
            .map(|(name, (case, trials))| {
                (name, (case, fronts::reference(&case.loaded.job.objectives, trials.into_iter())))
            })
            .collect()
    }

    pub(crate) fn add(
        &mut self,
        trial: Trial,
        overview: &Overview,
        evaluations: &[Evaluation],
    ) -> Result<(), CommandError> {
        let case = &self.plan.cases[trial.case];
        let described = json!({
            "algorithm": case.algorithm,
            "problem": case.problem(),
            "trial": trial.seed,
            "batch": case.batch,
            "status": json::status(overview),
        });
        let (clock, status) =
            (VirtualClock { batch: case.batch, evaluation_time: self.evaluation_time }, &overview.status);
        let course = match Objectives::of(&case.loaded.job) {
            Some(objectives) => {
                Course::Front(FrontHistory::new(clock.feasible_results(status, evaluations), &objectives))
            }
            None => Course::Improvements(clock.moments(status, evaluations, case.goal())),
        };
        self.trials.insert(trial, (described, course));
        if self.is_stream() || self.saved.elapsed() < SAVING_INTERVAL { Ok(()) } else { self.save() }
    }

    pub(crate) fn save(&mut self) -> Result<(), CommandError> {
        let write = || match self.trials.is_empty() {
            true => Ok(()),
            false if self.is_stream() => self.write(File::create(&self.path)?),
            false => {
                let mut draft = self.draft()?;
                self.write(&mut draft)?;
                draft.as_file().sync_all()?;
                draft.persist(&self.path).map(drop).map_err(|error| error.error)
            }
        };
        write().map_err(|cause| {
            CommandError::Failed(format!(
                "cannot write {}: {cause}\n  no result is lost: the same command writes it again",
                self.path.display()
            ))
        })?;
        self.saved = Instant::now();
        Ok(())
    }

    /// A pipe or a device, which can be neither replaced nor written twice.
    fn is_stream(&self) -> bool {
        self.path.exists() && !self.path.is_file()
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let folder =
            self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)
    }

    fn write(&self, file: impl Write) -> io::Result<()> {
        let has_goals = self.plan.cases.iter().any(|case| case.goal() == Goal::Maximize);
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(HEADER.split(',').chain(has_goals.then_some("goal")))?;
        let references = self.reference_losses();
        for (trial, (_, course)) in &self.trials {
            let case = &self.plan.cases[trial.case];
            let moments = match course {
                Course::Improvements(moments) => moments,
                Course::Front(history) => &history.hypervolumes(&references[case.problem()].1),
            };
            for &Moment { seconds, evaluations, objective } in moments {
                let seconds = (seconds * 1e6).round() / 1e6;
                let row = [json!(case.algorithm), json!(case.problem()), json!(trial.seed), json!(seconds)];
                let row = row.into_iter().chain([json!(objective), json!(evaluations), json!(case.batch)]);
                let row = row.chain(has_goals.then(|| json!(case.goal())));
                writer.write_record(row.map(|value| cell(&value)))?;
            }
        }
        writer.flush()
    }
}
