//! The totals as formulas of the rates and the readings, which are smooth where the penalty is not.

use orebody_shared::catalog::Structure;
use orebody_shared::outcome::DEFAULT_OUTPUT;

use super::site::Plan;
use super::well_letter;

pub(super) fn of(plan: &Plan) -> Structure {
    let mut structure = Structure::default();
    let monitors = || 1..=plan.monitors.len();
    // The limits belong to the last periods. A part for each monitor keeps the expressions short.
    for monitor in monitors() {
        let limited = (plan.periods + 1 - plan.limits.len()..).zip(&plan.limits);
        let above = limited.map(|(period, limit)| format!("max(conc{monitor}_{period} - {limit:?}, 0)"));
        structure.outputs.push((format!("excess_at_{monitor}"), call("sum", above)));
    }
    let rates = call("sum", (0..plan.wells.len()).map(|well| format!("rate_{}", well_letter(well))));
    let totals = [
        ("cost", format!("{rates} * {:?} * {:?} / 1000", plan.period_days, plan.price)),
        ("excess", call("sum", monitors().map(|monitor| format!("excess_at_{monitor}")))),
        ("conc", call("max", monitors().map(|monitor| format!("conc{monitor}_{}", plan.periods)))),
        (DEFAULT_OUTPUT, format!("cost + {:?} * excess", plan.penalty)),
    ];
    structure.outputs.extend(totals.map(|(name, formula)| (name.to_owned(), formula)));
    structure
}

fn call(function: &str, arguments: impl Iterator<Item = String>) -> String {
    format!("{function}({})", arguments.collect::<Vec<_>>().join(", "))
}
