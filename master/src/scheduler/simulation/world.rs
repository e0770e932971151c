//! Moves time on, carries messages with delays, and offers faults.

use std::collections::BTreeMap;
use std::path::Path;

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::space::Point;
use orebody_shared::spec::{self, Folder, JobSource};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::ledger::Ledger;
use super::node::{Node, Simulation};
use crate::Registry;
use crate::decider;
use crate::record::{AttemptId, EvaluationId, Plan, RunId, RunState};
use crate::scheduler::{
    Decided, DecisionRequest, Effects, Event, Message, POLL_INTERVAL, Proposed, Scheduler, Session,
    StoredRun, Time,
};

pub(super) const HEARTBEAT_LIMIT: f64 = 8.0;

/// What a simulation does at a point.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Succeeds(Time),
    Fails(Time),
    KillsItsNode,
    FillsTheDisk,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Crash {
    BeforeCommit,
    AfterCommit,
}

pub(super) struct Start {
    pub attempt: AttemptId,
    pub node: usize,
    pub time: Time,
}

type Simulator = Box<dyn Fn(AttemptId, &Point) -> Fate>;

pub(super) struct World {
    pub now: Time,
    pub random: ChaCha8Rng,
    pub master: Option<Scheduler>,
    pub master_down_until: Time,
    pub crash: Option<Crash>,
    pub ledgers: Vec<Ledger>,
    pub nodes: Vec<Node>,
    pub fate: Simulator,
    /// The chance that a message or a decision moves on in a step.
    pub pace: f64,
    pub decision_seconds: Time,
    pub starts: Vec<Start>,
    last_session: Session,
    /// With the time at which each is ready.
    decisions: Vec<(Time, Decided)>,
    /// Events that the master is yet to notice, and when it will.
    late_events: Vec<(Time, Event)>,
}

impl World {
    pub(super) fn new(seed: u64, nodes: Vec<Node>) -> Self {
        Self {
            now: 0.0,
            random: ChaCha8Rng::seed_from_u64(seed),
            master: None,
            master_down_until: 0.0,
            crash: None,
            ledgers: Vec::new(),
            nodes,
            fate: Box::new(|_, _| Fate::Succeeds(5.0)),
            pace: 1.0,
            decision_seconds: 0.0,
            starts: Vec::new(),
            last_session: 0,
            decisions: Vec::new(),
            late_events: Vec::new(),
        }
    }

    /// `settings` are as for `--set`. Runs count from 0. Only the last may have a cheap model.
    pub(super) fn submit(&mut self, settings: &[&str]) {
        let source = JobSource {
            text: "variables.x = { min = -5, max = 5 }\nsimulation.command = ['echo', '{x}']".to_owned(),
            file_name: "job.toml".to_owned(),
            default_name: "job".to_owned(),
            overrides: settings.iter().map(|&setting| setting.to_owned()).collect(),
        };
        let job = spec::load(&source, &Folder::beside(Path::new("job.toml")), &Registry).unwrap().job;
        let run = self.ledgers.len();
        let plan = |id: usize, name, job| Plan::new(id as RunId, name, 1, 0, job).unwrap();
        let cheap = job.cheap_job().map(|job| plan(run + 1, format!("run{run}/cheap"), job));
        let own = Plan { cheap: cheap.as_ref().map(|it| it.run), ..plan(run, format!("run{run}"), job) };
        self.ledgers.push(Ledger::new(own));
        self.ledgers.extend(cheap.map(|cheap| Ledger::new(Plan { cheap_for: Some(run as RunId), ..cheap })));
        self.steer(run, RunState::Running);
    }

    pub(super) fn true_runs(&self) -> usize {
        self.ledgers.iter().filter(|ledger| !ledger.plan.is_cheap()).count()
    }

    fn stored(&self, run: usize) -> StoredRun {
        let cheap = self.ledgers[run].plan.cheap.map(|cheap| self.ledgers[cheap as usize].load(self.now));
        StoredRun { cheap: cheap.into_iter().collect(), ..self.ledgers[run].load(self.now) }
    }

    pub(super) fn steer(&mut self, run: usize, state: RunState) {
        self.ledgers[run].progress.state = state;
        let stored = self.stored(run);
        if let Some(master) = &mut self.master {
            master.load(stored, true, self.now);
            // As in the engine, what loading has caused is committed before the next change.
            self.poll_master();
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.ledgers[..self.true_runs()]
            .iter()
            .all(|ledger| matches!(ledger.progress.state, RunState::Finished | RunState::Failed))
    }

    pub(super) fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        let limit = self.now + 50_000.0;
        while !done(self) {
            assert!(self.now < limit, "the run is stuck");
            self.step();
        }
    }

    pub(super) fn run_to_end(&mut self) {
        self.run_until(Self::has_ended);
    }

    pub(super) fn run_for(&mut self, seconds: Time) {
        let end = self.now + seconds;
        self.run_until(|world| world.now >= end);
    }

    pub(super) fn start_counts(&self, run: RunId) -> BTreeMap<EvaluationId, usize> {
        let mut counts = BTreeMap::new();
        for start in self.starts.iter().filter(|start| start.attempt.run == run) {
            *counts.entry(start.attempt.evaluation).or_default() += 1;
        }
        counts
    }

    pub(super) fn step(&mut self) {
        self.now += POLL_INTERVAL;
        if self.master.is_none() && self.master_down_until <= self.now {
            let mut master = Scheduler::new(HEARTBEAT_LIMIT, self.now);
            (0..self.true_runs()).for_each(|run| master.load(self.stored(run), true, self.now));
            self.master = Some(master);
        }
        for node in 0..self.nodes.len() {
            self.step_node(node);
        }
        self.feed_master();
        self.poll_master();
    }

    fn step_node(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        if node.down_until > self.now {
            return;
        }
        if node.leaves.is_some_and(|leaves| leaves <= self.now) {
            return self.terminate(index, f64::INFINITY);
        }
        node.finish_simulations(self.now);
        if node.link.is_none() && self.master.is_some() && node.cut_off_until <= self.now {
            self.last_session += 1;
            node.connect(self.last_session, self.now);
        }
        while self.random.random_bool(self.pace)
            && let Some(message) = self.nodes[index].link.as_mut().and_then(|link| link.downward.pop_front())
        {
            self.obey(index, message);
        }
    }

    fn obey(&mut self, index: usize, message: Message) {
        let node = &mut self.nodes[index];
        match message {
            Message::Assign { attempt, point, .. } => self.start(index, attempt, point),
            Message::Stop(attempt) if node.running.remove(&attempt).is_some() => {
                node.send(|session| Event::Stopped(session, attempt));
            }
            Message::Receipt { attempt, .. } => {
                let stored = self.ledgers[attempt.run as usize].attempt(attempt);
                assert!(stored.outcome.has_result(), "a result is stored before it is acknowledged");
                node.held.remove(&attempt);
            }
            Message::Unknown(_) => panic!("the master has forgotten a point"),
            Message::Close => self.break_link(index, 0.0),
            Message::Stop(_) | Message::Job(_) | Message::RunEnded { .. } => {}
        }
    }

    fn start(&mut self, index: usize, attempt: AttemptId, point: Point) {
        let ledger = &self.ledgers[attempt.run as usize];
        assert_eq!(ledger.entries[&attempt.evaluation].point, point, "a point is stored before it is sent");
        assert!(self.starts.iter().all(|start| start.attempt != attempt), "an attempt starts once");
        self.starts.push(Start { attempt, node: index, time: self.now });
        let node = &mut self.nodes[index];
        let (crash, no_room) =
            (Failure::new(FailureKind::Crash, "it broke"), Failure::of_worker("has no room"));
        let (seconds, failure) = match (self.fate)(attempt, &point) {
            _ if node.defect.is_some() => (0.0, Some(crash)),
            _ if node.room.is_some_and(|room| node.running.len() >= room) => (0.0, Some(no_room)),
            Fate::Succeeds(seconds) => (seconds, None),
            Fate::Fails(seconds) => (seconds, Some(crash)),
            Fate::FillsTheDisk => (1.0, Some(no_room)),
            Fate::KillsItsNode => return self.kill(index, 1.0),
        };
        let slots = ledger.plan.job.policy.slots;
        node.running.insert(
            attempt,
            Simulation { point, slots, started: self.now, ends: self.now + seconds, failure },
        );
        assert!(node.busy() <= node.slots, "a worker is never given more than its slots");
    }

    fn feed_master(&mut self) {
        let Some(master) = &mut self.master else { return };
        for link in self.nodes.iter_mut().filter_map(|node| node.link.as_mut()) {
            while self.random.random_bool(self.pace)
                && let Some(event) = link.upward.pop_front()
            {
                master.handle(event, self.now);
            }
        }
        let arrives = |(ready, _): &mut (Time, _)| *ready <= self.now && self.random.random_bool(self.pace);
        let decided = self.decisions.extract_if(.., arrives).map(|(_, decided)| Event::Decided(decided));
        let late = self.late_events.extract_if(.., |(time, _)| *time <= self.now).map(|(_, event)| event);
        decided.chain(late).for_each(|event| master.handle(event, self.now));
    }

    fn poll_master(&mut self) {
        let Some(master) = &mut self.master else { return };
        let Effects { writes, messages, decisions, .. } = master.poll(self.now);
        if self.crash != Some(Crash::BeforeCommit) && !writes.is_empty() {
            writes.into_iter().for_each(|write| self.ledgers[write.run() as usize].apply(write, self.now));
            self.ledgers.iter().for_each(Ledger::check_totals);
        }
        if self.crash.take().is_some() {
            (self.master, self.decisions, self.late_events) = (None, Vec::new(), Vec::new());
            return self.nodes.iter_mut().for_each(|node| node.link = None);
        }
        for (session, message) in messages {
            let mut links = self.nodes.iter_mut().filter_map(|node| node.link.as_mut());
            links
                .find(|link| link.session == session)
                .into_iter()
                .for_each(|link| link.downward.push_back(message.clone()));
        }
        for request in decisions {
            self.decisions.push((self.now + self.decision_seconds, self.decide(request)));
        }
    }

    /// A run with a cheap model has its real strategy, restored for each decision.
    fn decide(&self, request: DecisionRequest) -> Decided {
        let (run, epoch, ledger) =
            (request.plan.run, request.epoch, &self.ledgers[request.plan.run as usize]);
        if let Some(cheap) = request.plan.cheap {
            let start = decider::Start::From(
                ledger.history(),
                Some(self.ledgers[cheap as usize].history().trials),
                Default::default(),
            );
            return decider::compute(start, request).unwrap().1;
        }
        let (proposed, cheap) = (Proposed::Points(ledger.propose(&request)), Default::default());
        Decided { run, epoch, proposed, state: Vec::new(), findings: None, cheap, seconds: 0.0 }
    }

    /// Some of what was on its way up still arrives, perhaps after the worker has connected again.
    pub(super) fn break_link(&mut self, index: usize, noticed_after: Time) {
        let Some(link) = self.nodes[index].link.take() else { return };
        let arriving = self.random.random_range(0..=link.upward.len());
        let delay = self.random.random_range(0.0..=noticed_after.min(2.0));
        self.late_events
            .extend(link.upward.into_iter().take(arriving).map(|event| (self.now + delay, event)));
        let noticed = Event::Disconnected { session: link.session, silent_for: noticed_after };
        self.late_events.push((self.now + noticed_after, noticed));
    }

    pub(super) fn cut_off(&mut self, index: usize, seconds: Time) {
        self.break_link(index, HEARTBEAT_LIMIT);
        self.nodes[index].cut_off_until = self.now + seconds;
    }

    /// It restarts on the same disk.
    pub(super) fn kill(&mut self, index: usize, down_for: Time) {
        self.break_link(index, 0.0);
        let node = &mut self.nodes[index];
        node.running.clear();
        node.incarnation += 1;
        node.down_until = self.now + down_for;
    }

    pub(super) fn terminate(&mut self, index: usize, down_for: Time) {
        self.nodes[index].send(Event::Goodbye);
        let last_words = self.nodes[index].link.iter_mut().flat_map(|link| link.upward.drain(..));
        self.late_events.extend(last_words.map(|event| (self.now, event)));
        self.kill(index, down_for);
    }
}
