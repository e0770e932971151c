//! Steps flow, transport and reaction through the management periods.

use orebody_shared::catalog::OptionError;

use super::flow::{Flow, Flows};
use super::kinetics::Chemistry;
use super::site::Site;
use super::transport::{self, Transport};

/// Cells times steps. This many take about half an hour.
const MOST_WORK: f64 = 1e11;
const FEWEST_STEPS: f64 = 20.0;

pub(super) struct Simulator {
    pub site: Site,
    flows: Flows,
    /// In each period. It suits the highest rates, so outputs are continuous in the rates and every
    /// evaluation takes the same time.
    steps: u64,
}

pub(super) struct History {
    pub initial_plume: Vec<f64>,
    pub periods: Vec<Period>,
    pub steps: u64,
    pub contaminant: Budget,
    pub oxygen: Budget,
}

pub(super) struct Period {
    pub rates: Vec<f64>,
    /// At its end, one for each monitoring well.
    pub readings: Vec<Reading>,
    /// The contaminant in each cell at its end.
    pub plume: Vec<f64>,
}

pub(super) struct Reading {
    pub head: f64,
    pub contaminant: f64,
    pub oxygen: f64,
    pub biomass: f64,
}

/// Where a species went, in kg.
#[derive(Default)]
pub(super) struct Budget {
    pub initial: f64,
    pub injected: f64,
    /// Through the edges, less what came in there.
    pub outflow: f64,
    pub consumed: f64,
    pub remaining: f64,
}

impl Budget {
    pub(super) fn discrepancy(&self) -> f64 {
        self.initial + self.injected - self.outflow - self.consumed - self.remaining
    }
}

impl Simulator {
    pub(super) fn new(site: Site) -> Result<Self, OptionError> {
        let Site { grid, aquifer, plan, kinetics, .. } = &site;
        let flows = Flows::solve(grid, aquifer, &plan.wells);
        let stable = transport::stable_step(grid, aquifer, &flows.envelope(plan.max_rate));
        let steps = (plan.period_days / stable.min(kinetics.accurate_step())).ceil().max(FEWEST_STEPS);
        let (all_steps, cells) = (steps * plan.periods as f64, grid.counts[0] * grid.counts[1]);
        if all_steps * cells as f64 > MOST_WORK {
            return Err(OptionError {
                key: None,
                message: format!("these options need {all_steps:.1e} time steps on {cells} cells: too many"),
                help: Some(format!(
                    "steps times cells may be {MOST_WORK:e}; use a coarser `grid`, fewer `period_days`, \
                     or a lower `max_rate`, `conductivity` or `dispersivity`"
                )),
            });
        }
        Ok(Self { site, flows, steps: steps as u64 })
    }

    /// `rates` has the first well's periods, then the second's, and so on.
    pub(super) fn run(&self, rates: &[f64]) -> History {
        let Site { grid, aquifer, plan, plume, kinetics } = &self.site;
        let days = plan.period_days / self.steps as f64;
        let kg_per_cell = transport::pore_volume(grid, aquifer) / 1000.0;
        let kg = |field: &[f64]| grid.total(field) * kg_per_cell;
        let mut state = self.initial_state();
        let mut contaminant =
            Budget { initial: kg(&state.contaminant) * plume.retardation, ..Budget::default() };
        let mut oxygen = Budget { initial: kg(&state.oxygen), ..Budget::default() };
        let initial_plume = state.contaminant.clone();
        let mut periods = Vec::new();
        for period in 0..plan.periods {
            let rates: Vec<f64> = rates.iter().copied().skip(period).step_by(plan.periods).collect();
            let flow = self.flows.at(&rates);
            let mut plume_step = Transport::new(grid, aquifer, &flow, days / plume.retardation, 0.0);
            let mut oxygen_step = Transport::new(grid, aquifer, &flow, days, plan.injected_oxygen);
            for _ in 0..self.steps {
                contaminant.outflow +=
                    plume_step.advance(&mut state.contaminant) * kg_per_cell * plume.retardation;
                oxygen.outflow += oxygen_step.advance(&mut state.oxygen) * kg_per_cell;
                grid.rows().for_each(|row| kinetics.react(plume.retardation, days, &mut state, row));
            }
            oxygen.injected += rates.iter().sum::<f64>() * plan.period_days * plan.injected_oxygen / 1000.0;
            let readings = self.readings(&flow, &state);
            periods.push(Period { rates, readings, plume: state.contaminant.clone() });
        }
        contaminant.consumed = kg(&state.degraded);
        contaminant.remaining = kg(&state.contaminant) * plume.retardation;
        oxygen.consumed = contaminant.consumed * kinetics.oxygen_demand;
        oxygen.remaining = kg(&state.oxygen);
        History { initial_plume, periods, steps: self.steps, contaminant, oxygen }
    }

    /// The plume has used up the natural oxygen where it lies.
    fn initial_state(&self) -> Chemistry {
        let Site { grid, aquifer, plume, kinetics, .. } = &self.site;
        let mut state = Chemistry {
            contaminant: grid.field(0.0),
            oxygen: grid.field(aquifer.oxygen),
            biomass: grid.field(kinetics.background_biomass),
            degraded: grid.field(0.0),
        };
        for (cell, place) in grid.cells() {
            let [x, y] = [0, 1].map(|axis| (place[axis] - plume.centre[axis]) / plume.spread[axis]);
            state.contaminant[cell] = plume.peak * (-0.5 * (x * x + y * y)).exp();
            state.oxygen[cell] = (aquifer.oxygen - kinetics.oxygen_demand * state.contaminant[cell]).max(0.0);
        }
        state
    }

    fn readings(&self, flow: &Flow, state: &Chemistry) -> Vec<Reading> {
        let read = |&place| {
            let sample = |field: &[f64]| self.site.grid.sample(field, place);
            // Unlike `max`, this lets a NaN through to be reported.
            let concentration = |field: &[f64]| sample(field).clamp(0.0, f64::INFINITY);
            Reading {
                head: sample(&flow.head),
                contaminant: concentration(&state.contaminant),
                oxygen: concentration(&state.oxygen),
                biomass: concentration(&state.biomass),
            }
        };
        self.site.plan.monitors.iter().map(read).collect()
    }
}
