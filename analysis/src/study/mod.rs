//! The trials of several algorithms on several problems.

mod reading;
#[cfg(test)]
mod tests;

pub(crate) use orebody_formats::text::plain_name as tidy_name;
use orebody_shared::spec::Goal;

pub use reading::{ReadError, Reader};

/// Stands between an algorithm's name and its batch, where it ran with several.
pub const BATCH_MARK: char = '@';

#[derive(Debug, PartialEq)]
pub struct Study {
    pub algorithms: Vec<String>,
    pub problems: Vec<Problem>,
    pub warnings: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub struct Problem {
    pub name: String,
    pub goal: Goal,
    /// In the order of the study's algorithms. Some may be absent.
    pub entries: Vec<Entry>,
}

/// One algorithm's trials on one problem. There is at least one.
#[derive(Debug, PartialEq)]
pub struct Entry {
    /// Its place among the study's algorithms.
    pub algorithm: usize,
    pub batch: u64,
    pub trials: Vec<Trial>,
}

/// Its moments are in order, and their losses never rise. The last is its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial(Vec<Moment>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub seconds: f64,
    pub evaluations: Option<u64>,
    /// Lower is better, whatever the goal. It is infinite while there is no result.
    pub loss: f64,
}

impl Trial {
    pub fn moments(&self) -> &[Moment] {
        &self.0
    }

    pub fn end(&self) -> Moment {
        self.0[self.0.len() - 1]
    }

    /// The loss at the last of the moments that have passed, which must be the first ones.
    pub fn loss_while(&self, has_passed: impl Fn(&Moment) -> bool) -> f64 {
        self.0[..self.0.partition_point(has_passed)].last().map_or(f64::INFINITY, |moment| moment.loss)
    }
}

impl Entry {
    pub fn losses(&self) -> Vec<f64> {
        self.trials.iter().map(|trial| trial.end().loss).collect()
    }

    /// Those of its longest trial, if every row counts them.
    pub fn evaluations(&self) -> Option<u64> {
        let mut moments = self.trials.iter().flat_map(Trial::moments);
        moments.try_fold(0, |most, moment| Some(moment.evaluations?.max(most)))
    }
}

impl Problem {
    pub fn entry(&self, algorithm: usize) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.algorithm == algorithm)
    }

    /// Whether the rows tell more than how each trial ended.
    pub fn has_progress(&self) -> bool {
        self.entries.iter().flat_map(|entry| &entry.trials).any(|trial| trial.0.len() > 1)
    }

    pub fn counts_evaluations(&self) -> bool {
        self.entries.iter().all(|entry| entry.evaluations().is_some())
    }
}
