//! Runs a search with a cheap model and no master, for benchmarks/cheap_models.py: `cheap_models CASE`.
//!
//! CASE is JSON: `builtin`, `options`, `strategy`, `batch`, `evaluations`, `seed`, `moved` and `cheap`. That is the
//! built-in's options for a cheap model, or a way to spoil a copy of it, or null. Prints one line of JSON.

use std::error::Error;

use orebody_search::Study;
use orebody_shared::space::{Point, Space};
use serde_json::{Value, json};

type Failure = Box<dyn Error>;
/// Of a place in the unit cube. `None` is a failure.
type Model<'a> = Box<dyn Fn(&[f64]) -> Option<f64> + 'a>;

fn main() -> Result<(), Failure> {
    let case: Value = serde_json::from_str(&std::env::args().nth(1).ok_or("usage: cheap_models CASE")?)?;
    let name = case["builtin"].as_str().ok_or("the case needs `builtin`")?;
    let options = case["options"].as_object().cloned().unwrap_or_default();
    let variables = orebody_models::describe(name, &options)?.variables;
    let space = Space::new(&variables);
    let is_moved = case["moved"] == true;
    let model = |options| -> Result<Model, Failure> {
        let (simulate, space) = (orebody_models::simulator(name, options)?, &space);
        let place = move |unit: &[f64]| if is_moved { moved(unit) } else { unit.to_vec() };
        Ok(Box::new(move |unit| Some(simulate(&space.point(&place(unit)).0, 0).ok()?[0])))
    };
    let cheap = match &case["cheap"] {
        Value::Object(options) => Some(model(options)?),
        Value::String(how) => Some(spoilt(model(&options)?, how)?),
        _ => None,
    };
    let whole = |key: &str| case[key].as_u64().ok_or(format!("the case needs `{key}`"));
    let (budget, round) = (whole("evaluations")?, whole("batch")?);
    let builder = Study::builder().evaluations(budget).batch(round.try_into()?).seed(whole("seed")?);
    let builder = builder.strategy(case["strategy"].as_str().unwrap_or("auto")).cheap_model(cheap.is_some());
    let mut study = variables.into_iter().fold(builder, |builder, it| builder.variable(it)).build()?;

    let (truth, mut bests) = (model(&options)?, Vec::<f64>::new());
    while !study.is_finished() {
        for trial in study.ask(round as usize) {
            let unit = space.unit(&Point(trial.numbers().to_vec()));
            let loss = cheap.as_ref().filter(|_| trial.is_cheap()).unwrap_or(&truth)(&unit);
            study.tell(trial.id(), loss)?;
            if !trial.is_cheap() {
                bests.push(bests.last().copied().into_iter().chain(loss).fold(f64::MAX, f64::min));
            }
        }
    }
    let cheap_count = study.trials().len() - bests.len();
    println!("{}", json!({ "bests": bests, "cheap": cheap_count, "guidance": study.findings().1 }));
    Ok(())
}

/// Stretches each side in its own way. Most test functions have their minimum on the diagonal through the
/// centre, where one step down the first slope would find it.
fn moved(unit: &[f64]) -> Vec<f64> {
    let stretch = |(axis, &place): (usize, &f64)| {
        place / (place + 2f64.powf((2.4 * axis as f64 + 0.7).sin()) * (1.0 - place))
    };
    unit.iter().enumerate().map(stretch).collect()
}

fn spoilt<'a>(exact: Model<'a>, how: &str) -> Result<Model<'a>, Failure> {
    let bent = |unit: &[f64], size: f64| -> Vec<f64> {
        let bend =
            |(axis, place): (usize, &f64)| place + size * (2.4 * axis as f64 + 5.0 * place + 1.0).sin();
        unit.iter().enumerate().map(bend).collect()
    };
    Ok(match how {
        "close" => Box::new(move |unit| Some(0.8 * exact(&bent(unit, 0.002))? + 3.0)),
        "rough" => Box::new(move |unit| Some(0.8 * exact(&bent(unit, 0.02))? + 3.0)),
        "reversed" => Box::new(move |unit| Some(-exact(unit)?)),
        "unrelated" => Box::new(|unit| Some(unit.iter().map(|place| (1e9 * place).sin()).sum())),
        "failing" => Box::new(|_| None),
        _ => return Err(format!("there is no cheap model `{how}`").into()),
    })
}
