//! Rust programs as they were written against release 0.1.0. They name nothing newer, and are never edited.

mod names;
mod shapes;

use std::collections::BTreeMap;
use std::sync::Arc;

use orebody_master::{Client, Config, DEFAULT_HEARTBEAT_LIMIT, Listen, Master, Registry, SubmitOptions};
use orebody_proto::v1;
use orebody_search::{Answer, Observation, Search, Setup};
use orebody_shared::job::{
    self, CheapSimulation, Folder, Goal, Job, JobError, JobSource, Keep, LoadedJob, Objective, Observed,
    Options, OutputReader, OutputRule, Policy, Program, Protocol, Reduction, SearchSettings, Simulation,
};
use orebody_shared::outcome::{Outputs, Score};
use orebody_shared::rounding::Rounding;
use orebody_shared::scoring::Scorer;
use orebody_shared::space::Point;
use orebody_shared::variable::Variable;
use orebody_worker::simulation::{FileCache, Runner, Task, command_line};
use tokio_util::sync::CancellationToken;

use crate::harness::{OREBODY, Sandbox, assert_mentions};

const JOB: &str = r#"
observations = "heads.csv"
constraints = ["x <= 3"]
variables.x = { min = 0, max = 8 }
outputs.head = { regex = 'head is (\S+)' }
search = { strategy = "random", evaluations = 5, seed = 7 }

[simulation]
command = ["echo", "head is {x:g}"]
retries = 2
"#;

/// The same as `JOB`.
fn literal() -> Job {
    let reader = OutputReader::Regex { pattern: r"head is (\S+)".into(), reduce: Reduction::Last };
    let arguments = vec!["echo".into(), "head is {x:g}".into()];
    let roundings = BTreeMap::from([(0, Rounding::Digits(6))]);
    Job {
        name: "job".into(),
        goal: Goal::Minimize,
        objective: Objective::Calibration(vec![Observed { output: "head".into(), value: 1.0, weight: 2.0 }]),
        constraints: vec!["x <= 3".into()],
        variables: vec![Variable { roundings, ..Variable::real("x", 0.0, 8.0, None) }],
        simulation: Simulation {
            program: Program::Command { arguments, protocol: Protocol::Plain },
            files: Vec::new(),
            templates: Default::default(),
            instructions: Default::default(),
            env: BTreeMap::new(),
            outputs: [("head".to_owned(), OutputRule { file: None, reader })].into(),
        },
        policy: Policy { retries: 2, ..Policy::default() },
        search: SearchSettings {
            strategy: "random".into(),
            options: Options::new(),
            evaluations: 5,
            batch: None,
            seed: Some(7),
            time: None,
            target: None,
            give_up_after: 0,
            noisy: false,
        },
        cheap: None,
    }
}

fn load(sandbox: &Sandbox, text: &str) -> Result<(JobSource, Folder, LoadedJob), JobError> {
    sandbox.write("heads.csv", "name,value,weight,group\nhead,1,2,wells\n");
    sandbox.write("job.toml", text);
    let path = sandbox.path("job.toml");
    let source = JobSource::read(&path, &["name=job".into(), "search.give_up_after=0".into()])?;
    let folder = Folder::beside(&path);
    job::load(&source, &folder, &Registry).map(|loaded| (source, folder, loaded))
}

fn spawnable<F: Future + Send>(future: F) -> F {
    future
}

fn head(value: f64) -> Outputs {
    Outputs::from([("head".into(), value)])
}

#[test]
fn a_job_is_loaded_and_scored() {
    let (_, _, LoadedJob { job, given, sources, .. }) = load(&Sandbox::new(), JOB).unwrap();
    assert_eq!(job, literal());
    assert_eq!((given.len(), sources[0].path.as_str()), (0, "heads.csv"));
    let score = Scorer::new(&job).unwrap().score(&Point(vec![4.0]), &head(4.0)).unwrap();
    assert_eq!((score.loss, score.feasible()), (36.0, false));
}

#[test]
fn a_cheap_job_has_the_cheap_policy_and_no_budget() {
    let policy = Policy { keep: Keep::None, ..Policy::default() };
    let cheap = Some(CheapSimulation { simulation: literal().simulation, policy: policy.clone() });
    let job = Job { cheap, ..literal() }.cheap_job().unwrap();
    assert_eq!(
        job,
        Job { policy, search: SearchSettings { evaluations: 0, ..literal().search }, ..literal() }
    );
    assert_eq!((job.policy.slots, job.policy.max_lost_workers), (1, 4));
}

#[test]
fn a_pest_case_is_converted_and_loaded() {
    let sandbox = Sandbox::new();
    sandbox.write("in.tpl", "ptf ~\n~k                      ~\n");
    sandbox.write("out.ins", "pif ~\nl1 !head!\n");
    sandbox.write(
        "case.pst",
        "pcf\n* control data\nrestart estimation\n1 1 1 0 1\n1 1 single point\n\
         * parameter data\nk log factor 4 1 16 g 1 0 1\n* observation data\nhead 1 2 wells\n\
         * model command line\ncp in.dat out.dat\n* model input/output\nin.tpl in.dat\nout.ins out.dat\n",
    );
    let converted = job::from_pest("case.pst", &Folder::beside(&sandbox.path("case.pst"))).unwrap();
    sandbox.write(&converted.observations.0, &converted.observations.1);
    let (_, _, loaded) = load(&sandbox, &converted.job).unwrap();
    assert_eq!((loaded.job.objective, &loaded.given[0].point), (literal().objective, &Point(vec![4.0])));
}

#[test]
fn a_newer_key_is_refused_and_never_dropped() {
    let jobs = [
        (format!("{JOB}[derived]\ntwice = '2 * head'\n"), "derived"),
        (JOB.replace("{ regex", "{ matches = 1, regex"), "matches"),
        (format!("{JOB}[calibration]\nmeasure = 'rmse'\n"), "calibration"),
        (
            JOB.replace(
                r#"command = ["echo", "head is {x:g}"]"#,
                r#"commands = [["true"], ["echo", "{x}"]]"#,
            ),
            "commands",
        ),
    ];
    for (text, key) in jobs {
        assert_mentions(&load(&Sandbox::new(), &text).unwrap_err().to_string(), &[key]);
    }
}

#[test]
fn a_search_is_asked_and_told() {
    let job = literal();
    let (space, scorer) = (job.space(), Scorer::new(&job).unwrap());
    let setup = Setup {
        strategy: job.search.strategy,
        options: job.search.options,
        space: space.clone(),
        budget: 40,
        batch: None,
        seed: 7,
        constraints: 1,
        precheck: Some(Arc::new(move |point| scorer.precheck(point))),
        noisy: false,
    };
    let (mut search, _) = Search::restore(setup, Vec::new(), 0, None).unwrap();
    let (mut told, mut tried) = (Vec::new(), Vec::new());
    while tried.len() < 40 {
        match search.decide(std::mem::take(&mut told), 4, 4).answer {
            Answer::Points(proposals) => {
                for proposal in proposals {
                    let x = space.point(&proposal.unit).0[0];
                    let score = Score { loss: (x - 1.0).powi(2), constraints: vec![x - 3.0] };
                    told.push((tried.len(), Observation::Scored(score)));
                    tried.push(x);
                }
            }
            other @ (Answer::Wait | Answer::Done(_)) => panic!("{other:?}"),
        }
    }
    assert!(tried.iter().all(|x| (0.0..=3.0).contains(x)), "{tried:?}");
    assert!(tried.iter().any(|x| (x - 1.0).abs() < 0.3), "{tried:?}");
}

#[tokio::test]
async fn a_runner_evaluates_a_task() {
    let sandbox = Sandbox::new();
    let directory = sandbox.path("1");
    let task = Task { job: Arc::new(literal()), id: 1, seed: 2, point: Point(vec![2.5]), directory };
    let cache = FileCache::open(&sandbox.path("cache")).unwrap();
    let mut runner = Runner::new(OREBODY.into(), cache, sandbox.path("slot"));
    assert_eq!(command_line(&task).unwrap(), ["echo", "head is 2.5"]);
    assert_eq!(runner.working_directory(&task), task.directory);
    let report = spawnable(runner.evaluate(&task, &CancellationToken::new())).await.unwrap();
    assert_eq!((report.result, report.stdout), (Ok(head(2.5)), b"head is 2.5\n".to_vec()));
    runner.shut_down().await;
}

#[tokio::test]
async fn a_master_takes_a_job_and_gives_it_back() {
    let sandbox = Sandbox::new();
    let (source, folder, loaded) = load(&sandbox, JOB).unwrap();
    let dir = sandbox.path("runs");
    let config = Config {
        dir: dir.clone(),
        listen: "127.0.0.1".parse::<Listen>().unwrap(),
        advertise: None,
        heartbeat_limit: DEFAULT_HEARTBEAT_LIMIT,
        embedded_worker: None,
    };
    let (master, mut client) = (spawnable(Master::start(config)).await.unwrap(), Client::in_dir(dir));
    let options = SubmitOptions { new_run: false, accept_changes: false };
    let status =
        spawnable(client.submit(&source, &folder, &loaded.sources, options)).await.unwrap().status.unwrap();
    assert_eq!((status.budget, status.seed), (5, 7));
    let stored = client.get_job(v1::RunName { run: status.run }).await.unwrap();
    assert_eq!(serde_json::from_str::<Job>(&stored.job_json).unwrap(), literal());
    drop(client);
    master.stop().await;
}
