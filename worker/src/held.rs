//! Results on the worker's disk, where they stay until the master has them on its own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use orebody_proto::v1::{AttemptId, AttemptResult};
use prost::Message;

use crate::home::Home;

/// A quicker simulation is cheaper to repeat after a power cut than to wait for the disk.
const WORTH_A_SYNC: f64 = 1.0;
const SEPARATOR: char = '@';

/// On disk: the BLAKE3 hash of this message, and then the message. Later releases must read it.
#[derive(Clone, PartialEq, Message)]
pub(crate) struct Held {
    #[prost(message, required, tag = "1")]
    pub result: AttemptResult,
    /// Where the simulation ran. `result.directory` is where that moves to, if it is kept.
    #[prost(string, tag = "2")]
    pub directory: String,
    #[prost(bool, tag = "3")]
    pub keep_if_failed: bool,
    #[prost(bool, tag = "4")]
    pub keep_if_best: bool,
    #[prost(bool, tag = "5")]
    pub keep_anyway: bool,
    #[prost(string, repeated, tag = "6")]
    pub collect: Vec<String>,
}

impl Held {
    pub(crate) fn id(&self) -> AttemptId {
        self.result.id.unwrap_or_default()
    }

    fn path(&self, home: &Home) -> PathBuf {
        let AttemptId { run, evaluation, attempt } = self.id();
        home.held().join(format!("{run:x}-{evaluation}-{attempt}{SEPARATOR}{}", home.label))
    }

    pub(crate) fn save(&self, home: &Home) -> io::Result<()> {
        let message = self.encode_to_vec();
        let create = || File::create(self.path(home));
        let mut file = create().or_else(|_| fs::create_dir_all(home.held()).and_then(|()| create()))?;
        file.write_all(&[blake3::hash(&message).as_bytes(), &message[..]].concat())?;
        if self.result.seconds >= WORTH_A_SYNC {
            file.sync_data()?;
            File::open(home.held())?.sync_all()?;
        }
        Ok(())
    }

    pub(crate) fn remove(&self, home: &Home) {
        let _ = fs::remove_file(self.path(home));
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let (hash, message) = bytes.split_first_chunk::<32>()?;
        (blake3::hash(message) == *hash).then(|| Self::decode(message).ok())?
    }

    /// This home's results, and those of workers that are gone, on whichever machine they ran.
    pub(crate) fn gather(home: &Home) -> io::Result<Vec<Self>> {
        let mut gathered = Vec::new();
        for entry in fs::read_dir(home.held())?.collect::<io::Result<Vec<_>>>()? {
            let name = entry.file_name().to_string_lossy().into_owned();
            let Some((_, label)) = name.split_once(SEPARATOR) else { continue };
            let is_own = label == home.label;
            let visit = if is_own { None } else { home.visit(label) };
            let Some(bytes) = (is_own || visit.is_some()).then(|| fs::read(entry.path()).ok()).flatten()
            else {
                continue;
            };
            match Self::read(&bytes) {
                Some(held) => {
                    gathered.extend(fs::rename(entry.path(), held.path(home)).is_ok().then_some(held))
                }
                // Its worker died while it wrote.
                None => drop(fs::remove_file(entry.path())),
            }
        }
        Ok(gathered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn held(evaluation: u64) -> Held {
        let id = Some(AttemptId { run: 7, evaluation, attempt: 1 });
        Held { result: AttemptResult { id, point: vec![0.1], ..Default::default() }, ..Default::default() }
    }

    #[test]
    fn results_are_taken_over_only_from_workers_that_are_gone() {
        let dir = tempfile::tempdir().unwrap();
        let [ours, alive, gone] = [(); 3].map(|()| Home::take(dir.path()).unwrap());
        held(1).save(&alive).unwrap();
        held(2).save(&gone).unwrap();
        gone.release();
        assert_eq!(Held::gather(&ours).unwrap(), [held(2)]);
        assert_eq!(Held::gather(&alive).unwrap(), [held(1)]);
        assert_eq!(Held::gather(&ours).unwrap(), [held(2)]);
    }

    #[test]
    fn a_result_that_was_cut_short_is_never_delivered() {
        let dir = tempfile::tempdir().unwrap();
        let home = Home::take(dir.path()).unwrap();
        held(1).save(&home).unwrap();
        let whole = fs::read(held(1).path(&home)).unwrap();
        for length in 0..whole.len() {
            fs::write(held(1).path(&home), &whole[..length]).unwrap();
            assert_eq!(Held::gather(&home).unwrap(), []);
        }
    }
}
