//! What becomes of an evaluation's directory once the master has its result.

mod failures;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use failures::KeptFailures;
use orebody_proto::v1::{AttemptId, Receipt, RunEnded};
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::UnboundedReceiver;

use crate::attempt::Resources;
use crate::disk::remove_tree;
use crate::held::Held;
use crate::{discard, on_disk, transfer};

const BESTS_FILE: &str = "best.json";
const FAILURES_FILE: &str = "failed.json";
const MOST_AT_ONCE: usize = 256;

pub(crate) enum Notice {
    Acknowledged(Box<Held>, Receipt),
    RunEnded(RunEnded),
    DiskFull,
}

/// A directory that is kept only for as long as its evaluation is its run's best.
#[derive(Clone, Serialize, Deserialize)]
struct KeptBest {
    evaluation: u64,
    directory: PathBuf,
}

pub(crate) struct Retention {
    resources: Arc<Resources>,
    bests: BTreeMap<u64, KeptBest>,
    failures: KeptFailures,
}

impl Retention {
    pub(crate) fn new(resources: Arc<Resources>) -> Self {
        let bests =
            fs::read(resources.home.own(BESTS_FILE)).ok().and_then(|json| serde_json::from_slice(&json).ok());
        let failures = KeptFailures::load(&resources.home.own(FAILURES_FILE));
        Self { resources, bests: bests.unwrap_or_default(), failures }
    }

    pub(crate) async fn run(mut self, mut notices: UnboundedReceiver<Notice>) {
        let mut waiting = Vec::new();
        while notices.recv_many(&mut waiting, MOST_AT_ONCE).await > 0 {
            let mut unwanted = Vec::new();
            for notice in waiting.drain(..) {
                match notice {
                    Notice::Acknowledged(held, receipt) => {
                        self.put_away(&held, receipt).await;
                        unwanted.push(held);
                    }
                    Notice::RunEnded(RunEnded { run, best }) => self.drop_outdone(run, best).await,
                    Notice::DiskFull => self.change_failures(KeptFailures::clear).await,
                }
            }
            let resources = self.resources.clone();
            let remove = move || {
                for held in unwanted {
                    remove_tree(held.directory.as_ref());
                    held.remove(&resources.home);
                }
            };
            let _ = tokio::task::spawn_blocking(remove).await;
        }
    }

    /// The held result is removed only afterwards, so that a worker which dies on the way does this again.
    async fn put_away(&mut self, held: &Held, receipt: Receipt) {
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
        self.drop_outdone(id.run, receipt.best).await;
        let failed = held.result.failure.is_some() || receipt.unusable;
        let for_good = held.keep_anyway || (failed && held.keep_if_failed);
        let for_now = !for_good && is_best && held.keep_if_best;
        let destination = Some(PathBuf::from(&held.result.directory))
            .filter(|destination| (for_good || for_now) && !destination.as_os_str().is_empty());
        if let Some(directory) = destination.clone().filter(|_| for_now) {
            self.bests.insert(id.run, KeptBest { evaluation: id.evaluation, directory });
            self.save_bests().await;
        }
        let Some(destination) = destination else { return };
        let source = PathBuf::from(&held.directory);
        let place = destination.clone();
        if let Err(cause) = on_disk(move || move_tree(&source, &place)).await {
            return tracing::warn!("the directory of evaluation {} cannot be kept: {cause}", id.evaluation);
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

    async fn drop_outdone(&mut self, run: u64, best: Option<AttemptId>) {
        let is_outdone = |kept: &KeptBest| best.is_none_or(|best| best.evaluation != kept.evaluation);
        if self.bests.get(&run).is_some_and(is_outdone)
            && let Some(outdone) = self.bests.remove(&run)
        {
            discard(outdone.directory).await;
            self.save_bests().await;
        }
    }

    /// Losing this only leaves a directory too many.
    async fn save_bests(&self) {
        let (path, bests) = (self.resources.home.own(BESTS_FILE), self.bests.clone());
        let _ = on_disk(move || fs::write(path, serde_json::to_vec(&bests)?)).await;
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
