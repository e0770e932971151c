//! Stands in for the store, and objects to any write that would lose or repeat a result.

use std::collections::BTreeMap;
use std::sync::Arc;

use orebody_search::driver::{Observation, Told, Trial};
use orebody_shared::outcome::{Failure, OutputVector, Score};
use orebody_shared::space::Point;

use crate::findings::CheapAssessment;
use crate::record::{AttemptId, AttemptOutcome, EvaluationId, Plan, Progress};
use crate::scheduler::{
    DecisionRequest, Evaluated, NewPoint, StoredAttempt, StoredEvaluation, StoredRun, Time, Write,
};
use crate::store::History;

pub(super) struct Ledger {
    pub plan: Arc<Plan>,
    pub progress: Progress,
    pub entries: BTreeMap<EvaluationId, Entry>,
    pub assessment: Option<CheapAssessment>,
    state: Option<Vec<u8>>,
}

pub(super) struct Entry {
    pub point: Point,
    unit: Vec<f64>,
    pub round: u64,
    proposed_in: u64,
    pub verdict: Option<Result<Score, Failure>>,
    outputs: Option<OutputVector>,
    told_in: Option<u64>,
    /// `age` holds the time of the start.
    pub attempts: BTreeMap<u32, StoredAttempt>,
}

impl Entry {
    fn observation(&self) -> Option<Observation> {
        Some(self.verdict.clone()?.map_or(Observation::Failed, Observation::Scored))
    }
}

impl Write {
    pub(super) fn run(&self) -> u64 {
        match self {
            Self::Progress(run, _)
            | Self::Findings(run, _)
            | Self::Assessment(run, _)
            | Self::Decision { run, .. } => *run,
            Self::AttemptStarted(attempt, _)
            | Self::AttemptReported { attempt, .. }
            | Self::AttemptAbandoned { attempt, .. }
            | Self::DoubtSettled(attempt, _)
            | Self::EvaluationEnded { attempt, .. } => attempt.run,
        }
    }
}

impl Ledger {
    pub(super) fn new(plan: Plan) -> Self {
        let (plan, entries) = (Arc::new(plan), BTreeMap::new());
        Self { plan, progress: Progress::default(), entries, assessment: None, state: None }
    }

    fn entry(&mut self, id: EvaluationId) -> &mut Entry {
        self.entries.get_mut(&id).expect("a point is stored before anything is said of it")
    }

    pub(super) fn attempt(&mut self, id: AttemptId) -> &mut StoredAttempt {
        self.entry(id.evaluation).attempts.get_mut(&id.number).expect("an attempt is stored when it starts")
    }

    pub(super) fn apply(&mut self, write: Write, now: Time) {
        match write {
            Write::Progress(_, progress) => self.progress = progress,
            Write::Decision { number, told, points, state, .. } => {
                self.state = Some(state);
                assert_eq!(number, self.progress.decisions, "decisions are numbered without gaps");
                for id in told {
                    assert!(self.entry(id).verdict.is_some(), "only stored results are told");
                    assert_eq!(self.entry(id).told_in.replace(number), None, "a result is told once");
                }
                for new in points {
                    assert_eq!(new.id, self.entries.len() as u64 + 1);
                    let (NewPoint { id, round, unit, point }, attempts) = (new, BTreeMap::new());
                    self.entries.insert(
                        id,
                        Entry {
                            point,
                            unit,
                            round,
                            proposed_in: number,
                            verdict: None,
                            outputs: None,
                            told_in: None,
                            attempts,
                        },
                    );
                }
            }
            Write::AttemptStarted(id, worker) => {
                let (number, outcome) = (id.number, AttemptOutcome::Running);
                let entry = self.entry(id.evaluation);
                assert!(entry.verdict.is_none(), "a finished evaluation is never started");
                let before = entry
                    .attempts
                    .insert(number, StoredAttempt { number, worker, outcome, failure: None, age: now });
                assert!(before.is_none_or(|before| !before.outcome.has_result()), "a result is taken once");
            }
            Write::AttemptReported { attempt, outcome, failure, .. } => {
                let stored = self.attempt(attempt);
                if stored.outcome.has_result() {
                    assert_eq!(outcome, AttemptOutcome::Duplicate, "a result is taken once");
                } else {
                    (stored.outcome, stored.failure) = (outcome, failure);
                }
            }
            Write::AttemptAbandoned { attempt, outcome, .. } => {
                assert_eq!(
                    std::mem::replace(&mut self.attempt(attempt).outcome, outcome),
                    AttemptOutcome::Running
                );
            }
            Write::DoubtSettled(attempt, outcome) => {
                assert_eq!(
                    std::mem::replace(&mut self.attempt(attempt).outcome, outcome),
                    AttemptOutcome::Doubted
                );
            }
            Write::EvaluationEnded { attempt, outputs, verdict, .. } => {
                self.entry(attempt.evaluation).outputs = outputs.filter(|_| verdict.is_ok());
                assert_eq!(
                    self.entry(attempt.evaluation).verdict.replace(verdict),
                    None,
                    "a result is stored once"
                );
            }
            Write::Assessment(_, assessment) => self.assessment = Some(assessment),
            Write::Findings(..) => {}
        }
    }

    pub(super) fn check_totals(&self) {
        let count = |ok| {
            self.entries.values().filter(|it| it.verdict.as_ref().is_some_and(|it| it.is_ok() == ok)).count()
        };
        let Progress { charged, ok, failed, .. } = self.progress;
        assert_eq!(
            [charged, ok, failed],
            [self.entries.len(), count(true), count(false)].map(|count| count as u64)
        );
    }

    pub(super) fn load(&self, now: Time) -> StoredRun {
        let untold = || self.entries.iter().filter(|(_, entry)| entry.told_in.is_none());
        let aged = |attempt: &StoredAttempt| StoredAttempt { age: now - attempt.age, ..attempt.clone() };
        let open =
            untold().filter(|(_, entry)| entry.verdict.is_none()).map(|(&id, entry)| StoredEvaluation {
                id,
                point: entry.point.clone(),
                attempts: entry.attempts.values().map(aged).collect(),
            });
        let attempts = self.entries.values().flat_map(|entry| entry.attempts.values());
        StoredRun {
            plan: self.plan.clone(),
            progress: self.progress.clone(),
            open: open.collect(),
            untold: untold()
                .filter_map(|(&id, entry)| {
                    Some((
                        id,
                        Evaluated { observation: entry.observation()?, outputs: entry.outputs.clone() },
                    ))
                })
                .collect(),
            durations: Vec::new(),
            front: Default::default(),
            proven_workers: attempts
                .filter(|it| it.outcome == AttemptOutcome::Ok)
                .map(|it| it.worker.id.clone())
                .collect(),
            incumbent: Default::default(),
            cheap: Vec::new(),
        }
    }

    pub(super) fn history(&self) -> History {
        let trial = |entry: &Entry| Trial {
            unit: entry.unit.clone(),
            proposed_in: Some(entry.proposed_in),
            told: entry
                .told_in
                .zip(entry.observation())
                .map(|(decision, observation)| Told { decision, observation }),
        };
        let trials = self.entries.values().map(trial).collect();
        let outputs = self.entries.values().map(|entry| entry.told_in.and(entry.outputs.clone())).collect();
        History { trials, outputs, decisions: self.progress.decisions, state: self.state.clone() }
    }

    /// A strategy whose points change with any change in what it was told, or when.
    pub(super) fn propose(&self, request: &DecisionRequest) -> Vec<Vec<f64>> {
        let mut knowledge = blake3::Hasher::new();
        let told_before =
            self.entries.iter().filter_map(|(&id, entry)| Some((id, entry.told_in?, entry.observation()?)));
        let told_now = request.told.iter().map(|(id, evaluated)| {
            assert_eq!(evaluated.outputs, self.entries[id].outputs, "a score is told with its outputs");
            (*id, self.progress.decisions, evaluated.observation.clone())
        });
        for (id, decision, observation) in told_before.chain(told_now) {
            let loss = if let Observation::Scored(score) = observation { score.loss.to_bits() } else { 0 };
            knowledge.update([id, decision, loss].map(u64::to_le_bytes).as_flattened());
        }
        let mut numbers =
            knowledge.update(&[self.progress.decisions as u8, request.slots as u8]).finalize_xof();
        let mut place = || {
            let mut bytes = [0; 4];
            numbers.fill(&mut bytes);
            vec![f64::from(u32::from_le_bytes(bytes)) / f64::from(u32::MAX)]
        };
        (0..request.wanted).map(|_| place()).collect()
    }

    pub(super) fn points(&self) -> Vec<(u64, Point, Option<Observation>)> {
        self.entries.values().map(|entry| (entry.round, entry.point.clone(), entry.observation())).collect()
    }
}
