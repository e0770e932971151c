//! Starting and stopping a master.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use orebody_proto::Boxed;
use orebody_shared::access::{AccessSource, CLIENT_FILE};
use orebody_shared::catalog::Catalog;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::SharedCatalog;
use crate::cluster::{self, Allocator};
use crate::credentials::{Credentials, CredentialsError};
use crate::engine::Engine;
use crate::locks::{self, LockError, Ownership};
use crate::metrics::{self, MetricsError};
use crate::service::{self, Authenticator, ControlService, Listen, ListenError, Services};
use crate::store::{Store, StoreError};

pub const DEFAULT_HEARTBEAT_LIMIT: Duration = Duration::from_secs(60);

pub struct Config {
    pub dir: PathBuf,
    pub listen: Listen,
    /// HOST or HOST:PORT for the access files, if others reach this machine by another name.
    pub advertise: Option<String>,
    pub heartbeat_limit: Duration,
    /// The incarnation of the worker that lives in this process. A master that has one carries on
    /// only the runs that are submitted to it or resumed through it.
    pub embedded_worker: Option<u64>,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot create the directory {}: {cause}\n  choose another --dir", dir.display())]
    Directory { dir: PathBuf, cause: io::Error },
    #[error(transparent)]
    Lock(#[from] LockError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Credentials(#[from] CredentialsError),
    #[error(transparent)]
    Listen(#[from] ListenError),
}

pub struct Master {
    address: String,
    store: Store,
    stop: CancellationToken,
    engine: JoinHandle<()>,
    server: JoinHandle<()>,
    allocator: cluster::Running,
    control: ControlService,
    _ownership: Ownership,
}

impl Master {
    /// Jobs may name what the catalog has.
    pub async fn start_with(
        config: Config,
        catalog: impl Catalog + Send + Sync + 'static,
    ) -> Result<Self, StartError> {
        Self::starting(config, Arc::new(catalog)).await
    }

    fn starting(config: Config, catalog: SharedCatalog) -> Boxed<'static, Result<Self, StartError>> {
        Box::pin(Self::open_and_serve(config, catalog))
    }

    async fn open_and_serve(config: Config, catalog: SharedCatalog) -> Result<Self, StartError> {
        let dir = &config.dir;
        create_directory(dir).map_err(|cause| StartError::Directory { dir: dir.clone(), cause })?;
        refuse_master_elsewhere(dir).await?;
        let ownership = Ownership::take(dir).await?;
        let store = Store::open(dir).await?;
        let started = Self::serve(config, catalog, store.clone(), ownership).await;
        match started {
            Ok(master) => Ok(master),
            Err((error, _ownership)) => {
                store.close().await;
                Err(error)
            }
        }
    }

    /// On failure the directory stays owned, so that the caller can close the store first.
    async fn serve(
        config: Config,
        catalog: SharedCatalog,
        store: Store,
        ownership: Ownership,
    ) -> Result<Self, (StartError, Ownership)> {
        let (engine, inbox) = Engine::new(store.clone(), catalog.clone(), config.heartbeat_limit);
        let prepare = async {
            load_runs(&store, &engine, config.embedded_worker.is_none()).await?;
            let allocator = Allocator::load(store.clone(), &config.dir, Some(engine.clone())).await?;
            let mut credentials = Credentials::read_or_make(&config.dir)?;
            let tls = service::tls_acceptor(&credentials).ok_or_else(|| Credentials::damaged(&config.dir))?;
            let bound = config.listen.bind(credentials.port).await?;
            let address = bound.address(config.advertise.as_deref());
            credentials.port = Some(bound.port());
            credentials.save(&config.dir, &address)?;
            Ok((
                bound,
                tls,
                Authenticator::new(credentials, config.dir.clone(), address.clone()),
                address,
                allocator,
            ))
        };
        let (bound, tls, authenticator, address, allocator) = match prepare.await {
            Ok(prepared) => prepared,
            Err(error) => return Err((error, ownership)),
        };
        let stop = CancellationToken::new();
        let services = Services {
            catalog,
            store: store.clone(),
            engine: engine.clone(),
            allocator: allocator.clone(),
            authenticator: Arc::new(authenticator),
            heartbeat_limit: config.heartbeat_limit,
            embedded_worker: config.embedded_worker,
            stop: stop.clone(),
        };
        let control = ControlService::live(&services);
        let server = tokio::spawn(services.serve(bound, tls));
        let engine = tokio::spawn(engine.run(inbox, stop.clone()));
        let allocator = allocator.start(config.embedded_worker.is_some());
        Ok(Self { address, store, stop, engine, server, allocator, control, _ownership: ownership })
    }

    /// HOST:PORT, as the access files have it.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Serves Prometheus metrics at a HOST:PORT until the master stops.
    pub async fn offer_metrics(&self, address: &str) -> Result<SocketAddr, MetricsError> {
        metrics::offer(address, self.control.clone(), self.stop.clone()).await
    }

    /// Whether a bug has ended one of its parts, or its database is gone, after which it must be stopped.
    pub fn has_broken_down(&self) -> bool {
        self.engine.is_finished() || self.server.is_finished() || self.allocator.has_broken_down()
    }

    /// Workers go on simulating, and keep their results for the next master.
    pub async fn stop(self) {
        let _ = self.stop_and_verify().await;
    }

    /// The same. It fails if the database has been lost, even in the last moment.
    pub async fn stop_and_verify(self) -> Result<(), StoreError> {
        self.allocator.stop().await;
        self.stop.cancel();
        let _ = self.engine.await;
        self.server.abort();
        let _ = self.server.await;
        self.store.close().await;
        self.store.loss().map_or(Ok(()), |loss| Err(io::Error::other(loss).into()))
    }
}

pub(crate) fn create_directory(dir: &Path) -> io::Result<()> {
    if !dir.is_dir() {
        std::fs::create_dir_all(dir)?;
        // The directory holds tokens, and is often made inside a repository.
        std::fs::write(dir.join(".gitignore"), "*\n")?;
    }
    Ok(())
}

async fn refuse_master_elsewhere(dir: &Path) -> Result<(), LockError> {
    if let Some(owner) = locks::owner_elsewhere(dir)
        && let Ok(access) = (AccessSource { path: dir.join(CLIENT_FILE), address: None }).read()
        && orebody_proto::dial(&access).await.is_ok()
    {
        return Err(LockError::Owned { dir: dir.to_owned(), owner });
    }
    Ok(())
}

async fn load_runs(store: &Store, engine: &Engine, serve: bool) -> Result<(), StoreError> {
    let mut database = store.lock().await;
    database.check().await?;
    if let Err(error) = database.remove_unused_files().await {
        tracing::warn!("unused files could not be removed: {error}");
    }
    for run in database.run_ids().await? {
        let stored = database.load_run(run).await?;
        engine.scheduler().load(stored, serve, engine.now());
    }
    Ok(())
}
