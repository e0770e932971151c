//! Contours by marching squares.

use std::collections::BTreeMap;

use super::Pixel;

/// Values on a regular lattice of pixels, row by row.
pub struct Raster {
    counts: [usize; 2],
    step: f64,
    values: Vec<f64>,
}

/// A column and a row.
type Node = [usize; 2];
/// Where a contour crosses: a node inside it, and its neighbour outside.
type Crossing = [Node; 2];

/// Nodes beyond each edge, so that contours close out of sight.
const MARGIN: usize = 2;

impl Raster {
    /// Covers `size` with nodes that are `step` apart. NaN is below every level.
    pub fn sample(size: Pixel, step: f64, value: impl Fn(Pixel) -> f64) -> Self {
        let counts = size.map(|side| (side / step).ceil() as usize + 1 + 2 * MARGIN);
        let mut raster = Self { counts, step, values: Vec::new() };
        raster.values = raster.nodes().map(|node| value(raster.pixel(node))).collect();
        raster
    }

    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        let extreme = |pick: fn(f64, f64) -> f64| self.values.iter().copied().fold(f64::NAN, pick);
        [extreme(f64::min), extreme(f64::max)]
    }

    /// The outline of all that is at or above `level`. Holes run the other way round, so it can be filled.
    pub fn outline(&self, level: f64) -> String {
        let mut next = self.links(level);
        let mut outline = String::new();
        while let Some((first, mut crossing)) = next.pop_first() {
            let mut ring = vec![self.place(first, level)];
            while let Some(following) = next.remove(&crossing) {
                ring.push(self.place(crossing, level));
                crossing = following;
            }
            outline += &closed_path(&ring);
        }
        outline
    }

    fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        let [columns, rows] = self.counts;
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [column, row]))
    }

    fn pixel(&self, node: Node) -> Pixel {
        node.map(|index| (index as f64 - MARGIN as f64) * self.step)
    }

    fn value(&self, [column, row]: Node) -> f64 {
        let is_inner = (1..self.counts[0] - 1).contains(&column) && (1..self.counts[1] - 1).contains(&row);
        if is_inner { self.values[row * self.counts[0] + column] } else { f64::NAN }
    }

    /// Joins each place where a walk round a square leaves the inside to the next where it enters.
    fn links(&self, level: f64) -> BTreeMap<Crossing, Crossing> {
        let mut next = BTreeMap::new();
        for [column, row] in self.nodes() {
            let corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
            let inside = corners.map(|corner| self.value(corner) >= level);
            for exit in (0..4).filter(|&side| inside[side] && !inside[(side + 1) % 4]) {
                let entry = (exit + 2..exit + 4).find(|corner| inside[corner % 4]).unwrap_or(exit + 4);
                let from = [corners[exit], corners[(exit + 1) % 4]];
                next.insert(from, [corners[entry % 4], corners[(entry - 1) % 4]]);
            }
        }
        next
    }

    fn place(&self, [inner, outer]: Crossing, level: f64) -> Pixel {
        let share = (self.value(inner) - level) / (self.value(inner) - self.value(outer));
        let share = if share.is_nan() { 0.5 } else { share };
        let [from, to] = [inner, outer].map(|node| self.pixel(node));
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    }
}

/// In short relative steps, without the points that lie in line with their neighbours.
fn closed_path(ring: &[Pixel]) -> String {
    const TOLERANCE: f64 = 0.12;
    let tenths = |point: Pixel| point.map(|value| (value * 10.0).round());
    let mut last = tenths(ring[0]);
    let mut path = format!("M{} {}l", last[0] / 10.0, last[1] / 10.0);
    for (index, &point) in ring.iter().enumerate().skip(1) {
        let [here, ahead] = [point, ring[(index + 1) % ring.len()]]
            .map(|point| [0, 1].map(|axis| (tenths(point)[axis] - last[axis]) / 10.0 + 0.0));
        let aside = (here[0] * ahead[1] - here[1] * ahead[0]).abs();
        if index == 1 || aside > TOLERANCE * ahead[0].hypot(ahead[1]) {
            path += &format!(" {} {}", here[0], here[1]);
            last = tenths(point);
        }
    }
    path.replace(" -", "-") + "z"
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The signed area of each ring of an outline.
    fn areas(outline: &str) -> Vec<f64> {
        let area = |ring: &str| {
            let steps = ring.split_once('l').unwrap().1.replace('-', " -");
            let steps: Vec<f64> = steps.split_whitespace().map(|word| word.parse().unwrap()).collect();
            let (mut x, mut y, mut area) = (0.0, 0.0, 0.0);
            for step in steps.chunks(2) {
                area += (x * step[1] - y * step[0]) / 2.0;
                (x, y) = (x + step[0], y + step[1]);
            }
            area
        };
        outline.split_terminator('z').map(area).collect()
    }

    #[test]
    fn a_ring_has_its_area_and_its_hole_runs_the_other_way() {
        let ridge = |[x, y]: Pixel| -((x - 100.0).hypot(y - 100.0) - 60.0).abs();
        let areas = areas(&Raster::sample([200.0, 200.0], 4.0, ridge).outline(-20.0));
        let radii: Vec<f64> = areas.iter().map(|area| (area.abs() / std::f64::consts::PI).sqrt()).collect();
        assert!(areas.len() == 2 && areas[0] * areas[1] < 0.0, "{areas:?}");
        assert!((radii[0] - 80.0).abs() < 0.3 && (radii[1] - 40.0).abs() < 0.3, "{radii:?}");
    }
}
