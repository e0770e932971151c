//! Decisions with a cheap model. Each may ask for cheap evaluations beside its points, or in their place.

use serde::{Deserialize, Serialize};

use super::cheap_search::CheapSearch;
use super::{Driver, Observation};
use crate::problem::state::{self, Unreadable};
use crate::problem::{Context, Cost, Guidance, Role};

/// The state of a search that has a cheap model.
#[derive(Serialize, Deserialize)]
struct Stored {
    guidance: Guidance,
    /// The state may name any cheap trial below this.
    cheap_trials: usize,
    cheap_search: Option<Vec<u8>>,
    strategy: Vec<u8>,
}

impl Driver {
    /// Learns cheap results (cheap trial index and result, ascending) for the next decision.
    ///
    /// `cost` is all that a search knows of time. The one thing that it can do is to end the screening.
    pub fn tell_cheap(&mut self, told: Vec<(usize, Observation)>, cost: Option<Cost>) {
        let Some(cheap) = &mut self.cheap else { return };
        cheap.cost = cost;
        for (trial, observation) in told {
            cheap.history.tell(trial, observation.score(), self.config.constraints);
        }
    }

    pub(super) fn choose_guided(&mut self, wanted: usize, slots: usize) -> Vec<Vec<f64>> {
        let points = if self.cheap_search.is_some() {
            self.advance_cheap_search(wanted, slots)
        } else {
            self.strategy.awaited_estimates()
        };
        let requested = self.request(points);
        // A round waits for what the cheap model will say. Otherwise slots that it leaves are filled.
        let room =
            if self.config.batch.is_some() && requested > 0 { 0 } else { wanted.saturating_sub(requested) };
        let units = self.choose(room, slots);
        self.request(self.strategy.awaited_estimates());
        if let Some(cheap) = self.cheap.as_mut().filter(|cheap| cheap.role == Role::Screens) {
            cheap.audit(&self.region, &self.history, slots);
        }
        units
    }

    fn advance_cheap_search(&mut self, wanted: usize, slots: usize) -> Vec<Vec<f64>> {
        let Self { config, region, history, cheap: Some(cheap), cheap_search: Some(cheap_search), .. } = self
        else {
            return Vec::new();
        };
        if cheap.is_dismissed() {
            return Vec::new();
        }
        // Cheap points that find no worker must not keep true ones from theirs.
        let room = slots.saturating_sub(cheap.history.pending().len());
        let context = Context { config, region, history, cheap: None, decision: self.decisions, slots };
        cheap_search.advance(&context, cheap, if config.batch.is_some() { room } else { room.min(wanted) })
    }

    /// Gives the number of new cheap trials.
    fn request(&mut self, units: Vec<Vec<f64>>) -> usize {
        let Some(cheap) = self.cheap.as_mut().filter(|cheap| !cheap.is_dismissed()) else { return 0 };
        let before = cheap.history.len();
        units.iter().for_each(|unit| cheap.request(&self.region, unit));
        cheap.history.len() - before
    }

    pub(super) fn save(&mut self) -> Vec<u8> {
        let mut content = self.strategy.save();
        if let Some(cheap) = &self.cheap {
            let cheap_search =
                self.cheap_search.as_mut().filter(|_| !cheap.is_dismissed()).map(CheapSearch::save);
            let (guidance, cheap_trials) = (cheap.guidance, cheap.history.len());
            content = state::encode(&Stored { guidance, cheap_trials, cheap_search, strategy: content });
        }
        state::seal(self.owner(), self.history.len(), self.history.inherited, &content)
    }

    pub(super) fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        let (content, inherited) = state::open(bytes, &self.owner(), self.history.len())?;
        self.history.inherited = inherited;
        let Some(cheap) = &mut self.cheap else { return self.strategy.load(content) };
        let stored: Stored = state::decode(content)?;
        if stored.cheap_trials > cheap.history.len() {
            return Err(Unreadable);
        }
        self.strategy.load(&stored.strategy)?;
        cheap.guidance = stored.guidance;
        self.cheap_search
            .as_mut()
            .zip(stored.cheap_search)
            .map_or(Ok(()), |(cheap_search, bytes)| cheap_search.load(&bytes))
    }
}
