//! One test for each rule of scheduling.

use orebody_shared::outcome::FailureKind;

use super::node::Node;
use super::world::{Fate, HEARTBEAT_LIMIT, World};
use crate::record::{RunState, StopReason};

fn world(nodes: Vec<Node>, settings: &[&str]) -> World {
    let mut world = World::new(0, nodes);
    world.submit(settings);
    world
}

fn running(world: &World, run: u64) -> usize {
    world.nodes.iter().flat_map(|node| node.running.keys()).filter(|attempt| attempt.run == run).count()
}

fn failed_ids(world: &World) -> Vec<u64> {
    let entries = world.ledgers[0].entries.iter();
    entries.filter(|(_, entry)| matches!(entry.verdict, Some(Err(_)))).map(|(&id, _)| id).collect()
}

#[test]
fn runs_share_slots_evenly_and_leave_none_idle() {
    let mut world =
        world(vec![Node::new("a", 6), Node::new("b", 6)], &["search.evaluations=9999", "search.batch=500"]);
    world.fate = Box::new(|attempt, _| Fate::Succeeds(if attempt.run == 0 { 20.0 } else { 100.0 }));
    world.run_for(10.0);
    assert_eq!(running(&world, 0), 12);
    world.submit(&["search.evaluations=9999"]);
    world.submit(&["search.evaluations=9999", "search.batch=2"]);
    world.run_for(120.0);
    assert_eq!([0, 1, 2].map(|run| running(&world, run)), [5, 5, 2]);
}

#[test]
fn runs_take_turns_on_one_slot() {
    let mut world = world(vec![Node::new("a", 1)], &["search.evaluations=6", "search.batch=6"]);
    world.submit(&["search.evaluations=6"]);
    world.run_to_end();
    assert!(world.starts.windows(2).all(|pair| pair[0].attempt.run != pair[1].attempt.run));
}

#[test]
fn a_large_evaluation_is_not_starved_by_small_ones() {
    let mut world = world(vec![Node::new("a", 4)], &["search.evaluations=9999"]);
    world.fate = Box::new(|_, point| Fate::Succeeds(6.0 + point.0[0]));
    world.run_for(30.0);
    world.submit(&["search.evaluations=3", "simulation.slots=4"]);
    world.run_for(100.0);
    assert_eq!(world.ledgers[1].progress.ok, 3);
}

#[test]
fn a_job_runs_only_where_its_tags_and_slots_are() {
    let gpu = |name, slots| Node { tags: vec!["gpu".into(), "big".into()], ..Node::new(name, slots) };
    let settings = ["search.evaluations=5", "simulation.tags=['gpu']", "simulation.slots=2"];
    let mut world = world(vec![Node::new("plain", 8), gpu("small", 1)], &settings);
    world.run_for(20.0);
    let obstacle = world.master.as_ref().unwrap().live_run(0).unwrap().obstacle;
    assert_eq!(obstacle.unwrap(), "waiting for a worker with 2 slot(s) and the tags gpu");
    world.nodes.push(gpu("right", 5));
    world.run_to_end();
    assert!(world.starts.iter().all(|start| start.node == 2));
}

#[test]
fn a_worker_takes_no_point_that_it_is_unlikely_to_finish() {
    let mut world = world(vec![Node { leaves: Some(250.0), ..Node::new("a", 1) }], &["search.evaluations=9"]);
    world.fate = Box::new(|_, _| Fate::Succeeds(100.0));
    world.run_for(240.0);
    assert_eq!((world.starts.len(), world.ledgers[0].progress.ok), (2, 2));
    let obstacle = world.master.as_ref().unwrap().live_run(0).unwrap().obstacle;
    assert!(obstacle.unwrap().starts_with("no worker has the 1m 5"));
}

#[test]
fn a_simulation_cut_off_by_a_time_limit_is_not_tried_under_the_same_limit() {
    let mut world = world(vec![Node { leaves: Some(50.0), ..Node::new("a", 1) }], &["search.evaluations=1"]);
    world.fate = Box::new(|_, _| Fate::Succeeds(100.0));
    world.run_for(60.0);
    world.nodes.push(Node { leaves: Some(110.0), ..Node::new("b", 1) });
    world.run_for(30.0);
    assert_eq!(world.starts.len(), 1);
}

#[test]
fn points_wait_for_the_heartbeat_limit_unless_they_are_handed_back() {
    for is_polite in [false, true] {
        let mut world = world(vec![Node::new("a", 2), Node::new("b", 1)], &["search.evaluations=1"]);
        world.run_for(2.0);
        if is_polite {
            world.terminate(0, 999.0)
        } else {
            world.kill(0, 999.0)
        }
        world.run_to_end();
        let waited = world.starts[1].time - 2.0;
        let expected = if is_polite { 0.0 } else { HEARTBEAT_LIMIT };
        assert!((expected..=expected + 1.0).contains(&waited), "{waited}");
    }
}

#[test]
fn a_worker_that_comes_back_keeps_its_head_start() {
    let mut world = world(vec![Node::new("a", 2), Node::new("b", 1)], &["search.evaluations=1"]);
    world.fate = Box::new(|_, _| Fate::Succeeds(100.0));
    world.run_for(2.0);
    world.cut_off(0, 30.0);
    world.run_for(20.0);
    assert_eq!(running(&world, 0), 2);
    world.run_for(20.0);
    assert_eq!([0, 1].map(|node| world.nodes[node].running.len()), [1, 0]);
    world.run_to_end();
    assert!(world.now < 105.0);
}

#[test]
fn a_point_that_kills_workers_fails_and_its_neighbours_do_not() {
    let mut world = world(vec![Node::new("a", 4)], &["search.evaluations=8", "search.batch=4"]);
    world.fate =
        Box::new(|attempt, _| if attempt.evaluation == 3 { Fate::KillsItsNode } else { Fate::Succeeds(5.0) });
    world.run_to_end();
    assert_eq!(failed_ids(&world), [3]);
    assert_eq!(world.start_counts(0)[&3], 4);
}

#[test]
fn a_straggler_is_duplicated_only_if_the_job_allows_it() {
    for (allowed, ends) in [(true, 15.0..25.0), (false, 500.0..510.0)] {
        let policy = format!("simulation.duplicate_stragglers={allowed}");
        let mut world = world(
            vec![Node::new("a", 2), Node::new("b", 2)],
            &["search.evaluations=4", "search.batch=4", &policy],
        );
        world.fate =
            Box::new(|id, _| Fate::Succeeds(if (id.evaluation, id.number) == (1, 1) { 500.0 } else { 5.0 }));
        world.run_to_end();
        assert!(ends.contains(&world.now), "{}", world.now);
        world.step();
        assert_eq!(running(&world, 0), 0);
        assert!(
            !allowed
                || world.starts[4].node
                    != world.starts.iter().find(|it| it.attempt.evaluation == 1).unwrap().node
        );
    }
}

#[test]
fn a_bad_node_is_set_aside_and_taken_back_once_it_is_mended() {
    let bad = Node { defect: Some(FailureKind::Crash), ..Node::new("bad", 1) };
    let mut world = world(vec![bad, Node::new("good", 1)], &["search.evaluations=200"]);
    world.run_for(300.0);
    let fault = |world: &World| world.master.as_ref().unwrap().workers().remove(0).fault;
    assert_eq!(fault(&world).unwrap(), "the simulations of run0 keep failing on it: it broke");
    assert!(world.starts.iter().filter(|start| start.node == 0).count() <= 8);
    world.nodes[0].defect = None;
    world.run_to_end();
    assert_eq!((fault(&world), failed_ids(&world)), (None, vec![]));
}

#[test]
fn a_program_that_goes_from_the_only_worker_uses_up_no_budget() {
    let mut world = world(vec![Node::new("a", 2)], &["search.evaluations=20"]);
    world.run_for(12.0);
    world.nodes[0].defect = Some(FailureKind::Launch);
    world.run_for(12_000.0);
    world.nodes[0].defect = None;
    world.run_to_end();
    assert_eq!(world.ledgers[0].progress.ok, 20);
}

#[test]
fn a_disk_with_room_for_some_slots_keeps_those_busy_and_spends_no_budget() {
    for batch in ["search.seed=1", "search.batch=8"] {
        let node = Node { room: Some(2), ..Node::new("a", 8) };
        let mut world = world(vec![node], &["search.evaluations=96", batch]);
        world.fate = Box::new(|_, _| Fate::Succeeds(200.0));
        world.run_to_end();
        assert_eq!(world.ledgers[0].progress.ok, 96);
        assert!(world.now < 1.05 * 48.0 * 200.0 && world.starts.len() <= 96 + 14, "{}", world.starts.len());
    }
}

#[test]
fn a_disk_that_is_full_from_the_start_spends_no_budget_and_all_slots_come_back() {
    for batch in ["search.seed=1", "search.batch=8"] {
        let node = Node { room: Some(0), ..Node::new("a", 8) };
        let mut world = world(vec![node], &["search.evaluations=60", batch]);
        world.run_for(40_000.0);
        let obstacle = world.master.as_ref().unwrap().live_run(0).unwrap().obstacle;
        assert_eq!(obstacle.unwrap(), "the workers have been set aside: the worker has no room");
        world.nodes[0].room = None;
        world.run_until(|world| running(world, 0) == 8);
        world.run_to_end();
        assert_eq!(world.ledgers[0].progress.ok, 60);
    }
}

#[test]
fn a_point_that_fills_the_disk_while_others_succeed_fails_alone() {
    for slots in [1, 4] {
        let mut world = world(vec![Node::new("a", slots)], &["search.evaluations=40"]);
        world.fate =
            Box::new(|id, _| if id.evaluation == 3 { Fate::FillsTheDisk } else { Fate::Succeeds(5.0) });
        world.run_to_end();
        assert_eq!(failed_ids(&world), [3]);
    }
}

#[test]
fn failing_points_are_rarely_repeated_among_sound_workers() {
    for (workers, slots, most_repeats) in [(1, 8, 0), (4, 8, 6), (8, 1, 12)] {
        let nodes = (0..workers).map(|number| Node::new(&format!("node{number}"), slots)).collect();
        let mut world = world(nodes, &["search.evaluations=300"]);
        world.fate =
            Box::new(|_, point| if point.0[0] < -1.7 { Fate::Fails(1.0) } else { Fate::Succeeds(50.0) });
        world.run_to_end();
        assert!(failed_ids(&world).len() > 70);
        assert!(
            world.starts.len() <= 300 + most_repeats,
            "{} starts on {workers} workers",
            world.starts.len()
        );
    }
}

#[test]
fn a_failure_is_retried_as_often_as_the_job_says() {
    let mut world = world(vec![Node::new("a", 1)], &["search.evaluations=3", "simulation.retries=2"]);
    world.fate = Box::new(|id, _| match (id.evaluation, id.number) {
        (2, 1) | (3, _) => Fate::Fails(1.0),
        _ => Fate::Succeeds(1.0),
    });
    world.run_to_end();
    assert_eq!(world.start_counts(0).into_values().collect::<Vec<_>>(), [1, 2, 3]);
    assert_eq!(failed_ids(&world), [3]);
}

#[test]
fn a_job_that_only_fails_stops_early() {
    for workers in [1, 3] {
        let nodes = (0..workers).map(|number| Node::new(&format!("node{number}"), 2)).collect();
        let mut world = world(nodes, &["search.evaluations=500"]);
        world.fate = Box::new(|_, _| Fate::Fails(60.0));
        world.run_to_end();
        assert_eq!(world.ledgers[0].progress.stop_reason, Some(StopReason::Failures));
        assert!(world.starts.len() <= 20, "{}", world.starts.len());
    }
}

#[test]
fn quick_failures_do_not_outvote_a_slow_success() {
    let mut world = world(vec![Node::new("a", 4)], &["search.evaluations=30"]);
    world.fate = Box::new(|id, _| if id.evaluation == 2 { Fate::Succeeds(1000.0) } else { Fate::Fails(1.0) });
    world.run_to_end();
    assert_eq!(world.ledgers[0].progress.state, RunState::Finished);
}

#[test]
fn the_time_limit_lets_simulations_finish_and_does_not_count_the_queue() {
    let queued = Node { down_until: 1000.0, ..Node::new("a", 2) };
    let mut world = world(vec![queued], &["search.evaluations=99", "search.time='25s'"]);
    world.fate = Box::new(|_, _| Fate::Succeeds(10.0));
    world.run_to_end();
    let progress = &world.ledgers[0].progress;
    assert_eq!((progress.stop_reason, progress.ok, world.starts.len()), (Some(StopReason::Time), 6, 6));
}

#[test]
fn a_target_ends_a_run_in_rounds_with_a_whole_round() {
    let mut world =
        world(vec![Node::new("a", 1)], &["search.evaluations=99", "search.batch=5", "search.target=100"]);
    world.run_to_end();
    let progress = &world.ledgers[0].progress;
    assert_eq!((progress.stop_reason, progress.ok), (Some(StopReason::Target), 5));
}

#[test]
fn points_are_chosen_ahead_only_where_slots_would_wait_for_them() {
    let waiting_and_idle = |slots, simulation_seconds: f64| {
        let mut world = world(vec![Node::new("a", slots)], &["search.evaluations=9999"]);
        world.decision_seconds = 3.0;
        world.fate = Box::new(move |_, point| Fate::Succeeds(simulation_seconds * (1.0 + point.0[0] / 10.0)));
        world.run_for(4.0 * simulation_seconds);
        let (mut most_waiting, mut idle) = (0, 0);
        for _ in 0..400 {
            world.step();
            let entries = world.ledgers[0].entries.values();
            most_waiting = most_waiting.max(entries.filter(|entry| entry.attempts.is_empty()).count());
            idle += slots as usize - running(&world, 0);
        }
        (most_waiting, idle as f64 / f64::from(400 * slots))
    };
    // Waiting for decisions would idle a tenth of the slots.
    let (waiting, idle) = waiting_and_idle(100, 40.0);
    assert!((1..=25).contains(&waiting) && idle < 0.02, "{waiting} waited, and {idle} were idle");
    assert_eq!(waiting_and_idle(8, 100.0).0, 0);
}
