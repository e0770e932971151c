//! The live dashboard's routes, and the guards in front of them.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use orebody_master::Client;
use orebody_master::http::{self, Request, Response, StatusCode, header};
use tokio::net::TcpListener;

use crate::page::{Page, page};
use crate::random_token;
use crate::reader::Reader;
use crate::sessions::Sessions;

/// The same each time, so that an SSH tunnel can stay.
const USUAL_PORT: u16 = 8731;

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}\n  choose another port with --listen")]
pub struct BindError {
    address: SocketAddr,
    cause: io::Error,
}

pub struct Dashboard {
    listener: TcpListener,
    address: SocketAddr,
    site: Arc<Site>,
}

struct Site {
    token: String,
    sessions: Sessions,
}

impl Dashboard {
    /// `address` should be one of loopback: requests that name any other host are refused.
    pub async fn bind(client: Client, address: Option<SocketAddr>) -> Result<Self, BindError> {
        let wanted = address.unwrap_or((Ipv4Addr::LOCALHOST, USUAL_PORT).into());
        let listener = match TcpListener::bind(wanted).await {
            Err(_) if address.is_none() => TcpListener::bind((wanted.ip(), 0)).await,
            bound => bound,
        };
        let failure = |cause| BindError { address: wanted, cause };
        let listener = listener.map_err(failure)?;
        let site = Arc::new(Site { token: random_token(), sessions: Sessions::new(Reader::new(client)) });
        Ok(Self { address: listener.local_addr().map_err(failure)?, listener, site })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn token(&self) -> &str {
        &self.site.token
    }

    /// The token stays in the address and out of cookies, which other users' ports on this machine would get.
    pub fn url(&self) -> String {
        format!("http://{}/?token={}", self.address, self.site.token)
    }

    pub async fn serve(self) {
        let Self { listener, site, .. } = self;
        http::serve(listener, move |request| site.clone().answer(request)).await;
    }
}

impl Site {
    async fn answer(self: Arc<Self>, request: Request) -> Response {
        let query: HashMap<_, _> =
            form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes()).collect();
        let text = |name: &str| query.get(name).map_or("", |value| &**value);
        let number = |name: &str| text(name).parse().unwrap_or(0);
        let header =
            |name| request.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();

        if !is_loopback(header(header::HOST)) {
            return http::text(StatusCode::FORBIDDEN, "the dashboard answers only as localhost or 127.0.0.1");
        }
        let token = header(header::AUTHORIZATION).strip_prefix("Bearer ").unwrap_or(text("token"));
        // These hashes compare in constant time.
        if blake3::hash(token.as_bytes()) != blake3::hash(self.token.as_bytes()) {
            let advice = "Open the address that `orebody dashboard` printed. Its token is new at each start.";
            return http::text(StatusCode::UNAUTHORIZED, advice);
        }
        let document = match request.uri.path() {
            "/" => return front_page(),
            "/api/runs" => self.sessions.list().await,
            "/api/run" => self.sessions.run(text("run"), text("epoch"), number("since")).await,
            "/api/evaluation" => self.sessions.evaluation(text("run"), number("id")).await,
            "/api/insight" => self.sessions.insight(text("run")).await,
            "/api/growth" => self.sessions.growth(text("run")).await,
            "/api/pictures" => self.sessions.pictures(text("run"), number("id")).await,
            _ => return http::text(StatusCode::NOT_FOUND, "there is no such page"),
        };
        match document {
            Ok(json) => http::response(StatusCode::OK, "application/json", json),
            Err(error) if error.is_not_found() => http::text(StatusCode::NOT_FOUND, error),
            Err(error) => http::text(StatusCode::SERVICE_UNAVAILABLE, error),
        }
    }
}

fn front_page() -> Response {
    let Page { html, policy } = page(None);
    let mut response = http::response(StatusCode::OK, "text/html; charset=utf-8", html);
    let policy = format!("{policy}; frame-ancestors 'none'").parse().ok();
    response.headers_mut().extend(policy.map(|policy| (header::CONTENT_SECURITY_POLICY, policy)));
    response
}

/// Another name may be a site that has pointed itself at this machine. Any port will do, for tunnels.
fn is_loopback(host: &str) -> bool {
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_loopback_names_pass() {
        for host in ["localhost", "LocalHost:9000", "127.0.0.1:8731", "[::1]:80", "[::1]"] {
            assert!(super::is_loopback(host), "{host}");
        }
        for host in
            ["", "other.test", "localhost.other.test:8731", "127.0.0.1.other.test", "localhost:1@other.test"]
        {
            assert!(!super::is_loopback(host), "{host}");
        }
    }
}
