//! A server of plain HTTP that only answers questions, for the metrics and the dashboard.

use std::sync::Arc;
use std::time::Duration;

pub use hyper::http::request::Parts as Request;
use hyper::{Method, server::conn::http1, service::service_fn};
pub use hyper::{StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use orebody_proto::Boxed;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use header::HeaderValue;

pub type Response = hyper::Response<String>;

/// So that visitors cannot use up the descriptors that workers need.
const MOST_CONNECTIONS: usize = 128;
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

pub fn response(status: StatusCode, content_type: &'static str, body: String) -> Response {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

pub fn text(status: StatusCode, message: impl std::fmt::Display) -> Response {
    response(status, "text/plain; charset=utf-8", format!("{message}\n"))
}

/// Answers GET and HEAD for as long as it is polled.
pub async fn serve<Answer>(listener: TcpListener, answer: impl Fn(Request) -> Answer + Clone + Send + 'static)
where
    Answer: Future<Output = Response> + Send + 'static,
{
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = places.clone().acquire_owned().await {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_secs(1)).await;
            continue;
        };
        let answer = answer.clone();
        spawn_connection(socket, place, Box::new(move |request| Box::pin(answer(request))));
    }
}

/// It is not generic, so that the server is compiled once.
fn spawn_connection(
    socket: TcpStream,
    place: OwnedSemaphorePermit,
    answer: Box<dyn Fn(Request) -> Boxed<'static, Response> + Send>,
) {
    let _ = socket.set_nodelay(true);
    let service = service_fn(move |request: hyper::Request<_>| {
        let (request, _) = request.into_parts();
        let answer = matches!(request.method, Method::GET | Method::HEAD).then(|| answer(request));
        // In a task of its own, so that a visitor who hangs up cannot leave the database open.
        tokio::spawn(async {
            match answer {
                Some(answer) => answer.await,
                None => refuse_method(),
            }
        })
    });
    tokio::spawn(async move {
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(LONGEST_SILENCE);
        let _ = builder.serve_connection(TokioIo::new(socket), service).await;
        drop(place);
    });
}

fn refuse_method() -> Response {
    let mut response = text(StatusCode::METHOD_NOT_ALLOWED, "this server only reads, and takes only GET");
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}
