//! The results so far, as a front sees them: which are on it, what its scale is, and how far it is of interest.

use orebody_shared::pareto;

use super::Purpose;
use crate::parameters::front::{FAR_REFERENCE, LEAST_TRADE_OFF, NEAR_REFERENCE, TIES};
use crate::problem::Context;
use crate::surrogate::transform::largest_ordinary;

/// A value far above all the others is only taken for a stand-in if it is also as large as this.
const LEAST_STAND_IN: f64 = 1e9;

pub(super) struct Results {
    /// The trials that a model can use, ascending.
    pub usable: Vec<usize>,
    /// Those of interest that no other dominates. If none is feasible, the least infeasible.
    pub leaders: Vec<usize>,
    /// The scaled losses of all feasible results that no other dominates.
    pub front: Vec<Vec<f64>>,
    /// For each objective, the losses that are scaled to 0 and 1.
    ideal: Vec<f64>,
    pub ranges: Vec<f64>,
    /// Scaled: the highest loss of any result, and the worst of interest.
    highest: Vec<f64>,
    worst: Vec<f64>,
    /// Scaled: the least loss, if several results share it. Most likely there is no less, whatever a model says.
    floors: Vec<Option<f64>>,
}

impl Results {
    /// `None` if they are all alike, and so show no way to go.
    pub(super) fn of(context: &Context) -> Option<Self> {
        let (history, usable) = (context.history, usable(context));
        let worst: Vec<f64> = context.config.objectives().iter().map(|it| it.worst_loss()).collect();
        let (feasible, losses): (Vec<usize>, Vec<&[f64]>) = history.feasible_losses(&usable).unzip();
        let (mut leaders, front): (Vec<usize>, Vec<&[f64]>) =
            pareto::non_dominated(&losses).into_iter().map(|it| (feasible[it], losses[it])).unzip();
        if leaders.is_empty() {
            leaders.push(*usable.iter().min_by_key(|&&trial| history.rank(trial))?);
        }
        let all: Vec<&[f64]> = usable.iter().filter_map(|&trial| history.losses(trial)).collect();
        let is_alike = |it: &usize| match history.rank(*it).violation {
            0.0 => history.rank(usable[0]).violation == 0.0 && history.losses(*it) == Some(all[0]),
            violation => violation == history.rank(usable[0]).violation,
        };
        if usable.iter().all(is_alike) {
            return None;
        }
        let highest: Vec<f64> = (0..worst.len()).map(|it| extremes(&all, it)[1]).collect();
        let mut results = Self {
            usable,
            leaders,
            front: Vec::new(),
            ideal: Vec::new(),
            ranges: Vec::new(),
            highest,
            worst,
            floors: Vec::new(),
        };
        results.span(if front.is_empty() { &all } else { &front });
        if !front.is_empty() {
            // A point that gains next to nothing for a great loss is not an end of the front (Ikeda and others 2001).
            let tilted = |losses: &&[f64]| {
                let scaled = results.scaled(losses);
                let share = LEAST_TRADE_OFF * scaled.iter().sum::<f64>();
                scaled.iter().map(|it| it + share).collect::<Vec<f64>>()
            };
            let proper = pareto::non_dominated(&front.iter().map(tilted).collect::<Vec<_>>());
            results.span(&proper.into_iter().map(|it| front[it]).collect::<Vec<_>>());
        }
        results.front = front.iter().map(|it| results.scaled(it)).collect();
        results.highest = results.scaled(&results.highest);
        results.worst = results.scaled(&results.worst);
        let scaled: Vec<Vec<f64>> = all.iter().map(|it| results.scaled(it)).collect();
        let floor = |objective: usize| {
            let least = extremes(&scaled, objective)[0];
            (scaled.iter().filter(|it| it[objective] < least + 1e-9).count() >= TIES).then_some(least)
        };
        results.floors = (0..results.highest.len()).map(floor).collect();
        // While no result is of interest, the region of interest is stretched to take in the nearest.
        let beyond =
            |point: &Vec<f64>| point.iter().zip(&results.worst).map(|(a, b)| a - b).fold(f64::MIN, f64::max);
        if let Some(gap) = results.front.iter().map(beyond).reduce(f64::min).filter(|&gap| gap > 0.0) {
            results.worst.iter_mut().for_each(|it| *it += 1.1 * gap);
        }
        let mut is_of_interest =
            results.front.iter().map(|it| it.iter().zip(&results.worst).all(|(a, b)| a <= b));
        if is_of_interest.clone().any(|it| it) {
            results.leaders.retain(|_| is_of_interest.next() == Some(true));
        }
        Some(results)
    }

    pub(super) fn scaled(&self, losses: &[f64]) -> Vec<f64> {
        let scales = self.ideal.iter().zip(&self.ranges);
        losses
            .iter()
            .zip(scales)
            .map(|(loss, (ideal, range))| ((loss - ideal) / range).clamp(-1e30, 1e30))
            .collect()
    }

    /// For each objective, the scaled losses between which hypervolume counts.
    pub(super) fn bounds(&self, purpose: Purpose) -> Vec<[f64; 2]> {
        let bounds = |objective: usize| {
            let reference = if purpose == Purpose::Fill {
                NEAR_REFERENCE
            } else {
                self.highest[objective].max(FAR_REFERENCE)
            };
            let high = reference.min(self.worst[objective]);
            let floor = self.floors[objective].filter(|&floor| floor < high && purpose != Purpose::Explore);
            [floor.unwrap_or(f64::MIN), high]
        };
        (0..self.worst.len()).map(bounds).collect()
    }

    fn span(&mut self, points: &[&[f64]]) {
        self.ideal = (0..self.highest.len()).map(|it| extremes(points, it)[0]).collect();
        let range = |objective: usize| {
            let ideal = self.ideal[objective];
            let ends = [extremes(points, objective)[1], self.highest[objective]];
            ends.into_iter()
                .map(|end| end - ideal)
                .find(|&it| it > 1e-12 * ideal.abs())
                .unwrap_or(ideal.abs().max(1.0))
        };
        self.ranges = (0..self.highest.len()).map(range).collect();
    }
}

/// The least and the greatest loss, within bounds that keep their difference finite.
fn extremes(points: &[impl AsRef<[f64]>], objective: usize) -> [f64; 2] {
    let losses = points.iter().map(|it| it.as_ref()[objective].clamp(-1e300, 1e300));
    losses.fold([f64::MAX, f64::MIN], |[least, most], loss| [least.min(loss), most.max(loss)])
}

/// Those with a score, and with no stand-in for a loss.
fn usable(context: &Context) -> Vec<usize> {
    let known = context.history.scored().iter().filter_map(|&it| Some((it, context.history.losses(it)?)));
    let mut known: Vec<(usize, &[f64])> = known.collect();
    for objective in 0..context.config.objectives().len() {
        if let Some(ordinary) = largest_ordinary(&known.iter().map(|it| it.1[objective]).collect::<Vec<_>>())
        {
            known.retain(|it| it.1[objective].abs() <= ordinary || it.1[objective].abs() < LEAST_STAND_IN);
        }
    }
    known.sort_by_key(|it| it.0);
    known.into_iter().map(|it| it.0).collect()
}
