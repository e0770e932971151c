//! Where the road may go, and what a design finds there.

use orebody_chart::label;

use orebody_formats::terrain::{self as files, Elevations};
use orebody_shared::catalog::OptionError;

use super::alignment::{Alignment, Place, Pose, distance};
use super::section::Section;
use super::specification::{Specification, TERRAIN, fault};
use super::terrain::{Terrain, invented_hills};
use crate::options::{Reader, short};

/// The usual width of a box, as a share of the distance between the ends.
const CORRIDOR: f64 = 0.4;
const DISTANCES: std::ops::RangeInclusive<f64> = 10.0..=1e6;

pub(super) struct Site {
    pub spec: Specification,
    pub terrain: Terrain,
    pub ends: [Place; 2],
    pub end_heights: [f64; 2],
    pub boxes: Vec<TurnBox>,
}

/// Where a turn's intersection point may lie.
pub(super) struct TurnBox {
    centre: Pose,
    size: [f64; 2],
}

impl TurnBox {
    /// Both run from −1 to 1; `across` is positive to the left.
    pub(super) fn place(&self, along: f64, across: f64) -> Place {
        self.centre.offset(along * self.size[0] / 2.0, across * self.size[1] / 2.0)
    }
}

pub(super) struct Station {
    pub chainage: f64,
    pub place: Place,
    pub ground: f64,
    /// The length of road that its cross-section stands for: half of each section beside it.
    pub share: f64,
    pub section: Section,
}

impl Site {
    pub(super) fn open(options: &mut Reader) -> Result<Self, OptionError> {
        let spec = Specification::read(options)?;
        let Some(path) = &spec.terrain else { return Self::new(spec, invented_hills()) };
        let bytes = options
            .read_file(path)
            .map_err(|cause| fault(TERRAIN, format!("cannot read {path}"), cause.to_string()))?;
        let grid = files::read(&bytes).map_err(|error| {
            let message = format!("{path}: {error}");
            let (message, help) =
                message.split_once("\n  ").unwrap_or((&message, "mend it, or export it again"));
            fault(TERRAIN, message, help)
        })?;
        if let Some(missing) = ["start", "end"].into_iter().find(|end| !options.is_given(end)) {
            let extent = extent(&Terrain::new(grid, spec.units, [[0.0; 2]; 2]));
            return Err(fault(
                TERRAIN,
                format!("the road has no `{missing}`"),
                format!("give it as [x, y]; {extent}"),
            ));
        }
        Self::new(spec, grid)
    }

    pub(super) fn new(spec: Specification, grid: Elevations) -> Result<Self, OptionError> {
        let given = spec.route.ends.each_ref().map(|end| [end[0], end[1]]);
        let terrain = Terrain::new(grid, spec.units, given);
        let ground = |key: &str, coordinates @ [x, y]: Place| {
            let message = format!("the terrain has no height at [{}, {}], in `{key}`", short(x), short(y));
            terrain.height(terrain.place(coordinates)).ok_or_else(|| fault(key, message, extent(&terrain)))
        };
        let grounds = [ground("start", given[0])?, ground("end", given[1])?];
        spec.route.via.iter().try_for_each(|&place| ground("via", place).map(drop))?;
        let end_heights = [0, 1].map(|end| spec.route.ends[end].get(2).copied().unwrap_or(grounds[end]));
        let ends = given.map(|end| terrain.place(end));
        let apart = distance(ends[0], ends[1]);
        if !DISTANCES.contains(&apart) {
            let message = format!("`start` and `end` are {} m apart", label(apart));
            return Err(fault(
                "end",
                message,
                "it may be 10 m to 1,000 km; check them, and the terrain's `units`",
            ));
        }
        let boxes = turn_boxes(&spec, &terrain, ends);
        Ok(Self { spec, terrain, ends, end_heights, boxes })
    }

    /// `values` has every `along`, then every `across`, then every `radius`.
    pub(super) fn alignment(&self, values: &[f64]) -> Alignment {
        let turns = self.boxes.len();
        let points = (0..turns).map(|turn| self.boxes[turn].place(values[turn], values[turns + turn]));
        let corners = [self.ends[0]].into_iter().chain(points).chain([self.ends[1]]).collect();
        Alignment::new(corners, &values[2 * turns..])
    }

    pub(super) fn stations(&self, alignment: &Alignment, sections: usize) -> Vec<Station> {
        let poses: Vec<(f64, Pose)> = alignment.divided(sections).collect();
        let known: Vec<Option<f64>> = poses.iter().map(|(_, pose)| self.terrain.height(pose.place)).collect();
        let station = |(index, &(chainage, pose)): (usize, &(f64, Pose))| {
            let rise = |left| Some(self.terrain.height(pose.offset(0.0, left))? - known[index]?);
            let is_end = index == 0 || index == sections;
            Station {
                chainage,
                place: pose.place,
                ground: bridged(&known, index).unwrap_or(self.end_heights[0]),
                share: alignment.length / sections as f64 * if is_end { 0.5 } else { 1.0 },
                section: Section::survey(&self.spec.standards, rise),
            }
        };
        poses.iter().enumerate().map(station).collect()
    }

    /// The length of road whose centre or edge has no ground under it. It is looked for between stations too.
    pub(super) fn off_terrain(&self, alignment: &Alignment) -> f64 {
        let edge = self.spec.standards.width / 2.0;
        let steps = ((2.0 * alignment.length / self.terrain.resolution().min(2.0 * edge)) as usize)
            .clamp(100, 1_000_000);
        let is_off = |pose: Pose| {
            [0.0, -edge, edge].iter().any(|&left| self.terrain.height(pose.offset(0.0, left)).is_none())
        };
        let step = alignment.length / steps as f64;
        (0..steps).filter(|&index| is_off(alignment.at((index as f64 + 0.5) * step))).count() as f64 * step
    }
}

fn extent(terrain: &Terrain) -> String {
    let rounded = |value: f64| short((value * 1e5).round() / 1e5);
    let [[west, east], [south, north]] = [0, 1].map(|axis| terrain.extent(axis).map(rounded));
    let [x, y] = if terrain.is_in_degrees() { ["x (longitude)", "y (latitude)"] } else { ["x", "y"] };
    format!("the terrain's {x} runs from {west} to {east}, and its {y} from {south} to {north}")
}

/// Each box points the way from its neighbour behind to its neighbour ahead.
fn turn_boxes(spec: &Specification, terrain: &Terrain, [start, end]: [Place; 2]) -> Vec<TurnBox> {
    let (route, apart) = (&spec.route, distance(start, end));
    let evenly = |turn: usize| {
        Pose::facing(start, end).offset(apart * (turn + 1) as f64 / (route.turns + 1) as f64, 0.0)
    };
    let centre = |turn: usize| route.via.get(turn).map_or_else(|| evenly(turn), |&via| terrain.place(via));
    let centres: Vec<Place> = [start].into_iter().chain((0..route.turns).map(centre)).chain([end]).collect();
    let turn_box = |(turn, three): (usize, &[Place])| {
        let room = distance(three[0], three[1]).min(distance(three[1], three[2]));
        let size =
            route.boxes.get(turn).or(route.boxes.first()).copied().unwrap_or([0.9 * room, CORRIDOR * apart]);
        TurnBox { centre: Pose { place: three[1], ..Pose::facing(three[0], three[2]) }, size }
    };
    centres.windows(3).enumerate().map(turn_box).collect()
}

/// A known height, or one on the line between the nearest known ones.
fn bridged(known: &[Option<f64>], index: usize) -> Option<f64> {
    let nearest = |at: usize| known[at].map(|height| (at as f64, height));
    match ((0..=index).rev().find_map(nearest), (index..known.len()).find_map(nearest)) {
        (Some((from, low)), Some((to, high))) if from < to => {
            Some(low + (high - low) * (index as f64 - from) / (to - from))
        }
        (behind, ahead) => behind.or(ahead).map(|(_, height)| height),
    }
}
