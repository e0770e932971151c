//! One batch job, which runs one worker.

use super::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Phase {
    /// It may or may not exist: its submission is under way, failed, or was cut short by a crash.
    Unconfirmed,
    Queued,
    /// It will not start until someone releases it, or changes a limit.
    Held,
    Running,
    Suspended,
    Ending,
    Ended,
    Failed,
}

impl Phase {
    pub fn is_over(self) -> bool {
        matches!(self, Self::Ended | Self::Failed)
    }

    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Unconfirmed | Self::Queued | Self::Held)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Allocation {
    /// Of the job and of its worker.
    pub name: String,
    pub job: Option<String>,
    pub phase: Phase,
    pub detail: String,
    pub submitted: Time,
    /// When the phase began, as far as the master saw.
    pub since: Time,
    pub joined: bool,
    /// It is to be cancelled.
    pub unwanted: bool,
}

/// A job as the batch system lists it.
#[derive(Clone, Debug, PartialEq)]
pub struct ListedJob {
    pub job: String,
    pub name: String,
    pub phase: Phase,
    pub detail: String,
}

/// A job can take hours to leave a node that has hung. After this long, it makes room for another.
const LONGEST_ENDING: f64 = 120.0;

impl Allocation {
    pub(crate) fn new(name: String, now: Time) -> Self {
        let (phase, detail) = (Phase::Unconfirmed, String::new());
        Self { name, job: None, phase, detail, submitted: now, since: now, joined: false, unwanted: false }
    }

    pub(crate) fn enter(&mut self, phase: Phase, now: Time) {
        if phase != self.phase {
            (self.phase, self.since) = (phase, now);
        }
    }

    /// Whether it counts against `max_workers`.
    pub(crate) fn takes_room(&self, now: Time) -> bool {
        match self.phase {
            Phase::Unconfirmed | Phase::Ended | Phase::Failed => false,
            Phase::Ending => now - self.since < LONGEST_ENDING,
            Phase::Queued | Phase::Held | Phase::Running | Phase::Suspended => true,
        }
    }

    /// Whether its worker is here or on its way.
    pub(crate) fn is_promising(&self) -> bool {
        !self.unwanted && matches!(self.phase, Phase::Queued | Phase::Running)
    }

    /// Its entry in a listing: by its id, or else by its name.
    pub(crate) fn find<'a>(&self, listing: &'a [ListedJob]) -> Option<&'a ListedJob> {
        match &self.job {
            Some(job) => listing.iter().find(|listed| listed.job == *job),
            None => listing.iter().find(|listed| listed.name == self.name),
        }
    }
}
