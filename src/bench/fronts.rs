//! Trials with several objectives are scored by hypervolume, up to one reference for all trials of a problem.

use orebody_master::Objectives;
use orebody_proto::v1::Evaluation;
use orebody_shared::pareto::{bounded, non_dominated};
use orebody_shared::spec::Criterion;

use super::timeline::{Moment, ended_by};

/// Beyond the fronts' worst values, as a share of their range, so that the ends of a front count too.
const MARGIN: f64 = 0.1;

/// The results that were on a trial's front when they came.
pub(super) struct FrontHistory {
    moments: Vec<Moment>,
    losses: Vec<Vec<f64>>,
    end: Moment,
}

impl FrontHistory {
    pub(super) fn new((results, end): (Vec<(Moment, &Evaluation)>, Moment), objectives: &Objectives) -> Self {
        let scored =
            results.into_iter().filter_map(|(moment, it)| Some((moment, objectives.eligible_losses(it)?)));
        let (moments, losses): (Vec<_>, Vec<_>) = scored.unzip();
        let records =
            bounded::records(&losses).into_iter().map(|index| (moments[index], losses[index].clone()));
        let (moments, losses) = records.unzip();
        Self { moments, losses, end }
    }

    pub(super) fn hypervolumes(&self, reference: &[f64]) -> Vec<Moment> {
        let moment = |(index, volume): (usize, bounded::Volume)| Moment {
            objective: Some(volume.value),
            ..self.moments[index]
        };
        let mut moments: Vec<Moment> =
            bounded::history(&self.losses, reference).into_iter().map(moment).collect();
        moments.dedup_by_key(|moment| moment.objective);
        let objective = moments.last().and_then(|last| last.objective);
        ended_by(moments, Moment { objective, ..self.end })
    }
}

/// As losses.
pub(super) fn reference<'a>(
    objectives: &[Criterion],
    trials: impl Iterator<Item = &'a FrontHistory>,
) -> Vec<f64> {
    let last_front =
        |trial: &'a FrontHistory| non_dominated(&trial.losses).into_iter().map(|index| &trial.losses[index]);
    let points: Vec<&Vec<f64>> = trials.flat_map(last_front).collect();
    let limit = |(axis, objective): (usize, &Criterion)| {
        let [least, most] =
            [f64::min, f64::max].map(|pick| points.iter().map(|it| it[axis]).reduce(pick).unwrap_or(0.0));
        objective.worst.map_or(most + MARGIN * (most - least), |_| objective.worst_loss())
    };
    objectives.iter().enumerate().map(limit).collect()
}
