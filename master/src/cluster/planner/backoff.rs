//! Backing off when the batch system refuses jobs, or when they come to nothing.

use serde::{Deserialize, Serialize};

use super::Time;

/// The first and the longest wait, in seconds. A failed job has cost the user something, so it waits longer.
const AFTER_REFUSAL: (f64, f64) = (5.0, 600.0);
const AFTER_FAILURE: (f64, f64) = (10.0, 3600.0);

/// It is stored as JSON, so that a master that keeps restarting backs off all the same.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Backoffs {
    pub refusal: Option<Backoff>,
    pub failure: Option<Backoff>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Backoff {
    pub at: Time,
    pub wait: f64,
    pub message: String,
    /// The allocation whose log may say more.
    pub allocation: Option<String>,
}

impl Backoffs {
    pub(crate) fn refused(&mut self, message: String, now: Time) {
        let wait = next_wait(&self.refusal, AFTER_REFUSAL);
        self.refusal = Some(Backoff { at: now, wait, message, allocation: None });
    }

    /// Jobs that were out together fail as one.
    pub(crate) fn failed(&mut self, message: String, allocation: &str, submitted: Time, now: Time) {
        if self.failure.as_ref().is_none_or(|last| submitted > last.at || now < last.at) {
            let wait = next_wait(&self.failure, AFTER_FAILURE);
            self.failure = Some(Backoff { at: now, wait, message, allocation: Some(allocation.to_owned()) });
        }
    }

    /// A job proves the cluster sound only if it was submitted since the last failure.
    pub(crate) fn succeeded(&mut self, submitted: Time) {
        self.failure.take_if(|last| submitted > last.at);
    }

    /// The seconds until the next submission, if it must wait. A clock that was set back ends the wait.
    pub(crate) fn remaining(&self, now: Time) -> Option<f64> {
        let waits = self.iter().filter(|backoff| now >= backoff.at).map(|it| it.at + it.wait - now);
        waits.filter(|&seconds| seconds > 0.0).reduce(f64::max)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Backoff> {
        self.refusal.iter().chain(&self.failure)
    }
}

fn next_wait(last: &Option<Backoff>, (first, longest): (f64, f64)) -> f64 {
    last.as_ref().map_or(first, |last| (2.0 * last.wait).min(longest))
}
