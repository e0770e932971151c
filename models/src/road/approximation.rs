//! The ten cheap stand-ins for the vertical problem, from §4.1 of Xie (2017).
//!
//! The two that need no linear program are here. They move no earth, and limit the grade but not the curvature.

use super::site::Station;
use super::vertical::{Profile, Vertical, Works};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approximation {
    None,
    Constant,
    NoPreprocessing,
    /// Keeps one section in this many.
    Skip(usize),
    /// Stops after the usual number of iterations, divided by this.
    Terminate(u32),
    NoEarthMoving,
    DynamicProgramming,
    Greedy,
}

impl Approximation {
    pub(super) const NAMES: &[(&str, Self)] = &[
        ("none", Self::None),
        ("const", Self::Constant),
        ("=true", Self::None),
        ("preOff", Self::NoPreprocessing),
        ("skip2", Self::Skip(2)),
        ("skip4", Self::Skip(4)),
        ("term2", Self::Terminate(2)),
        ("term4", Self::Terminate(4)),
        ("noEM", Self::NoEarthMoving),
        ("DP", Self::DynamicProgramming),
        ("grd", Self::Greedy),
    ];
}

/// The steepest grade climbs this many levels in a section.
const LEVELS_IN_A_CLIMB: usize = 3;

/// The cheapest profile whose heights are whole levels above or below the start.
pub(super) fn dynamic_programming(vertical: &Vertical) -> Profile {
    let Vertical { stations, end_heights, .. } = vertical;
    let level = vertical.max_grade * vertical.spacing() / LEVELS_IN_A_CLIMB as f64;
    let heights = stations.iter().map(|station| station.ground).chain(*end_heights);
    let (low, high) =
        heights.fold((f64::MAX, f64::MIN), |(low, high), height| (low.min(height), high.max(height)));
    let most = (LEVELS_IN_A_CLIMB * stations.len()) as f64;
    let [below, above] =
        [end_heights[0] - low, high - end_heights[0]].map(|span| (span / level).ceil().min(most) as usize);
    let height = |index: usize| end_heights[0] + (index as f64 - below as f64) * level;
    let levels = below + above + 1;
    let best_near = |costs: &[f64], index: usize| {
        let near = index.saturating_sub(LEVELS_IN_A_CLIMB)..levels.min(index + LEVELS_IN_A_CLIMB + 1);
        near.min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(index)
    };

    // For each station and level, the least cost of the road so far.
    let mut costs =
        vec![(0..levels).map(|index| if index == below { 0.0 } else { f64::INFINITY }).collect::<Vec<_>>()];
    for (behind, station) in stations[1..].iter().enumerate() {
        let cost = |index| {
            let Works { cut, fill, .. } = works(station, height(index));
            let prices = &vertical.spec.prices;
            costs[behind][best_near(&costs[behind], index)] + cut * prices.cut + fill * prices.fill
        };
        costs.push((0..levels).map(cost).collect());
    }
    let mut index = (((end_heights[1] - height(0)) / level).round() as usize).min(levels - 1);
    let mut profile = vec![end_heights[1]; stations.len()];
    for station in (0..stations.len() - 1).rev() {
        index = best_near(&costs[station], index);
        profile[station] = height(index);
    }
    graded(vertical, stations.iter().zip(profile).map(|(station, height)| works(station, height)).collect())
}

/// Keeps as near the ground as the grade allows. It is the mean of a pass from each end.
pub(super) fn greedy(vertical: &Vertical) -> Profile {
    let climb = vertical.max_grade * vertical.spacing();
    let follow = |height: &mut f64, station: &Station| {
        let [lowest, highest] = vertical.reach(station);
        *height = station.ground.max(*height - climb).min(*height + climb).max(lowest).min(highest);
        Some(works(station, *height))
    };
    let forward = vertical.stations.iter().scan(vertical.end_heights[0], follow);
    let back: Vec<Works> = vertical.stations.iter().rev().scan(vertical.end_heights[1], follow).collect();
    let mean = |(one, other): (Works, &Works)| Works {
        height: one.height.midpoint(other.height),
        cut: one.cut.midpoint(other.cut),
        fill: one.fill.midpoint(other.fill),
        ..one
    };
    graded(vertical, forward.zip(back.iter().rev()).map(mean).collect())
}

fn works(station: &Station, height: f64) -> Works {
    let [cut, fill] = [&station.section.cut, &station.section.fill]
        .map(|areas| station.share * areas.at(height - station.ground));
    Works { height, cut, fill, ..Works::default() }
}

fn graded(vertical: &Vertical, mut works: Vec<Works>) -> Profile {
    for index in 0..works.len() {
        let ahead = (index + 1).min(works.len() - 1);
        works[index].grade = (works[ahead].height - works[ahead - 1].height) / vertical.spacing();
    }
    let steepest = works.iter().map(|works| works.grade.abs()).fold(0.0, f64::max);
    Profile { works, steepest, iterations: 0 }
}
