//! `sop`: surrogate optimization with Pareto centre selection. Algorithm 4.2 of Krityakierne (2014),
//! "Global optimization of computationally expensive blackbox problems using radial basis functions".
//!
//! Each slot searches around its own centre: a known point that is good, or far from others, or both.
//! A centre whose search does not improve that trade-off shrinks its radius, and at last becomes tabu.
//!
//! Departures:
//! - Radii and distances are shares of each side of the box, not of its shortest side.
//! - Uniform steps start at a radius of 0.2, not Table 4.2's 0.1, with which Table 4.4 is not reproduced.
//! - Values are warped before they are interpolated, or in many dimensions capped at their median.
//! - Candidates within 1e-3 of a point that is known or in flight are passed over.
//! - In a long run or with many slots, only a shortlist of the candidates is estimated.
//! - In an asynchronous run, a free slot takes the first centre that has no point in flight, and a round,
//!   for the tabu tenure, is as many results as there are slots.
//! - Where there are choices, every other search from a failing centre also weighs distance. The lowest
//!   estimate alone would never try a choice that happened to look bad in the design.
//! - A failed evaluation counts against its centre, and never becomes one.
//! - With constraints, infeasible points rank after all feasible ones, and the best centre's point is the
//!   surrogate's own constrained optimum.

use std::collections::{BTreeMap, BTreeSet};

use orebody_shared::options::Reader;
use orebody_shared::outcome::Rank;
use orebody_shared::pareto;
use orebody_shared::space::Axis;
use serde::{Deserialize, Serialize};

use crate::design::InitialDesign;
use crate::linalg::squared_distance;
use crate::problem::{Batch, Config, Context, History, Persistent, Random, Strategy, axes_of, merits};
use crate::solver::{Neighbourhood, Perturbation, Shape, candidate_count};
use crate::surrogate::Surrogate;

/// A value and a distance, both minimized.
type Objectives = [f64; 2];

// Table 4.2.
const FIRST_RADIUS: f64 = 0.2;
const FAILURES_ALLOWED: u32 = 3;
const TENURE: u32 = 5;
const LEAST_IMPROVEMENT: f64 = 1e-5;

/// Of the estimate, against distance.
const EXPLORING_WEIGHT: f64 = 0.5;
// Beyond this many points or slots, estimating every candidate would keep the slots waiting.
const LONG_RUN: usize = 2000;
const MANY_SLOTS: usize = 256;

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let shapes = [("normal", Shape::TruncatedNormal), ("uniform", Shape::Uniform)];
    let shape = options.word("perturbation", &shapes, "how candidates are drawn around a centre");
    let surrogate = Surrogate::new(&axes_of(&config.space));
    Box::new(Sop { shape, candidates: candidate_count(config, options), surrogate, state: State::default() })
}

struct Sop {
    shape: Shape,
    candidates: usize,
    surrogate: Surrogate,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    design: InitialDesign,
    tabu: TabuList,
    /// From each trial in flight to the centre that it came from.
    origins: BTreeMap<usize, usize>,
    /// Those that have come in during the current round.
    results: usize,
}

impl Strategy for Sop {
    /// Steps 3e to 3g.
    fn tell(&mut self, context: &Context, ended: &[usize]) {
        let state = &mut self.state;
        let searches: BTreeMap<usize, usize> =
            ended.iter().filter_map(|trial| state.origins.remove_entry(trial)).collect();
        if searches.is_empty() {
            return;
        }
        // The front is the one from which the centres were chosen, so it has the distances of that time.
        let scored = context.history.examples();
        let new = ended.iter().filter(|&&trial| context.history.score(trial).is_some()).count();
        let earlier: Vec<(usize, f64)> =
            self.surrogate.members(&scored[..scored.len() - new], context.history);
        let now = self.surrogate.members(scored, context.history);
        let found: Vec<(usize, f64)> =
            now.iter().copied().filter(|(trial, _)| searches.contains_key(trial)).collect();
        let points = objectives(&[&earlier[..], &found].concat(), context.history);
        let front = first_front(&points[..earlier.len()]);
        let found: BTreeMap<usize, Objectives> =
            found.iter().map(|found| found.0).zip(points[earlier.len()..].iter().copied()).collect();
        for (trial, &centre) in &searches {
            let improvement = found.get(trial).map_or(0.0, |&new| relative_improvement(&front, new));
            if improvement <= LEAST_IMPROVEMENT {
                state.tabu.count_failure(centre);
            }
        }
        state.results += searches.len();
        if context.ends_round(state.results) {
            state.results = 0;
            state.tabu.end_round();
            let modelled: BTreeSet<usize> = now.iter().map(|member| member.0).collect();
            state.tabu.0.retain(|centre, _| modelled.contains(centre));
        }
    }

    /// Steps 3a to 3d.
    fn ask(&mut self, context: &Context, batch: &mut Batch, random: &mut Random) {
        let Some(best) = self.state.design.offer(context, batch, random) else { return };
        let members = self.surrogate.members(context.history.examples(), context.history);
        let centres = self.free_centres(context, &members, batch.room());
        let fit = self.surrogate.fit(context.history, context.decision);
        let probability = self.state.design.perturbation_probability(context, batch);
        // A lone slot must also explore.
        let mut polish =
            context.is_constrained() && (context.slots > 1 || context.decision.is_multiple_of(2));
        let has_choices = context.region.axes().iter().any(|axis| matches!(axis, Axis::Unordered { .. }));
        let is_large = batch.proposed() > LONG_RUN || context.slots > MANY_SLOTS;
        for centre in centres {
            let radius = self.state.tabu.radius(centre);
            let perturbation = Perturbation { shape: self.shape, radius, probability };
            let unit = context.history.unit(centre);
            let polishing = centre == best && std::mem::take(&mut polish);
            let exploring = has_choices && self.state.tabu.record(centre).failures % 2 == 1;
            let mut around = Neighbourhood::new(context.region, &fit, unit, perturbation, self.candidates);
            around.lowest_only = is_large && !polishing && !exploring;
            let trial = batch.next_trial();
            let polished = polishing && around.pick_polished(batch, random);
            if polished || around.pick(if exploring { EXPLORING_WEIGHT } else { 1.0 }, batch, random) {
                self.state.origins.insert(trial, centre);
            }
        }
    }

    fn state(&mut self) -> Option<&mut dyn Persistent> {
        Some(&mut self.state)
    }
}

impl Sop {
    /// Figure 4.3, less the centres that slots are working on. If there are too few, they take turns.
    fn free_centres(&self, context: &Context, members: &[(usize, f64)], wanted: usize) -> Vec<usize> {
        let fronts = pareto::fronts(&objectives(members, context.history));
        let ranked: Vec<usize> = fronts.into_iter().flatten().map(|index| members[index].0).collect();
        let mut busy: BTreeMap<usize, usize> = BTreeMap::new();
        self.state.origins.values().for_each(|&centre| *busy.entry(centre).or_default() += 1);

        let (mut centres, mut free) = (Vec::new(), 0);
        for centre in self.state.tabu.centres(&ranked, |trial| context.history.unit(trial)) {
            centres.push(centre);
            free += usize::from(!busy.contains_key(&centre));
            if free == wanted {
                break;
            }
        }
        let is_free = |centre: &usize| {
            busy.get_mut(centre).filter(|count| **count > 0).map(|count| *count -= 1).is_none()
        };
        centres.into_iter().cycle().filter(is_free).take(wanted).collect()
    }
}

/// Equation 4.3.2, for trials with their distances to the nearest other. Feasible values are scaled to
/// [0, 1], which changes neither fronts nor relative hypervolumes.
fn objectives(members: &[(usize, f64)], history: &History) -> Vec<Objectives> {
    let ranks: Vec<Rank> = members.iter().map(|&(trial, _)| history.rank(trial)).collect();
    // A lone point's distance is infinite.
    let point = |(merit, &(_, distance)): (f64, &(usize, f64))| [merit, -distance.min(1e6)];
    merits(&ranks).into_iter().zip(members).map(point).collect()
}

fn first_front(points: &[Objectives]) -> Vec<Objectives> {
    pareto::non_dominated(points).into_iter().map(|index| points[index]).collect()
}

/// The share of the box around the front and the new point that only the new point dominates (Figure 4.4).
fn relative_improvement(front: &[Objectives], new: Objectives) -> f64 {
    let worst = [0, 1].map(|axis| front.iter().fold(new[axis], |worst, point| worst.max(point[axis])));
    let best = [0, 1].map(|axis| front.iter().fold(f64::INFINITY, |best, point| best.min(point[axis])));
    if front.iter().any(|point| point[0] <= new[0] && point[1] <= new[1]) {
        return 0.0;
    }
    let whole = (worst[0] - best[0]) * (worst[1] - best[1]);
    if whole <= 0.0 || front.is_empty() {
        // A front of one point spans no box, and whatever it does not dominate extends it.
        return 1.0;
    }
    pareto::improvement(front, &new, &worst) / whole
}

/// The thesis's `tabu_struct`, for the points where it is not zero. A radius follows from the failures,
/// since the two always change together.
#[derive(Default, Serialize, Deserialize)]
struct TabuList(BTreeMap<usize, Record>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Record {
    failures: u32,
    /// Rounds until it may be a centre again.
    wait: u32,
}

impl TabuList {
    fn record(&self, trial: usize) -> Record {
        self.0.get(&trial).copied().unwrap_or_default()
    }

    fn radius(&self, trial: usize) -> f64 {
        FIRST_RADIUS / f64::from(1 << self.record(trial).failures.min(30))
    }

    /// Figure 4.6, the first loop.
    fn count_failure(&mut self, centre: usize) {
        self.0.entry(centre).or_default().failures += 1;
    }

    /// Figure 4.6, the second loop.
    fn end_round(&mut self) {
        self.0.retain(|_, record| {
            if record.wait > 0 {
                record.wait -= 1;
            } else if record.failures > FAILURES_ALLOWED {
                *record = Record { failures: 0, wait: TENURE };
            }
            *record != Record::default()
        });
    }

    /// Figure 4.8: the best point, then down the fronts those that are not tabu, then those that are, each
    /// only if it is outside the radius of every earlier centre.
    fn centres<'a>(
        &self,
        ranked: &[usize],
        unit: impl Fn(usize) -> &'a [f64],
    ) -> impl Iterator<Item = usize> {
        let is_tabu = |trial: &&usize| self.record(**trial).wait > 0;
        let others = ranked.iter().skip(1);
        let order = ranked
            .iter()
            .take(1)
            .chain(others.clone().filter(move |it| !is_tabu(it)))
            .chain(others.filter(is_tabu));
        let mut chosen: Vec<(&[f64], f64)> = Vec::new();
        order.copied().filter(move |&trial| {
            let outside = chosen
                .iter()
                .all(|&(centre, radius)| squared_distance(centre, unit(trial)) > radius * radius);
            if outside {
                chosen.push((unit(trial), self.radius(trial)));
            }
            outside
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn improvement_is_the_area_gained_over_that_of_the_box() {
        let front = [[0.0, 4.0], [2.0, 2.0], [4.0, 0.0]];
        assert_eq!(relative_improvement(&front, [1.0, 1.0]), (9.0 - 4.0) / 16.0);
        assert_eq!(relative_improvement(&front, [1.0, 3.0]), 1.0 / 16.0);
        assert_eq!(relative_improvement(&front, [3.0, 3.0]), 0.0);
        assert_eq!(relative_improvement(&[[1.0, 1.0]], [0.0, 0.0]), 1.0);
        assert_eq!(relative_improvement(&[[1.0, 1.0]], [1.0, 1.0]), 0.0);
    }

    #[test]
    fn a_centre_follows_the_trace_of_table_4_1() {
        // Passes the radius rule, is selected, then its failures and wait after the round.
        let trace = [
            (true, true, 1, 0),
            (true, true, 2, 0),
            (false, false, 2, 0),
            (true, true, 3, 0),
            (true, true, 0, 5),
            (true, false, 0, 4),
            (false, false, 0, 3),
            (true, false, 0, 2),
            (false, false, 0, 1),
            (true, false, 0, 0),
            (true, true, 0, 0),
        ];
        let (best, watched, reserve) = (0, 1, 2);
        let mut tabu = TabuList::default();
        for (iteration, (passes, selected, failures, wait)) in (1..).zip(trace) {
            let units = [[if passes { 0.0 } else { 0.45 }], [0.5], [1.0]];
            let centres: Vec<usize> =
                tabu.centres(&[best, watched, reserve], |trial| &units[trial]).take(2).collect();
            assert_eq!(centres, [best, if selected { watched } else { reserve }], "iteration {iteration}");
            if selected && iteration < 11 {
                tabu.count_failure(watched);
            }
            tabu.end_round();
            assert_eq!(tabu.record(watched), Record { failures, wait }, "iteration {iteration}");
            assert_eq!(tabu.radius(watched), [0.2, 0.1, 0.05, 0.025][failures as usize]);
        }
    }

    #[test]
    fn the_best_point_leads_even_if_tabu_and_other_tabu_points_come_last() {
        let waiting = Record { failures: 0, wait: 3 };
        let tabu = TabuList(BTreeMap::from([(0, waiting), (1, waiting)]));
        let units = [[0.0], [0.5], [0.1], [1.0]];
        let centres: Vec<usize> = tabu.centres(&[0, 1, 2, 3], |trial| &units[trial]).collect();
        assert_eq!(centres, [0, 3, 1]);
    }
}
