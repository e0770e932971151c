//! The vertical alignment and the earthwork that cost least, as one linear program.
//!
//! The profile is a quadratic B-spline, so its height, grade and curvature are all linear in its control
//! heights, and limits at the knots hold everywhere. Earth flows from station to station, and balances at each.

use super::linear::{Effort, Program, Term};
use super::site::Station;
use super::specification::Specification;
use crate::model::ModelError;

/// The program counts thousands of m³ and of dollars, which keeps its numbers near 1.
const THOUSAND: f64 = 1000.0;

/// The vertical problem of one horizontal alignment.
pub(super) struct Vertical<'a> {
    pub spec: &'a Specification,
    pub stations: &'a [Station],
    pub end_heights: [f64; 2],
    /// The specification's, or more if the ends cannot be joined within that.
    pub max_grade: f64,
}

/// What is done at a station. Volumes are in m³.
#[derive(Clone, Copy, Default)]
pub(super) struct Works {
    pub height: f64,
    pub grade: f64,
    pub cut: f64,
    pub fill: f64,
    pub borrow: f64,
    pub waste: f64,
    /// To the next station; negative if it comes from there.
    pub hauled: f64,
}

#[derive(Default)]
pub(super) struct Profile {
    pub works: Vec<Works>,
    /// Between stations too.
    pub steepest: f64,
    pub iterations: u32,
}

/// The program's variables for a station.
#[derive(Default)]
struct Unknowns {
    cut: usize,
    fill: usize,
    borrow: Option<usize>,
    waste: Option<usize>,
    forward: Option<usize>,
    back: Option<usize>,
}

impl Vertical<'_> {
    pub(super) fn length(&self) -> f64 {
        self.stations.last().map_or(0.0, |station| station.chainage)
    }

    pub(super) fn spacing(&self) -> f64 {
        self.length() / (self.stations.len() - 1) as f64
    }

    /// The lowest and the highest that the road can be at a station, and still reach both ends.
    pub(super) fn reach(&self, station: &Station) -> [f64; 2] {
        let [start, end] = self.end_heights;
        let [behind, ahead] =
            [station.chainage, self.length() - station.chainage].map(|run| run * self.max_grade);
        let lowest = (start - behind).max(end - ahead);
        [lowest, (start + behind).min(end + ahead).max(lowest)]
    }

    /// The stations nearest to these pits.
    pub(super) fn pit_stations(&self, pits: &[f64]) -> Vec<usize> {
        pits.iter().map(|share| (share * (self.stations.len() - 1) as f64).round() as usize).collect()
    }

    pub(super) fn solve(&self, moves_earth: bool, effort: Effort) -> Result<Profile, ModelError> {
        let mut program = Program::default();
        self.add_spline(&mut program);
        let mut unknowns: Vec<Unknowns> =
            self.stations.iter().map(|station| self.add_volumes(&mut program, station)).collect();
        if moves_earth {
            self.add_earth_moving(&mut program, &mut unknowns);
        }
        let solution = program.minimize(effort)?;

        let values = &solution.values;
        let sum =
            |terms: Vec<Term>| terms.iter().map(|&(variable, factor)| factor * values[variable]).sum::<f64>();
        let volume =
            |variable: Option<usize>| variable.map_or(0.0, |variable| values[variable].max(0.0) * THOUSAND);
        let works = |(station, unknowns): (&Station, &Unknowns)| Works {
            height: self.end_heights[0] + sum(self.height_terms(station.chainage)),
            grade: sum(self.grade_terms(station.chainage)),
            cut: volume(Some(unknowns.cut)),
            fill: volume(Some(unknowns.fill)),
            borrow: volume(unknowns.borrow),
            waste: volume(unknowns.waste),
            hauled: volume(unknowns.forward) - volume(unknowns.back),
        };
        let grades =
            (0..=self.spec.segments).map(|knot| sum(self.grade_terms(knot as f64 * self.segment())).abs());
        Ok(Profile {
            works: self.stations.iter().zip(&unknowns).map(works).collect(),
            steepest: grades.fold(0.0, f64::max),
            iterations: solution.iterations,
        })
    }

    fn segment(&self) -> f64 {
        self.length() / self.spec.segments as f64
    }

    /// A chainage's segment, and the share of it that lies behind.
    fn locate(&self, chainage: f64) -> (usize, f64) {
        let position = chainage / self.segment();
        let segment = (position as usize).min(self.spec.segments - 1);
        (segment, position - segment as f64)
    }

    /// The height above the start.
    fn height_terms(&self, chainage: f64) -> Vec<Term> {
        let (first, behind) = self.locate(chainage);
        let ahead = 1.0 - behind;
        (first..).zip([ahead * ahead / 2.0, 0.5 + ahead * behind, behind * behind / 2.0]).collect()
    }

    fn grade_terms(&self, chainage: f64) -> Vec<Term> {
        let (first, behind) = self.locate(chainage);
        (first..)
            .zip([behind - 1.0, 1.0 - 2.0 * behind, behind].map(|weight| weight / self.segment()))
            .collect()
    }

    /// The control heights are the program's first variables.
    fn add_spline(&self, program: &mut Program) {
        let controls: Vec<usize> = (0..self.spec.segments + 2).map(|_| program.free()).collect();
        program.equal(self.height_terms(0.0), 0.0);
        program.equal(self.height_terms(self.length()), self.end_heights[1] - self.end_heights[0]);
        for pair in controls.windows(2) {
            program.within(vec![(pair[0], -1.0), (pair[1], 1.0)], self.max_grade * self.segment());
        }
        let sharpest = self.segment().powi(2) / self.spec.standards.vertical_radius;
        for three in controls.windows(3) {
            program.within(vec![(three[0], 1.0), (three[1], -2.0), (three[2], 1.0)], sharpest);
        }
    }

    /// Cut and fill are at least what the cross-section needs. Any more widens it.
    fn add_volumes(&self, program: &mut Program, station: &Station) -> Unknowns {
        let lift = program.free();
        let mut terms = self.height_terms(station.chainage);
        terms.push((lift, -1.0));
        program.equal(terms, station.ground - self.end_heights[0]);

        let lifts = self.reach(station).map(|height| height - station.ground);
        let (prices, share) = (&self.spec.prices, station.share / THOUSAND);
        let [cut, fill] = [(&station.section.cut, prices.cut), (&station.section.fill, prices.fill)].map(
            |(areas, price)| {
                let volume = program.amount(price);
                for chord in areas.chords(lifts) {
                    program
                        .at_most(vec![(lift, share * chord.slope), (volume, -1.0)], -share * chord.intercept);
                }
                volume
            },
        );
        Unknowns { cut, fill, ..Unknowns::default() }
    }

    fn add_earth_moving(&self, program: &mut Program, unknowns: &mut [Unknowns]) {
        let Specification { prices, borrow_pits, waste_pits, .. } = self.spec;
        let [borrow_pits, waste_pits] = [borrow_pits, waste_pits].map(|pits| self.pit_stations(pits));
        let haul_price = prices.haul * self.spacing() / 1000.0;
        let (mut arriving, mut returning) = (None, None);
        for (index, here) in unknowns.iter_mut().enumerate() {
            let has_next = index + 1 < self.stations.len();
            here.borrow = borrow_pits.contains(&index).then(|| program.amount(prices.borrow));
            here.waste = waste_pits.contains(&index).then(|| program.amount(prices.waste));
            here.forward = has_next.then(|| program.amount(haul_price));
            here.back = has_next.then(|| program.amount(haul_price));
            let gained = [Some(here.cut), here.borrow, arriving, here.back].into_iter().flatten();
            let lost = [Some(here.fill), here.waste, returning, here.forward].into_iter().flatten();
            program.equal(gained.map(|gain| (gain, 1.0)).chain(lost.map(|loss| (loss, -1.0))).collect(), 0.0);
            (arriving, returning) = (here.forward, here.back);
        }
    }
}
