//! Finds the lightest cantilever that carries its load, with four simulations at a time on threads.
//!
//! `cargo run --release -p orebody-search --example beam`

use std::thread;

use orebody_search::Study;
use orebody_search::study::{Error, Outcome, Trial};

/// In newtons and metres.
const LOAD: f64 = 5e3;
const LENGTH: f64 = 2.0;

/// Stands in for a simulation that takes hours.
fn simulate(trial: &Trial) -> Result<Outcome, Error> {
    let (width, height) = (trial.real("width")?, trial.real("height")?);
    let (density, stiffness) =
        if trial.value("metal") == Some("steel".into()) { (7850.0, 210e9) } else { (2700.0, 69e9) };
    let inertia = width * height.powi(3) / 12.0;
    let deflection = LOAD * LENGTH.powi(3) / (3.0 * stiffness * inertia);
    Ok([("mass", density * width * height * LENGTH), ("deflection", deflection)].into())
}

fn main() -> Result<(), Error> {
    let mut study = Study::builder()
        .real("width", 0.01, 0.2)
        .real("height", 0.02, 0.3)
        .choice("metal", ["steel", "aluminium"])
        .minimize("mass")
        .constraint("deflection <= 0.01")
        .constraint("height <= 5 * width")
        .evaluations(80)
        .batch(4)
        .build()?;
    while !study.is_finished() {
        let trials = study.ask(4);
        let outcomes: Vec<_> = thread::scope(|scope| {
            let running: Vec<_> = trials.iter().map(|trial| scope.spawn(|| simulate(trial))).collect();
            running.into_iter().map(|thread| thread.join().unwrap_or(Ok(Outcome::Failed))).collect()
        });
        for (trial, outcome) in trials.iter().zip(outcomes) {
            study.tell(trial.id(), outcome?)?;
        }
    }
    if let Some(best) = study.best() {
        println!(
            "{:.2} kg at {}",
            best.objective().unwrap_or_default(),
            serde_json::Value::from(best.values())
        );
    }
    Ok(())
}
