//! The model's options, in metres and dollars.

use orebody_shared::catalog::OptionError;
use orebody_shared::variable::{Domain, Variable};
use serde_json::Value;

use super::alignment::Place;
use super::approximation::Approximation;
use super::terrain::Units;
use crate::options::{Reader, numbers, short};

pub(super) const TERRAIN: &str = "terrain";
const MOST_TURNS: usize = 100;
const MOST_PITS: usize = 100;
const SECTIONS_IN_A_SEGMENT: usize = 4;

pub(super) struct Specification {
    pub terrain: Option<String>,
    pub units: Units,
    pub route: Route,
    pub standards: Standards,
    pub prices: Prices,
    /// Shares of the road's length.
    pub borrow_pits: Vec<f64>,
    pub waste_pits: Vec<f64>,
    pub sections: usize,
    pub segments: usize,
    pub approximation: Approximation,
}

/// In the terrain's coordinates.
pub(super) struct Route {
    /// Each is x and y, and perhaps the road's height.
    pub ends: [Vec<f64>; 2],
    pub turns: usize,
    /// The centre of each turn's box, or none.
    pub via: Vec<Place>,
    /// The length and the width of each box, of them all, or of none.
    pub boxes: Vec<[f64; 2]>,
}

pub(super) struct Standards {
    pub width: f64,
    /// Metres across for each metre of height.
    pub cut_slope: f64,
    pub fill_slope: f64,
    /// Metres of height for each metre along.
    pub max_grade: f64,
    pub vertical_radius: f64,
    pub min_radius: f64,
    pub max_radius: f64,
}

pub(super) struct Prices {
    pub road: f64,
    pub cut: f64,
    pub fill: f64,
    /// For a cubic metre and a kilometre.
    pub haul: f64,
    pub borrow: f64,
    pub waste: f64,
}

impl Specification {
    pub(super) fn read(options: &mut Reader) -> Result<Self, OptionError> {
        let terrain = options.path(TERRAIN, "an ESRI ASCII grid or an XYZ table; without it, invented hills");
        let units = options.word("units", Units::NAMES, "of the terrain's x and y: auto, metres or degrees");
        let route = read_route(options);
        let standards = read_standards(options);
        let prices = read_prices(options);
        let borrow_pits =
            read_pits(options, "borrow_pits", "where earth can be had, as shares of the length");
        let waste_pits = read_pits(options, "waste_pits", "where earth can be left, likewise");
        let sections = options.count("sections", 120, 4..=5000, "how many the road is divided into");
        let usual = sections.div_ceil(SECTIONS_IN_A_SEGMENT);
        let segments = options.count("segments", usual, 1..=sections, "parabolas in the profile");
        let about = "const, =true, preOff, skip2, skip4, term2, term4, noEM, DP or grd";
        let approximation = options.word("approximation", Approximation::NAMES, about);
        options.check()?;
        let spec = Self {
            terrain,
            units,
            route,
            standards,
            prices,
            borrow_pits,
            waste_pits,
            sections,
            segments,
            approximation,
        };
        spec.check().map(|()| spec)
    }

    pub(super) fn variables(&self) -> Vec<Variable> {
        let count = Some(self.route.turns);
        let radii =
            Domain::Real { min: self.standards.min_radius, max: self.standards.max_radius, log: true };
        let in_box = |name| Variable::real(name, -1.0, 1.0, count);
        vec![in_box("along"), in_box("across"), Variable::new("radius", radii, count)]
    }

    fn check(&self) -> Result<(), OptionError> {
        let Route { turns, via, boxes, .. } = &self.route;
        let Standards { min_radius, max_radius, .. } = self.standards;
        if !via.is_empty() && via.len() != *turns {
            let message = format!("`via` has {} places, but `turns` is {turns}", via.len());
            return Err(fault("via", message, "leave `turns` out: there is a turn for each place"));
        }
        if boxes.len() > 1 && boxes.len() != *turns {
            let message = format!("there are {} boxes for {turns} turns", boxes.len());
            return Err(fault(
                "boxes",
                message,
                "give one [length, width] for each turn, or one for them all",
            ));
        }
        if min_radius > max_radius {
            let message = format!("`max_radius` is {}, less than `min_radius`", short(max_radius));
            return Err(fault("max_radius", message, format!("make it at least {}", short(min_radius))));
        }
        Ok(())
    }
}

pub(super) fn fault(key: &str, message: impl Into<String>, help: impl Into<String>) -> OptionError {
    OptionError { key: Some(key.to_owned()), message: message.into(), help: Some(help.into()) }
}

fn read_route(options: &mut Reader) -> Route {
    let mut end = |name, default: Place, about| {
        let accepts = "[x, y], or [x, y, height]".to_owned();
        let is_place = |end: &Vec<f64>| matches!(end[..], [_, _] | [_, _, -1e4..=1e4]);
        options.read(name, default.to_vec(), accepts, about, |value| numbers(value).filter(is_place))
    };
    let ends = [
        end("start", [300.0, 1300.0], "[x, y] as the terrain has them; a third number fixes the height"),
        end("end", [3700.0, 1300.0], "likewise"),
    ];
    let accepts = format!("a list of up to {MOST_TURNS} places [x, y]");
    let via =
        options.read("via", Vec::new(), accepts, "centres of the turns' boxes; else evenly spaced", pairs);
    let turns =
        options.count("turns", if via.is_empty() { 4 } else { via.len() }, 1..=MOST_TURNS, "how many");
    let sizes = |value: &Value| {
        pairs(value).filter(|boxes| boxes.iter().flatten().all(|side| (0.0..=1e6).contains(side)))
    };
    let about = "[length, width] of the boxes, or of each, m; else they fill a corridor";
    let boxes =
        options.read("boxes", Vec::new(), "[length, width], or a list of such".to_owned(), about, sizes);
    Route { ends, turns, via, boxes }
}

/// `[[a, b], …]`, or `a b a b …` as an input file has it.
fn pairs(value: &Value) -> Option<Vec<[f64; 2]>> {
    let pairs: Option<Vec<[f64; 2]>> = match numbers(value) {
        Some(flat) => flat.chunks(2).map(|pair| pair.try_into().ok()).collect(),
        None => value.as_array()?.iter().map(|pair| numbers(pair)?.try_into().ok()).collect(),
    };
    pairs.filter(|pairs| pairs.len() <= MOST_TURNS)
}

fn read_standards(options: &mut Reader) -> Standards {
    let mut number = |name, default, range, about| options.number(name, default, range, about);
    Standards {
        width: number("width", 10.0, 1.0..=200.0, "of the roadbed, m"),
        cut_slope: number("cut_slope", 1.0, 0.1..=10.0, "m across for each m of a cut's depth"),
        fill_slope: number("fill_slope", 1.5, 0.1..=10.0, "m across for each m of a bank's height"),
        max_grade: number("max_grade", 8.0, 0.5..=50.0, "percent") / 100.0,
        vertical_radius: number("vertical_radius", 1500.0, 10.0..=1e5, "the least, of crests and sags, m"),
        min_radius: number("min_radius", 100.0, 1.0..=1e5, "of a turn, m"),
        max_radius: number("max_radius", 800.0, 1.0..=1e5, "the largest that a search tries, m"),
    }
}

fn read_prices(options: &mut Reader) -> Prices {
    let mut price = |name, default, about| options.number(name, default, 0.0..=1e6, about);
    Prices {
        road: price("road_price", 600.0, "dollars for a metre of road"),
        cut: price("cut_price", 9.0, "dollars/m³, dug"),
        fill: price("fill_price", 5.0, "dollars/m³, placed"),
        haul: price("haul_price", 2.0, "dollars/m³ for each km"),
        borrow: price("borrow_price", 5.0, "dollars/m³, from a pit"),
        waste: price("waste_price", 2.0, "dollars/m³, left in a pit"),
    }
}

fn read_pits(options: &mut Reader, name: &'static str, about: &'static str) -> Vec<f64> {
    let accepts = format!("a list of up to {MOST_PITS} numbers from 0 to 1");
    let are_shares =
        |pits: &Vec<f64>| pits.len() <= MOST_PITS && pits.iter().all(|pit| (0.0..=1.0).contains(pit));
    options.read(name, vec![0.25, 0.75], accepts, about, |value| numbers(value).filter(are_shares))
}
