//! Carries out the planner's steps. It writes first and acts second.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use orebody_shared::access::{AccessSource, WORKER_FILE};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::planner::{Action, Outcome, Planner, Record, Step, Workload};
use super::script::{self, Paths};
use super::settings::Settings;
use super::{ClusterError, now, storage, view};
use crate::engine::Engine;
use crate::store::{Store, StoreError};

/// How often the workload is looked at. The planner decides how often the batch system is.
const TICK: Duration = Duration::from_millis(500);
/// For the last commands of a master that is stopping.
const PARTING_TIME: Duration = Duration::from_secs(15);

pub(crate) struct Allocator {
    store: Store,
    pub(super) paths: Paths,
    /// `None` when no master is alive.
    engine: Option<Arc<Engine>>,
    state: Mutex<State>,
    /// Held from a step to its outcome. Users' questions need only `state`, so a slow sbatch never delays them.
    acting: Mutex<()>,
}

struct State {
    planner: Planner,
    stored: Vec<Record>,
}

/// An allocator at work in a master.
pub(crate) struct Running {
    task: JoinHandle<()>,
    stop: CancellationToken,
}

impl Running {
    pub(crate) fn has_broken_down(&self) -> bool {
        self.task.is_finished()
    }

    /// Queued jobs are cancelled if the work is done. Otherwise they stay for the next master.
    pub(crate) async fn stop(mut self) {
        self.stop.cancel();
        if tokio::time::timeout(PARTING_TIME, &mut self.task).await.is_err() {
            tracing::warn!(
                "the batch system is slow to answer, so jobs may stay queued: see `orebody cluster list`"
            );
            self.task.abort();
        }
    }
}

impl Allocator {
    pub(crate) async fn load(
        store: Store,
        dir: &Path,
        engine: Option<Arc<Engine>>,
    ) -> Result<Arc<Self>, StoreError> {
        let stored = storage::load(&mut *store.lock().await).await?;
        let state = Mutex::new(State { planner: Planner::restore(stored.clone()), stored });
        Ok(Arc::new(Self {
            store,
            paths: Paths::of_this_process(dir),
            engine,
            state,
            acting: Mutex::default(),
        }))
    }

    /// A master that `awaits_run` has yet to be told its work, and must not conclude that there is none.
    pub(crate) fn start(self: Arc<Self>, mut awaits_run: bool) -> Running {
        let stop = CancellationToken::new();
        let stopped = stop.clone();
        let task = tokio::spawn(async move {
            while stopped.run_until_cancelled(tokio::time::sleep(TICK)).await.is_some() {
                awaits_run = awaits_run && self.workload().runs.is_empty();
                let next = |planner: &mut Planner| planner.next_step(&self.workload(), now(), new_name);
                while !awaits_run && !stopped.is_cancelled() && self.take_step(next).await {}
            }
            let workload = (!awaits_run).then(|| self.workload());
            self.cancel_unwanted(workload.as_ref()).await;
        });
        Running { task, stop }
    }

    /// A warning, if the master listens on loopback. That suits only a batch system on this one machine.
    pub(super) fn out_of_reach(&self, settings: &Settings) -> Option<String> {
        // With no master, the file tells where the last one listened. A copy may name a tunnel.
        if self.engine.is_none() || settings.access_file.is_some() {
            return None;
        }
        let access = AccessSource { path: self.paths.dir.join(WORKER_FILE), address: None }.read().ok()?;
        let address: SocketAddr = access.address.parse().ok()?;
        address.ip().is_loopback().then(|| {
            format!("other machines cannot reach the master at {address}\n  start it with --listen 0.0.0.0")
        })
    }

    /// One line on why the clusters have sent no workers, for a run that is held up.
    pub(crate) async fn excuse(&self) -> Option<String> {
        let (planner, workload) = (self.planner().await, self.workload());
        let clusters = planner.clusters.iter().filter(|cluster| !cluster.removed);
        view::excuse(&clusters.map(|cluster| view::cluster(cluster, &workload, self)).collect::<Vec<_>>())
    }

    pub(super) fn workload(&self) -> Workload {
        self.engine.as_ref().map_or_else(Workload::default, |engine| {
            let scheduler = engine.scheduler();
            Workload { runs: scheduler.demand(), workers: scheduler.workers() }
        })
    }

    pub(super) async fn planner(&self) -> Planner {
        self.state.lock().await.planner.clone()
    }

    /// The change is made only if it can be stored.
    pub(super) async fn change<T>(
        &self,
        change: impl FnOnce(&mut Planner) -> Result<T, ClusterError>,
    ) -> Result<T, ClusterError> {
        let State { planner, stored } = &mut *self.state.lock().await;
        let mut changed = planner.clone();
        let answer = change(&mut changed)?;
        self.save(&changed, stored).await?;
        *planner = changed;
        Ok(answer)
    }

    pub(super) async fn cancel_unwanted(&self, workload: Option<&Workload>) {
        while self.take_step(|planner| planner.next_cancellation(workload, now())).await {}
    }

    /// Answers whether there was a step to take.
    async fn take_step(&self, next: impl FnOnce(&mut Planner) -> Option<Step>) -> bool {
        let _acting = self.acting.lock().await;
        let (step, saved) = {
            let State { planner, stored } = &mut *self.state.lock().await;
            (next(planner), self.save(planner, stored).await)
        };
        let Some(step) = step else { return false };
        let outcome = self.perform(&step, saved).await;

        let State { planner, stored } = &mut *self.state.lock().await;
        let problems = |planner: &mut Planner| planner.find(&step.cluster).map(|it| view::troubles(it, self));
        let known = problems(planner).unwrap_or_default();
        planner.report(&step.cluster, outcome, now());
        for problem in problems(planner).into_iter().flatten().filter(|problem| !known.contains(problem)) {
            tracing::warn!("cluster {}: {}", step.cluster, problem.explain(&self.paths));
        }
        // If this fails, the next step tries again.
        let _ = self.save(planner, stored).await;
        true
    }

    async fn perform(&self, step: &Step, saved: Result<(), StoreError>) -> Outcome {
        let Step { cluster, settings, action } = step;
        let system = settings.system;
        match action {
            Action::Poll(query) => {
                Outcome::Polled(system.dialect().poll(query).await.map_err(|it| it.to_string()))
            }
            Action::Cancel { jobs } => {
                tracing::info!("cluster {cluster}: cancelling job {}", jobs.join(", "));
                Outcome::Cancelled(system.cancel(jobs).await.map_err(|it| it.to_string()))
            }
            Action::Submit { allocation } => {
                let submit = async {
                    saved?;
                    let script = script::write(settings, &self.paths, allocation);
                    let command = script::submit_command(settings, &self.paths, allocation);
                    let job = system.submit(&command, &script, &self.paths.jobs()).await?;
                    tracing::info!("cluster {cluster}: submitted job {job}");
                    Ok(job)
                };
                let job = submit.await.map_err(|error: ClusterError| error.to_string());
                Outcome::Submitted { allocation: allocation.clone(), job }
            }
        }
    }

    async fn save(&self, planner: &Planner, stored: &mut Vec<Record>) -> Result<(), StoreError> {
        if !planner.records().eq(stored.iter()) {
            let current: Vec<Record> = planner.records().cloned().collect();
            storage::save(&mut *self.store.lock().await, stored, &current).await?;
            *stored = current;
        }
        Ok(())
    }
}

/// Random, so that masters who share an account never take each other's jobs for their own.
fn new_name() -> String {
    format!("orebody-{:010x}", rand::random::<u64>() >> 24)
}
