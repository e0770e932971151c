//! A run's front: its feasible results that no other dominates.
//!
//! All that it says depends on the results alone, and not on the order in which they came.

use std::sync::{Arc, OnceLock};

use orebody_proto::v1;
use orebody_shared::outcome::Rank;
use orebody_shared::pareto::bounded::{self, Volume};
use orebody_shared::pareto::{compromise, dominates, non_dominated};
use orebody_shared::spec::{Criterion, Goal};
use orebody_shared::stand_in;

use crate::record::{Best, EvaluationId};

/// Stays empty in a run with one objective. It is cheap to clone.
#[derive(Clone, Default)]
pub(crate) struct Front {
    objectives: Arc<[Criterion]>,
    /// In id order.
    members: Arc<Vec<Member>>,
    /// Each loss's greatest value among all feasible results.
    greatest: Vec<f64>,
    volume: Arc<OnceLock<Volume>>,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub evaluation: EvaluationId,
    /// `None` for an imported result.
    pub attempt: Option<u32>,
    pub losses: Vec<f64>,
}

impl Member {
    fn counts(&self, objectives: &[Criterion]) -> bool {
        !objectives.is_empty() && self.losses.len() == objectives.len() && !stand_in::is_among(&self.losses)
    }
}

impl AsRef<[f64]> for Member {
    fn as_ref(&self) -> &[f64] {
        &self.losses
    }
}

impl Front {
    /// Of these feasible results.
    pub(crate) fn new(objectives: &[Criterion], mut results: Vec<Member>) -> Self {
        results.retain(|result| result.counts(objectives));
        let greatest =
            |axis: usize| results.iter().map(|it| it.losses[axis]).fold(f64::NEG_INFINITY, f64::max);
        let mut members: Vec<Member> =
            non_dominated(&results).into_iter().map(|at| results[at].clone()).collect();
        members.sort_by_key(|member| member.evaluation);
        let greatest = (0..objectives.len()).map(greatest).collect();
        Self { objectives: objectives.into(), members: members.into(), greatest, volume: Arc::default() }
    }

    /// Takes a feasible result, and says whether it has joined. Adding one twice does no harm.
    pub(crate) fn add(&mut self, new: Member) -> bool {
        if !new.counts(&self.objectives) {
            return false;
        }
        for (greatest, &loss) in self.greatest.iter_mut().zip(&new.losses).filter(|(it, loss)| **it < **loss)
        {
            (*greatest, self.volume) = (loss, Arc::default());
        }
        if self.find(new.evaluation).is_some()
            || self.members.iter().any(|it| dominates(&it.losses, &new.losses))
        {
            return false;
        }
        let members = Arc::make_mut(&mut self.members);
        members.retain(|member| !dominates(&new.losses, &member.losses));
        members.insert(members.partition_point(|member| member.evaluation < new.evaluation), new);
        self.volume = Arc::default();
        true
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn ids(&self) -> Vec<EvaluationId> {
        self.members.iter().map(|member| member.evaluation).collect()
    }

    pub(crate) fn find(&self, evaluation: EvaluationId) -> Option<&Member> {
        self.members.binary_search_by_key(&evaluation, |it| it.evaluation).ok().map(|at| &self.members[at])
    }

    /// The compromise. `None` while no result is feasible.
    pub(crate) fn best(&self) -> Option<Best> {
        let worst: Vec<f64> = self.objectives.iter().map(Criterion::worst_loss).collect();
        let Member { evaluation, attempt, ref losses } = self.members[compromise(&self.members, &worst)?];
        Some(Best { evaluation, attempt, rank: Rank { violation: 0.0, loss: losses[0] } })
    }

    /// It only ever recedes, so the hypervolume never falls.
    fn reference(&self) -> Vec<f64> {
        let limit = |(it, &greatest): (&Criterion, &f64)| it.worst.map_or(greatest, |_| it.worst_loss());
        self.objectives.iter().zip(&self.greatest).map(limit).collect()
    }

    /// Without its points. The first call after a change may take a while.
    pub(crate) fn summary(&self, at_best: &[f64]) -> v1::Front {
        let reference = self.reference();
        let volume = self.volume.get_or_init(|| bounded::volume(&self.members, &reference));
        let objective = |(axis, Criterion { name, goal, worst, .. }): (usize, &Criterion)| {
            let values = || self.members.iter().map(|member| goal.orient(member.losses[axis]));
            v1::FrontObjective {
                name: name.clone(),
                goal: if *goal == Goal::Minimize { "minimize" } else { "maximize" }.to_owned(),
                worst: *worst,
                reference: Some(goal.orient(reference[axis])).filter(|it| it.is_finite()),
                lowest: values().reduce(f64::min),
                highest: values().reduce(f64::max),
                at_best: at_best.get(axis).copied(),
            }
        };
        v1::Front {
            objectives: self.objectives.iter().enumerate().map(objective).collect(),
            size: self.members.len() as u64,
            hypervolume: volume.value.min(f64::MAX),
            is_estimated: !volume.is_exact,
            points: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_same_in_any_order_and_with_results_twice() {
        let mut objectives = [Criterion::new("a", Goal::Minimize), Criterion::new("b", Goal::Maximize)];
        objectives[1].worst = Some(-10.0);
        let losses = [[5.0, 5.0], [1.0, 8.0], [3.0, 3.0], [9.0, 4.0], [8.0, 1.0], [3.0, 3.0], [0.0, 1e30]];
        let member = |index: usize| Member {
            evaluation: index as u64 + 1,
            attempt: None,
            losses: losses[index].to_vec(),
        };
        for (stored, added) in [(&[][..], &[0, 1, 2, 3, 4, 5, 6][..]), (&[6, 5, 4, 3], &[3, 2, 1, 0, 5])] {
            let mut front = Front::new(&objectives, stored.iter().copied().map(member).collect());
            for &index in added {
                front.summary(&[]);
                front.add(member(index));
            }
            assert_eq!((front.ids(), front.best().unwrap().evaluation), (vec![2, 3, 5, 6], 3));
            let v1::Front { hypervolume, objectives, .. } = front.summary(&[]);
            assert_eq!(hypervolume, 2.0 * 2.0 + 5.0 * 7.0 + 9.0);
            assert_eq!([objectives[0].reference, objectives[1].highest], [Some(9.0), Some(-1.0)]);
        }
    }
}
