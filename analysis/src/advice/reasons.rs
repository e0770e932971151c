//! The advice in words.

use super::table::Cell;
use super::{Advice, DEFAULT, FARTHEST_DIMENSION, FEWEST_ROUNDS, Kind, Prospect};
use crate::figures::counted;

/// A search learns next to nothing in fewer.
const BAREST_ROUNDS: u64 = 4;

pub(super) fn why(advice: &Advice, cell: &Cell) -> Vec<String> {
    let Advice { choice, conditions, .. } = advice;
    let batch = match conditions.seconds {
        _ if choice.batch == conditions.slots => "Each round fills the slots.".to_owned(),
        None => format!("A larger batch would leave the search under {FEWEST_ROUNDS} rounds to learn from."),
        Some(_) => "One round holds every point.".to_owned(),
    };
    let budget = match conditions.seconds {
        _ if Some(choice.evaluations) == conditions.points => "The budget covers every point that there is.",
        None => "The budget is the job's own. With --time, it is fitted to the time.",
        _ if choice.evaluations == conditions.most_evaluations() => {
            "There is time for more evaluations, but they seldom help. A run can be extended later."
        }
        Some(_) => "The budget is all the whole rounds that fit in the time.",
    };
    vec![strategy(advice, cell), batch, budget.to_owned()]
}

fn strategy(Advice { choice, prospects, conditions, .. }: &Advice, cell: &Cell) -> String {
    let [variables, batch, ..] = cell.sizes();
    let kind = match conditions.kind {
        Kind::Plain => String::new(),
        kind => format!("{} ", kind.name()),
    };
    let basis = format!("On {kind}test problems with {variables} variables, in rounds of {batch}");
    let name = choice.strategy;
    let is_the_rival =
        |it: &&Prospect| if name == DEFAULT { it.strategy != name } else { it.strategy == DEFAULT };
    let Some(rival) = prospects.iter().find(is_the_rival) else {
        return format!("`{DEFAULT}` has no time to decide, and `{name}` has.");
    };
    let (other, lead) = (rival.strategy, choice.digits - rival.digits);
    let factor = 10_f64.powf(lead.abs());
    match () {
        _ if factor < 1.05 => {
            format!("{basis}, no strategy gets nearer to the optimum than `{name}`, the default.")
        }
        _ if lead < 0.0 => {
            format!("{basis}, `{other}` is ahead, but not clearly, so the default, `{name}`, stands.")
        }
        _ if choice.evaluations > rival.evaluations + rival.evaluations / 10 => format!(
            "`{name}` decides faster, and so affords {} evaluations where `{other}` affords {}. {basis}, that \
             gets it {factor:.1} times nearer to the optimum.",
            choice.evaluations, rival.evaluations
        ),
        _ => format!("{basis}, `{name}` gets {factor:.1} times nearer to the optimum than `{other}`."),
    }
}

pub(super) fn doubts(Advice { choice, conditions, .. }: &Advice, cell: &Cell) -> Vec<String> {
    let [variables, _, smallest, largest] = cell.sizes();
    let per_variable = choice.evaluations as f64 / conditions.dimension();
    let is_near = |value: f64, low: f64, high: f64| {
        (low / FARTHEST_DIMENSION..=high * FARTHEST_DIMENSION).contains(&value)
    };
    let opening = 2 * (conditions.variables as u64 + 1);
    if Some(choice.evaluations) == conditions.points {
        Vec::new()
    } else if choice.rounds < BAREST_ROUNDS || choice.evaluations <= opening {
        vec![format!(
            "with {} in {}, no strategy does much better than chance\n  \
             allow at least {BAREST_ROUNDS} rounds and {} evaluations, or fix some variables",
            counted(choice.evaluations as usize, "evaluation"),
            counted(choice.rounds as usize, "round"),
            2 * opening
        )]
    } else if !is_near(conditions.dimension(), variables, variables)
        || !is_near(per_variable * variables, smallest, largest)
    {
        vec![format!(
            "the nearest measurements are of {variables} variables and {smallest} to {largest} evaluations, so this \
             advice is a guess\n  `orebody bench` can try strategies on a cheap stand-in for the simulation"
        )]
    } else {
        Vec::new()
    }
}
