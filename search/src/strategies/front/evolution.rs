//! Maximizes the acquisition: a broad sample bred from the front's points, and then a short evolution of its best.

use orebody_shared::space::Axis;

use super::acquisition::Acquisition;
use super::model::Prediction;
use crate::linalg::squared_distance;
use crate::parameters::front::{
    CLIMBERS, CLIMBING_RADII, EXPLORING_CANDIDATES, EXPLORING_DISTANCE, REMOTENESS, SAMPLE_RADII,
};
use crate::problem::{Batch, Random, Region};

pub(super) struct Evolution<'a> {
    pub region: &'a Region,
    /// The points of the front.
    pub parents: Vec<&'a [f64]>,
    /// The ball in which the model holds: a centre, and a squared radius.
    pub ball: (&'a [f64], f64),
    pub sample: Vec<Member>,
}

#[derive(Clone)]
pub(super) struct Member {
    unit: Vec<f64>,
    prediction: Prediction,
    value: f64,
    /// The squared distance from the nearest point of the front.
    remoteness: f64,
    /// The move that made it, with half of the one before.
    step: Vec<f64>,
}

impl Member {
    /// Where the model sees little difference, it is better to stay near what is known to be good.
    fn valued(&self, acquisition: &Acquisition) -> f64 {
        acquisition.value(&self.prediction) - REMOTENESS * self.remoteness
    }
}

impl Evolution<'_> {
    pub(super) fn draw(&mut self, count: usize, acquisition: &Acquisition, random: &mut Random) {
        for _ in 0..count {
            let parent = self.parent(random);
            let unit = match random.below(10) {
                0 => self.region.uniform(random),
                1..=3 => self.between(parent, random),
                4 => self.crossed(parent, random),
                5 => self.shifted(parent, log_uniform([0.1, 1.0], random), random),
                _ => self.mutated(parent, log_uniform(SAMPLE_RADII, random), random),
            };
            self.sample.extend(self.member(&unit, parent, acquisition, random));
        }
    }

    /// Offers the best point that so many children find. Says whether one was taken.
    pub(super) fn pick(
        &mut self,
        children: usize,
        acquisition: &mut Acquisition,
        batch: &mut Batch,
        random: &mut Random,
    ) -> bool {
        let by_value = |members: &mut Vec<Member>| members.sort_by(|a, b| b.value.total_cmp(&a.value));
        self.sample.retain(|it| batch.is_new(&it.unit));
        self.sample.iter_mut().for_each(|it| it.value = it.valued(acquisition));
        by_value(&mut self.sample);
        // Points in flight have since lowered the uncertainty near them.
        for member in self.sample.iter_mut().take(4 * CLIMBERS) {
            member.prediction = acquisition.model.predict(&member.unit);
            member.value = member.valued(acquisition);
        }
        let mut elite = self.sample[..self.sample.len().min(4 * CLIMBERS)].to_vec();
        by_value(&mut elite);
        if elite.is_empty() {
            return false;
        }
        // Each member climbs alone, and the field narrows to the best.
        for child in 0..children {
            let left = 1.0 - child as f64 / children as f64;
            let index = random.below(((CLIMBERS as f64 * left * left) as usize + 1).min(elite.len()));
            let parent = &elite[index];
            let unit = self.varied(parent, random);
            let Some(mut child) = self.member(&unit, &parent.unit, acquisition, random) else { continue };
            child.value = child.valued(acquisition);
            if child.value > parent.value && batch.is_new(&child.unit) {
                child.step.iter_mut().zip(&parent.step).for_each(|(own, earlier)| *own += 0.5 * earlier);
                elite[index] = child;
                by_value(&mut elite);
            }
        }
        elite.truncate(CLIMBERS);
        let is_apart = |it: &&Member| batch.in_flight().all(|other| squared_distance(other, &it.unit) > 1e-8);
        let Some(best) = elite.iter().chain(&self.sample).find(is_apart).map(|it| it.unit.clone()) else {
            return false;
        };
        self.sample.extend(elite);
        acquisition.believe(&best);
        batch.offer(&best)
    }

    /// Offers the best of a few points that each have one variable drawn anew. Says whether one was taken.
    pub(super) fn explore(
        &self,
        acquisition: &mut Acquisition,
        batch: &mut Batch,
        random: &mut Random,
    ) -> bool {
        let redrawn = |_| {
            let parent = self.parent(random);
            let mut unit = parent.to_vec();
            unit[random.below(parent.len())] = random.uniform();
            let is_far = |it: &Member| it.remoteness > EXPLORING_DISTANCE.powi(2);
            let member = self
                .member(&unit, parent, acquisition, random)
                .filter(|it| is_far(it) && batch.is_new(&it.unit))?;
            Some((acquisition.value(&member.prediction), member.unit))
        };
        let best = (0..EXPLORING_CANDIDATES).filter_map(redrawn).max_by(|a, b| a.0.total_cmp(&b.0));
        best.inspect(|it| acquisition.believe(&it.1)).is_some_and(|it| batch.offer(&it.1))
    }

    fn varied(&self, Member { unit, step, .. }: &Member, random: &mut Random) -> Vec<f64> {
        match random.below(10) {
            0 => {
                let length = random.between(-0.5, 1.5);
                unit.iter().zip(step).map(|(place, step)| place + length * step).collect()
            }
            1 => self.crossed(unit, random),
            2..=3 => self.shifted(unit, log_uniform([0.003, 0.5], random), random),
            _ => self.mutated(unit, log_uniform(CLIMBING_RADII, random), random),
        }
    }

    fn member(
        &self,
        unit: &[f64],
        parent: &[f64],
        acquisition: &Acquisition,
        random: &mut Random,
    ) -> Option<Member> {
        let unit = self
            .region
            .repair(unit, random)
            .filter(|it| it != parent && squared_distance(it, self.ball.0) <= self.ball.1)?;
        let step = unit.iter().zip(parent).map(|(a, b)| a - b).collect();
        let remoteness = self.parents.iter().map(|it| squared_distance(it, &unit)).fold(f64::MAX, f64::min);
        Some(Member { remoteness, prediction: acquisition.model.predict(&unit), unit, value: 0.0, step })
    }

    fn parent(&self, random: &mut Random) -> &[f64] {
        self.parents[random.below(self.parents.len())]
    }

    /// On the line to a point of the front that is fairly near.
    fn between(&self, unit: &[f64], random: &mut Random) -> Vec<f64> {
        let others = (0..=random.below(self.parents.len().min(30)))
            .map(|_| self.parent(random))
            .filter(|&it| it != unit);
        let near = others.min_by(|a, b| squared_distance(a, unit).total_cmp(&squared_distance(b, unit)));
        let share = random.between(-1.0, 1.0);
        unit.iter().zip(near.unwrap_or(unit)).map(|(own, other)| own + share * (other - own)).collect()
    }

    fn crossed(&self, unit: &[f64], random: &mut Random) -> Vec<f64> {
        let (mate, share) = (self.parent(random), random.uniform());
        unit.iter().zip(mate).map(|(&own, &other)| if random.chance(share) { other } else { own }).collect()
    }

    /// Along the difference of two points of the front, as in differential evolution.
    fn shifted(&self, unit: &[f64], length: f64, random: &mut Random) -> Vec<f64> {
        let ends = self.parent(random).iter().zip(self.parent(random));
        unit.iter().zip(ends).map(|(own, (from, to))| own + length * (to - from)).collect()
    }

    fn mutated(&self, unit: &[f64], radius: f64, random: &mut Random) -> Vec<f64> {
        let (mut moved, count) =
            (unit.to_vec(), log_uniform([1.0, unit.len() as f64 + 1.0], random) as usize);
        for _ in 0..count {
            let (axis, step) = (random.below(unit.len()), radius * random.normal());
            moved[axis] = match self.region.axes()[axis] {
                Axis::Unordered { .. } if random.chance(1.0 / count as f64) => random.uniform(),
                Axis::Ordered { .. } if random.chance(1.0 / count as f64) => self
                    .region
                    .neighbour(axis, moved[axis] + step, step.signum())
                    .unwrap_or(moved[axis] + step),
                _ => moved[axis] + step,
            };
        }
        moved
    }
}

fn log_uniform([least, most]: [f64; 2], random: &mut Random) -> f64 {
    least * libm::pow(most / least, random.uniform())
}
