//! Aerobic degradation by attached bacteria, with Monod kinetics in both contaminant and oxygen.
//!
//! ```text
//! uptake = max_uptake · X · C/(K + C) · O/(Ko + O)
//! R dC/dt = −uptake      dO/dt = −oxygen_demand · uptake      dX/dt = yield · uptake − decay · (X − X₀)
//! ```

use super::transport::{larger, smaller};

#[derive(Clone, Copy)]
pub(super) struct Kinetics {
    pub max_uptake: f64,
    pub half_saturation: f64,
    pub oxygen_half_saturation: f64,
    pub oxygen_demand: f64,
    pub biomass_yield: f64,
    pub biomass_decay: f64,
    pub background_biomass: f64,
}

/// Fields in mg for each litre of pore water.
pub(super) struct Chemistry {
    pub contaminant: Vec<f64>,
    pub oxygen: Vec<f64>,
    pub biomass: Vec<f64>,
    /// All that has been degraded so far, sorbed contaminant included.
    pub degraded: Vec<f64>,
}

impl Kinetics {
    /// The longest step, in days, over which growth and decay stay nearly linear.
    pub(super) fn accurate_step(&self) -> f64 {
        0.25 / (self.max_uptake * self.biomass_yield).max(self.biomass_decay)
    }

    /// One step of the linearly implicit midpoint rule. It never takes more than there is.
    pub(super) fn react(
        &self,
        retardation: f64,
        days: f64,
        state: &mut Chemistry,
        cells: std::ops::Range<usize>,
    ) {
        let Self { max_uptake, half_saturation, oxygen_half_saturation, oxygen_demand, .. } = *self;
        let Self { biomass_yield, biomass_decay, background_biomass, .. } = *self;
        let (per_retardation, per_demand) = (1.0 / retardation, 1.0 / oxygen_demand);
        let half_survival = (-0.5 * biomass_decay * days).exp();
        let decayed = |biomass: f64| background_biomass + (biomass - background_biomass) * half_survival;
        let (start, count) = (cells.start, cells.len());
        let contaminant = &mut state.contaminant[start..][..count];
        let oxygen = &mut state.oxygen[start..][..count];
        let biomass = &mut state.biomass[start..][..count];
        let degraded = &mut state.degraded[start..][..count];
        for i in 0..count {
            // The cross terms of dispersion can undershoot zero slightly.
            let (food, air) = (larger(contaminant[i], 0.0), larger(oxygen[i], 0.0));
            let (per_food, per_air) = (1.0 / (half_saturation + food), 1.0 / (oxygen_half_saturation + air));
            let (fed, aired) = (food * per_food, air * per_air);
            let living = decayed(biomass[i]);
            let midway = living * (1.0 + 0.5 * days * biomass_yield * max_uptake * fed * aired);
            let capacity = max_uptake * midway * days;
            let depletion = (1.0 - fed) * per_food * aired * per_retardation
                + (1.0 - aired) * per_air * fed * oxygen_demand;
            let wanted = capacity * fed * aired / (1.0 + 0.5 * capacity * depletion);
            let uptake = smaller(wanted, smaller(food * retardation, air * per_demand));
            contaminant[i] -= uptake * per_retardation;
            oxygen[i] -= uptake * oxygen_demand;
            biomass[i] = decayed(living + biomass_yield * uptake);
            degraded[i] += uptake;
        }
    }
}
