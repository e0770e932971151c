//! Runs with a cheap model, under the real strategies. Run 0 is the true one, and run 1 its cheap model.

use rand::RngExt;

use super::fault_schedules::{any_fault, crash_master, endure};
use super::node::Node;
use super::world::{Fate, HEARTBEAT_LIMIT, World};
use crate::record::RunState;

const SCHEDULES: u64 = 24;
const TRUE: usize = 0;
const CHEAP: usize = 1;
const TRUE_SECONDS: f64 = 10.0;

fn world(seed: u64, slots: &[u32], settings: &[&str], cheap: Fate) -> World {
    let node = |(number, &slots)| Node::new(&format!("node{number}"), slots);
    let mut world = World::new(seed, slots.iter().enumerate().map(node).collect());
    world.fate =
        Box::new(move |attempt, _| if attempt.run == 0 { Fate::Succeeds(TRUE_SECONDS) } else { cheap });
    let usual = [
        "variables.y={ min = 0, max = 1, count = 2 }",
        "search.evaluations=30",
        "simulation.max_lost_workers=100",
        "cheap_simulation={ command = ['echo', '{x}'], max_lost_workers = 100 }",
    ];
    world.submit(&[&usual, settings].concat());
    world
}

/// In rounds under each strategy, and then asynchronous.
fn varied(seed: u64) -> World {
    let strategy = ["search.strategy=auto", "search.strategy=mads"][seed as usize % 2];
    let settings = [strategy, "search.batch=3"];
    let slots = [&[1][..], &[2, 3], &[4, 1, 2]][seed as usize % 3];
    let mut world = world(seed, slots, &settings[..2 - seed as usize / 2 % 2], Fate::Succeeds(0.25));
    world.pace = world.random.random_range(0.5..0.95);
    world
}

fn verdict(world: &World) -> String {
    let judged = serde_json::to_value(&world.ledgers[CHEAP].assessment).unwrap();
    judged["stop_reason"].as_str().or(judged["state"].as_str()).unwrap().to_owned()
}

#[test]
fn any_faults_store_each_cheap_result_once_and_change_no_point() {
    let points = |world: &World| {
        let cheap = world.ledgers[CHEAP].entries.values().map(|entry| (entry.round, entry.point.clone()));
        (world.ledgers[TRUE].points(), cheap.collect::<Vec<_>>())
    };
    let calm = [0, 1].map(|seed| {
        let mut calm = varied(seed);
        calm.run_to_end();
        assert!(verdict(&calm) == "on" && calm.ledgers[CHEAP].progress.ok > 10);
        points(&calm)
    });
    for seed in 0..SCHEDULES {
        let mut stormy = varied(seed);
        endure(&mut stormy, any_fault, 200.0);
        assert!(seed % 4 >= 2 || points(&stormy) == calm[seed as usize % 2], "the schedule's seed is {seed}");
    }
}

#[test]
fn a_master_that_keeps_dying_repeats_no_cheap_simulation() {
    for seed in 0..SCHEDULES / 2 {
        let mut world = varied(seed);
        endure(&mut world, crash_master, 200.0);
        let counts = [0, 1].map(|run| world.start_counts(run));
        assert!(
            counts.iter().all(|it| !it.is_empty() && it.values().all(|&count| count == 1)),
            "seed {seed}"
        );
    }
}

#[test]
fn a_cheap_model_that_fails_hangs_or_crawls_is_dismissed_and_costs_little() {
    let patience = 3.0 * TRUE_SECONDS + HEARTBEAT_LIMIT;
    let cases = [
        (Fate::Fails(0.25), "failures"),
        (Fate::Fails(f64::INFINITY), "failures"),
        (Fate::Succeeds(TRUE_SECONDS), "time"),
    ];
    for (cheap, reason) in cases {
        for settings in [&["search.evaluations=200", "search.batch=4"][..], &["search.evaluations=200"]] {
            let mut world = world(0, &[2, 2], settings, cheap);
            world.run_to_end();
            assert_eq!((verdict(&world), world.ledgers[TRUE].progress.ok), (reason.to_owned(), 200));
            let alone = 200.0 / 4.0 * (TRUE_SECONDS + 1.0);
            assert!(world.now < alone + 2.0 * patience, "{reason}, {settings:?}: {}", world.now);
        }
    }
}

#[test]
fn an_asynchronous_run_keeps_its_slots_busy() {
    for strategy in ["search.strategy=auto", "search.strategy=mads"] {
        let mut world = world(0, &[2, 2], &["search.evaluations=9999", strategy], Fate::Succeeds(1.0));
        world.fate = Box::new(|attempt, _| {
            let seconds = 1.0 + attempt.evaluation as f64 % 5.0;
            Fate::Succeeds(if attempt.run == 0 { 30.0 * seconds } else { seconds })
        });
        let mut busy = 0;
        for _ in 0..4000 {
            world.step();
            busy += world.nodes.iter().map(Node::busy).sum::<u32>();
        }
        assert!(verdict(&world) == "on" && world.ledgers[CHEAP].progress.ok > 20, "{strategy}");
        assert!(busy > 4 * 4000 * 96 / 100, "{strategy}: {busy}");
    }
}

#[test]
fn pausing_and_cancelling_reach_the_cheap_model() {
    let mut world = world(0, &[2], &["search.batch=2"], Fate::Succeeds(5.0));
    let runs_cheap = |world: &World| world.nodes[0].running.keys().any(|attempt| attempt.run == 1);
    world.run_until(runs_cheap);
    world.steer(TRUE, RunState::Paused);
    let started = world.starts.len();
    world.run_for(60.0);
    assert_eq!(world.starts.len(), started);
    world.steer(TRUE, RunState::Running);
    world.run_until(runs_cheap);
    world.steer(TRUE, RunState::Cancelled);
    world.step();
    assert!(!runs_cheap(&world));
}

#[test]
fn a_cheap_model_runs_where_its_own_tags_say() {
    let mut world =
        world(0, &[2], &["search.batch=2", "cheap_simulation.tags=['small']"], Fate::Succeeds(0.25));
    world.run_for(60.0);
    let obstacle = world.master.as_ref().unwrap().live_run(0).unwrap().obstacle.unwrap();
    assert!(obstacle.ends_with("the tags small, for the cheap simulation"), "{obstacle}");
    world.nodes.push(Node { tags: vec!["small".to_owned()], ..Node::new("small", 1) });
    world.run_to_end();
    assert!(world.starts.iter().all(|start| start.attempt.run == 0 || start.node == 1));
}
