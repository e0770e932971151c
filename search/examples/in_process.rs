//! Runs a search in rounds with no master, for benchmarks/methods.py, whose tables take millions of
//! evaluations: `in_process JOB`, where JOB is JSON with a job file's keys. The points are those of `orebody run`.
//!
//! Without a built-in, it prints each point as a line of JSON and reads its value from stdin. The last line
//! that it prints is an object with the result.

use std::error::Error;
use std::io;

use orebody_search::findings::{Findings, LevelSet};
use orebody_search::{Answer, Observation, Search, Setup};
use orebody_shared::outcome::Score;
use orebody_shared::space::Space;
use orebody_shared::spec::Options;
use orebody_shared::variable::Variable;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// Longer runs print no list of their points.
const MOST_LISTED: u64 = 1000;
/// The uniform points from which a level set's threshold is estimated.
const THRESHOLD_SAMPLE: usize = 20_000;

type Failure = Box<dyn Error>;
type Simulator = Box<dyn Fn(&[f64], u64) -> Result<f64, Failure>>;

fn main() -> Result<(), Failure> {
    let job: Value = serde_json::from_str(&std::env::args().nth(1).ok_or("usage: in_process JOB")?)?;
    let (builtin, mut options) =
        (job["simulation"]["builtin"].as_str(), table(&job["simulation"]["options"]));
    let x = &job["variables"]["x"];
    let variables = match (x["min"].as_f64().zip(x["max"].as_f64()), builtin) {
        (Some((min, max)), _) => {
            vec![Variable::real("x", min, max, x["count"].as_u64().map(|it| it as usize))]
        }
        (None, name) => {
            orebody_models::describe(name.ok_or("the job has no variables")?, &options)?.variables
        }
    };
    let whole = |key: &str| job["search"][key].as_u64().ok_or(format!("the job needs search.{key}"));
    let setup = Setup {
        strategy: job["search"]["strategy"].as_str().unwrap_or("auto").to_owned(),
        options: table(&job["search"]["options"]),
        space: Space::new(&variables),
        budget: whole("evaluations")?,
        batch: Some(whole("batch")? as u32),
        seed: whole("seed")?,
        constraints: 0,
        precheck: None,
        noisy: false,
    };
    let (mut result, findings) =
        search(&setup, job["search"]["target"].as_f64(), simulator(builtin, &options)?)?;
    options.retain(|key, _| !key.ends_with("noise"));
    match findings {
        Some(Findings::LevelSet(kept)) => {
            result["kept"] = judge(&kept, &setup.space, simulator(builtin, &options)?)?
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

fn simulator(builtin: Option<&str>, options: &Options) -> Result<Simulator, Failure> {
    let Some(name) = builtin else {
        return Ok(Box::new(|point, _| {
            println!("{}", json!(point));
            Ok(io::stdin().lines().next().ok_or("stdin has ended")??.parse()?)
        }));
    };
    let model = orebody_models::simulator(name, options)?;
    Ok(Box::new(move |point, seed| Ok(model(point, seed)?[0])))
}

fn search(
    setup: &Setup,
    target: Option<f64>,
    simulate: Simulator,
) -> Result<(Value, Option<Findings>), Failure> {
    let (budget, round) = (setup.budget as usize, setup.batch.unwrap_or(1) as usize);
    let mut search = Search::restore(setup.clone(), Vec::new(), 0, None)?.0;
    let (mut told, mut spent, mut findings, mut points) = (Vec::new(), 0, None, Vec::new());
    let mut best = (f64::INFINITY, Vec::new());
    while spent < budget && target.is_none_or(|target| best.0 > target) {
        let decision = search.decide(std::mem::take(&mut told), round.min(budget - spent), round);
        findings = decision.findings.or(findings);
        let Answer::Points(proposals) = decision.answer else { break };
        for point in proposals.iter().map(|proposal| setup.space.point(&proposal.unit).0) {
            let loss = simulate(&point, (setup.seed << 32) + spent as u64)?;
            told.push((spent, Observation::Scored(Score { loss, constraints: Vec::new() })));
            spent += 1;
            if loss < best.0 {
                best = (loss, point.clone());
            }
            points.extend((setup.budget <= MOST_LISTED).then_some(point));
        }
    }
    Ok((json!({ "evaluations": spent, "best": best.0, "best_point": best.1, "points": points }), findings))
}

/// The boxes meet the level set if one of their best points truly lies in it.
fn judge(kept: &LevelSet, space: &Space, exact: Simulator) -> Result<Value, Failure> {
    let truth = |unit: &[f64]| exact(&space.point(unit).0, 0);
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
