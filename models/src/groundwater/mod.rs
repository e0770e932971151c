//! Aerobic clean-up of a contaminated aquifer: the problem of §4.5.6 in Krityakierne (2014).
//!
//! Wells inject oxygenated water, which lets bacteria degrade a plume. The variables are each well's rate in
//! each period. The thesis's own simulator is not public; this is our model of the same problem.

mod banded;
mod conductivity;
mod flow;
mod grid;
mod kinetics;
mod listing;
mod pictures;
mod simulation;
mod site;
mod structure;
#[cfg(test)]
mod tests;
mod transport;

use orebody_shared::catalog::{OptionError, Structure};
use orebody_shared::outcome::DEFAULT_OUTPUT;
use orebody_shared::variable::Variable;

use self::simulation::{History, Simulator};
use self::site::Site;
use crate::model::{Builtin, Evaluation, Model, ModelError, Picture};
use crate::options::{Reader, short};

pub(crate) struct Groundwater;

impl Builtin for Groundwater {
    fn name(&self) -> &'static str {
        "groundwater"
    }

    fn summary(&self) -> &'static str {
        "Clean up an aquifer at the least cost, by injecting oxygenated water"
    }

    fn open(&self, options: &mut Reader) -> Result<Box<dyn Model>, OptionError> {
        Ok(Box::new(Simulator::new(Site::read(options)?)?))
    }

    fn structure(&self, options: &mut Reader) -> Result<Structure, OptionError> {
        Ok(structure::of(&Site::read(options)?.plan))
    }
}

fn well_letter(well: usize) -> char {
    char::from(b'a' + well as u8)
}

impl Model for Simulator {
    fn variables(&self) -> Vec<Variable> {
        let plan = &self.site.plan;
        let rates = |well| {
            Variable::real(format!("rate_{}", well_letter(well)), 0.0, plan.max_rate, Some(plan.periods))
        };
        (0..plan.wells.len()).map(rates).collect()
    }

    fn outputs(&self) -> Vec<String> {
        let plan = &self.site.plan;
        let readings = (1..=plan.monitors.len())
            .flat_map(|monitor| (1..=plan.periods).map(move |period| format!("conc{monitor}_{period}")));
        let totals = [DEFAULT_OUTPUT, "cost", "excess", "conc", "remaining"];
        totals.map(String::from).into_iter().chain(readings).collect()
    }

    fn notes(&self) -> Vec<String> {
        [
            "rate_a has well A's injection rate in each period, in m³/day.",
            "objective is cost + penalty × excess, and cost is that of pumping, in thousands of dollars.",
            "excess adds up how far the monitoring wells are above their limits, in mg/L.",
            "conc is the highest reading at the end, and conc2_3 is monitoring well 2's after period 3.",
            "remaining is the contaminant left in the aquifer, in kg.",
        ]
        .map(String::from)
        .into()
    }

    fn evaluate(&self, rates: &[f64]) -> Result<Evaluation, ModelError> {
        let history = self.checked_run(rates)?;
        let listing = listing::write(&self.site, &history);
        Ok(Evaluation { outputs: outputs(&self.site, rates, &history), listing: Some(listing) })
    }

    fn pictures(&self, rates: &[f64]) -> Result<Vec<Picture>, ModelError> {
        let history = self.checked_run(rates)?;
        Ok(vec![pictures::plume(&self.site, &history), pictures::schedule(&self.site, &history)])
    }
}

impl Simulator {
    fn checked_run(&self, rates: &[f64]) -> Result<History, ModelError> {
        let max_rate = self.site.plan.max_rate;
        if let Some(index) = rates.iter().position(|rate| !(0.0..=max_rate).contains(rate)) {
            let name = self.variables().iter().flat_map(Variable::element_names).nth(index);
            return Err(ModelError::input(
                format!("`{}` cannot be {}", name.unwrap_or_default(), short(rates[index])),
                format!("rates run from 0 to the option `max_rate`, which is {} m³/day", short(max_rate)),
            ));
        }
        Ok(self.run(rates))
    }
}

fn outputs(site: &Site, rates: &[f64], history: &History) -> Vec<f64> {
    let plan = &site.plan;
    let cost = rates.iter().sum::<f64>() * plan.period_days * plan.price / 1000.0;
    // The limits belong to the last periods.
    let limited = history.periods.iter().rev().zip(plan.limits.iter().rev());
    let excess: f64 = limited
        .flat_map(|(period, limit)| period.readings.iter().map(move |reading| reading.contaminant - limit))
        .map(|above| above.max(0.0))
        .sum();
    let last = history.periods.last().into_iter().flat_map(|period| &period.readings);
    let highest = last.map(|reading| reading.contaminant).fold(0.0, f64::max);
    let readings = (0..plan.monitors.len())
        .flat_map(|monitor| history.periods.iter().map(move |period| period.readings[monitor].contaminant));
    let totals = [cost + plan.penalty * excess, cost, excess, highest, history.contaminant.remaining];
    totals.into_iter().chain(readings).collect()
}
