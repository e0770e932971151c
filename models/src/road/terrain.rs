//! The ground, in metres east and north of the road's start.

use orebody_formats::terrain::Elevations;

use super::alignment::Place;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Units {
    Auto,
    Metres,
    Degrees,
}

impl Units {
    pub(super) const NAMES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("metres", Self::Metres),
        ("meters", Self::Metres),
        ("degrees", Self::Degrees),
    ];
}

pub(super) struct Terrain {
    grid: Elevations,
    /// The start, in the file's coordinates.
    anchor: Place,
    /// In a unit of each of those.
    metres: [f64; 2],
}

impl Terrain {
    /// Degrees are taken to be as long everywhere as halfway between the ends.
    pub(super) fn new(grid: Elevations, units: Units, [start, end]: [Place; 2]) -> Self {
        let fits_the_globe = grid.origin[0].abs() <= 360.0 && grid.origin[1].abs() <= 90.0;
        let in_degrees =
            units == Units::Degrees || (units == Units::Auto && fits_the_globe && grid.cell[0] < 0.05);
        let metres = if in_degrees { metres_in_a_degree((start[1] + end[1]) / 2.0) } else { [1.0; 2] };
        Self { grid, anchor: start, metres }
    }

    pub(super) fn is_in_degrees(&self) -> bool {
        self.metres != [1.0; 2]
    }

    pub(super) fn place(&self, coordinates: Place) -> Place {
        [0, 1].map(|axis| (coordinates[axis] - self.anchor[axis]) * self.metres[axis])
    }

    pub(super) fn coordinates(&self, place: Place) -> Place {
        [0, 1].map(|axis| self.anchor[axis] + place[axis] / self.metres[axis])
    }

    /// The least and the greatest coordinate along an axis.
    pub(super) fn extent(&self, axis: usize) -> [f64; 2] {
        [-0.5, self.grid.counts[axis] as f64 - 0.5]
            .map(|cells| self.grid.origin[axis] + cells * self.grid.cell[axis])
    }

    /// A cell's shorter side.
    pub(super) fn resolution(&self) -> f64 {
        (self.grid.cell[0] * self.metres[0]).min(self.grid.cell[1] * self.metres[1])
    }

    /// Bilinear between the cells' centres. `None` outside the grid, and in a cell without data.
    pub(super) fn height(&self, place: Place) -> Option<f64> {
        let Elevations { counts, origin, cell, heights } = &self.grid;
        let locate = |axis: usize| {
            let position = (self.anchor[axis] - origin[axis] + place[axis] / self.metres[axis]) / cell[axis];
            let last = (counts[axis] - 1) as f64;
            let before = position.floor().clamp(0.0, last - 1.0);
            (-0.5..=last + 0.5)
                .contains(&position)
                .then(|| (before as usize, (position - before).clamp(0.0, 1.0)))
        };
        let ((column, east), (row, north)) = (locate(0)?, locate(1)?);
        let at = |right: bool, up: bool| {
            heights[(row + usize::from(up)) * counts[0] + column + usize::from(right)]
        };
        let own = Some(at(east > 0.5, north > 0.5)).filter(|height| !height.is_nan())?;
        let known = |right, up| if at(right, up).is_nan() { own } else { at(right, up) };
        let along_row = |up| known(false, up) + east * (known(true, up) - known(false, up));
        Some(along_row(false) + north * (along_row(true) - along_row(false)))
    }
}

/// Of longitude and of latitude, on the WGS 84 ellipsoid.
fn metres_in_a_degree(latitude: f64) -> [f64; 2] {
    const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
    let (sine, cosine) = latitude.clamp(-89.9, 89.9).to_radians().sin_cos();
    let flattening = 1.0 - ECCENTRICITY_SQUARED * sine * sine;
    let normal = EQUATORIAL_RADIUS / flattening.sqrt();
    [normal * cosine, normal * (1.0 - ECCENTRICITY_SQUARED) / flattening].map(f64::to_radians)
}

/// A few hills on 4 × 2.6 km, so that the model works without a file.
pub(super) fn invented_hills() -> Elevations {
    const CELL: f64 = 25.0;
    /// x, y, spread and height.
    const HILLS: [[f64; 4]; 6] = [
        [1150.0, 1150.0, 330.0, 85.0],
        [2050.0, 1650.0, 300.0, 70.0],
        [2850.0, 1100.0, 320.0, 95.0],
        [700.0, 2250.0, 380.0, 60.0],
        [1950.0, 350.0, 350.0, 45.0],
        [3350.0, 2250.0, 330.0, 55.0],
    ];
    let counts = [161, 105];
    let height = |cell: usize| {
        let [x, y] = [cell % counts[0], cell / counts[0]].map(|index| index as f64 * CELL);
        let hill = |&[east, north, spread, top]: &[f64; 4]| {
            top * (-((x - east).hypot(y - north) / spread).powi(2)).exp()
        };
        200.0 + 0.01 * x + 5.0 * (x / 170.0 + y / 260.0).sin() + HILLS.iter().map(hill).sum::<f64>()
    };
    Elevations {
        counts,
        origin: [0.0; 2],
        cell: [CELL; 2],
        heights: (0..counts[0] * counts[1]).map(height).collect(),
    }
}
