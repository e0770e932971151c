//! A worker, as the scheduler sees it.

use std::collections::BTreeMap;

use super::Time;
use super::event::{Hello, Identity, Session};
use crate::record::{AttemptId, Plan, RunId};

pub(super) struct Worker {
    pub identity: Identity,
    pub link: Link,
    /// Its latest connection, open or not.
    pub session: Session,
    /// `None` until it has been heard from by this master.
    pub incarnation: Option<u64>,
    pub slots: u32,
    pub tags: Vec<String>,
    pub only_run: Option<String>,
    pub joined: Time,
    pub leaves: Option<Time>,
    /// The slots that each attempt occupies. An attempt stays here until the worker says that it has ended.
    pub attempts: BTreeMap<AttemptId, u32>,
    /// The revision of each job that has been sent on this connection.
    pub jobs: BTreeMap<RunId, u32>,
    pub ok: u64,
    pub failed: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Link {
    Connected,
    /// Its points stay its own until then.
    AwaitedUntil(Time),
}

impl Worker {
    /// A worker that an earlier master gave points to.
    pub(super) fn awaited(identity: Identity, until: Time) -> Self {
        Self {
            identity,
            link: Link::AwaitedUntil(until),
            session: 0,
            incarnation: None,
            slots: 0,
            tags: Vec::new(),
            only_run: None,
            joined: until,
            leaves: None,
            attempts: BTreeMap::new(),
            jobs: BTreeMap::new(),
            ok: 0,
            failed: 0,
        }
    }

    pub(super) fn connect(&mut self, session: Session, hello: &Hello, now: Time) {
        self.identity.clone_from(&hello.identity);
        self.link = Link::Connected;
        self.session = session;
        self.incarnation = Some(hello.incarnation);
        self.slots = hello.slots;
        self.tags.clone_from(&hello.tags);
        self.only_run.clone_from(&hello.only_run);
        self.joined = now;
        self.leaves = hello.seconds_left.map(|left| now + left);
        self.jobs.clear();
    }

    pub(super) fn is_connected(&self) -> bool {
        self.link == Link::Connected
    }

    pub(super) fn extend_grace(&mut self, seconds: f64) {
        if let Link::AwaitedUntil(until) = &mut self.link {
            *until += seconds;
        }
    }

    /// Whether a point may be what ended it. One that ended with a master or a command did not die alone.
    pub(super) fn may_have_been_killed(&self) -> bool {
        self.incarnation.is_some() && self.only_run.is_none()
    }

    pub(super) fn busy(&self) -> u32 {
        self.attempts.values().fold(0, |sum, &slots| sum.saturating_add(slots))
    }

    pub(super) fn busy_with(&self, run: RunId) -> u32 {
        let first = AttemptId { run, evaluation: 0, number: 0 };
        let attempts = self.attempts.range(first..).take_while(|(attempt, _)| attempt.run == run);
        attempts.fold(0, |sum, (_, &slots)| sum.saturating_add(slots))
    }

    /// How many of the job's evaluations it could run at a time.
    pub(super) fn capacity(&self, plan: &Plan) -> u32 {
        let policy = &plan.job.policy;
        let suits = self.only_run.as_ref().is_none_or(|name| name == plan.true_name())
            && policy.tags.iter().all(|tag| self.tags.contains(tag));
        if suits { self.slots / policy.slots.max(1) } else { 0 }
    }

    pub(super) fn has_time_for(&self, seconds: f64, now: Time) -> bool {
        self.leaves.is_none_or(|leaves| now + seconds < leaves)
    }
}
