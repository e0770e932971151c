//! Which token opens which service.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use orebody_shared::access::{CLIENT_FILE, Secret, WORKER_FILE};
use tokio_util::sync::CancellationToken;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use super::acceptor::Unauthenticated;
use crate::credentials::{Credentials, CredentialsError, new_token};
use crate::locked;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Client,
    Worker,
}

/// Comes with each request of a worker, and is cancelled when the token that it showed is replaced.
#[derive(Clone)]
pub(super) struct Revocation(pub CancellationToken);

pub(crate) struct Authenticator {
    current: Mutex<(Credentials, Revocation)>,
    dir: PathBuf,
    address: String,
}

impl Authenticator {
    pub(crate) fn new(credentials: Credentials, dir: PathBuf, address: String) -> Self {
        Self { current: Mutex::new((credentials, Revocation(CancellationToken::new()))), dir, address }
    }

    /// With no role, either token will do.
    pub(super) fn guard(self: &Arc<Self>, needed: Option<Role>) -> impl Interceptor + Clone + use<> {
        let authenticator = self.clone();
        move |request| authenticator.check(request, needed)
    }

    fn check(&self, mut request: Request<()>, needed: Option<Role>) -> Result<Request<()>, Status> {
        let header = request.metadata().get("authorization").map(|value| value.as_bytes());
        let shown = header.and_then(|header| header.strip_prefix(b"Bearer ")).ok_or_else(|| {
            Status::unauthenticated(
                "the call has no token\n  send the access file's as `authorization: Bearer TOKEN`",
            )
        })?;
        // These hashes compare in constant time.
        let shown = blake3::hash(shown);
        let is = |token: &Secret| blake3::hash(token.expose().as_bytes()) == shown;
        let (credentials, revocation) = &*locked(&self.current);
        let role = match (is(&credentials.client_token), is(&credentials.worker_token)) {
            (true, _) => Role::Client,
            (_, true) => Role::Worker,
            _ => {
                return Err(Status::unauthenticated(
                    "the master refuses this token\n  it may have been rotated: copy the access file again",
                ));
            }
        };
        match needed.filter(|&needed| needed != role) {
            Some(Role::Client) => Err(Status::permission_denied(format!(
                "a worker's token cannot submit, steer or read runs\n  use {CLIENT_FILE}"
            ))),
            Some(Role::Worker) => Err(Status::permission_denied(format!(
                "the client's token is not for workers, since it can run code on all of them\n  use {WORKER_FILE}"
            ))),
            None => {
                request.extensions().get::<Unauthenticated>().inspect(|permit| permit.authenticate());
                request.extensions_mut().insert(revocation.clone());
                Ok(request)
            }
        }
    }

    pub(crate) fn rotate(&self, client: bool, worker: bool) -> Result<(), CredentialsError> {
        let (credentials, revocation) = &mut *locked(&self.current);
        let mut next = credentials.clone();
        if client {
            next.client_token = new_token();
        }
        if worker {
            next.worker_token = new_token();
        }
        if let Err(error) = next.save(&self.dir, &self.address) {
            let _ = credentials.save(&self.dir, &self.address);
            return Err(error);
        }
        *credentials = next;
        if worker {
            std::mem::replace(revocation, Revocation(CancellationToken::new())).0.cancel();
        }
        Ok(())
    }
}
