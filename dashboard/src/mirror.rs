//! A copy of one run. It reads each settled evaluation once, and knows which rows changed when.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use orebody_master::Overview;
use orebody_proto::v1;
use orebody_shared::outcome::Score;
use tokio::time::Instant;

use crate::reader::{Freshness, Reader};
use crate::row::{Problem, Row};
use crate::{Error, cause, random_token};

pub(crate) struct Mirror {
    pub problem: Arc<Problem>,
    pub status: v1::RunStatus,
    pub front: Option<v1::Front>,
    pub workers: Vec<v1::WorkerStatus>,
    pub has_master: bool,
    pub output_names: IndexSet<String>,
    /// Another one means that nothing which a page has read still holds.
    pub epoch: String,
    /// Counts the changes of rows.
    pub changes: u64,
    /// The evaluations that the run has, read or not.
    pub total: u64,
    /// In id order, each with the number of its last change.
    rows: Vec<(Row, u64)>,
    open: BTreeSet<u64>,
    version: Option<v1::JobVersion>,
    freshness: Option<Freshness>,
}

impl Mirror {
    pub(crate) async fn new(reader: &Reader, run: &str) -> Result<Self, Error> {
        let job = reader.get_job(v1::RunName { run: run.to_owned() }).await?;
        Ok(Self {
            problem: Arc::new(Problem::new(&job.job_json)?),
            status: v1::RunStatus { run: run.to_owned(), ..Default::default() },
            front: None,
            workers: Vec::new(),
            has_master: false,
            output_names: IndexSet::new(),
            epoch: random_token(),
            changes: 0,
            total: 0,
            rows: Vec::new(),
            open: BTreeSet::new(),
            version: job.version,
            freshness: None,
        })
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = &Row> {
        self.rows.iter().map(|(row, _)| row)
    }

    pub(crate) fn row(&self, id: u64) -> Option<&Row> {
        self.rows.get((id as usize).wrapping_sub(1)).map(|(row, _)| row)
    }

    /// From the best in the first objective to the worst.
    pub(crate) fn front_ids(&self) -> Vec<u64> {
        self.front.iter().flat_map(|front| &front.points).map(|point| point.id).collect()
    }

    /// The rows that have a score: the best first, and then the front.
    pub(crate) fn ranked(&self) -> Vec<(&Row, &Score)> {
        let best = self.status.best.as_ref().map(|best| best.id);
        let mut scored: Vec<_> = self.rows().filter_map(|row| Some((row, row.score.as_ref()?))).collect();
        let leader = scored.iter().find(|(row, _)| Some(row.head.id) == best).map(|(_, score)| score.rank());
        scored.retain(|(row, score)| Some(row.head.id) == best || !score.is_stand_in(leader));
        let front = BTreeSet::from_iter(self.front_ids());
        scored.sort_by_key(|(row, score)| {
            (Some(row.head.id) != best, !front.contains(&row.head.id), score.rank())
        });
        scored
    }

    /// Drops what errors quote from logs.
    pub(crate) fn forget_last_words(&mut self) {
        self.rows.iter_mut().for_each(|(row, _)| row.forget_last_words());
        [&mut self.status.error, &mut self.status.obstacle].into_iter().for_each(cause::keep_first_line);
    }

    pub(crate) fn changed_since(&self, changes: u64) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(move |(_, changed)| *changed > changes).map(|(row, _)| row)
    }

    /// With a deadline, it may leave the last evaluations for the next time.
    pub(crate) async fn refresh(&mut self, reader: &Reader, deadline: Option<Instant>) -> Result<(), Error> {
        if let Some(freshness) = &self.freshness
            && freshness.is_current(reader).await
        {
            return Ok(());
        }
        while !self.catch_up(reader, deadline).await? {
            *self = Self::new(reader, &self.status.run).await?;
        }
        Ok(())
    }

    /// False if the job has changed.
    async fn catch_up(&mut self, reader: &Reader, deadline: Option<Instant>) -> Result<bool, Error> {
        let (run, freshness) = (self.status.run.clone(), Freshness::begin(reader).await);
        Overview { status: self.status, front: self.front } = reader.overview(&run, true).await?;
        let freshness = freshness.end();
        self.has_master = reader.has_master().await;
        let workers = if self.has_master { reader.workers().await? } else { Vec::new() };
        // Slots that came after a run stopped were never its own.
        self.workers = if self.status.state == "running" { workers } else { Vec::new() };
        // A run may grow faster than it is read, so the first answer sets the end.
        let (mut reached, mut end) = (0, None);
        loop {
            let known = self.rows.len() as u64;
            let wanted = self.open.range(reached + 1..).copied().chain(known + 1..);
            let history = reader.excerpt(&run, wanted, 0).await?;
            if history.version != self.version || history.last_id < known {
                return Ok(false);
            }
            self.total = *end.get_or_insert(history.last_id);
            reached = history.evaluations.last().map_or(u64::MAX, |last| last.id);
            self.absorb(history);
            let is_late = reached > known && deadline.is_some_and(|deadline| Instant::now() > deadline);
            if reached >= self.total || is_late {
                self.freshness = (reached >= self.total).then_some(freshness);
                return Ok(true);
            }
        }
    }

    fn absorb(&mut self, history: v1::History) {
        let mut attempts = history.attempts.chunk_by(|a, b| a.evaluation == b.evaluation).peekable();
        for evaluation in history.evaluations {
            let id = evaluation.id;
            let others = attempts.next_if(|attempts| attempts[0].evaluation == id).unwrap_or_default();
            let row = Row::new(evaluation, others, &self.problem, &mut self.output_names);
            if history.open_ids.binary_search(&id).is_ok() || row.has_other_attempt_running() {
                self.open.insert(id);
            } else {
                self.open.remove(&id);
            }
            match self.rows.get_mut((id as usize).wrapping_sub(1)) {
                Some((old, _)) if old.is_like(&row) => continue,
                Some(old) => *old = (row, self.changes + 1),
                None => self.rows.push((row, self.changes + 1)),
            }
            self.changes += 1;
        }
    }
}
