//! The TLS acceptor. Until connections have shown a token, their number is bounded and they have a deadline.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::Sleep;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tonic::transport::server::Connected;

use crate::credentials::Credentials;
use crate::locked;

/// Further connections wait in the kernel's queue.
const MOST_UNAUTHENTICATED: usize = 512;
const TIME_TO_SHOW_TOKEN: Duration = Duration::from_secs(10);

/// `None` if the certificate or its key is damaged.
pub(crate) fn tls_acceptor(credentials: &Credentials) -> Option<TlsAcceptor> {
    let certificate = CertificateDer::from_pem_slice(credentials.certificate.as_bytes()).ok()?;
    let key = PrivateKeyDer::from_pem_slice(credentials.key.expose().as_bytes()).ok()?;
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but it builds with a C compiler alone"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let versions =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().ok()?;
    let mut config = versions.with_no_client_auth().with_single_cert(vec![certificate], key).ok()?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Some(TlsAcceptor::from(Arc::new(config)))
}

/// A connection's permit, which it holds until it has shown a token.
#[derive(Clone)]
pub(super) struct Unauthenticated(Arc<Mutex<Option<OwnedSemaphorePermit>>>);

impl Unauthenticated {
    pub(super) fn authenticate(&self) {
        locked(&self.0).take();
    }
}

pub(super) fn accept(
    listener: TcpListener,
    tls: TlsAcceptor,
    stop: CancellationToken,
) -> ReceiverStream<io::Result<TlsConnection>> {
    let (accepted, connections) = mpsc::channel(MOST_UNAUTHENTICATED);
    let permits = Arc::new(Semaphore::new(MOST_UNAUTHENTICATED));
    let accepting = stop.clone().run_until_cancelled_owned(async move {
        while let Ok(permit) = permits.clone().acquire_owned().await {
            let socket = match listener.accept().await {
                Ok((socket, _)) => socket,
                Err(cause) => {
                    tracing::warn!("cannot take a connection: {cause}");
                    tokio::time::sleep(Duration::from_secs(1)).await;
                    continue;
                }
            };
            let (accepted, handshake) =
                (accepted.clone(), shake_hands(socket, tls.clone(), permit, stop.clone()));
            tokio::spawn(async move {
                if let Some(connection) = handshake.await {
                    let _ = accepted.send(Ok(connection)).await;
                }
            });
        }
    });
    tokio::spawn(accepting);
    ReceiverStream::new(connections)
}

async fn shake_hands(
    socket: TcpStream,
    tls: TlsAcceptor,
    permit: OwnedSemaphorePermit,
    stop: CancellationToken,
) -> Option<TlsConnection> {
    socket.set_nodelay(true).ok()?;
    let mut deadline = Box::pin(tokio::time::sleep(TIME_TO_SHOW_TOKEN));
    let stream = tokio::select! {
        stream = tls.accept(socket) => stream.ok()?,
        () = &mut deadline => return None,
    };
    let unauthenticated = Unauthenticated(Arc::new(Mutex::new(Some(permit))));
    Some(TlsConnection { stream, unauthenticated, deadline, stop: Box::pin(stop.cancelled_owned()) })
}

pub(super) struct TlsConnection {
    stream: TlsStream<TcpStream>,
    unauthenticated: Unauthenticated,
    deadline: Pin<Box<Sleep>>,
    stop: Pin<Box<WaitForCancellationFutureOwned>>,
}

impl TlsConnection {
    fn stream(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut TlsStream<TcpStream>>> {
        let is_unauthenticated = locked(&self.unauthenticated.0).is_some();
        if is_unauthenticated && self.deadline.as_mut().poll(context).is_ready() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        if self.stop.as_mut().poll(context).is_ready() {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        Ok(Pin::new(&mut self.stream))
    }
}

impl Connected for TlsConnection {
    type ConnectInfo = Unauthenticated;

    fn connect_info(&self) -> Unauthenticated {
        self.unauthenticated.clone()
    }
}

impl AsyncRead for TlsConnection {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.get_mut().stream(context)?.poll_read(context, buffer)
    }
}

impl AsyncWrite for TlsConnection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.get_mut().stream(context)?.poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().stream(context)?.poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().stream(context)?.poll_shutdown(context)
    }
}
