//! What the live dashboard remembers between requests, shared by every open page.

use std::sync::Arc;

use indexmap::IndexMap;
use orebody_proto::v1;
use serde_json::{Value, json};
use tokio::sync::Mutex;
use tokio::time::{Duration, Instant};

use crate::insight::Snapshot;
use crate::mirror::Mirror;
use crate::reader::{Freshness, Reader};
use crate::{Error, compute, documents, growth, pictures};

const MOST_RUNS_KEPT: usize = 6;
/// A long run appears in parts, one after each stretch of reading.
const READING_STRETCH: Duration = Duration::from_millis(700);
/// So fits and pictures take at most a fifth of one core, on a machine that the master may share.
const REST_AFTER_COMPUTING: u32 = 4;

pub(crate) struct Sessions {
    reader: Reader,
    list: Mutex<Option<(String, Freshness)>>,
    /// The one that was last looked at comes last.
    runs: Mutex<IndexMap<String, Arc<Session>>>,
}

struct Session {
    mirror: Mutex<Mirror>,
    insight: Cached,
    growth: Cached,
    pictures: Cached,
}

#[derive(Default)]
struct Cached(Mutex<Option<Computed>>);

struct Computed {
    epoch: String,
    basis: u64,
    json: String,
    rests_until: Instant,
}

impl Cached {
    /// Works the document out again if its basis has changed, but not before a rest. It says which basis it has.
    async fn get(
        &self,
        (epoch, basis): (String, u64),
        work: impl Future<Output = Result<Value, Error>>,
    ) -> Result<String, Error> {
        let mut cached = self.0.lock().await;
        let began = Instant::now();
        let serves = |it: &&Computed| it.epoch == epoch && (it.basis == basis || began < it.rests_until);
        if let Some(computed) = cached.as_ref().filter(serves) {
            return Ok(computed.json.clone());
        }
        let json = json!({ "basis": basis, "content": work.await? }).to_string();
        let rests_until = Instant::now() + REST_AFTER_COMPUTING * began.elapsed();
        Ok(cached.insert(Computed { epoch, basis, json, rests_until }).json.clone())
    }
}

impl Sessions {
    pub(crate) fn new(reader: Reader) -> Self {
        Self { reader, list: Mutex::default(), runs: Mutex::default() }
    }

    pub(crate) async fn list(&self) -> Result<String, Error> {
        let mut list = self.list.lock().await;
        if let Some((json, freshness)) = &*list
            && freshness.is_current(&self.reader).await
        {
            return Ok(json.clone());
        }
        let freshness = Freshness::begin(&self.reader).await;
        let runs = match self.reader.overviews(false).await {
            Err(error) if error.is_not_found() => Vec::new(),
            answer => answer?,
        };
        let runs: Vec<Value> =
            runs.iter().map(|run| documents::summary(&run.status, run.front.as_ref())).collect();
        let json = json!({ "runs": runs, "hasMaster": self.reader.has_master().await }).to_string();
        *list = Some((json.clone(), freshness.end()));
        Ok(json)
    }

    async fn session(&self, run: &str) -> Result<Arc<Session>, Error> {
        let mut runs = self.runs.lock().await;
        let session = match runs.shift_remove(run) {
            Some(session) => session,
            None => {
                let mirror = Mutex::new(Mirror::new(&self.reader, run).await?);
                Arc::new(Session {
                    mirror,
                    insight: Cached::default(),
                    growth: Cached::default(),
                    pictures: Cached::default(),
                })
            }
        };
        runs.insert(run.to_owned(), session.clone());
        if runs.len() > MOST_RUNS_KEPT {
            runs.shift_remove_index(0);
        }
        Ok(session)
    }

    pub(crate) async fn run(&self, run: &str, epoch: &str, since: u64) -> Result<String, Error> {
        let session = self.session(run).await?;
        let mut mirror = session.mirror.lock().await;
        mirror.refresh(&self.reader, Some(Instant::now() + READING_STRETCH)).await?;
        let document = documents::run(&mirror, (mirror.epoch == epoch).then_some(since));
        serde_json::to_string(&document).map_err(|cause| Error::Drawing(cause.to_string()))
    }

    pub(crate) async fn evaluation(&self, run: &str, id: u64) -> Result<String, Error> {
        let problem = self.session(run).await?.mirror.lock().await.problem.clone();
        let logs = self.reader.get_logs(v1::LogsRequest { run: run.to_owned(), id }).await?;
        let history = self.reader.excerpt(run, std::iter::once(id), 0).await?;
        let evaluation = history.evaluations.first().map(|it| documents::evaluation(it, &problem));
        let attempts: Vec<Value> = logs.attempts.iter().map(|it| documents::attempt(it, None)).collect();
        Ok(json!({ "evaluation": evaluation, "attempts": attempts }).to_string())
    }

    /// Its basis is the number of results.
    pub(crate) async fn insight(&self, run: &str) -> Result<String, Error> {
        let session = self.session(run).await?;
        let work = async {
            let snapshot = Snapshot::of(&*session.mirror.lock().await);
            compute(move || snapshot.insight()).await
        };
        session.insight.get(session.results().await, work).await
    }

    /// Its basis is the number of results.
    pub(crate) async fn growth(&self, run: &str) -> Result<String, Error> {
        let session = self.session(run).await?;
        let work = async {
            let work = growth::work(&*session.mirror.lock().await);
            compute(work).await
        };
        session.growth.get(session.results().await, work).await
    }

    /// Of the best evaluation, which is then its basis, unless `id` names one.
    pub(crate) async fn pictures(&self, run: &str, id: u64) -> Result<String, Error> {
        let session = self.session(run).await?;
        let (epoch, problem, point) = {
            let mirror = session.mirror.lock().await;
            let point = match id {
                0 => mirror.status.best.as_ref().map(|best| (best.id, mirror.problem.point(best))),
                _ => mirror.row(id).map(|row| (id, row.point.clone())),
            };
            (mirror.epoch.clone(), mirror.problem.clone(), point)
        };
        let basis = point.as_ref().map_or(0, |point| point.0);
        let work = async {
            let mut drawn = pictures::draw(&self.reader, problem, Vec::from_iter(point)).await?;
            Ok(drawn.remove(&basis).unwrap_or_else(|| json!({})))
        };
        match id {
            0 => session.pictures.get((epoch, basis), work).await,
            _ => Ok(json!({ "content": work.await? }).to_string()),
        }
    }
}

impl Session {
    /// With the epoch.
    async fn results(&self) -> (String, u64) {
        let mirror = self.mirror.lock().await;
        (mirror.epoch.clone(), mirror.rows().filter(|row| row.head.objective.is_some()).count() as u64)
    }
}
