//! The strategies. A new one is a file here and a line in [`TABLE`].

mod auto;
mod de;
mod dmss;
mod ego;
mod esgrbf;
mod front;
mod ga;
mod linkage;
mod mads;
pub mod manual;
mod mlsl;
mod nelder_mead;
mod nsga2;
mod pads;
mod pbnb;
mod random;
mod records;
mod restarts;
mod soms;
mod sop;

use orebody_shared::catalog::OptionError;
use orebody_shared::options::Reader;
use orebody_shared::space::Space;
use orebody_shared::spec::Options;
use orebody_shared::suggest;
use orebody_shared::variable::Variable;

use crate::problem::{Config, Role, Strategy};

const TABLE: &[Entry] = &[
    entry("auto", auto::build, "The default: needs the fewest simulations on most problems")
        .cheap_model(Role::Screens)
        .models_outputs()
        .front(front::build),
    entry("sop", sop::build, "Surrogate search around many centres, for many slots and many local minima"),
    entry("pads", pads::build, "Surrogate search that moves few variables at a time, for many variables"),
    entry("dycors", pads::build_dycors, "The same as pads, variant 2"),
    entry(
        "parlmsrbf",
        pads::build_parlmsrbf,
        "Surrogate search that moves every variable around the best point",
    ),
    entry("soms", soms::build, "Finds local minima precisely, guided by a surrogate"),
    entry("mlsl", mlsl::build, "Finds local minima precisely, from a random sample"),
    entry("pbnb", pbnb::build, "Finds a region of good points under noise").least_budget(pbnb::least_budget),
    entry("dmss", dmss::build::<false>, "Restarts local searches, and decides when to stop"),
    entry("rdmss", dmss::build::<true>, "DMSS that cuts slow searches short"),
    entry("ego", ego::build::<false>, "Expected improvement, for tiny budgets and few variables"),
    entry("kgcp", ego::build::<true>, "Knowledge gradient, for tiny budgets under noise"),
    entry("mads", mads::build, "Direct search, for non-smooth or constrained problems")
        .cheap_model(Role::Advises),
    entry("nelder-mead", nelder_mead::build, "The simplex method"),
    entry("ga", ga::build, "A genetic algorithm, as a baseline; NSGA-II with several objectives")
        .front(nsga2::build),
    entry("de", de::build, "Differential evolution, for cheap simulations"),
    entry("esgrbf", esgrbf::build, "An evolution strategy that a surrogate screens"),
    entry("random", random::build, "Uniform random points, as a baseline").front(random::build),
];

struct Entry {
    name: &'static str,
    build: Build,
    /// One line, for `orebody strategies`.
    summary: &'static str,
    cheap_model: Option<Role>,
    models_outputs: bool,
    /// What it becomes with several objectives.
    front: Option<Build>,
    /// The evaluations of its first iteration, before which it learns nothing.
    least_budget: Option<fn(&mut Reader) -> u64>,
}

/// It reads every option that the strategy has, whatever the configuration.
type Build = fn(&Config, &mut Reader) -> Box<dyn Strategy>;

const fn entry(name: &'static str, build: Build, summary: &'static str) -> Entry {
    Entry { name, build, summary, cheap_model: None, models_outputs: false, front: None, least_budget: None }
}

impl Entry {
    const fn cheap_model(self, role: Role) -> Self {
        Self { cheap_model: Some(role), ..self }
    }

    const fn models_outputs(self) -> Self {
        Self { models_outputs: true, ..self }
    }

    const fn front(self, build: Build) -> Self {
        Self { front: Some(build), ..self }
    }

    const fn least_budget(self, least_budget: fn(&mut Reader) -> u64) -> Self {
        Self { least_budget: Some(least_budget), ..self }
    }

    fn read<'a>(&self, options: &'a Options) -> Reader<'a> {
        let mut reader = Reader::for_strategy(self.name, options);
        (self.build)(&Config::new(Space::new(&[Variable::real("x", 0.0, 1.0, None)])), &mut reader);
        reader
    }
}

pub fn strategy_names() -> Vec<&'static str> {
    TABLE.iter().map(|entry| entry.name).collect()
}

pub fn check_options(strategy: &str, options: &Options) -> Result<(), OptionError> {
    find(strategy)?.read(options).check()
}

/// `None` if the strategy has no use for one.
pub fn cheap_model_role(strategy: &str) -> Option<Role> {
    find(strategy).ok()?.cheap_model
}

/// Whether the strategy has a use for outputs, besides scores.
pub fn models_outputs(strategy: &str) -> bool {
    find(strategy).is_ok_and(|entry| entry.models_outputs)
}

/// Whether the strategy takes several objectives.
pub fn finds_fronts(strategy: &str) -> bool {
    find(strategy).is_ok_and(|entry| entry.front.is_some())
}

/// Says so if a strategy can learn nothing within the budget.
pub fn budget_warning(strategy: &str, options: &Options, budget: u64) -> Option<OptionError> {
    let entry = find(strategy).ok()?;
    let needed = entry.least_budget?(&mut Reader::for_strategy(entry.name, options));
    let help = "raise `evaluations`, to many times that for a small region, or name another strategy";
    (budget < needed).then(|| OptionError {
        key: None,
        message: format!(
            "`{strategy}` needs {needed} evaluations for its first iteration, and the budget is {budget}"
        ),
        help: Some(help.to_owned()),
    })
}

pub(crate) fn build(config: &Config) -> Result<Box<dyn Strategy>, OptionError> {
    let entry = find(&config.strategy)?;
    let mut options = Reader::for_strategy(entry.name, &config.options);
    let build = if config.objectives().is_empty() { Some(entry.build) } else { entry.front };
    let build = build.ok_or_else(|| {
        let able: Vec<&str> = strategy_names().into_iter().filter(|name| finds_fronts(name)).collect();
        let help = Some(format!("these take several: {}", able.join(", ")));
        OptionError { key: None, message: format!("`{}` needs a single objective", entry.name), help }
    })?;
    let strategy = build(config, &mut options);
    options.check().map(|()| strategy)
}

fn find(strategy: &str) -> Result<&'static Entry, OptionError> {
    TABLE.iter().find(|entry| entry.name == strategy).ok_or_else(|| OptionError {
        key: None,
        message: format!("there is no strategy `{strategy}`"),
        help: Some(suggest::help(strategy, strategy_names())),
    })
}
