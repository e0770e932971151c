//! What becomes of an evaluation's directory once the master has its result.

mod failures;
mod leaders;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use failures::KeptFailures;
use leaders::KeptLeaders;
use orebody_proto::v1::{AttemptId, FrontNews, Receipt, RunEnded};
use tokio::sync::mpsc::UnboundedReceiver;

use crate::attempt::Resources;
use crate::disk::remove_tree;
use crate::held::Held;
use crate::{discard, on_disk, transfer};

const LEADERS_FILE: &str = "best.json";
const FAILURES_FILE: &str = "failed.json";
const MOST_AT_ONCE: usize = 256;

pub(crate) enum Notice {
    Acknowledged(Box<Held>, Receipt, Option<FrontNews>),
    RunEnded(RunEnded, Option<FrontNews>),
    DiskFull,
}

pub(crate) struct Retention {
    resources: Arc<Resources>,
    leaders: KeptLeaders,
    failures: KeptFailures,
}

impl Retention {
    pub(crate) fn new(resources: Arc<Resources>) -> Self {
        let leaders = KeptLeaders::load(&resources.home.own(LEADERS_FILE));
        let failures = KeptFailures::load(&resources.home.own(FAILURES_FILE));
        Self { resources, leaders, failures }
    }

    pub(crate) async fn run(mut self, mut notices: UnboundedReceiver<Notice>) {
        let mut waiting = Vec::new();
        while notices.recv_many(&mut waiting, MOST_AT_ONCE).await > 0 {
            let mut unwanted = Vec::new();
            for notice in waiting.drain(..) {
                match notice {
                    Notice::Acknowledged(held, receipt, front) => {
                        self.put_away(&held, receipt, front).await;
                        unwanted.push(held);
                    }
                    Notice::RunEnded(RunEnded { run, best }, front) => {
                        self.drop_outdone(run, best, front).await
                    }
                    Notice::DiskFull => self.change_failures(KeptFailures::clear).await,
                }
            }
            let (resources, leaders) = (self.resources.clone(), self.leaders.unsaved());
            let remove = move || {
                // Losing this only leaves a directory too many.
                let _ = leaders.map(|json| fs::write(resources.home.own(LEADERS_FILE), json));
                for held in unwanted {
                    remove_tree(held.directory.as_ref());
                    held.remove(&resources.home);
                }
            };
            let _ = tokio::task::spawn_blocking(remove).await;
        }
    }

    /// The held result is removed only afterwards, so that a worker which dies on the way does this again.
    async fn put_away(&mut self, held: &Held, receipt: Receipt, front: Option<FrontNews>) {
        let id = held.id();
        let is_best = receipt.best == Some(id);
        if is_best && !held.collect.is_empty() && Path::new(&held.directory).is_dir() {
            let sent =
                transfer::send_collected(&self.resources.access, id, held.directory.as_ref(), &held.collect)
                    .await;
            sent.unwrap_or_else(|cause| {
                tracing::warn!("the files of evaluation {} were not collected: {cause}", id.evaluation)
            });
        }
        self.drop_outdone(id.run, receipt.best, front).await;
        let failed = held.result.failure.is_some() || receipt.unusable;
        let for_good = held.keep_anyway || (failed && held.keep_if_failed);
        let for_now = !for_good && is_best && held.keep_if_best;
        let destination = Some(PathBuf::from(&held.result.directory))
            .filter(|destination| (for_good || for_now) && !destination.as_os_str().is_empty());
        let Some(destination) = destination else { return };
        let source = PathBuf::from(&held.directory);
        let place = destination.clone();
        match on_disk(move || move_tree(&source, &place).map(|()| place.is_dir())).await {
            Ok(true) if for_now => self.leaders.add(id.run, id.evaluation, destination.clone()),
            Ok(_) => {}
            Err(cause) => {
                return tracing::warn!(
                    "the directory of evaluation {} cannot be kept: {cause}",
                    id.evaluation
                );
            }
        }
        tracing::debug!(evaluation = id.evaluation, "kept {}", destination.display());
        let was_listed = self.failures.forget(&destination);
        if for_good && !held.keep_anyway {
            self.change_failures(|failures| failures.add(destination)).await;
        } else if was_listed {
            self.change_failures(|_| {}).await;
        }
    }

    async fn change_failures(&mut self, change: impl FnOnce(&mut KeptFailures) + Send + 'static) {
        let (mut failures, path) =
            (std::mem::take(&mut self.failures), self.resources.home.own(FAILURES_FILE));
        let changed = on_disk(move || {
            change(&mut failures);
            failures.save(&path);
            Ok(failures)
        });
        self.failures = changed.await.unwrap_or_default();
    }

    async fn drop_outdone(&mut self, run: u64, best: Option<AttemptId>, front: Option<FrontNews>) {
        let leaders = match front {
            Some(news) if news.evaluations.is_empty() => return,
            Some(news) => news.evaluations,
            None => best.iter().map(|best| best.evaluation).collect(),
        };
        for outdone in self.leaders.keep_only(run, &leaders) {
            discard(outdone).await;
        }
    }
}

fn move_tree(source: &Path, destination: &Path) -> io::Result<()> {
    if !source.is_dir() {
        return Ok(());
    }
    // It may be left from an earlier run of the same name.
    remove_tree(destination);
    destination.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::rename(source, destination)
}
