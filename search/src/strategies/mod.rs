//! The strategies. A new one is a file here and a line in [`TABLE`].

mod auto;
mod beliefs;
mod de;
mod dmss;
mod dycors;
mod ego;
mod esgrbf;
mod ga;
mod linkage;
mod mads;
mod mlsl;
mod nelder_mead;
mod pads;
mod parlmsrbf;
mod pbnb;
mod random;
mod records;
mod soms;
mod sop;
mod stochastic_rbf;

use orebody_shared::catalog::OptionError;
use orebody_shared::spec::Options;
use orebody_shared::suggest;

use crate::batch::Batch;
use crate::cheap::Cheap;
use crate::findings::Findings;
use crate::history::History;
use crate::interface::Setup;
use crate::options::{self, Setting};
use crate::random::Random;
use crate::region::Region;
use crate::state::Unreadable;

pub const TABLE: &[Entry] = &[
    entry("auto", auto::SETTINGS, auto::build, "The default: needs the fewest simulations on most problems"),
    entry(
        "sop",
        sop::SETTINGS,
        sop::build,
        "Surrogate search around many centres, for many slots and many local minima",
    ),
    entry(
        "pads",
        pads::SETTINGS,
        pads::build,
        "Surrogate search that moves few variables at a time, for many variables",
    ),
    entry("dycors", dycors::SETTINGS, dycors::build, "The same as pads, variant 2"),
    entry(
        "parlmsrbf",
        parlmsrbf::SETTINGS,
        parlmsrbf::build,
        "Surrogate search that moves every variable around the best point",
    ),
    entry("soms", soms::SETTINGS, soms::build, "Finds local minima precisely, guided by a surrogate"),
    entry("mlsl", mlsl::SETTINGS, mlsl::build, "Finds local minima precisely, from a random sample"),
    entry("pbnb", pbnb::SETTINGS, pbnb::build, "Finds a region of good points under noise"),
    entry("dmss", dmss::SETTINGS, dmss::build, "Restarts local searches, and decides when to stop"),
    entry("rdmss", dmss::REVISED_SETTINGS, dmss::build_revised, "DMSS that cuts slow searches short"),
    entry("ego", ego::SETTINGS, ego::build, "Expected improvement, for tiny budgets and few variables"),
    entry("kgcp", ego::SETTINGS, ego::build_kgcp, "Knowledge gradient, for tiny budgets under noise"),
    entry("mads", mads::SETTINGS, mads::build, "Direct search, for non-smooth or constrained problems"),
    entry("nelder-mead", nelder_mead::SETTINGS, nelder_mead::build, "The simplex method"),
    entry("ga", ga::SETTINGS, ga::build, "A genetic algorithm, as a baseline"),
    entry("de", de::SETTINGS, de::build, "Differential evolution, for cheap simulations"),
    entry("esgrbf", esgrbf::SETTINGS, esgrbf::build, "An evolution strategy that a surrogate screens"),
    entry("random", &[], random::build, "Uniform random points, as a baseline"),
];

pub struct Entry {
    pub name: &'static str,
    pub settings: &'static [Setting],
    build: Build,
    /// One line, for `orebody strategies`.
    pub summary: &'static str,
}

/// Is given options that have been checked against the entry's settings.
type Build = fn(&Setup) -> Box<dyn Strategy>;

const fn entry(
    name: &'static str,
    settings: &'static [Setting],
    build: Build,
    summary: &'static str,
) -> Entry {
    Entry { name, settings, build, summary }
}

/// What a strategy may look at during a decision. The region has at least one dimension.
pub struct Context<'a> {
    pub setup: &'a Setup,
    pub region: &'a Region,
    pub history: &'a History,
    pub cheap: Option<&'a Cheap>,
    pub decision: u64,
    /// How many points run at a time: the papers' P.
    pub slots: usize,
}

impl Context<'_> {
    /// Whether this many results since the last round make another.
    pub fn ends_round(&self, results: usize) -> bool {
        results >= self.slots || (results > 0 && self.history.pending().is_empty())
    }

    pub fn is_constrained(&self) -> bool {
        self.setup.constraints > 0 || self.region.has_precheck()
    }
}

/// Each decision is one `tell` and one `ask`.
///
/// For a run to resume exactly, all that a strategy remembers must either be in `save`, or be a function
/// of the history that does not depend on when it was worked out. A strategy that was not loaded must be
/// able to take over any history.
pub trait Strategy: Send {
    /// `ended` are the trials, failed ones too, that the history has learned since the last decision.
    fn tell(&mut self, context: &Context, ended: &[usize]);

    /// Offers points to the batch. Room that is left over is filled with random points.
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random);

    /// In a noisy run, the trial that the strategy believes to be the best, if it knows better than the results.
    fn favourite(&self, _context: &Context) -> Option<usize> {
        None
    }

    /// The snapped, admissible points whose cheap results it waits for.
    fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// Whether the room that it left is to stay empty. With no point and none in flight, it has converged.
    fn holds_back(&self) -> bool {
        false
    }

    /// What it has found beyond a best point, if that has changed since the last call.
    fn news(&mut self, _: &Context) -> Option<Findings> {
        None
    }

    fn save(&self) -> Vec<u8>;

    /// Changes nothing if it fails.
    fn load(&mut self, state: &[u8]) -> Result<(), Unreadable>;
}

pub fn strategy_names() -> Vec<&'static str> {
    TABLE.iter().map(|entry| entry.name).collect()
}

pub fn check_options(strategy: &str, options: &Options) -> Result<(), OptionError> {
    checked_entry(strategy, options).map(|_| ())
}

/// Says so if a strategy can learn nothing within the budget.
pub fn budget_warning(strategy: &str, options: &Options, budget: u64) -> Option<OptionError> {
    if strategy == "pbnb" { pbnb::budget_warning(options, budget) } else { None }
}

pub fn build(setup: &Setup) -> Result<Box<dyn Strategy>, OptionError> {
    checked_entry(&setup.strategy, &setup.options).map(|entry| (entry.build)(setup))
}

pub fn checked_entry(strategy: &str, options: &Options) -> Result<&'static Entry, OptionError> {
    let entry = TABLE.iter().find(|entry| entry.name == strategy).ok_or_else(|| OptionError {
        key: None,
        message: format!("there is no strategy `{strategy}`"),
        help: Some(suggest::help(strategy, strategy_names())),
    })?;
    options::check(strategy, entry.settings, options)?;
    Ok(entry)
}
