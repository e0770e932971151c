//! `auto` in rounds and asynchronously, in virtual time, with simulations that take from 1 to 10 hours.
//!
//! `cargo run --release -p orebody-search --example virtual_time` prints the table in docs/auto.md.

use std::f64::consts::{E, TAU};

use orebody_search::Study;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const DIMENSION: usize = 10;
const SLOTS: usize = 8;
const BUDGET: u64 = 480;
const SEEDS: u64 = 5;

type Function = fn(&[f64]) -> f64;

/// Each with the value to reach.
const PROBLEMS: [(&str, Function, f64); 3] =
    [("Turned ellipsoid", ellipsoid, 1e-4), ("Rosenbrock", rosenbrock, 10.0), ("Ackley", ackley, 2.0)];

fn ellipsoid(x: &[f64]) -> f64 {
    (1..=x.len()).map(|count| 2f64.powi(count as i32) * x[..count].iter().sum::<f64>().powi(2)).sum()
}

fn rosenbrock(x: &[f64]) -> f64 {
    x.windows(2).map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2)).sum()
}

fn ackley(x: &[f64]) -> f64 {
    let mean = |term: fn(f64) -> f64| x.iter().map(|&x| term(x)).sum::<f64>() / x.len() as f64;
    20.0 + E - 20.0 * (-0.2 * mean(|x| x * x).sqrt()).exp() - mean(|x| (TAU * x).cos()).exp()
}

/// The hours until the target is reached, and the share of the whole run for which the slots are busy.
fn simulate(function: Function, target: f64, in_rounds: bool, seed: u64) -> [f64; 2] {
    let builder = Study::builder().reals("x", -5.0, 10.0, DIMENSION).evaluations(BUDGET).seed(seed);
    let mut study = if in_rounds { builder.batch(SLOTS as u32) } else { builder }
        .build()
        .expect("the settings are sound");
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    // When each ends, its trial and its loss.
    let mut running: Vec<(f64, u64, f64)> = Vec::new();
    let (mut now, mut busy, mut reached) = (0.0, 0.0, f64::INFINITY);
    loop {
        let free = if in_rounds && !running.is_empty() { 0 } else { SLOTS - running.len() };
        for trial in study.ask(free) {
            let hours = 10f64.powf(random.random());
            running.push((now + hours, trial.id(), function(trial.numbers())));
            busy += hours;
        }
        running.sort_by(|a, b| b.0.total_cmp(&a.0));
        let Some((end, trial, loss)) = running.pop() else { return [reached, busy / (now * SLOTS as f64)] };
        now = end;
        reached = if loss <= target { reached.min(now) } else { reached };
        study.tell(trial, loss).expect("the trial is pending");
    }
}

fn main() {
    println!(
        "| Function | Target | Hours in rounds | Busy | Hours asynchronously | Busy |\n|---|---|---|---|---|---|"
    );
    for (name, function, target) in PROBLEMS {
        let cells = [true, false].map(|in_rounds| {
            let runs: Vec<[f64; 2]> =
                (1..=SEEDS).map(|seed| simulate(function, target, in_rounds, seed)).collect();
            let [hours, busy] = [0, 1].map(|column| {
                let mut values: Vec<f64> = runs.iter().map(|run| run[column]).collect();
                values.sort_by(f64::total_cmp);
                values[values.len() / 2]
            });
            format!("{hours:.0} | {:.0}%", 100.0 * busy)
        });
        println!("| {name} | {target} | {} |", cells.join(" | "));
    }
}
