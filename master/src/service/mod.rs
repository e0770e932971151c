//! The gRPC services, and the TLS and tokens in front of them.

mod acceptor;
mod auth;
mod control;
mod dialect;
mod fronts;
mod listen;
mod router;
mod transfer;
mod wire;
mod work;

use std::sync::Arc;
use std::time::Duration;

use orebody_proto::v1::clusters_server::ClustersServer;
use orebody_proto::v1::control_server::ControlServer;
use orebody_proto::v1::fronts_server::FrontsServer;
use orebody_proto::v1::link_server::LinkServer;
use orebody_proto::v1::work_server::WorkServer;
use orebody_proto::{DESCRIPTORS, MAX_FRAMED_BYTES, MAX_MESSAGE_BYTES};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tonic::transport::Server;

pub(crate) use acceptor::tls_acceptor;
pub(crate) use auth::Authenticator;
pub(crate) use control::ControlService;
pub use listen::Listen;
pub(crate) use listen::ListenError;

use crate::SharedCatalog;
use crate::cluster::{Allocator, ClusterService};
use crate::engine::Engine;
use crate::store::{Store, StoreError};
use auth::Role;
use listen::Bound;
use router::Router;
use work::WorkService;

const STREAMS_PER_CONNECTION: u32 = 64;
/// Frees the connections of machines that vanished. Workers' own heartbeats decide about their points.
const PING_INTERVAL: Duration = Duration::from_secs(300);

#[derive(Clone)]
pub(crate) struct Services {
    pub catalog: SharedCatalog,
    pub store: Store,
    pub engine: Arc<Engine>,
    pub allocator: Arc<Allocator>,
    pub authenticator: Arc<Authenticator>,
    pub heartbeat_limit: Duration,
    pub embedded_worker: Option<u64>,
    pub stop: CancellationToken,
}

impl Services {
    pub(crate) async fn serve(self, bound: Bound, tls: TlsAcceptor) {
        if let Err(error) = self.try_to_serve(bound, tls).await {
            tracing::error!("the server has stopped: {error}");
        }
    }

    async fn try_to_serve(
        self,
        bound: Bound,
        tls: TlsAcceptor,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let control =
            ControlServer::new(ControlService::live(&self)).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let work = WorkService::new(self.clone());
        let link = LinkServer::new(work.clone());
        // A result that is too large must be read, for its worker to be told so.
        let work = WorkServer::new(work).max_decoding_message_size(MAX_FRAMED_BYTES);
        let clusters = ClustersServer::new(ClusterService(self.allocator.clone()));
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_serving::<ControlServer<ControlService>>().await;
        reporter.set_serving::<FrontsServer<ControlService>>().await;
        reporter.set_serving::<WorkServer<WorkService>>().await;
        reporter.set_serving::<ClustersServer<ClusterService>>().await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let guard = |role| self.authenticator.guard(role);
        let router = Router::default()
            .add(control, guard(Some(Role::Client)))
            .add(FrontsServer::new(ControlService::live(&self)), guard(Some(Role::Client)))
            .add(clusters, guard(Some(Role::Client)))
            .add(work, guard(Some(Role::Worker)))
            .add(link, guard(Some(Role::Worker)))
            .add(health, guard(None))
            .add(reflection().build_v1()?, guard(None))
            .add(reflection().build_v1alpha()?, guard(None));
        Server::builder()
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_INTERVAL.max(self.heartbeat_limit)))
            .serve_with_incoming(
                router.into_service(),
                acceptor::accept(bound.into_listener(), tls, self.stop.clone()),
            )
            .await?;
        Ok(())
    }
}

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        let message = error.to_string();
        match error {
            StoreError::Closed => Self::unavailable(message),
            StoreError::Full => Self::resource_exhausted(message),
            StoreError::Damaged(_) => Self::data_loss(message),
            _ => Self::internal(message),
        }
    }
}
