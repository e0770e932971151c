//! The paths and shapes that earlier releases exported. Programs written against them still compile.

use orebody_shared::catalog::OptionError;
use orebody_shared::space::Space;
use orebody_shared::spec::Options;

pub use crate::driver::{
    Answer, Cost, Decision, Dismissal, Estimate, Guidance, Observation, Precheck, Proposal, StopReason,
    Tally, Told, Trial, Verdict, budget_warning, check_options, findings, landscape, manual, strategy_names,
};
use crate::driver::{Config, Driver, cheap_model_role};

pub fn uses_cheap_model(strategy: &str) -> bool {
    cheap_model_role(strategy).is_some()
}

/// A [`Config`] that cannot grow.
#[derive(Clone)]
pub struct Setup {
    pub strategy: String,
    pub options: Options,
    pub space: Space,
    pub budget: u64,
    pub batch: Option<u32>,
    pub seed: u64,
    pub constraints: usize,
    pub precheck: Option<Precheck>,
    pub noisy: bool,
}

/// A [`Driver`] that is made from a [`Setup`].
pub struct Search(Driver);

impl Search {
    pub fn restore(
        setup: Setup,
        trials: Vec<Trial>,
        decisions: u64,
        state: Option<&[u8]>,
    ) -> Result<(Self, Option<String>), OptionError> {
        Self::restore_with_cheap(setup, trials, None, decisions, state)
    }

    pub fn restore_with_cheap(
        setup: Setup,
        trials: Vec<Trial>,
        cheap_trials: Option<Vec<Trial>>,
        decisions: u64,
        state: Option<&[u8]>,
    ) -> Result<(Self, Option<String>), OptionError> {
        let Setup { strategy, options, space, budget, batch, seed, constraints, precheck, noisy } = setup;
        let scorer = None;
        let config =
            Config { strategy, options, space, budget, batch, seed, constraints, precheck, noisy, scorer };
        Driver::restore(config, trials, cheap_trials, decisions, state).map(|(it, notice)| (Self(it), notice))
    }

    pub fn decide(&mut self, told: Vec<(usize, Observation)>, wanted: usize, slots: usize) -> Decision {
        self.0.decide(told, wanted, slots)
    }

    pub fn tell_cheap(&mut self, told: Vec<(usize, Observation)>, cost: Option<Cost>) {
        self.0.tell_cheap(told, cost);
    }
}
