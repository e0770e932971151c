//! The service that users and scripts call. With no master alive, commands call it in their own process.

use std::sync::Arc;

use orebody_proto::v1::{self, control_server::Control, steer_request::Action, submit_reply::Effect};
use orebody_shared::spec::JobSource;
use orebody_shared::suggest;
use tonic::{Request, Response, Status, Streaming};

use super::Services;
use super::auth::Authenticator;
use super::transfer::{self, Chunks};
use crate::SharedCatalog;
use crate::admission::{self, AdmissionError, Submission};
use crate::cluster::Allocator;
use crate::engine::Engine;
use crate::record::RunId;
use crate::scheduler::WorkerView;
use crate::store::Store;

type Reply<T> = Result<Response<T>, Status>;

#[derive(Clone)]
pub(crate) struct ControlService {
    pub(super) store: Store,
    pub(super) engine: Option<Arc<Engine>>,
    authenticator: Option<Arc<Authenticator>>,
    allocator: Option<Arc<Allocator>>,
    catalog: Option<SharedCatalog>,
}

enum Order {
    Submit(Box<Submission>),
    Steer(RunId, Action),
}

impl ControlService {
    pub(crate) fn live(services: &Services) -> Self {
        Self {
            store: services.store.clone(),
            engine: Some(services.engine.clone()),
            authenticator: Some(services.authenticator.clone()),
            allocator: Some(services.allocator.clone()),
            catalog: Some(services.catalog.clone()),
        }
    }

    pub(crate) fn offline(store: Store) -> Self {
        Self { store, engine: None, authenticator: None, allocator: None, catalog: None }
    }

    pub(super) async fn find(&self, name: &str) -> Result<RunId, Status> {
        let mut database = self.store.lock().await;
        if let Some(run) = database.find_run(name).await? {
            return Ok(run);
        }
        let help = suggest::help(name, database.run_names().await?.iter().map(String::as_str));
        Err(Status::not_found(format!("there is no run named `{name}`\n  {help}")))
    }

    async fn find_cheap(&self, name: &str) -> Result<RunId, Status> {
        let run = self.find(name).await?;
        self.store.lock().await.plan(run).await?.cheap.ok_or_else(|| {
            Status::failed_precondition(format!(
                "run {name} has no cheap model\n  its job has no [cheap_simulation]"
            ))
        })
    }

    async fn page(&self, run: RunId, after: u64) -> Reply<v1::EvaluationPage> {
        Ok(Response::new(self.store.lock().await.page(run, after, self.engine.is_some()).await?))
    }

    async fn logs(&self, run: RunId, id: u64) -> Reply<v1::Logs> {
        let mut database = self.store.lock().await;
        let (plan, last) = (database.plan(run).await?, database.progress(run).await?.last_id());
        if !(1..=last).contains(&id) {
            let (name, kind) =
                (plan.true_name(), if plan.is_cheap() { "cheap evaluation" } else { "evaluation" });
            return Err(Status::not_found(format!(
                "run {name} has no {kind} {id}\n  it has {last}, counted from 1"
            )));
        }
        Ok(Response::new(v1::Logs { attempts: database.logs(run, id).await? }))
    }

    async fn status(&self, run: RunId) -> Result<v1::RunStatus, Status> {
        let status = self.store.lock().await.status(run, self.engine.is_some()).await?;
        Ok(self.with_live_figures(run, status).await)
    }

    pub(super) async fn with_live_figures(&self, run: RunId, mut status: v1::RunStatus) -> v1::RunStatus {
        if let Some(engine) = &self.engine
            && let Some(live) = engine.scheduler().live_run(run)
        {
            status.served = live.served;
            status.slots = live.capacity;
            status.elapsed_seconds = live.elapsed;
            status.obstacle = engine.obstacle().or(live.obstacle);
        }
        if let (Some(obstacle), Some(allocator)) = (&mut status.obstacle, &self.allocator) {
            obstacle.extend(allocator.excuse().await.map(|excuse| format!("; {excuse}")));
        }
        status
    }

    /// In a task of its own, so that a caller who hangs up cannot leave the scheduler behind the store.
    async fn carry_out(&self, order: Order) -> Result<(RunId, Effect), Status> {
        let Self { store, engine, .. } = self.clone();
        let task = tokio::spawn(async move {
            let paused = match &engine {
                Some(engine) => Some(engine.pause().await.map_err(Status::resource_exhausted)?),
                None => None,
            };
            let mut database = store.lock().await;
            database.begin().await?;
            let ((run, effect), serve) = match order {
                Order::Submit(submission) => (admission::submit(&mut database, &submission).await?, true),
                Order::Steer(run, action) => {
                    admission::steer(&mut database, run, action).await?;
                    ((run, Effect::Resumed), action == Action::Resume)
                }
            };
            let stored = database.load_run(run).await?;
            database.commit().await?;
            paused.inspect(|paused| paused.load(stored, serve));
            Ok((run, effect))
        });
        task.await.map_err(|cause| Status::internal(cause.to_string()))?
    }
}

#[tonic::async_trait]
impl Control for ControlService {
    type BackupStream = Chunks;

    async fn find_missing_files(&self, request: Request<v1::FileIds>) -> Reply<v1::FileIds> {
        let hashes = self.store.lock().await.missing_files(&request.get_ref().hashes).await?;
        Ok(Response::new(v1::FileIds { hashes }))
    }

    async fn upload_file(&self, request: Request<Streaming<v1::Chunk>>) -> Reply<v1::FileId> {
        Ok(Response::new(transfer::receive(&self.store, request.into_inner()).await?))
    }

    async fn submit(&self, request: Request<v1::SubmitRequest>) -> Reply<v1::SubmitReply> {
        let v1::SubmitRequest {
            job_toml,
            file_name,
            default_name,
            overrides,
            files,
            new_run,
            accept_changes,
        } = request.into_inner();
        let source = JobSource { text: job_toml, file_name, default_name, overrides };
        let files = files.into_iter().map(Into::into).collect();
        let catalog =
            self.catalog.clone().ok_or_else(|| Status::failed_precondition("no master is running"))?;
        let loaded = admission::load_uploaded(&self.store, catalog, source.clone(), files).await?;
        let submission = Submission { source, loaded, new_run, accept_changes };
        let (run, effect) = self.carry_out(Order::Submit(Box::new(submission))).await?;
        Ok(Response::new(v1::SubmitReply { effect: effect.into(), status: Some(self.status(run).await?) }))
    }

    async fn steer(&self, request: Request<v1::SteerRequest>) -> Reply<v1::RunStatus> {
        let action = request.get_ref().action();
        if action == Action::Unspecified {
            return Err(Status::invalid_argument("the action must be pause, resume or cancel"));
        }
        let run = self.find(&request.get_ref().run).await?;
        self.carry_out(Order::Steer(run, action)).await?;
        Ok(Response::new(self.status(run).await?))
    }

    async fn list_runs(&self, _: Request<v1::Empty>) -> Reply<v1::RunList> {
        let ids = self.store.lock().await.run_ids().await?;
        let mut runs = Vec::new();
        for run in ids {
            runs.push(self.status(run).await?);
        }
        Ok(Response::new(v1::RunList { runs }))
    }

    async fn get_status(&self, request: Request<v1::RunName>) -> Reply<v1::RunStatus> {
        let run = self.find(&request.get_ref().run).await?;
        Ok(Response::new(self.status(run).await?))
    }

    async fn list_workers(&self, _: Request<v1::Empty>) -> Reply<v1::WorkerList> {
        let mut workers = self.engine.as_ref().map(|engine| engine.scheduler().workers()).unwrap_or_default();
        workers.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(Response::new(v1::WorkerList { workers: workers.into_iter().map(Into::into).collect() }))
    }

    async fn list_evaluations(&self, request: Request<v1::EvaluationsRequest>) -> Reply<v1::EvaluationPage> {
        self.page(self.find(&request.get_ref().run).await?, request.get_ref().after_id).await
    }

    async fn read_history(&self, request: Request<v1::HistoryRequest>) -> Reply<v1::History> {
        let run = self.find(&request.get_ref().run).await?;
        let history = self.store.lock().await.excerpt(run, request.get_ref(), self.engine.is_some()).await?;
        Ok(Response::new(history))
    }

    async fn get_job(&self, request: Request<v1::RunName>) -> Reply<v1::RunJob> {
        let run = self.find(&request.get_ref().run).await?;
        Ok(Response::new(self.store.lock().await.job(run).await?))
    }

    async fn get_logs(&self, request: Request<v1::LogsRequest>) -> Reply<v1::Logs> {
        self.logs(self.find(&request.get_ref().run).await?, request.get_ref().id).await
    }

    async fn list_cheap_evaluations(
        &self,
        request: Request<v1::EvaluationsRequest>,
    ) -> Reply<v1::EvaluationPage> {
        self.page(self.find_cheap(&request.get_ref().run).await?, request.get_ref().after_id).await
    }

    async fn get_cheap_logs(&self, request: Request<v1::LogsRequest>) -> Reply<v1::Logs> {
        self.logs(self.find_cheap(&request.get_ref().run).await?, request.get_ref().id).await
    }

    async fn list_collected(&self, request: Request<v1::RunName>) -> Reply<v1::Collected> {
        let run = self.find(&request.get_ref().run).await?;
        Ok(Response::new(self.store.lock().await.collected(run).await?))
    }

    async fn read_file(&self, request: Request<v1::ReadFileRequest>) -> Reply<v1::Chunk> {
        let v1::ReadFileRequest { hash, chunk } = request.into_inner();
        Ok(Response::new(v1::Chunk { data: transfer::read_chunk(&self.store, &hash, chunk).await? }))
    }

    async fn backup(&self, _: Request<v1::Empty>) -> Reply<Chunks> {
        Ok(Response::new(transfer::send_file(self.store.lock().await.copy().await?)))
    }

    async fn rotate_tokens(&self, request: Request<v1::RotateRequest>) -> Reply<v1::Empty> {
        let authenticator = self.authenticator.as_ref().ok_or_else(|| {
            Status::failed_precondition(
                "no master is running\n  start one, or delete master.json to get new keys at the next start",
            )
        })?;
        let v1::RotateRequest { client, worker } = request.into_inner();
        authenticator.rotate(client, worker).map_err(|error| Status::internal(error.to_string()))?;
        Ok(Response::new(v1::Empty {}))
    }
}

impl From<AdmissionError> for Status {
    fn from(error: AdmissionError) -> Self {
        let message = fit_for_header(error.to_string());
        match error {
            AdmissionError::BadJob(_) => Self::invalid_argument(message),
            AdmissionError::Changed { .. } => Self::already_exists(message),
            AdmissionError::Ended { .. } => Self::failed_precondition(message),
            AdmissionError::Store(error) => error.into(),
        }
    }
}

/// A status travels in a header, where each byte may take three, and clients refuse headers above 8 KiB.
fn fit_for_header(message: String) -> String {
    const LONGEST: usize = 2400;
    if message.len() <= LONGEST {
        return message;
    }
    let (head, tail) =
        (message.floor_char_boundary(LONGEST / 2), message.ceil_char_boundary(message.len() - LONGEST / 2));
    format!("{} … {}", &message[..head], &message[tail..])
}

impl From<WorkerView> for v1::WorkerStatus {
    fn from(view: WorkerView) -> Self {
        let WorkerView { name, connected, slots, busy, tags, ok, failed, seconds_left, fault } = view;
        let state = match (connected, &fault) {
            (false, _) => "unreachable",
            (true, Some(_)) => "set-aside",
            (true, None) => "connected",
        };
        Self { name, state: state.to_owned(), slots, busy, tags, ok, failed, seconds_left, reason: fault }
    }
}
