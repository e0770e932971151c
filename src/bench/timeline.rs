//! A finished run's improvements, on a clock of its own.
//!
//! Trials share the slots, so their wall-clock times say little. This clock gives each point of a round a
//! slot. A round takes as long as its slowest simulation, its cheap evaluations on those slots, and an equal
//! share of the run's time for deciding.

use std::collections::BTreeMap;

use orebody_analysis::statistics::mean;
use orebody_proto::v1::{Evaluation, RunStatus};
use orebody_shared::spec::Goal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Moment {
    pub seconds: f64,
    pub evaluations: u64,
    /// `None` at the end of a run that found no feasible point.
    pub objective: Option<f64>,
}

pub(super) struct VirtualClock {
    pub batch: u32,
    /// The seconds that each evaluation is charged. Cheap ones keep their proportion to the true ones.
    pub evaluation_time: Option<f64>,
}

impl VirtualClock {
    /// The last is the run's end, with the result that the run reports. `evaluations` include the cheap ones.
    pub(super) fn moments(&self, status: &RunStatus, evaluations: &[Evaluation], goal: Goal) -> Vec<Moment> {
        let (results, end) = self.feasible_results(status, evaluations);
        let mut record = f64::INFINITY;
        let improvement = |(moment, evaluation): (Moment, &Evaluation)| {
            let value = evaluation.objective.filter(|&value| goal.orient(value) < record)?;
            record = goal.orient(value);
            Some(Moment { objective: Some(value), ..moment })
        };
        let objective = status.best.as_ref().and_then(feasible_objective);
        ended_by(results.into_iter().filter_map(improvement).collect(), Moment { objective, ..end })
    }

    /// Each with its moment, and then the run's end. None of these has an objective yet.
    pub(super) fn feasible_results<'a>(
        &self,
        status: &RunStatus,
        evaluations: &'a [Evaluation],
    ) -> (Vec<(Moment, &'a Evaluation)>, Moment) {
        let ended = evaluations.iter().filter(|it| matches!(&*it.status, "ok" | "failed"));
        let (cheap, ended): (Vec<&Evaluation>, Vec<&Evaluation>) = ended.partition(|it| it.cheap);
        // Round 0 holds results that the job brought, which cost nothing.
        let paid: Vec<f64> = ended.iter().filter(|it| it.round > 0).filter_map(|it| it.seconds).collect();
        let stretch =
            self.evaluation_time.map_or(1.0, |evaluation_time| evaluation_time / mean(&paid).max(1e-9));
        let mut cheap_rounds: BTreeMap<u64, Vec<f64>> = BTreeMap::new();
        cheap.iter().for_each(|it| cheap_rounds.entry(it.round).or_default().extend(it.seconds));
        let mut cheap_seconds_until = |round: u64| {
            let due = cheap_rounds.extract_if(..=round, |_, _| true);
            stretch * due.map(|(_, seconds)| self.side_by_side(&seconds)).sum::<f64>()
        };

        let rounds = || ended.chunk_by(|one, next| one.round == next.round);
        let deciding = status.deciding_seconds / rounds().filter(|round| round[0].round > 0).count() as f64;
        let (mut now, mut results) = (Moment { seconds: 0.0, evaluations: 0, objective: None }, Vec::new());
        for round in rounds() {
            let is_paid = round[0].round > 0;
            if is_paid {
                let simulating = self.side_by_side(&Vec::from_iter(round.iter().filter_map(|it| it.seconds)));
                now.seconds += deciding
                    + cheap_seconds_until(round[0].round)
                    + self.evaluation_time.unwrap_or(simulating);
            }
            for evaluation in round {
                now.evaluations += u64::from(is_paid);
                results.extend(feasible_objective(evaluation).map(|_| (now, *evaluation)));
            }
        }
        now.seconds += cheap_seconds_until(u64::MAX);
        (results, now)
    }

    /// The least that these simulations take on the round's slots.
    fn side_by_side(&self, seconds: &[f64]) -> f64 {
        seconds.iter().copied().fold(seconds.iter().sum::<f64>() / f64::from(self.batch), f64::max)
    }
}

pub(super) fn ended_by(mut moments: Vec<Moment>, end: Moment) -> Vec<Moment> {
    moments.retain(|moment| moment.evaluations < end.evaluations);
    moments.push(end);
    moments
}

fn feasible_objective(evaluation: &Evaluation) -> Option<f64> {
    evaluation.objective.filter(|_| evaluation.feasible == Some(true))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluation(round: u64, objective: Option<f64>, feasible: bool, seconds: f64) -> Evaluation {
        let status = if objective.is_some() { "ok" } else { "failed" }.to_owned();
        Evaluation {
            round,
            status,
            objective,
            feasible: Some(feasible),
            seconds: Some(seconds),
            ..Default::default()
        }
    }

    #[test]
    fn a_round_takes_its_slowest_simulation_and_its_share_of_deciding() {
        let evaluations = [
            evaluation(0, Some(1.0), true, 0.0),
            evaluation(1, Some(9.0), false, 2.0),
            evaluation(1, Some(3.0), true, 5.0),
            evaluation(2, Some(4.0), true, 1.0),
            evaluation(2, None, false, 7.0),
        ];
        let status =
            RunStatus { deciding_seconds: 1.0, best: Some(evaluations[3].clone()), ..Default::default() };
        let rows = |evaluation_time| {
            let moments =
                VirtualClock { batch: 2, evaluation_time }.moments(&status, &evaluations, Goal::Maximize);
            Vec::from_iter(moments.iter().map(|it| (it.seconds, it.evaluations, it.objective.unwrap())))
        };
        assert_eq!(rows(None), [(0.0, 0, 1.0), (5.5, 2, 3.0), (13.0, 3, 4.0), (13.0, 4, 4.0)]);
        assert_eq!(rows(Some(60.0))[3], (121.0, 4, 4.0));
    }

    #[test]
    fn cheap_evaluations_cost_time_but_give_no_result() {
        let mut evaluations =
            vec![evaluation(1, Some(5.0), true, 10.0), evaluation(2, Some(4.0), true, 10.0)];
        let cheap = |round| Evaluation { cheap: true, ..evaluation(round, Some(0.0), true, 1.0) };
        evaluations.extend([1, 1, 1, 1, 2, 3].map(cheap));
        let status = RunStatus { best: Some(evaluations[1].clone()), ..Default::default() };
        let rows = |evaluation_time| {
            let moments =
                VirtualClock { batch: 2, evaluation_time }.moments(&status, &evaluations, Goal::Minimize);
            Vec::from_iter(moments.iter().map(|it| (it.seconds, it.evaluations, it.objective.unwrap())))
        };
        assert_eq!(rows(None), [(12.0, 1, 5.0), (24.0, 2, 4.0)]);
        assert_eq!(rows(Some(100.0)), [(120.0, 1, 5.0), (240.0, 2, 4.0)]);
    }
}
