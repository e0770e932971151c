//! Asks about runs without getting in the way: one call at a time, with a rest after each.

use std::time::Duration;

use orebody_master::{Client, ClientError, Overview, Stamp};
use orebody_proto::v1;
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Error;

/// A master's commits wait while it reads an excerpt, so those are short.
const EXCERPT_FROM_MASTER: u64 = 250;
const EXCERPT_FROM_DATABASE: u64 = 2500;
/// A master that has simulations under way rests this many times as long as it took to answer.
const REST_FACTOR: u32 = 2;
const LONGEST_REST: Duration = Duration::from_millis(500);
/// A master that is starting tries the database's lock more often than this.
const REST_OF_DATABASE: Duration = Duration::from_millis(10);
const LIFETIMES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(5));
/// Some file systems keep times too coarsely to show every change.
const TRUST_IN_STAMP: Duration = Duration::from_secs(60);

/// It has only the calls that read.
pub(crate) struct Reader(Mutex<Throttled>);

struct Throttled {
    client: Client,
    next: Instant,
    master_is_idle: bool,
}

macro_rules! calls {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $reply:ty;)*) => {$(
        pub(crate) async fn $name(&self, $($argument: $kind),*) -> Result<$reply, Error> {
            let mut throttled = self.0.lock().await;
            tokio::time::sleep_until(throttled.next).await;
            let began = Instant::now();
            let reply = throttled.client.$name($($argument),*).await;
            throttled.finish(began, reply)
        }
    )*};
}

impl Throttled {
    fn finish<T>(&mut self, began: Instant, reply: Result<T, ClientError>) -> Result<T, Error> {
        let rest = match self.client.has_master() {
            true if self.master_is_idle => Duration::ZERO,
            true => LONGEST_REST.min(REST_FACTOR * began.elapsed()),
            false => REST_OF_DATABASE,
        };
        self.next = Instant::now() + rest;
        Ok(reply?)
    }
}

impl Reader {
    pub(crate) fn new(client: Client) -> Self {
        Self(Mutex::new(Throttled { client, next: Instant::now(), master_is_idle: false }))
    }

    pub(crate) async fn has_master(&self) -> bool {
        self.0.lock().await.client.has_master()
    }

    calls! {
        overviews(with_points: bool) -> Vec<Overview>;
        overview(run: &str, with_points: bool) -> Overview;
        list_workers(request: v1::Empty) -> v1::WorkerList;
        get_job(request: v1::RunName) -> v1::RunJob;
        get_logs(request: v1::LogsRequest) -> v1::Logs;
        read_history(request: v1::HistoryRequest) -> v1::History;
        read_file(request: v1::ReadFileRequest) -> v1::Chunk;
    }

    pub(crate) async fn workers(&self) -> Result<Vec<v1::WorkerStatus>, Error> {
        let workers = self.list_workers(v1::Empty {}).await?.workers;
        self.0.lock().await.master_is_idle = workers.iter().all(|worker| worker.busy == 0);
        Ok(workers)
    }

    /// The first of some ids, which rise, and as many more of them as lie close by.
    pub(crate) async fn excerpt(
        &self,
        run: &str,
        ids: impl Iterator<Item = u64>,
        log_bytes: u32,
    ) -> Result<v1::History, Error> {
        /// Reading this many rows in vain costs less than another call.
        const LONGEST_GAP: u64 = 32;
        let most = if self.has_master().await { EXCERPT_FROM_MASTER } else { EXCERPT_FROM_DATABASE };
        let mut ids = ids.peekable();
        let first = ids.next().unwrap_or(1).max(1);
        let mut last = first;
        while let Some(id) = ids.next_if(|&id| id - last <= LONGEST_GAP && id - first < most) {
            last = id;
        }
        let (after_id, count) = (first - 1, (last - first + 1) as u32);
        self.read_history(v1::HistoryRequest { run: run.to_owned(), after_id, count, log_bytes }).await
    }
}

/// How long a reading of something serves every open page.
pub(crate) struct Freshness {
    began: Instant,
    serves_until: Instant,
    stamp: Option<Stamp>,
}

impl Freshness {
    pub(crate) async fn begin(reader: &Reader) -> Self {
        let stamp = reader.0.lock().await.client.stamp();
        Self { began: Instant::now(), serves_until: Instant::now(), stamp }
    }

    /// The longer it took, the longer it serves.
    pub(crate) fn end(self) -> Self {
        let pause = (10 * self.began.elapsed()).clamp(LIFETIMES.0, LIFETIMES.1);
        Self { serves_until: Instant::now() + pause, ..self }
    }

    /// A database that has not changed is left alone, and so is its lock.
    pub(crate) async fn is_current(&self, reader: &Reader) -> bool {
        let has_stamp = self.stamp.is_some() && self.began.elapsed() < TRUST_IN_STAMP;
        Instant::now() < self.serves_until
            || (has_stamp && self.stamp == reader.0.lock().await.client.stamp())
    }
}
