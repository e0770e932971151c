//! Where the master listens, and the address that it tells others.

use std::io;
use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

use orebody_shared::access::host_name;
use tokio::net::{TcpListener, TcpSocket};

/// Below the ports that Linux gives to outgoing connections, so that it is still free after a restart.
const OWN_PORTS: std::ops::Range<u16> = 20_000..32_000;
/// A whole allocation may connect in the same instant.
const BACKLOG: u32 = 4096;
const TRIES: usize = 20;
const RETRY: Duration = Duration::from_millis(50);

/// Without a port, a master keeps the one that it had last time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listen {
    host: String,
    port: Option<u16>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}\n  choose another address with --listen")]
pub struct ListenError {
    address: String,
    cause: io::Error,
}

impl Listen {
    pub fn loopback() -> Self {
        Self { host: "127.0.0.1".to_owned(), port: None }
    }

    pub fn everywhere() -> Self {
        Self { host: "0.0.0.0".to_owned(), port: None }
    }

    pub(crate) async fn bind(&self, last_port: Option<u16>) -> Result<Bound, ListenError> {
        let address = self.port.map_or(self.host.clone(), |port| format!("{}:{port}", self.host));
        self.find_port(last_port).await.map_err(|cause| ListenError { address, cause })
    }

    async fn find_port(&self, last_port: Option<u16>) -> io::Result<Bound> {
        let mut addresses: Vec<SocketAddr> = tokio::net::lookup_host((&*self.host, 0)).await?.collect();
        addresses.sort_by_key(SocketAddr::is_ipv6);
        let ip = addresses.first().ok_or(io::ErrorKind::AddrNotAvailable)?.ip();
        let wanted = std::iter::repeat_n(self.port.or(last_port), TRIES).flatten();
        let others = std::iter::repeat_n((), if self.port.is_some() { 0 } else { 5 * TRIES });
        for port in wanted.chain(others.map(|()| rand::random_range(OWN_PORTS))) {
            match listen_on(SocketAddr::new(ip, port)) {
                // The last master may still be letting go of it.
                Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => tokio::time::sleep(RETRY).await,
                Err(cause) => return Err(cause),
                Ok(listener) => {
                    if let Some(last) = last_port.filter(|&last| last != port && self.port.is_none()) {
                        tracing::warn!("port {last} is taken, so copies of the access files are out of date");
                    }
                    return Ok(Bound { listener, address: SocketAddr::new(ip, port) });
                }
            }
        }
        Err(io::ErrorKind::AddrInUse.into())
    }
}

fn listen_on(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// The port, if the text ends with one.
fn split_port(text: &str) -> (&str, Option<&str>) {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.contains(':') || host.ends_with(']') => (host, Some(port)),
        _ => (text, None),
    }
}

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (host, port) =
            if text.bytes().all(|byte| byte.is_ascii_digit()) { ("", Some(text)) } else { split_port(text) };
        let port = port.map(str::parse::<u16>).transpose();
        let port = port.map_err(|_| "write HOST:PORT, HOST or PORT, with a port up to 65535".to_owned())?;
        let host =
            if host.is_empty() { Self::everywhere().host } else { host.trim_matches(['[', ']']).to_owned() };
        Ok(Self { host, port: port.filter(|&port| port != 0) })
    }
}

pub(crate) struct Bound {
    listener: TcpListener,
    address: SocketAddr,
}

impl Bound {
    pub(crate) fn port(&self) -> u16 {
        self.address.port()
    }

    pub(crate) fn address(&self, advertised: Option<&str>) -> String {
        match advertised {
            Some(address) if split_port(address).1.is_some() => address.to_owned(),
            Some(host) if host.contains(':') => {
                format!("[{}]:{}", host.trim_matches(['[', ']']), self.port())
            }
            Some(host) => format!("{host}:{}", self.port()),
            None if self.address.ip().is_unspecified() => format!("{}:{}", host_name(), self.port()),
            None => self.address.to_string(),
        }
    }

    pub(crate) fn into_listener(self) -> TcpListener {
        self.listener
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_as_people_write_them() {
        let cases = [
            ("node1:7000", "node1", Some(7000)),
            ("node1", "node1", None),
            ("7000", "0.0.0.0", Some(7000)),
            (":7000", "0.0.0.0", Some(7000)),
            ("127.0.0.1:0", "127.0.0.1", None),
            ("[::]:7000", "::", Some(7000)),
            ("[::1]", "::1", None),
            ("::1", "::1", None),
        ];
        for (text, host, port) in cases {
            assert_eq!(text.parse(), Ok(Listen { host: host.to_owned(), port }), "{text}");
        }
        for text in ["", "node1:", "node1:http", "70000"] {
            assert!(text.parse::<Listen>().is_err(), "{text}");
        }
    }
}
