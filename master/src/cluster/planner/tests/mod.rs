mod world;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use self::world::{Submitting, Workers, World};
use super::Phase;
use crate::cluster::batch::System;
use crate::cluster::settings::Settings;

const HOUR: u32 = 3600;

#[test]
fn it_asks_for_as_many_workers_as_the_points_need_up_to_the_limit() {
    for (points, workers) in [(0, 0), (1, 1), (8, 2), (9, 3), (1000, 5)] {
        let mut world = World::new(5, points);
        world.pass(600);
        assert_eq!((world.jobs.len(), world.count(Phase::Running)), (workers, workers), "{points} points");
    }
}

#[test]
fn two_clusters_do_not_both_answer_the_same_need() {
    let mut world = World::new(2, 12);
    world.planner.add("second", Settings::example(System::Slurm, 4, 9));
    world.pass(60);
    let jobs: Vec<usize> = world.planner.records().map(|record| record.allocations.len()).collect();
    assert_eq!(jobs, [2, 1]);
}

#[test]
fn it_submits_nothing_that_the_run_could_not_use() {
    let (mut tagged, mut slow) = (World::new(2, 8), World::new(2, 8));
    tagged.tags = vec!["gpu".into()];
    slow.seconds_needed = 3590.0;
    for mut world in [tagged, slow] {
        world.pass(60);
        assert!(world.submissions.is_empty());
    }
}

#[test]
fn jobs_that_end_or_are_preempted_are_replaced_at_once() {
    let mut world = World::new(2, 100);
    world.pass(500);
    world.set(0, Phase::Ended);
    world.pass(5);
    assert_eq!((world.jobs.len(), world.count(Phase::Running)), (3, 2));
    world.pass(HOUR + 100);
    assert_eq!((world.jobs.len(), world.count(Phase::Running)), (5, 2));
    assert!(world.polls < 250, "{} polls in an hour", world.polls);
}

#[test]
fn a_worker_that_stays_away_gets_a_stand_in_but_is_not_cancelled() {
    let mut world = World::new(2, 4);
    world.pass(100);
    world.cut_off = Some(0);
    world.pass(800);
    assert_eq!(world.jobs.len(), 1);
    world.pass(200);
    assert_eq!(world.count(Phase::Running), 2);
}

#[test]
fn a_requeued_job_is_followed_back_into_the_queue() {
    let mut world = World::new(2, 4);
    world.pass(100);
    world.nodes = 0;
    world.set(0, Phase::Ended);
    world.pass(10);
    world.set(0, Phase::Queued);
    world.pass(60);
    assert_eq!(world.count(Phase::Queued), 2);
    world.points = None;
    world.pass(5);
    assert_eq!(world.alive(), 0);
}

#[test]
fn a_worker_with_too_little_time_left_makes_way() {
    let mut world = World::new(1, 100);
    world.seconds_needed = 2000.0;
    world.pass(1600);
    assert_eq!((world.jobs[0].phase, world.jobs[1].phase), (Phase::Ended, Phase::Running));
}

#[test]
fn queued_jobs_outlast_a_pause_between_rounds_but_not_the_work() {
    let mut world = World::new(3, 100);
    world.nodes = 1;
    world.pass(30);
    world.points = Some(0);
    world.pass(600);
    assert_eq!(world.count(Phase::Queued), 2);
    world.points = None;
    world.pass(1);
    assert_eq!((world.count(Phase::Queued), world.count(Phase::Running)), (0, 1));
}

#[test]
fn held_and_suspended_jobs_count_against_the_limit() {
    let mut world = World::new(3, 4);
    for (job, phase) in [Phase::Held, Phase::Suspended, Phase::Held].into_iter().enumerate() {
        world.pass(100);
        world.set(job, phase);
    }
    world.pass(600);
    assert_eq!(world.jobs.len(), 3);
    world.points = None;
    world.pass(5);
    assert_eq!((world.alive(), world.jobs[1].phase), (1, Phase::Suspended));
}

#[test]
fn refusals_are_shown_and_retried_ever_more_slowly() {
    let mut world = World::new(4, 100);
    world.submitting = Submitting::Refuses;
    world.pass(HOUR);
    let gaps: Vec<f64> = world.submissions.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert_eq!(gaps[..8], [5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0, 600.0]);
    assert_eq!(world.planner.clusters[0].backoffs.iter().next().unwrap().message, "no such partition");
    world.submitting = Submitting::Works;
    world.pass(610);
    assert_eq!(world.count(Phase::Running), 4);
    assert_eq!(world.planner.clusters[0].backoffs.iter().count(), 0);
}

#[test]
fn jobs_that_come_to_nothing_are_not_resubmitted_in_a_hot_loop() {
    for workers in [Workers::DieAtOnce, Workers::JoinAndDie, Workers::NeverArrive] {
        let mut world = World::new(4, 100);
        world.workers = workers;
        for _ in 0..60 {
            world.pass(120);
            world.restart_master();
        }
        let count = world.submissions.len();
        assert!((6..=16).contains(&count), "{count} submissions in two hours");
        world.workers = Workers::Join;
        world.pass(HOUR + 120);
        assert_eq!(world.count(Phase::Running), 4);
    }
}

#[test]
fn a_job_whose_id_was_never_stored_is_found_by_its_name() {
    for submitting in [Submitting::KillsTheMaster, Submitting::LosesTheAnswer] {
        let mut world = World::new(3, 100);
        (world.submitting, world.nodes) = (submitting, 0);
        world.pass(600);
        assert_eq!(world.jobs.len(), 3);
        world.points = None;
        world.pass(5);
        assert_eq!(world.alive(), 0);
    }
}

#[test]
fn a_submission_that_arrives_after_its_retry_is_cancelled() {
    let mut world = World::new(1, 100);
    (world.submitting, world.nodes) = (Submitting::Refuses, 0);
    world.pass(2);
    world.submitting = Submitting::Works;
    world.pass(10);
    world.queue("worker-0");
    world.pass(10);
    assert_eq!((world.jobs[0].phase, world.jobs[1].phase), (Phase::Queued, Phase::Ended));
}

#[test]
fn nothing_is_concluded_while_the_batch_system_is_down() {
    let mut world = World::new(3, 8);
    world.pass(30);
    world.is_down = true;
    world.pass(40);
    world.points = Some(100);
    world.pass(1000);
    assert_eq!((world.submissions.len(), world.planner.clusters[0].open().count()), (2, 2));
    assert!(world.planner.clusters[0].poll_error.is_some());
}

#[test]
fn a_removed_cluster_is_kept_until_its_last_job_ends() {
    let mut world = World::new(2, 100);
    world.nodes = 1;
    world.pass(30);
    world.planner.clusters[0].remove(false);
    world.pass(60);
    assert_eq!((world.alive(), world.count(Phase::Running)), (1, 1));
    assert!(world.planner.clusters[0].is_listed());
    world.pass(HOUR);
    assert!(world.planner.clusters.is_empty() && world.jobs.len() == 2);
}

#[test]
fn new_settings_replace_queued_jobs_but_a_higher_limit_does_not() {
    let mut world = World::new(1, 100);
    world.nodes = 0;
    world.pass(10);
    world.planner.add("test", Settings::example(System::Slurm, 4, 2));
    world.pass(10);
    assert_eq!((world.jobs.len(), world.alive()), (2, 2));
    world.planner.add("test", Settings::example(System::Slurm, 8, 2));
    world.pass(10);
    assert!(world.alive() == 2 && world.jobs[2].submitted > 20.0);
}

#[test]
fn under_any_faults_the_limit_holds_and_nothing_stays_queued() {
    for seed in 0..150 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let limit = random.random_range(1..5);
        let mut world = World::new(limit, 100);
        for _ in 0..40 {
            disturb(&mut world, &mut random);
            for _ in 0..random.random_range(1..40) {
                world.pass(1);
                assert!(world.alive() <= limit as usize, "seed {seed}");
            }
        }
        (world.is_down, world.points, world.nodes) = (false, None, 0);
        world.pass(60);
        assert_eq!(world.count(Phase::Queued) + world.count(Phase::Held), 0, "seed {seed}");
    }
}

fn disturb(world: &mut World, random: &mut ChaCha8Rng) {
    use Submitting::{KillsTheMaster, LosesTheAnswer, Refuses, Works};
    let choice = random.random_range(0..4);
    match random.random_range(0..7) {
        0 => world.restart_master(),
        1 => world.is_down = choice == 0,
        2 => world.submitting = [Works, Refuses, LosesTheAnswer, KillsTheMaster][choice],
        3 => {
            world.workers =
                [Workers::Join, Workers::DieAtOnce, Workers::JoinAndDie, Workers::NeverArrive][choice]
        }
        4 => world.points = [None, Some(0), Some(5), Some(100)][choice],
        5 => world.nodes = choice,
        _ => {
            if let Some(job) = world.jobs.iter().position(|job| !job.phase.is_over()) {
                world.set(job, [Phase::Ended, Phase::Failed, Phase::Held, Phase::Suspended][choice]);
            }
        }
    }
}
