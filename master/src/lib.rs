//! The orebody master: a scheduler, a store, and the gRPC services that connect them to workers and users.

mod admission;
mod client;
mod cluster;
mod credentials;
mod decider;
mod engine;
#[doc(hidden)]
pub mod findings;
mod front;
pub mod http;
mod incumbent;
mod locks;
mod master;
mod metrics;
mod names;
mod objectives;
mod point;
mod record;
mod registry;
mod scheduler;
mod service;
mod store;

#[doc(hidden)]
pub use client::Overview;
pub use client::{Client, ClientError, Stamp, SubmitOptions};
pub use locks::LockError;
pub use master::{Config, DEFAULT_HEARTBEAT_LIMIT, Master, StartError};
pub use metrics::MetricsError;
#[doc(hidden)]
pub use objectives::Objectives;
#[doc(hidden)]
pub use point::NamedPoint;
pub use registry::Registry;
pub use service::Listen;
pub use store::{DATABASE_FILE, StoreError};

/// What a job may name: strategies, and built-in simulations.
type SharedCatalog = std::sync::Arc<dyn orebody_shared::catalog::Catalog + Send + Sync>;

/// A panic while a lock was held is reported where it happened, and leaves the data no worse for others.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
