//! A road worked out in full, and the figures that sum it up.

use std::sync::OnceLock;

use orebody_shared::outcome::DEFAULT_OUTPUT;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::alignment::{Alignment, Place};
use super::approximation::{self, Approximation};
use super::linear::Effort;
use super::site::{Site, Station};
use super::specification::Specification;
use super::vertical::{Profile, Vertical, Works};
use crate::model::ModelError;

const TOTALS: [&str; 24] = [
    DEFAULT_OUTPUT,
    "violation",
    "length",
    "grade",
    "cut",
    "fill",
    "borrow",
    "waste",
    "widening",
    "haul",
    "deepest_cut",
    "highest_fill",
    "road_cost",
    "cut_cost",
    "fill_cost",
    "haul_cost",
    "borrow_cost",
    "waste_cost",
    "overlap",
    "too_tight",
    "off_terrain",
    "too_steep",
    "clearance",
    "spare_length",
];

/// The totals, and then the straight of each leg.
pub(super) fn output_names(spec: &Specification) -> Vec<String> {
    let straights = (1..=spec.route.turns + 1).map(|leg| format!("straight{leg}"));
    TOTALS.into_iter().map(String::from).chain(straights).collect()
}

pub(super) struct Designer {
    pub site: Site,
    usual_iterations: OnceLock<u32>,
}

pub(super) struct Design<'a> {
    pub site: &'a Site,
    pub alignment: Alignment,
    pub stations: Vec<Station>,
    pub profile: Profile,
    /// How far the radii are below the least, in all.
    too_tight: f64,
}

impl Designer {
    pub(super) fn new(site: Site) -> Self {
        Self { site, usual_iterations: OnceLock::new() }
    }

    pub(super) fn design(
        &self,
        values: &[f64],
        approximation: Approximation,
    ) -> Result<Design<'_>, ModelError> {
        let site @ Site { spec, .. } = &self.site;
        let alignment = site.alignment(values);
        let skip = if let Approximation::Skip(skip) = approximation { skip } else { 1 };
        let stations = site.stations(&alignment, spec.sections.div_ceil(skip));
        let vertical = self.vertical(&stations);
        let profile = match approximation {
            Approximation::None | Approximation::Constant | Approximation::Skip(_) => {
                vertical.solve(true, Effort::FULL)?
            }
            Approximation::NoPreprocessing => {
                vertical.solve(true, Effort { preprocess: false, ..Effort::FULL })?
            }
            Approximation::Terminate(divisor) => {
                let most_iterations = Some(self.usual_iterations().div_ceil(divisor));
                vertical.solve(true, Effort { most_iterations, ..Effort::FULL })?
            }
            Approximation::NoEarthMoving => vertical.solve(false, Effort::FULL)?,
            Approximation::DynamicProgramming => approximation::dynamic_programming(&vertical),
            Approximation::Greedy => approximation::greedy(&vertical),
        };
        let radii = &values[2 * site.boxes.len()..];
        let too_tight = radii.iter().map(|radius| (spec.standards.min_radius - radius).max(0.0)).sum();
        Ok(Design { site, alignment, stations, profile, too_tight })
    }

    pub(super) fn vertical<'a>(&'a self, stations: &'a [Station]) -> Vertical<'a> {
        let Site { spec, end_heights, .. } = &self.site;
        let mut vertical =
            Vertical { spec, stations, end_heights: *end_heights, max_grade: spec.standards.max_grade };
        let needed = (end_heights[1] - end_heights[0]).abs() / vertical.length();
        if needed > vertical.max_grade {
            vertical.max_grade = needed * 1.001;
        }
        vertical
    }

    /// The mean over ten random roads, which are the same in every process.
    fn usual_iterations(&self) -> u32 {
        const ROADS: u32 = 10;
        *self.usual_iterations.get_or_init(|| {
            let mut random = ChaCha8Rng::seed_from_u64(0);
            let turns = self.site.boxes.len();
            let iterations = |_| {
                let mut values: Vec<f64> =
                    (0..2 * turns).map(|_| 2.0 * random.random::<f64>() - 1.0).collect();
                values.resize(3 * turns, self.site.spec.standards.min_radius);
                self.design(&values, Approximation::None).map_or(0, |design| design.profile.iterations)
            };
            (0..ROADS).map(iterations).sum::<u32>().div_ceil(ROADS)
        })
    }
}

impl Design<'_> {
    pub(super) fn rows(&self) -> impl Iterator<Item = (&Station, &Works)> {
        self.stations.iter().zip(&self.profile.works)
    }

    /// In the order of [`TOTALS`].
    pub(super) fn outputs(&self) -> [f64; TOTALS.len()] {
        let (prices, length) = (&self.site.spec.prices, self.alignment.length);
        let total = |volume: fn(&Works) -> f64| self.profile.works.iter().map(volume).sum::<f64>();
        let [cut, fill] = [total(|works| works.cut), total(|works| works.fill)];
        let [borrow, waste] = [total(|works| works.borrow), total(|works| works.waste)];
        let haul = total(|works| works.hauled.abs()) * self.stations[1].chainage / 1000.0;
        let needed = |(station, works): (&Station, &Works)| {
            let lift = works.height - station.ground;
            station.share * (station.section.cut.at(lift) + station.section.fill.at(lift))
        };
        let widening = (cut + fill - self.rows().map(needed).sum::<f64>()).max(0.0);
        let most = |sign: f64| {
            self.rows().map(|(station, works)| sign * (works.height - station.ground)).fold(0.0, f64::max)
        };
        let amounts = [length, cut, fill, haul, borrow, waste];
        let rates = [prices.road, prices.cut, prices.fill, prices.haul, prices.borrow, prices.waste];
        let costs: [f64; 6] = std::array::from_fn(|part| amounts[part] * rates[part] / 1000.0);

        let violations = self.violations();
        // Where nothing is wrong, the room that is left shows a search how near the edge it is.
        let violation = match violations.iter().sum() {
            0.0 => 0.0 - self.alignment.straights.iter().copied().fold(f64::MAX, f64::min),
            sum => sum,
        };
        let summary = [costs.iter().sum(), violation, length, 100.0 * self.profile.steepest];
        let room = [self.clearance(violations[2]), self.spare_length()];
        let earth = [cut, fill, borrow, waste, widening, haul, most(-1.0), most(1.0)];
        let all = [&summary[..], &earth, &costs, &violations, &room].concat();
        std::array::from_fn(|index| all[index])
    }

    /// Overlap, too tight, off the terrain and too steep, each in metres.
    fn violations(&self) -> [f64; 4] {
        let overlap = self.alignment.straights.iter().map(|straight| (-straight).max(0.0)).sum();
        [
            overlap,
            self.too_tight,
            self.site.off_terrain(&self.alignment),
            (0.0 - self.spare_length()).max(0.0),
        ]
    }

    /// How far the stations keep from the terrain's rim. Where the road is off the terrain, minus that length.
    fn clearance(&self, off_terrain: f64) -> f64 {
        let terrain = &self.site.terrain;
        let [low, high] = [0, 1].map(|end| terrain.place([0, 1].map(|axis| terrain.extent(axis)[end])));
        let room = |place: Place| [0, 1].map(|axis| (place[axis] - low[axis]).min(high[axis] - place[axis]));
        let least = self.stations.iter().flat_map(|station| room(station.place)).fold(f64::MAX, f64::min);
        if off_terrain > 0.0 { -off_terrain } else { (least - self.site.spec.standards.width / 2.0).max(0.0) }
    }

    /// How much longer the road is than the shortest that can join its ends at the steepest grade.
    fn spare_length(&self) -> f64 {
        let Site { spec, end_heights: [start, end], .. } = self.site;
        self.alignment.length - (end - start).abs() / spec.standards.max_grade
    }
}
