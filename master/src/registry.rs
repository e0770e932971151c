//! The strategies and built-in simulations that this build has.

use orebody_shared::catalog::{Catalog, Description, OptionError, ReadFile, Structure};
use orebody_shared::spec::Options;

use crate::{Config, Master, StartError};

pub struct Registry;

impl Master {
    /// With all that this build has.
    pub async fn start(config: Config) -> Result<Self, StartError> {
        Self::start_with(config, Registry).await
    }
}

impl Catalog for Registry {
    fn strategy_names(&self) -> Vec<&'static str> {
        orebody_search::driver::strategy_names()
    }

    fn check_strategy(&self, name: &str, options: &Options) -> Result<(), OptionError> {
        orebody_search::driver::check_options(name, options)
    }

    fn doubt_budget(&self, strategy: &str, options: &Options, budget: u64) -> Option<OptionError> {
        orebody_search::driver::budget_warning(strategy, options, budget)
    }

    fn uses_cheap_model(&self, strategy: &str) -> bool {
        orebody_search::driver::cheap_model_role(strategy).is_some()
    }

    fn finds_fronts(&self, strategy: &str) -> bool {
        orebody_search::driver::finds_fronts(strategy)
    }

    fn builtin_names(&self) -> Vec<&'static str> {
        orebody_models::names()
    }

    fn describe_builtin(&self, name: &str, options: &Options) -> Result<Description, OptionError> {
        orebody_models::describe(name, options)
    }

    fn builtin_constraints(&self, name: &str) -> &'static [&'static str] {
        orebody_models::constraints(name)
    }

    fn builtin_structure(&self, name: &str, options: &Options) -> Structure {
        orebody_models::structure(name, options)
    }

    fn builtin_file_options(&self, name: &str) -> &'static [&'static str] {
        orebody_models::file_options(name)
    }

    fn check_builtin_files(&self, name: &str, options: &Options, read: ReadFile) -> Result<(), OptionError> {
        orebody_models::check_files(name, options, read)
    }
}
