//! Runs strategies, away from the async threads, so that a slow fit delays nothing else.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use orebody_search::driver::{self, Answer, Config, Driver, Proposal, Trial, models_outputs};
use orebody_shared::catalog::Structure;
use orebody_shared::scoring::{Formulas, Scorer};
use orebody_shared::spec::Program;

use crate::findings::{CheapAssessment, Findings};
use crate::record::{EvaluationId, Plan, RunId, StopReason};
use crate::scheduler::{CheapDecided, Decided, DecisionRequest, Evaluated, Proposed};
use crate::store::{History, Store, StoreError};
use crate::{SharedCatalog, locked};

#[derive(Clone)]
pub(crate) struct Decider {
    store: Store,
    catalog: SharedCatalog,
    /// With the epoch that each was restored in.
    searches: Arc<Mutex<HashMap<RunId, (u64, Driver)>>>,
}

pub(crate) enum Start {
    Ready(Box<Driver>),
    /// With the cheap model's trials, and what a built-in simulation tells the search.
    From(History, Option<Vec<Trial>>, Structure),
}

impl Decider {
    pub(crate) fn new(store: Store, catalog: SharedCatalog) -> Self {
        Self { store, catalog, searches: Arc::default() }
    }

    pub(crate) fn forget(&self, run: RunId) {
        locked(&self.searches).remove(&run);
    }

    pub(crate) async fn decide(self, request: DecisionRequest) -> Decided {
        let (run, epoch) = (request.plan.run, request.epoch);
        self.try_to_decide(request).await.unwrap_or_else(|error| Decided {
            run,
            epoch,
            proposed: Proposed::Broken(format!("{error}\n  no result is lost, and the run can be resumed")),
            state: Vec::new(),
            findings: None,
            cheap: CheapDecided::default(),
            seconds: 0.0,
        })
    }

    async fn read(&self, plan: &Plan) -> Result<Start, StoreError> {
        let mut database = self.store.lock().await;
        let cheap = match plan.cheap {
            Some(cheap) => Some(database.history(cheap, false).await?.trials),
            None => None,
        };
        let structure = match &plan.job.simulation.program {
            Program::Builtin { name, options } => self.catalog.builtin_structure(name, options),
            _ => Structure::default(),
        };
        let needs_outputs = models_outputs(&plan.job.search.strategy) || !plan.job.objectives.is_empty();
        let history = database.history(plan.run, needs_outputs).await?;
        Ok(Start::From(history, cheap, structure))
    }

    async fn try_to_decide(self, request: DecisionRequest) -> Result<Decided, String> {
        let run = request.plan.run;
        let in_memory = locked(&self.searches).remove(&run).filter(|&(epoch, _)| epoch == request.epoch);
        let start = match in_memory {
            Some((_, search)) => Start::Ready(Box::new(search)),
            None => self.read(&request.plan).await.map_err(|error| error.to_string())?,
        };
        let span = tracing::Span::current();
        let (search, decided) =
            tokio::task::spawn_blocking(move || span.in_scope(|| compute(start, request)))
                .await
                .map_err(|cause| format!("the strategy broke down: {cause}"))??;
        locked(&self.searches).insert(run, (decided.epoch, search));
        Ok(decided)
    }
}

pub(crate) fn compute(start: Start, request: DecisionRequest) -> Result<(Driver, Decided), String> {
    let DecisionRequest { plan, epoch, told, cheap, wanted, slots, .. } = request;
    let began = Instant::now();
    let mut search = match start {
        Start::Ready(search) => *search,
        Start::From(history, cheap, structure) => restore(&plan, history, cheap, structure)?,
    };
    let by_index = |told: Vec<(EvaluationId, Evaluated)>| {
        told.into_iter().map(|(id, it)| (id as usize - 1, it.observation)).collect()
    };
    if let Some(news) = cheap {
        search.tell_cheap(by_index(news.told), news.cost);
    }
    for (id, evaluated) in &told {
        evaluated.outputs.iter().for_each(|outputs| search.tell_outputs(*id as usize - 1, outputs.clone()));
    }
    let decision = search.decide(by_index(told), wanted, slots);
    let units = |points: Vec<Proposal>| points.into_iter().map(|point| point.unit).collect();
    let cheap = CheapDecided {
        units: units(decision.cheap),
        assessment: decision.guidance.map(CheapAssessment::from),
    };
    let proposed = match decision.answer {
        Answer::Points(points) => Proposed::Points(units(points)),
        Answer::Wait => Proposed::Wait,
        Answer::Done(driver::StopReason::Exhausted) => Proposed::Done(StopReason::Exhausted),
        Answer::Done(driver::StopReason::Converged) => Proposed::Done(StopReason::Converged),
        Answer::Done(driver::StopReason::NoAdmissiblePoint) => Proposed::Done(StopReason::NoAdmissiblePoint),
    };
    let findings = decision.findings.map(|found| Box::new(Findings::new(&found, &plan)));
    let seconds = began.elapsed().as_secs_f64();
    Ok((search, Decided { run: plan.run, epoch, proposed, state: decision.state, findings, cheap, seconds }))
}

fn restore(
    plan: &Plan,
    history: History,
    cheap: Option<Vec<Trial>>,
    structure: Structure,
) -> Result<Driver, String> {
    let unusable = |error: &dyn std::fmt::Display| format!("the strategy cannot be set up: {error}");
    let mut formulas = Formulas::of(&plan.job);
    formulas.structure = structure;
    let scorer = Arc::new(Scorer::of(&plan.job.variables, &formulas).map_err(|error| unusable(&error))?);
    let (settings, mut config) = (&plan.job.search, Config::new(plan.space.clone()).with_scorer(scorer));
    (config.strategy, config.options) = (settings.strategy.clone(), settings.options.clone());
    (config.budget, config.batch, config.seed) = (settings.evaluations, settings.batch, plan.seed);
    (config.constraints, config.noisy) = (plan.job.constraints.len(), settings.noisy);
    let (mut search, notice) =
        Driver::restore(config, history.trials, cheap, history.decisions, history.state.as_deref())
            .map_err(|error| unusable(&error))?;
    for (trial, outputs) in history.outputs.into_iter().enumerate() {
        outputs.into_iter().for_each(|outputs| search.tell_outputs(trial, outputs));
    }
    if let Some(notice) = notice {
        tracing::warn!("run {}: {notice}", plan.name);
    }
    Ok(search)
}
