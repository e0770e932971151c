//! Thousands of seeded schedules of faults. The ledger and the world check each step; the end is checked here.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use orebody_shared::outcome::FailureKind;
use rand::RngExt;

use super::node::Node;
use super::world::{Crash, Fate, HEARTBEAT_LIMIT, World};
use crate::record::{RunState, StopReason};
use crate::scheduler::Time;

const SCHEDULES: u64 = 1000;
const BUDGET: u64 = 18;
const STORM: Time = 90.0;
const IN_ROUNDS: usize = 0;

fn for_each_seed(check: impl Fn(u64)) {
    for seed in 0..SCHEDULES {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| check(seed))) {
            eprintln!("the schedule's seed is {seed}");
            resume_unwind(panic);
        }
    }
}

/// A run in rounds and an asynchronous one, on one to four workers.
fn world(seed: u64, has_failing_points: bool, duplicates: bool) -> World {
    let mut world = World::new(seed, Vec::new());
    for number in 0..world.random.random_range(1..=4) {
        let slots = world.random.random_range(if number == 0 { 2 } else { 1 }..=4);
        world.nodes.push(Node::new(&format!("node{number}"), slots));
    }
    world.pace = world.random.random_range(0.4..0.95);
    world.fate = Box::new(move |_, point| match point.0[0] {
        x if x < -3.5 && has_failing_points => Fate::Fails(0.5),
        x => Fate::Succeeds(if x > 4.0 { 12.0 } else { x.abs() / 2.0 }),
    });
    let settings = [
        format!("search.evaluations={BUDGET}"),
        format!("simulation.duplicate_stragglers={duplicates}"),
        "simulation.max_lost_workers=100".to_owned(),
    ];
    let settings: Vec<&str> = settings.iter().map(String::as_str).collect();
    world.submit(&[&settings[..], &[&format!("search.batch={}", 1 + seed % 7)]].concat());
    world.submit(&[&settings[..], &[&format!("simulation.slots={}", 1 + seed % 2)]].concat());
    world
}

pub(super) fn crash_master(world: &mut World) {
    if world.master.is_some() {
        world.crash = Some(if world.random.random() { Crash::BeforeCommit } else { Crash::AfterCommit });
        world.master_down_until = world.now + world.random.random_range(0.0..2.0 * HEARTBEAT_LIMIT);
    }
}

pub(super) fn any_fault(world: &mut World) {
    let node = world.random.random_range(0..world.nodes.len());
    let seconds = world.random.random_range(0.0..2.0 * HEARTBEAT_LIMIT);
    match world.random.random_range(0..8) {
        0 | 1 => crash_master(world),
        2 => world.break_link(node, 0.0),
        3 => world.cut_off(node, seconds),
        4 => world.kill(node, seconds),
        5 => world.terminate(node, seconds),
        6 => {
            // The node goes with its disk, and another takes its place.
            world.kill(node, seconds);
            world.nodes[node].held.clear();
            world.nodes[node].name.push('+');
        }
        _ => {
            let run = world.random.random_range(0..world.true_runs());
            let state = [RunState::Running, RunState::Running, RunState::Paused, RunState::Cancelled];
            let state = state[world.random.random_range(0..state.len())];
            if world.ledgers[run].progress.state != RunState::Finished {
                world.steer(run, state);
            }
        }
    }
}

pub(super) fn endure(world: &mut World, fault: impl Fn(&mut World), until: Time) {
    let rate = world.random.random_range(0.01..0.2);
    while world.now < until && !world.has_ended() {
        if world.random.random_bool(rate) {
            fault(world);
        }
        world.step();
    }
    for run in 0..world.true_runs() {
        if matches!(world.ledgers[run].progress.state, RunState::Paused | RunState::Cancelled) {
            world.steer(run, RunState::Running);
        }
    }
    world.run_to_end();
    world.run_until(|world| world.nodes.iter().all(|node| node.held.is_empty() && node.running.is_empty()));
    for ledger in &world.ledgers[..world.true_runs()] {
        assert_eq!(ledger.progress.stop_reason, Some(StopReason::Evaluations));
        assert_eq!(ledger.progress.ok + ledger.progress.failed, ledger.plan.job.search.evaluations);
    }
    for ledger in &world.ledgers {
        let mut attempts = ledger.entries.values().flat_map(|entry| entry.attempts.values());
        assert!(attempts.all(|attempt| !matches!(attempt.outcome.into(), "running" | "doubted")));
    }
}

/// The points of a run in rounds depend on its batch, but on nothing else that the seed chooses.
fn assert_points_are_those_of_a_calm_run(worlds: impl Fn(u64) -> World, has_failing_points: bool) {
    let mut failures = 0;
    let calm = [0, 1, 2, 3, 4, 5, 6].map(|seed| {
        let mut calm = world(seed, has_failing_points, false);
        calm.run_to_end();
        failures += calm.ledgers[IN_ROUNDS].progress.failed;
        calm.ledgers[IN_ROUNDS].points()
    });
    assert_eq!(failures > 0, has_failing_points);
    for_each_seed(|seed| assert_eq!(worlds(seed).ledgers[IN_ROUNDS].points(), calm[seed as usize % 7]));
}

#[test]
fn any_faults_store_each_result_once_and_change_no_point() {
    for duplicates in [false, true] {
        let stormy = |seed| {
            let mut world = world(seed, true, duplicates);
            endure(&mut world, any_fault, STORM);
            world
        };
        assert_points_are_those_of_a_calm_run(stormy, true);
    }
}

#[test]
fn a_master_that_keeps_dying_repeats_no_simulation() {
    let stormy = |seed| {
        let mut world = world(seed, false, false);
        endure(&mut world, crash_master, STORM);
        assert_eq!(world.starts.len() as u64, 2 * BUDGET);
        world
    };
    assert_points_are_those_of_a_calm_run(stormy, false);
}

#[test]
fn bad_nodes_fail_no_point() {
    let stormy = |seed| {
        let mut world = world(seed, false, false);
        for defect in [FailureKind::Launch, FailureKind::Crash]
            .into_iter()
            .filter(|_| world.random.random_bool(0.7))
            .collect::<Vec<_>>()
        {
            let slots = world.random.random_range(1..=8);
            world.nodes.insert(0, Node { defect: Some(defect), ..Node::new(&format!("{defect:?}"), slots) });
        }
        world.nodes.push(Node { room: Some(seed as usize % 3), ..Node::new("cramped", 4) });
        world.pace = world.pace.max(0.8);
        endure(&mut world, crash_master, STORM);
        assert!(world.ledgers.iter().all(|ledger| ledger.progress.failed == 0));
        world
    };
    assert_points_are_those_of_a_calm_run(stormy, false);
}
