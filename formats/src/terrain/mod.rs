//! Heights of the ground, as GIS programs write them: an ESRI ASCII grid, or a table of x, y and z.

mod esri;
#[cfg(test)]
mod tests;
mod xyz;

use crate::table::TableError;
use crate::text;

const MOST_CELLS: usize = 100_000_000;

/// A regular grid, in the file's own coordinates.
#[derive(Clone, Debug)]
pub struct Elevations {
    /// Columns and rows, at least two of each.
    pub counts: [usize; 2],
    /// The centre of the south-western cell.
    pub origin: [f64; 2],
    pub cell: [f64; 2],
    /// Row by row from the south. NaN where there is no data.
    pub heights: Vec<f64>,
}

/// Each message follows the file's name and a colon.
#[derive(Debug, thiserror::Error)]
pub enum TerrainError {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error(
        "it has neither an ESRI ASCII grid's header nor rows of x, y and z\n  \
         another format can be converted, as in: gdal_translate -of AAIGrid terrain.tif terrain.asc"
    )]
    Unknown,
    #[error("its header has no `{0}`\n  it needs ncols, nrows, xllcorner, yllcorner and cellsize")]
    NoKey(&'static str),
    #[error("line {line} has \"{text}\" where {expected} should be")]
    BadValue { line: usize, text: String, expected: &'static str },
    #[error(
        "it has {found} heights, but its header promises {columns} × {rows}\n  \
         if it was cut short or edited, export it again"
    )]
    WrongCount { found: usize, columns: usize, rows: usize },
    #[error("it has {0} × {1} cells\n  it needs at least 2 × 2, and at most {MOST_CELLS} in all")]
    Size(usize, usize),
    #[error("its points do not lie on a regular grid\n  interpolate them on one first, as gdal_grid does")]
    Scattered,
    #[error("line {line} gives a second height for x = {x}, y = {y}\n  remove one of the two")]
    TwoHeights { line: u64, x: f64, y: f64 },
    #[error("it has no heights, only NODATA")]
    NoData,
}

/// Tells the two formats apart by their content.
pub fn read(bytes: &[u8]) -> Result<Elevations, TerrainError> {
    let text = text::decode(bytes);
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.trim().is_empty() {
        return Err(TableError::Empty.into());
    }
    let mut elevations = match esri::read(text)? {
        Some(elevations) => elevations,
        None => xyz::read(text)?,
    };
    let far_edge =
        |axis: usize| elevations.origin[axis] + elevations.cell[axis] * elevations.counts[axis] as f64;
    if !(far_edge(0).is_finite() && far_edge(1).is_finite()) {
        let reason = "its coordinates are too large for numbers\n  check its corner and its cell size";
        return Err(TableError::unreadable(reason.to_owned()).into());
    }
    // No land is this low or this high: -9999, -32768, 65535 and -3.4e38 all mean NODATA.
    for height in elevations.heights.iter_mut().filter(|height| **height <= -999.0 || **height >= 9999.0) {
        *height = f64::NAN;
    }
    if elevations.heights.iter().all(|height| height.is_nan()) {
        Err(TerrainError::NoData)
    } else {
        Ok(elevations)
    }
}

fn check_size([columns, rows]: [usize; 2]) -> Result<(), TerrainError> {
    let fits = columns.min(rows) >= 2 && columns.saturating_mul(rows) <= MOST_CELLS;
    if fits { Ok(()) } else { Err(TerrainError::Size(columns, rows)) }
}
