//! The model's options, in metres, days and mg/L (which is g/m³).

use orebody_shared::catalog::OptionError;
use serde_json::Value;

use super::grid::{Grid, Place};
use super::kinetics::Kinetics;
use crate::options::{Reader, numbers, short, whole};

const GRID: [usize; 2] = [64, 32];
const LARGEST_GRID: [usize; 2] = [320, 160];
const WELLS: [Place; 3] = [[75.0, 75.0], [120.0, 60.0], [150.0, 85.0]];
const MONITORS: [Place; 9] = [
    [90.0, 60.0],
    [90.0, 90.0],
    [130.0, 75.0],
    [160.0, 50.0],
    [160.0, 100.0],
    [180.0, 75.0],
    [220.0, 55.0],
    [220.0, 75.0],
    [220.0, 95.0],
];
const LIMITS: [f64; 4] = [8.0, 4.0, 2.0, 0.5];
/// One for each letter.
const MOST_WELLS: usize = 26;
const MOST_MONITORS: usize = 100;
const MOST_PERIODS: usize = 100;

pub(super) struct Site {
    pub grid: Grid,
    pub plan: Plan,
    pub aquifer: Aquifer,
    pub plume: Plume,
    pub kinetics: Kinetics,
}

/// What may be done, what it costs, and what must be achieved.
pub(super) struct Plan {
    pub wells: Vec<Place>,
    pub monitors: Vec<Place>,
    pub periods: usize,
    pub period_days: f64,
    pub max_rate: f64,
    pub injected_oxygen: f64,
    pub limits: Vec<f64>,
    pub price: f64,
    pub penalty: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Aquifer {
    pub thickness: f64,
    pub porosity: f64,
    pub gradient: f64,
    pub conductivity: f64,
    pub heterogeneity: f64,
    pub correlation_length: f64,
    pub realization: usize,
    pub dispersivity: f64,
    pub transverse_dispersivity: f64,
    pub oxygen: f64,
}

/// A Gaussian plume.
pub(super) struct Plume {
    pub centre: Place,
    pub spread: [f64; 2],
    pub peak: f64,
    pub retardation: f64,
}

impl Site {
    pub(super) fn read(options: &mut Reader) -> Result<Self, OptionError> {
        let grid = read_grid(options);
        let plan = read_plan(options);
        let aquifer = read_aquifer(options);
        let plume = read_plume(options);
        let kinetics = read_kinetics(options);
        options.check()?;

        let places =
            [("wells", &plan.wells[..]), ("monitors", &plan.monitors), ("plume_centre", &[plume.centre])];
        for (name, places) in places {
            check_inside(&grid, name, places, options)?;
        }
        if plan.limits.len() > plan.periods {
            return Err(OptionError {
                key: Some("limits".to_owned()),
                message: format!("there are {} limits, but `periods` is {}", plan.limits.len(), plan.periods),
                help: Some("give at most one limit for each period; they apply to the last ones".to_owned()),
            });
        }
        Ok(Self { grid, plan, aquifer, plume, kinetics })
    }
}

fn read_grid(options: &mut Reader) -> Grid {
    let [most_columns, most_rows] = LARGEST_GRID;
    let accepts = format!("[columns, rows], from [4, 4] to [{most_columns}, {most_rows}]");
    let [columns, rows] = options.read("grid", GRID, accepts, "cells along and across the flow", |value| {
        let cells: Vec<usize> = value.as_array()?.iter().map(whole).collect::<Option<_>>()?;
        let fits = cells.iter().zip(LARGEST_GRID).all(|(count, most)| (4..=most).contains(count));
        cells.try_into().ok().filter(|_| fits)
    });
    let length = options.number("length", 300.0, 1.0..=1e5, "of the aquifer, along the flow (x), m");
    let width = options.number("width", 150.0, 1.0..=1e5, "of the aquifer, across the flow (y), m");
    Grid::new([columns, rows], [length, width])
}

fn read_plan(options: &mut Reader) -> Plan {
    let accepts = format!("a number that is not negative, or a list of up to {MOST_PERIODS}");
    let about = "on the readings at the ends of the last periods, mg/L";
    let limits = |value: &Value| {
        numbers(value).filter(|limits| {
            (1..=MOST_PERIODS).contains(&limits.len()) && limits.iter().all(|&limit| limit >= 0.0)
        })
    };
    let periods = options.count("periods", LIMITS.len(), 1..=MOST_PERIODS, "management periods");
    let default_limits = LIMITS[LIMITS.len().saturating_sub(periods)..].to_vec();
    Plan {
        wells: read_places(options, "wells", &WELLS, MOST_WELLS, "[x, y] of each injection well, m"),
        monitors: read_places(
            options,
            "monitors",
            &MONITORS,
            MOST_MONITORS,
            "[x, y] of each monitoring well, m",
        ),
        periods,
        period_days: options.number("period_days", 270.0, 0.01..=36_500.0, "the length of a period, days"),
        max_rate: options.number("max_rate", 40.0, 0.001..=1e5, "the most that a well injects, m³/day"),
        injected_oxygen: options.number("injected_oxygen", 30.0, 0.0..=1e3, "in the injected water, mg/L"),
        limits: options.read("limits", default_limits, accepts, about, limits),
        price: options.number("price", 5.0, 0.0..=1e6, "of injecting oxygenated water, dollars/m³"),
        penalty: options.number("penalty", 50.0, 0.0..=1e9, "thousands of dollars for each mg/L of excess"),
    }
}

fn read_aquifer(options: &mut Reader) -> Aquifer {
    let realization = options.count("realization", 1, 0..=1_000_000, "which random conductivity field");
    let mut number = |name, default, range, about| options.number(name, default, range, about);
    Aquifer {
        realization,
        conductivity: number("conductivity", 8.0, 1e-4..=1e4, "hydraulic, geometric mean, m/day"),
        heterogeneity: number("heterogeneity", 0.7, 0.0..=3.0, "standard deviation of ln(conductivity)"),
        correlation_length: number("correlation_length", 30.0, 0.1..=1e5, "of ln(conductivity), m"),
        thickness: number("thickness", 10.0, 0.1..=1e3, "of the aquifer, m"),
        porosity: number("porosity", 0.3, 0.01..=1.0, "the share of the volume that water flows in"),
        gradient: number("gradient", 0.005, 0.0..=1.0, "the natural fall of the head along x, m/m"),
        dispersivity: number("dispersivity", 10.0, 0.0..=1e3, "along the flow, m"),
        transverse_dispersivity: number("transverse_dispersivity", 2.0, 0.0..=1e3, "across the flow, m"),
        oxygen: number("background_oxygen", 1.0, 0.0..=100.0, "in the natural groundwater, mg/L"),
    }
}

fn read_plume(options: &mut Reader) -> Plume {
    let wide = |value: &Value| pair(value).filter(|spread| spread.iter().all(|&spread| spread >= 0.1));
    let spread = "two numbers of at least 0.1".to_owned();
    Plume {
        centre: options.read("plume_centre", [100.0, 75.0], "[x, y]".into(), "[x, y] at the start, m", pair),
        spread: options.read("plume_spread", [30.0, 16.0], spread, "standard deviations in x and y, m", wide),
        peak: options.number("plume_peak", 20.0, 0.0..=1e5, "the concentration at the centre, mg/L"),
        retardation: options.number("retardation", 2.0, 1.0..=1e3, "how many times sorption slows the plume"),
    }
}

fn read_kinetics(options: &mut Reader) -> Kinetics {
    let mut number = |name, default, range, about| options.number(name, default, range, about);
    Kinetics {
        max_uptake: number("max_uptake", 0.5, 0.0..=100.0, "g of contaminant per g of biomass per day"),
        half_saturation: number("half_saturation", 2.0, 1e-6..=1e4, "Monod constant, contaminant, mg/L"),
        oxygen_half_saturation: number(
            "oxygen_half_saturation",
            0.5,
            1e-6..=1e4,
            "Monod constant, oxygen, mg/L",
        ),
        oxygen_demand: number("oxygen_demand", 3.0, 0.01..=100.0, "g of oxygen per g of contaminant"),
        biomass_yield: number("biomass_yield", 0.3, 0.0..=2.0, "g of biomass per g of contaminant"),
        biomass_decay: number("biomass_decay", 0.02, 0.0..=10.0, "towards the background, per day"),
        background_biomass: number("background_biomass", 0.1, 0.0..=1e4, "mg per litre of pore water"),
    }
}

fn pair(value: &Value) -> Option<[f64; 2]> {
    numbers(value)?.try_into().ok()
}

/// `[[x, y], …]`, or `x y x y …` as an input file has it.
fn read_places(
    options: &mut Reader,
    name: &'static str,
    default: &[Place],
    most: usize,
    about: &'static str,
) -> Vec<Place> {
    options.read(name, default.to_vec(), format!("a list of 1 to {most} places [x, y]"), about, |value| {
        let places: Option<Vec<Place>> = match numbers(value) {
            Some(flat) => flat.chunks(2).map(|place| place.try_into().ok()).collect(),
            None => value.as_array()?.iter().map(pair).collect(),
        };
        places.filter(|places| (1..=most).contains(&places.len()))
    })
}

fn check_inside(grid: &Grid, name: &str, places: &[Place], options: &Reader) -> Result<(), OptionError> {
    let outside = |place: &Place| (0..2).find(|&axis| !(0.0..=grid.extent[axis]).contains(&place[axis]));
    let Some(([x, y], axis)) = places.iter().find_map(|place| Some((*place, outside(place)?))) else {
        return Ok(());
    };
    let [length, width] = grid.extent.map(short);
    Err(OptionError {
        key: Some(if options.is_given(name) { name } else { ["length", "width"][axis] }.to_owned()),
        message: format!("[{}, {}] in `{name}` is outside the aquifer", short(x), short(y)),
        help: Some(format!("x runs from 0 to `length` = {length}, and y from 0 to `width` = {width}")),
    })
}
