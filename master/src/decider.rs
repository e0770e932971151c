//! Runs strategies, away from the async threads, so that a slow fit delays nothing else.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use orebody_search::{Answer, Precheck, Proposal, Search, Setup, Trial};

use crate::findings::{CheapAssessment, Findings};
use crate::locked;
use crate::record::{EvaluationId, Plan, RunId, StopReason};
use crate::scheduler::{CheapDecided, Decided, DecisionRequest, Evaluated, Proposed};
use crate::store::{History, Store, StoreError};

#[derive(Clone)]
pub struct Decider {
    store: Store,
    /// With the epoch that each was restored in.
    searches: Arc<Mutex<HashMap<RunId, (u64, Search)>>>,
}

pub enum Start {
    Ready(Box<Search>),
    /// With the cheap model's trials.
    From(History, Option<Vec<Trial>>),
}

impl Decider {
    pub fn new(store: Store) -> Self {
        Self { store, searches: Arc::default() }
    }

    pub fn forget(&self, run: RunId) {
        locked(&self.searches).remove(&run);
    }

    pub async fn decide(self, request: DecisionRequest) -> Decided {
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
        Ok(Start::From(database.history(plan.run, true).await?, cheap))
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

pub fn compute(start: Start, request: DecisionRequest) -> Result<(Search, Decided), String> {
    let DecisionRequest { plan, epoch, told, cheap, wanted, slots, .. } = request;
    let began = Instant::now();
    let mut search = match start {
        Start::Ready(search) => *search,
        Start::From(history, cheap) => restore(&plan, history, cheap)?,
    };
    let by_index = |told: Vec<(EvaluationId, Evaluated)>| {
        told.into_iter().map(|(id, it)| (id as usize - 1, it.observation)).collect()
    };
    if let Some(news) = cheap {
        search.tell_cheap(by_index(news.told), news.cost);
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
        Answer::Done(orebody_search::StopReason::Exhausted) => Proposed::Done(StopReason::Exhausted),
        Answer::Done(orebody_search::StopReason::Converged) => Proposed::Done(StopReason::Converged),
        Answer::Done(orebody_search::StopReason::NoAdmissiblePoint) => {
            Proposed::Done(StopReason::NoAdmissiblePoint)
        }
    };
    let findings = decision.findings.map(|found| Box::new(Findings::new(&found, &plan)));
    let seconds = began.elapsed().as_secs_f64();
    Ok((search, Decided { run: plan.run, epoch, proposed, state: decision.state, findings, cheap, seconds }))
}

fn restore(plan: &Arc<Plan>, history: History, cheap: Option<Vec<Trial>>) -> Result<Search, String> {
    debug_assert_eq!(history.trials.len(), history.outputs.len());
    let precheck = plan.scorer.has_precheck().then(|| {
        let plan = plan.clone();
        Arc::new(move |point: &_| plan.scorer.precheck(point)) as Precheck
    });
    let settings = &plan.job.search;
    let setup = Setup {
        strategy: settings.strategy.clone(),
        options: settings.options.clone(),
        space: plan.space.clone(),
        budget: settings.evaluations,
        batch: settings.batch,
        seed: plan.seed,
        constraints: plan.job.constraints.len(),
        precheck,
        noisy: settings.noisy,
    };
    let (search, notice) =
        Search::restore_with_cheap(setup, history.trials, cheap, history.decisions, history.state.as_deref())
            .map_err(|error| format!("the strategy cannot be set up: {error}"))?;
    if let Some(notice) = notice {
        tracing::warn!("run {}: {notice}", plan.name);
    }
    Ok(search)
}
