//! A worker and its link, as simple as the protocol allows.

use std::collections::{BTreeMap, VecDeque};

use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use orebody_shared::space::Point;

use crate::record::AttemptId;
use crate::scheduler::{Event, Hello, Identity, Message, Report, Session, Time, Transcript};

#[derive(Default)]
pub(super) struct Node {
    pub name: String,
    pub slots: u32,
    pub tags: Vec<String>,
    pub leaves: Option<Time>,
    /// Every simulation fails on it, in this way.
    pub defect: Option<FailureKind>,
    /// Its disk is too full for a simulation that starts beside this many.
    pub room: Option<usize>,
    pub incarnation: u64,
    /// It neither runs nor connects before then.
    pub down_until: Time,
    pub cut_off_until: Time,
    pub running: BTreeMap<AttemptId, Simulation>,
    /// On its disk.
    pub held: BTreeMap<AttemptId, Report>,
    pub link: Option<Link>,
}

pub(super) struct Simulation {
    pub point: Point,
    pub slots: u32,
    pub started: Time,
    pub ends: Time,
    pub failure: Option<Failure>,
}

pub(super) struct Link {
    pub session: Session,
    pub upward: VecDeque<Event>,
    pub downward: VecDeque<Message>,
}

impl Node {
    pub(super) fn new(name: &str, slots: u32) -> Self {
        Self { name: name.to_owned(), slots, ..Self::default() }
    }

    pub(super) fn connect(&mut self, session: Session, now: Time) {
        let hello = Hello {
            identity: Identity { id: self.name.as_str().into(), name: self.name.clone(), embedded: false },
            incarnation: self.incarnation,
            slots: self.slots,
            tags: self.tags.clone(),
            only_run: None,
            seconds_left: self.leaves.map(|leaves| leaves - now),
            running: self.running.keys().copied().collect(),
            held: self.held.keys().copied().collect(),
        };
        let results = self.held.values().map(|report| Event::Reported(session, Box::new(report.clone())));
        let upward = std::iter::once(Event::Joined(session, Box::new(hello))).chain(results).collect();
        self.link = Some(Link { session, upward, downward: VecDeque::new() });
    }

    pub(super) fn send(&mut self, event: impl FnOnce(Session) -> Event) {
        if let Some(link) = &mut self.link {
            link.upward.push_back(event(link.session));
        }
    }

    pub(super) fn finish_simulations(&mut self, now: Time) {
        let ended: Vec<_> = self.running.extract_if(.., |_, simulation| simulation.ends <= now).collect();
        for (attempt, Simulation { point, started, failure, .. }) in ended {
            let result = match self.defect.map(|kind| Failure::new(kind, "it broke")).or(failure) {
                Some(failure) => Err(failure),
                None => Ok((&Outputs::from([("objective".to_owned(), point.0[0].powi(2))])).into()),
            };
            let transcript = Transcript { seconds: now - started, ..Transcript::default() };
            let report = Report { attempt, point, result, transcript };
            self.held.insert(attempt, report.clone());
            self.send(|session| Event::Reported(session, Box::new(report)));
        }
    }

    pub(super) fn busy(&self) -> u32 {
        self.running.values().map(|simulation| simulation.slots).sum()
    }
}
