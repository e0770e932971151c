//! Audet and Dennis's progressive barrier: beside the best feasible point it keeps the lowest infeasible one
//! whose violation is within a threshold, and the threshold only falls.

use crate::solver::Sample;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Progress {
    None,
    /// A point is less infeasible than the infeasible incumbent, but has a higher loss.
    Improving,
    Dominating,
}

#[derive(Default)]
pub(super) struct Barrier {
    feasible: Option<Sample>,
    /// The infeasible points within the threshold that no other point dominates, the most infeasible first.
    /// That one has the least loss, and is the incumbent.
    front: Vec<Sample>,
    threshold: Option<f64>,
    infeasible_leads: bool,
}

impl Barrier {
    /// The primary centre of a poll, and then the secondary. The one that moved last is primary.
    pub(super) fn centres(&self) -> impl Iterator<Item = &Sample> {
        let (feasible, infeasible) = (self.feasible.as_ref(), self.front.first());
        (if self.infeasible_leads { [infeasible, feasible] } else { [feasible, infeasible] })
            .into_iter()
            .flatten()
    }

    pub(super) fn best(&self) -> Option<&Sample> {
        self.feasible.as_ref().or(self.front.last())
    }

    pub(super) fn insert(&mut self, sample: &Sample) -> Progress {
        let new = sample.rank();
        let is_dominated = |by: &Sample| by.rank().violation <= new.violation && by.rank().loss <= new.loss;
        let is_barred = self.threshold.is_some_and(|threshold| new.violation > threshold);
        if sample.score.is_none() || is_barred || self.feasible.iter().chain(&self.front).any(is_dominated) {
            return Progress::None;
        }
        let incumbent = self.front.first().map(Sample::rank);
        self.front.retain(|old| old.rank().violation < new.violation || old.rank().loss < new.loss);
        if new.violation == 0.0 {
            (self.feasible, self.infeasible_leads) = (Some(sample.clone()), false);
            return Progress::Dominating;
        }
        let place = self.front.partition_point(|old| old.rank().violation > new.violation);
        self.front.insert(place, sample.clone());
        let progress = match incumbent {
            Some(old) if new.violation <= old.violation && new.loss <= old.loss => Progress::Dominating,
            Some(old) if new.violation < old.violation => Progress::Improving,
            _ => Progress::None,
        };
        self.infeasible_leads |= progress == Progress::Dominating;
        progress
    }

    /// `violation` is that of the infeasible incumbent when the iteration began.
    pub(super) fn end_iteration(&mut self, progress: Progress, violation: Option<f64>) {
        self.infeasible_leads &= progress != Progress::None;
        let Some(violation) = violation else { return };
        let threshold = if progress == Progress::Improving { violation.next_down() } else { violation };
        self.front.retain(|old| old.rank().violation <= threshold);
        self.threshold = Some(threshold);
    }

    pub(super) fn violation(&self) -> Option<f64> {
        self.front.first().map(|incumbent| incumbent.rank().violation)
    }
}

#[cfg(test)]
mod tests {
    use orebody_shared::outcome::Score;

    use super::*;

    /// Gives the progress, and then the losses of the centres.
    fn iterate(barrier: &mut Barrier, loss: f64, violation: f64) -> (Progress, Vec<f64>) {
        let before = barrier.violation();
        let score = Some(Score { loss, constraints: vec![violation] });
        let progress = barrier.insert(&Sample { trial: None, unit: Vec::new(), score });
        barrier.end_iteration(progress, before);
        (progress, barrier.centres().map(|centre| centre.rank().loss).collect())
    }

    #[test]
    fn the_threshold_falls_until_the_infeasible_incumbent_is_feasible() {
        let barrier = &mut Barrier::default();
        assert_eq!(iterate(barrier, 9.0, 0.0), (Progress::Dominating, vec![9.0]));
        assert_eq!(iterate(barrier, 2.0, 5.0), (Progress::None, vec![9.0, 2.0]));
        assert_eq!(iterate(barrier, 1.0, 4.0), (Progress::Dominating, vec![1.0, 9.0]));
        assert_eq!(iterate(barrier, 3.0, 2.0), (Progress::Improving, vec![3.0, 9.0]));
        assert_eq!(iterate(barrier, 0.0, 4.0), (Progress::None, vec![9.0, 3.0]));
        assert_eq!(iterate(barrier, 3.0, -1.0), (Progress::Dominating, vec![3.0]));
    }
}
