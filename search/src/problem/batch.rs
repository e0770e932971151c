//! The points of one decision. Every point passes through here, so none is inadmissible or
//! repeated by accident.

use std::collections::HashMap;

use crate::problem::{Fingerprint, History, Region};

pub(crate) struct Batch<'a> {
    region: &'a Region,
    history: &'a History,
    wanted: usize,
    units: Vec<Vec<f64>>,
    fingerprints: HashMap<Fingerprint, usize>,
    traced: usize,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(region: &'a Region, history: &'a History, wanted: usize) -> Self {
        Self { region, history, wanted, units: Vec::new(), fingerprints: HashMap::new(), traced: 0 }
    }

    /// Snaps the point and takes it, if there is room and it is new and admissible.
    pub(crate) fn offer(&mut self, unit: &[f64]) -> bool {
        let unit = self.region.snapped(unit);
        let taken = self.room() > 0 && self.is_new(&unit) && self.region.admits(&unit);
        if taken {
            self.replicate(&unit);
        }
        taken
    }

    /// Takes a trial's point once more, if there is room and it is admissible.
    pub(crate) fn repeat(&mut self, trial: usize) {
        let unit = self.history.unit(trial);
        if self.room() > 0 && self.region.admits(unit) {
            self.replicate(unit);
        }
    }

    /// Takes a snapped, admissible point even if it is not new. There must be room.
    pub(crate) fn replicate(&mut self, unit: &[f64]) {
        let trial = self.next_trial();
        self.fingerprints.entry(self.region.fingerprint(unit)).or_insert(trial);
        self.units.push(unit.to_vec());
    }

    pub(crate) fn is_new(&self, unit: &[f64]) -> bool {
        self.find(unit).is_none()
    }

    /// The first trial of a point, in the history or among these.
    pub(crate) fn find(&self, unit: &[f64]) -> Option<usize> {
        let fingerprint = self.region.fingerprint(unit);
        self.history.find(fingerprint).or_else(|| self.fingerprints.get(&fingerprint).copied())
    }

    /// Of a trial in the history or among these.
    pub(crate) fn unit(&self, trial: usize) -> &[f64] {
        trial.checked_sub(self.history.len()).map_or_else(|| self.history.unit(trial), |own| &self.units[own])
    }

    pub(crate) fn room(&self) -> usize {
        self.wanted - self.units.len()
    }

    /// The index that the next point taken will have in the history.
    pub(crate) fn next_trial(&self) -> usize {
        self.history.len() + self.units.len()
    }

    /// How many points the search has chosen, these included.
    pub(crate) fn proposed(&self) -> usize {
        self.history.proposed() + self.units.len()
    }

    /// The points that await a result: those of earlier decisions, then these.
    pub(crate) fn in_flight(&self) -> impl Iterator<Item = &[f64]> {
        let pending = self.history.pending().iter().map(|&trial| self.history.unit(trial));
        pending.chain(self.units.iter().map(Vec::as_slice))
    }

    /// Logs where the points that were taken since the last call came from.
    pub(crate) fn trace(&mut self, source: &str) {
        for own in std::mem::replace(&mut self.traced, self.units.len())..self.units.len() {
            tracing::debug!(evaluation = self.history.len() + own + 1, source, "chose a point");
        }
    }

    pub(crate) fn into_units(self) -> Vec<Vec<f64>> {
        self.units
    }
}
