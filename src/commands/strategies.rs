//! `orebody strategies`

use orebody_search::driver::manual::{self, OptionLine, StrategyPage};

use crate::context::Context;
use crate::display::table;
use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The strategy; without it, they are listed
    name: Option<String>,
}

pub(crate) fn execute(Arguments { name }: Arguments, context: &Context) -> Result<(), CommandError> {
    let Some(name) = name else {
        let pages = manual::pages();
        return if context.json { output::print_json(&pages) } else { output::print(list(&pages)) };
    };
    let page = manual::page(&name).map_err(|error| {
        CommandError::usage(format!("{}\n  {}", error.message, error.help.unwrap_or_default()))
    })?;
    if context.json { output::print_json(&page) } else { output::print(describe(&page)) }
}

fn list(pages: &[StrategyPage]) -> String {
    let rows = |page: &StrategyPage| {
        let names: Vec<&str> = page.options.iter().map(|option| option.name).collect();
        let options =
            (!names.is_empty()).then(|| vec![String::new(), format!("  options: {}", names.join(", "))]);
        std::iter::once(vec![format!("  {}", page.name), page.summary.to_owned()]).chain(options)
    };
    let rows: Vec<Vec<String>> = pages.iter().flat_map(rows).collect();
    format!("Strategies:\n{}\n\nSee one's options and their defaults: orebody strategies NAME", table(&rows))
}

fn describe(page: &StrategyPage) -> String {
    let option = |option: &OptionLine| {
        let default = option.default_rule.map_or_else(|| option.default.to_string(), str::to_owned);
        format!("  {}: {}\n      {}; default {default}\n", option.name, option.about, option.accepts)
    };
    let options = match &page.options[..] {
        [] => "It takes no options.\n".to_owned(),
        options => format!(
            "Options, under [search.options] (d is the number of variables, and P of slots):\n{}",
            options.iter().map(option).collect::<String>()
        ),
    };
    let StrategyPage { name, summary, .. } = page;
    format!(
        "{name}: {summary}\n\n{options}\nUse it: write strategy = \"{name}\" under [search] in a job file"
    )
}
