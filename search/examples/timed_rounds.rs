//! Minimizes Ackley's function in rounds, and prints each round's points and what deciding on them cost, as a
//! line of JSON. benchmarks/deciding.py reads it.

use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use orebody_search::Study;
use serde_json::json;

const USAGE: &str = "usage: timed_rounds STRATEGY DIMENSION BATCH CANDIDATES BUDGET EVALUATIONS SEED";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (strategy, numbers) = arguments.split_first().ok_or(USAGE)?;
    let numbers: Vec<usize> = numbers.iter().map(|word| word.parse()).collect::<Result<_, _>>()?;
    let [dimension, batch, candidates, budget, evaluations, seed] = numbers[..] else {
        return Err(USAGE.into());
    };
    let builder = Study::builder()
        .reals("x", -15.0, 20.0, dimension)
        .strategy(strategy)
        .option("candidates", candidates);
    let mut study = builder.evaluations(budget as u64).batch(batch.try_into()?).seed(seed as u64).build()?;
    while study.trials().len() <= evaluations && !study.is_finished() {
        let (history, cpu_before, start) = (study.trials().len(), cpu_seconds()?, Instant::now());
        let trials = study.ask(batch);
        let (wall, cpu) = (start.elapsed().as_secs_f64(), cpu_seconds()? - cpu_before);
        let points: Vec<&[f64]> = trials.iter().map(|trial| trial.numbers()).collect();
        let values: Vec<f64> = points.iter().map(|point| ackley(point)).collect();
        println!(
            "{}",
            json!({"history": history, "cpu": cpu, "wall": wall, "points": points, "values": values})
        );
        trials.iter().zip(values).try_for_each(|(trial, value)| study.tell(trial.id(), value))?;
    }
    Ok(())
}

fn ackley(x: &[f64]) -> f64 {
    let mean = |term: fn(f64) -> f64| x.iter().map(|&x| term(x)).sum::<f64>() / x.len() as f64;
    -20.0 * (-0.2 * mean(|x| x * x).sqrt()).exp() - mean(|x| (TAU * x).cos()).exp()
}

/// Of all threads.
fn cpu_seconds() -> nix::Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_SELF)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}
