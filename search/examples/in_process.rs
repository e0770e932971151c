//! Runs a search in rounds with no master, for benchmarks that take millions of evaluations: `in_process JOB`,
//! where JOB is JSON with a job file's keys. The points are those of `orebody run`.
//!
//! Without a built-in, it prints each point as a line of JSON, and reads the result from stdin: a number, an object of
//! named outputs, or null for a failure. With `observations`, a list of values, the result is a list of as many
//! outputs. `start` is a list too. The last line that it prints is an object with the result.

use std::error::Error;
use std::io;

use orebody_search::Study;
use orebody_search::driver::findings::{Findings, LevelSet};
use orebody_search::study::{Builder, Goal, Outcome};
use orebody_shared::space::Space;
use orebody_shared::spec::Options;
use orebody_shared::variable::{Domain, Variable};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// Longer runs print no list of their points.
const MOST_LISTED: u64 = 1000;
/// The uniform points from which a level set's threshold is estimated.
const THRESHOLD_SAMPLE: usize = 20_000;

type Failure = Box<dyn Error>;
type Simulator = Box<dyn Fn(&[f64], u64) -> Result<Value, Failure>>;

fn main() -> Result<(), Failure> {
    let job: Value = serde_json::from_str(&std::env::args().nth(1).ok_or("usage: in_process JOB")?)?;
    let (builtin, mut options) =
        (job["simulation"]["builtin"].as_str(), table(&job["simulation"]["options"]));
    let variables = match (job["variables"].as_object(), builtin) {
        (Some(variables), _) => {
            variables.iter().map(variable).collect::<Option<_>>().ok_or("a variable needs bounds")?
        }
        (None, name) => {
            orebody_models::describe(name.ok_or("the job has no variables")?, &options)?.variables
        }
    };
    let whole = |key: &str| job["search"][key].as_u64().ok_or(format!("the job needs search.{key}"));
    let (budget, round, seed) = (whole("evaluations")?, whole("batch")?, whole("seed")?);
    let mut builder = Study::builder().evaluations(budget).batch(round.try_into()?).seed(seed);
    builder = builder.strategy(job["search"]["strategy"].as_str().unwrap_or("auto"));
    builder = variables.iter().cloned().fold(builder, |builder, variable| builder.variable(variable));
    builder =
        table(&job["search"]["options"]).into_iter().fold(builder, |it, (key, value)| it.option(&key, value));
    let observations = job["observations"].as_array().into_iter().flatten().filter_map(Value::as_f64);
    builder = observations
        .enumerate()
        .fold(builder, |it, (index, value)| it.observation(&output(index), value, 1.0));
    // A built-in's formula for its objective takes that output's place.
    let structure = builtin.map(|name| orebody_models::structure(name, &options)).unwrap_or_default();
    builder = structure.outputs.iter().fold(builder, |it, (name, formula)| it.derived(name, formula));
    builder = job["objective"].as_str().into_iter().fold(builder, Builder::minimize);
    builder = table(&job["objectives"]).iter().fold(builder, |it, (name, keys)| {
        let is_maximized = keys == "maximize" || keys["goal"] == "maximize";
        it.objective(name, if is_maximized { Goal::Maximize } else { Goal::Minimize }, keys["worst"].as_f64())
    });
    builder = table(&job["derived"])
        .iter()
        .fold(builder, |it, (name, text)| it.derived(name, text.as_str().unwrap_or_default()));
    let constraints = job["constraints"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let mut study = constraints.fold(builder, Builder::constraint).build()?;
    let space = Space::new(&variables);
    if let Some(start) = job["start"].as_array() {
        study.enqueue(space.elements().iter().map(|element| &element.name).zip(start.iter().cloned()))?;
    }

    let (simulate, target) = (simulator(builtin, &options)?, job["search"]["target"].as_f64());
    let mut is_on_target = false;
    while !study.is_finished() && !is_on_target {
        for trial in study.ask(round as usize) {
            let result = simulate(trial.numbers(), (seed << 32) + trial.id() - 1)?;
            study.tell(trial.id(), outcome(result))?;
            let objective = study.trials()[trial.id() as usize - 1].objective();
            is_on_target |= target.zip(objective).is_some_and(|(target, value)| value <= target);
        }
    }
    let listed = study.trials().iter().filter(|_| budget <= MOST_LISTED).map(|trial| trial.numbers());
    let mut result = json!({
        "evaluations": study.trials().len(),
        "best": study.best().and_then(|best| best.objective()),
        "best_point": study.best().map(|best| best.numbers()),
        "points": listed.collect::<Vec<_>>(),
    });
    options.retain(|key, _| !key.ends_with("noise"));
    match study.findings().0 {
        Some(Findings::LevelSet(kept)) => {
            result["kept"] = judge(kept, &space, simulator(builtin, &options)?)?
        }
        Some(Findings::Minima { stopping, .. }) => result["restarts"] = stopping.map(|it| it.restarts).into(),
        None => {}
    }
    println!("{result}");
    Ok(())
}

fn table(value: &Value) -> Options {
    value.as_object().cloned().unwrap_or_default()
}

fn variable((name, keys): (&String, &Value)) -> Option<Variable> {
    let domain = match keys["type"].as_str() {
        Some("integer") => {
            Domain::Integer { min: keys["min"].as_i64()?, max: keys["max"].as_i64()?, log: false }
        }
        _ => Domain::Real { min: keys["min"].as_f64()?, max: keys["max"].as_f64()?, log: false },
    };
    Some(Variable::new(name, domain, keys["count"].as_u64().map(|count| count as usize)))
}

fn output(index: usize) -> String {
    if index == 0 { "objective".to_owned() } else { format!("y{index}") }
}

fn outcome(result: Value) -> Outcome {
    let number = |value: Value| value.as_f64().unwrap_or(f64::NAN);
    match result {
        Value::Array(values) => (0..).map(output).zip(values.into_iter().map(number)).collect(),
        Value::Object(values) => values.into_iter().map(|(name, value)| (name, number(value))).collect(),
        other => other.as_f64().into(),
    }
}

fn simulator(builtin: Option<&str>, options: &Options) -> Result<Simulator, Failure> {
    let Some(name) = builtin else {
        return Ok(Box::new(|point, _| {
            println!("{}", json!(point));
            Ok(serde_json::from_str(&io::stdin().lines().next().ok_or("stdin has ended")??)?)
        }));
    };
    let model = orebody_models::simulator(name, options)?;
    Ok(Box::new(move |point, seed| Ok(json!(model(point, seed)?))))
}

/// The boxes meet the level set if one of their best points truly lies in it.
fn judge(kept: &LevelSet, space: &Space, exact: Simulator) -> Result<Value, Failure> {
    let truth = |unit: &[f64]| {
        exact(&space.point(unit).0, 0).map(|value| value["objective"].as_f64().unwrap_or(f64::NAN))
    };
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let uniform = |_| truth(&(0..space.dimension()).map(|_| random.random()).collect::<Vec<f64>>());
    let mut sample = (0..THRESHOLD_SAMPLE).map(uniform).collect::<Result<Vec<f64>, _>>()?;
    sample.sort_by(f64::total_cmp);
    let threshold = sample[(kept.quantile * THRESHOLD_SAMPLE as f64) as usize];
    let bests: Vec<_> = kept.boxes.iter().filter_map(|it| it.best.as_ref()).collect();
    let truths = bests.iter().map(|best| truth(&best.unit)).collect::<Result<Vec<f64>, _>>()?;
    Ok(json!({
        "points": kept.points,
        "estimate": bests.first().map(|best| best.mean_loss),
        "truth": truths.first(),
        "volume": kept.boxes.iter().map(|it| it.volume).sum::<f64>(),
        "meets": truths.iter().any(|&truth| truth <= threshold),
    }))
}
