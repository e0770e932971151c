//! The results of a noisy run, by point.
//!
//! A point is repeated because its first result looked good, which may have been luck. So only the repeats
//! count towards its estimate.

use std::collections::{BTreeMap, HashMap};

use crate::outcome::{Rank, Score};
use crate::student;

/// A point leads by its mean plus this many standard errors. That is more than an interval has, since the
/// luckiest of many points must not win.
const CONFIDENCE_BOUND: f64 = 3.0;

/// What it says depends on the results alone, not on the order in which they were added.
#[derive(Clone, Default)]
pub struct Tally {
    /// Each point's results, by their ids.
    results: Vec<BTreeMap<u64, Score>>,
    places: HashMap<Vec<u64>, usize>,
    /// Of single results, to tell stand-ins by.
    best: Option<Rank>,
}

/// What the repeats of one point say.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// The ids of the point's first result and of its last.
    pub first: u64,
    pub last: u64,
    pub repeats: usize,
    pub mean: Score,
    /// Of the losses from their mean.
    squared_deviations: f64,
}

impl Estimate {
    fn of(results: &BTreeMap<u64, Score>) -> Option<Self> {
        let ((&first, _), (&last, latest)) = (results.first_key_value()?, results.last_key_value()?);
        let repeats: Vec<&Score> = results.values().skip(1).collect();
        // Taken from the latest result, so that equal results have exactly their own mean.
        let mean = |part: &dyn Fn(&Score) -> f64| {
            let count = repeats.len() as f64;
            part(latest) + repeats.iter().map(|score| part(score) / count - part(latest) / count).sum::<f64>()
        };
        let constraint = |index: usize| mean(&|score| score.constraints.get(index).copied().unwrap_or(0.0));
        let mean = Score {
            loss: mean(&|score| score.loss),
            constraints: (0..latest.constraints.len()).map(constraint).collect(),
        };
        let squared_deviations =
            repeats.iter().map(|score| (score.loss - mean.loss).powi(2)).sum::<f64>().min(1e300);
        (first != last).then_some(Self { first, last, repeats: repeats.len(), mean, squared_deviations })
    }

    /// Half the width of the mean loss's 95% confidence interval. One repeat gives none.
    pub fn margin(&self) -> Option<f64> {
        let freedom = self.repeats.checked_sub(1).filter(|&freedom| freedom > 0)? as f64;
        Some(
            student::critical_value(freedom)
                * (self.squared_deviations / freedom / self.repeats as f64).sqrt(),
        )
    }
}

impl Tally {
    pub fn add(&mut self, id: u64, point: &[f64], score: Score) {
        if score.is_stand_in(self.best) {
            return;
        }
        self.best = self.best.into_iter().chain([score.rank()]).min();
        let key = point.iter().map(|value| (value + 0.0).to_bits()).collect();
        let place = *self.places.entry(key).or_insert(self.results.len());
        self.results.resize_with(self.places.len(), BTreeMap::new);
        self.results[place].insert(id, score);
    }

    /// Of the repeated points, the one that is surest to be good. Those feasible on average come first.
    pub fn leader(&self) -> Option<Estimate> {
        let deviation = self.deviation();
        let bound = |it: &Estimate| it.mean.loss + CONFIDENCE_BOUND * deviation / (it.repeats as f64).sqrt();
        self.estimates().into_iter().min_by_key(|it| Rank { loss: bound(it), ..it.mean.rank() })
    }

    /// Those of the repeated points, in the order of their first results.
    pub fn estimates(&self) -> Vec<Estimate> {
        let repeated = self.results.iter().filter(|results| results.len() > 1);
        let mut estimates: Vec<Estimate> = repeated.filter_map(Estimate::of).collect();
        estimates.sort_by_key(|estimate| estimate.first);
        estimates
    }

    /// The noise's standard deviation, pooled over all points. Zero until one has been repeated twice.
    pub fn deviation(&self) -> f64 {
        let estimates = self.estimates();
        let freedom: usize = estimates.iter().map(|it| it.repeats - 1).sum();
        (estimates.iter().map(|it| it.squared_deviations).sum::<f64>() / freedom.max(1) as f64).sqrt()
    }

    /// The id of the first result of the point with the best mean of all its results, lucky or not.
    pub fn luckiest(&self) -> Option<u64> {
        let rated = self.results.iter().filter_map(|results| {
            let mean = |part: fn(&Score) -> f64| {
                results.values().map(|it| part(it) / results.len() as f64).sum::<f64>()
            };
            let rank = Rank { violation: mean(Score::violation), loss: mean(|score| score.loss) };
            Some((rank, *results.first_key_value()?.0))
        });
        rated.min().map(|(_, id)| id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally(results: impl IntoIterator<Item = (usize, (f64, f64))>) -> Tally {
        let mut tally = Tally::default();
        for (id, (place, loss)) in results {
            tally.add(id as u64, &[place], Score { loss, constraints: Vec::new() });
        }
        tally
    }

    #[test]
    fn many_good_repeats_beat_one_lucky_one_in_any_order() {
        let lucky = [(0.0, -9.0), (1.0, -5.0), (1.0, 1.5)];
        let results = lucky.into_iter().chain([-4.0, 1.0, 3.0, 1.0, 3.0, 1.0, 3.0].map(|loss| (2.0, loss)));
        let results: Vec<_> = results.enumerate().collect();
        let leader = tally(results.clone()).leader().unwrap();
        assert_eq!((leader.first, leader.last, leader.repeats, leader.mean.loss), (3, 9, 6, 2.0));
        // Student's t for five degrees of freedom is 2.5706.
        assert!((leader.margin().unwrap() - 2.5706 * 0.2_f64.sqrt()).abs() < 1e-3);
        assert_eq!(tally(results.into_iter().rev()).leader(), Some(leader));
    }
}
