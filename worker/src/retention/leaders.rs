//! Directories that are kept only for as long as their evaluation is its run's best, or is on its front.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Kept {
    evaluation: u64,
    directory: PathBuf,
}

#[derive(Default)]
pub(super) struct KeptLeaders {
    by_run: BTreeMap<u64, Vec<Kept>>,
    is_unsaved: bool,
}

impl KeptLeaders {
    pub(super) fn load(path: &Path) -> Self {
        let json = fs::read(path).unwrap_or_default();
        // Release 0.1.0 kept one for each run.
        let released = |_| {
            let bests: BTreeMap<u64, Kept> = serde_json::from_slice(&json).unwrap_or_default();
            bests.into_iter().map(|(run, best)| (run, vec![best])).collect()
        };
        Self { by_run: serde_json::from_slice(&json).unwrap_or_else(released), is_unsaved: false }
    }

    pub(super) fn add(&mut self, run: u64, evaluation: u64, directory: PathBuf) {
        let kept = self.by_run.entry(run).or_default();
        kept.retain(|kept| kept.evaluation != evaluation);
        kept.push(Kept { evaluation, directory });
        self.is_unsaved = true;
    }

    /// Gives the directories of the run's other evaluations. `leaders` are in rising order.
    pub(super) fn keep_only(&mut self, run: u64, leaders: &[u64]) -> Vec<PathBuf> {
        let Some(kept) = self.by_run.get_mut(&run) else { return Vec::new() };
        let outdone = kept.extract_if(.., |kept| leaders.binary_search(&kept.evaluation).is_err());
        let outdone: Vec<PathBuf> = outdone.map(|kept| kept.directory).collect();
        self.by_run.retain(|_, kept| !kept.is_empty());
        self.is_unsaved |= !outdone.is_empty();
        outdone
    }

    /// What [`Self::load`] reads, if it has changed.
    pub(super) fn unsaved(&mut self) -> Option<Vec<u8>> {
        std::mem::take(&mut self.is_unsaved).then(|| serde_json::to_vec(&self.by_run).ok())?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_releases_list_is_read_and_carried_on() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, r#"{"7":{"evaluation":3,"directory":"kept/a/3"}}"#).unwrap();
        let mut leaders = KeptLeaders::load(file.path());
        leaders.add(7, 5, "kept/a/5".into());
        fs::write(&file, leaders.unsaved().unwrap()).unwrap();
        assert_eq!(KeptLeaders::load(file.path()).keep_only(7, &[4, 5]), [PathBuf::from("kept/a/3")]);
    }
}
