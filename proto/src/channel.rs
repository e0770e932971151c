//! A connection to a master, with its certificate pinned and a token on every call.

use std::error::Error;
use std::time::Duration;

use orebody_shared::access::{Access, SERVER_NAME, host_name};
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};

use crate::Boxed;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const PING_INTERVAL: Duration = Duration::from_secs(30);

pub type Connection = InterceptedService<Channel, Bearer>;

#[derive(Clone)]
pub struct Bearer(MetadataValue<Ascii>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error("no master answers at {address}: {cause}")]
    Unreachable { address: String, cause: String },
    #[error(transparent)]
    Refused(#[from] Refusal),
}

/// Trying again with the same access file will not help.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("the access file has a damaged {0}\n  copy it again from the master's directory")]
    Damaged(&'static str),
    #[error("`{0}` is not an address\n  write it as HOST:PORT")]
    Address(String),
    #[error(
        "the certificate of the server at {0} is not the one in the access file\n  \
         the file belongs to another master: copy it again from this master's directory"
    )]
    Certificate(String),
}

pub async fn dial(access: &Access) -> Result<Connection, DialError> {
    // A machine's own name need not resolve on it, as in a container.
    if let Some(port) = access.address.strip_prefix(&format!("{}:", host_name()))
        && let Ok(connection) = dial_at(&format!("127.0.0.1:{port}"), access).await
    {
        return Ok(connection);
    }
    dial_at(&access.address, access).await
}

async fn dial_at(address: &str, access: &Access) -> Result<Connection, DialError> {
    let mut token: MetadataValue<Ascii> =
        format!("Bearer {}", access.token.expose()).parse().map_err(|_| Refusal::Damaged("token"))?;
    token.set_sensitive(true);
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(&access.certificate))
        .domain_name(SERVER_NAME);
    let endpoint = Endpoint::from_shared(format!("https://{address}"))
        .map_err(|_| Refusal::Address(address.to_owned()))?
        .tls_config(tls)
        .map_err(|_| Refusal::Damaged("certificate"))?
        .tcp_nodelay(true)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_INTERVAL);
    let cause = match tokio::time::timeout(CONNECT_TIMEOUT, connect(&endpoint)).await {
        Ok(Ok(channel)) => return Ok(InterceptedService::new(channel, Bearer(token))),
        Ok(Err(error)) => root_cause(&error),
        Err(_) => "timed out".to_owned(),
    };
    // tonic wraps rustls's error in a way that leaves only its text.
    if cause.contains("invalid peer certificate") {
        return Err(Refusal::Certificate(address.to_owned()).into());
    }
    Err(DialError::Unreachable { address: address.to_owned(), cause })
}

fn connect(endpoint: &Endpoint) -> Boxed<'_, Result<Channel, tonic::transport::Error>> {
    Box::pin(endpoint.connect())
}

/// Whether the call was cut off, and not answered.
pub fn is_broken_connection(status: &Status) -> bool {
    status.source().is_some() || matches!(status.code(), Code::Unavailable | Code::Cancelled | Code::Unknown)
}

/// The master's own words, or what broke on the way to it.
pub fn describe_status(status: &Status) -> String {
    status.source().map_or_else(|| status.message().to_owned(), root_cause)
}

fn root_cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
